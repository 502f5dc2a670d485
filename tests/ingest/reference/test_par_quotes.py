import datetime as dt
import math
from contextlib import suppress

import pytest

from liqstress.api.history import History
from liqstress.api.market import read_market
from liqstress.errors import InputError
from liqstress.ingest.readers import layouts
from liqstress.ingest.readers.sources import InputSettings
from tests.support.books import TODAY
from tests.support.quotes import ingested, quotes
from tests.support.records import each_cell_damaged, found

EARLIER = dt.date(2023, 12, 11)
(QUOTE,) = quotes("SONIA", {"1Y": 5})
POINT = {"date": str(TODAY), "curve": "SONIA", "tenor_years": "2", "rate_pct": "5", "compounding": "continuous"}


def test_every_quote_is_accounted_for():
    others = [{"tenor": "12M"}, {"date": str(EARLIER)}, {"tenor": "2Y", "par_rate_pct": None}]
    _, rows, ledger = ingested([QUOTE, *(QUOTE | other for other in others)])
    counts = next(row for row in ledger.files().to_pylist() if row["file"] == "par.csv")
    assert [counts[key] for key in ("read", "used", "superseded", "out_of_scope", "rejected")] == [4, 1, 1, 1, 1]
    assert rows["file"].to_pylist() == ["bootstrapped from par.csv"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"tenor": "10"}, "row 3: SONIA needs a tenor"),
        ({"tenor": None}, "row 3: SONIA needs a tenor"),
        ({"tenor": "0M"}, "row 3: SONIA needs a tenor"),
        ({"tenor": "999Y"}, "row 3: SONIA needs a tenor"),
        ({"curve": "UK_RPI", "tenor": "1W"}, "row 3: UK_RPI needs a tenor"),
        ({"par_rate_pct": "500"}, "row 3: par_rate_pct"),
        ({"date": None}, "row 3: the date"),
        ({"curve": "GBP_NOMINAL"}, "row 3: .* out of SONIA"),
        ({"curve": "GBP_LIBOR_3M"}, "row 3: .* out of SONIA"),
        ({"curve": "EURIBOR_6M"}, "row 3: .* discounted on ESTR"),
        ({"tenor": "12M", "par_rate_pct": "4"}, "row 2 and par.csv row 3: two different quotes"),
    ],
)
def test_a_bad_quote_is_named(change, message):
    with pytest.raises(InputError, match=f"par.csv {message}"):
        ingested([QUOTE, QUOTE | change])


def test_a_quote_that_no_curve_fits_is_named():
    with pytest.raises(InputError, match="row 3: no SONIA curve fits"):
        ingested(quotes("SONIA", {"10Y": 4, "20Y": 40, "30Y": 4}))


def test_a_term_rate_has_no_quote_shorter_than_itself():
    with pytest.raises(InputError, match="row 3: EURIBOR_6M needs a tenor"):
        ingested(quotes("ESTR", {"1Y": 3}) + quotes("EURIBOR_6M", {"3M": 3}))


def test_zero_rates_and_quotes_clash_only_on_the_same_day():
    with pytest.raises(InputError, match="both par quotes and zero rates"):
        ingested([QUOTE], [POINT])
    assert found(ingested([QUOTE], [POINT | {"date": str(EARLIER)}])[2]) == []


def test_dates_follow_the_rules_for_zero_curves():
    old = quotes("SONIA", {"1Y": 5}, date=EARLIER)
    with pytest.raises(InputError, match="nearest dates with one: 2023-12-11"):
        ingested(old)
    assert found(ingested(old, curve_date=EARLIER)[2]) == ["earlier_curves"]
    assert found(ingested([QUOTE, old[0] | {"curve": "SOFR"}])[2]) == ["no_curve_on_date"]


def test_damage_gives_a_message_or_a_finite_curve():
    for row in each_cell_damaged(layouts.PAR_QUOTES, QUOTE)[::2]:
        with suppress(InputError):
            assert all(map(math.isfinite, ingested([row])[1]["value"].to_pylist()))


def test_a_vendor_export_gives_today_and_history(tmp_path):
    (tmp_path / "market").mkdir()
    lines = ["Quote Date;Curve Name;Term;PX_MID", "13/12/2023;Sonia;1 YR;5,25", "11/12/2023;Sonia;1 YR;5,5"]
    (tmp_path / "market/export.csv").write_text("\n".join(lines))
    today = read_market(tmp_path / "market", TODAY)
    earlier, _ = History([InputSettings()], str(tmp_path), TODAY, today.indices).between(EARLIER, TODAY)
    growth = [1 / market.curves["SONIA"].discount(366 / 365) for market in (today, earlier)]
    assert growth == pytest.approx([1 + 0.0525 * 366 / 365, 1 + 0.055 * 366 / 365], abs=1e-11)
