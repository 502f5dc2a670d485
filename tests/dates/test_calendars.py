import json

import numpy as np
import pytest
import QuantLib as ql

from liqstress.dates.calendars import calendar
from tests.support.books import day
from tests.support.quantlib_oracle import LONDON, ql_date

DAYS = np.arange(day("1998-01-01"), day("2191-01-01"))


def closed_weekdays(days):
    weekdays = days[np.is_busday(days.astype("M8[D]"))]
    return {str(date) for date in weekdays[~calendar("london").is_business_day(weekdays)].astype("M8[D]")}


def test_london_holidays_match_quantlib():
    assert closed_weekdays(DAYS) == {date.ISO() for date in LONDON.holidayList(ql_date(DAYS[0]), ql_date(DAYS[-1]))}


@pytest.mark.parametrize(("method", "rule"), [("adjust", ql.ModifiedFollowing), ("following", ql.Following)])
def test_rolling_matches_quantlib(method, rule):
    days = DAYS[::11]
    rolled = getattr(calendar("london"), method)(days)
    assert list(map(ql_date, rolled)) == [LONDON.adjust(ql_date(each), rule) for each in days]


@pytest.mark.parametrize("count", [-7, -1, 1, 2])
def test_shifting_matches_quantlib(count):
    days = np.arange(day("2022-01-01"), day("2024-01-01"))
    shifted = calendar("london").shift(days, count)
    assert list(map(ql_date, shifted)) == [LONDON.advance(ql_date(each), count, ql.Days) for each in days]


@pytest.mark.parametrize(
    ("today", "latest"),
    [
        ("2023-09-29", "2023-09-30"),
        ("2023-12-15", "2023-12-15"),
        ("2023-12-17", "2023-12-15"),
        ("2024-03-28", "2024-03-31"),
    ],
)
def test_last_date_paid_by_today(today, latest):
    assert calendar("london").last_rolling_to(day(today)) == day(latest)


@pytest.mark.parametrize("name", ["bank-holidays.json", "ukbankholidays.csv"])
def test_london_holidays_match_published_lists(shared, name):
    text = (shared / "data/market/fixings" / name).read_text(encoding="utf-8-sig")
    dates = (
        text.split() if name.endswith("csv") else [e["date"] for e in json.loads(text)["england-and-wales"]["events"]]
    )
    listed = {date for date in dates if date >= "1998" and np.is_busday(date)}
    assert closed_weekdays(np.arange(day(min(listed)), day(max(listed)) + 1)) == listed
