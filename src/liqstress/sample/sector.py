"""A synthetic LDI sector of the size that ESMA describes. An illustration: its totals are inputs, not findings."""

import datetime as dt
from dataclasses import dataclass
from numbers import Integral, Real

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from liqstress.dates.days import Floats
from liqstress.errors import InputError
from liqstress.market.snapshot import Market
from liqstress.sample import market as markets
from liqstress.sample.faults import faulty_repos, faulty_swaps, without_cash
from liqstress.sample.other_products import make_others
from liqstress.sample.parties import Funds, domiciles, entity_table, make_funds, manager_leis, names, share_out
from liqstress.sample.repos import Repos, make_repos
from liqstress.sample.swaps import make_swaps

SAMPLE_DATE = markets.DATE
MIN_SCALE, MAX_SCALE = 0.01, 200

# Sector totals as shares of a NAV of 150; the calls are those at +100bp.
_COLLATERAL_CALL, _MARGIN_CALL = 9.8 / 150, 3.2 / 150
_CASH, _MMF, _SOVEREIGN_BONDS = 3 / 150, 10.4 / 150, 1.5
# The gilt market at scale 1, in pounds.
_GILTS_IN_ISSUE, _DAILY_VOLUME = 1.8e12, 15e9


@dataclass(frozen=True, eq=False)
class Sector:
    """Tables in the flat input layouts: `swaps` and `others` are EMIR, `repos` SFTR and `funds` AIFMD."""

    scale: float
    seed: int
    swaps: pa.Table
    others: pa.Table
    repos: pa.Table
    funds: pa.Table
    holdings: pa.Table
    entities: pa.Table
    bonds: pa.Table
    curves: pa.Table
    fixings: pa.Table
    fx: pa.Table
    unpriceable_trade_ids: tuple[str, ...]
    date: dt.date = SAMPLE_DATE


def _fund_table(funds: Funds, repos: Repos, notional: Floats) -> pa.Table:
    count, nav, pledged = len(funds.nav), funds.nav.sum(), repos.pledged_by_fund
    # A tiny sector can pledge so much that little of the total is left.
    unpledged = share_out(max(_SOVEREIGN_BONDS * nav - pledged.sum(), nav / 2), funds.unpledged_weight)
    amounts = {
        "nav": funds.nav,
        "aum": funds.nav + repos.borrowed_by_fund + notional,
        "unencumbered_cash": share_out(_CASH * nav, funds.cash_weight),
        "mmf_holdings": share_out(_MMF * nav, funds.mmf_weight),
        "sovereign_bonds": pledged + unpledged,
        "repo_borrowing": repos.borrowed_by_fund,
    }
    return pa.table(
        {
            "lei": funds.lei,
            "name": names("LDI Fund", count),
            "manager_lei": manager_leis(funds).take(funds.manager),
            "domicile": domiciles(funds.manager),
            "period_end": pa.repeat(dt.date(2023, 9, 30), count),
            "base_currency": pa.repeat("GBP", count),
            **{name: amount.round().astype(np.int64) for name, amount in amounts.items()},
        }
    )


def _holding_table(rng: np.random.Generator, funds: pa.Table, repos: pa.Table) -> pa.Table:
    """Of those that pledge bonds: the same gilts, with the free ones shared unevenly among them."""
    given = repos.filter(
        (pc.field("counterparty_side") == "GIVE")
        & pc.field("reporting_counterparty").isin(funds["lei"].combine_chunks())
    )
    pledged = given.to_pandas().groupby(["reporting_counterparty", "collateral_isin"])["collateral_market_value"].sum()
    lei, isin = (pledged.index.get_level_values(level).to_numpy() for level in (0, 1))
    held = funds.to_pandas().set_index("lei")["sovereign_bonds"][lei].to_numpy()
    weight = pledged * rng.lognormal(0, 0.7, len(lei))
    free = (held - pledged.groupby(lei).transform("sum")) * weight / weight.groupby(lei).transform("sum")
    columns = {"fund_lei": lei, "isin": isin, "market_value": (pledged + free).to_numpy().round(2)}
    return pa.table(columns | {"currency": pa.repeat("GBP", len(lei))})


def _bond_table(rng: np.random.Generator, gilts: pd.DataFrame, pledged: Floats, scale: float) -> pa.Table:
    in_issue = np.maximum(share_out(_GILTS_IN_ISSUE * scale, rng.lognormal(0, 0.3, len(gilts))), 4 * pledged)
    turnover = np.where(gilts["index_linked"], 0.4, 1.0) * rng.lognormal(0, 0.3, len(gilts))
    table = gilts.assign(
        amount_in_issue=in_issue.round(-3).astype(np.int64),
        daily_volume=share_out(_DAILY_VOLUME * scale, in_issue * turnover).round(-3).astype(np.int64),
    )
    return pa.Table.from_pandas(table, preserve_index=False)


def generate(scale: float = 1, seed: int = 0, faults: bool = True, valued_on: Market | None = None) -> Sector:
    """Scale 1 is 366 funds and 9,400 swaps. `faults` changes how the book is reported, not the book.

    Swaps' reported values are those on the market `valued_on`, if that is given.
    """
    if not isinstance(scale, Real) or not MIN_SCALE <= float(scale) <= MAX_SCALE:
        raise InputError(f"The scale is {scale!r}. Give a number from {MIN_SCALE} to {MAX_SCALE}; 1 is 366 funds.")
    if not isinstance(seed, Integral) or int(seed) < 0:
        raise InputError(f"The seed is {seed!r}. Give a whole number, 0 or more.")
    rng = np.random.default_rng(seed)
    market, gilts, funds = markets.make_market(), markets.make_gilts(), make_funds(rng, scale)
    repos = make_repos(rng, funds, gilts, market, _COLLATERAL_CALL * funds.nav.sum())
    swaps, swap_notional = make_swaps(rng, funds, market, _MARGIN_CALL * funds.nav.sum(), valued_on)
    bonds = _bond_table(rng, gilts, repos.pledged_by_bond, scale)
    others, other_notional = make_others(rng, funds, swap_notional, gilts, market)
    fund_table, repo_table = _fund_table(funds, repos, swap_notional + other_notional), repos.reports
    holdings = _holding_table(rng, fund_table.filter(funds.manager % 3 == 1), repo_table)
    unpriceable: tuple[str, ...] = ()
    if faults:  # Drawn last, so that they cannot disturb the book.
        swaps, unpriceable = faulty_swaps(rng, swaps)
        repo_table, fund_table = faulty_repos(rng, repo_table), without_cash(rng, fund_table)
    return Sector(
        scale=scale,
        seed=seed,
        swaps=swaps,
        others=others,
        repos=repo_table,
        holdings=holdings,
        funds=fund_table,
        entities=entity_table(funds),
        bonds=bonds,
        curves=markets.curve_table(market),
        fixings=markets.fixing_table(market),
        fx=markets.fx_table(market),
        unpriceable_trade_ids=unpriceable,
    )
