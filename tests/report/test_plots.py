import io
import subprocess
import sys

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

from liqstress import InputError
from liqstress.report.style import money_unit
from tests.support.books import TODAY
from tests.support.holdings import fund, line
from tests.support.memory_book import book_of, par_swap, par_swap_loss, shock_that_loses


def words(figure):
    return " ".join(" ".join(text.get_text().split()) for text in figure.findobj(Text))


def drawn(figure, label):
    (found,) = [each for each in figure.axes[0].lines if each.get_label().startswith(label)]
    return found.get_xydata()


def one_swap(notional=1000, **facts):
    return book_of([fund(**{"cash": 50.0, "mmf": 30.0} | facts)], [par_swap(notional)])


@pytest.mark.parametrize(("direction", "sign", "move"), [("up", 1, "rise"), ("down", -1, "fall")])
def test_demand_and_breaking_points_are_those_on_paper(direction, sign, move):
    figure = one_swap(sign * 1000).plot_fund("F", direction)
    shocks, demand = drawn(figure, "Demand").T
    assert demand == pytest.approx(par_swap_loss(sign * 1000, sign * shocks), abs=1e-3)
    for label, amount in (("Cash runs out", 50), ("All liquid assets", 80)):
        expected = [abs(shock_that_loses(sign * 1000, amount)), amount]
        assert drawn(figure, label)[0] == pytest.approx(expected, abs=0.01)
    assert all(part in words(figure) for part in (f"Parallel {move} in rates, bp", "GBP", str(TODAY)))


@pytest.mark.parametrize("model", [None, "duration_convexity"])
def test_demand_meets_the_top_of_the_stack_at_the_marker(model):
    book = book_of([fund(cash=10.0, sovereign_bonds=1000.0)], lines=[line(600.0, "LONG")])
    figure = book.plot_fund("F", bond_model=model)
    ((shock, demand),) = drawn(figure, "All liquid assets")
    bonds = figure.axes[0].collections[2].get_paths()[0]
    assert bonds.contains_point((shock, demand - 0.1))
    assert not bonds.contains_point((shock, demand + 0.1))


def test_what_is_missing_or_changed_is_said():
    book = one_swap(cash=None, nav=None, unpriced_trades=2, data_warnings="unpriced_trades (2)")
    said = words(book.plot_fund("F"))
    assert all(part in said for part in ("counted as nothing: cash", "unpriced_trades (2)", "NAV is unreported"))
    assert "what-if" not in said
    assert "what-if" in words(book.with_liquidity("F", cash=1).plot_fund("F"))
    assert "Negative, and counted as nothing: cash" in words(one_swap(cash=-5.0).plot_fund("F"))


def test_a_break_beyond_the_chart_is_not_called_no_break():
    assert "bp, off the chart" in words(one_swap().plot_fund("F", up_to_bp=10))
    assert "All liquid assets run out: not within 1,000bp" in words(one_swap().plot_fund("F", "down"))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", [r"US$ \frac $ fund", "<b>Fund</b> & co", "Фонд Ταμείο"])
def test_names_stay_text(name):
    file = io.StringIO()
    with mpl.rc_context({"svg.fonttype": "none"}):
        book_of([fund(fund_name=name)]).plot_fund("F").savefig(file, format="svg")
    assert f">{name.replace('&', '&amp;').replace('<', '&lt;').replace('>', '&gt;')}</text>" in file.getvalue()


def test_every_fund_is_in_a_bar_or_counted():
    # Losses of 50 and 400 on 1,000 over ten years take 51bp and 510bp.
    funds = [fund("F", nav=50.0), fund("G", nav=400.0), fund("H", data_warnings="stale"), fund("I", nav=None)]
    book = book_of(funds, [par_swap(1000, lei, fund_lei=lei) for lei in "FG"])
    figure = book.plot_breaking_points(measure="nav")
    assert {bar.get_x(): bar.get_height() for bar in figure.axes[0].patches if bar.get_height()} == {50: 1, 500: 1}
    assert np.all(drawn(figure, "300bp yield buffer rule: 1 fund below")[:, 0] == 300)
    for part in ("2 of 4 funds", "no bar: 1 fund, 1 of them with data warnings", "NAV is unreported: 1 fund"):
        assert part in words(figure)
    assert "300bp" not in words(book.plot_breaking_points("down"))


def test_given_axes_are_drawn_on_and_settings_are_left_alone():
    before, (left, right) = mpl.rcParams.copy(), Figure().subplots(1, 2)
    assert one_swap().plot_fund("F", ax=left) is None
    assert one_swap().plot_breaking_points(ax=right) is None
    assert left.lines and right.patches
    assert dict.items(mpl.rcParams) == dict.items(before)


def test_matplotlib_loads_late_and_pyplot_never():
    code = (
        "import sys, liqstress.api.book; assert 'matplotlib' not in sys.modules;"
        "from liqstress.report import plots; plots.style.new_axes().figure._repr_png_();"
        "assert 'matplotlib.pyplot' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_bad_arguments_get_a_remedy():
    with pytest.raises(InputError, match="liquid_assets"):
        one_swap().plot_breaking_points(measure="liquid_asset")
    with pytest.raises(InputError, match="direction='down'"):
        one_swap().plot_fund("F", up_to_bp=-300)


def test_money_units():
    assert [money_unit(amount, "EUR") for amount in (0, 1.5e9, 3e9)] == [
        (1, "EUR"),
        (1e6, "EUR million"),
        (1e9, "EUR billion"),
    ]
