"""Arrow columns for synthetic reports."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from liqstress.dates.days import Ints
from liqstress.sample.market import TODAY


def pick(options: Sequence[str], choices: Any) -> pa.Array:
    return pa.array(options).take(np.asarray(choices, np.int64))


def timestamps(days: Any, hour: Any) -> pa.Array:
    return pa.array(days * 86400 + hour * 3600, pa.timestamp("s", "UTC"))


def iso_timestamps(column: Any) -> Any:
    text = pc.replace_substring(column.cast(pa.timestamp("s")).cast(pa.string()), " ", "T")
    return pc.binary_join_element_wise(text, "Z", "")


def reported_today(count: int) -> pa.Array:
    return timestamps(np.full(count, TODAY), 18)


def trade_ids(issuer: pa.Array, letter: str, numbers: Ints) -> pa.Array:
    """Unique trade identifiers: the issuer's LEI, then letters and digits."""
    return pc.binary_join_element_wise(issuer, pc.utf8_lpad(pa.array(numbers).cast(pa.string()), 8, "0"), letter)


def changed(table: pa.Table, where: Any = True, /, **values: Any) -> pa.Table:
    """The table with new values, single or one a row, in the chosen rows of the named columns."""
    mask = pa.array(np.broadcast_to(where, table.num_rows))
    for name, value in values.items():
        column = table[name]
        new = pa.scalar(value, column.type) if value is None or isinstance(value, str) else value
        table = table.set_column(table.column_names.index(name), name, pc.if_else(mask, new, column))
    return table
