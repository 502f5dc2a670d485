"""Decide which future a label names: by an alias, an exchange's code, a bond contract's name, or a rate's."""

import re
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

import yaml

from liqstress.ingest.readers.labels.matcher import LabelMatcher, Match
from liqstress.ingest.readers.labels.phrases import PhraseReader
from liqstress.ingest.readers.labels.text import normalise, phrase_key, split_words

_MONTHS = "JANUARY FEBRUARY MARCH APRIL MAY JUNE JULY AUGUST SEPTEMBER SEPT OCTOBER NOVEMBER DECEMBER".split()
_EXPIRY = r"[FGHJKMNQUVXZ] ?\d{1,2}"
# What any future's name may hold: its exchange and its expiry.
_OF_ANY_FUTURE = re.compile(
    r"\b(?:FUTURES?|FUTR?|FU|CONTRACT|COMDTY|ICE|LIFFE|LIF|IFLL|NYSE|EUREX|XEUR|CME|CBOT|CBT)\b"
    rf"|\b(?:\d\d-?)?(?:{'|'.join([*_MONTHS, *(month[:3] for month in _MONTHS)])})(?:[ '-]?\d{{2,4}})?\b"
    r"|\b\d{1,4}[/-]\d{1,4}(?:[/-]\d{1,4})?\b"
)
_LONGEST_LABEL = 100
_UNKNOWN = Match(None, "unknown", 0.0)


@cache
def contracts() -> dict[str, Any]:
    return yaml.safe_load(files(__package__).joinpath("contracts.yaml").read_text(encoding="utf-8"))


@cache
def _vocabulary() -> dict[str, str]:
    phrases = {name: contract["names"] for name, contract in contracts()["bonds"].items()}
    roles = phrases | {"noise": contracts()["noise"]}
    return {phrase_key(phrase): role for role, listed in roles.items() for phrase in listed.split(",")}


@dataclass(frozen=True)
class FutureMatcher:
    """A match's `index` is a bond contract's name, or an index's."""

    indices: LabelMatcher

    def match(self, label: str | None, currency: str | None = None) -> Match:
        as_index, text = self.indices.match(label, currency), normalise(label or "").replace("_", " ")
        if as_index.method == "alias" and str(as_index.index).upper() in contracts()["bonds"]:
            return Match(str(as_index.index).upper(), "alias", 100.0)
        if as_index.method == "alias" or not label or len(text) > _LONGEST_LABEL:
            return as_index
        if re.fullmatch(r"[A-Z]{2}[A-Z\d]{9}\d", text):  # The contract's own ISIN says nothing against its name.
            return as_index if as_index.index else _UNKNOWN
        bare = _OF_ANY_FUTURE.sub(" ", text).strip(" ()-,")
        for name, contract in (contracts()["bonds"] | contracts()["rates"]).items():
            code = rf"(?:{contract['codes'].replace(' ', '|')}) ?(?:{_EXPIRY}|C?\d|A)?"
            if contract["currency"] == currency and re.fullmatch(code, bare):
                return Match(name, "exact", 100.0) if "years" in contract else self.indices.match(name, currency)
        bare = re.sub(rf"\b{_EXPIRY}\b", " ", bare)
        return self._bond(bare) or self.indices.match(bare, currency)

    def _bond(self, text: str) -> Match | None:
        words = split_words(re.sub(r"(?<=\d)[ -]?(?:YRS?|YEARS|Y)\b", " YEAR", text))
        phrases = PhraseReader(_vocabulary(), self.indices.reader.threshold, self.indices.reader.margin).read(words)
        named = {phrase.role for phrase in phrases} - {"noise"}
        if len(named) != 1 or not named <= contracts()["bonds"].keys():
            return None
        score = min(phrase.score for phrase in phrases)
        return Match(named.pop(), "exact" if score == 100 else "fuzzy", score)
