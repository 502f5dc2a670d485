"""The regulators' monthly average yield buffer, over the dates that a lake holds."""

from functools import partial

import numpy as np
import pandas as pd

from liqstress.dates.calendars import calendar
from liqstress.dates.days import month_of, month_start, to_day
from liqstress.errors import InputError
from liqstress.lake.integrity import require_whole
from liqstress.lake.register import Run, all_runs
from liqstress.lake.selection import select
from liqstress.lake.store import Store
from liqstress.stress.reverse import YIELD_BUFFER_BP, measures_buffer
from liqstress.stress.sweep import LARGEST_SHOCK_BP


def monthly_yield_buffer(store: Store) -> pd.DataFrame:
    """A fund's date counts once, by the latest run that measured it. One that never breaks counts as 1,000bp."""
    runs = [
        run for run in all_runs(store) if run.has_results and run.manifest["settings"]["reverse"]["direction"] == "up"
    ]
    if not runs:
        raise InputError(f"The lake at {store.location} has no run with a reverse stress test of rising rates.")
    days = pd.concat(map(partial(measured_by, store), runs), ignore_index=True).sort_values("measured", kind="stable")
    days = days.drop_duplicates(["fund_lei", "as_of_date"], keep="last")
    known = days["measured"]
    days = days.assign(
        month=month_of(days["as_of_date"].map(to_day).to_numpy()),
        buffer=days["nav_bp"].fillna(LARGEST_SHOCK_BP).where(known),
        unbroken=known & days["nav_bp"].isna(),
        warned=days["data_warnings"].notna(),
    )
    months = (
        days.sort_values("as_of_date")
        .groupby(["fund_lei", "month"], as_index=False)
        .agg(
            fund_name=("fund_name", "last"),
            average_bp=("buffer", "mean"),
            lowest_bp=("buffer", "min"),
            dates_averaged=("buffer", "count"),
            dates_beyond_1000bp=("unbroken", "sum"),
            dates_with_warnings=("warned", "sum"),
        )
    )
    month = months["month"].to_numpy()
    return months.assign(
        month=np.datetime_as_string(month.astype("M8[M]")).astype(object),
        business_days=calendar("london").count(month_start(month), month_start(month + 1)),
        meets_yield_buffer=(months["average_bp"] >= YIELD_BUFFER_BP)
        .astype("boolean")
        .where(months["average_bp"].notna()),
    )


def measured_by(store: Store, run: Run) -> pd.DataFrame:
    """The run's reverse stress test, and whether it `measured` each fund's buffer."""
    require_whole(store, run, ["clean/funds"])
    currencies = store.read("clean/funds", run.ingest_id, columns=["fund_lei", "base_currency"]).to_pandas()
    rows = select(store, run, "reverse_stress").whole().to_pandas().merge(currencies, on="fund_lei")
    settings = run.manifest["settings"]  # An older run gave verdicts that this one would not.
    measured = measures_buffer(rows, settings["reverse"]["direction"], settings["shocked_currencies"])
    return rows.assign(measured=measured & rows["meets_yield_buffer"].notna())
