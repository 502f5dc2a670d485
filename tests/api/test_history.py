"""Replaying and simulating the market files' own history."""

import datetime as dt
from types import SimpleNamespace

import numpy as np
import pytest

from liqstress import InputError
from liqstress.api.book import Book
from liqstress.api.history import recorded_history
from liqstress.api.scenarios import one_scenario
from liqstress.scenarios.library import built_in_scenarios
from tests.support import books
from tests.support.holdings import fund
from tests.support.memory_book import book_of, par_swap, par_swap_loss

# Monday 19 September 2022 was a holiday.
DAYS = [f"2022-09-{day}" for day in (15, 16, 20, 21, 22, 23, 26)]
LEVELS = dict(zip(DAYS, (3.0, 3.1, 3.5, 3.2, 4.2, 4.3, 3.0), strict=True))


def book_with(folder, levels, curve="GBP_NOMINAL", **others):
    points = [(day, name, rate) for name, rates in ({curve: levels} | others).items() for day, rate in rates.items()]
    rows = [f"{day},{name},{tenor},{rate},continuous" for day, name, rate in points for tenor in (1, 30)]
    (folder / "market").mkdir()
    (folder / "market/curves.csv").write_text("\n".join(["date,curve,tenor_years,rate_pct,compounding", *rows]))
    manifest = {"settings": {"inputs": {"market": [{}]}}, "data": str(folder)}
    run = SimpleNamespace(as_of_date=books.TODAY, run_id="RUN", manifest=manifest)
    funds = [fund(cash=par_swap_loss(1000.0, 60)), fund("IDLE")]
    return Book(None, run, book_of(funds, [par_swap(1000.0, is_cleared=True)])._rows)


def test_each_day_of_a_replay_is_the_total_move_since_the_first(tmp_path):
    days = (
        book_with(tmp_path, LEVELS | {"2022-09-17": 9}).ladder("2022-09-16..2022-09-22/daily").query("fund_lei == 'F'")
    )
    assert days["dated"].tolist() == DAYS[2:5]
    assert days["cash_calls"].tolist() == pytest.approx([par_swap_loss(1000.0, bp) for bp in (40, 40, 110)])


@pytest.mark.parametrize(
    ("dates", "message"),
    [
        ("2022-09-16..2022-09-26", "no curve for 2022-09-21 in GBP. A daily path"),
        ("2022-09-14..2022-09-16", "no curve for 2022-09-14. The nearest"),
        ("2022-09-23..2022-09-27", "no curve for 2022-09-27. The nearest"),
        ("2022-09-23..2022-09-22", "is no period"),
    ],
)
def test_a_replay_skips_no_day(tmp_path, dates, message):
    with pytest.raises(InputError, match=message):
        book_with(tmp_path, {day: rate for day, rate in LEVELS.items() if day != DAYS[3]}).ladder(f"{dates}/daily")


@pytest.mark.parametrize(
    "others", [{"ESTR": dict.fromkeys([*DAYS, "2022-09-19"], 1)}, {"SONIA": {DAYS[1]: 3.0, DAYS[3]: 9.0}}]
)
def test_another_markets_open_day_or_a_curve_of_some_days_changes_no_replay(tmp_path, others):
    days = book_with(tmp_path, LEVELS, **others).ladder("2022-09-16..2022-09-22/daily").query("fund_lei == 'F'")
    assert days["cash_calls"].tolist() == pytest.approx([par_swap_loss(1000.0, bp) for bp in (40, 40, 110)])


def test_a_day_with_only_another_currency_is_a_gap(tmp_path):
    book = book_with(tmp_path, {day: LEVELS[day] for day in DAYS if day != DAYS[3]}, ESTR=dict.fromkeys(DAYS, 1))
    with pytest.raises(InputError, match="no curve for 2022-09-21 in GBP"):
        book.ladder("2022-09-16..2022-09-22/daily")
    assert book.simulate(DAYS[0], DAYS[-1], days=1)["windows"][0] == 4


def test_a_currency_keeps_its_curve_over_its_own_holiday(tmp_path):
    days = ("2024-04-30", "2024-05-01", "2024-05-02")
    book = book_with(tmp_path, dict.fromkeys(days, 3.0), ESTR={days[0]: 1.0, days[2]: 2.0})
    path = one_scenario(f"{days[0]}..{days[2]}/daily", ["GBP"], lambda: recorded_history(book._run))
    assert [day.swap["EUR"][30] for day in path.days] == pytest.approx([0, 100])


def test_history_without_the_shocked_currency_is_refused(tmp_path):
    with pytest.raises(InputError, match="no GBP swap or nominal curve"):
        book_with(tmp_path, LEVELS, "SOFR").simulate(DAYS[0], DAYS[-1], days=1)


def test_what_goes_by_one_move_refuses_a_path(tmp_path):
    book, path = (
        book_with(tmp_path, LEVELS).with_settings(second_round={"impact_bp_per_billion": 1}),
        {"days": [300, 9]},
    )
    for view in (
        book.liquidity_needed,
        lambda path: book.reverse(scenario=path),
        lambda path: book.stress(path, "second_round"),
    ):
        with pytest.raises(InputError, match="is a path"):
            view(path)
    assert set(book.stress([path, 100], "second_round")["scenario"]) == {"parallel+100bp"}


def test_a_list_of_days_moves_the_shocked_currencies(tmp_path):
    book = book_with(tmp_path, LEVELS)
    assert book.ladder([{"shock_bp": 100}])["cash_calls"].sum() == pytest.approx(par_swap_loss(1000.0, 100))
    assert not book.with_settings(shocked_currencies=["EUR"]).ladder([100])["cash_calls"].any()


def test_a_simulation_gives_the_worst_window_and_names_its_proxies(tmp_path):
    found, idle = book_with(tmp_path, LEVELS).simulate("2022-01-01", "2022-12-31", days=2).to_dict("records")
    # The five moves are +50, +10, +70, +110 and -120bp.
    assert (found["windows"], found["share_short"], found["worst_demand"]) == (
        5,
        0.4,
        pytest.approx(par_swap_loss(1000.0, 110)),
    )
    assert (found["worst_demand_start"], found["worst_demand_end"]) == (dt.date(2022, 9, 21), dt.date(2022, 9, 23))
    assert found["worst_shortfall"] == pytest.approx(par_swap_loss(1000.0, 110) - par_swap_loss(1000.0, 60))
    assert found["proxies"] == (
        "Proxied: GBP swap by GBP_NOMINAL, GBP real by GBP_NOMINAL. Not moved, for want of a curve: GBP inflation."
    )
    assert (idle["worst_demand"], idle["worst_demand_start"]) == (0, None)


def test_the_99th_percentile_is_a_windows_own_and_no_window_spans_a_gap(tmp_path):
    days = np.busday_offset("2021-01-04", np.arange(330))
    rises = np.random.default_rng(0).permutation(329) / 1e4
    levels = dict(zip(map(str, days), 1 + np.cumsum([0, *rises]), strict=True))
    del levels["2021-06-16"]
    kept = np.sort(rises[(days[:-1] != np.datetime64("2021-06-16")) & (days[1:] != np.datetime64("2021-06-16"))])
    row = book_with(tmp_path, levels, "SONIA").simulate("2021-01-01", "2022-12-31", days=1).iloc[0]
    assert (row["windows"], row["demand_99"]) == (327, pytest.approx(par_swap_loss(1000.0, 100 * kept[323])))
    assert levels[str(row["demand_99_end"])] - levels[str(row["demand_99_start"])] == pytest.approx(kept[323])


@pytest.mark.parametrize(
    ("days", "message"), [(7, "for no 8 business days in a row"), (0, "days is 0"), (2.5, "days is")]
)
def test_a_simulation_with_no_window_says_why(tmp_path, days, message):
    with pytest.raises(InputError, match=message):
        book_with(tmp_path, LEVELS).simulate("2022-01-01", "2022-12-31", days)


def test_the_built_in_crisis_has_the_banks_figures(shared, tmp_path):
    history = recorded_history(book_with(tmp_path, LEVELS)._run)
    history = history.at(str(shared / "data/market/curves/GLC Nominal daily data_2016 to 2024.xlsx"))
    replayed = one_scenario("2022-09-22..2022-10-14/daily", ["GBP"], lambda: history)
    tenors = np.array([1, 2, 5, 10, 20, 30, 40])
    for ours, theirs in zip(built_in_scenarios()["gilt-crisis-2022-daily"].days, replayed.days, strict=True):
        assert ours.dated == theirs.dated
        assert ours.shift_bp("nominal", "GBP", tenors) == pytest.approx(
            theirs.shift_bp("nominal", "GBP", tenors), abs=0.05
        )


def test_the_built_in_crisis_narrows_the_gap_to_swaps_as_the_month_ends_do():
    day, at = built_in_scenarios()["gilt-crisis-2022-daily"].days[5], np.array([25.0])
    # From 54.0 to 20.4bp in September, of which 8 days in 30 were left.
    assert (day.dated, day.shift_bp("swap", "GBP", at) - day.shift_bp("nominal", "GBP", at)) == (
        "2022-09-30",
        pytest.approx(33.6 * 8 / 30, abs=0.15),
    )
