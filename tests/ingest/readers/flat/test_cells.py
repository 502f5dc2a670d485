import json
import math
from datetime import UTC, date, datetime

import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from liqstress.errors import InputError
from liqstress.ingest.readers.flat.cells import Spelling, evidence, parse_cells, settle
from liqstress.ingest.readers.flat.layout import Field, Layout, ReadOptions

quick = settings(max_examples=40, deadline=None)


def parse(kind, cells, mark=".", order="dmy", era=None):
    table = pa.table({"x": pa.array(cells, pa.string())})
    typed = parse_cells(table, Layout("t", (Field("x", kind, era=era),)), {"x": Spelling(mark, order)})
    return ["unreadable" if row["x__unreadable"] else row["x"] for row in typed.to_pylist()]


def settled(kind, separator=None, options=None, **columns):
    """The first column's spelling, with each row as a batch of its own."""
    layout = Layout("t", tuple(Field(name, kind) for name in columns))
    table = pa.table({**columns, "row": range(2, 2 + len(columns["a"]))})
    found = [json.loads(json.dumps(evidence(table.slice(at, 1), layout))) for at in range(len(table))]
    spelling = settle(found, "f.csv", layout, ReadOptions(**options or {}), {}, separator)["a"]
    return spelling.decimal_mark or spelling.date_order


def test_number_spellings():
    cases = {
        **dict.fromkeys(["1,234.5", "1 234.5", "1\xa0234.5", "1'234.5", "£1,234.50", "1234.5 EUR", "+1234.5"], 1234.5),
        **dict.fromkeys(["−12", "(12)", "12-", "-£12", "£-12", "($12.00)", "$ (12)", "- 12", "-1,2E+01"], -12),
        **{"188,944,793+": 188_944_793, "3.5 %": 3.5, ".5": 0.5, "5.": 5},
        **dict.fromkeys(["N/A", "#N/A", "NULL", "NaN", "-", " ", None]),
        **dict.fromkeys(["inf", "1e999", "1,5", "1,23,4", "(-1)", "--1", "+-1", "5 MIO", "#REF!"], "unreadable"),
    }
    assert dict(zip(cases, parse("number", list(cases)), strict=True)) == cases
    assert parse("number", ["1.234,5", "1.234", "1.234e0", "0.123"], ",") == [1234.5, 1234, 1.234, "unreadable"]


def test_date_spellings():
    spellings = (
        "2024-01-31|2024/1/31|31.01.2024|31/1/24|31-Jan-24|31JAN2024|January 31st, 2024|Wed, 31 Jan 2024|20240131"
        "|240131|45322|45322.75|31 janv. 2024|2024-01-31+01:00|31/01/2024 11:59 PM|2024-02-01T00:30:00+01:00"
        "|2024-01-31T00:00:00+01:00|2024-01-31 00:00:00.000+0200|2024-01-31T00:00:00-05:00"
    )
    assert set(parse("date", spellings.split("|"))) == {date(2024, 1, 31)}
    assert set(parse("date", ["9999-12-31", "31/12/9999", "99991231", "2958465"])) == {date.max}
    impossible = ["2023-02-30", "2024", "0", "01/2024", "2024-01-31 25:00", "0224-01-31", "9999-12-31T23:00-05:00"]
    assert set(parse("date", impossible)) == {"unreadable"}


def test_late_two_digit_years_need_an_era():
    assert [parse("date", ["1/2/73"], era=era)[0] for era in ("future", "past", None)] == [
        date(2073, 2, 1),
        date(1973, 2, 1),
        "unreadable",
    ]


def test_timestamps_go_to_utc():
    cells = ["2023-12-13T23:30:00Z", "2023-12-13 23:30", "2023-12-13T18:30:00.000000000-0500", "12/13/2023 11:30:00 pm"]
    assert set(parse("timestamp", cells, order="mdy")) == {datetime(2023, 12, 13, 23, 30, tzinfo=UTC)}


def test_spelling_is_proved_borrowed_or_set():
    assert settled("date", a=["01/02/2024", "01/13/2024"], b=["13/01/2024", None]) == "mdy"
    assert settled("date", a=["01/02/2024"], b=["13/01/2024"]) == "dmy"
    assert settled("date", options={"date_order": "mdy"}, a=["01/02/2024"]) == "mdy"
    assert settled("number", a=["1.234", "1.234.567"]) == ","
    assert settled("number", ",", a=["1.234"]) == "."


@pytest.mark.parametrize(
    ("kind", "given_", "message"),
    [
        ("date", {"a": ["01/02/2024"]}, r"f.csv, column a: '01/02/2024' \(row 2\).*inputs.date_order"),
        ("date", {"a": ["13/02/2024", "02/13/2024"]}, "row 2.*row 3.*opposite"),
        ("date", {"a": ["02/13/2024"], "options": {"date_order": "dmy"}}, "contradicts"),
        ("number", {"a": ["1,234"], "b": ["1,5"], "c": ["1.5"]}, "inputs.decimal_mark"),
        ("number", {"a": ["1.234"], "separator": ";"}, "two ways"),
        ("number", {"a": ["1,234"], "separator": ","}, "two ways"),
        ("number", {"a": ["1.234", "1,234"], "separator": ","}, "two ways"),
    ],
)
def test_doubt_is_an_error(kind, given_, message):
    with pytest.raises(InputError, match=message):
        settled(kind, **given_)


@quick
@given(st.integers(-(10**14), 10**14), st.sampled_from([",.", ".,", " ,", "'."]))
def test_formatted_amounts_are_read_back(cents, marks):
    text = f"{cents / 100:,.2f}".translate(str.maketrans(",.", marks))
    assert parse("number", [text], marks[1]) == [cents / 100]


@quick
@given(st.dates(date(1900, 1, 1)), st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%d %B %Y", "%b %d, %Y"]))
def test_formatted_dates_are_read_back(day, form):
    assert parse("date", [day.strftime(form)]) == [day]


@st.composite
def damaged(draw):
    text = draw(st.sampled_from(["-1,234.50", "(£1.2e3)", "2024-01-31T18:00:00.5+01:00", "31 Jan 24", "45322.5"]))
    at = draw(st.integers(0, len(text)))
    noise = draw(st.text("0123456789.,-+:/e ²٣", max_size=4) | st.text(max_size=2))
    return text[:at] + noise + text[at + draw(st.integers(0, 4)) :]


@quick
@given(st.lists(damaged(), max_size=20), st.sampled_from([(".", "dmy"), (",", "mdy"), (None, None)]))
def test_damaged_cells_are_read_or_flagged_but_never_vanish(cells, spelling):
    for kind in ("number", "date", "timestamp"):
        for cell, value in zip(cells, parse(kind, cells, *spelling), strict=True):
            assert value is not None or not any(map(str.isdigit, cell))
            assert not isinstance(value, float) or math.isfinite(value)
