import pyarrow as pa
import pytest

from liqstress.lake.schemas import MARKET
from liqstress.market.table import market_from
from tests.support.books import TODAY


def built(**curves):
    rows = [
        {"kind": "curve", "name": name, "date": TODAY, "tenor_years": tenor, "value": rate}
        for name, points in curves.items()
        for tenor, rate in points.items()
    ]
    told = []
    return market_from(pa.Table.from_pylist(rows, MARKET), TODAY, lambda code, _: told.append(code)).curves, told


def test_inflation_is_nominal_less_real_on_common_tenors_and_says_so():
    curves, told = built(GBP_NOMINAL={10: 4.5, 1: 5, 5: 4}, GBP_REAL={5: 1, 20: 2, 10: 0.5})
    assert (curves["UK_RPI"].tenors.tolist(), told) == ([5, 10], ["derived_curve"])
    assert curves["UK_RPI"].rates == pytest.approx([0.03, 0.04])


def test_a_given_inflation_curve_stands():
    curves, told = built(GBP_NOMINAL={5: 4}, GBP_REAL={5: 1}, UK_RPI={5: 2})
    assert (curves["UK_RPI"].rates.tolist(), told) == ([0.02], [])


@pytest.mark.parametrize("given", [{}, {"GBP_NOMINAL": {5: 4}}, {"GBP_NOMINAL": {5: 4}, "GBP_REAL": {6: 1}}])
def test_nothing_is_derived_without_common_tenors(given):
    curves, told = built(**given)
    assert (set(curves), told) == (set(given), [])
