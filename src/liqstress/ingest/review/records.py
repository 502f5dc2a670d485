"""A batch of records under review: their cells, and what is decided about each."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import copy
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from liqstress.dates.days import Flags, Floats, Ints, Texts
from liqstress.distinct import encode, shared_texts
from liqstress.ingest.review.codes import FILLER, NOT_ALPHANUMERIC
from liqstress.lake.schemas import NOTE, OUT_OF_SCOPE, REJECTED, SUPERSEDED, USED

_FILLER = pa.array(sorted(FILLER))
STATUSES = np.array([USED, OUT_OF_SCOPE, SUPERSEDED, REJECTED], object)


def by_distinct(function: Callable[..., Any], *columns: Any) -> tuple[Ints, Texts]:
    """Calls `function` once for each distinct combination of values: each row's place in the results, and those."""
    encoded = [encode(column) for column in columns]
    if len(encoded) == 1:
        codes, distinct = encoded[0]
        seen = distinct if codes.min(initial=0) < 0 else distinct[:-1]
        return codes, np.fromiter(map(function, seen), object, len(seen))
    combined = np.zeros(len(columns[0]), np.int64)
    for codes, distinct in encoded:
        if len(distinct) > 1:
            combined = pd.factorize(combined * len(distinct) + codes + 1)[0]
    example = np.zeros(combined.max(initial=-1) + 1, np.int64)
    example[combined] = np.arange(len(combined))
    arguments = ([distinct[code] for code in codes[example].tolist()] for codes, distinct in encoded)
    return combined, np.fromiter(map(function, *arguments), object, len(example))


def mapped(function: Callable[..., Any], *columns: Any, dtype: Any = object) -> np.ndarray:
    places, results = by_distinct(function, *columns)
    return results.astype(dtype)[places]


def among(values: Any, *wanted: object) -> Flags:
    return mapped(lambda value: value in wanted, values, dtype=bool)


def first_given(*columns: Any) -> Any:
    result = columns[0]
    for column in columns[1:]:
        result = np.where(pd.isna(result), column, result)
    return result


def only_where(which: Flags, values: Texts) -> Texts:
    return np.where(which, values, np.array(None))


def squashed_column(cells: pa.Array) -> pa.Array:
    bare = pc.all(pc.ascii_is_alnum(cells)).as_py()
    return pc.ascii_upper(cells if bare else pc.replace_substring_regex(cells, NOT_ALPHANUMERIC, ""))


def as_dates(days: Floats) -> pa.Array:
    missing = np.isnan(days)
    return pa.array(np.where(missing, 0, days).astype(np.int32), mask=missing).cast(pa.date32())


def make_table(columns: dict[str, Any], schema: pa.Schema) -> pa.Table:
    """NaN becomes null, and dates may be day numbers."""

    def column(field: pa.Field) -> Any:
        values = columns[field.name]
        if isinstance(values, pa.Array | pa.ChunkedArray):
            return values.cast(field.type)
        if field.type == pa.date32():
            return as_dates(np.asarray(values, float))
        return pa.array(values, field.type, from_pandas=True)

    return pa.Table.from_arrays([column(field) for field in schema], schema=schema)


class Records:
    """Every record starts as used. The first decision otherwise stands, and later checks pass over it."""

    def __init__(self, raw: pa.Table, typed: pa.Table) -> None:
        self.raw, self.typed, self.count = raw, typed, raw.num_rows
        self._status = np.zeros(self.count, np.int8)
        self._reason = np.full(self.count, None, object)
        self._detail = np.full(self.count, None, object)
        self._notes: list[tuple[Ints, pa.StructArray, bool]] = []
        self.reject(self.present("fault"), "malformed_row", raw["fault"])

    def text(self, field: str) -> Texts:
        return shared_texts(self.raw[field])

    def coded(self, field: str, function: Callable[[str], Any]) -> Texts:
        return mapped(lambda cell: None if cell is None else function(cell), self.raw[field])

    def identifiers(self, field: str) -> Texts:
        """`codes.identifier` for a column with too many distinct values to take one at a time."""
        encoded = pc.dictionary_encode(self.raw[field].combine_chunks())
        keys = squashed_column(encoded.dictionary)
        kept = pc.if_else(pc.is_in(keys, _FILLER), None, keys).to_numpy(zero_copy_only=False)
        return np.append(kept, np.array(None))[encoded.indices.fill_null(-1).to_numpy()]

    def optional_text(self, field: str) -> Texts:
        """As written, or None for filler such as N/A."""
        cells = self.raw[field]
        bare = pc.utf8_trim(pc.replace_substring(pc.ascii_upper(cells), "/", ""), "#- ")
        return pc.if_else(pc.is_in(bare, _FILLER), None, cells).to_numpy()

    def number(self, field: str) -> Floats:
        return np.array(self.typed[field].to_numpy(), float)

    def day(self, field: str) -> Floats:
        """Day numbers, NaN when missing, so that every comparison with a missing date is false."""
        column = self.typed[field]
        if column.type == pa.date32():
            return column.cast(pa.int32()).to_numpy().astype(float)
        return np.floor(column.cast(pa.int64()).to_numpy() / 86_400e6)

    def present(self, field: str) -> Flags:
        return pc.is_valid(self.raw[field]).to_numpy()

    def is_like(self, field: str, pattern: str) -> Flags:
        return pc.match_substring_regex(self.raw[field], pattern, ignore_case=True).fill_null(False).to_numpy()

    def unreadable(self, field: str) -> Flags:
        return self.typed[f"{field}__unreadable"].to_numpy()

    @property
    def used(self) -> Flags:
        return self._status == 0

    @contextmanager
    def only(self, which: Flags) -> Iterator[None]:
        """Meanwhile, every check passes over the other records."""
        aside = self.used & ~which
        self._status[aside] = -1
        yield
        self._status[aside] = 0

    def at(self, rows: Ints) -> Self:
        """Those records by themselves, so that checks cost only what they concern. `adopt` takes over their outcome."""
        some = copy(self)
        if len(rows) < self.count:
            by_row = {name: held for name, held in vars(self).items() if isinstance(held, np.ndarray | pa.Table)}
            vars(some).update({name: held.take(rows) for name, held in by_row.items()})
        some.count, some._notes = len(rows), []
        return some

    def adopt(self, some: Self, rows: Ints) -> None:
        self._status[rows], self._reason[rows], self._detail[rows] = some._status, some._reason, some._detail
        self._notes += [(rows[own], notes, lasting) for own, notes, lasting in some._notes]

    def _decide(self, which: Flags, status: str, reason: Any, detail: Any) -> None:
        rows = np.flatnonzero(which & self.used)
        if len(rows):
            self._status[rows] = STATUSES.tolist().index(status)
            self._reason[rows] = _picked(reason, rows).to_numpy(zero_copy_only=False)
            self._detail[rows] = _picked(detail, rows).to_numpy(zero_copy_only=False)

    def reject(self, which: Flags, reason: Any, detail: Any) -> None:
        """`detail` is a sentence, one per record, or a tuple of such parts to join."""
        self._decide(which, REJECTED, reason, detail)

    def leave_out(self, which: Flags, reason: str) -> None:
        self._decide(which, OUT_OF_SCOPE, reason, None)

    def supersede(self, which: Flags) -> None:
        self._decide(which, SUPERSEDED, None, None)

    def reject_unreadable(self, *fields: str) -> None:
        for field in fields:
            self.reject(self.unreadable(field), "unreadable_value", (f"cannot read {field} '", self.raw[field], "'"))

    def require(self, *fields: str) -> None:
        for field in fields:
            if f"{field}__unreadable" in self.typed.column_names:
                self.reject_unreadable(field)
            self.reject(pc.is_null(self.typed[field]).to_numpy(), "missing_value", f"{field} is empty")

    def repair(self, which: Flags, rule: str, field: Any, reported: Any, used: Any) -> None:
        self._note(which & self.used, False, "repair", rule, field, reported, used, None)

    def warn(self, which: Flags, code: str, detail: Any, whatever_status: bool = False) -> None:
        self._note(which & (whatever_status | self.used), whatever_status, "warning", code, None, None, None, detail)

    def _note(self, which: Flags, lasting: bool, *parts: Any) -> None:
        if len(rows := np.flatnonzero(which)):
            notes = pa.StructArray.from_arrays([_picked(part, rows) for part in parts], fields=list(NOTE))
            self._notes.append((rows, notes, lasting))

    def outcome(self) -> dict[str, Any]:
        """The status, reason, detail, notes and record columns."""
        owners, notes = [np.empty(0, np.int64)], [pa.array([], NOTE)]
        for rows, found, lasting in self._notes:
            kept = lasting | self.used[rows]
            owners.append(rows[kept])
            notes.append(found.filter(kept))
        owner = np.concatenate(owners)
        order = np.argsort(owner, kind="stable")
        offsets = np.searchsorted(owner[order], np.arange(self.count + 1)).astype(np.int32)
        status = STATUSES[self._status]
        rejected = np.flatnonzero(status == REJECTED)
        record = np.full(self.count, None, object)
        record[rejected] = [_as_read(row) for row in self.raw.take(rejected).to_pylist()]
        return {
            "status": status,
            "reason": self._reason,
            "detail": self._detail,
            "notes": pa.ListArray.from_arrays(offsets, pa.concat_arrays(notes).take(order)),
            "record": record,
            "row": self.raw["row"],
        }


def _as_read(row: dict[str, Any]) -> str:
    cells = {name: cell for name, cell in row.items() if cell is not None and name not in ("row", "fault")}
    return json.dumps(cells, ensure_ascii=False)


def _picked(values: Any, rows: Ints) -> pa.Array:
    """The text of `values` at `rows`, built for those rows alone."""
    if isinstance(values, tuple):
        return pc.binary_join_element_wise(*(_picked(part, rows).fill_null("") for part in values), "")
    if values is None or isinstance(values, str):
        return pa.repeat(pa.scalar(values, pa.string()), len(rows))
    if isinstance(values, np.ndarray):
        return pa.array(values[rows], from_pandas=True).cast(pa.string())
    picked = values.take(rows).cast(pa.string())
    return picked.combine_chunks() if isinstance(picked, pa.ChunkedArray) else picked
