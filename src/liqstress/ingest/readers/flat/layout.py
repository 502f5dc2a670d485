"""What a dataset's table should hold, and which of a file's columns holds it."""

import difflib
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal, NamedTuple

from liqstress.errors import InputError, unknown
from liqstress.ingest.readers.flat.units import stated_in

MAX_TITLE_ROWS = 100
# Fields that carry columns which may change a trade's value and are not read, to see if they are filled.
UNREAD = tuple(f"unread_{n}" for n in range(1, 13))
IGNORE = "ignore"
_FIELD_NUMBER = r"(?:(?:t|f|table|field|item)[ _.]*)?([1-4])(?:[._-]|[ _.,]*f(?:ield)?[ _]*)0*(\d{1,3})"
_NUMBER_FIRST = re.compile(rf"(?i)\W*{_FIELD_NUMBER}(?![.,]?\d)")
_NUMBER_LAST = re.compile(rf"(?i)[(\[]{_FIELD_NUMBER}[)\]]\s*$")
_TEMPLATE_NUMBER = re.compile(r"\W*(?:(?i:tpt|x)?_?)0*(\d{1,4}(?:[ab](?![a-z])|[AB](?![A-Za-z]))?)(?![.,/-]?\d)")
_A_SPREAD, _A_TERM = {"spread", "spreads", "sprd"}, set("rate rates coupon notional notionals ntnl nominal".split())
# Beside one of those, these name a convention, another product's term, or a copy of what is read.
_NOT_THE_SPREAD = set("currency ccy date notation type indicator flag unit package price premium".split())
_NOT_THE_TERM = _NOT_THE_SPREAD | set(
    "timestamp frequency period multiplier count convention code id identifier isin name source index tenor term "
    "exchange fx xchg cross strike quantity qty recovery reset fixing equivalent converted eur gbp usd "
    "payer receiver lag lookback lockout delay offset day days status freq accrued discount next "
    "band reconciliation prd".split()
)
_OF_A_LEG = set("over float floating leg index bp bps".split())  # A margin, beside these, is a spread.
_CHANGING = set("schedule effect current outstanding amortised amortized amortising amortizing".split())
# As found in headers such as FLOATSPREAD. "rate" alone is in too many other words.
_RUN_TOGETHER = re.compile(r"spread(?!sheet)|notional|coupon|(?:(?<=fixed)|(?<=float)|(?<=floating))rate")


class Doubt(NamedTuple):
    """A warning about a file. Its sentence is logged, so it names no fund or position."""

    code: str
    detail: str


@dataclass(frozen=True)
class Field:
    name: str
    kind: Literal["text", "number", "date", "timestamp"] = "text"
    required: bool = False
    aliases: tuple[str, ...] = ()
    # The century of two-digit years from 50 to 99. Without it they are unreadable.
    era: Literal["past", "future"] | None = None
    # Which scales a header or cell may state or, for text, which kind of code a spreadsheet may have ruined.
    unit: Literal["amount", "percent", "years", "id", "lei"] | None = None
    currency: tuple[str, ...] = ()  # An amount is in the currency of the first of these fields that is filled.
    blanks: tuple[str, ...] = ()  # Further words that mean empty, in lower case.
    number: str | None = None  # in the regulation or template
    rare: bool = False  # Few files have it, so a header that only resembles it is no near miss.
    repeats: bool = False  # A cell may list several values.
    # A name that counts only with a unit in the header, or beside the field that gives the unit; and that field.
    noted: tuple[str, ...] = ()


@dataclass(frozen=True)
class Layout:
    name: str
    fields: tuple[Field, ...]
    supplements: bool = False  # It adds to its dataset's other layout, and shares many of its columns.
    numbered: bool = False  # Each header starts with its field's number, and the words after that say nothing.


@dataclass(frozen=True)
class ReadOptions:
    columns: Mapping[str, str] = field(default_factory=dict)
    encoding: str | None = None
    separator: str | None = None
    decimal_mark: str | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    setting: str = "inputs"
    other_formats: str = ""  # What else the dataset may come as, for messages.


@dataclass(frozen=True)
class Fit:
    """How well one row of headers suits one layout."""

    layout: Layout
    claims: Mapping[str, list[int]]

    @property
    def missing(self) -> list[Field]:
        return [each for each in self.layout.fields if each.required and each.name not in self.claims]

    @property
    def complete(self) -> bool:
        return bool(self.claims) and not self.missing

    @property
    def near(self) -> bool:
        required = sum(each.required for each in self.layout.fields)
        return len(self.claims) >= 2 and 2 * len(self.claims) >= required

    @property
    def score(self) -> tuple[int, bool]:
        # A full match wins unless far more columns point elsewhere: then a column is missing, and the user must hear.
        return len(self.claims) * (2 if self.complete else 1), self.complete


@lru_cache(maxsize=4096)
def header_key(header: str) -> str:
    """A header without its case, spacing, accents and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", header).casefold()))


def header_words(header: str) -> set[str]:
    return set(re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).lower()))


@lru_cache(maxsize=4096)
def _number_and_key(header: str) -> tuple[str | None, str]:
    """Of a header such as "2.79 Fixed rate", "T2F79" or "Fixed rate (2.79)"."""
    if found := _NUMBER_FIRST.match(header) or _NUMBER_LAST.search(header):
        return f"{found[1]}.{found[2]}", header_key(header[: found.start()] + header[found.end() :])
    return None, header_key(header)


def _template_number(header: str) -> tuple[str | None, str]:
    """Of a header such as "17b_Asset_liability" or "17b", with no key."""
    found = _TEMPLATE_NUMBER.match(header)
    return found[1].lower() if found else None, ""


def main_layouts(layouts: Sequence[Layout]) -> list[Layout]:
    return [layout for layout in layouts if not layout.supplements] or list(layouts)


def best_fit(headers: Sequence[str], layouts: Sequence[Layout], options: ReadOptions) -> Fit:
    fits = [_fit(headers, layout, options) for layout in layouts]
    claimed = {name for fit in fits for name in fit.claims}
    # A table of trades that lacks a column must not pass for one of margins.
    rivals = (fit for fit in fits if not fit.layout.supplements or claimed <= {f.name for f in fit.layout.fields})
    return max(rivals, key=lambda fit: fit.score)


def find_header(rows: Iterable[Sequence[str]], layouts: Sequence[Layout], options: ReadOptions) -> tuple[int, Fit]:
    """The index of the row that is the header, or is most like one, and its fit."""
    fits = [best_fit(row, layouts, options) for row in rows] or [best_fit([], layouts, options)]
    best = max(fits, key=lambda fit: fit.score)
    # Rows between two headers are records, so the first header counts even if a later one is fuller.
    first = next((fit for fit in fits if fit.complete and (fit.near or fit.layout == best.layout)), best)
    return fits.index(first), first


def match_columns(
    headers: Sequence[str], layouts: Sequence[Layout], options: ReadOptions, file_name: str
) -> tuple[Layout, dict[str, int]]:
    """The layout that the headers suit best, and the position of each field that is present."""
    known = {header_key(each.name): each.name for layout in layouts for each in layout.fields}
    for target in options.columns.values():
        if header_key(target) not in (*known, IGNORE):
            raise InputError(f"{options.setting}.columns: {unknown('field', target, known.values())}")
    fit = best_fit(headers, layouts, options)
    if not fit.complete:
        raise InputError(_lacks(fit, headers, layouts, options, file_name))
    for name, positions in fit.claims.items():
        if len(positions) > 1:
            rivals = " and ".join(f"'{headers[position]}' (column {position + 1})" for position in positions)
            raise InputError(
                f"{file_name}: {rivals} could each be {name}. Rename one, or choose in {options.setting}.columns."
            )
    unread = _not_understood(fit, headers, options) if UNREAD[0] in (f.name for f in fit.layout.fields) else []
    return fit.layout, {name: at[0] for name, at in fit.claims.items()} | dict(zip(UNREAD, unread, strict=False))


def _targets(headers: Sequence[str], options: ReadOptions) -> list[str]:
    """What the settings map each header to, if anything."""
    exact = {header.strip() for header in headers}.intersection(options.columns)
    # A map entry that spells a header exactly means that header alone, so it can choose between look-alikes.
    loose = {header_key(header): target for header, target in options.columns.items() if header not in exact}
    return [header_key(options.columns.get(header.strip()) or loose.get(header_key(header), "")) for header in headers]


def _not_understood(fit: Fit, headers: Sequence[str], options: ReadOptions) -> list[int]:
    taken = {at for positions in fit.claims.values() for at in positions}
    has_terms = "notional" in fit.claims
    return [
        at
        for at, (header, target) in enumerate(zip(headers, _targets(headers, options), strict=True))
        if at not in taken
        and target != IGNORE
        and (also_named(header, fit.layout, fit.claims) or (has_terms and _names_a_term(header)))
    ]


def also_named(header: str, layout: Layout, read: Collection[str]) -> str | None:
    """The field that this header names, if it is `read` from another column."""
    number, key = _number_and_key(header)
    for each in (each for each in layout.fields if each.name in read):
        is_named = key in map(header_key, (each.name, *each.aliases)) or (not key and number and number == each.number)
        # With only a currency, it is a converted copy.
        is_scaled = each.kind == "number" and each.unit and stated_in(header[:200], each.unit, True).factor
        if is_named or (is_scaled and _is_with_unit(header, each)):
            return each.name
    return None


def _names_a_term(header: str) -> bool:
    words = header_words(header)
    for word in list(words):
        if terms := _RUN_TOGETHER.findall(word):
            rest = _RUN_TOGETHER.sub(" ", word)
            words |= {*terms, *(other for other in _NOT_THE_TERM | _CHANGING if other in rest)}
    if words & _A_SPREAD or ("margin" in words and words & _OF_A_LEG and not words & {"initial", "variation"}):
        return not words & _NOT_THE_SPREAD
    if "notional" in words and words & _CHANGING:
        return "quantity" not in words
    is_fixing = "current" in words and words & {"float", "floating"}
    return bool(words & _A_TERM) and not (is_fixing or words & _NOT_THE_TERM)


def _fit(headers: Sequence[str], layout: Layout, options: ReadOptions) -> Fit:
    own_names = {header_key(each.name) for each in layout.fields}
    mapped: dict[str, list[int]] = {}
    free: dict[str, list[int]] = {}
    numbers: dict[int, str | None] = {}
    for position, (header, target) in enumerate(zip(headers, _targets(headers, options), strict=True)):
        if target in own_names:
            mapped.setdefault(target, []).append(position)
        elif target != IGNORE:
            numbers[position], key = (_template_number if layout.numbered else _number_and_key)(header)
            free.setdefault(key, []).append(position)
    claims: dict[str, list[int]] = {}
    for each in layout.fields:
        noted = each.noted[:1] if claims.keys() & each.noted else ()
        named = next(filter(None, (free.get(header_key(name)) for name in (each.name, *each.aliases, *noted))), [])
        same_number = [at for at in named if each.number and numbers[at] == each.number]
        if positions := mapped.get(header_key(each.name)) or same_number or named:
            claims[each.name] = positions
    taken = {at for positions in claims.values() for at in positions}
    # EMIR's numbers meant other fields before Refit, so they count only if no name contradicts its own.
    numbers_hold = all(numbers.get(at) in (None, f.number) for f in layout.fields for at in claims.get(f.name, ()))
    for each in layout.fields if numbers_hold and any(numbers.values()) else ():
        if each.number and (positions := [at for at, n in numbers.items() if n == each.number and at not in taken]):
            taken.update(claims.setdefault(each.name, positions))
    for each in layout.fields if claims else ():  # Most rows that are tried are no header at all.
        if each.kind == "number" and each.unit and each.name not in claims:
            positions = [at for at in numbers if at not in taken and _is_with_unit(headers[at], each)]
            if len(positions) == 1:
                claims[each.name] = positions
    return Fit(layout, claims)


def _is_with_unit(header: str, wanted: Field) -> bool:
    """As in "nav (GBP m)", or "rate (%)" for rate_pct."""
    stated = stated_in(header[:200], wanted.unit, True)
    if not (stated.factor or stated.currency):
        return False
    known = (wanted.name, *wanted.aliases, *wanted.noted[:1])
    names = (name.removesuffix("_pct").removesuffix("_years") for name in known)
    return header_key("".join(stated.rest)) in map(header_key, names)


def unrecognised(file_name: str, layouts: Sequence[Layout], options: ReadOptions) -> str:
    tables = (f"{each.name} ({', '.join(f.name for f in each.fields if f.required)})" for each in layouts)
    return f"{file_name} is not recognised. These are: {options.other_formats}a table of {'; or of '.join(tables)}."


def _lacks(fit: Fit, headers: Sequence[str], layouts: Sequence[Layout], options: ReadOptions, file_name: str) -> str:
    taken = {position for positions in fit.claims.values() for position in positions}
    spare = {header_key(header): header[:60] for at, header in enumerate(headers) if header and at not in taken}
    lacking = []
    for each in fit.missing:
        near = difflib.get_close_matches(header_key(each.name), spare, n=2, cutoff=0.6)
        name = f"{each.name} (number {each.number})" if fit.layout.numbered else each.name
        lacking.append(name + (f" (nearest: {', '.join(repr(spare[key]) for key in near)})" if near else ""))
    others = f" Headers not recognised: {', '.join(map(repr, list(spare.values())[:8]))}." if spare else ""
    remedy = f"map the file's headers to these names in {options.setting}.columns."
    if not fit.near:
        return f"{unrecognised(file_name, layouts, options)}{others} Replace or remove it, or {remedy}"
    return (
        f"{file_name}, read as {fit.layout.name}, has no column for {', '.join(lacking)}.{others} "
        f"Add what is missing, or {remedy}"
    )
