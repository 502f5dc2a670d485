"""A sterling and euro book, from files through the command line."""

import numpy as np
import pandas as pd
import pytest

import liqstress
from liqstress.cli import main
from liqstress.cli.logs import log
from liqstress.market.curves import Curve
from liqstress.market.snapshot import Fixings, Market
from tests.support import books, case
from tests.support.products import basis_swap, fra, ois, term_swap
from tests.support.quantlib_products import product_values

LIFE, SEASONED, SHORT = ("2024-06-17", "2034-06-17"), ("2023-11-17", "2030-11-17"), ("2024-06-17", "2024-09-17")
RATES = {"SONIA": 4.0, "GBP_NOMINAL": 4.0, "ESTR": 2.5, "EURIBOR_3M": 2.6, "EURIBOR_6M": 2.8}
STEPS = "2026-06-17:600000;2030-06-17:200000"
TERMS = {
    "BASIS": basis_swap("EURIBOR_3M", "EURIBOR_6M", *LIFE),
    "ESTR": ois("ESTR", *LIFE, notional_schedule=STEPS),
    "EURIBOR": term_swap("EURIBOR_6M", *SEASONED, spread_pct=0.2),
    "FRA": fra("EURIBOR_3M", *SHORT),
    "SONIA": books.swap(*LIFE),
}


def reported(trade_id, terms):
    cells = {name: terms.get(name) for name in ("effective_date", "maturity_date", "notional_schedule")}
    return case.swap(trade_id, size=1e6, value_of_contract=None, **cells) | {
        "contract_type": "FR" if trade_id == "FRA" else "SW",
        "notional_currency_1": "GBP" if trade_id == "SONIA" else "EUR",
        "fixed_rate_of_leg_1": terms["fixed_rate_pct"],
        "fixed_rate_day_count_leg_1": terms["fixed_day_count"],
        "floating_rate_of_leg_1": terms.get("basis_index"),
        "floating_rate_of_leg_2": terms["index"],
        "spread_of_leg_2": terms.get("spread_pct"),
    }


def oracle(shocked=()):
    curves = {name: Curve(np.array([50.0]), np.array([rate / 100])) for name, rate in RATES.items()}
    fixings = dict.fromkeys(RATES, Fixings()) | {
        "EURIBOR_6M": Fixings(np.array([books.day("2023-11-15")]), np.array([4.1]))
    }
    market = Market(books.day(case.DATE), curves, fixings)
    return product_values(TERMS.values(), market, lambda name, years: 100 * (name in shocked))


def test_a_mixed_book(tmp_path, monkeypatch):
    swaption = reported("SWAPTION", TERMS["EURIBOR"]) | {"contract_type": "ST"}
    data = case.write_case(tmp_path / "data", [*(reported(*each) for each in TERMS.items()), swaption])
    point = {"date": case.DATE, "compounding": "continuous"}
    curves = [point | {"curve": name, "tenor_years": t, "rate_pct": RATES[name]} for name in RATES for t in (1, 50)]
    case.write_csv(data / "market/curves.csv", curves)
    case.write_csv(data / "market/fixings.csv", [{"index": "EURIBOR_6M", "date": "2023-11-15", "value": 4.1}])
    monkeypatch.setattr(log, "handlers", [])
    places = ["--data", str(data), "--lake", str(tmp_path / "lake")]
    with pytest.raises(SystemExit) as stop:
        main(["run", "--date", str(case.DATE), *places, "--shocks", "100", "--currency", "GBP,EUR"])
    assert stop.value.code == 0

    lake = liqstress.open_lake(tmp_path / "lake")
    values = lake.table("swap_values").sort_values("trade_id")
    assert values["value"].tolist() == pytest.approx(oracle(), abs=0.01)
    assert values["value_stressed"].tolist() == pytest.approx(oracle(RATES), abs=0.01)
    pnl = oracle(RATES) - oracle()
    by_currency = lake.table("currency_pnl").set_index("risk_currency")["swap_pnl"].to_dict()
    assert by_currency == pytest.approx({"EUR": pnl[:4].sum(), "GBP": pnl[4] * case.EUR_PER_GBP}, abs=0.01)
    alder = lake.table("fund_shortfalls").set_index("fund_lei").loc[case.ALDER]
    assert (alder["margin_call"], alder["unpriced_notional"]) == pytest.approx((-sum(by_currency.values()), 1e6))

    book = lake.book(case.DATE)
    for name, key in (("fund_shortfalls", "fund_lei"), ("swap_values", "trade_id"), ("currency_pnl", "risk_currency")):
        tables = (
            each.set_index(key).sort_index().select_dtypes("float")
            for each in (book.stress(table=name), lake.table(name))
        )
        pd.testing.assert_frame_equal(*tables, atol=1e-6)

    sterling = book.with_settings(shocked_currencies="GBP").stress(100, "swap_values")
    assert sterling["value_stressed"].tolist() == pytest.approx(oracle(["SONIA"]), abs=0.01)
    assert (sterling["value_stressed"] == sterling["value"]).tolist() == [True] * 4 + [False]
