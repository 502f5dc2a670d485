"""Tables under the regulations' own field names and numbers."""

import pytest

from liqstress.errors import InputError
from liqstress.ingest.readers import layouts
from liqstress.ingest.readers.flat.layout import UNREAD, ReadOptions, match_columns
from liqstress.ingest.readers.regulations import FIELDS
from liqstress.ingest.readers.sources import DATASETS
from tests.support.records import SWAP

REPORTS = [("emir", layouts.TRADES), ("emir", layouts.MARGINS), ("sftr", layouts.REPOS)]
SPELLINGS = ("{name}", "{t}.{f}", "{t}.{f} {name}", "T{t}F{f}", "{name} ({t}.{f})", "Field {t}.{f}", "{t}_{f}_x{f}y")


def matched(headers, dataset="emir", **options):
    layout, positions = match_columns(headers, DATASETS[dataset], ReadOptions(**options), "a.csv")
    return layout, {name: headers[at] for name, at in positions.items()}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize(("dataset", "layout"), REPORTS, ids=lambda each: getattr(each, "name", each))
def test_every_field_is_found_by_its_name_or_its_number(dataset, layout, spelling):
    headers = {}
    for item, column in FIELDS[layout.name].items():
        numbers, name = item.split(" ", 1)
        for leg, number in enumerate(numbers.split("/"), 1):
            t, f = number.split(".")
            named = f"{name} ".replace(" N ", f" {leg} ").strip()
            headers[column.replace("N", str(leg))] = spelling.format(name=named, t=t, f=f)
    assert matched(sorted(headers.values()), dataset) == (layout, headers)


def test_the_numbers_from_before_refit_mislead_nobody():
    old = ["2.12 Trade ID", "1.21 Collateralisation", "2.21 Price multiplier", "2.45 Something", "2.20 Notional"]
    rest = [name for name in SWAP if name not in ("trade_id", "collateralisation", "notional", "value_of_contract")]
    assert set(matched([*old, *rest])[1]) == set(SWAP) - {"value_of_contract"}


def test_a_number_that_a_spreadsheet_has_shortened_is_refused():
    with pytest.raises(InputError, match="could each be trade_id"):
        matched([name.replace("trade_id", "2.1") for name in SWAP] + ["2.1"])


def test_trades_that_lack_columns_are_not_taken_for_margins():
    shared = ["reporting_counterparty_id", "id_of_the_other_counterparty", "trade_id", "collateralisation"]
    assert matched(shared)[0] == layouts.MARGINS
    with pytest.raises(InputError, match="EMIR trade state"):
        matched([*shared, "maturity_date"])


@pytest.mark.parametrize(
    "header",
    [
        "Spread-Leg 2",
        "floatSpread",
        "FLOATSPREAD",
        "Margin over index",
        "Current fixed rate",
        "Current nominal",
        "FIXEDRATE2",
        "Amortised notional GBP",
        "Spread over index",
        "Leg 2 margin rate",
        "Coupon",
        "Current notional GBP",
        "Notional schedule dates",
    ],
)
def test_a_header_like_a_term_of_the_trade_is_watched(header):
    assert matched([*SWAP, header])[1][UNREAD[0]] == header
    assert UNREAD[0] not in matched([*SWAP, header], columns={header: "ignore"})[1]


def test_a_repositorys_other_columns_are_not():
    others = (
        "Price / rate;Exchange rate basis;Corporate sector;Spread currency of leg 1;"
        "Package transaction spread;Total notional quantity of leg 1;Effective date of the notional quantity of leg 1;"
        "Notional quantity in effect on associated effective date of leg 1;Large notional off-facility swap election "
        "indicator;Counterparty rating trigger;notional_eur;Variation margin posted;Next reset rate;"
        "Fixed rate payer;Floating rate lookback days;Notional reconciliation status;NOTIONALDATE;STRATEGY;"
        "spreadsheet_row;Accrued coupon;Discount rate;Fixed rate day basis;Initial margin (bps);Current floating rate"
    )
    assert set(matched([*SWAP, *others.split(";")])[1]) == set(SWAP)


@pytest.mark.parametrize("headers", [["Spread-Leg 2", "Spread notation-Leg 2"], ["Spread leg 2 (bp)"]])
def test_the_american_name_for_a_spread_needs_its_unit(headers):
    assert matched([*SWAP, *headers])[1]["spread_of_leg_2"] == headers[0]
