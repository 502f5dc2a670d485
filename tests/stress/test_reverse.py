import dataclasses

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from liqstress import InputError, Scenario
from tests.support.books import typical_book
from tests.support.holdings import fund, line
from tests.support.memory_book import book_of, par_swap, par_swap_loss, position, shock_that_loses

POINTS = ["cash_bp", "cash_mmf_bp", "liquid_assets_bp", "nav_bp"]
FORMULA = {"bond_model": "duration_convexity"}


def points(book, *args, **kwargs):
    return book.reverse(*args, **kwargs)[POINTS].iloc[0].tolist()


def near(values):
    return pytest.approx(values, abs=0.01, nan_ok=True)


@settings(max_examples=10)
@given(st.floats(0.01, 300), st.floats(0, 300), st.floats(1, 600))
def test_a_zero_coupon_swap_breaks_where_the_logarithm_says(cash, mmf, nav):
    book = book_of([fund(cash=cash, mmf=mmf, nav=nav)], [par_swap(1000)])
    assert points(book) == near([shock_that_loses(1000, loss) for loss in (cash, cash + mmf, cash + mmf, nav)])


def test_unpledged_bonds_lose_value_on_the_way():
    book = book_of([fund(cash=20, mmf=10, sovereign_bonds=1100, nav=200)], lines=[line(1000)])

    def shock(loss):  # The first root of 10 s - 50 s^2 = loss.
        return 1e4 * (10 - np.sqrt(100 - 200 * loss)) / 100

    assert points(book, **FORMULA) == near([shock(0.02), shock(0.03), shock(130 / 1100), shock(200 / 1100)])


def test_a_payer_breaks_only_when_rates_fall():
    book = book_of([fund(cash=50, mmf=100, nav=400)], [par_swap(-1000)])
    assert np.isnan(points(book)).all() and book.reverse()["meets_yield_buffer"].item()
    assert points(book, "down") == near([shock_that_loses(-1000, loss) for loss in (50, 150, 150, 400)])
    assert book.reverse("down")["meets_yield_buffer"].isna().all()


@pytest.mark.parametrize("cash", [0.0, None, -5.0])
def test_with_no_cash_any_loss_breaks_a_fund_and_nothing_else_does(cash):
    funds = [fund(lei, cash=cash) for lei in ("F", "GAINS", "IDLE")]
    table = book_of(funds, [par_swap(1000), par_swap(-1000, "S2", fund_lei="GAINS")]).reverse()
    assert table["cash_bp"].tolist() == near([0, np.nan, np.nan])


def test_the_search_ends_at_1000bp():
    book = book_of([fund(cash=par_swap_loss(1000, 999.9), mmf=1)], [par_swap(1000)])
    assert points(book) == near([999.9, np.nan, np.nan, np.nan])


def test_the_yield_buffer_is_unknown_with_no_nav_and_missed_with_a_negative_one():
    navs = {"A": None, "B": -1.0, "C": par_swap_loss(1000, 299.95), "D": par_swap_loss(1000, 300.05), "E": 1000.0}
    funds = [fund(lei, nav=nav) for lei, nav in navs.items()]
    table = book_of(funds, [par_swap(1000, lei, fund_lei=lei) for lei in navs]).reverse()
    assert table["nav_bp"].tolist() == near([np.nan, 0, 299.95, 300.05, np.nan])
    assert table["meets_yield_buffer"].isna().tolist() == [True, False, False, False, False]
    assert table["meets_yield_buffer"][1:].tolist() == [False, False, True, True]


@pytest.mark.parametrize("half_width_bp", [100, 3, 0.51])
def test_a_narrow_window_between_grid_points_is_found(half_width_bp):
    # The loss is 1000 (10 s - 50 s^2) + 300 (20 s - 200 s^2), which peaks at 727.27bp.
    slope, bend = 16_000, 110_000
    cash = slope**2 / (4 * bend) - bend * (half_width_bp / 1e4) ** 2
    book = book_of([fund(cash=cash)], lines=[line(1000), line(300, "LONG")])
    assert book.stress(1000)["shortfall_cash"].item() == 0
    assert points(book, **FORMULA)[0] == pytest.approx(1e4 * slope / (2 * bend) - half_width_bp, abs=0.1)


def mixed_book(**settings):
    rng, leis = np.random.default_rng(1), [f"F{number:02}" for number in range(12)]
    sizes = {"cash": 1e7, "mmf": 2e7, "sovereign_bonds": 1e8, "nav": 6e7}
    funds = [fund(lei, **{name: size * rng.random() for name, size in sizes.items()}) for lei in leis]
    swaps = [
        position(terms, f"S{number}", str(rng.choice(list("ABC"))), fund_lei=leis[number % 12])
        for number, terms in enumerate(typical_book(100))
    ]
    lines = [
        line(rng.uniform(-2e7, 6e7), isin, bank, fund_lei=lei)
        for lei in leis[3:]
        for isin, bank in (("SHORT", "A"), ("LONG", "B"))
    ]
    return book_of(funds, swaps, lines, **settings)


def broken(book, scenarios):
    """By exact revaluation: [funds x scenarios x measures]."""
    table = book.stress(scenarios).assign(loss=lambda rows: -rows["nav_stressed"])
    figures = table[["shortfall_cash", "shortfall_cash_mmf", "shortfall", "loss"]].to_numpy()
    return figures.reshape(-1, len(scenarios), 4) > 0


@pytest.mark.parametrize(
    ("direction", "changes"),
    [
        ("up", {}),
        ("up", {"netting": "fund"}),
        ("up", FORMULA),
        ("down", {}),
        ("down", {"rate_floor": "eu-2024"}),
    ],
)
def test_breaking_points_agree_with_exact_revaluation(direction, changes):
    book, sign = mixed_book(**{"bond_model": "full"} | changes), 1 if direction == "up" else -1
    found = sign * book.reverse(direction, bond_model=changes.get("bond_model"))[POINTS].to_numpy()
    beside = np.add.outer(found[~np.isnan(found)], [-0.05, 0.05]).ravel()
    sizes = np.unique(np.clip(np.append(np.arange(0, 1001, 2.0), beside), 0, 1000).round(3))
    is_broken = broken(book, (sign * sizes).tolist())[:, ::sign]
    exact = np.where(is_broken.any(axis=1), sizes[is_broken.argmax(axis=1)], np.nan)
    assert (exact > 0).sum() > 15
    np.testing.assert_allclose(found, exact, atol=0.06)


def test_a_scenario_breaks_a_fund_at_a_multiple_with_its_funding_terms_held():
    book = book_of([fund(cash=50, mmf=100)], [par_swap(1000)])
    row = book.reverse(scenario=Scenario(swap=200, mmf_gated_pct=40)).iloc[0]
    expected = [shock_that_loses(1000, loss) / 200 for loss in (50, 110)]
    assert [row["cash_multiple"], row["cash_mmf_multiple"]] == pytest.approx(expected, abs=1e-4)
    assert row["largest_multiple"] == 5


@pytest.mark.parametrize(("direction", "sign"), [("up", 1), ("down", -1)])
def test_sector_shares_count_funds_and_weigh_nav(direction, sign):
    plan = {"A": (300, 5e3), "B": (100, 1e3), "C": (200, 2e3), "D": (1200, 2e3), "E": (50, None)}
    funds = [fund(lei, cash=par_swap_loss(sign * 100, sign * bp), nav=nav) for lei, (bp, nav) in plan.items()]
    book = book_of(funds, [par_swap(sign * 100, lei, fund_lei=lei) for lei in plan])
    table = book.sector_reverse([0.1, 0.3, 0.6, 0.8, 1], direction).query("measure == 'cash'")
    found = table.groupby("share_of")["breaking_bp"].agg(lambda values: list(sign * values))
    assert found["funds"] == near([50, 100, 200, 300, np.nan])
    assert found["nav"] == near([100, 200, 300, 300, np.nan])


def test_liquidity_needed_is_for_the_worst_point_on_the_way():
    book = book_of([fund(cash=100, mmf=50, sovereign_bonds=1200)], lines=[line(1000, "LONG")])
    row = book.liquidity_needed(800, **FORMULA).iloc[0]
    # At 500bp the bonds have lost half.
    assert row[["to_pay_from_cash", "to_sell_no_bonds", "to_survive"]].tolist() == pytest.approx([400, 350, 250])


@pytest.mark.parametrize("cash", [10.0, None, -30.0])
@pytest.mark.parametrize(
    ("need", "point"), list(zip(["to_pay_from_cash", "to_sell_no_bonds", "to_survive"], POINTS[:3], strict=True))
)
def test_a_fund_given_the_liquidity_it_needs_lasts_exactly_that_long(cash, need, point):
    book = book_of([fund(cash=cash, mmf=20, sovereign_bonds=550)], [par_swap(1000)], [line(500)])
    helped = book.with_liquidity("F", cash=book.liquidity_needed(275)[need].item())
    assert helped.reverse()[point].item() == near(275)


def test_a_fund_that_is_never_called_needs_nothing_even_if_overdrawn():
    book = book_of([fund(cash=-30.0)], [par_swap(-1000)])
    assert book.liquidity_needed(300)["to_pay_from_cash"].item() == 0
    assert book.liquidity_needed(-300)["to_survive"].item() == pytest.approx(30 + par_swap_loss(-1000, -300))


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda book: book.reverse("sideways"), "up"),
        (lambda book: book.reverse(bond_model="ful"), "full"),
        (lambda book: book.reverse("up", scenario=100), "own direction"),
        (lambda book: book.reverse(scenario=0), "moves no rate"),
        (lambda book: book.sector_reverse(25), "share"),
        (lambda book: book.liquidity_needed([100, 200]), "one shock"),
    ],
)
def test_bad_arguments_are_explained(ask, message):
    with pytest.raises(InputError, match=message):
        ask(book_of())


def test_a_fund_whose_bonds_cannot_be_revalued_has_not_shown_that_it_has_the_buffer():
    book = book_of([fund(sovereign_bonds=100.0), fund("G")])
    reference = book._rows.reference
    bare = dataclasses.replace(reference.market, curves={"SONIA": reference.market.curves["SONIA"]})
    rows = dataclasses.replace(book._rows, reference=dataclasses.replace(reference, market=bare), mix=pd.Series())
    assert type(book)(None, book._run, rows).reverse()["meets_yield_buffer"].tolist() == [pd.NA, True]
