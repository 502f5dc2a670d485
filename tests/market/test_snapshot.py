import numpy as np
import pytest

from liqstress.market.snapshot import Fixings, Market


def test_a_day_without_a_fixing_never_borrows_its_neighbours():
    found = Fixings(np.array([10, 12]), np.array([1.5, 0.0])).on(np.arange(9, 14))
    assert found == pytest.approx([np.nan, 1.5, np.nan, 0.0, np.nan], nan_ok=True)


def test_an_index_without_fixings_has_none_on_any_day():
    assert np.isnan(Market(0, {}).fixings_of("SONIA").on(np.arange(2))).tolist() == [True, True]


@pytest.mark.parametrize(
    ("currency", "into", "rate"),
    [("GBP", "EUR", 1.25), ("EUR", "GBP", 0.8), ("GBP", "USD", 1.5), ("JPY", "JPY", 1), ("JPY", "EUR", np.nan)],
)
def test_exchange_rates(currency, into, rate):
    market = Market(0, {}, per_eur={"GBP": 0.8, "USD": 1.2})
    assert market.exchange_rate(currency, into) == pytest.approx(rate, nan_ok=True)
