import datetime as dt
import math
from contextlib import suppress

import pytest

from liqstress.errors import InputError
from liqstress.ingest.readers import layouts
from liqstress.ingest.reference.bonds import read_bonds
from liqstress.ingest.reference.entities import read_entities
from liqstress.ingest.reference.market import read_market, warn_of_old_exchange_rates
from liqstress.ingest.review.ledger import Ledger
from liqstress.market.table import market_from
from tests.support.books import TODAY, day
from tests.support.records import BOND, each_cell_damaged, found, source

POINT = {"date": "2023-12-13", "curve": "SONIA", "tenor_years": "2", "rate_pct": "5", "compounding": "continuous"}
FIXING = {"index": "uk rpi", "date": "2023-10-15", "value": "377.8"}
RATE = {"date": "2023-12-12", "currency": "GBP", "per_eur": "0.86"}


def read(curves=(POINT,), fixings=(), rates=(), curve_date=None):
    tables = {layouts.CURVES: curves, layouts.FIXINGS: fixings, layouts.EXCHANGE_RATES: rates}
    ledger = Ledger()
    rows = read_market([source(layout, rows) for layout, rows in tables.items()], TODAY, curve_date, ledger)
    warn_of_old_exchange_rates(rows, {"GBP"}, TODAY, ledger)
    ledger.files()
    return market_from(rows, TODAY), found(ledger)


def bonds(*files):
    ledger = Ledger()
    table = read_bonds([source(layouts.BONDS, rows, f"{at}.csv") for at, rows in enumerate(files)], TODAY, ledger)
    ledger.files()
    return table, found(ledger)


@pytest.mark.parametrize(
    ("compounding", "rate"), [("continuous", 0.05), ("Annual", math.log(1.05)), ("simple", math.log(1.1) / 2)]
)
def test_curves_become_continuous(compounding, rate):
    assert read([POINT | {"compounding": compounding}])[0].curves["SONIA"].rates == pytest.approx([rate])


@pytest.mark.parametrize(
    ("curves", "message"),
    [
        ([], "no curves"),
        ([POINT | {"date": "2023-12-11"}], "nearest dates with one: 2023-12-11"),
        ([POINT | {"date": "2023-12-11"}, POINT | {"curve": "UK_RPI"}], "no SONIA curve"),
        ([POINT | {"date": None}], "row 2: the date"),
        ([POINT | {"tenor_years": "3650"}], "tenor in years"),
        ([POINT | {"rate_pct": "500"}], "rate in percent"),
        ([POINT | {"compounding": None}], "compounding"),
        ([POINT, POINT | {"rate_pct": "4"}], "two different rates"),
    ],
)
def test_a_bad_curve_stops_the_run(curves, message):
    with pytest.raises(InputError, match=message):
        read(curves)


def test_earlier_curves_are_used_only_on_request_and_later_ones_never():
    assert read([POINT | {"date": "2023-12-11"}], curve_date=dt.date(2023, 12, 11))[1] == ["earlier_curves"]
    with pytest.raises(InputError, match="future"):
        read(curve_date=dt.date(2023, 12, 14))


def test_fixings_and_exchange_rates_do_not_see_the_future():
    future = {"date": "2023-12-14"}
    rates = [RATE | future | {"per_eur": "2"}, RATE, RATE | {"date": "2023-12-01", "per_eur": "3"}]
    market, codes = read(fixings=[FIXING, FIXING | future], rates=rates)
    assert (market.per_eur, market.fixings["UK_RPI"].days.tolist(), codes) == ({"GBP": 0.86}, [day("2023-10-01")], [])


def test_an_unusable_exchange_rate_gives_way_to_an_old_one_with_a_warning():
    market, codes = read(rates=[RATE | {"per_eur": "0"}, RATE | {"date": "2023-11-01"}])
    assert (market.per_eur, codes) == ({"GBP": 0.86}, ["implausible_value", "old_exchange_rate"])


@pytest.mark.parametrize(
    ("name", "layout", "row"),
    [("curves", layouts.CURVES, POINT), ("fixings", layouts.FIXINGS, FIXING), ("rates", layouts.EXCHANGE_RATES, RATE)],
)
def test_damaged_market_cells_give_a_market_or_an_input_error(name, layout, row):
    for damaged in each_cell_damaged(layout, row)[::4]:
        with suppress(InputError):
            assert all(math.isfinite(curve.rates[0]) for curve in read(**{name: [damaged]})[0].curves.values())


def test_bond_terms_and_prices_merge_across_files():
    table, codes = bonds([BOND | {"name": "Gilt"}], [BOND | {"clean_price": "101.5", "price_date": "2023-12-13"}])
    assert (table[["name", "clean_price"]].to_numpy().tolist(), codes) == ([["Gilt", 101.5]], [])


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"currency": "N/A"}, "missing_value"),
        ({"currency": "GBX"}, "implausible_value"),
        ({"index_linked": "maybe"}, "unreadable_value"),
        ({"maturity_date": "9999-12-31"}, "implausible_value"),
        ({"price_date": "2023-12-01", "coupon_pct": None}, "no_prices_on_date"),
    ],
)
def test_an_unusable_bond_is_left_out_and_recorded(changes, code):
    table, codes = bonds([BOND | changes])
    assert (len(table), codes) == (0, [code])


def test_a_duration_of_zero_does_not_make_a_bond_riskless():
    table, codes = bonds([BOND | {"modified_duration": "0", "convexity": "0"}])
    assert table[["modified_duration", "convexity"]].isna().all(axis=None)
    assert codes == ["zero_duration_ignored"]


def test_damaged_or_absent_bonds_leave_one_row_for_each_isin():
    assert bonds(each_cell_damaged(layouts.BONDS, BOND))[0]["isin"].is_unique
    assert bonds()[0].empty


def test_entities_get_their_top_parent_even_in_a_loop():
    links = [("A", "B", None), ("B", "C", None), ("X", "Y", None), ("Y", "X", None), ("Z", "C", "INACTIVE")]
    rows = [
        {"child_lei": child, "parent_lei": parent, "status": status, "relationship": "IS_DIRECTLY_CONSOLIDATED_BY"}
        for child, parent, status in links
    ]
    sources = [source(layouts.RELATIONSHIPS, rows), source(layouts.ENTITIES, [{"lei": "a", "name": "Bank"}])]
    entities = read_entities(sources, {"A", "Y", "Z"}, Ledger()).set_index("lei")
    assert entities["parent_lei"].to_dict() == {"A": "C", "C": "C", "X": "X", "Y": "X", "Z": "Z"}
    assert entities["name"].dropna().to_dict() == {"A": "Bank"}
    assert read_entities([], set(), Ledger()).empty


def test_a_lost_record_is_noticed():
    ledger = Ledger()
    ledger.count("emir", "a.csv", "read", 1)
    with pytest.raises(RuntimeError, match="accounted for"):
        ledger.files()
