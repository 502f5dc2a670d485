"""Funds and the sector over time."""

import logging
from dataclasses import replace

import pandas as pd
import pyarrow as pa
import pyarrow.dataset as ds

from liqstress.errors import SetupError
from liqstress.lake.filters import Filters
from liqstress.lake.register import Run, registered_runs
from liqstress.lake.selection import select, select_all_dates
from liqstress.lake.store import Store, as_frame
from liqstress.monitor.changes import headroom_parts, other_settings

MOST_DATES = 12
_POINTS = ["cash_bp", "cash_mmf_bp", "liquid_assets_bp", "nav_bp", "meets_yield_buffer"]


def fund_history(store: Store, filters: Filters) -> pd.DataFrame:
    """Rows of `fund_shortfalls`, with each one's headroom and the fund's breaking points."""
    rows, reverse = (
        as_frame(pa.concat_tables(select_all_dates(store, name, chosen).parts()))
        for name, chosen in (("fund_shortfalls", filters), ("reverse_stress", replace(filters, scenarios=())))
    )
    rows["headroom"] = headroom_parts(rows)["headroom"]
    return rows.merge(reverse[["run_id", "fund_lei", *_POINTS]], "left", ["run_id", "fund_lei"])


def up_to(store: Store, run: Run, name: str, where: ds.Expression | None = None) -> pd.DataFrame:
    """A table's rows in this run, and in those that stand for the last dates before it, with any `caveat`."""
    standing = {each.as_of_date: each for each in registered_runs(store) if each.has_results}
    earlier, found = sorted(date for date in standing if date < run.as_of_date)[1 - MOST_DATES :], []
    for each in (*map(standing.__getitem__, earlier), run):
        try:
            rows = replace(select(store, each, name), where=where).whole()
        except SetupError as error:
            if each is run:
                raise
            logging.getLogger("liqstress").warning("The trend leaves out %s. %s", each.as_of_date, error)
            continue
        then, now = each.manifest, run.manifest
        caveats = {
            "alarm": each.alarms,
            "other settings": other_settings(then, now),
            "other funds": "fund_lei" not in rows.column_names
            and then["settings"]["funds"] != now["settings"]["funds"],
        }
        caveat = ", ".join(name for name, applies in caveats.items() if applies)
        found.append(rows.append_column("caveat", pa.repeat(caveat, len(rows))))
    return as_frame(pa.concat_tables(found))
