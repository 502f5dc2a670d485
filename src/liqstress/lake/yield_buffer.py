"""The regulators' monthly average yield buffer, over the dates that a lake holds."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from liqstress.dates.calendars import calendar
from liqstress.dates.days import month_of, month_start, to_day
from liqstress.errors import InputError
from liqstress.lake.integrity import read_whole
from liqstress.lake.register import Run, all_runs
from liqstress.lake.store import Store
from liqstress.stress.reverse import YIELD_BUFFER_BP, measures_buffer
from liqstress.stress.sweep import LARGEST_SHOCK_BP

_READ = "as_of_date fund_lei fund_name nav nav_bp is_feeder meets_yield_buffer data_warnings buffer_in_doubt".split()


def monthly_yield_buffer(store: Store) -> pd.DataFrame:
    """A fund's date counts once, by the latest run that measured it. One that never breaks counts as 1,000bp."""
    runs = [
        run for run in all_runs(store) if run.has_results and run.manifest["settings"]["reverse"]["direction"] == "up"
    ]
    if not runs:
        raise InputError(f"The lake at {store.location} has no run with a reverse stress test of rising rates.")
    days = measured_by(store, runs).sort_values("measured", kind="stable")
    days = days.drop_duplicates(["fund_lei", "as_of_date"], keep="last")
    known = days["measured"]
    days = days.assign(
        month=month_of(days["as_of_date"].map(to_day).to_numpy()),
        buffer=days["nav_bp"].fillna(LARGEST_SHOCK_BP).where(known),
        unbroken=known & days["nav_bp"].isna(),
        warned=days["data_warnings"].notna(),
        doubted=known & days["meets_yield_buffer"].isna(),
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
            doubted=("doubted", "any"),
        )
    )
    month, below = months["month"].to_numpy(), months["average_bp"] < YIELD_BUFFER_BP
    is_known = below | (months["average_bp"].notna() & ~months.pop("doubted"))
    return months.assign(
        month=np.datetime_as_string(month.astype("M8[M]")).astype(object),
        business_days=calendar("london").count(month_start(month), month_start(month + 1)),
        meets_yield_buffer=(~below).astype("boolean").where(is_known),
    )


def measured_by(store: Store, runs: Sequence[Run]) -> pd.DataFrame:
    """The runs' reverse stress tests in their order, and whether each `measured` a fund's buffer."""
    funds = read_whole(store, runs, "clean/funds", ["fund_lei", "base_currency"]).to_pandas()
    rows = read_whole(store, runs, "results/reverse_stress", _READ).to_pandas()
    own = pd.DataFrame(
        (run.run_id, run.ingest_id, given["reverse"]["direction"], tuple(given["shocked_currencies"]))
        for run, given in ((run, run.manifest["settings"]) for run in runs)
    ).set_axis(["run_id", "ingest_id", "direction", "shocked"], axis=1)
    rows = own.merge(rows, on="run_id").merge(
        funds.rename(columns={"run_id": "ingest_id"}), on=["ingest_id", "fund_lei"]
    )
    # An older run gave verdicts that this one would not.
    measured = rows["meets_yield_buffer"].notna() | rows["buffer_in_doubt"].eq(True)
    for _, alike in rows.groupby(["direction", "shocked"]):
        direction, shocked = alike[["direction", "shocked"]].iloc[0]
        measured[alike.index] &= measures_buffer(alike, direction, shocked)
    return rows.assign(measured=measured)
