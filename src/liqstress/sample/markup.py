"""Builds XML a column at a time: each function gives one fragment a row, and a null fragment is left out."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, BinaryIO

import pyarrow as pa
import pyarrow.compute as pc

from liqstress.sample.columns import iso_timestamps

# A column, or one value for every row.
Column = Any

_ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;"}
_RECORDS_PER_PASS = 5_000  # Bounds the memory that the text takes.


def _text(values: Column) -> Column:
    values = pa.scalar(values) if isinstance(values, str | int) else values
    if pa.types.is_timestamp(values.type):
        return iso_timestamps(values)
    if not pa.types.is_string(values.type):
        return values.cast(pa.string())
    for character, entity in _ESCAPES.items():
        values = pc.replace_substring(values, character, entity)
    return values


def _tags(path: str) -> tuple[str, str]:
    names = path.split("/")
    return "".join(f"<{name}>" for name in names), "".join(f"</{name}>" for name in reversed(names))


def decimals(numbers: Column, places: int) -> Column:
    """Floats can print with an exponent, which the schemas forbid."""
    return numbers.cast(pa.decimal128(20, places))


def coded(values: Column, codes: Mapping[str, str]) -> Column:
    """Raises KeyError for a value with no code, which would otherwise vanish from the file."""
    distinct = pc.unique(values).drop_null()
    return pa.array([codes[value] for value in distinct.to_pylist()], pa.string()).take(pc.index_in(values, distinct))


def leaf(path: str, values: Column) -> Column:
    """The escaped value inside the nested elements `A/B/C`; null where the value is."""
    opening, closing = _tags(path)
    return pc.binary_join_element_wise(opening, _text(values), closing, "")


def money(name: str, amounts: Column, currency: Column) -> Column:
    """Unsigned, as ISO 20022 has it; null where the amount is."""
    size = _text(decimals(pc.abs(amounts), 2))
    return pc.binary_join_element_wise(f'<{name} Ccy="', _text(currency), '">', size, f"</{name}>", "")


def element(path: str, *fragments: Column) -> Column:
    opening, closing = _tags(path)
    return pc.binary_join_element_wise(opening, *fragments, closing, "", null_handling="replace")


def only_where(wanted: Column, fragment: Column) -> Column:
    return pc.if_else(wanted, fragment, pa.scalar(None, pa.string()))


@dataclass(frozen=True, eq=False)
class Document:
    """One record a line, between the text that opens the document and the text that closes it."""

    opening: str
    rows: pa.Table
    records: Callable[[pa.RecordBatch], Column]
    closing: str

    def write(self, file: BinaryIO) -> None:
        file.write(f'<?xml version="1.0" encoding="UTF-8"?>\n<!-- Synthetic data -->\n{self.opening}\n'.encode())
        for batch in self.rows.combine_chunks().to_batches(_RECORDS_PER_PASS):
            lines = pa.ListArray.from_arrays([0, batch.num_rows], self.records(batch))
            file.write(pc.binary_join(lines, "\n")[0].as_buffer())
            file.write(b"\n")
        file.write(f"{self.closing}\n".encode())


def iso_20022(
    message: str, report: str, header: str, rows: pa.Table, records: Callable[[pa.RecordBatch], Column]
) -> Document:
    opening = f'<Document xmlns="urn:iso:std:iso:20022:tech:xsd:{message}"><{report}>{header}<TradData>'
    return Document(opening, rows, records, f"</TradData></{report}></Document>")
