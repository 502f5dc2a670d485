import numpy as np
import pytest

import liqstress
from liqstress import InputError, Scenario
from tests.support import case
from tests.support.case import ALDER, DATE, EUR_PER_GBP, bond_return, receiver_value


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    folder = tmp_path_factory.mktemp("grid")
    liqstress.run(
        case.write_case(folder / "data", repos=[case.repo("R1", maturity_date="2024-02-01")]),
        date=DATE,
        lake=folder / "lake",
    )
    return liqstress.open_lake(folder / "lake").book()


def alders_gap(shock_bp, haircut_pct):
    """In pounds. A loan of 20m is due tomorrow, and is rolled at the new haircut."""
    margin, price = receiver_value(1.4e8) - receiver_value(1.4e8, shock_bp), 1 + bond_return(shock_bp)
    return margin + 2e7 * (1 / (1 - haircut_pct / 100) - price) - 1.5e6 - 1e6 * price


def test_every_pair_is_as_on_paper(book):
    rows = book.grid(shock_bp=range(0, 201, 100), haircut_rise_pct=np.array([5, 0])).query("fund_lei == @ALDER")
    points = [[shock, haircut] for shock in (0, 100, 200) for haircut in (0, 5)]
    assert rows[["shock_bp", "haircut_rise_pct"]].to_numpy().tolist() == points
    assert rows["shortfall"].tolist() == pytest.approx([EUR_PER_GBP * max(alders_gap(*each), 0) for each in points])


def test_a_base_is_added_to_each_point(book):
    row = book.grid(base=50, shock_bp=[50], haircut_rise_pct=[2]).query("fund_lei == @ALDER")
    assert row["shortfall"].item() == pytest.approx(EUR_PER_GBP * alders_gap(100, 2))


def test_a_bases_horizon_decides_which_repo_is_due(book):
    for days, haircut in ((0, 0), (90, 2)):
        row = book.grid(base={"repo_horizon_days": days}, shock_bp=[100], haircut_rise_pct=[2]).iloc[0]
        assert row["shortfall"] == pytest.approx(EUR_PER_GBP * alders_gap(100, haircut))


def test_sterling_is_the_currency_that_fx_moves(book):
    direct = book.stress(Scenario(shock_bp=100, fx={"GBP": -10}), "sector_summary")
    rows = book.grid(shock_bp=[100], fx=[-10, 0], table="sector_summary")
    assert rows["fx"].tolist() == [-10, 0] and rows["shortfall"][0] == direct["shortfall"].item()


def test_the_frontier_lies_where_the_gap_is_zero(book):
    axes = book.plot_frontier(ALDER, shock_bp=range(0, 101, 5), haircut_rise_pct=range(9)).axes[0]
    points = axes.collections[-1].get_paths()[0].vertices
    assert len(points) > 8 and [alders_gap(*point) for point in points] == pytest.approx([0] * len(points), abs=2e3)
    sector = book.plot_frontier(share=0.9, shock_bp=[0, 100], fx=[-10, 0])
    assert "nowhere on this grid" in sector.axes[0].get_legend_handles_labels()[1][0]


@pytest.mark.parametrize(
    ("factors", "message"),
    [
        ({"shock_bp": [1]}, "two scenario fields, not 1"),
        ({"shock_bp": [1], "haircut": [1]}, "haircut_rise_pct"),
        ({"shock_bp": [1], "fx": {"GPB": [1]}}, "No currency 'GPB'"),
        ({"shock_bp": 100, "fx": [1]}, "shock_bp takes a list"),
        ({"shock_bp": [1], "haircut_rise_pct": [-1]}, "haircut_rise_pct"),
        ({"shock_bp": range(200), "volatility_bp": range(200)}, "over the limit"),
    ],
)
def test_a_bad_factor_is_named(book, factors, message):
    with pytest.raises(InputError, match=message):
        book.grid(**factors)


@pytest.mark.parametrize(
    "fields", [{"rates": {"GPB": 300, "EUR": 9}}, {"shock_bp": 300, "currencies": "GPB"}, {"fx": {"GPB": -10}}]
)
def test_a_mistyped_currency_does_not_pass_for_a_harmless_move(book, caplog, fields):
    book.stress(Scenario(rates={"GBP": 100, "USD": 50}, fx={"EUR": 5}))
    assert not caplog.messages
    book.stress(Scenario(name="typo", **fields))
    book.ladder(Scenario(name="typo", days=[fields, 5]))
    assert set(caplog.messages) == {"The scenario typo moves GPB, which has no exchange rate."}


def test_nor_for_a_fund_that_never_breaks(book, caplog):
    book.with_settings(shocked_currencies=["GPB"]).reverse()
    assert caplog.messages == ["The scenario of the reverse test moves GPB, which has no exchange rate."]
