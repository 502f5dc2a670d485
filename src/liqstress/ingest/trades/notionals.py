"""Whether a swap's two legs have one notional, and how it changes over time."""

import datetime as dt
import math
from itertools import groupby

import numpy as np
import pandas as pd

from liqstress.dates.days import Flags, Floats, to_day
from liqstress.ingest.review.codes import UNKNOWN
from liqstress.ingest.review.parties import FundRecords
from liqstress.ingest.review.records import Texts, among, first_given, mapped, only_where

# A schedule's dates are unadjusted, so its end may fall a little before the maturity.
_ADJUSTMENT_DAYS = 7
_PARTS = ("date", "notional", "end")


def notional_schedule(records: FundRecords, notional: Floats, maturity: Floats) -> Texts:
    """None where the notional is flat, as far as the report goes."""
    second = np.abs(records.number("notional_amount_of_leg_2"))
    sizes = ("the legs have different notionals, ", notional, " and ", second)
    records.reject((second > 0) & (np.abs(second - notional) > 1), "unsupported_product", sizes)

    given = records.raw["notional_schedule"]
    listed = mapped(_tidied, given)
    records.reject(
        among(listed, UNKNOWN), "unreadable_value", ("notional_schedule '", given, "' is not like 2030-06-15:8000000")
    )
    (first, cut_short), (other, other_cut_short) = (_of_leg(records, leg, notional, maturity) for leg in (1, 2))
    differ = ~pd.isna(first) & ~pd.isna(other) & (mapped(_changes, first) != mapped(_changes, other))
    records.reject(differ, "unsupported_product", "the legs have different notional schedules")
    one_step = mapped(lambda steps: steps is not None and ";" not in steps, listed, dtype=bool)
    detail = "not all of the schedule's steps are reported, and the last is taken to hold"
    records.warn(one_step | cut_short | other_cut_short, "notional_schedule_incomplete", detail)
    schedule = first_given(listed, first, other)
    return only_where(~among(schedule, UNKNOWN), schedule)


def reject_schedules(records: FundRecords, notional: Floats, maturity: Floats) -> None:
    """For products that are priced only on a flat notional."""
    second = first_given(np.abs(records.number("notional_amount_of_leg_2")), notional)
    listed = mapped(_tidied, records.raw["notional_schedule"])
    steps = (_of_leg(records, leg, size, maturity)[0] for leg, size in ((1, notional), (2, second)))
    records.reject(
        ~pd.isna(first_given(listed, *steps)), "unsupported_product", "this product is not priced with a schedule"
    )


def _of_leg(records: FundRecords, leg: int, notional: Floats, maturity: Floats) -> tuple[Texts, Flags]:
    """From the regulation's own fields, and whether steps are lacking. A state report may hold only the current one."""
    fields = [f"step_{part}_leg_{leg}" for part in _PARTS]
    has_steps = records.present(fields[1]) & (records.present(fields[0]) | (records.number(fields[1]) != 0))
    if not has_steps.any():
        return np.full(records.count, None, object), has_steps
    # A lone step is read like any cell. A list has ISO dates and plain numbers.
    dates, amounts, ends = (first_given(records.typed[f].cast("string").to_numpy(), records.text(f)) for f in fields)
    schedule = mapped(_from_steps, dates, only_where(has_steps, amounts), only_where(has_steps, notional))
    is_list = records.unreadable(fields[1])
    unreadable = among(schedule, UNKNOWN) | (is_list & records.typed["notional__scaled"].to_numpy())
    records.reject(unreadable, "unreadable_value", (f"leg {leg}'s notional schedule '", dates, "' of '", amounts, "'"))
    end = mapped(_last_day, ends, dtype=float)
    is_lone = ~mapped(lambda text: ";" in (text or ""), amounts, dtype=bool)
    stands_alone = is_lone & (np.isnan(end) | (records.day(fields[0]) > records.today))
    return schedule, has_steps & ((end < maturity - _ADJUSTMENT_DAYS) | stands_alone)


def _from_steps(dates: str | None, amounts: str | None, notional: float | None) -> str | None:
    if amounts is None:
        return None
    try:
        if all(math.isclose(abs(float(amount)), notional or 0, abs_tol=1) for amount in amounts.split(";")):
            return None
        steps = zip((dates or "").split(";"), amounts.split(";"), strict=True)
        return _tidied(";".join(f"{date.strip()[:10]}:{amount}" for date, amount in steps))
    except ValueError:
        return UNKNOWN


def _changes(schedule: str | None) -> str:
    """The steps that change the amount."""
    runs = groupby((schedule or "").split(";"), key=lambda step: step.partition(":")[2])
    return ";".join(next(steps) for _, steps in runs)


def _last_day(dates: str | None) -> float:
    try:
        return to_day(dt.date.fromisoformat((dates or "").rpartition(";")[2].strip()[:10]))
    except ValueError:
        return math.nan


def _tidied(text: str | None) -> str | None:
    """Steps as the repricer takes them, or UNKNOWN."""
    if text is None:
        return None
    try:
        steps = [step.split(":") for step in text.strip("; ").split(";")]
        amounts = {dt.date.fromisoformat(date.strip()): abs(float(amount)) for date, amount in steps}
    except ValueError:
        return UNKNOWN
    usable = len(amounts) == len(steps) and all(
        amount < 1e13 and 1970 < date.year < 2200 for date, amount in amounts.items()
    )
    return ";".join(f"{date}:{amount!r}" for date, amount in sorted(amounts.items())) if usable else UNKNOWN
