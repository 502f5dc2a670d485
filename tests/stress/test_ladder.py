"""Paths, on paper. A test's swap loses its `pnl` for each 100bp, and SHORT loses 9.5% at 100bp."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from liqstress import InputError, Scenario
from liqstress.api.scenarios import scenarios_from
from liqstress.scenarios.assumptions import Assumptions
from liqstress.stress.run import stress
from tests.support.holdings import _BONDS, fund, line, positions_of, swap
from tests.support.memory_book import book_of, par_swap, par_swap_loss

AT_ONCE = {"mmf_days": 0, "bond_sale_days": 0, "recapitalisation_days": 0, "pledge_haircut_pct": 0}


def tables(path, funds, swaps=(), lines=(), netting="counterparty", **ladder):
    assumptions = Assumptions(reporting_currency="GBP", ladder=ladder, netting=netting)
    positions, revalue = positions_of(funds, swaps, lines, _BONDS, assumptions)
    wanted = ["fund_ladder", "sector_ladder", "fund_shortfalls", "sector_summary"]
    return stress(positions, revalue, [Scenario(**path), Scenario(shock_bp=0)], assumptions, wanted).tables


def test_cash_comes_late_and_margin_comes_back_a_day_late():
    rich = fund(cash=10.0, mmf=25.0, sovereign_bonds=1000.0, sovereign_bills=1000.0)
    found = tables({"days": [100, 300, 50, 50, 400], "recapitalisation_pct": 1}, [rich], [swap(-20, is_cleared=True)])
    days = found["fund_ladder"]
    assert days["cash_needed"].tolist() == pytest.approx([20, 60, 60, 10, 80])
    assert days["mmf_redeemed"].tolist() == pytest.approx([0, 20, 25, 25, 25])
    assert days["bonds_sold"].tolist() == pytest.approx([0, 0, 35, 35, 35])
    assert days["cash_available"].tolist() == pytest.approx([10, 30, 70, 70, 80])
    assert days["shortfall"].tolist() == pytest.approx([10, 30, 0, 0, 0])
    on_path, instant = found["fund_shortfalls"].to_dict("records")
    shown = ("shortfall", "peak_shortfall", "first_day_short", "verdict", "margin_call", "nav_stressed")
    assert [on_path[name] for name in shown[:5]] == [0, pytest.approx(30), 1, "short", pytest.approx(80)]
    assert np.isnan(instant["peak_shortfall"]) and instant["verdict"] == "meets"
    assert found["sector_ladder"]["funds_newly_short"].tolist() == [1, 0, 0, 0, 0]
    assert found["sector_summary"][["funds_short", "funds_meeting"]].to_numpy().tolist() == [[1, 0], [0, 1]]


@pytest.mark.parametrize(("uncleared", "needed", "sold"), [("bonds", 5, 5), ("cash", 45, 45)])
def test_bonds_meet_what_does_not_ask_for_cash(uncleared, needed, sold):
    swaps = [swap(-5, is_cleared=True), swap(-40, "B")]
    days = tables({"days": [100, 100]}, [fund(sovereign_bonds=200.0)], swaps, [line(100)], uncleared=uncleared)[
        "fund_ladder"
    ]
    assert days[["cash_needed", "bonds_sold"]].iloc[1].tolist() == pytest.approx([needed, sold])


def test_pledging_costs_a_haircut_and_leaves_less_to_sell():
    days = tables({"days": [100, 100]}, [fund(sovereign_bonds=200.0)], [swap(-80)], [line(100)])["fund_ladder"]
    assert days["shortfall"].tolist() == pytest.approx([80 + 9.5 - 0.96 * 90.5] * 2)


def test_one_cleared_trade_makes_its_whole_set_take_cash():
    days = tables({"days": [100]}, [fund()], [swap(-5, is_cleared=True), swap(-40)])["fund_ladder"]
    assert days[["cash_calls", "other_calls"]].iloc[0].tolist() == pytest.approx([45, 0])


amounts = st.floats(0, 100)
BOOKS = st.tuples(
    st.builds(fund, cash=amounts, mmf=amounts, sovereign_bonds=st.floats(0, 500)),
    st.lists(st.builds(swap, st.floats(-80, 40), st.sampled_from("AB"), is_cleared=st.booleans()), max_size=3),
    st.lists(
        st.builds(line, st.floats(-100, 300), st.sampled_from(["SHORT", "LONG"]), st.sampled_from("AB")), max_size=2
    ),
)
TERMS = (
    "haircut_rise_pct repo_not_rolled_pct mmf_gated_pct mmf_haircut_pct initial_margin_add_on_pct recapitalisation_pct"
)
FUNDING = st.dictionaries(st.sampled_from(TERMS.split()), st.floats(0, 30), max_size=3)


@settings(max_examples=25)
@given(BOOKS, st.integers(-200, 400), FUNDING, st.sampled_from(["counterparty", "fund"]))
def test_with_no_lags_and_no_haircut_one_day_is_the_first_round(book, shock, funding, netting):
    row = tables({"days": [shock], **funding}, [book[0]], *book[1:], netting, **AT_ONCE)["fund_shortfalls"].iloc[0]
    assert row["peak_shortfall"] == pytest.approx(row["shortfall"], abs=1e-9)


@settings(max_examples=15)
@given(BOOKS, st.lists(st.integers(-100, 400), min_size=2, max_size=6), st.sampled_from(list(AT_ONCE)[:3]), amounts)
def test_more_cash_or_a_shorter_lag_never_raises_a_shortfall(book, days, lag, more):
    def shortfalls(own, days_of_lag):
        path = {"days": days, "recapitalisation_pct": 3}
        return tables(path, [own], *book[1:], **{lag: days_of_lag})["fund_ladder"]["shortfall"].to_numpy()

    usual = shortfalls(book[0], 3)
    assert (shortfalls(book[0], 1) <= usual + 1e-9).all()
    assert (shortfalls(book[0] | {"cash": book[0]["cash"] + more}, 3) <= usual + 1e-9).all()


def test_a_book_takes_a_list_of_days_and_other_lags_and_draws_them():
    book = book_of([fund(mmf=500.0)], [par_swap(1000.0, is_cleared=True)], reporting_currency="EUR")
    loss = par_swap_loss(1000.0, 100) / 0.8
    assert book.ladder([100, 100])["shortfall"].tolist() == pytest.approx([loss, 0])
    slower = book.ladder([100, 100], mmf_days=2)
    assert slower["shortfall"].tolist() == pytest.approx([loss, loss]) and slower["run_id"].isna().all()
    (axes,) = book.plot_ladder("F", [100, 100]).axes
    assert axes.get_title("left") == "Fund F is first short on day 1"
    assert axes.lines[0].get_ydata().tolist() == pytest.approx([loss, loss])
    for wrong, message in (({"path": 100}, "is no path"), ({"path": [1], "mmf_day": 1}, "mmf_day")):
        with pytest.raises(InputError, match=message):
            book.ladder(**wrong)


def test_a_trade_that_is_not_priced_and_could_break_an_earlier_day_leaves_the_verdict_unknown():
    book = book_of([fund(cash=10.0)], unpriced=[{"notional": 100.0}])
    rows = book.stress([Scenario(name="a", days=[100, 0, 0]), Scenario(name="b", days=[10, 0, 0])])
    assert rows[["shortfall_with_unpriced", "verdict"]].to_numpy().tolist() == [[0, "unknown"], [0, "meets"]]


def test_a_path_is_its_last_day_elsewhere_and_survives_being_recorded():
    path = Scenario(name="p", currencies="EUR", days=[40, {"swap": {"2Y": 5}, "fx": {"GBP": -3}}])
    assert (path.swap, path.fx, path.shock_bp, path.days[0].currencies) == (
        {"EUR": {2: 5}},
        {"GBP": -3},
        None,
        ("EUR",),
    )
    assert Scenario.model_validate(path.model_dump(mode="json", exclude_defaults=True)) == path


@pytest.mark.parametrize(
    ("path", "message"),
    [
        ({"days": []}, "1 to 260"),
        ({"days": 5}, "1 to 260"),
        ({"days": [1] * 261}, "1 to 260"),
        ({"days": [1, None]}, "day 2 is blank"),
        ({"days": [1, {"shock": 2}]}, "day 2.*shock"),
        ({"days": [{"recapitalisation_pct": 5}]}, "day 1.*recapitalisation_pct"),
        ({"days": [1], "shock_bp": 100}, "go in its days"),
    ],
)
def test_an_unclear_path_is_refused(path, message):
    with pytest.raises(InputError, match=message):
        scenarios_from(path, ["GBP"])
