"""The built-in scenarios against their formulae and sources, and historical ones from curve files."""

import datetime as dt
from functools import partial

import numpy as np
import pandas as pd
import pytest

from liqstress.api.history import History
from liqstress.api.scenarios import one_scenario
from liqstress.errors import InputError
from liqstress.ingest.readers.sources import InputSettings
from liqstress.market.curves import Curve
from liqstress.market.indices import built_in_indices
from liqstress.market.snapshot import Market
from liqstress.scenarios.history import historical
from liqstress.scenarios.library import built_in, built_in_scenarios
from liqstress.scenarios.moves import moves_of

SIZES = {
    "irrbb-2016": {"GBP": (250, 300, 150), "EUR": (200, 250, 100), "USD": (200, 300, 150)},
    "irrbb-2024": {"GBP": (275, 425, 250), "EUR": (225, 350, 200), "USD": (200, 300, 225)},
}


def moves(scenario, kind, years, currency="GBP"):
    return scenario.shift_bp(kind, currency, np.array(years, float))


@pytest.mark.parametrize(
    ("name", "at_30_years"),
    [
        ("irrbb-2016/steepener", 134.8),
        ("irrbb-2024/steepener", 224.7),
        ("irrbb-2016/flattener", -89.8),
        ("irrbb-2024/flattener", -149.7),
        ("IRRBB-2016/short_up", 0.2),
        ("boe-250bp", 250),
    ],
)
def test_check_values(name, at_30_years):
    (scenario,) = built_in(name)
    for kind in ("swap", "nominal", "real"):
        assert moves(scenario, kind, [30]) == pytest.approx(at_30_years, abs=0.05)


@pytest.mark.parametrize("family", SIZES)
@pytest.mark.parametrize("currency", ["GBP", "EUR", "USD"])
def test_irrbb_shapes_are_within_a_hundredth_of_a_basis_point_of_the_formulae(family, currency):
    years, (level, short, long) = np.arange(0, 100, 0.003), SIZES[family][currency]
    short, long = short * np.exp(-years / 4), long * (1 - np.exp(-years / 4))
    expected = {"parallel_up": level, "parallel_down": -level, "short_up": short, "short_down": -short}
    expected |= {"steepener": 0.9 * long - 0.65 * short, "flattener": 0.8 * short - 0.6 * long}
    found = {scenario.name: scenario for scenario in built_in(family)}
    assert len(found) == 6
    for shape, formula in expected.items():
        assert np.abs(moves(found[f"{family}/{shape}"], "swap", years, currency) - formula).max() < 0.01


def test_every_scenario_is_dated_and_sourced():
    assert all(each.dated and each.source and each.description for each in built_in_scenarios().values())


def test_the_gilt_crisis_proxies_are_as_described():
    (crisis,) = built_in("gilt-crisis-2022")
    years = [2, 3, 4, 5, 7, 10, 15, 20, 25, 30, 40]
    nominal = moves(crisis, "nominal", years)
    assert moves(crisis, "inflation", years) == pytest.approx(nominal - moves(crisis, "real", years), abs=0.11)
    assert moves(crisis, "swap", years[5:]) == pytest.approx(nominal[5:])


def test_the_gilt_crisis_matches_the_published_curves(shared):
    (crisis,), folder = built_in("gilt-crisis-2022"), shared / "data/market/curves"
    ois = pd.read_csv(folder / "extracts/boe_ois_spot_daily_1y_7y.csv", index_col=0)
    published = {
        "swap": ois.rename(columns=lambda name: name.strip("tenor_y")),
        "real": pd.read_csv(folder / "extracts/boe_real_spot_selected_days.csv", index_col=0),
        "nominal": pd.read_excel(
            folder / "GLC Nominal daily data_2016 to 2024.xlsx", "4. spot curve", header=3, index_col=0
        ).rename(index=lambda date: str(date)[:10])[list(crisis.nominal["GBP"])],
    }
    for kind, rates in published.items():
        change = 100 * (rates.loc["2022-09-27"] - rates.loc["2022-09-22"]).to_numpy(float)
        assert moves(crisis, kind, rates.columns.astype(float)) == pytest.approx(change, abs=0.051)


@pytest.fixture
def history(tmp_path):
    def scenario(curves, dates="2022-09-22..2022-09-27"):
        """`curves` has each curve's rates by tenor on the 22nd and on the 27th."""
        rows = [
            f"2022-09-{day},{name},{tenor},{rate},continuous"
            for name, days in curves.items()
            for day, rates in zip((22, 27), days, strict=True)
            for tenor, rate in rates.items()
        ]
        (tmp_path / "market").mkdir()
        (tmp_path / "market/curves.csv").write_text("\n".join(["date,curve,tenor_years,rate_pct,compounding", *rows]))
        return one_scenario(
            dates, ["GBP"], partial(History, [InputSettings()], str(tmp_path), dt.date(2023, 1, 3), built_in_indices())
        )

    return scenario


def rising(short, long):
    return {1: 3, 30: 3}, {1: 3 + short / 100, 30: 3 + long / 100}


def test_two_dates_give_each_curves_move(history, caplog):
    curves = {"SONIA": (10, 20), "GBP_NOMINAL": (30, 40), "GBP_REAL": (50, 60), "UK_RPI": (-5, -15)}
    scenario = history({name: rising(*move) for name, move in curves.items()})
    for kind, move in zip(("swap", "nominal", "real", "inflation"), curves.values(), strict=True):
        assert moves(scenario, kind, [1, 30]) == pytest.approx(move)
    assert scenario.description == "The moves from 2022-09-22 to 2022-09-27."
    assert not caplog.records


def test_a_curve_that_a_day_lacks_is_proxied_and_said_to_be(history, caplog):
    scenario = history({"GBP_NOMINAL": rising(30, 40), "SONIA": ({1: 3, 30: 3}, {})})
    for kind in ("swap", "real"):
        assert moves(scenario, kind, [1, 30]) == pytest.approx([30, 40])
        assert f"GBP {kind} by GBP_NOMINAL" in scenario.description
    assert scenario.description in caplog.text


@pytest.mark.parametrize("rpi_on_first_day", [{}, {1: 4, 30: 4}])
def test_inflation_is_proxied_by_breakevens_on_both_days_or_neither(history, caplog, rpi_on_first_day):
    scenario = history({"GBP_NOMINAL": rising(30, 40), "GBP_REAL": rising(50, 90), "UK_RPI": (rpi_on_first_day, {})})
    assert moves(scenario, "inflation", [1, 30]) == pytest.approx([-20, -50])
    assert "GBP inflation by GBP_NOMINAL less GBP_REAL" in caplog.text


def test_inflation_with_no_proxy_is_said_to_stay_still(history, caplog):
    history(dict.fromkeys(["SONIA", "GBP_NOMINAL"], rising(30, 40)))
    assert "Not moved, for want of a curve: GBP inflation" in caplog.text


def test_bonds_move_in_a_currency_that_has_no_swap_index(history):
    scenario = history({"SONIA": rising(10, 20), "EUR_NOMINAL": rising(30, 40)})
    assert moves(scenario, "nominal", [1, 30], "EUR") == pytest.approx([30, 40])


def test_a_move_is_flat_beyond_the_tenors_that_both_days_quote(history):
    scenario = history({"SONIA": ({1: 3, 10: 4}, {1: 3, 10: 5, 30: 9})})
    assert moves(scenario, "swap", [10, 30]) == pytest.approx([100, 100])


@pytest.mark.parametrize("missing", ["2022-09-23", "2021-01-04"])
def test_a_date_with_no_curves_is_named(history, missing):
    with pytest.raises(InputError, match=missing):
        history({"SONIA": rising(10, 20)}, f"{missing}..2022-09-27")


def test_history_moves_each_curve_that_both_days_quote_by_its_own_change():
    def on(day, **rates):
        return Market(day, {name: Curve(np.array([1.0, 30.0]), np.full(2, rate / 100)) for name, rate in rates.items()})

    before = on(19_000, ESTR=2.5, EURIBOR_3M=2.6, EURIBOR_6M=2.7, SONIA=4, UK_RPI=3, UK_CPI=2)
    after = on(19_007, ESTR=2.6, EURIBOR_3M=2.5, EURIBOR_6M=3.2, EURIBOR_1M=9, SONIA=4, UK_RPI=3.2, UK_CPI=2.3)
    moves = moves_of([historical(before, after)], after)
    expected = {
        "ESTR": 10,
        "EURIBOR_1M": 10,
        "EURIBOR_3M": -10,
        "EURIBOR_6M": 50,
        "SONIA": 0,
        "UK_RPI": 20,
        "UK_CPI": 30,
    }
    assert {name: 1e4 * moves.curve_shift(name, np.array([7.0])).item() for name in expected} == pytest.approx(expected)
