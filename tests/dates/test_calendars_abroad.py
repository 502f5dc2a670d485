import numpy as np
import pytest
import QuantLib as ql

from liqstress.dates.calendars import calendar
from liqstress.errors import InputError
from tests.support.books import day
from tests.support.quantlib_oracle import ql_date


@pytest.mark.parametrize(
    ("name", "theirs", "since"),
    [("target", ql.TARGET(), 2000), ("us", ql.UnitedStates(ql.UnitedStates.SOFR), 2000), ("se", ql.Sweden(), 2005)],
)
def test_holidays_match_quantlib(name, theirs, since):
    days = np.arange(day(f"{since}-01-01"), day("2130-01-01"))
    weekdays = days[np.is_busday(days.astype("M8[D]"))]
    closed = {str(date) for date in weekdays[~calendar(name).is_business_day(weekdays)].astype("M8[D]")}
    assert closed == {date.ISO() for date in theirs.holidayList(ql_date(days[0]), ql_date(days[-1]))}


def test_a_region_adds_its_own_holidays():
    assert not calendar("CH-ZH").is_business_day(day("2024-03-29"))


@pytest.mark.parametrize("name", ["Atlantis", "CH-XX", ""])
def test_an_unknown_calendar_lists_the_choices(name):
    with pytest.raises(InputError, match="country code"):
        calendar(name)
