"""Settles how each column spells its numbers and dates, then types the cells."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from liqstress.errors import InputError
from liqstress.ingest.readers.flat.dates import TIMESTAMP, parse_instants
from liqstress.ingest.readers.flat.layout import Field, Layout, ReadOptions
from liqstress.ingest.readers.flat.numbers import number_readings, parse_numbers

# Field, then a convention that a cell proves or AMBIGUOUS, then the first such cell as [value, row].
Evidence = dict[str, dict[str, list[Any]]]
AMBIGUOUS = "ambiguous"
_AMBIGUOUS_COMMA = "ambiguous comma"

BLANKS = " \t\r\n\v\f\xa0\u2007\u2009\u202f\u3000\u200b\u200c\u200d\u200e\u200f\u2060\ufeff"
MISSING_MARKERS = ("n/a", "na", "n.a.", "n.a", "#n/a", "#na", "<na>", "nat", "null", "(null)", "none", "\\n")
_DASHES = ("-", "--", "–", "—", ".", "..")
_TYPES = {"number": pa.float64(), "date": pa.date32(), "timestamp": TIMESTAMP}
_CHOICES = {"decimal_mark": (".", ","), "date_order": ("dmy", "mdy")}


@dataclass(frozen=True)
class Spelling:
    decimal_mark: str | None = None
    date_order: str | None = None


def clean_text(cells: pa.Array | pa.ChunkedArray) -> pa.Array:
    """Cells trimmed and freed of a spreadsheet's ="..." or leading apostrophe; null if blank."""
    cells = cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells
    cells = pc.utf8_trim(cells.cast(pa.string()), BLANKS)
    if pc.any(pc.or_(pc.starts_with(cells, "="), pc.starts_with(cells, "'"))).as_py():
        cells = pc.replace_substring_regex(cells, r"""(?s)^="(.*)"$|^'([^']*)'$|^'(.*)$""", r"\1\2\3")
        cells = pc.utf8_trim(cells, BLANKS)
    return pc.if_else(pc.equal(cells, ""), None, cells)


def evidence(table: pa.Table, layout: Layout) -> Evidence:
    """What a batch proves about each column's spelling. Faulty rows prove nothing: their cells may have slipped."""
    if "fault" in table.column_names:
        table = table.filter(pc.is_null(table["fault"]))
    found: Evidence = {}
    for field in layout.fields:
        if field.kind == "text" or _is_blank(table, field):
            continue
        cells = _values(table, field)
        (one, first), (other, second) = _readings(cells, field).items()
        tests = {
            one: pc.and_(first.is_valid(), second.is_null()),
            other: pc.and_(second.is_valid(), first.is_null()),
            AMBIGUOUS: pc.not_equal(first, second),
            _AMBIGUOUS_COMMA: pc.and_(pc.not_equal(first, second), pc.match_substring(cells, ",")),
        }
        for verdict, holds in tests.items():
            if (at := pc.index(holds, True).as_py()) >= 0:
                row = table["row"][at].as_py() if "row" in table.column_names else None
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
            spellings[name] = Spelling(**{topic: choice})
    return spellings


def parse_cells(table: pa.Table, layout: Layout, spellings: Mapping[str, Spelling]) -> pa.Table:
    """The table with its fields typed, and a `<field>__unreadable` flag for each typed field."""
    columns = dict(zip(table.column_names, table.columns, strict=True))
    for field in layout.fields:
        if not (topic := topic_of(field)):
            continue
        if _is_blank(table, field):
            columns[field.name] = pa.nulls(table.num_rows, _TYPES[field.kind])
            columns[f"{field.name}__unreadable"] = pa.repeat(False, table.num_rows)
            continue
        cells = _values(table, field)
        if choice := getattr(spellings.get(field.name), topic, None):
            values = (
                parse_numbers(cells, choice) if field.kind == "number" else parse_instants(cells, choice, field.era)
            )
        else:
            first, second = _readings(cells, field).values()
            values = pc.if_else(pc.not_equal(first, second).fill_null(False), None, pc.coalesce(first, second))
        # Dropping the zone first keeps the cast away from any time-zone database.
        columns[field.name] = values.cast(pa.timestamp("us")).cast(pa.date32()) if field.kind == "date" else values
        columns[f"{field.name}__unreadable"] = pc.and_(cells.is_valid(), values.is_null())
    return pa.table(columns)


def topic_of(field: Field) -> str | None:
    """The attribute of Spelling, and of ReadOptions, that governs a field."""
    return {"text": None, "number": "decimal_mark"}.get(field.kind, "date_order")


def _is_blank(table: pa.Table, field: Field) -> bool:
    return field.name not in table.column_names or table[field.name].null_count == table.num_rows


def _values(table: pa.Table, field: Field) -> pa.Array:
    cells = clean_text(table[field.name])
    return pc.if_else(pc.is_in(pc.ascii_lower(cells), pa.array(MISSING_MARKERS + _DASHES)), None, cells)


def _readings(cells: pa.Array, field: Field) -> dict[str, pa.Array]:
    if field.kind == "number":
        return number_readings(cells)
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
            f"Correct the file, or {remedy}."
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
        f"To choose, {remedy}."
    )


def _example(cell: list[Any]) -> str:
    value, row = cell
    return f"'{value}'" + (f" (row {row})" if row is not None else "")
