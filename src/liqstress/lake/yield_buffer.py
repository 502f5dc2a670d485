"""The regulators' monthly average yield buffer, over the dates that a lake holds."""

import numpy as np
import pandas as pd

from liqstress.dates.calendars import calendar
from liqstress.dates.days import month_of, month_start, to_day
from liqstress.errors import InputError
from liqstress.lake.register import standing_runs
from liqstress.lake.selection import select
from liqstress.lake.store import Store
from liqstress.stress.reverse import YIELD_BUFFER_BP
from liqstress.stress.sweep import LARGEST_SHOCK_BP


def monthly_yield_buffer(store: Store) -> pd.DataFrame:
    """Each date counts once, by its latest run. A fund that never breaks counts as 1,000bp, so the mean is a floor."""
    runs = [run for run in standing_runs(store).values() if _measures_buffer(run.manifest["settings"])]
    if not runs:
        raise InputError(
            f"The lake at {store.location} has no run with a reverse stress test of rising sterling rates."
        )
    days = pd.concat(select(store, run, "reverse_stress").whole().to_pandas() for run in runs)
    known = days["nav"].notna()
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


def _measures_buffer(settings: dict) -> bool:
    return settings["reverse"]["direction"] == "up" and "GBP" in settings["shocked_currencies"]
