"""Recomputes a recorded run from the lake's clean tables, with its own settings and scenarios."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from liqstress.api.book import TABLES, load_book
from liqstress.errors import InputError
from liqstress.lake.register import Run
from liqstress.lake.selection import ORDER, select
from liqstress.lake.store import Store, as_frame

# Sums in another order differ in their last digits, and breaking points are rounded.
_RELATIVE, _ABSOLUTE = 1e-9, 0.011
_RATIOS = ("share", "priced_share", "share_of_issue", "amplification")


def recomputed_differences(store: Store, run: Run) -> Iterator[tuple[str, int, int]]:
    """For each stress table: its name, its rows, and how many of them differ. Other tables are only counted."""
    if not run.has_results:
        raise InputError(f"{run.run_id} is an ingest, which has no results to verify.")
    book, written = load_book(store, run, None), run.manifest["tables"]
    if (settings := run.manifest["settings"])["second_round"]:  # An older run's took the first round's bond model.
        book = book.with_settings(second_round={"bond_model": settings["bond_model"]} | settings["second_round"])
    tables = {name: lambda name=name: book.stress(table=name) for name in TABLES}
    if settings["inputs"]["aifmd"]:  # Or there are no breaking points.
        tables |= {"reverse_stress": book.reverse, "sector_reverse_stress": book.sector_reverse}
    for name, compute in tables.items():
        if f"results/{name}" in written:
            stored = as_frame(select(store, run, name).whole())
            # A column that a later version added is empty for this run, and no difference.
            files = store.dataset(f"results/{name}", run.run_id).get_fragments()
            stored = stored[[n for n in next((file.physical_schema.names for file in files), []) if n != "run_id"]]
            yield name, written[f"results/{name}"]["rows"], _rows_differing(stored, compute())
    for table, recorded in written.items():
        if lost := abs(store.dataset(table, run.run_id).count_rows() - recorded["rows"]):
            yield table, recorded["rows"], lost


def _rows_differing(stored: pd.DataFrame, computed: pd.DataFrame) -> int:
    if len(stored) != len(computed):
        return max(len(stored), len(computed))
    if "buffer_in_doubt" in computed and "buffer_in_doubt" not in stored:  # An older run went by the figure alone.
        computed = computed.assign(meets_yield_buffer=computed["meets_yield_buffer"] | computed["buffer_in_doubt"])
    keys = [name for name in ORDER if name in stored]
    stored, computed = (rows.sort_values(keys, kind="stable", ignore_index=True) for rows in (stored, computed))
    differs = np.zeros(len(stored), bool)
    for name, old in stored.items():
        new = computed[name]
        if old.dtype.kind == "f":
            differs |= ~np.isclose(
                old, new.astype(float), _RELATIVE, _RELATIVE if name in _RATIOS else _ABSOLUTE, equal_nan=True
            )
        else:
            differs |= (old.isna() != new.isna()) | (old.notna() & (old.astype(str) != new.astype(str)))
    return int(differs.sum())
