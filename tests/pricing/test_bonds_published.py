"""Agreement with published gilt figures and with the reference results."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from liqstress.dates.days import to_day
from liqstress.market.curves import Curve
from liqstress.market.snapshot import Market
from liqstress.pricing.bonds import price_bonds
from tests.support.bonds import bond_table


def closing_prices(shared, name):
    prices = pd.read_csv(shared / f"data/market/gilts/Tradeweb_FTSE_ClosePrices_{name}.csv", encoding="utf-8-sig")
    return prices.assign(date=pd.to_datetime(prices["Close of Business Date"], dayfirst=True))


@pytest.mark.parametrize(
    ("name", "since", "dates"),
    [
        ("T24", "2023-09-08", {}),
        ("TS27", "2024-01-11", {"first_issue_date": "2024-01-11", "first_coupon_date": "2024-09-07"}),
    ],
    ids=["last year of a gilt", "long first coupon"],
)
def test_price_histories(shared, name, since, dates):
    quotes = closing_prices(shared, name)
    # The last row of a gilt's life settles after its redemption.
    quotes = quotes[quotes.date.between(since, "2024-09-05")]
    maturity = pd.to_datetime(quotes.Maturity.iloc[0], dayfirst=True)
    terms = bond_table(coupon_pct=quotes.Coupon.iloc[0], maturity_date=maturity, **dates)
    table = pd.concat(
        price_bonds(terms.assign(clean_price=price), Market(to_day(date), {})).table
        for date, price in zip(quotes.date, quotes["Clean Price"], strict=True)
    )
    assert len(table) >= 70
    np.testing.assert_allclose(table.yield_pct, quotes["Yield"], rtol=0, atol=1e-4)
    np.testing.assert_allclose(table.modified_duration, quotes["Mod Duration"], rtol=0, atol=1e-4)


def test_yields_from_curves_match_the_reference(shared):
    folder = shared / "reference/clean/market"
    curves = {
        name: Curve(rows.tenor_years.to_numpy(), rows.rate_pct.to_numpy() / 100)
        for name, rows in pd.read_csv(folder / "curves.csv").groupby("curve")
    }
    terms = bond_table(**pd.read_csv(folder / "bonds.csv"))
    table = price_bonds(terms, Market(to_day(dt.date(2024, 1, 31)), curves)).table.set_index("isin")
    expected = pd.read_csv(shared / "reference/expected/bond_risk.csv", index_col="isin")
    np.testing.assert_allclose(table.loc[expected.index, expected.columns], expected, rtol=1e-7)
