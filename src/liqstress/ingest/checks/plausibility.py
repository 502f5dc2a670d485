"""Questions market data that can be read but hardly be true. Nothing is rescaled."""

import datetime as dt
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import yaml

from liqstress.dates.calendars import calendar
from liqstress.dates.days import Floats, month_of, month_start, to_date, to_day
from liqstress.ingest.review.ledger import Ledger
from liqstress.market.indices import Index, built_in_indices
from liqstress.pricing.bond_terms import read_terms
from liqstress.pricing.gilt_quotes import has_eight_month_lag

# No gilt or Treasury has a coupon this low, and few rates written as fractions are this high.
_FRACTION_PCT = 0.1
# A code, whether the run needs the series, and what is wrong with it.
_Doubts = Iterator[tuple[str, bool, str]]


@dataclass(frozen=True)
class MarketUse:
    """What a run needs of the market."""

    currencies: Collection[str]  # Of the report, the funds and the trades.
    indices: Collection[str]  # Of priced swaps.
    isins: Collection[str]
    unpriced_indices: Collection[str] | None = None  # Of rejected swaps; None if not known.
    conventions: Mapping[str, Index] = field(default_factory=built_in_indices)


def check_market(market_rows: pa.Table, bonds: pd.DataFrame, date: dt.date, used: MarketUse, ledger: Ledger) -> None:
    rows = market_rows.to_pandas().assign(day=market_rows["date"].cast(pa.int32()).to_numpy())
    rows, today = rows.sort_values(["day", "tenor_years"]), to_day(date)
    curves, fixings = (dict(list(rows[rows["kind"] == kind].groupby("name"))) for kind in ("curve", "fixing"))
    held = bonds[bonds["isin"].isin(list(used.isins))]
    for code, needed, detail in (
        *_exchange_rates(rows[rows["kind"] == "exchange_rate"], used),
        *_curves(curves, fixings, _needed_curves(curves, held, used), used),
        *_fixings(fixings, today, held, used),
        # A holding's line is judged as it is read, and may be of a distressed bond that no band allows.
        *_bonds(bonds[bonds.reindex(columns=["from_holdings"])["from_holdings"].isna()], today, used),
    ):
        if needed:
            ledger.warn("market", code, detail)
        elif not detail.startswith(("derived from", "modelled from")):  # Its origin has a warning already.
            ledger.warn("market", "implausible_but_unused", f"{detail} This run does not need it.")


@cache
def _bands() -> dict[str, Any]:
    return yaml.safe_load(files(__package__).joinpath("bands.yaml").read_text(encoding="utf-8"))


def _band(family: str, name: str, days: Any) -> tuple[Floats, Floats, Floats]:
    """The lowest value, highest value and least peak on each day."""
    entry = _bands()[family].get(name) or _bands()[family].get("other", [0, np.inf])
    eras = entry if isinstance(entry, dict) else {dt.date.min: entry}
    era = np.searchsorted([to_day(start) for start in eras][1:], days, side="right")
    low, high, peak = np.array([[*band, 0][:3] for band in eras.values()], float)[era].T
    years = np.maximum(np.asarray(days) - to_day(_bands()["known_until"]), 0) / 365
    if family in ("per_eur", "price_index"):
        return low / np.exp(0.08 * years**0.5), high * np.exp(0.08 * years**0.5), peak
    return low - 3 * years**0.5, high + 3 * years**0.5, peak / (1 + years**2)


def _family(name: str, used: MarketUse) -> tuple[str, str]:
    """A curve's kind of band, and its currency; that is empty for a name that nothing reads."""
    if index := used.conventions.get(name):
        return "inflation" if index.kind == "inflation" else "nominal", index.currency
    currency, _, kind = name.partition("_")
    return (kind.lower(), currency) if kind in ("NOMINAL", "REAL") else ("nominal", "")


def _out_of_band(series: pd.DataFrame, family: str, key: str, may_be_flat: bool = False) -> str | None:
    values, (low, high, peak) = series["value"].to_numpy(), _band(family, key, series["day"].to_numpy())
    if not may_be_flat and (size := np.abs(values).max()) < peak[-1]:
        found = f"{_named(series.iloc[-1])} never exceeds {size:.3g}% in size"
        return f"{found}, where at least {peak[-1]:.2g}% is expected, so it may hold fractions instead of percent."
    if not len(outside := np.flatnonzero((values < low) | (values > high))):
        return None
    at, unit = outside[-1], "" if family == "price_index" else "%"
    expected = f"{low[at]:.3g}{unit} to {high[at]:.4g}{unit} is expected"
    return (
        f"{_found(series.iloc[at], unit)}, where {expected} ({len(outside):,} of {len(values):,} values are outside)."
    )


def _named(row: pd.Series) -> str:
    return f"{row['file']}: the {row['name']} {'curve' if row['kind'] == 'curve' else 'fixing'}"


def _found(row: pd.Series, unit: str = "%") -> str:
    where = f"at {row['tenor_years']:.3g} years" if row["kind"] == "curve" else f"on {row['date']}"
    return f"{_named(row)} is {row['value']:.5g}{unit} {where}"


def _exchange_rates(rates: pd.DataFrame, used: MarketUse) -> _Doubts:
    for file, rows in rates.groupby("file"):
        value, foreign = rows["value"].to_numpy(), (rows["name"] != "EUR").to_numpy()
        low, high, _ = np.array([_band("per_eur", row.name, row.day) for row in rows.itertuples()]).T
        fits, inverse_fits = ((low <= rate) & (rate <= high) for rate in (value, 1 / value))
        # A rate near parity fits either way up, so the rest of its file decides.
        inverted = (inverse_fits & ~fits).sum() > (fits & ~inverse_fits).sum()
        other_base = (value[~foreign] != 1).any()
        for at in np.flatnonzero(foreign & (~fits | inverted & inverse_fits | other_base)):
            name, date = rows.iloc[at][["name", "date"]]
            if fits[at]:
                why = f"but {'the euro itself is not 1' if other_base else 'other rates are upside down'} in that file"
            else:
                why = (
                    f"where {low[at]:.5g} to {high[at]:.5g} is expected"
                    + "; its inverse would fit" * inverse_fits[at].item()
                )
            # With one currency throughout, nothing is converted.
            needed = name in used.currencies and len(set(used.currencies)) > 1
            found = f"{file}: the {name} exchange rate is {value[at]:.5g} for one euro on {date}"
            yield "implausible_exchange_rate", needed, f"{found}, {why}."


def _with_fallbacks(names: Collection[str], used: MarketUse) -> set[str]:
    return {*names, *(i.fallback.index for name, i in used.conventions.items() if name in names and i.fallback)}


def _may_lack(name: str, used: MarketUse) -> bool:
    """Whether swaps may have been rejected for want of this index, and so be missing from `used.indices`."""
    if used.unpriced_indices is not None:
        return name in _with_fallbacks([*used.indices, *used.unpriced_indices], used)
    # The euro is the usual reporting currency, so it takes a priced swap to show that it is traded.
    traded = {*used.currencies} - {"EUR"} | {_family(index, used)[1] for index in used.indices}
    return _family(name, used)[1] in traded


def _needed_curves(curves: Collection[str], held: pd.DataFrame, used: MarketUse) -> set[str]:
    needed = _with_fallbacks(used.indices, used)
    needed |= {index.discount_curve for name, index in used.conventions.items() if name in needed}
    if "UK_RPI" in needed and "UK_RPI" not in curves:
        needed |= {"GBP_NOMINAL", "GBP_REAL"}
    if set(used.isins) - set(held["isin"]):  # Those become par bonds.
        needed |= {f"{currency}_NOMINAL" for currency in used.currencies}
    unquoted = held[held["yield_pct"].isna() & held["clean_price"].isna()]
    return needed | {f"{bond.currency}_{'REAL' if bond.index_linked else 'NOMINAL'}" for bond in unquoted.itertuples()}


def _curves(
    curves: Mapping[str, pd.DataFrame], fixings: Mapping[str, pd.DataFrame], needed: set[str], used: MarketUse
) -> _Doubts:
    overnight = [name for name, index in used.conventions.items() if index.kind == "overnight"]
    lacking = " or ".join(name for name in overnight if name in fixings.keys() - curves and _may_lack(name, used))
    for name, points in curves.items():
        (family, currency), first = _family(name, used), points.iloc[0]
        if lacking and not currency:
            yield "implausible_curve", True, f"{_named(first)} has an unknown name, and there is no {lacking} curve."
        if doubt := _out_of_band(points, family, currency):
            yield "implausible_curve", name in needed, doubt
        elif family == "nominal" and name in fixings:
            # Several days' fixings, since one can spike. The gap allowed grows with the time that rates have to move.
            recent = fixings[name][(first["day"] - fixings[name]["day"]).between(0, 10)]
            allowed = 1.5 + 2.5 * first["tenor_years"]
            if (recent["value"] - first["value"]).abs().min() > allowed:
                last = recent.iloc[-1]
                fixing = f"the fixing of {last['value']:.5g}% on {last['date']} in {last['file']}"
                detail = f"{_found(first)}, where it is expected within {allowed:.2g} points of {fixing}."
                yield "implausible_curve", name in needed, detail


def _fixings(fixings: Mapping[str, pd.DataFrame], today: int, held: pd.DataFrame, used: MarketUse) -> _Doubts:
    needed = _with_fallbacks(used.indices, used)
    if held["clean_price"][has_eight_month_lag(held, read_terms(held, today))].notna().any():
        needed.add("UK_RPI")  # The price of a gilt with an eight-month lag includes inflation.
    for name, series in fixings.items():
        if not (index := used.conventions.get(name)):
            continue
        values, gaps = series["value"].to_numpy(), np.diff(series["day"])
        if monthly := index.kind == "inflation":
            doubt = _out_of_band(series, "price_index", name)
            leaps = np.abs(np.diff(np.log(values))) > 0.05 + 0.02 * gaps / 30
            due = int(month_start(month_of(today) - index.lag_months))
        else:
            # A term rate is needed only on reset dates, so its few fixings may be old, or all near zero.
            doubt = _out_of_band(series, "nominal", index.currency, may_be_flat=index.kind == "term")
            leaps = np.abs(np.diff(values)) > 2.5 + gaps / 30
            due = 0 if index.kind == "term" else int(calendar(index.calendar).shift(today, -1))
        if not doubt and leaps.any():
            at = np.flatnonzero(leaps)[-1]
            before = f"{values[at]:.5g} on {series['date'].iloc[at]}"
            doubt = f"{_found(series.iloc[at + 1], '' if monthly else '%')}, where it is expected nearer the {before}."
        if doubt:
            yield "implausible_fixings", name in needed, doubt
        if (last := series.iloc[-1])["day"] < due:
            detail = f"{_named(last)}s end on {last['date']}, where they are expected up to {to_date(due)}."
            yield "fixings_stop_early", name in needed or _may_lack(name, used), detail


def _bonds(bonds: pd.DataFrame, today: int, used: MarketUse) -> _Doubts:
    limits = _bands()["bonds"]
    years = (bonds["maturity_date"] - pd.Timestamp(to_date(today))).dt.days / 365
    for currency, rows in bonds[~(years <= 0)].groupby("currency"):
        # Yields swing wildly in a bond's last months.
        linked, lasting = rows["index_linked"].to_numpy(bool), years[rows.index].where(years > 1)
        coupon, given = rows["coupon_pct"], rows["yield_pct"]
        (nominal, _, peak), (real, _, _) = (_band(family, currency, today) for family in ("nominal", "real"))
        lowest, highest = limits["yield_pct"]
        cheapest, dearest = np.where(linked[:, None], limits["linked_clean_price"], limits["clean_price"]).T
        # The price at which the running yield, or the pull to par, would alone be the highest yield.
        cheapest = np.fmax(cheapest, np.fmax(100 * coupon / highest, 100 / (1 + highest / 100) ** lasting))
        paid = coupon[coupon > 0]
        # Other currencies do have bonds that pay 0.01%, so it takes a column of them.
        small = (coupon > 0) & (currency in ("GBP", "USD") or (len(paid) > 2 and paid.median() < _FRACTION_PCT))
        lowest = np.where(lasting.isna(), lowest, np.where(linked, real, nominal))
        if given.count() > 1 and given.abs().max() < (least := min(float(peak), _FRACTION_PCT)):
            lowest = np.maximum(lowest, least)
        bands = {
            "coupon_pct": (np.where(small, _FRACTION_PCT, limits["coupon_pct"][0]), limits["coupon_pct"][1]),
            "yield_pct": (lowest, highest),
            "clean_price": (cheapest, dearest),
        }
        for column, (low, high) in bands.items():
            odd = rows.assign(low=low, high=high, held=rows["isin"].isin(list(used.isins)))
            odd = odd[(odd[column] < odd["low"]) | (odd[column] > odd["high"])].sort_values("held", kind="stable")
            if len(odd):
                bond = odd.iloc[-1]
                found = f"{bond.get('file', 'The bond files')}: {column} of {bond['isin']} is {bond[column]:.5g}"
                count = f"{len(odd):,} of {rows[column].count():,} {currency} bonds are outside"
                hint = ", so the column may hold fractions" if 0 < abs(bond[column]) < _FRACTION_PCT else ""
                expected = f"{bond['low']:.3g} to {bond['high']:.3g} is expected"
                yield "implausible_bonds", bond["held"], f"{found}, where {expected} ({count}){hint}."
