"""What a dataset's table should hold, and which of a file's columns holds it."""

import difflib
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal, NamedTuple

from liqstress.errors import InputError, unknown
from liqstress.ingest.readers.flat.units import stated_in

MAX_TITLE_ROWS = 100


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


@dataclass(frozen=True)
class Layout:
    name: str
    fields: tuple[Field, ...]


@dataclass(frozen=True)
class ReadOptions:
    columns: Mapping[str, str] = field(default_factory=dict)
    encoding: str | None = None
    separator: str | None = None
    decimal_mark: str | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    setting: str = "inputs"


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


def best_fit(headers: Sequence[str], layouts: Sequence[Layout], options: ReadOptions) -> Fit:
    return max((_fit(headers, layout, options) for layout in layouts), key=lambda fit: fit.score)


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
        if header_key(target) not in known:
            raise InputError(f"{options.setting}.columns: {unknown('field', target, known.values())}")
    fit = best_fit(headers, layouts, options)
    if not fit.complete:
        raise InputError(_lacks(fit, headers, options, file_name))
    for name, positions in fit.claims.items():
        if len(positions) > 1:
            rivals = " and ".join(f"'{headers[position]}' (column {position + 1})" for position in positions)
            raise InputError(
                f"{file_name}: {rivals} could each be {name}. Rename one, or choose in {options.setting}.columns."
            )
    return fit.layout, {name: positions[0] for name, positions in fit.claims.items()}


def _fit(headers: Sequence[str], layout: Layout, options: ReadOptions) -> Fit:
    exact = {header.strip() for header in headers}.intersection(options.columns)
    # A map entry that spells a header exactly means that header alone, so it can choose between look-alikes.
    loose = {header_key(header): target for header, target in options.columns.items() if header not in exact}
    own_names = {header_key(each.name) for each in layout.fields}
    mapped: dict[str, list[int]] = {}
    free: dict[str, list[int]] = {}
    for position, header in enumerate(headers):
        key = header_key(header)
        target = header_key(options.columns.get(header.strip()) or loose.get(key, ""))
        if target in own_names:
            mapped.setdefault(target, []).append(position)
        elif key:
            free.setdefault(key, []).append(position)
    claims = {}
    for each in layout.fields:
        by_name = (free.get(header_key(name)) for name in (each.name, *each.aliases))
        if positions := mapped.get(header_key(each.name)) or next(filter(None, by_name), None):
            claims[each.name] = positions
    taken = {at for positions in claims.values() for at in positions}
    for each in layout.fields if claims else ():  # Most rows that are tried are no header at all.
        if each.kind == "number" and each.unit and each.name not in claims:
            positions = [at for at, header in enumerate(headers) if at not in taken and _is_with_unit(header, each)]
            if len(positions) == 1:
                claims[each.name] = positions
    return Fit(layout, claims)


def _is_with_unit(header: str, wanted: Field) -> bool:
    """As in "nav (GBP m)", or "rate (%)" for rate_pct."""
    stated = stated_in(header[:200], wanted.unit, True)
    if not (stated.factor or stated.currency):
        return False
    names = (name.removesuffix("_pct").removesuffix("_years") for name in (wanted.name, *wanted.aliases))
    return header_key("".join(stated.rest)) in map(header_key, names)


def _lacks(fit: Fit, headers: Sequence[str], options: ReadOptions, file_name: str) -> str:
    taken = {position for positions in fit.claims.values() for position in positions}
    spare = {header_key(header): header[:60] for at, header in enumerate(headers) if header and at not in taken}
    lacking = []
    for each in fit.missing or fit.layout.fields:
        near = difflib.get_close_matches(header_key(each.name), spare, n=2, cutoff=0.6)
        lacking.append(each.name + (f" (nearest: {', '.join(repr(spare[key]) for key in near)})" if near else ""))
    others = f" Headers not recognised: {', '.join(map(repr, list(spare.values())[:8]))}." if spare else ""
    return (
        f"{file_name}, read as {fit.layout.name}, has no column for {', '.join(lacking)}.{others} "
        f"Add what is missing, or map the file's headers to these names in {options.setting}.columns."
    )
