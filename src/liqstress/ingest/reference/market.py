"""From curve, fixing and exchange rate records to the market of the valuation date."""

import datetime as dt
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from liqstress.dates.days import FIRST_DAY, LAST_DAY, Flags, Floats, month_of, month_start, to_date, to_day
from liqstress.errors import InputError
from liqstress.ingest.readers.layouts import CURVES, EXCHANGE_RATES, FIXINGS, PAR_QUOTES
from liqstress.ingest.readers.sources import Source
from liqstress.ingest.reference.curve_points import HIGHEST_RATE_PCT, curve_rows, keep_days, refuse, series_name
from liqstress.ingest.reference.par_quotes import bootstrapped
from liqstress.ingest.review import codes
from liqstress.ingest.review.ledger import Delivery, Ledger, all_but_last, conflicting
from liqstress.ingest.review.records import Texts, among, make_table, mapped
from liqstress.lake.schemas import MARKET
from liqstress.market.basis_model import BasisModel, modelled_euribor
from liqstress.market.curves import COMPOUNDINGS, continuous_rates
from liqstress.market.indices import Index, built_in_indices
from liqstress.market.legacy import LINKED_FROM, TWINS, missing_twin
from liqstress.market.snapshot import Market
from liqstress.market.table import curves_from

_PRICE_INDICES = ("UK_RPI", "UK_CPI", "EUR_HICPXT", "US_CPI")
_STALE_EXCHANGE_RATE_DAYS = 7
_LONGEST_TENOR_YEARS = 150


def read_market(
    sources: Sequence[Source],
    date: dt.date,
    curve_date: dt.date | None,
    ledger: Ledger,
    indices: Mapping[str, Index] | None = None,
    basis_model: BasisModel | None = None,
) -> pa.Table:
    """Curves are stored as continuous zero rates, in percent."""
    if curve_date and curve_date > date:
        raise InputError(f"curve_date {curve_date} is after the valuation date {date}. A run cannot see the future.")
    if curve_date and curve_date != date:
        ledger.warn("market", "earlier_curves", f"The curves are those of {curve_date}, as curve_date asks.")
    datasets = {source.dataset for source in sources}
    # Holdings bring their own prices.
    is_needed = "holdings" not in datasets or bool(datasets & {"emir", "sftr"})
    curves = read_curves(sources, curve_date or date, ledger, ["SONIA"] * is_needed, indices, is_needed)
    modelled = _modelled(curves, curve_date or date, indices or built_in_indices(), basis_model or BasisModel(), ledger)
    return pa.concat_tables(
        [curves, modelled, _fixings(sources, to_day(date), ledger), _exchange_rates(sources, to_day(date), ledger)]
    )


def _modelled(
    rows: pa.Table, date: dt.date, indices: Mapping[str, Index], model: BasisModel, ledger: Ledger
) -> pa.Table:
    given = curves_from(rows)
    quoted = ", ".join(name for name in given if name.startswith("EURIBOR_"))
    if filled := modelled_euribor(given, indices, model):
        detail = f"There is no curve for {', '.join(filled)}, so the basis over ESTR is modelled from {quoted}."
        ledger.warn("market", "modelled_curve", detail)
    return curve_rows(filled, date, f"modelled from {quoted}")


def _rows(records: Delivery, kind: str, name: Texts, day: Floats, value: Floats, tenor: Any = np.nan) -> pa.Table:
    columns = {"kind": kind, "name": name, "date": day, "tenor_years": tenor, "value": value, "file": records.files}
    used = {
        key: np.broadcast_to(np.asarray(v, object if key == "kind" else None), records.count)[records.used]
        for key, v in columns.items()
    }
    return make_table(used, MARKET)


def read_curves(
    sources: Sequence[Source],
    date: dt.date,
    ledger: Ledger,
    vital: Collection[str] = (),
    indices: Mapping[str, Index] | None = None,
    is_needed: bool = True,
) -> pa.Table:
    """Zero curves as given, those that par quotes imply, and EONIA or ESTR from the other."""
    points, quotes = ledger.read(sources, CURVES), ledger.read(sources, PAR_QUOTES)
    (name, day), (quoted, quote_day) = keep_days(points, [date]), keep_days(quotes, [date])
    rows = zero_rates(points, name, day)
    market = Market(to_day(date), curves_from(rows), indices=indices or built_in_indices())
    rows = pa.concat_tables([rows, *bootstrapped(quotes, quoted, date, market)])
    for derived, curve in missing_twin(curves_from(rows)).items():
        twin, spread_pct = TWINS[derived]
        rows = pa.concat_tables([rows, curve_rows({derived: curve}, date, f"derived from {twin}")])
        detail = f"There is no {derived} curve, so {twin} {100 * spread_pct:+g}bp stands in for it."
        if derived == "ESTR":
            ledger.warn("market", "derived_curve", detail)
        else:  # Few books need EONIA, so this goes on record without being logged.
            for records, names in ((points, name), (quotes, quoted)):
                records.warn(_first(records.used & (names == twin)), "derived_curve", detail)
    ledger.enter("market", points, name)
    ledger.enter("market", quotes, quoted)
    found = set(rows["name"].to_pylist())
    if found or is_needed:
        _check_curve_dates(np.append(name, quoted), np.append(day, quote_day), found, date, ledger, vital)
    else:
        ledger.warn("market", "no_curve_on_date", f"There is no curve for {date}, so only quoted bonds are priced.")
    return rows


def _first(which: Flags) -> Flags:
    return which & (np.cumsum(which) == 1)


def zero_rates(records: Delivery, name: Texts, day: Floats) -> pa.Table:
    tenor, rate = records.number("tenor_years"), records.number("rate_pct")
    in_years = (tenor >= 0) & (tenor <= _LONGEST_TENOR_YEARS)
    refuse(records, records.used & (pd.isna(name) | ~in_years), "a curve point needs a curve and a tenor in years")
    wild = records.unreadable("rate_pct") | (np.abs(rate) > HIGHEST_RATE_PCT)
    refuse(records, records.used & wild, "rate_pct is not a rate in percent")
    records.leave_out(tenor == 0, "zero_tenor")
    records.require("rate_pct")
    compounding = records.coded("compounding", str.lower)
    zero_rate = 100 * continuous_rates(tenor, rate / 100, compounding)
    refuse(records, records.used & np.isnan(zero_rate), f"compounding must be one of {', '.join(COMPOUNDINGS)}")
    keys = [name, day, np.round(tenor, 6)]
    refuse(
        records, conflicting(records.used, keys, [np.round(zero_rate, 6)]), "two different rates for one curve point"
    )
    records.supersede(all_but_last(records.used, keys))
    return _rows(records, "curve", name, day, zero_rate, tenor)


def _check_curve_dates(
    name: Texts, day: Floats, found: set[str], date: dt.date, ledger: Ledger, vital: Collection[str]
) -> None:
    """A `vital` curve that the files have only for other days stops the run."""

    def nearest(days: Floats) -> str:
        before, after = days[days < to_day(date)], days[days > to_day(date)]
        dates = [to_date(pick(side)) for pick, side in ((np.max, before), (np.min, after)) if len(side)]
        return " and ".join(map(str, dates)) or "none"

    remedy = "Add that day's curves or choose another date."
    remedy += " Or set curve_date, to a date or to business-day." if vital else ""
    if not len(day):
        raise InputError(
            "The market files hold no curves. Add curves.csv, or the Bank of England's workbooks.", "no_curves"
        )
    if not found:
        raise InputError(
            f"There is no curve for {date}. The nearest dates with one: {nearest(day)}. {remedy}", "no_curves"
        )
    for curve in sorted(set(name) - found - {None}):
        message = f"There is no {curve} curve for {date}. The nearest dates with one: {nearest(day[name == curve])}."
        if curve in vital:
            raise InputError(f"{message} {remedy}", "no_curves")
        ledger.warn("market", "no_curve_on_date", message)


def _fixings(sources: Sequence[Source], today: int, ledger: Ledger) -> pa.Table:
    records = ledger.read(sources, FIXINGS)
    name, day, value = records.coded("index", series_name), records.day("date"), records.number("value")
    records.leave_out((day < FIRST_DAY) | (day > today), "other_day")
    records.require("index", "date", "value")
    monthly = records.used & among(name, *_PRICE_INDICES)
    day[monthly] = month_start(month_of(np.minimum(day[monthly], LAST_DAY).astype(int)))
    wild = np.where(monthly, value <= 0, np.abs(value) > HIGHEST_RATE_PCT)
    records.reject(wild, "implausible_value", ("fixing ", value))
    refuse(records, conflicting(records.used, [name, day], [value]), "two different fixings for one day")
    released = records.day("release_date")
    is_dated = records.used & monthly & (day == month_start(month_of(today) - 1)) & (released > day)
    releases = [
        {"kind": "release", "name": name[at], "date": to_date(released[at]), "file": records.files[at]}
        for at in np.flatnonzero(is_dated)
    ]
    records.supersede(all_but_last(records.used, [name, day]))
    derived = [_twin_fixings(records, index, name, day, value) for index in TWINS]
    ledger.enter("market", records, mapped(lambda *parts: " ".join(map(str, parts)), name, records.raw["date"]))
    return pa.concat_tables(
        [_rows(records, "fixing", name, day, value), *derived, pa.Table.from_pylist(releases, MARKET)]
    )


def _twin_fixings(records: Delivery, index: str, name: Texts, day: Floats, value: Floats) -> pa.Table:
    """The fixings of EONIA or ESTR on the days that only the other has one."""
    twin, spread_pct = TWINS[index]
    lacking = records.used & (name == twin) & (day >= LINKED_FROM) & ~np.isin(day, day[records.used & (name == index)])
    detail = f"{index} fixings that are absent are taken as {twin} {100 * spread_pct:+g}bp."
    records.warn(_first(lacking), "derived_fixings", detail)
    rows = [
        {"kind": "fixing", "name": index, "date": to_date(on), "value": rate, "file": f"derived from {twin}"}
        for on, rate in zip(day[lacking], value[lacking] + spread_pct, strict=True)
    ]
    return pa.Table.from_pylist(rows, MARKET)


def _exchange_rates(sources: Sequence[Source], today: int, ledger: Ledger) -> pa.Table:
    records = ledger.read(sources, EXCHANGE_RATES)
    name, day, value = records.coded("currency", codes.identifier), records.day("date"), records.number("per_eur")
    records.leave_out(day > today, "other_day")
    records.require("currency", "date", "per_eur")
    records.reject(value <= 0, "implausible_value", ("exchange rate ", value))
    latest = pd.Series(np.where(records.used, day, np.nan)).groupby(name).transform("max").to_numpy()
    refuse(records, conflicting(records.used & (day == latest), [name], [value]), "two different rates for one day")
    records.supersede(all_but_last(records.used, [name], [day]))
    ledger.enter("market", records, name)
    return _rows(records, "exchange_rate", name, day, value)


def warn_of_old_exchange_rates(market: pa.Table, currencies: set[str], date: dt.date, ledger: Ledger) -> None:
    for row in market.filter(pa.compute.field("kind") == "exchange_rate").to_pylist():
        if row["name"] in currencies and (date - row["date"]).days > _STALE_EXCHANGE_RATE_DAYS:
            ledger.warn("market", "old_exchange_rate", f"The latest {row['name']} exchange rate is of {row['date']}.")
