import datetime as dt

import pytest

from liqstress.dates import parsing
from liqstress.dates.parsing import dates_between, parse_date
from liqstress.errors import InputError


@pytest.mark.parametrize(
    ("today", "name", "expected"),
    [
        ("2024-01-01", "last-quarter-end", "2023-12-31"),
        ("2024-09-30", "last-quarter-end", "2024-06-30"),
        ("2024-12-31", "last-quarter-end", "2024-09-30"),
        ("2024-03-01", "last-month-end", "2024-02-29"),
        ("2024-03-31", "last-month-end", "2024-02-29"),
        ("2024-04-02", "last-business-day", "2024-03-28"),  # Easter
    ],
)
def test_a_relative_date_is_before_today(monkeypatch, today, name, expected):
    monkeypatch.setattr(parsing, "_today", lambda: dt.date.fromisoformat(today))
    assert str(parse_date(name)) == expected


@pytest.mark.parametrize("anchor", ["2024-04-15", "20240415T060000", "2024-04-15 06:00:00+00:00"])
def test_or_before_a_schedulers_day(anchor):
    assert str(parse_date(f"last-quarter-end@{anchor}")) == "2024-03-31"


@pytest.mark.parametrize("given", ["2024-01-31", "20240131", 20240131, dt.datetime(2024, 1, 31, 23)])
def test_forms_of_one_date(given):
    assert parse_date(given) == dt.date(2024, 1, 31)


@pytest.mark.parametrize("given", ["01/02/2024", "2023-02-29", "2024-W05-3", "0224-01-31", "last-quarter", "", None])
def test_anything_else_is_refused(given):
    with pytest.raises(InputError, match="YYYY-MM-DD"):
        parse_date(given)


@pytest.mark.parametrize(
    ("first", "last", "every", "expected"),
    [
        ("2023-09-30", "2024-03-31", "quarter", "2023-09-30 2023-12-31 2024-03-31"),
        ("2024-01-15", "2024-03-30", "month", "2024-01-31 2024-02-29"),
        ("2023-12-22", "2023-12-27", "day", "2023-12-22 2023-12-27"),
    ],
)
def test_a_range_includes_both_ends(first, last, every, expected):
    assert list(map(str, dates_between(first, last, every))) == expected.split()


@pytest.mark.parametrize(("first", "last"), [("2024-01-01", "2024-03-30"), ("2024-12-31", "2024-01-01")])
def test_an_empty_range_is_refused(first, last):
    with pytest.raises(InputError, match="No quarter end"):
        dates_between(first, last, "quarter")
