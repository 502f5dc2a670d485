import datetime as dt
from functools import cache

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from stdnum import isin, lei

from liqstress.dates.days import to_day
from liqstress.errors import InputError
from liqstress.ingest.readers.labels.matcher import LabelMatcher
from liqstress.market.curves import Curve
from liqstress.market.snapshot import Fixings, Market
from liqstress.pricing.swap_terms import SWAP_TERMS
from liqstress.pricing.swaps import compile_swaps
from liqstress.sample.market import priced_gilts
from liqstress.sample.sector import SAMPLE_DATE, generate

BN = 0.8612e9  # A billion euros, in pounds.
sector_of = cache(generate)


def market_of(sector, shock=0.0):
    curves = {
        name: Curve(rows.tenor_years.to_numpy(), rows.rate_pct.to_numpy() / 100 + shock * (name == "SONIA"))
        for name, rows in sector.curves.to_pandas().groupby("curve")
    }
    fixings = {
        name: Fixings(np.array([to_day(day) for day in rows.date]), rows.value.to_numpy())
        for name, rows in sector.fixings.to_pandas().groupby("index")
    }
    return Market(to_day(SAMPLE_DATE), curves, fixings)


def funds_view(table, sector, trade, reporter, other, long_side):
    """Live trades, from the fund's own latest report or else the dealer's."""
    rows, funds = table.to_pandas(), sector.funds["lei"].to_pylist()
    rows["own"] = own = rows[reporter].isin(funds)
    rows["fund"], rows["dealer"] = rows[reporter].where(own, rows[other]), rows[other].where(own, rows[reporter])
    rows["long"] = (rows.counterparty_side == long_side) == own
    rows = rows[rows.fund.isin(funds) & (rows.maturity_date.fillna(dt.date.max) > SAMPLE_DATE)]
    for column in ("own", "reporting_timestamp"):
        rows = rows[rows[column] == rows.groupby(trade)[column].transform("max")]
    return rows.sort_values(trade, kind="stable").reset_index(drop=True)


def repos_of(sector):
    return funds_view(sector.repos, sector, "uti", "reporting_counterparty", "other_counterparty", "GIVE")


def swaps_of(sector):
    rows = funds_view(
        sector.swaps, sector, "trade_id", "reporting_counterparty_id", "id_of_the_other_counterparty", "S"
    )
    rows = rows[(rows.asset_class == "IR") & ~rows.trade_id.isin(sector.unpriceable_trade_ids)].reset_index(drop=True)

    def leg(name):
        return rows[name.format(1)].where(rows[name.format(1)].notna(), rows[name.format(2)])

    rows["label"] = label = leg("floating_rate_of_leg_{}").fillna(rows.underlying_identification)
    matcher = LabelMatcher()
    rows["index"] = label.map({text: matcher.match(text, "GBP").index for text in label.unique()})
    rows["receives_fixed"], rows["fixed_rate_pct"] = rows.long, leg("fixed_rate_of_leg_{}")
    day_count = leg("fixed_rate_day_count_leg_{}").fillna("ACT/365").where(rows["index"] == "SONIA", "1/1")
    rows["fixed_day_count"] = day_count.replace({"ACT/365": "ACT/365F", "ACT/ACT": "ACT/ACT ISDA"})
    months = leg("fixed_rate_payment_frequency_leg_{}_time_period").map({"D": 12, "Y": 12, "M": 1})
    months *= leg("fixed_rate_payment_frequency_leg_{}_multiplier").astype(int)
    rows["fixed_frequency"] = rows["floating_frequency"] = (months.astype(str) + "M").where(months <= 12, "1T")
    rows["reported"] = rows.value_of_contract.where(rows.own, -rows.value_of_contract)
    return rows.assign(**{name: None for name in SWAP_TERMS.names if name not in rows})


def priced(swaps, sector, shock=0.0):
    return compile_swaps(pa.Table.from_pandas(swaps, SWAP_TERMS), market_of(sector, shock))


def stressed(sector, shock, model="duration_convexity"):
    funds, swaps, repos = sector.funds.to_pandas().set_index("lei"), swaps_of(sector), repos_of(sector)

    def by_fund(values, keys):
        return values.groupby(keys).sum().reindex(funds.index, fill_value=0.0)

    def calls(rows):
        losses = -rows.groupby(["fund", "dealer"]).pnl.sum().clip(upper=0)
        return by_fund(losses, losses.index.get_level_values("fund"))

    swaps["pnl"] = priced(swaps, sector, shock).value - priced(swaps, sector).value
    bonds = priced_gilts(sector.bonds.to_pandas(), market_of(sector))
    returns = pd.Series(bonds.returns(np.full((len(bonds.flow_bond), 1), shock), model)[:, 0], bonds.table["isin"])
    repos["pnl"] = repos.collateral_market_value * repos.collateral_isin.map(returns) * np.where(repos.long, 1, -1)
    gave = repos[repos.long]
    pledged = by_fund(gave.collateral_market_value, gave.fund)
    change = (by_fund(gave.pnl, gave.fund) / pledged).fillna(gave.pnl.sum() / pledged.sum())
    funds["repo_call"] = calls(repos)
    funds["demand"] = funds.repo_call + calls(swaps[swaps.collateralisation != "UNCL"])
    funds["after_mmf"] = (funds.demand - funds.unencumbered_cash - funds.mmf_holdings).clip(lower=0)
    funds["short"] = funds.after_mmf > (funds.sovereign_bonds - pledged) * (1 + change)
    funds["insolvent"] = funds.nav + by_fund(swaps.pnl, swaps.fund) + funds.sovereign_bonds * change < 0
    return funds


@pytest.mark.parametrize("seed", [0, 1, 2024])
def test_the_sector_has_the_published_size_and_liquidity_demand(seed):
    sector = sector_of(1, seed, False)
    swaps, repos, funds = swaps_of(sector), repos_of(sector), stressed(sector, 0.01)
    assert (len(funds), len(swaps)) == (366, 9400)
    assert (swaps["index"] == "SONIA").mean() == pytest.approx(0.75, abs=0.02)
    assert repos.groupby(["fund", "collateral_isin"]).ngroups == pytest.approx(3182, rel=0.02)
    assert repos.groupby(["fund", "dealer"]).ngroups == pytest.approx(1481, rel=0.02)
    assert funds.nav.sum() / BN == pytest.approx(150)
    assert funds.sovereign_bonds.sum() / BN == pytest.approx(225)
    assert funds.demand.sum() / BN == pytest.approx(13, rel=0.02)
    assert funds.repo_call.sum() > 0.6 * funds.demand.sum()
    assert funds.after_mmf.sum() / BN == pytest.approx(5, abs=1)
    assert funds.short.mean() < 0.03
    assert 2 <= len(set(funds.index) - set(swaps.fund) - set(repos.fund)) <= 15


def test_some_funds_fail_at_300bp_and_some_when_rates_fall():
    sector = sector_of(1, 0, False)
    funds = stressed(sector, 0.03, "full")
    assert 0.05 < funds.short.mean() < 0.25
    assert 0.02 < funds.insolvent.mean() < 0.2
    assert 3 <= (stressed(sector, -0.01).after_mmf > 0).sum() <= 30


def test_funds_of_one_manager_pledge_similar_bonds():
    sector = sector_of(1, 0, False)
    held = repos_of(sector).pivot_table("collateral_market_value", "fund", "collateral_isin", "sum", fill_value=0)
    unit = held.to_numpy() / np.linalg.norm(held, axis=1, keepdims=True)
    manager = sector.funds.to_pandas().set_index("lei").manager_lei[held.index].to_numpy()
    similar, same = unit @ unit.T > 0.5, manager[:, None] == manager
    assert similar[same].mean() > 0.7
    assert similar[~same].mean() < 0.15


def assert_same_book(clean, faulty):
    expected, found = swaps_of(clean), swaps_of(faulty)
    is_fraction = np.abs(priced(found, faulty).gap_bp(found.reported.to_numpy())) > 25
    found["fixed_rate_pct"] *= np.where(is_fraction, 100, 1)
    columns = ["trade_id", "fund", "dealer", "collateralisation", "reported", *SWAP_TERMS.names]
    pd.testing.assert_frame_equal(found[columns], expected[columns])
    assert 1 < np.abs(priced(found, faulty).gap_bp(found.reported.to_numpy())).max() < 7
    columns = ["uti", "fund", "dealer", "long", "collateral_isin", "collateral_market_value"]
    pd.testing.assert_frame_equal(repos_of(faulty)[columns], repos_of(clean)[columns])
    assert faulty.funds.drop_columns("unencumbered_cash") == clean.funds.drop_columns("unencumbered_cash")


@settings(max_examples=4, deadline=None)
@given(st.floats(0.01, 0.1), st.integers(0, 2**64))
def test_faults_leave_any_small_book_as_it_was(scale, seed):
    assert_same_book(generate(scale, seed, faults=False), generate(scale, seed))


def test_every_fault_is_there_and_can_be_undone():
    sector = sector_of(1, 0, True)
    assert_same_book(sector_of(1, 0, False), sector)
    swaps, reports = swaps_of(sector), sector.swaps.to_pandas()
    assert swaps.groupby("index").label.nunique().to_dict() == {"SONIA": 20, "UK_RPI": 16}
    fixed_first = swaps.fixed_rate_of_leg_1.notna()
    faults = [
        ~fixed_first,
        ~swaps.own,
        swaps.underlying_identification.notna(),
        fixed_first & swaps.floating_rate_of_leg_1.notna(),
        fixed_first & swaps.fixed_rate_day_count_leg_1.isna(),
        swaps.fixed_rate_payment_frequency_leg_1_time_period == "D",
        swaps.fixed_rate_pct < 0.06,
        reports.duplicated(["trade_id", "reporting_counterparty_id"]),
        reports.groupby("trade_id").reporting_counterparty_id.nunique() == 2,
        reports.asset_class != "IR",
        reports.maturity_date <= SAMPLE_DATE,
    ]
    assert min(fault.sum() for fault in faults) > 50
    bad = reports[reports.trade_id.isin(sector.unpriceable_trade_ids)]
    no_index = bad.floating_rate_of_leg_2.map(lambda label: LabelMatcher().match(label, "GBP").index).isna()
    assert [(bad.contract_type == "ST").sum(), no_index.sum(), bad.notional.isna().sum()] == [len(bad) / 3] * 3
    assert bad.notional.sum() / swaps.notional.sum() == pytest.approx(0.003)
    assert sector.funds["unencumbered_cash"].null_count == 2


def test_identifiers_are_valid_and_plainly_invented():
    sector = sector_of(1, 0, True)
    entities = sector.entities.to_pydict()
    assert all(lei.is_valid(code) and "SYNTHETIC" in code for code in entities["LEI"] + sector.funds["lei"].to_pylist())
    assert all(isin.is_valid(code) and "SYNTH" in code for code in sector.bonds["isin"].to_pylist())
    assert {None} < set(entities["parent_lei"]) <= {None, *entities["LEI"]}


def test_curves_pass_through_the_published_rates():
    curves = market_of(sector_of(1, 0, True)).curves
    published = {"SONIA": 3.6218, "GBP_NOMINAL": 4.3539, "GBP_REAL": 1.0260, "UK_RPI": 3.3279}
    assert {name: 100 * curves[name].zero_rate(20.0) for name in published} == pytest.approx(published)


@pytest.mark.parametrize("scale", [0, -1, 0.001, 201, float("nan"), float("inf"), "1", None])
def test_a_bad_scale_is_refused_with_the_limits(scale):
    with pytest.raises(InputError, match=r"0\.01 to 200"):
        generate(scale)


@pytest.mark.parametrize("seed", [-1, 0.5, None])
def test_a_bad_seed_is_refused(seed):
    with pytest.raises(InputError, match="seed"):
        generate(0.05, seed)
