"""What the readers of zero curves and of par quotes share."""

import datetime as dt
from collections.abc import Collection, Mapping

import numpy as np
import pyarrow as pa

from liqstress.dates.days import Flags, Floats, to_day
from liqstress.errors import InputError
from liqstress.ingest.review.ledger import Delivery
from liqstress.ingest.review.records import Texts
from liqstress.lake.schemas import MARKET
from liqstress.market.curves import Curve

HIGHEST_RATE_PCT = 100


def series_name(text: str) -> str:
    return "_".join(text.upper().replace("-", " ").split())


def refuse(records: Delivery, which: Flags, problem: str, remedy: str = "Correct or remove it, and run again.") -> None:
    """A wrong curve point would move every fund's result, so it stops the run."""
    if len(rows := np.flatnonzero(which)[:2]):
        places = " and ".join(f"{records.files[row]} row {records.raw['row'][row]}" for row in rows)
        raise InputError(f"{places}: {problem}. {remedy}", "conflicting_market_data")


def keep_days(records: Delivery, dates: Collection[dt.date]) -> tuple[Texts, Floats]:
    """Leaves out other days' points, and gives the curve and day of every record."""
    day = records.day("date")
    refuse(records, records.present("fault"), "the row does not fit the header")
    refuse(records, np.isnan(day), "the date is empty or cannot be read")
    records.leave_out(~np.isin(day, [to_day(date) for date in dates]), "other_day")
    return records.coded("curve", series_name), day


def curve_rows(curves: Mapping[str, Curve], date: dt.date, origin: str) -> pa.Table:
    rows = [
        {"kind": "curve", "name": name, "date": date, "tenor_years": tenor, "value": 100 * rate, "file": origin}
        for name, curve in curves.items()
        for tenor, rate in zip(curve.tenors, curve.rates, strict=True)
    ]
    return pa.Table.from_pylist(rows, MARKET)
