"""Decide which index a label names. A wrong match is far worse than none."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType

from liqstress.errors import InputError
from liqstress.ingest.readers.labels.phrases import Phrase, PhraseReader, built_in_vocabulary
from liqstress.ingest.readers.labels.text import LabelText, phrase_key, read_label, without_spread

_REGION_OF_INDEX = {
    **dict.fromkeys(("SONIA", "UK_RPI", "UK_CPI", "GBP_LIBOR"), "uk"),
    **dict.fromkeys(("ESTR", "EONIA", "EURIBOR", "EUR_HICPXT"), "eu"),
    **dict.fromkeys(("SOFR", "FEDFUNDS", "USD_LIBOR", "US_CPI"), "us"),
}
INDEX_NAMES: tuple[str, ...] = tuple(_REGION_OF_INDEX)
OTHER = "OTHER"
DEFAULT_THRESHOLD = 80.0
DEFAULT_MARGIN = 5.0

_REGION_OF_CURRENCY = {"GBP": "uk", "GBX": "uk", "EUR": "eu", "USD": "us"}
_FAMILIES = {
    "rpi": {"uk": "UK_RPI"},
    "cpi": {"uk": "UK_CPI", "us": "US_CPI", "eu": "EUR_HICPXT"},
    "hicp": {"uk": "UK_CPI", "eu": "EUR_HICPXT"},
    "libor": {"uk": "GBP_LIBOR", "us": "USD_LIBOR"},
    "sona": {"uk": "SONIA"},
    "overnight_average": {"uk": "SONIA", "eu": "EONIA"},
}
_HOME_REGION = {"rpi": "uk", "sona": "uk", "hicp": "eu"}
_INFLATION = {"UK_RPI", "UK_CPI", "EUR_HICPXT", "US_CPI"}
_OVERNIGHT = {"SONIA", "ESTR", "EONIA", "SOFR", "FEDFUNDS"}
_UNREAD_SCORE = 85.0
_LONGEST_LABEL = 350


@dataclass(frozen=True)
class Match:
    """`method` is alias, exact, fuzzy or unclear_spread with an index; empty, other, currency or unknown without."""

    index: str | None
    method: str
    score: float
    tenor_months: int | None = None
    spread_pct: float | None = None


class LabelMatcher:
    """Users' aliases first, then the built-in vocabulary. `vocabulary` replaces the latter, for cross-validation."""

    def __init__(
        self,
        aliases: Mapping[str, str] = MappingProxyType({}),
        threshold: float = DEFAULT_THRESHOLD,
        margin: float = DEFAULT_MARGIN,
        *,
        vocabulary: Mapping[str, str] | None = None,
    ) -> None:
        for name, value in (("threshold", threshold), ("margin", margin)):
            if not 0 <= value <= 100:
                raise InputError(f"labels.{name} is {value}. Give a score from 0 to 100.")
        self._matches: dict[tuple[str | None, str | None], Match] = {}
        self._aliases = _alias_table(aliases)
        self.reader = PhraseReader(built_in_vocabulary() if vocabulary is None else vocabulary, threshold, margin)

    def match(self, label: str | None, currency: str | None = None) -> Match:
        """Remembered, since every batch of trades repeats the same few labels."""
        if (label, currency) not in self._matches:
            self._matches[label, currency] = self._match(label or "", currency)
        return self._matches[label, currency]

    def _match(self, label: str, currency: str | None) -> Match:
        if len(label.strip()) > _LONGEST_LABEL:
            return Match(None, "unknown", 0.0)
        text = read_label(label)
        alias = self._aliases.get(phrase_key(label)) or self._aliases.get(phrase_key(without_spread(label)))
        if alias == OTHER:
            return Match(None, "other", 0.0)
        if alias:
            return _found(alias, "alias", 100.0, text)
        code = (currency or "").strip().upper()
        trade_region = _REGION_OF_CURRENCY.get(code, "foreign") if code else None
        return self._decide(text, self.reader.read(text.words), trade_region)

    def _decide(self, text: LabelText, phrases: tuple[Phrase, ...], trade_region: str | None) -> Match:
        roles = {phrase.role for phrase in phrases}
        if roles <= {"filler", "noise", "uk", "us", "eu"} and (
            "filler" in roles or all(word.isdigit() for word in text.words)
        ):
            return Match(None, "empty", 0.0)
        if roles & {"other", "foreign"}:
            return Match(None, "other", 0.0)
        named, families = roles & _REGION_OF_INDEX.keys(), roles & _FAMILIES.keys()
        if not named and not families:
            return Match(None, "other" if any(map(_is_look_alike, phrases)) else "unknown", 0.0)

        written = (roles & {"uk", "us", "eu"}) | {_REGION_OF_INDEX[name] for name in named}
        if len(written) > 1:
            return Match(None, "other", 0.0)
        home = next((_HOME_REGION[family] for family in sorted(families) if family in _HOME_REGION), None)
        region = next(iter(written), None) or trade_region or home
        if region is None:
            return Match(None, "unknown", 0.0)
        candidates = named | {_FAMILIES[family].get(region, OTHER) for family in families}
        if OTHER in candidates and home and not written:
            return Match(None, "currency", 0.0)
        index = candidates.pop()
        if candidates or index == OTHER or _is_variant(index, roles, text):
            return Match(None, "other", 0.0)

        score = _score(index, phrases)
        if not score or score < self.reader.threshold:
            return Match(None, "unknown", score)
        # Cross-currency trades report one currency for both legs, so an exact name outranks it.
        if score < 100 and trade_region not in (None, region):
            return Match(None, "currency", score)
        return _found(index, "exact" if score == 100 else "fuzzy", score, text)


def _found(index: str, method: str, score: float, text: LabelText) -> Match:
    return Match(index, "unclear_spread" if text.unclear_spread else method, score, text.tenor_months, text.spread_pct)


def _is_look_alike(phrase: Phrase) -> bool:
    return phrase.role == "ambiguous" and phrase.score < 100


def _is_variant(index: str, roles: set[str], text: LabelText) -> bool:
    """Whether the rest of the label turns the index into something else."""
    if text.formula or "ambiguous" in roles or ("average" in roles and index != "FEDFUNDS"):
        return True
    if index == "EUR_HICPXT":
        return not (roles & {index, "ex_tobacco"} or {"excluding", "tobacco"} <= roles)
    if roles & {"excluding", "tobacco", "ex_tobacco"} or ("harmonised" in roles and index != "UK_CPI"):
        return True
    if index in _INFLATION:
        return False
    # "ICE SONIA 3M" is the term rate, though it does not say so.
    if index in _OVERNIGHT and text.tenor_months and "term_publisher" in roles and "compounded" not in roles:
        return True
    # A tenor beyond a year marks a swap rate, and a time of day on an overnight index a broker's OIS fixing.
    return "swap" in roles or (text.tenor_months or 0) > 12 or (text.timed and index in _OVERNIGHT)


def _score(index: str, phrases: tuple[Phrase, ...]) -> float:
    """The weakest phrase's score; 0 if unread words could change the meaning."""
    score = round(min(phrase.score for phrase in phrases), 1)
    unread = [phrase.key for phrase in phrases if phrase.role == "unread"]
    if not unread:
        return score
    # Price indices have countless regional and sub-indices. A rate, spelt exactly and in context, can bear one word.
    if index in _INFLATION or len(unread) > 1 or len(unread[0]) < 4 or score < 100 or len(phrases) < 3:
        return 0.0
    return _UNREAD_SCORE


def _alias_table(aliases: Mapping[str, str]) -> dict[str, str]:
    table: dict[str, str] = {}
    for label, name in aliases.items():
        key, index = phrase_key(label), name.strip()
        if index.upper() in (*INDEX_NAMES, OTHER):
            index = index.upper()
        if not key or not index:
            raise InputError(f"labels.aliases has '{label}: {name}'. Give a label and an index name, or {OTHER}.")
        if table.setdefault(key, index) != index:
            raise InputError(
                f"labels.aliases maps '{label}' to both {table[key]} and {index}: "
                "case, spacing and punctuation are ignored. Remove one."
            )
    return table
