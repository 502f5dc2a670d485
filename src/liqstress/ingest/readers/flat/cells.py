"""Settles how each column spells its numbers and dates, then types the cells."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from liqstress.errors import InputError
from liqstress.ingest.readers.flat.dates import (
    TIMESTAMP,
    iso_instants,
    midnights_as_days,
    months_as_days,
    parse_instants,
    periods_as_last_days,
)
from liqstress.ingest.readers.flat.layout import Field, Layout, ReadOptions
from liqstress.ingest.readers.flat.numbers import number_readings, parse_numbers
from liqstress.ingest.readers.flat.units import currency_marks, without_suffixes

# Field, then a convention that a cell proves or one of the verdicts below, then the first such cell as [value, row].
Evidence = dict[str, dict[str, list[Any]]]
AMBIGUOUS, READABLE, UNREADABLE = "ambiguous", "readable", "unreadable"
_AMBIGUOUS_COMMA, _PERCENT_SIGN = "ambiguous comma", "percent sign"
# Beside 3.6%, a bare number under this is more likely a fraction than a rate near zero.
LARGEST_FRACTION = 0.1

BLANKS = " \t\r\n\v\f\xa0\u2007\u2009\u202f\u3000\u200b\u200c\u200d\u200e\u200f\u2060\ufeff"
MISSING_MARKERS = (
    *("n/a", "na", "n.a.", "n.a", "#n/a", "#n/a n/a", "#na", "<na>", "nan", "-nan", "nat", "none", "\\n"),
    *("null", "(null)", "<null>", "[null]", "(blank)", "not applicable", "not available"),
)
_DASHES = ("-", "--", "–", "—", ".", "..")
_TYPES = {"number": pa.float64(), "date": pa.date32(), "timestamp": TIMESTAMP}
_CHOICES = {"decimal_mark": (".", ","), "date_order": ("dmy", "mdy")}


@dataclass(frozen=True)
class Spelling:
    decimal_mark: str | None = None
    date_order: str | None = None
    scale: float = 1  # as a header or title states it, like the currency
    currency: str | None = None
    percent_signs: bool = False  # whether some cell has one


def clean_text(cells: pa.Array | pa.ChunkedArray) -> pa.Array:
    """Cells trimmed and freed of a spreadsheet's ="..." or leading apostrophe; null if blank."""
    cells = cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells
    if not _is_bare(cells := cells.cast(pa.string())):
        cells = pc.utf8_trim(cells, BLANKS)
        if pc.any(pc.or_(pc.starts_with(cells, "="), pc.starts_with(cells, "'"))).as_py():
            cells = pc.replace_substring_regex(cells, r"""(?s)^="(.*)"$|^'([^']*)'$|^'(.*)$""", r"\1\2\3")
            cells = pc.utf8_trim(cells, BLANKS)
    empty = pc.equal(pc.binary_length(cells), pa.scalar(0, pa.int32()))
    return pc.if_else(empty, None, cells) if pc.any(empty).as_py() else cells


def _is_bare(cells: pa.Array) -> bool:
    """Whether there is no blank, apostrophe or = in the whole column. As signed bytes, all but ASCII is negative."""
    text = np.frombuffer(cells.buffers()[2] or b"", np.int8)
    return bool(text.min(initial=127) > ord("'") and not (text == ord("=")).any())


def without_markers(cells: pa.Array, field: Field) -> pa.Array:
    """Null for N/A and its like. In a column of countries, NA is Namibia."""
    markers = {*MISSING_MARKERS, *_DASHES, *field.blanks} - ({"na"} if field.name in ("country", "domicile") else set())
    if (pc.min(pc.binary_length(cells)).as_py() or 0) > max(map(len, map(str.encode, markers))):
        return cells
    empty = pc.is_in(pc.ascii_lower(cells), pa.array(markers))
    return pc.if_else(empty, None, cells) if pc.any(empty).as_py() else cells


def evidence(table: pa.Table, layout: Layout) -> Evidence:
    """What a batch proves about each column's spelling. Faulty rows prove nothing: their cells may have slipped."""
    if "fault" in table.column_names and table["fault"].null_count < table.num_rows:
        table = table.filter(pc.is_null(table["fault"]))
    found: Evidence = {}
    for field in layout.fields:
        if field.kind == "text" or _is_blank(table, field):
            continue
        coded = _values(table, field).dictionary_encode()
        cells, factors = without_suffixes(written := coded.dictionary, field.unit)
        (one, first), (other, second) = _readings(cells, field).items()
        readable = pc.or_(first.is_valid(), second.is_valid())
        tests = {
            READABLE: readable,
            one: pc.and_(first.is_valid(), second.is_null()),
            other: pc.and_(second.is_valid(), first.is_null()),
            AMBIGUOUS: pc.not_equal(first, second),
            _AMBIGUOUS_COMMA: pc.and_(pc.not_equal(first, second), pc.match_substring(cells, ",")),
        }
        if len(coded) - coded.null_count > 1:  # One bad cell is its record's fault, and not the column's.
            tests[UNREADABLE] = pc.and_not(cells.is_valid(), readable)
        if factors is not None:
            tests[_PERCENT_SIGN] = pc.and_(
                pc.ends_with(written, "%"), pc.greater(pc.abs(pc.coalesce(first, second)), LARGEST_FRACTION)
            )
        for verdict, holds in tests.items():
            if (at := pc.index(holds, True).as_py()) >= 0:
                first_with_it = pc.index(coded.indices, at).as_py()
                row = table["row"][first_with_it].as_py() if "row" in table.column_names else None
                found.setdefault(field.name, {})[verdict] = [cells[at].as_py(), row]
    return found


def settle(
    found: Iterable[Evidence],
    table_name: str,
    layout: Layout,
    options: ReadOptions,
    fixed: Mapping[str, Spelling],
    separator: str | None = None,
) -> dict[str, Spelling]:
    """The spelling of every number, date and timestamp field, from the evidence of all of a table's batches."""
    merged: Evidence = {}
    for batch in found:
        for name, verdicts in batch.items():
            merged[name] = {**verdicts, **merged.get(name, {})}
    spellings = {}
    for topic, choices in _CHOICES.items():
        fields = [field.name for field in layout.fields if topic_of(field) == topic]
        known = {name: getattr(fixed.get(name), topic, None) or getattr(options, topic) for name in fields}
        # Typed columns say nothing about how the text columns beside them were written.
        written = {name: merged.get(name, {}) for name in fields if known[name] == getattr(options, topic)}
        proved = {choice for verdicts in written.values() for choice in choices if choice in verdicts}
        remedy = f"set {options.setting}.{topic} to '{choices[0]}' or '{choices[1]}'"
        for name in fields:
            verdicts, where = written.get(name, {}), f"{table_name}, column {name}"
            own = [choice for choice in choices if choice in verdicts]
            if known[name] and own and known[name] not in proved:
                raise InputError(
                    f"{where}: {_example(verdicts[own[0]])} contradicts {options.setting}.{topic} "
                    f"'{known[name]}', and nothing in the file agrees with it. Change or remove the setting."
                )
            choice = known[name] or _choose(
                verdicts, own, proved, (topic, separator) == ("decimal_mark", ","), where, remedy
            )
            settled: dict[str, Any] = {topic: choice, "percent_signs": _PERCENT_SIGN in merged.get(name, {})}
            spellings[name] = replace(fixed.get(name, Spelling()), **settled)
    return spellings


def parse_cells(table: pa.Table, layout: Layout, spellings: Mapping[str, Spelling]) -> pa.Table:
    """The table with its fields typed, and a `<field>__unreadable` flag for each typed field.

    A number with a unit also gets `__scaled`, `__mixed` (bare, among percent signs) and `__currency` (as marked).
    """
    columns = dict(zip(table.column_names, table.columns, strict=True))
    for field in layout.fields:
        if not (topic := topic_of(field)):
            continue
        if field.unit:
            no = pa.repeat(False, table.num_rows)
            notes = {"scaled": no, "mixed": no, "currency": pa.nulls(table.num_rows, pa.string())}
            columns |= {f"{field.name}__{name}": column for name, column in notes.items()}
        if _is_blank(table, field):
            columns[field.name] = pa.nulls(table.num_rows, _TYPES[field.kind])
            columns[f"{field.name}__unreadable"] = pa.repeat(False, table.num_rows)
            continue
        spelling = spellings.get(field.name, Spelling())
        cells, factors = without_suffixes(_values(table, field), field.unit)
        if choice := getattr(spelling, topic):
            values = (
                parse_numbers(cells, choice) if field.kind == "number" else parse_instants(cells, choice, field.era)
            )
        else:
            first, second = _readings(cells, field).values()
            values = pc.if_else(pc.not_equal(first, second).fill_null(False), None, pc.coalesce(first, second))
        # Dropping the zone first keeps the cast away from any time-zone database.
        columns[field.name] = values.cast(pa.timestamp("us")).cast(pa.date32()) if field.kind == "date" else values
        columns[f"{field.name}__unreadable"] = pc.and_(cells.is_valid(), values.is_null())
        if field.unit:
            columns |= _in_own_unit(field, cells, values, factors, spelling)
    return pa.table(columns)


def _in_own_unit(
    field: Field, cells: pa.Array, values: pa.Array, factors: pa.Array | None, spelling: Spelling
) -> dict[str, pa.Array]:
    """A cell's own suffix or currency counts before its column's."""
    name, columns = field.name, {}
    if factors is not None or spelling.scale != 1 or spelling.percent_signs:
        factors = pa.nulls(len(cells), pa.float64()) if factors is None else factors
        factor = factors.fill_null(spelling.scale)
        scaled = pc.and_(pc.not_equal(factor, 1), values.is_valid())
        product = pc.multiply(values, factor)
        columns[name] = pc.if_else(pc.is_finite(product), product, values)
        columns[f"{name}__scaled"] = scaled
        if spelling.percent_signs and spelling.scale == 1:
            small = pc.and_(pc.not_equal(values, 0), pc.less(pc.abs(values), LARGEST_FRACTION))
            columns[f"{name}__mixed"] = pc.and_(factors.is_null(), small).fill_null(False)
    if field.currency:
        marks = pc.coalesce(currency_marks(cells), pa.scalar(spelling.currency, pa.string()))
        columns[f"{name}__currency"] = pc.if_else(pc.not_equal(values, 0), marks, None)
    return columns


def topic_of(field: Field) -> str | None:
    """The attribute of Spelling, and of ReadOptions, that governs a field."""
    return {"text": None, "number": "decimal_mark"}.get(field.kind, "date_order")


def _is_blank(table: pa.Table, field: Field) -> bool:
    return field.name not in table.column_names or table[field.name].null_count == table.num_rows


def _values(table: pa.Table, field: Field) -> pa.Array:
    cells = without_markers(clean_text(table[field.name]), field)
    cells = midnights_as_days(cells) if field.kind == "date" else cells
    if field.kind == "date" and "index" in table.column_names:
        # Only a price index has one fixing a month.
        monthly = pc.match_substring_regex(clean_text(table["index"]), "(?i)RPI|CPI|HICP")
        return pc.coalesce(months_as_days(pc.if_else(monthly, cells, None)), cells)
    return periods_as_last_days(cells) if field.name == "period_end" else cells


def _readings(cells: pa.Array, field: Field) -> dict[str, pa.Array]:
    if field.kind == "number":
        return number_readings(cells)
    if (plain := iso_instants(cells)) is not None:
        return dict.fromkeys(_CHOICES["date_order"], plain)
    return {order: parse_instants(cells, order, field.era) for order in _CHOICES["date_order"]}


def _choose(
    verdicts: Mapping[str, list[Any]],
    own: list[str],
    proved: set[str],
    comma_separated_numbers: bool,
    where: str,
    remedy: str,
) -> str | None:
    if len(own) == 2:
        raise InputError(
            f"{where}: {_example(verdicts[own[0]])} and {_example(verdicts[own[1]])} are written in opposite ways. "
            f"Correct the file, or {remedy}.",
            "ambiguous_spelling",
        )
    if own:
        return own[0]
    if AMBIGUOUS not in verdicts:
        return None
    if len(proved) == 1:
        return next(iter(proved))
    # Where commas part the cells and nothing hints at a decimal comma, 1.234 is a little over one.
    if comma_separated_numbers and not proved and _AMBIGUOUS_COMMA not in verdicts:
        return "."
    raise InputError(
        f"{where}: {_example(verdicts[AMBIGUOUS])} can be read in two ways and the file does not show which. "
        f"To choose, {remedy}.",
        "ambiguous_spelling",
    )


def _example(cell: list[Any]) -> str:
    value, row = cell
    return f"'{value}'" + (f" (row {row})" if row is not None else "")
