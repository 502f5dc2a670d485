import datetime as dt

import pytest
from hypothesis import given
from hypothesis import strategies as st

from liqstress.dates.days import add_months, day_of_month, month_of, to_date, to_day, whole_months
from tests.support.books import day, later


@given(st.dates(dt.date(1975, 1, 1), dt.date(2190, 12, 31)), st.integers(-60, 60))
def test_month_arithmetic_matches_quantlib(date, months):
    number = to_day(date)
    assert (month_of(number), day_of_month(number)) == (12 * (date.year - 1970) + date.month - 1, date.day)
    assert to_date(add_months(number, months)) == later(date, months)


@pytest.mark.parametrize(
    ("start", "end", "months"),
    [("2023-12-13", "2053-12-13", 360), ("2023-12-13", "2053-12-12", 359), ("2024-02-29", "2025-02-28", 12)],
)
def test_whole_months(start, end, months):
    assert whole_months(day(start), day(end)) == months
