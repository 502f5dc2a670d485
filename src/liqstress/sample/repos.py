"""The funds' repos, as faultless SFTR reports with one row a piece of collateral."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from liqstress.dates.calendars import calendar
from liqstress.dates.days import Floats
from liqstress.market.snapshot import Market
from liqstress.sample.columns import pick, reported_today, trade_ids
from liqstress.sample.market import TODAY, dates, priced_gilts
from liqstress.sample.parties import DEALERS, FUNDS, Funds, counts, positions, ranked_choices

_BONDS_PER_FUND = 3200 / FUNDS


@dataclass(frozen=True, eq=False)
class Repos:
    reports: pa.Table
    pledged_by_fund: Floats
    borrowed_by_fund: Floats
    pledged_by_bond: Floats


def make_repos(rng: np.random.Generator, funds: Funds, gilts: pd.DataFrame, market: Market, call: float) -> Repos:
    """Sized so that +100bp calls `call` in all."""
    bonds = priced_gilts(gilts, market)
    loss = -bonds.returns(np.full((len(bonds.flow_bond), 1), 0.01), "duration_convexity")[:, 0]
    appeal = -np.abs(bonds.table["modified_duration"].to_numpy() - 17) / 6
    ranked_bonds = ranked_choices(rng, appeal, funds.manager, 3.0)
    borrows = funds.repo_weight > 0
    bond_count = np.minimum(counts(rng, _BONDS_PER_FUND * len(borrows), borrows * funds.nav**0.3), len(gilts))

    # Dealing a fund's bonds round its dealers uses every one of both.
    fund, place = positions(np.where(borrows, np.maximum(bond_count, funds.dealer_count), 0))
    bond = ranked_bonds[fund, place % bond_count[fund]]
    turn, seat = np.divmod(place, funds.dealer_count[fund])
    dealer = funds.ranked_dealers[fund, seat]
    size = rng.lognormal(0, 0.4, len(fund)) / (place + 2) ** 0.7
    size *= funds.repo_weight[fund] / np.bincount(fund, size)[fund]

    # A few positions are partly offset by a reverse repo.
    rows = np.concatenate([np.arange(len(fund)), np.flatnonzero(rng.random(len(fund)) < 0.06)])
    gives = np.arange(len(rows)) < len(fund)
    fund, bond, dealer, turn = fund[rows], bond[rows], dealer[rows], turn[rows]
    size = size[rows] * np.where(gives, 1, 0.3)
    pair = fund * len(DEALERS) + dealer
    calls = np.bincount(pair, np.where(gives, size, -size) * loss[bond]).clip(min=0)
    value = (size * call / calls.sum()).round(2)

    keys, trade = np.unique((pair * len(gilts) + turn // 2) * 2 + gives, return_inverse=True)
    london = calendar("london")
    started = london.shift(TODAY - rng.integers(0, 120, len(keys)), -1)
    ends = london.following(TODAY + rng.integers(7, 270, len(keys)))
    is_open = rng.random(len(keys)) < 0.1
    haircut = rng.choice((0.0, 0.5, 1.0, 2.0), len(keys))[trade]
    cash = value * (1 - haircut / 100)
    gbp = pa.repeat("GBP", len(fund))
    reports = {
        "reporting_timestamp": reported_today(len(fund)),
        "uti": trade_ids(funds.lei.take(fund), "R", trade),
        "reporting_counterparty": funds.lei.take(fund),
        "other_counterparty": DEALERS.take(dealer),
        "counterparty_side": pick(("TAKE", "GIVE"), gives),
        "value_date": dates(started[trade]),
        "maturity_date": pa.array(ends[trade].astype("M8[D]"), mask=is_open[trade]),
        "principal_amount": np.bincount(trade, cash).round(2)[trade],
        "principal_currency": gbp,
        "collateral_isin": pa.array(gilts["isin"]).take(bond),
        "collateral_market_value": value,
        "collateral_currency": gbp,
        "collateral_maturity": pa.array(gilts["maturity_date"]).take(bond),
        "haircut": haircut,
    }
    return Repos(
        pa.table(reports).take(np.argsort(trade, kind="stable")),
        np.bincount(fund, gives * value, len(borrows)).astype(float),
        np.bincount(fund, gives * cash, len(borrows)).astype(float),
        np.bincount(bond, gives * value, len(gilts)).astype(float),
    )
