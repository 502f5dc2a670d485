"""From reports to funds' positions: whose trade a record is, and whether it is live."""

import re
from collections.abc import Collection, Set
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from liqstress.dates.days import Flags, Floats, Ints
from liqstress.ingest.readers.flat.layout import Layout
from liqstress.ingest.readers.labels.matcher import LabelMatcher
from liqstress.ingest.readers.layouts import PARTY_FIELDS
from liqstress.ingest.review import codes
from liqstress.ingest.review.damage import is_ruined, keep_ruined_ids_apart, note_damage
from liqstress.ingest.review.ledger import conflicting
from liqstress.ingest.review.records import (
    Records,
    Texts,
    among,
    by_distinct,
    first_given,
    mapped,
    only_where,
    squashed_column,
)
from liqstress.market.snapshot import Market

UNKNOWN_COUNTERPARTY = "UNKNOWN"
OTHER_DAY, OTHER_CLASS = "other_day", "other_asset_class"
# Reports are due the next working day, so one from much later belongs to a later state of the book.
_LATE_REPORT_DAYS = 7
# Systems write "no date" as 1970-01-01 or earlier, or as a day centuries away.
_LAST_EARLY_PLACEHOLDER, _FURTHEST_START_DAYS = 0, 3653
# An end this far before the start, or before 2000, is no slip of a few days: its year is wrong.
_WRONG_YEAR_DAYS, _YEAR_2000 = 365, 10957
_MOST_BUSIEST = 100
_RATES = ("fixed_rate_of_leg_1", "fixed_rate_of_leg_2")
_INTACT = "^[0-9]{15,}[1-9]0*$"
_STARTS, _TERMS = ("execution_timestamp", "value_date"), ("maturity_date", "notional", "principal_amount", *_RATES)


@dataclass(frozen=True, eq=False)
class Scope:
    """What the cleaning of trades needs to know."""

    funds: frozenset[str]
    market: Market
    reporting_currency: str
    matcher: LabelMatcher
    bonds: pd.DataFrame

    def is_fund(self, parties: Any) -> Flags:
        return _is_one_of(parties, self.funds)

    def candidates(self, raw: pa.Table, layout: Layout) -> pa.Table:
        """The records that are, or could be, a fund's."""
        reporter, other, _ = PARTY_FIELDS[layout.name]
        nameless = _is_one_of(raw[reporter].fill_null(""), codes.FILLER)
        unclear = nameless | pc.is_valid(raw["overflow"]).to_numpy()
        wanted = self._may_be_fund(raw[reporter]) | self._may_be_fund(raw[other]) | unclear
        return raw if wanted.all() else raw.filter(wanted)

    def busiest(self, raw: pa.Table, layout: Layout) -> dict[str, int]:
        """The number of records of the funds that have most in a batch."""
        chunks = [chunk for party in PARTY_FIELDS[layout.name][:2] for chunk in raw[party].chunks]
        counted = pc.value_counts(pa.chunked_array(chunks, pa.string()))
        counts = pd.Series(np.asarray(counted.field("counts")), np.asarray(squashed_column(counted.field("values"))))
        of_funds = counts[self.is_fund(pa.chunked_array([counted.field("values")]))]
        return dict(of_funds.nlargest(_MOST_BUSIEST).groupby(level=0).sum().to_dict())

    def _may_be_fund(self, parties: pa.ChunkedArray) -> Flags:
        encoded = pc.dictionary_encode(parties.combine_chunks())
        found = self.is_fund(pa.chunked_array([encoded.dictionary])) | is_ruined(encoded.dictionary, "lei")
        return np.append(found, False)[encoded.indices.fill_null(-1).to_numpy()]


class Origin(NamedTuple):
    """What is known of the whole table that a batch is from. `day` is that of its state."""

    day: int
    columns: Collection[str] = ()
    rates_are_fractions: bool = False


def _is_one_of(parties: Any, wanted: Set[str]) -> Flags:
    """Arrow would hash all that is wanted on every call."""
    encoded = pc.dictionary_encode(parties.combine_chunks())
    keys = squashed_column(encoded.dictionary).to_numpy(zero_copy_only=False)
    return np.array([*map(wanted.__contains__, keys), False])[encoded.indices.fill_null(-1).to_numpy()]


class FundRecords(Records):
    """One record for each fund that is party to a report, so two when funds trade with each other."""

    def __init__(self, raw: pa.Table, typed: pa.Table, layout: Layout, scope: Scope, origin: Origin) -> None:
        reporter_field, other_field, id_field = PARTY_FIELDS[layout.name]
        reports, is_other = scope.is_fund(raw[reporter_field]), scope.is_fund(raw[other_field])
        differ = pc.not_equal(raw[reporter_field], raw[other_field]).fill_null(True).to_numpy()
        second = np.flatnonzero(reports & is_other & differ)
        rows = np.concatenate([np.arange(raw.num_rows), second])
        super().__init__(*((raw.take(rows), typed.take(rows)) if len(second) else (raw, typed)))
        self.scope, self.today, self.origin = scope, scope.market.day, origin
        self.counted: Flags = np.arange(self.count) < raw.num_rows
        self.own: Flags = self.counted & (reports | ~is_other)[rows]
        reporter, other = self.identifiers(reporter_field), self.identifiers(other_field)
        self.fund: Texts = only_where((reports | is_other)[rows], np.where(self.own, reporter, other))
        self.counterparty: Texts = np.where(self.own, other, reporter)
        self.trade_id: Texts = self.optional_text(id_field)
        self._find_fund_in_malformed_rows()
        note_damage(self, layout)
        keep_ruined_ids_apart(self, self.trade_id, id_field, self._share_a_padded_id(id_field))

        self.reject_unreadable("as_of_date")
        as_of = self.day("as_of_date")
        self._reject_date(self._is_placeholder(as_of), "as_of_date")
        self._states_day = ~np.isnan(as_of)
        valued = self.day("valuation_timestamp") if "valuation_timestamp" in raw.column_names else as_of
        seen = first_given(as_of, valued, self.day("reporting_timestamp")) + self.today - origin.day
        self._state_day = np.where(self._is_placeholder(seen), np.nan, seen)
        self.leave_out(~np.isnan(as_of) & (as_of != origin.day), OTHER_DAY)
        nameless = pd.isna(self.fund)
        self.reject(nameless & ~pd.isna(reporter), "unreadable_value", "a spreadsheet has ruined a party's LEI")
        self.reject(nameless, "missing_value", f"{reporter_field} is empty")
        self._check_counterparty(other_field)
        reported = self.raw["reporting_timestamp"]
        self.warn(self.unreadable("reporting_timestamp"), "unreadable_reporting_time", ("'", reported, "'"))
        self.is_late = self.day("reporting_timestamp") > max(self.today, origin.day) + _LATE_REPORT_DAYS
        self.warn(self.is_late & self.used, "reported_after_date", ("reported at ", reported), whatever_status=True)

    def _find_fund_in_malformed_rows(self) -> None:
        for row in np.flatnonzero(self.present("overflow") & pd.isna(self.fund)):
            text = codes.squashed(self.raw["overflow"][row].as_py() or "")
            windows = (text[start : start + 20] for start in range(len(text) - 19))
            self.fund[row] = next((window for window in windows if window in self.scope.funds), None)

    def _share_a_padded_id(self, field: str) -> Flags:
        """A spreadsheet writes zeros after 15 digits. So may a sound id, but only one trade has that."""
        padded = np.asarray(pc.match_substring_regex(self.raw[field], "^[1-9][0-9]{14}0+$").fill_null(False))
        if not padded.any() or padded.sum() <= pc.sum(pc.match_substring_regex(self.raw[field], _INTACT)).as_py():
            return np.zeros(self.count, bool)
        text = {name: self.raw[name].to_numpy() for name in (*_STARTS, *_TERMS) if name in self.raw.column_names}
        text |= {name: self.day(name) for name in _STARTS if name in text}
        clash = conflicting(padded & ~pd.isna(self.counterparty), [self.trade_id, self.fund], [self.counterparty])
        when = [self.raw[name].to_numpy() for name in ("reporting_timestamp", "as_of_date")]
        for name, values in text.items():
            # The two sides may disagree, and a later report may amend the terms.
            keys = [self.trade_id, self.fund, self.own, *(when if name in _TERMS else ())]
            clash |= conflicting(padded & ~pd.isna(values), keys, [values])
        return np.asarray(pd.Series(self.trade_id).isin(self.trade_id[clash]))

    def _check_counterparty(self, field: str) -> None:
        missing = pd.isna(self.counterparty)
        self.repair(missing, "unknown_counterparty", field, None, UNKNOWN_COUNTERPARTY)
        valid = mapped(codes.is_valid_lei, self.counterparty, dtype=bool)
        self.warn(~valid, "invalid_counterparty_lei", ("'", self.counterparty, "' is not a valid LEI"))
        self.counterparty[missing] = UNKNOWN_COUNTERPARTY

    @cached_property
    def _described(self) -> tuple[Ints, Texts]:
        """Each derivative's place among the distinct asset classes and contract types, and those."""

        def meaning(asset_class: str | None, kind: str | None) -> tuple[str | None, str | None]:
            return codes.ASSET_CLASS(asset_class or ""), codes.CONTRACT_TYPE(kind or "")

        return by_distinct(meaning, self.raw["asset_class"], self.raw["contract_type"])

    def at(self, rows: Ints) -> "FundRecords":
        some = super().at(rows)
        vars(some).pop("_described", None)
        return some

    def is_of(self, *asset_classes: str | None) -> Flags:
        places, meanings = self._described
        return np.array([asset_class in asset_classes for asset_class, _ in meanings], bool)[places]

    def is_a(self, *contract_types: str) -> Flags:
        places, meanings = self._described
        return np.array([kind in contract_types for _, kind in meanings], bool)[places]

    def has_cfi(self, start: str) -> Flags:
        def matches(cfi: str | None) -> bool:
            return cfi is not None and len(cfi) == 6 and bool(re.match(start, cfi.upper()))

        return mapped(matches, self.raw["product_classification"], dtype=bool)

    def keep_unknown_parties_apart(self) -> None:
        """Trades with unknown parties must not offset each other, so each gets a party of its own."""
        unknown = (self.counterparty == UNKNOWN_COUNTERPARTY) & ~pd.isna(self.trade_id)
        self.counterparty[unknown] = UNKNOWN_COUNTERPARTY + ":" + self.trade_id[unknown]

    def _is_placeholder(self, day: Floats) -> Flags:
        return (day <= _LAST_EARLY_PLACEHOLDER) | (day > self.today + _FURTHEST_START_DAYS)

    def _reject_date(self, which: Flags, field: str) -> None:
        """A date that cannot be true must not take a trade out of scope."""
        self.reject(which, "implausible_value", (f"{field} ", self.raw[field]))

    def leave_out_later(self, field: str, reason: str) -> None:
        day = self.day(field)
        self._reject_date((day > self.today) & (self._is_placeholder(day) | (day > self.day("maturity_date"))), field)
        self.leave_out(day > self.today, reason)

    def is_live(self, start_field: str) -> Flags:
        """By its dates and last action as they stand."""
        ended = self.day("termination_date")
        is_over = ((ended > _LAST_EARLY_PLACEHOLDER) & (ended <= self.today)) | (
            self.day("maturity_date") <= self.today
        )
        is_over |= ~pd.isna(self.coded("action_type", codes.ACTION)) & ~(ended > self.today)
        return ~is_over & ~(self.day(start_field) > self.today)

    def leave_out_ended(self, start_field: str) -> None:
        action, terminated = self.coded("action_type", codes.ACTION), self.day("termination_date")
        self.leave_out(among(action, "position"), "part_of_a_position")
        self.leave_out(among(action, "ended") & ~(terminated > self.today), "terminated")
        placeholder = terminated <= _LAST_EARLY_PLACEHOLDER
        self.repair(placeholder, "placeholder_date", "termination_date", self.raw["termination_date"], None)
        ended = (terminated <= self.today) & ~placeholder
        suspect = self.used & ended & (terminated < self.day(start_field))
        self.warn(suspect, "terminated_before_start", ("on ", self.raw["termination_date"]), whatever_status=True)
        self._doubt_year(suspect & (terminated < self.day(start_field) - _WRONG_YEAR_DAYS), "termination_date")
        self.leave_out(ended, "terminated")

    def leave_out_matured(self, start_field: str, is_open: Flags | bool = False) -> None:
        maturity, start = np.where(is_open, np.nan, self.day("maturity_date")), self.day(start_field)
        # Out of scope by the method, but a placeholder or a wrong century looks the same, so the fund's row says so.
        suspect = self.used & (maturity <= self.today) & (self._is_placeholder(maturity) | (maturity < start))
        self.warn(suspect, "matured_before_start", ("maturity ", self.raw["maturity_date"]), whatever_status=True)
        wrong_year = (maturity < _YEAR_2000) | (maturity < start - _WRONG_YEAR_DAYS)
        # 28-03-15 is read as a day in 2015, and may be one in 2028.
        year_first = pc.match_substring_regex(self.raw["maturity_date"], r"^[2-3]\d\W\d\d\W\d\d$").fill_null(False)
        wrong_year |= year_first.to_numpy() & (maturity < self.today - _WRONG_YEAR_DAYS)
        self._doubt_year(self.used & (maturity <= self.today) & wrong_year, "maturity_date")
        self.leave_out(maturity <= self.today, "matured")
        if "collateral_isin" in self.raw.column_names:
            self._doubt_bond_years()

    def _doubt_bond_years(self) -> None:
        """A list of bonds may go back a century, but no live repo is on one that ended before 1980."""
        bonds = self.scope.bonds
        if len(ended := bonds["isin"][bonds["maturity_date"] < pd.Timestamp(1980, 1, 1)]):
            isin = self.coded("collateral_isin", codes.identifier)
            detail = ("the bond files give ", isin, " a maturity in a wrong century")
            self.warn(self.used & among(isin, *ended), "impossible_dates", detail, whatever_status=True)

    def _doubt_year(self, which: Flags, field: str) -> None:
        detail = (f"{field} ", self.raw[field], " has a wrong century or year, and the trade was left out as ended")
        self.warn(which, "impossible_dates", detail, whatever_status=True)

    def reject_unconvertible(self, currency: Texts) -> None:
        market, into = self.scope.market, self.scope.reporting_currency
        missing = np.isnan(market.exchange_rates(currency, into))
        self.reject(missing, "missing_exchange_rate", ("no exchange rate from ", currency, f" to {into}"))

    def position_columns(self, file: str) -> dict[str, Any]:
        return {
            **self.outcome(),
            "file": pa.repeat(file, self.count),
            "counted": self.counted,
            "states_day": self._states_day,
            "state_day": self._state_day,
            "own_report": self.own,
            "reported_at": self.typed["reporting_timestamp"],
            "fund_lei": self.fund,
            "counterparty_lei": self.counterparty,
            "trade_id": self.trade_id,
            "has_global_id": self._starts_with_lei(),
        }

    def _starts_with_lei(self) -> Flags:
        ids = pc.ascii_upper(pa.array(self.trade_id, pa.string()))
        prefixes = pc.if_else(pc.greater(pc.utf8_length(ids), 20), pc.utf8_slice_codeunits(ids, 0, 20), None)
        shaped = pc.if_else(pc.match_substring_regex(prefixes, "^[0-9A-Z]*[A-Z][0-9A-Z]*[0-9]{2}$"), prefixes, None)
        return mapped(codes.is_valid_lei, shaped, dtype=bool)
