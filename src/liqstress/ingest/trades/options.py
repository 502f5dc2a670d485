"""Recognises European swaptions, caps and floors."""

from typing import Any

import numpy as np
import pandas as pd

from liqstress.dates.days import FIRST_DAY, LAST_DAY, Flags, Floats
from liqstress.ingest.readers.flat.cells import LARGEST_FRACTION
from liqstress.ingest.review import codes
from liqstress.ingest.review.parties import FundRecords
from liqstress.ingest.review.records import Texts, among, as_dates, first_given, mapped, only_where
from liqstress.ingest.trades import leg_fields
from liqstress.ingest.trades.common import (
    Trades,
    comparable_value,
    reject_second_currency,
    terms_table,
    trial_values,
    unknown_end,
)
from liqstress.ingest.trades.fractions import warn_of_fractions
from liqstress.ingest.trades.leg_labels import (
    UNDERLYING_SOURCES,
    Labels,
    LegIndex,
    check_label,
    either,
    label_columns,
    read_labels,
)
from liqstress.ingest.trades.notionals import reject_schedules
from liqstress.ingest.trades.readings import Terms
from liqstress.ingest.trades.swap_payments import MONTH_DAYS, months_of, reject_compounded
from liqstress.pricing.options import CAP_OR_FLOOR, SWAPTION, implied_volatility, price_options

# In a CFI code for an option: its exercise style, then how it is valued; and an underlying that is a swap.
_NOT_EUROPEAN, _EXOTIC, _ON_A_SWAP = "HR.[BCEFGHI]", "HR..[ABDGLP]", "HR[ACDH]"
_USUAL_CAPLET = "3M"


def recognises(records: FundRecords) -> Flags:
    return records.is_of("rates") & records.is_a("swaption", "option")


def read(records: FundRecords, trades: Trades) -> dict[str, Any]:
    records.require("maturity_date")
    records.reject_unreadable("maturity_date_of_the_underlying", "strike_price")
    expiry, end = trades.maturity_date, records.day("maturity_date_of_the_underlying")
    on_a_swap = records.has_cfi(_ON_A_SWAP) | among(records.coded("option_type", codes.squashed), "PAYER", "RECEIVER")
    is_swaption = records.is_a("swaption") | (on_a_swap & ~(end <= expiry))
    _reject_exotics(records, trades, is_swaption, end)
    start = first_given(records.day("effective_date"), records.day("execution_timestamp"))
    first, last = np.where(is_swaption, (expiry, end), (start, expiry))
    records.reject(is_swaption & np.isnan(end), "missing_value", "maturity_date_of_the_underlying is empty")
    records.reject(np.isnan(first), "missing_value", "effective_date is empty")
    possible = (first >= FIRST_DAY) & (first < last) & (last <= LAST_DAY)
    records.reject(~possible, "implausible_value", ("its rate runs from ", as_dates(first), " to ", as_dates(last)))

    label, on_first = _label(records, trades.currency, is_swaption)
    stems = [f"floating_rate_payment_frequency_leg_{n}" for n in (1, 2)]
    paid = first_given(*(leg_fields.payment_frequency(records, stem, ~is_swaption) for stem in stems))
    paid = only_where(~among(paid, "1D"), paid)
    index = LegIndex(records, label, months_of(paid), trades.currency, np.ones(records.count, bool))
    records.reject(index.is_inflation, "unsupported_product", ("an option on ", index.name))
    caplet, of_swap = first_given(paid, index.tenor, _USUAL_CAPLET), first_given(index.tenor, "12M")
    records.repair(~is_swaption & pd.isna(paid), "default_frequency", "floating_frequency", None, caplet)
    reject_compounded(records, index, caplet, (last - first) / MONTH_DAYS, ~is_swaption)

    holds, receives_fixed = _sides(records, is_swaption, on_first)
    terms = {
        "product": np.where(is_swaption, SWAPTION, CAP_OR_FLOOR).astype(object),
        "index": index.name,
        "holds_option": holds,
        "receives_fixed": receives_fixed,
        "effective_date": start,
        "underlying_maturity": np.select(
            [end > expiry, is_swaption | pd.isna(index.kind)], [end, unknown_end(records)], np.nan
        ),
        "fixed_rate_pct": _strike(records, label, is_swaption),
        "fixed_day_count": index.convention("fixed_day_count"),
        "fixed_frequency": first_given(index.convention("fixed_frequency"), "12M"),
        "floating_frequency": np.where(is_swaption, of_swap, caplet),
    }
    terms |= _volatility(records, trades, terms)
    return terms | {"model_value": trial_values(records, trades, terms, price_options)} | label_columns(label)


def _reject_exotics(records: FundRecords, trades: Trades, is_swaption: Flags, end: Floats) -> None:
    style, cfi = records.coded("option_style", codes.identifier), records.raw["product_classification"]
    is_european = pd.isna(style) | among(style, "E", "EURO", "EUROPEAN")
    records.reject(is_swaption & ~is_european, "unsupported_product", ("a swaption of style ", style))
    is_exotic = records.has_cfi(_EXOTIC) | (is_swaption & records.has_cfi(_NOT_EUROPEAN)) | records.has_cfi("O")
    records.reject(is_exotic, "unsupported_product", ("CFI ", cfi, " is that of no plain swaption, cap or floor"))
    is_later = ~is_swaption & (end > trades.maturity_date + MONTH_DAYS)
    records.reject(is_later, "unsupported_product", "an option on something that outlasts it, and not typed a swaption")
    records.reject(records.present("strike_price_schedule"), "unsupported_product", "the strike has a schedule")
    reject_second_currency(records, trades)
    reject_schedules(records, trades.notional, trades.maturity_date)


def _label(records: FundRecords, currency: Texts, is_swaption: Flags) -> tuple[Labels, Floats]:
    """Also 1 where leg 1 is the floating one, -1 where leg 2 is, and NaN where nothing says."""
    one, two = (leg_fields.leg_label(records, leg, currency) for leg in (1, 2))
    floats = [~pd.isna(label["text"]) for label in (one, two)]
    two_indices = floats[0] & floats[1] & (one["index"] != two["index"])
    records.reject(two_indices, "unsupported_product", "an option on two indices")
    label = either(floats[0], one, either(floats[1], two, read_labels(records, currency, UNDERLYING_SOURCES)))
    is_unnamed, overnight = is_swaption & pd.isna(label["text"]), mapped(records.scope.market.overnight_index, currency)
    label["index"] = np.where(is_unnamed, overnight, label["index"])
    records.repair(is_unnamed, "default_index", "index", None, overnight)
    records.reject(
        pd.isna(label["text"]) & pd.isna(label["index"]), "missing_value", "no field names the floating index"
    )
    check_label(records, label, np.ones(records.count, bool))
    fixed = [records.present(f"fixed_rate_of_leg_{leg}") for leg in (1, 2)]
    leaning = 1.0 * floats[0] - floats[1] + fixed[1] - fixed[0]
    return label, np.where(leaning == 0, np.nan, np.sign(leaning))


def _sides(records: FundRecords, is_swaption: Flags, floats_first: Floats) -> tuple[Flags, Flags]:
    """Whether the fund holds the option, and whether it would receive the fixed rate. Any two of three facts tell."""
    is_put = mapped({"call": -1.0, "put": 1.0}.get, records.coded("option_type", codes.OPTION_TYPE), dtype=float)
    by_legs = np.where(is_swaption, -leg_fields.receives_leg(records, True) * floats_first, np.nan)
    holds = leg_fields.for_the_fund(
        records, "holds the option", first_given(leg_fields.buys(records), by_legs * is_put)
    )
    by_type = is_put * np.where(holds == records.own, 1, -1)
    doubt = ("option_type '", records.raw["option_type"], "' and the legs' directions do not say who would pay fixed")
    records.reject(np.isnan(by_type) & np.isnan(by_legs), "unknown_side", doubt)
    records.warn(by_type == -by_legs, "side_contradicts_legs", "the option's type and side were used")
    return holds, (first_given(by_type, by_legs) > 0) == records.own


def _strike(records: FundRecords, label: Labels, is_swaption: Flags) -> Floats:
    records.reject_unreadable("spread_of_leg_1", "spread_of_leg_2")
    one, two = (records.number(f"fixed_rate_of_leg_{leg}") for leg in (1, 2))
    given, of_leg = records.number("strike_price"), np.where((one == 0) & ~np.isnan(two), two, first_given(one, two))
    # Systems write zero for no strike.
    from_leg = (np.isnan(given) & ~np.isnan(of_leg)) | (is_swaption & (given == 0) & (np.abs(of_leg) > 0))
    records.repair(from_leg, "strike_from_fixed_rate", "strike_price", given, of_leg)
    strike = np.where(from_leg, of_leg, given)
    records.reject(np.isnan(strike), "missing_value", "strike_price is empty")
    records.reject(np.abs(strike) > leg_fields.HIGHEST_RATE_PCT, "implausible_value", ("strike ", strike, "%"))
    spreads = [np.abs(records.number(f"spread_of_leg_{leg}")) > 0 for leg in (1, 2)]
    has_spread = spreads[0] | spreads[1] | (label["spread_pct"] != 0)
    records.reject(has_spread, "unsupported_product", "an option on an index with a spread")
    return strike


def _volatility(records: FundRecords, trades: Trades, terms: Terms) -> Terms:
    """Also the strike, which is a fraction if it is tiny and that explains the reported value better."""
    market, value, strike = records.scope.market, comparable_value(records, trades), terms["fixed_rate_pct"]

    def implied(which: Flags, scale: float) -> Floats:
        rows, found = np.flatnonzero(which & records.used & ~np.isnan(value)), np.full(records.count, np.nan)
        if len(rows):
            table = terms_table(trades, terms | {"fixed_rate_pct": strike * scale}, rows)
            found[rows] = implied_volatility(table, market, value[rows])
        return found

    is_tiny = (strike != 0) & (np.abs(strike) < LARGEST_FRACTION)
    as_percent, as_fraction = implied(records.used, 1), implied(is_tiny, 100)
    percent_miss, fraction_miss = (np.abs(each - market.default_volatility) for each in (as_percent, as_fraction))
    is_fraction = fraction_miss < np.nan_to_num(percent_miss, nan=np.inf)
    is_fraction |= is_tiny & records.origin.rates_are_fractions & np.isnan(as_percent)
    volatility, used = np.where(is_fraction, as_fraction, as_percent), np.where(is_fraction, 100 * strike, strike)
    records.repair(is_fraction, "rate_as_fraction", "strike_price", strike, used.round(12))
    warn_of_fractions(records, "strike", np.where(np.isnan(volatility), used, 0), ["strike_price"])
    default = f"{1e4 * market.default_volatility:g}"
    records.repair(np.isnan(volatility), "default_volatility", "volatility_bp", None, default)
    is_opposite = value * np.where(terms["holds_option"], 1, -1) < 0
    records.warn(is_opposite, "value_has_opposite_sign", "the reported value is a loss to the option's holder")
    is_far = np.isnan(volatility) & (np.abs(value) > 0) & ~is_opposite
    records.reject(
        is_far & (strike == 0), "missing_value", "strike_price is zero, which does not give the reported value"
    )
    records.warn(is_far, "value_far_from_model", "no volatility from 10 to 400bp gives the reported value")
    return {"fixed_rate_pct": used.round(12), "volatility_bp": 1e4 * volatility}
