"""Recognises interest rate and inflation swaps, and FRAs."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from liqstress.dates.days import Flags, Floats, Ints
from liqstress.ingest.review.parties import FundRecords
from liqstress.ingest.review.records import make_table
from liqstress.ingest.trades.common import Trades, comparable_value, reject_options, reject_second_currency, start_date
from liqstress.ingest.trades.fractions import warn_of_fractions
from liqstress.ingest.trades.leg_fields import HIGHEST_RATE_PCT, WIDEST_BARE_SPREAD_PCT
from liqstress.ingest.trades.leg_labels import label_columns
from liqstress.ingest.trades.readings import Terms, adopted, best_reading, judge_value, scaled
from liqstress.ingest.trades.swap_conventions import leg_terms
from liqstress.ingest.trades.swap_legs import ReportedLegs
from liqstress.pricing.extrapolation import PastLastPillar
from liqstress.pricing.swap_terms import SWAP_TERMS
from liqstress.pricing.swaps import FIT_BP, compile_swaps

_IN_BASIS_POINTS = "spread_in_basis_points"
_SPREAD_UNITS = {"spread_as_fraction": 100, _IN_BASIS_POINTS: 0.01}
_KEPT = ("model_value", "gap_bp", "rate_risk", "extrapolated_risk")


def recognises(records: FundRecords) -> Flags:
    return records.is_of("rates") & records.is_a("swap", "fra")


def read(records: FundRecords, trades: Trades) -> dict[str, Any]:
    reject_options(records)
    reject_second_currency(records, trades)
    effective, maturity = start_date(records), trades.maturity_date
    legs = ReportedLegs(records, trades.currency)
    terms, other_payments = leg_terms(records, legs, trades.currency, trades.notional, effective, maturity)
    value = comparable_value(records, trades)
    rate = [scaled("rate_as_fraction", records.used, terms, "fixed_rate_pct", 100)]
    if records.origin.rates_are_fractions:
        terms = adopted(records, terms, rate[0], rate[0].applies & ~legs.is_basis)
        rate = [rate[0]._replace(applies=rate[0].applies & legs.is_basis)]
    spread = [scaled(rule, legs.spread_is_bare, terms, "spread_pct", factor) for rule, factor in _SPREAD_UNITS.items()]
    rate += [scaled(_IN_BASIS_POINTS, legs.spread_is_bare & legs.is_basis, terms, "fixed_rate_pct", 0.01)]
    terms, priced = best_reading(
        records, terms, [rate, spread, other_payments], value, partial(_priced, records, value)
    )
    _judge(records, legs, terms, priced)
    is_unsettled = np.isnan(value) & ~legs.is_basis & (terms["fixed_rate_pct"] == legs.rate_pct)
    warn_of_fractions(records, "fixed rate", np.where(is_unsettled, legs.rate_pct, 0))
    return terms | {name: priced[name].to_numpy(float) for name in _KEPT} | label_columns(legs.label)


def _priced(records: FundRecords, value: Floats, terms: Terms, rows: Ints) -> pd.DataFrame:
    market = records.scope.market
    swaps = compile_swaps(make_table({name: terms[name][rows] for name in SWAP_TERMS.names}, SWAP_TERMS), market)
    whole, extrapolated = np.abs(swaps.pnl(PastLastPillar(market))).T
    figures = {
        "model_value": swaps.value,
        "gap_bp": swaps.gap_bp(value[rows]),
        "opposite_gap_bp": swaps.gap_bp(-value[rows]),
        "rate_risk": whole,
        "extrapolated_risk": extrapolated,
        "failure": swaps.failures.reason,
        "detail": swaps.failures.detail,
    }
    return pd.DataFrame(figures, rows)


def _judge(records: FundRecords, legs: ReportedLegs, terms: Terms, priced: pd.DataFrame) -> None:
    gap = priced["gap_bp"].to_numpy(float)
    rate, fits = terms["fixed_rate_pct"], np.abs(gap) < FIT_BP
    widest = np.where(legs.spread_is_bare & ~fits, WIDEST_BARE_SPREAD_PCT, HIGHEST_RATE_PCT)
    for spread in (terms["spread_pct"], np.where(legs.is_basis, rate, np.nan)):
        records.reject(np.abs(spread) > widest, "implausible_value", ("spread ", spread, "%, or basis points"))
    records.reject(np.abs(rate) > HIGHEST_RATE_PCT, "implausible_value", ("fixed rate ", rate, "%"))
    judge_value(records, priced, ("a gap of ", np.round(gap, 1), "bp of fixed rate"))
