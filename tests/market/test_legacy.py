import numpy as np
import pyarrow as pa
import pytest

from liqstress.dates.calendars import calendar
from liqstress.pricing.bootstrap import quoted_swap
from liqstress.pricing.swap_terms import SWAP_TERMS
from liqstress.pricing.swaps import compile_swaps
from tests.support.books import day
from tests.support.quotes import OVERNIGHT_RATES, ingested, quotes
from tests.support.records import found


@pytest.mark.parametrize(("given", "derived", "spread"), [("EONIA", "ESTR", -8.5e-4), ("ESTR", "EONIA", 8.5e-4)])
@pytest.mark.parametrize("level", [-4, 0])
def test_the_shortcut_is_within_a_hundredth_of_a_basis_point_of_the_recursion(given, derived, spread, level):
    market = ingested(quotes(given, OVERNIGHT_RATES, level))[0]
    days = calendar("target").between(market.day, market.day + 50 * 365)
    years = (days - market.day) / 365
    factors = market.curves[given].discount(years)
    exact = np.cumsum(np.log(factors[:-1] / factors[1:] + spread * np.diff(days) / 360)) / years[1:]
    assert 1e4 * np.abs(market.curves[derived].zero_rate(years[1:]) - exact).max() < 0.01


def test_par_rates_differ_by_nearly_but_not_exactly_the_spread():
    market = ingested(quotes("EONIA", OVERNIGHT_RATES))[0]
    rows = [
        vars(quoted_swap(market.indices["ESTR"], tenor, market.day))
        | {"index": "ESTR", "receives_fixed": True, "notional": 1.0, "fixed_rate_pct": rate}
        for tenor, rate in OVERNIGHT_RATES.items()
    ]
    gaps = compile_swaps(pa.Table.from_pylist(rows, SWAP_TERMS), market).gap_bp(np.zeros(len(rows)))
    assert gaps == pytest.approx(8.5, abs=0.4)
    # A year's compounding at 3.4% makes the spread that much larger.
    assert gaps[list(OVERNIGHT_RATES).index("1Y")] == pytest.approx(8.5 * 1.034, abs=0.02)


@pytest.mark.parametrize(("given", "derived", "logged"), [("ESTR", "EONIA", 0), ("EONIA", "ESTR", 1)])
def test_a_derived_curve_is_always_recorded_and_logged_only_if_it_discounts(given, derived, logged, monkeypatch):
    messages = []
    monkeypatch.setattr("liqstress.ingest.review.ledger.log.warning", lambda *message, **_: messages.append(message))
    _, rows, ledger = ingested(quotes(given, {"1Y": 3, "2Y": 3}))
    assert (found(ledger), len(messages)) == (["derived_curve"], logged)
    assert {row["file"] for row in rows.to_pylist() if row["name"] == derived} == {f"derived from {given}"}


def test_two_quoted_curves_both_stand():
    market, _, ledger = ingested(quotes("EONIA", {"ON": 3.6}) + quotes("ESTR", {"ON": 1.8}))
    growth = [1 / market.curves[name].discount(1 / 365) for name in ("EONIA", "ESTR")]
    assert (growth, found(ledger)) == (pytest.approx([1.0001, 1.00005], abs=1e-11), [])


def test_fixings_fill_each_others_gaps_from_october_2019():
    published = {
        "EONIA": {"2019-09-30": "-0.451", "2019-10-01": "-0.464", "2019-10-02": "-0.4"},
        "ESTR": {"2019-10-02": "-0.551", "2022-01-03": "-0.578"},
    }
    rows = [{"index": name, "date": on, "value": rate} for name in published for on, rate in published[name].items()]
    market, _, ledger = ingested(quotes("SONIA", {"1Y": 5}), fixings=rows)
    days = [day(on) for on in ("2019-09-30", "2019-10-01", "2019-10-02", "2022-01-03")]
    assert market.fixings["EONIA"].on(days) == pytest.approx([-0.451, -0.464, -0.4, -0.493])
    assert market.fixings["ESTR"].on(days) == pytest.approx([np.nan, -0.549, -0.551, -0.578], nan_ok=True)
    assert found(ledger) == ["derived_fixings"] * 2
