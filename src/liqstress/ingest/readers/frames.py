"""Tables that a caller holds in memory."""

from contextlib import suppress
from datetime import datetime
from numbers import Real
from typing import Any
from uuid import UUID

import numpy as np
import pandas as pd
import pyarrow as pa

from liqstress.ingest.readers.flat.batches import raw_batch
from liqstress.ingest.readers.flat.columnar import as_text
from liqstress.ingest.readers.sources import InputSettings, Source, typed_columns
from liqstress.ingest.readers.tables import MemoryTable


def frame_source(frame: pd.DataFrame, dataset: str, settings: InputSettings) -> Source:
    """Its rows are numbered from 1, and a named index counts as columns."""
    name = str(settings.table)
    levels = [level for level in frame.index.names if level and level not in frame.columns]
    frame = frame.reset_index(levels) if levels else frame
    columns = [_typed(column) for _, column in frame.items()]
    headers = list(map(str, frame.columns))
    numeric = [
        at for at, each in enumerate(columns) if pa.types.is_floating(each.type) or pa.types.is_decimal(each.type)
    ]

    def text(at: int) -> pa.Array:
        return as_text(columns[at], headers[at], name)

    positions, fixed, headings, doubts = typed_columns(
        name, headers, numeric, lambda at, *_: [text(at)], dataset, settings
    )
    rows = raw_batch(headings.layout, positions, {at: text(at) for at in positions.values()}, np.arange(len(frame)) + 1)
    return Source(dataset, MemoryTable(name, headings.layout, rows, fixed, headings=headings), settings, doubts=doubts)


def _typed(column: pd.Series) -> Any:
    """Cells of several types, and loose times, become text, as in a file.

    Arrow would take a number among dates for days since 1970, and put every time in the first one's zone.
    """
    column = column.astype(object) if isinstance(column.dtype, pd.CategoricalDtype | pd.PeriodDtype) else column
    kinds = set(map(type, column.dropna())) if column.dtype == object else set()
    are_numbers = all(issubclass(kind, Real) and kind is not bool for kind in kinds)
    if are_numbers or (len(kinds) == 1 and not issubclass(kinds.pop(), datetime | pd.Period | UUID)):
        with suppress(pa.ArrowException, OverflowError, TypeError):
            array = pa.array(column.astype("float32") if column.dtype == "float16" else column, from_pandas=True)
            array = array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array
            return array.dictionary_decode() if pa.types.is_dictionary(array.type) else array
    texts = column.astype(object).map(
        lambda cell: cell.decode(errors="backslashreplace") if isinstance(cell, bytes | bytearray) else str(cell)
    )
    return pa.array(texts.where(column.notna()), pa.string(), from_pandas=True)
