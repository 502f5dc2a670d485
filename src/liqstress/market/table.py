"""Builds a Market from the rows that the lake keeps."""

import datetime as dt
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pyarrow as pa

from liqstress.dates.days import to_day
from liqstress.market.curves import Curve
from liqstress.market.snapshot import Fixings, Market


def curves_from(table: pa.Table) -> dict[str, Curve]:
    rows = table.to_pandas().sort_values("tenor_years")
    return {
        name: Curve(points["tenor_years"].to_numpy(), points["value"].to_numpy() / 100)
        for name, points in rows[rows["kind"] == "curve"].groupby("name")
    }


def market_from(table: pa.Table, date: dt.date, tell: Callable[[str, str], None] = lambda code, text: None) -> Market:
    """`tell` hears of each curve that had to be derived."""
    rows = table.to_pandas(date_as_object=False).sort_values("date")
    curves, fixings, per_eur = curves_from(table), {}, {}
    for (kind, name), series in rows.groupby(["kind", "name"]):
        values = series["value"].to_numpy()
        if kind == "fixing":
            fixings[name] = Fixings(series["date"].to_numpy().astype("M8[D]").astype(np.int64), values)
        elif kind == "release":  # It sorts after "fixing".
            fixings[name] = replace(fixings[name], release_day=to_day(series["date"].min()))
        elif kind == "exchange_rate":
            per_eur[name] = float(values[-1])
    if "UK_RPI" not in curves and (breakeven := _breakeven(curves.get("GBP_NOMINAL"), curves.get("GBP_REAL"))):
        curves["UK_RPI"] = breakeven
        tell("derived_curve", "There is no UK_RPI curve, so GBP_NOMINAL less GBP_REAL stands in for it.")
    return Market(to_day(date), curves, fixings, per_eur)


def _breakeven(nominal: Curve | None, real: Curve | None) -> Curve | None:
    if nominal is None or real is None:
        return None
    _, in_nominal, in_real = np.intersect1d(nominal.tenors.round(6), real.tenors.round(6), return_indices=True)
    return Curve(real.tenors[in_real], nominal.rates[in_nominal] - real.rates[in_real]) if len(in_real) else None
