"""The fields of one numbered leg, whichever product it is of."""

from typing import Any

import numpy as np
import pandas as pd

from liqstress.dates.days import Flags, Floats
from liqstress.ingest.review import codes
from liqstress.ingest.review.codes import NOT_GIVEN, UNKNOWN
from liqstress.ingest.review.parties import FundRecords
from liqstress.ingest.review.records import Texts, among, first_given, mapped, only_where
from liqstress.ingest.trades.leg_labels import LEG_SOURCES, Labels, read_labels

# Beyond this, a spread with no unit is more likely in basis points. Paid as percent, it would hide the swap's risk.
WIDEST_BARE_SPREAD_PCT = 3
WIDEST_BASIS_PCT = 1.0
HIGHEST_RATE_PCT = 50
_TO_PERCENT = {None: 1, "percent": 1, "decimal": 100, "bp": 0.01}


def period(records: FundRecords, stem: str, read: Any = codes.frequency, dtype: type = object) -> Any:
    return mapped(read, records.raw[f"{stem}_time_period"], records.typed[f"{stem}_multiplier"], dtype=dtype)


def leg_label(records: FundRecords, leg: int, currency: Texts) -> Labels:
    """Its tenor is the label's, else the reference period's."""
    label = read_labels(records, currency, [source.format(leg) for source in LEG_SOURCES])
    return label | {"tenor_months": first_given(label["tenor_months"], reference_months(records, leg))}


def reference_months(records: FundRecords, leg: int) -> Floats:
    reference = period(records, f"floating_rate_reference_period_leg_{leg}")
    # A week is no tenor that is priced, and must not pass for a missing one. A day is filler.
    weeks = mapped(lambda name: name != "1D" and name.endswith("D"), reference, dtype=bool)
    return np.where(weeks, 0, mapped(codes.months_in, reference, dtype=float))


def stated_spread(records: FundRecords, leg: int) -> tuple[Floats, Flags]:
    """In percent, and whether it is a number with nothing to give its unit."""
    field, notation = f"spread_of_leg_{leg}", f"spread_notation_leg_{leg}"
    spread, unit = records.number(field), records.coded(notation, codes.SPREAD_UNIT)
    is_marked = records.typed[f"{field}__scaled"].to_numpy() | among(records.coded(field, lambda c: c[-1]), "%")
    is_given, is_noted = np.abs(spread) > 0, records.present(notation) & ~is_marked
    records.reject(is_given & among(unit, "amount"), "unsupported_product", "a spread that is an amount of money")
    unknown = (f"{notation} '", records.raw[notation], "'")
    records.reject(is_given & is_noted & pd.isna(unit), "unreadable_value", unknown)
    factor = np.where(is_noted, mapped(lambda name: _TO_PERCENT.get(name, 0), unit, dtype=float), 1)
    return np.round(np.clip(spread, -1e9, 1e9) * factor, 12), is_given & ~is_noted & ~is_marked


def payment_frequency(records: FundRecords, stem: str, matters: Flags) -> Texts:
    """None where there is none."""
    name, unit, multiplier = period(records, stem), records.raw[f"{stem}_time_period"], f"{stem}_multiplier"
    unknown = among(name, UNKNOWN) | records.unreadable(multiplier)
    records.reject(matters & unknown, "unknown_frequency", (f"{stem} '", records.raw[multiplier], " ", unit, "'"))
    return only_where(~unknown & ~among(name, NOT_GIVEN), name)


def day_count(records: FundRecords, text: Texts, matters: Flags) -> Texts:
    """None where there is none."""
    name = mapped(codes.day_count, text)
    records.reject(matters & among(name, UNKNOWN), "unknown_day_count", ("day count '", text, "'"))
    return only_where(matters & ~among(name, NOT_GIVEN, UNKNOWN), name)


def receives_leg(records: FundRecords, is_first: Any) -> Floats:
    """1 if the reporter receives leg 1, or where `is_first` is false leg 2; -1 if it pays; NaN if no leg says."""
    one, two = (_signs(records, f"direction_of_leg_{n}", codes.LEG_DIRECTION, "receives") for n in (1, 2))
    records.reject(one == two, "unknown_side", "both legs have the same direction")
    return first_given(one, -two) * np.where(is_first, 1, -1)


def buys(records: FundRecords) -> Floats:
    """1 if the reporter is the buyer, -1 if the seller, and NaN if it does not say."""
    return _signs(records, "counterparty_side", codes.SIDE, "buys")


def _signs(records: FundRecords, field: str, meaning: codes.Codes, positive: str) -> Floats:
    return mapped(lambda word: {None: np.nan, positive: 1}.get(word, -1), records.coded(field, meaning), dtype=float)


def for_the_fund(records: FundRecords, question: str, by_side: Floats, by_legs: Any = np.nan) -> Flags:
    """Two answers of the reporter's, as signs. The legs' stands."""
    answer = first_given(by_legs, by_side)
    doubt = (f"cannot tell who {question} from side '", records.raw["counterparty_side"], "' and the legs' directions")
    records.reject(np.isnan(answer), "unknown_side", doubt)
    records.warn(by_legs == -by_side, "side_contradicts_legs", "the legs' directions were used")
    return (answer > 0) == records.own
