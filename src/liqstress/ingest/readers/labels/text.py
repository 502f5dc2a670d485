"""Normalise a label and lift out the numbers written in it."""

import re
import unicodedata
from dataclasses import dataclass

_SYMBOLS = str.maketrans({"£": " GBP ", "$": " USD ", "€": " EUR ", "−": "-", "–": "-", "—": "-", "×": "*"})
_NUMBER = r"(?<![\d.,])(\d{1,6}(?:[.,]\d+)?|[.,]\d+)"
_UNIT = r"(%|PCT\b|PER ?CENT\b|BPS?\b|BASIS POINTS?\b)"
_SPREAD = re.compile(rf"(\+\s*-|[+-]|\bPLUS|\bMINUS|\bLESS)\s*{_NUMBER}\s*{_UNIT}")
_UNCLEAR_SPREAD = re.compile(rf"{_NUMBER}\s*{_UNIT}|(?:\+|PLUS|MINUS|\s-)\s*[\d.,]+(?![\d.,:]|\s*[DWMY])|-\d*[.,]\d+")
_GEARING = re.compile(
    r"\d\s*(?:\*\s*[A-Z(]|X\b)|(?:\*|\bX)\s*\.?\d|(?<![\d.,])\d{2,}(?:\.\d+)?\s*%|^\s*-[A-Z]|[A-Z]\s*/\s*\d\s*$"
)
# Bounds on a rate, as in "RPI (0,5)", and a rate taken from a constant.
_FORMULA = re.compile(r"\b0\s*%?\s*[,;/ -]\s*\d(?:\.\d)?\s*(?:[%)\]]|$)|^\s*\d[\d.]*\s*%\s*-|^\s*\d\.\d+\s*[A-Z]")
_PERIOD = re.compile(
    r"(?<![\d.])(\d{1,4})[ -]?"
    r"(MONTHS?|MNTH|MTHS?|MOS?(?![A-Z])|MT(?![A-Z])|M|YEARS?|YRS?|Y|WEEKS?|WKS?|W(?![A-Z]))(?!\d)"
)
_LAG = re.compile(r"\b(?:LAG|LOOK ?BACK)\b")
_NUMBER_WORDS = {"ONE": "1", "TWO": "2", "THREE": "3", "FIVE": "5", "SIX": "6", "NINE": "9", "TWELVE": "12"}
_REWRITES = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"\bBP00(\d\d[MW]|O/N)", r"GBP LIBOR \1"),
        (r"\bUS00(\d\d[MW]|O/N)", r"USD LIBOR \1"),
        (r"\bEUR0(\d\d[MW])", r"EURIBOR \1"),
        (r"\b(GBP|USD)(\d+M)FSR", r"\1 LIBOR \2"),
        ("EU0009678507", "EURIBOR 1W"),
        ("EU0009659937", "EURIBOR 1M"),
        ("EU0009652783", "EURIBOR 3M"),
        ("EU0009652791", "EURIBOR 6M"),
        ("EU0009652809", "EURIBOR 12M"),
        (r"(?<!\d)0?1(?:D(?!AY|AILY)|[BT]\b)", " "),
        (r"\b(?:30|90|180) ?D(?:AYS?)?\b(?=.*(?:SONIA|SOFR))|(?:(?<=SONIA)|(?<=SOFR))\W*(?:30|90|180) ?D", " AVERAGE "),
        (r"^CPI-(?=UKRPI)", ""),  # Here CPI is the product type.
        (r"\bS0(?=NI|N1|FR)", "SO"),
        (r"(?<=SON)1(?=A)|(?<=RP)1\b", "I"),
    )
]


@dataclass(frozen=True)
class LabelText:
    """A label's words, with its spread and tenor taken out."""

    words: tuple[str, ...]
    tenor_months: int | None
    spread_pct: float | None
    unclear_spread: bool
    formula: bool
    timed: bool


def normalise(label: str) -> str:
    """Upper case, without accents, invisible characters or currency symbols."""
    text = unicodedata.normalize("NFKD", label).upper().replace("€STR", "ESTR").translate(_SYMBOLS)
    return "".join(char for char in text if unicodedata.category(char) not in ("Mn", "Cf"))


def split_words(text: str) -> tuple[str, ...]:
    """Runs of letters and runs of digits."""
    return tuple(re.findall(r"[^\W\d_]+|\d+", text))


def phrase_key(phrase: str) -> str:
    """The form in which two spellings that differ in case, spacing or punctuation are equal."""
    return "".join(split_words(normalise(phrase)))


def without_spread(label: str) -> str:
    return _SPREAD.sub(" ", normalise(label))


def read_label(label: str) -> LabelText:
    spreads = [_spread_pct(*found) for found in _SPREAD.findall(normalise(label))]
    text = without_spread(label).replace("_", " ")
    formula = bool(_GEARING.search(text) or _FORMULA.search(text))
    text, unclear = _UNCLEAR_SPREAD.subn(" ", text)
    for pattern, replacement in _REWRITES:
        text = pattern.sub(replacement, text)
    text = re.sub(r"[A-Z]+", lambda word: _NUMBER_WORDS.get(word[0], word[0]), text)
    months = {int(count) * (12 if unit[0] == "Y" else 1) for count, unit in _PERIOD.findall(text) if unit[0] != "W"}
    months.discard(0)
    return LabelText(
        words=split_words(_PERIOD.sub(" ", text)),
        # In "RPI 2M lag" the period is not a tenor.
        tenor_months=months.pop() if len(months) == 1 and not _LAG.search(text) else None,
        spread_pct=round(sum(spreads), 10) if spreads and not unclear else None,
        unclear_spread=bool(unclear),
        formula=formula,
        timed=bool(re.search(r"\d:\d\d", text)),
    )


def _spread_pct(sign: str, number: str, unit: str) -> float:
    size = float(number.replace(",", ".")) / (100 if unit.startswith("B") else 1)
    return size if sign in ("+", "PLUS") else -size
