"""The synthetic sector as it was delivered a quarter before, so that the demo has something to compare with."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from liqstress.dates.days import month_of, to_day
from liqstress.market.curves import Curve
from liqstress.market.snapshot import Fixings, Market
from liqstress.sample import market as markets
from liqstress.sample.sector import SAMPLE_DATE, Sector, generate

EARLIER_DATE = dt.date(2023, 9, 29)
_HIGHER_RATES, _PER_EUR = 0.005, {"GBP": 0.865, "USD": 1.06}


def _market() -> Market:
    now, day = markets.make_market(), to_day(EARLIER_DATE)
    curves = {n: Curve(c.tenors, c.rates + _HIGHER_RATES * (n != "UK_RPI")) for n, c in now.curves.items()}
    fixings = {}
    for name, series in now.fixings.items():
        known = month_of(series.days) < month_of(day) if name == "UK_RPI" else series.days <= day
        fixings[name] = Fixings(series.days[known], series.values[known])
    return Market(day, curves, fixings, _PER_EUR)


def _changed(table: pa.Table, **columns: object) -> pa.Table:
    return pa.table(dict(zip(table.column_names, table.columns, strict=True)) | columns, table.schema)


def _moved_back(table: pa.Table, *names: str) -> pa.Table:
    days = np.timedelta64((SAMPLE_DATE - EARLIER_DATE).days, "D")
    return _changed(table, **{name: pa.array(table[name].to_numpy() - days, from_pandas=True) for name in names})


def _scaled(table: pa.Table, lei: str, factors: pd.Series, *names: str) -> pa.Table:
    factor = factors.reindex(table[lei].to_numpy()).fillna(1).to_numpy()
    amounts = {name: (table[name].to_numpy() * factor).round() for name in names}
    return _changed(table, **{name: pa.array(values, from_pandas=True) for name, values in amounts.items()})


def a_quarter_earlier() -> Sector:
    """It lacks the swaps traded since. Rates were higher, and each fund had more or less repo, cash and bonds."""
    market, rng = _market(), np.random.default_rng(1)
    sector = generate(faults=False, valued_on=market)
    bonds, less_repo, cash = (
        pd.Series(rng.lognormal(0, spread, sector.funds.num_rows), sector.funds["lei"].to_numpy())
        for spread in (0.06, 0.1, 0.3)
    )
    repo = bonds * less_repo.clip(upper=1)
    funds = _scaled(sector.funds, "lei", cash, "unencumbered_cash", "mmf_holdings")
    funds = _scaled(_scaled(funds, "lei", bonds, "sovereign_bonds"), "lei", repo, "repo_borrowing")
    repos = _moved_back(sector.repos, "reporting_timestamp", "value_date", "maturity_date")
    traded = sector.swaps.filter(pc.less(sector.swaps["execution_timestamp"].cast(pa.date32()), EARLIER_DATE))
    dates = [field.name for field in sector.others.schema if pa.types.is_temporal(field.type)]
    return replace(
        sector,
        date=EARLIER_DATE,
        swaps=_moved_back(traded, "reporting_timestamp"),
        others=_moved_back(sector.others, *dates),
        repos=_scaled(repos, "reporting_counterparty", repo, "principal_amount", "collateral_market_value"),
        funds=_changed(funds, period_end=pa.repeat(dt.date(2023, 6, 30), funds.num_rows)),
        holdings=_scaled(sector.holdings, "fund_lei", bonds, "market_value"),
        curves=markets.curve_table(market),
        fixings=markets.fixing_table(market),
        fx=markets.fx_table(market),
    )
