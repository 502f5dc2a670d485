"""The terms of many swaps, as the repricer takes them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from liqstress.dates.days import Flags, Floats, Ints
from liqstress.dates.schedules import MERGED_STUB_DAYS, period_length

FRA, YEAR_ON_YEAR = "fra", "year_on_year"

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
        # The rest are null on a plain swap.
        ("product", pa.string()),
        ("floating_day_count", pa.string()),
        ("spread_pct", pa.float64()),
        # A basis swap's "fixed" leg pays this index, and the fixed rate is the spread over it.
        ("basis_index", pa.string()),
        # As in 2030-06-15:8000000;2035-06-15:5000000, by rising date.
        ("notional_schedule", pa.string()),
    ]
)
_DAYS_PER_SWAP = 2**20


class SwapTerms:
    """The columns of a SWAP_TERMS table as NumPy arrays."""

    def __init__(self, table: pa.Table) -> None:
        self._table = table
        self._codes: dict[str, tuple[Ints, list[Any]]] = {}
        self.count: int = table.num_rows
        self.sign: Floats = np.where(table["receives_fixed"].to_numpy(), 1.0, -1.0)
        self.notional: Floats = table["notional"].to_numpy()
        self.rate: Floats = table["fixed_rate_pct"].to_numpy() / 100
        self.spread: Floats = table["spread_pct"].fill_null(0).to_numpy() / 100
        self.has_schedule: Flags = table["notional_schedule"].is_valid().to_numpy()
        self.effective = self._days("effective_date")
        self.maturity = self._days("maturity_date")
        self.fixed_period = self._period("fixed_frequency")
        self.floating_period = self._period("floating_frequency")

    def _days(self, column: str) -> Ints:
        return self._table[column].cast(pa.int32()).to_numpy().astype(np.int64)

    def _encoded(self, column: str) -> tuple[Ints, list[Any]]:
        if column not in self._codes:
            encoded = pc.dictionary_encode(self._table[column].combine_chunks(), null_encoding="encode")
            self._codes[column] = encoded.indices.to_numpy().astype(np.int64), encoded.dictionary.to_pylist()
        return self._codes[column]

    def _period(self, column: str) -> tuple[Ints, Ints]:
        codes, names = self._encoded(column)
        months, days = np.array([period_length(name or "1T") for name in names], dtype=np.int64).reshape(-1, 2).T
        return months[codes], days[codes]

    def groups(self, column: str, among: Ints | None = None) -> Iterator[tuple[Any, Ints]]:
        """Each value of a column, with the rows that have it."""
        among = np.arange(self.count) if among is None else among
        codes, names = (None, [None]) if self._table[column].null_count == self.count else self._encoded(column)
        own_codes = None if codes is None else codes[among]
        for code, name in enumerate(names):
            if len(rows := among if own_codes is None else among[own_codes == code]):
                yield name, rows

    def uncollateralised(self) -> Flags:
        if "collateral_category" not in self._table.column_names:
            return np.zeros(self.count, bool)
        return pc.equal(self._table["collateral_category"], "UNCL").fill_null(False).to_numpy()

    def share_outstanding(self, swaps: Ints, start: Ints) -> Floats:
        """The notional of periods that begin on `start`, over the swap's stated one."""
        steps = pc.split_pattern(self._table["notional_schedule"].combine_chunks(), ";")
        owner, parts = pc.list_parent_indices(steps).to_numpy(), pc.split_pattern(steps.flatten(), ":")
        day = pc.list_element(parts, 0).cast(pa.date32()).cast(pa.int32()).to_numpy()
        amount = pc.list_element(parts, 1).cast(pa.float64()).to_numpy()
        # A step is dated unadjusted, and its period may have rolled back.
        step = (
            np.searchsorted(
                owner * _DAYS_PER_SWAP + day, swaps * _DAYS_PER_SWAP + start + MERGED_STUB_DAYS // 2, "right"
            )
            - 1
        )
        return np.where((step >= 0) & (owner[step] == swaps), amount[step] / self.notional[swaps], 1.0)
