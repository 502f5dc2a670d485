"""Works out a swap's fixed and floating legs from reports that number them as they please."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from liqstress.dates.days import Flags, Floats
from liqstress.ingest import codes
from liqstress.ingest.codes import NOT_GIVEN, UNKNOWN
from liqstress.ingest.labels.matcher import LabelMatcher, Match
from liqstress.ingest.parties import Positions
from liqstress.ingest.records import Texts, among, by_distinct, first_given, mapped, only_where

_LEG_SOURCES = (
    "floating_rate_of_leg_{}",
    "name_of_the_floating_rate_of_leg_{}",
    "identifier_of_the_floating_rate_of_leg_{}",
)
_UNDERLYING_SOURCES = ("underlying_identification", "name_of_the_underlying_index")
_ANNUAL, _DAILY = "12M", "1D"


@dataclass(frozen=True)
class Label:
    """The text that names a leg's index, where it stood, and what it matched."""

    text: str | None = None
    field: str | None = None
    index: str | None = None
    method: str | None = None
    score: float = np.nan
    spread_pct: float = 0.0


def choose_label(matcher: LabelMatcher, currency: str | None, texts: dict[str, str | None]) -> Label:
    """The first field that matches, unless another names a different benchmark: `SONA` is also put on Term SONIA."""
    found: list[tuple[str, str | None, Match]] = [
        (field, text, match)
        for field, text in texts.items()
        if (match := matcher.match(text, currency)).method != "empty"
    ]
    recognised = [entry for entry in found if entry[2].method != "unknown"]
    if len({match.index for _, _, match in recognised}) > 1:
        return Label(" / ".join(str(text) for _, text, _ in recognised), recognised[0][0], None, "conflict")
    if not found:
        return Label()
    field, text, match = (recognised or found)[0]
    spread = next((m.spread_pct for _, _, m in recognised if m.spread_pct), 0.0)
    return Label(text, field, match.index, match.method, match.score, spread)


def _labels(records: Positions, currency: Texts, fields: list[str]) -> dict[str, Any]:
    def choose(currency: str | None, *texts: str | None) -> Label:
        return choose_label(records.scope.matcher, currency, dict(zip(fields, texts, strict=True)))

    places, labels = by_distinct(choose, currency, *(records.raw[field] for field in fields))
    return {
        name: np.array([getattr(label, name) for label in labels], type(default) if default is not None else object)[
            places
        ]
        for name, default in vars(Label()).items()
    }


class ReportedLegs:
    """Finds the legs on construction, rejecting records where that would be a guess."""

    def __init__(self, records: Positions, currency: Texts) -> None:
        self.records = records
        first, second = (_labels(records, currency, [source.format(n) for source in _LEG_SOURCES]) for n in (1, 2))
        underlying = _labels(records, currency, list(_UNDERLYING_SOURCES))
        floats = [~pd.isna(label["text"]) for label in (first, second)]
        self.fixed_is_first = self._find_fixed_leg(floats)
        on_first = floats[0] & ~(floats[1] & self.fixed_is_first)
        self.label = {
            name: np.where(on_first, first[name], np.where(floats[1], second[name], underlying[name])) for name in first
        }
        self.index: Texts = self.label["index"]
        self.rate_pct: Floats = self._of_leg(records.number, "fixed_rate_of_leg_{}", fixed=True)
        two_indices = floats[0] & floats[1] & ((first["index"] != second["index"]) | np.isnan(self.rate_pct))
        records.reject(two_indices, "unsupported_product", "basis swaps are not priced")
        self._check_index(floats)
        records.reject(np.isnan(self.rate_pct), "missing_value", "no fixed rate on either leg")
        self.shared_leg = np.where(self.fixed_is_first, floats[0] & ~floats[1], floats[1] & ~floats[0])
        same_rate = records.number("fixed_rate_of_leg_1") == records.number("fixed_rate_of_leg_2")
        self.legs_alike = same_rate & (floats[0] == floats[1])
        self._record_leg_repairs(floats[0] & floats[1])

    def _find_fixed_leg(self, floats: list[Flags]) -> Flags:
        self.records.reject_unreadable("fixed_rate_of_leg_1", "fixed_rate_of_leg_2")
        first, second = (self.records.number(f"fixed_rate_of_leg_{n}") for n in (1, 2))
        both = ~np.isnan(first) & ~np.isnan(second)
        is_first = np.where(both, np.where(first == second, ~floats[0], second == 0), ~np.isnan(first))
        # Systems fill the unused rate with zero or repeat the other; two real rates are another product.
        differ = both & (first != second) & (first != 0) & (second != 0)
        self.records.reject(differ, "unsupported_product", "both legs have a fixed rate")
        unused = np.where(is_first, second, first)
        field = np.where(is_first, "fixed_rate_of_leg_2", "fixed_rate_of_leg_1")
        self.records.repair(both, "second_fixed_rate_ignored", field, unused, None)
        return is_first

    def _check_index(self, floats: list[Flags]) -> None:
        records, label = self.records, self.label
        records.reject(pd.isna(label["text"]), "missing_value", "no field names the floating index")
        quoted = (label["field"], " '", label["text"], "'")
        records.reject(among(label["method"], "conflict"), "unknown_index", (*quoted, " names two benchmarks"))
        records.reject(pd.isna(self.index), "unknown_index", (*quoted, " is not an index that can be priced"))
        unclear = among(label["method"], "unclear_spread")
        records.reject(unclear, "unreadable_value", (*quoted, " has a spread with no unit"))
        records.repair(~floats[0] & ~floats[1], "index_from_underlying", label["field"], label["text"], self.index)
        records.repair(among(label["method"], "fuzzy"), "fuzzy_index_match", label["field"], label["text"], self.index)

    def _record_leg_repairs(self, index_on_both: Flags) -> None:
        records = self.records
        leg = np.where(self.fixed_is_first, "1", "2").astype(object)
        moved = ("rate and index on leg ", leg), "index on the other leg"
        records.repair(self.shared_leg | index_on_both, "rate_and_index_on_one_leg", "legs", *moved)
        records.repair(~self.fixed_is_first, "leg_order", "legs", "floating, fixed", "fixed, floating")

    def _of_leg(self, read: Any, field: str, fixed: bool) -> Any:
        return np.where(self.fixed_is_first == fixed, read(field.format(1)), read(field.format(2)))

    def spread_pct(self) -> Floats:
        self.records.reject_unreadable("spread_of_leg_1", "spread_of_leg_2")
        spreads = [self._of_leg(self.records.number, "spread_of_leg_{}", fixed) for fixed in (False, True)]
        return first_given(*(np.where(spread == 0, np.nan, spread) for spread in spreads), self.label["spread_pct"])

    def receives_fixed(self) -> Flags:
        """From the reporter's side of the trade."""
        records = self.records

        def direction(field: str) -> Texts:
            return records.coded(field, codes.LEG_DIRECTION)

        fixed, floating = (self._of_leg(direction, "direction_of_leg_{}", fixed) for fixed in (True, False))
        records.reject(~pd.isna(fixed) & (fixed == floating), "unknown_side", "both legs have the same direction")
        opposite = mapped({"pays": "receives", "receives": "pays"}.get, floating)
        # A leg's direction says nothing when the rate and the index are both on that leg.
        # Nor when the legs look alike.
        by_leg = only_where(~self.shared_leg & ~self.legs_alike, first_given(fixed, opposite))
        stated = records.coded("counterparty_side", codes.SWAP_SIDE)
        side = first_given(by_leg, stated)
        given = records.raw["counterparty_side"]
        records.reject(pd.isna(side), "unknown_side", ("cannot tell who pays fixed from side '", given, "'"))
        records.warn(~pd.isna(stated) & (side != stated), "side_contradicts_legs", "the legs' directions were used")
        return among(side, "receives")

    def fixed_day_count(self, default: Texts, matters: Flags) -> Texts:
        records = self.records
        text = first_given(*(self._of_leg(records.text, "fixed_rate_day_count_leg_{}", f) for f in (True, False)))
        name = mapped(codes.day_count, text)
        records.reject(matters & among(name, UNKNOWN), "unknown_day_count", ("day count '", text, "'"))
        records.repair(matters & among(name, NOT_GIVEN), "default_day_count", "fixed_day_count", text, default)
        return np.where(among(name, NOT_GIVEN, UNKNOWN), default, name)

    def _frequency(self, kind: str, fixed: bool, matters: Flags) -> Texts:
        records, stem = self.records, kind + "_rate_payment_frequency_leg_{}"

        def read(stem: str) -> Texts:
            period, multiplier = records.raw[f"{stem}_time_period"], f"{stem}_multiplier"
            name = mapped(codes.frequency, period, records.typed[multiplier])
            detail = (f"{stem} '", records.raw[multiplier], " ", period, "'")
            records.reject(
                matters & (among(name, UNKNOWN) | records.unreadable(multiplier)), "unknown_frequency", detail
            )
            return only_where(~among(name, NOT_GIVEN, UNKNOWN), name)

        first, second = read(stem.format(1)), read(stem.format(2))
        name = np.where(self.fixed_is_first == fixed, first_given(first, second), first_given(second, first))
        records.repair(matters & among(name, _DAILY), "daily_means_annual", f"{kind}_frequency", _DAILY, _ANNUAL)
        return np.where(among(name, _DAILY), _ANNUAL, name)

    def frequencies(self, matters: Flags) -> tuple[Texts, Texts]:
        """Of the fixed leg and the floating leg."""
        fixed, floating = self._frequency("fixed", True, matters), self._frequency("floating", False, matters)
        used = first_given(fixed, floating, _ANNUAL)
        self.records.repair(matters & pd.isna(fixed), "default_frequency", "fixed_frequency", None, used)
        return used, first_given(floating, used)
