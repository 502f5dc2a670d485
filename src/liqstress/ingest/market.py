"""From curve, fixing and exchange rate records to the market of the valuation date."""

import datetime as dt
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from liqstress.dates.days import FIRST_DAY, LAST_DAY, Floats, month_of, month_start, to_date, to_day
from liqstress.errors import InputError
from liqstress.ingest import codes
from liqstress.ingest.layouts import CURVES, EXCHANGE_RATES, FIXINGS
from liqstress.ingest.ledger import Delivery, Ledger, all_but_last, conflicting
from liqstress.ingest.records import Texts, among, make_table, mapped
from liqstress.ingest.sources import Source
from liqstress.lake.schemas import MARKET
from liqstress.market.curves import COMPOUNDINGS, continuous_rates

_PRICE_INDICES = ("UK_RPI", "UK_CPI", "EUR_HICPXT", "US_CPI")
_STALE_EXCHANGE_RATE_DAYS = 7
_HIGHEST_RATE_PCT = 100
_LONGEST_TENOR_YEARS = 150


def read_market(sources: Sequence[Source], date: dt.date, curve_date: dt.date | None, ledger: Ledger) -> pa.Table:
    """Curves are stored as continuous zero rates, in percent."""
    if curve_date and curve_date > date:
        raise InputError(f"curve_date {curve_date} is after the valuation date {date}. A run cannot see the future.")
    if curve_date and curve_date != date:
        ledger.warn("market", "earlier_curves", f"The curves are those of {curve_date}, as curve_date asks.")
    curves = read_curves(sources, curve_date or date, ledger, vital=["SONIA"])
    return pa.concat_tables(
        [curves, _fixings(sources, to_day(date), ledger), _exchange_rates(sources, to_day(date), ledger)]
    )


def series_name(text: str) -> str:
    return "_".join(text.upper().replace("-", " ").split())


def _rows(records: Delivery, kind: str, name: Texts, day: Floats, value: Floats, tenor: Any = np.nan) -> pa.Table:
    columns = {"kind": kind, "name": name, "date": day, "tenor_years": tenor, "value": value, "file": records.files}
    used = {
        key: np.broadcast_to(np.asarray(v, object if key == "kind" else None), records.count)[records.used]
        for key, v in columns.items()
    }
    return make_table(used, MARKET)


def _refuse(records: Delivery, which: np.ndarray, problem: str) -> None:
    """A wrong curve point would move every fund's result, so it stops the run."""
    if len(rows := np.flatnonzero(which)[:2]):
        places = " and ".join(f"{records.files[row]} row {records.raw['row'][row]}" for row in rows)
        raise InputError(f"{places}: {problem}. Correct or remove it, and run again.")


def read_curves(sources: Sequence[Source], date: dt.date, ledger: Ledger, vital: Collection[str] = ()) -> pa.Table:
    records = ledger.read(sources, CURVES)
    name, day = records.coded("curve", series_name), records.day("date")
    _refuse(records, records.present("fault"), "the row does not fit the header")
    _refuse(records, np.isnan(day), "the date is empty or cannot be read")
    records.leave_out(day != to_day(date), "other_day")
    tenor, rate = records.number("tenor_years"), records.number("rate_pct")
    in_years = (tenor >= 0) & (tenor <= _LONGEST_TENOR_YEARS)
    _refuse(records, records.used & (pd.isna(name) | ~in_years), "a curve point needs a curve and a tenor in years")
    wild = records.unreadable("rate_pct") | (np.abs(rate) > _HIGHEST_RATE_PCT)
    _refuse(records, records.used & wild, "rate_pct is not a rate in percent")
    records.leave_out(tenor == 0, "zero_tenor")
    records.require("rate_pct")
    compounding = records.coded("compounding", str.lower)
    zero_rate = 100 * continuous_rates(tenor, rate / 100, compounding)
    _refuse(records, records.used & np.isnan(zero_rate), f"compounding must be one of {', '.join(COMPOUNDINGS)}")
    keys = [name, np.round(tenor, 6)]
    _refuse(
        records, conflicting(records.used, keys, [np.round(zero_rate, 6)]), "two different rates for one curve point"
    )
    records.supersede(all_but_last(records.used, keys))
    ledger.enter("market", records, name)
    _check_curve_dates(name, day, set(name[records.used]), date, ledger, vital)
    return _rows(records, "curve", name, day, zero_rate, tenor)


def _check_curve_dates(
    name: Texts, day: Floats, found: set[str], date: dt.date, ledger: Ledger, vital: Collection[str]
) -> None:
    """A `vital` curve that the files have only for other days stops the run."""

    def nearest(days: Floats) -> str:
        before, after = days[days < to_day(date)], days[days > to_day(date)]
        dates = [to_date(pick(side)) for pick, side in ((np.max, before), (np.min, after)) if len(side)]
        return " and ".join(map(str, dates)) or "none"

    remedy = (
        "Add that day's curves or choose another date." + bool(vital) * " Setting curve_date uses an earlier day's."
    )
    if not len(day):
        raise InputError("The market files hold no curves. Add curves.csv, or the Bank of England's workbooks.")
    if not found:
        raise InputError(f"There is no curve for {date}. The nearest dates with one: {nearest(day)}. {remedy}")
    for curve in sorted(set(name) - found - {None}):
        message = f"There is no {curve} curve for {date}. The nearest dates with one: {nearest(day[name == curve])}."
        if curve in vital:
            raise InputError(f"{message} {remedy}")
        ledger.warn("market", "no_curve_on_date", message)


def _fixings(sources: Sequence[Source], today: int, ledger: Ledger) -> pa.Table:
    records = ledger.read(sources, FIXINGS)
    name, day, value = records.coded("index", series_name), records.day("date"), records.number("value")
    records.leave_out((day < FIRST_DAY) | (day > today), "other_day")
    records.require("index", "date", "value")
    monthly = records.used & among(name, *_PRICE_INDICES)
    day[monthly] = month_start(month_of(np.minimum(day[monthly], LAST_DAY).astype(int)))
    wild = np.where(monthly, value <= 0, np.abs(value) > _HIGHEST_RATE_PCT)
    records.reject(wild, "implausible_value", ("fixing ", value))
    _refuse(records, conflicting(records.used, [name, day], [value]), "two different fixings for one day")
    records.supersede(all_but_last(records.used, [name, day]))
    ledger.enter("market", records, mapped(lambda *parts: " ".join(map(str, parts)), name, records.raw["date"]))
    return _rows(records, "fixing", name, day, value)


def _exchange_rates(sources: Sequence[Source], today: int, ledger: Ledger) -> pa.Table:
    records = ledger.read(sources, EXCHANGE_RATES)
    name, day, value = records.coded("currency", codes.identifier), records.day("date"), records.number("per_eur")
    records.leave_out(day > today, "other_day")
    records.require("currency", "date", "per_eur")
    records.reject(value <= 0, "implausible_value", ("exchange rate ", value))
    latest = pd.Series(np.where(records.used, day, np.nan)).groupby(name).transform("max").to_numpy()
    _refuse(records, conflicting(records.used & (day == latest), [name], [value]), "two different rates for one day")
    records.supersede(all_but_last(records.used, [name], [day]))
    ledger.enter("market", records, name)
    return _rows(records, "exchange_rate", name, day, value)


def warn_of_old_exchange_rates(market: pa.Table, currencies: set[str], date: dt.date, ledger: Ledger) -> None:
    for row in market.filter(pa.compute.field("kind") == "exchange_rate").to_pylist():
        if row["name"] in currencies and (date - row["date"]).days > _STALE_EXCHANGE_RATE_DAYS:
            ledger.warn("market", "old_exchange_rate", f"The latest {row['name']} exchange rate is of {row['date']}.")
