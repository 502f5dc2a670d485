"""The scales and currencies that people write in a header, a title or a cell."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache

import pyarrow as pa
import pyarrow.compute as pc

from liqstress.ingest.readers.flat.numbers import CURRENCY

# By a field's unit, what each word multiplies a number by.
FACTORS = {
    unit: {word: factor for factor, words in scales.items() for word in words.split()}
    for unit, scales in {
        "amount": {
            1e3: "k 000 thousand thousands tsd tausend milliers",
            1e6: "m mm mn mln mio million millions millionen",
            1e9: "bn bln mrd billion billions",
        },
        "percent": {1: "% pct percent", 0.01: "bp bps", 100: "decimal decimals fraction fractions"},
        "years": {1: "y yr yrs year years", 1 / 12: "m mo mth month months", 7 / 365: "w wk week weeks"}
        | {1 / 365: "d day days"},
    }.items()
}
# The codes that a sign or a word can stand for.
CURRENCIES = {
    **dict.fromkeys(("£", "POUNDS", "STERLING"), "GBP"),
    **dict.fromkeys(("€", "EURO", "EUROS"), "EUR"),
    **dict.fromkeys(("$", "DOLLARS"), "USD CAD AUD NZD SGD HKD"),
    **{"US$": "USD", "¥": "JPY CNY"},
}
_IN_FULL = {"k": "thousands", "t": "thousands", "m": "millions", "b": "billions"}
_BY = rf"\b(?:scale|units?|multiplier|factor)\W*(?:of )?({CURRENCY.lower()}|) ?"
_SYNONYMS = (
    (r"(?<![\d,.])['’‘(]?000[,'’ ]000(?:'?s)?\b", " millions "),
    (r"(?<!\d)['’‘(]000(?:'?s)?\b|(?<![\d,.])000'?s\b", " thousands "),
    (rf"\b(?:x ?|in )({CURRENCY.lower()}|) ?1[,. ]?000s?\b", r" \1 thousands "),
    (rf"{_BY}1[,. ]?000[,. ]?000\b", r"in \1 millions "),
    (rf"{_BY}1[,. ]?000\b", r"in \1 thousands "),
    (r"\b(?:thous|thsd|ths)\b\.?", "thousands"),
    (r"\(mm\)", " millions "),
    (r"basis points?", "bp"),
    (r"per cent", "pct"),
    (rf"(?<![a-z])({CURRENCY.lower()})(k|m|mm|mn|bn)\b", lambda found: f"{found[1]} {_IN_FULL[found[2][0]]}"),
    (r"\b([kmt])(eur|gbp|usd)\b", lambda found: f"{found[2]} {_IN_FULL[found[1]]}"),
)
# "Over 100 million" states no unit.
_QUANTITY = r"(?<!leg )\d(?: ?(?:k|mm?|mn|mio|bn|thousand|million|billion)|[,.'’ ]000)\b"
# Nor do "the 300 bp test" and "to four decimal places".
_RATE_TALK = (
    r"(?<!leg )(?:\d|\b(?:one|two|three|four|five|six))[ -]?(?:bps?|decimals?)\b"
    r"|\bdecimal (?:place|point|mark|comma|separator)|\bbps? (?:value|shock|shift|stress)"
)
# Nor do a denial, a way of writing numbers, or a count of something else.
_NO_UNIT = (
    r"\b(?:not|no|never|without|rather than) (?:\w+ed )?(?:in |as |to )?(?:\S+ )??"
    r"(?:thousand|[mb]illion|bp|decimal|fraction)\w*"
    r"|\bthousands?'? (?:separat|delimit|mark)"
    r"|\b(?:thousands|[mb]illions) of (?:\w+ )?(?:trades|swaps|repos|records|rows|funds|reports|investors)\b"
)
# What may follow a unit. Before anything else, as in "in M&G funds" or "in Euro area", it starts a name.
_PHRASE_END = re.compile(
    r"\s*(?:$|[,;:()\[\]|*\"]|\.(?!\w)|[-–/] )|\s+(?:as|at|on|for|of|by|per|and|unless|except|equivalent|terms)\b"
)
_NAMED = {"fund", "funds", "class", "share", "shares", "series"}
# How a note speaks of a whole table.
_GENERAL = re.compile(
    r"(?i)\b(?:all|amounts?|figures|numbers|values?|notionals?|principal|cash|nav|rates|units?|scale)\b"
    r"|(?:^|\bin )(?:\S{1,3} )?(?:thousands|millions)"
)
_SUFFIX = r"^(?P<number>.*\d)\s?(?P<word>[A-Za-z]+|%)(?P<rest>\)?| [A-Z]{3}| ?[£€$])$"


@dataclass(frozen=True)
class Stated:
    """What a header or title says of its numbers, and its other words."""

    factor: float | None = None
    currency: str | None = None
    rest: tuple[str, ...] = ()
    hinted: bool = False  # A word may be a scale, but is too unclear to apply.


@lru_cache(maxsize=4096)
def stated_in(text: str, unit: str | None, is_header: bool = False) -> Stated:
    text = text.lower().replace("_", " ")
    for pattern, replacement in _SYNONYMS:
        text = re.sub(pattern, replacement, text)
    text = re.sub(_NO_UNIT, "0", text)
    text = re.sub(_QUANTITY, "0", text) if unit == "amount" else text
    text = re.sub(_RATE_TALK, "0", text) if unit == "percent" and not is_header else text
    found = list(re.finditer(r"us\$|[^\W\d]+(?:&[^\W\d]+)*|\d+|[%£€$¥]", text))
    words = [each[0] for each in found]
    factors, factor, currency, rest = FACTORS.get(unit or "", {}), None, None, []
    hinted = unit == "amount" and bool(
        re.search(r"(?:(?:^|\s)[(\[]|(?:amounts|units?|scale)\W+)(?:k|m|mn|mio|bn)\b\W*$", text)
    )
    for before, word, after, place in zip(["", *words], words, [*words[1:], ""], found, strict=False):
        ends = bool(_PHRASE_END.match(text, place.end())) or _is_currency(after) or not after[:1].isalpha()
        marked = (before == "in" and ends) or (is_header and not after)
        priced = (_is_currency(before) or _is_currency(after)) and _NAMED.isdisjoint((before, after))
        plain = len(word) > 3 or word in ("%", "pct", "bp", "bps") or (priced and (ends or is_header or word == "000"))
        if word in factors and (plain or (marked and word != "mm")):  # MM alone may be the money market.
            factor = factors[word]
        elif unit == "amount" and _is_currency(word) and (marked or (factor and ends) or after in factors):
            currency = word.upper()
        elif word not in ("in", "of") or not (after in factors or _is_currency(after)):
            hinted |= word in factors and (priced or (before == "in" and bool(_GENERAL.search(text))))
            rest.append(word)
    # The currency in "Sterling M funds" stood only on the scale after it.
    return Stated(factor, None if not factor and factors.keys() & rest else currency, tuple(rest), hinted)


def states_a_scale(text: str, units: Collection[str | None]) -> bool:
    stated = (stated_in(text, unit) for unit in ("amount", "percent") if unit in units)
    return any(each.hinted or each.factor not in (None, 1) for each in stated)


def scales_a_table(note: str, units: Collection[str | None]) -> bool:
    """Whether prose that stands apart from a table gives its numbers a scale."""
    return any(_GENERAL.search(each) and states_a_scale(each, units) for each in re.split(r"\n|\. ", note))


def _is_currency(word: str) -> bool:
    return word.upper() in CURRENCIES or bool(re.fullmatch(CURRENCY, word.upper()))


def without_suffixes(cells: pa.Array, unit: str | None) -> tuple[pa.Array, pa.Array | None]:
    """The numbers of cells such as 60m, 75bp and 10Y, and each one's factor. None if no cell has a suffix."""
    if unit not in FACTORS or not is_dressed(cells):
        return cells, None
    cells = pc.replace_substring_regex(cells, "(?i)^(?:O/?N|overnight)$", "1D") if unit == "years" else cells
    parts = pc.extract_regex(cells, _SUFFIX)
    number, word, rest = (pc.struct_field(parts, name) for name in ("number", "word", "rest"))
    known = FACTORS[unit]
    factors = pa.array(known.values(), pa.float64()).take(pc.index_in(pc.ascii_lower(word), pa.array(known)))
    return pc.if_else(factors.is_valid(), pc.binary_join_element_wise(number, rest, ""), cells), factors


def is_dressed(cells: pa.Array) -> bool:
    """Whether any cell has more than digits and their marks. Most columns have not, and skip the patterns."""
    return bool(pc.max(pc.binary_length(pc.ascii_trim(cells, "0123456789.,-+eE"))).as_py())


def currency_marks(cells: pa.Array) -> pa.Array:
    if not is_dressed(cells):
        return pa.nulls(len(cells), pa.string())
    return pc.struct_field(pc.extract_regex(cells, f"(?P<mark>{CURRENCY})"), "mark")
