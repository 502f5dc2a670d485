"""The terms of many swaps, as the repricer takes them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from liqstress.dates.days import Floats, Ints
from liqstress.dates.schedules import period_length

SWAP_TERMS = pa.schema(
    [
        ("index", pa.string()),
        ("receives_fixed", pa.bool_()),
        ("notional", pa.float64()),
        ("effective_date", pa.date32()),
        ("maturity_date", pa.date32()),
        ("fixed_rate_pct", pa.float64()),
        ("fixed_day_count", pa.string()),
        ("fixed_frequency", pa.string()),
        ("floating_frequency", pa.string()),
    ]
)


class SwapTerms:
    """The columns of a SWAP_TERMS table as NumPy arrays."""

    def __init__(self, table: pa.Table) -> None:
        self._table = table
        self.count: int = table.num_rows
        self.sign: Floats = np.where(table["receives_fixed"].to_numpy(), 1.0, -1.0)
        self.notional: Floats = table["notional"].to_numpy()
        self.rate: Floats = table["fixed_rate_pct"].to_numpy() / 100
        self.effective = self._days("effective_date")
        self.maturity = self._days("maturity_date")
        self.fixed_period = self._period("fixed_frequency")
        self.floating_period = self._period("floating_frequency")

    def _days(self, column: str) -> Ints:
        return self._table[column].cast(pa.int32()).to_numpy().astype(np.int64)

    def _encoded(self, column: str) -> tuple[Ints, list[Any]]:
        encoded = pc.dictionary_encode(self._table[column].combine_chunks(), null_encoding="encode")
        return encoded.indices.to_numpy().astype(np.int64), encoded.dictionary.to_pylist()

    def _period(self, column: str) -> tuple[Ints, Ints]:
        codes, names = self._encoded(column)
        months, days = np.array([period_length(name) for name in names], dtype=np.int64).reshape(-1, 2).T
        return months[codes], days[codes]

    def groups(self, column: str, among: Ints | None = None) -> Iterator[tuple[Any, Ints]]:
        """Each value of a column, with the rows that have it."""
        codes, names = self._encoded(column)
        among = np.arange(self.count) if among is None else among
        codes = codes[among]
        for code, name in enumerate(names):
            if len(rows := among[codes == code]):
                yield name, rows
