"""Synthetic curve, fixing and exchange rate files in the publishers' layouts."""

import datetime as dt
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from liqstress.errors import InputError
from liqstress.ingest.readers.flat.files import list_files
from liqstress.ingest.readers.layouts import CURVES
from liqstress.ingest.readers.sources import InputSettings, file_sources
from liqstress.ingest.reference.market import read_curves, read_market
from liqstress.ingest.review.ledger import Ledger
from liqstress.market.table import market_from
from liqstress.pricing.gilt_quotes import latest_rpi_month
from tests.support.publishers import DAY, read, saved, sources, workbook
from tests.support.records import source

BEFORE, HOLIDAY, AFTER = dt.date(2024, 1, 29), dt.date(2024, 1, 30), dt.date(2024, 2, 1)
SONIA = '"Date","Daily rate     [a] [b]     IUDSOIA"\n"13 Feb 24","5.1875"\n"02 Jan 97","5.94"\n'
ECB_HEADER = '"DATE","TIME PERIOD","Rate (EST.B.{})"\n"2019-10-01","01 Oct 2019","{}"\n'
ONS = (
    '"Title","Index: Jan 1987=100"\n"CDID","CHAW"\n"Source dataset ID","MM23"\n"PreUnit",""\n'
    '"Release date","22-04-2026"\n"Important notes",\n"1987","101.9"\n"1987 Q1","100.3"\n'
    '"1987 JAN","100.0"\n"2023 OCT","377.8"\n'
)
HISTORY = (
    "Date,USD,JPY,CYP,GBP,\n2024-02-01,1.1,160,N/A,0.9,\n"
    "2024-01-31,1.0837,N/A,N/A,0.85,\n2024-01-29,1.2,159.5,N/A,0.8,\n"
)


def sheet(title, *rows, above="Maturity"):
    return [["", title], [], [above], ["years:", 0.5, 1.00000008, 1.5], *rows]


def bank_workbook(tmp_path, title="UK OIS spot curve", last=(AFTER, 3.0, 3.1, 3.2)):
    decoy = [DAY, 9.0, 9.0, 9.0]
    days = [["#VALUE!", "", 7.7], [BEFORE, "", 5.1, 5.2], [HOLIDAY], [DAY, "", 4.125, -0.25], last]
    sheets = {
        "info": [["Notes"]],
        "2. fwd curve": sheet("UK OIS forward curve", decoy),
        "3. spot, short end": sheet(title, decoy, above="months:"),
        "4. spot curve ": sheet(title, *days),
    }
    return workbook(tmp_path, sheets)


@pytest.mark.parametrize(
    ("title", "curve"),
    [
        ("UK OIS spot curve", "SONIA"),
        ("UK nominal spot curve", "GBP_NOMINAL"),
        ("UK implied real spot curve", "GBP_REAL"),
        ("UK implied inflation spot curve", "UK_RPI"),
    ],
)
def test_the_long_spot_sheet_gives_the_whole_day_and_one_point_of_others(tmp_path, title, curve):
    path = bank_workbook(tmp_path, title)
    assert read(path, "date", "tenor_years", "rate_pct", "row") == [
        (BEFORE, 1.0, 5.1, 6),
        (DAY, 1.0, 4.125, 8),
        (DAY, 1.5, -0.25, 8),
        (AFTER, 0.5, 3.0, 9),
    ]
    assert set(read(path, "curve", "compounding")) == {(curve, "continuous")}


def test_a_holiday_has_no_curve_and_its_neighbours_are_named(tmp_path):
    with pytest.raises(InputError, match=r"no curve for 2024-01-30.*2024-01-29 and 2024-01-31"):
        read_curves(sources(bank_workbook(tmp_path), date=HOLIDAY), HOLIDAY, Ledger())


def test_a_spot_sheet_saved_as_text_with_its_first_day_straight_under_the_tenors(tmp_path):
    path = saved(tmp_path, ";UK OIS spot curve;\n;;\nMaturity;;\nyears:;0,5;1\n31 Jan 24;4,5;4,125\n")
    assert read(path, "date", "tenor_years", "rate_pct") == [(DAY, 0.5, 4.5), (DAY, 1.0, 4.125)]


@pytest.mark.parametrize(
    ("last", "message"), [(["soon", 1.0], "row 9: 'soon' is not a date"), (["", 1.0], "row 9: the date is missing")]
)
def test_rates_with_no_date_stop_the_run(tmp_path, last, message):
    with pytest.raises(InputError, match=message):
        read(bank_workbook(tmp_path, last=last))


@pytest.mark.parametrize(("title", "above"), [("UK OIS forward curve", ""), ("UK OIS spot curve", "months:")])
def test_other_sheets_are_never_taken_for_the_curve(tmp_path, title, above):
    with pytest.raises(InputError, match=r"4\. spot curve"):
        read(workbook(tmp_path, {"Sheet1": sheet(title, [DAY, 1.0, 1.0, 1.0], above=above)}))


def test_a_cut_off_workbook_is_named(tmp_path):
    path = bank_workbook(tmp_path)
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(InputError, match=path.name):
        read(path)


@pytest.mark.parametrize(
    "content",
    [
        SONIA,
        SONIA.encode("utf-16"),
        "DATE,IUDSOIA\n13 Feb 2024,5.1875\n02 Jan 1997,5.94\n",
        "DATE,IUDZOS2,IUDSOIA\n14 Feb 2024,108.2,\n13 Feb 2024,108.1,5.1875\n02 Jan 1997,,5.94\n",
        "Date;Daily rate IUDSOIA\r\n13.02.2024;5,1875\r\n02.01.1997;5,94\r\n",
        "Date,Daily rate IUDSOIA\n2/13/2024,5.1875\n1/2/1997,5.94\n",
    ],
)
def test_sonia_in_each_layout(tmp_path, content):
    expected = [("SONIA", dt.date(2024, 2, 13), 5.1875), ("SONIA", dt.date(1997, 1, 2), 5.94)]
    assert read(saved(tmp_path, content), "index", "date", "value") == expected


def test_settings_only_settle_what_the_file_leaves_open(tmp_path):
    assert read(saved(tmp_path, SONIA), "value", decimal_mark=",") == [(5.1875,), (5.94,)]
    path = saved(tmp_path, "DATE,IUDSOIA\n01/02/2024,5.2\n")
    assert read(path, "date", date_order="mdy") == [(dt.date(2024, 1, 2),)]
    with pytest.raises(InputError, match=r"inputs\.market\.date_order"):
        read(path)


def test_euro_short_term_rate(tmp_path):
    path = saved(tmp_path, ECB_HEADER.format("EU000A2X2A25.WT", "-0.549"))
    assert read(path, "index", "date", "value") == [("ESTR", dt.date(2019, 10, 1), -0.549)]


@pytest.mark.parametrize(
    "content",
    [
        '"Date","SONIA Compounded Index  [a]  IUDZOS2"\n"23 Apr 18","100"\n',
        ECB_HEADER.format("EU000A2QQF08.CI", "99.99"),
        '{"england-and-wales": {"division": "england-and-wales", "events": []}}',
        "2024-01-01\n2024-12-25\n2024-12-26\n",
        "LEI,Exception.Category,Exception.Reason.1\nX,DIRECT,NON_CONSOLIDATING\n",
    ],
)
def test_files_that_are_known_but_not_needed_give_no_rows(tmp_path, content):
    assert read(saved(tmp_path, content)) == []


@pytest.mark.parametrize(
    ("content", "index"),
    [(ONS, "UK_RPI"), (ONS.replace("CHAW", "D7BT"), "UK_CPI"), (ONS.replace("1987 JAN", "Jan-87"), "UK_RPI")],
)
def test_ons_series_keep_their_months_only(tmp_path, content, index):
    expected = [(index, dt.date(1987, 1, 1), 100.0), (index, dt.date(2023, 10, 1), 377.8)]
    assert read(saved(tmp_path, content), "index", "date", "value") == expected


def test_exchange_rates_are_the_last_on_or_before_the_date(tmp_path):
    with zipfile.ZipFile(tmp_path / "history.zip", "w") as archive:
        archive.writestr("rates.csv", HISTORY)
    expected = [("USD", DAY, 1.0837), ("JPY", BEFORE, 159.5), ("GBP", DAY, 0.85)]
    assert read(tmp_path / "history.zip", "currency", "date", "per_eur") == expected


def test_one_day_of_exchange_rates(tmp_path):
    path = saved(tmp_path, "Date, USD, JPY, GBP, \n31 January 2024, 1.0837, 160.19, 0.85435, \n")
    assert read(path, "currency", "per_eur") == [("USD", 1.0837), ("JPY", 160.19), ("GBP", 0.85435)]
    assert read(path, date=BEFORE) == []


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (SONIA[:-4], "quote"),
        (SONIA[:-8], "fewer cells"),
        (SONIA.split("\n")[0], "nothing follows"),
        (SONIA.replace("5.94", "5.9x"), "'5.9x' is not a number"),
        ("DATE,IUDSOIA\n13 Feb 2024,5.1\n14 Feb 2024,5,1\n15 Feb 2024,5.1\n", "more cells"),
        (ONS.replace("CHAW", "CZBH"), "CZBH"),
        (ONS[: ONS.index('"1987 JAN')], "no monthly"),
        (ONS[:-9], "do not fit"),
        (HISTORY[:-12], "fewer cells"),
    ],
)
def test_damaged_or_wrong_files_are_named(tmp_path, content, message):
    with pytest.raises(InputError, match=rf"download\.csv.*{message}"):
        read(saved(tmp_path, content))


@pytest.mark.parametrize(
    "content",
    [
        "index,date,value\nIUDSOIA,2024-01-31,5.2\n",
        "date,EUR,USD,JPY,GBP\n2024-01-31,1.17,1.27,187,1\n",
        "date,tenor_1y,tenor_2y\n2024-01-31,4,4\n",
        "2024-01-30\n2024-01-31\n",
        "<Data><Other/></Data>",
    ],
)
def test_other_files_are_left_to_the_flat_reader(tmp_path, content):
    assert sources(saved(tmp_path, content)) == []


def test_a_sheet_of_the_users_own_does_not_vanish_beside_a_publishers(tmp_path):
    own = [["date", "currency", "per_eur"], [DAY, "GBP", 0.85]]
    assert sources(workbook(tmp_path, {"Own": own})) == []
    with pytest.raises(InputError, match="'Own' shares"):
        read(workbook(tmp_path, {"Bank": [["DATE", "IUDSOIA"], [DAY, 5.2]], "Own": own}))


@settings(max_examples=60, deadline=None)
@given(content=st.sampled_from([SONIA, ONS]), data=st.data())
def test_cutting_a_file_short_never_changes_a_value(tmp_path_factory, content, data):
    folder = tmp_path_factory.mktemp("cut")
    whole = read(saved(folder, content), "date", "value")
    cut = content[: data.draw(st.integers(1, len(content)))]
    try:
        rows = read(path, "date", "value") if sources(path := saved(folder, cut)) else []
    except InputError:
        return
    assert set(rows) <= set(whole)


CUBES = "".join(
    f"<Cube time='{day}'><Cube currency='GBP' rate='{rate}'/></Cube>"
    for day, rate in ((AFTER, 0.9), (HOLIDAY, 0.855), (BEFORE, 0.8))
)


@pytest.mark.parametrize(
    "content",
    [
        f"<g:Envelope xmlns:g='g' xmlns='e'><g:subject>Rates</g:subject><Cube>{CUBES}</Cube></g:Envelope>",
        "KEY,FREQ,TIME_PERIOD,OBS_VALUE\nEXR.M.GBP.EUR.SP00.A,M,2024-01,0.7\nEXR.D.GBP.EUR.SP00.A,D,2024-01-30,0.855\n"
        "EXR.D.GBP.EUR.SP00.A,D,2024-01-31,\nEXR.D.GBP.EUR.SP00.A,D,2024-02-01,0.9\n",
        '"DATE","TIME PERIOD","Pound/Euro (EXR.D.GBP.EUR.SP00.A)"\n"2024-01-30","30 Jan 2024","0.855"\n',
        "DATE,TIME PERIOD,SERIES KEY,OBS.VALUE\n2024-01-30,30 Jan 2024,EXR.D.GBP.EUR.SP00.A,0.855\n",
        "DATAFLOW,FREQ,CURRENCY,CURRENCY_DENOM,EXR_TYPE,EXR_SUFFIX,TIME_PERIOD,OBS_VALUE\n"
        "ECB:EXR(1.0),M,GBP,EUR,SP00,A,2024-01,0.7\nECB:EXR(1.0),D,GBP,EUR,SP00,A,2024-01-30,0.855\n",
    ],
    ids=["xml", "portal", "portal by column", "portal by row", "sdmx"],
)
def test_the_ecbs_other_forms_give_the_last_rate_by_the_date(tmp_path, content):
    assert read(saved(tmp_path, content), "currency", "date", "per_eur") == [("GBP", HOLIDAY, 0.855)]


@pytest.mark.parametrize(
    ("content", "index"),
    [
        ("observation_date,IUDSOIA\n2024-01-29,5.19\n2024-01-30,\n", "SONIA"),
        ("DATE,SOFR\n2024-01-29,5.19\n2024-01-30,.\n", "SOFR"),
        ("observation_date,ECBESTRVOLWGTTRMDMNRT\n2024-01-29,5.19\n", "ESTR"),
        ("KEY,TIME_PERIOD,OBS_VALUE\nEST.B.EU000A2X2A25.WT,2024-01-29,5.19\n", "ESTR"),
    ],
)
def test_overnight_rates_from_fred_and_the_data_portal(tmp_path, content, index):
    assert read(saved(tmp_path, content), "index", "date", "value") == [(index, BEFORE, 5.19)]


@pytest.mark.parametrize(
    "content",
    [
        "observation_date,DGS10\n2024-01-29,4\n",
        "<a><b/></a>",
        "KEY,TIME_PERIOD,OBS_VALUE\nEXR.M.GBP.EUR.SP00.A,2024,1\n",
    ],
)
def test_a_file_that_is_not_recognised_is_called_that(tmp_path, content):
    files = list_files(str(saved(tmp_path, content)), "download.csv")
    with pytest.raises(InputError, match=r"download.csv is .*not recognised\. .*(FRED.*tenor_years|EXR\.D)"):
        file_sources("market", files, InputSettings(), [DAY])


@pytest.mark.parametrize(
    ("stated", "last", "day", "latest"),
    [
        ("15-11-2023", "OCT", 14, "2023-09"),
        ("15-11-2023", "OCT", 15, "2023-10"),
        ("11/09/2023", "OCT", 9, "2023-10"),
        ("29-11-2023", "OCT", 28, "2023-09"),
        # A later file does not say when October's was released, and an earlier one lacks it.
        ("20-12-2023", "NOV", 26, "2023-09"),
        ("20-12-2023", "NOV", 27, "2023-10"),
        ("18-10-2023", "SEP", 30, "2023-09"),
    ],
)
def test_last_months_rpi_counts_once_it_is_released(tmp_path, stated, last, day, latest):
    months, date = ["SEP", "OCT", "NOV"], dt.date(2023, 11, day)
    rows = "".join(f'"2023 {month}","378"\n' for month in months[: months.index(last) + 1])
    ons = saved(tmp_path, f'"CDID","CHAW"\n"Release date","{stated}"\n{rows}')
    curve = {"date": str(date), "curve": "SONIA", "tenor_years": "1", "rate_pct": "4", "compounding": "annual"}
    market = market_from(read_market([*sources(ons), source(CURVES, [curve])], date, None, Ledger()), date)
    assert str(np.datetime64(latest_rpi_month(market), "M")) == latest
