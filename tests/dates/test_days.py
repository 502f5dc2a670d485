import datetime as dt

from hypothesis import given
from hypothesis import strategies as st

from liqstress.dates.days import add_months, day_of_month, month_of, to_date, to_day
from tests.support.books import later


@given(st.dates(dt.date(1975, 1, 1), dt.date(2190, 12, 31)), st.integers(-60, 60))
def test_month_arithmetic_matches_quantlib(date, months):
    number = to_day(date)
    assert (month_of(number), day_of_month(number)) == (12 * (date.year - 1970) + date.month - 1, date.day)
    assert to_date(add_months(number, months)) == later(date, months)
