"""Where a report can be read in more than one way, its reported value chooses."""

from collections.abc import Callable, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from liqstress.dates.days import Flags, Floats, Ints
from liqstress.ingest.review.parties import FundRecords
from liqstress.pricing.swaps import FIT_BP

Terms = dict[str, Any]


class Reading(NamedTuple):
    """Other terms that the records it `applies` to may mean. The first is the one shown in the repair."""

    rule: str
    applies: Flags
    terms: Terms
    of_units: bool = False


def scaled(rule: str, applies: Flags, terms: Terms, name: str, factor: float) -> Reading:
    size = np.where(np.abs(terms[name]) < 1e6, terms[name], np.nan)
    return Reading(rule, applies & (np.abs(size) > 0), {name: np.round(size * factor, 12)}, of_units=True)


def adopted(records: FundRecords, terms: Terms, reading: Reading, which: Flags) -> Terms:
    shown = next(iter(reading.terms))
    records.repair(which, reading.rule, shown, terms[shown], reading.terms[shown])
    return terms | {name: np.where(which, other, terms[name]) for name, other in reading.terms.items()}


def best_reading(
    records: FundRecords,
    terms: Terms,
    choices: Sequence[Sequence[Reading]],
    value: Floats,
    price: Callable[[Terms, Ints], pd.DataFrame],
) -> tuple[Terms, pd.DataFrame]:
    """The terms to use, and what they price at. Each of `choices` lists readings that exclude each other.

    The usual reading stands unless it misses the value. Then the one that fits with the fewest changes wins.
    """
    priced = price(terms, np.flatnonzero(records.used)).reindex(range(records.count))
    missing, usual = (priced["gap_bp"].abs() > FIT_BP).to_numpy(), terms
    # A zero may be filler, and a reversed sign explains the miss. Neither is ground for making it another trade.
    is_telling = (value != 0) & ~(priced["opposite_gap_bp"].abs() < FIT_BP).to_numpy()
    for readings in _combinations(choices):
        tried = missing & np.all([each.applies & (each.of_units | is_telling) for each in readings], axis=0)
        if tried.any():
            changed = usual | {name: other for each in readings for name, other in each.terms.items()}
            trial = price(changed, np.flatnonzero(tried))
            fits = trial[trial["gap_bp"].abs() < FIT_BP]
            priced.loc[fits.index], won = fits, np.isin(np.arange(records.count), fits.index)
            missing = missing & ~won
            for each in readings:
                terms = adopted(records, terms, each, won)
            if all(each.of_units for each in readings):
                mirrored = trial["opposite_gap_bp"][trial["opposite_gap_bp"].abs() < FIT_BP]
                priced.loc[mirrored.index, "opposite_gap_bp"] = mirrored
    return terms, priced


def _combinations(choices: Sequence[Sequence[Reading]]) -> list[list[Reading]]:
    picks = product(*([*readings, None] for readings in choices))
    return sorted(([each for each in pick if each is not None] for pick in picks), key=len)[1:]


def judge_value(records: FundRecords, priced: pd.DataFrame, gap_in_words: tuple[Any, ...]) -> None:
    gap, failure = priced["gap_bp"].abs().to_numpy(float), priced["failure"].to_numpy(object)
    records.reject(~pd.isna(failure), failure, priced["detail"].to_numpy(object))
    opposite = ~(gap < FIT_BP) & (priced["opposite_gap_bp"].abs() < FIT_BP).to_numpy()
    records.warn(opposite, "value_has_opposite_sign", "the reported value fits only with the opposite sign")
    records.warn(~opposite & (gap > FIT_BP), "value_far_from_model", gap_in_words)
