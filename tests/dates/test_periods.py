"""Schedules and their year fractions."""

from itertools import pairwise

import numpy as np
import pytest
import QuantLib as ql

from liqstress.dates.calendars import calendar
from liqstress.dates.day_counts import DAY_COUNTS
from liqstress.dates.days import to_date
from liqstress.dates.schedules import Schedules, period_length
from tests.support.books import TODAY, awkward_book, day
from tests.support.quantlib_oracle import QUANTLIB_DAY_COUNTS, day_counter, ql_date, schedule


def periods_of(legs, today="2000-01-03"):
    columns = np.array([(day(start), day(end), *period_length(frequency)) for start, end, frequency in legs]).T
    return Schedules(*columns, calendar("london"), day(today)).periods()


@pytest.mark.parametrize(
    ("leg", "ends"),
    [
        (("2006-08-30", "2007-08-30", "6M"), ["2007-02-28", "2007-08-30"]),
        (("2026-04-30", "2027-04-30", "6M"), ["2026-10-30", "2027-04-30"]),
        (("2024-04-30", "2025-04-30", "6M"), ["2024-10-30", "2025-04-30"]),
        (("2024-01-08", "2025-01-15", "12M"), ["2025-01-15"]),
        (("2024-01-07", "2025-01-15", "12M"), ["2024-01-15", "2025-01-15"]),
        (("2023-02-21", "2023-08-31", "6M"), ["2023-08-31"]),
        (("2024-01-06", "2025-01-08", "12M"), ["2025-01-08"]),
        (("2024-01-08", "2024-01-10", "12M"), ["2024-01-10"]),
    ],
)
def test_period_ends_on_paper(leg, ends):
    assert [str(to_date(end)) for end in periods_of([leg]).end] == ends


@pytest.fixture(scope="module")
def against_quantlib():
    """Unpaid periods of many legs, and beside them each one's leg and dates by QuantLib."""
    legs = [(s["effective_date"], s["maturity_date"], s["fixed_frequency"]) for s in awkward_book(200, seed=1)]
    legs += [
        ("2023-08-31", "2029-02-28", "6M"),
        ("2024-02-29", "2032-02-29", "12M"),
        ("2024-02-28", "2029-02-28", "1T"),
    ]
    dated = [(ql_date(day(start)), ql_date(day(end)), frequency) for start, end, frequency in legs]
    today = ql.Date.from_date(TODAY)
    return periods_of(legs, TODAY), [(leg, a, b) for leg in dated for a, b in pairwise(schedule(*leg)) if b > today]


def test_unpaid_periods_match_quantlib(against_quantlib):
    periods, expected = against_quantlib
    assert list(map(ql_date, periods.start)) == [start for _, start, _ in expected]
    assert list(map(ql_date, periods.end)) == [end for _, _, end in expected]


@pytest.mark.parametrize("name", QUANTLIB_DAY_COUNTS)
def test_year_fractions_match_quantlib(against_quantlib, name):
    periods, expected = against_quantlib
    counters = {leg: day_counter(name, *leg) for leg in {leg for leg, _, _ in expected}}
    fractions = [counters[leg].yearFraction(start, end) for leg, start, end in expected]
    np.testing.assert_allclose(DAY_COUNTS[name](periods), fractions, rtol=0, atol=1e-12)


ON_PAPER = [
    # Annual: 366 if the period holds 29 February. Otherwise: 366 if it ends in a leap year.
    ("ACT/365L", ("2023-06-15", "2024-06-14", "12M"), 365 / 366),
    ("ACT/365L", ("2023-01-16", "2024-01-16", "12M"), 365 / 365),
    ("ACT/365L", ("2024-02-29", "2025-02-28", "12M"), 365 / 365),
    ("ACT/365L", ("2023-07-17", "2024-01-17", "6M"), 184 / 366),
    ("ACT/365L", ("2024-07-17", "2025-01-17", "6M"), 184 / 365),
    ("NL/360", ("2024-01-15", "2024-07-15", "6M"), 181 / 360),
    ("NL/360", ("2024-01-29", "2024-02-29", "1M"), 30 / 360),
    ("NL/360", ("2024-02-29", "2024-08-29", "6M"), 182 / 360),
    # A closing 31st becomes the 1st of the next month, and an opening one the 30th.
    ("30E+/360", ("2024-01-31", "2024-07-31", "6M"), 181 / 360),
    ("30E+/360", ("2024-01-31", "2024-04-30", "3M"), 90 / 360),
    ("30/365", ("2024-01-15", "2024-07-31", "1T"), 195 / 365),
    ("ACT/ACT ICMA", ("2024-04-15", "2024-07-15", "6M"), 91 / 182 / 2),
    ("ACT/ACT ICMA", ("2024-01-10", "2024-07-15", "6M"), (1 + 5 / 182) / 2),
]


@pytest.mark.parametrize(("name", "leg", "fraction"), ON_PAPER)
def test_year_fractions_on_paper(name, leg, fraction):
    assert DAY_COUNTS[name](periods_of([leg])) == pytest.approx([fraction], abs=1e-12)


def test_every_day_count_is_checked():
    assert {*QUANTLIB_DAY_COUNTS, *(name for name, _, _ in ON_PAPER)} == set(DAY_COUNTS)
