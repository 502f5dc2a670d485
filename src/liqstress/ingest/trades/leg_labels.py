"""Which index a leg is on, from the several fields that may name it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from liqstress.dates.days import Flags, Floats
from liqstress.ingest.readers.labels.contracts import FutureMatcher
from liqstress.ingest.readers.labels.matcher import LabelMatcher
from liqstress.ingest.review.parties import FundRecords
from liqstress.ingest.review.records import Texts, among, by_distinct, first_given, mapped, only_where

LEG_SOURCES = (
    "floating_rate_of_leg_{}",
    "name_of_the_floating_rate_of_leg_{}",
    "identifier_of_the_floating_rate_of_leg_{}",
)
UNDERLYING_SOURCES = ("indicator_of_the_underlying_index", "underlying_identification", "name_of_the_underlying_index")

_USUAL_TENOR_MONTHS = 6

# An array for each attribute of Label.
Labels = dict[str, Any]


@dataclass(frozen=True)
class Label:
    """The text that names a leg's index, where it stood, and what it matched."""

    text: str | None = None
    field: str | None = None
    index: str | None = None
    method: str | None = None
    score: float = np.nan
    spread_pct: float = 0.0
    tenor_months: float = np.nan


def choose_label(matcher: LabelMatcher | FutureMatcher, currency: str | None, texts: dict[str, str | None]) -> Label:
    """The first field that matches, unless another names a different benchmark: `SONA` is also put on Term SONIA."""
    matches = [(field, text, matcher.match(text, currency)) for field, text in texts.items()]
    found = [entry for entry in matches if entry[2].method != "empty"]
    recognised = [entry for entry in found if entry[2].method != "unknown"]
    if len({match.index for _, _, match in recognised}) > 1:
        return Label(" / ".join(str(text) for _, text, _ in recognised), recognised[0][0], None, "conflict")
    if not found:
        return Label()
    field, text, match = (recognised or found)[0]
    spread = next((m.spread_pct for _, _, m in recognised if m.spread_pct), 0.0)
    tenor = next((m.tenor_months for _, _, m in recognised if m.tenor_months), np.nan)
    return Label(text, field, match.index, match.method, match.score, spread, tenor)


def read_labels(records: FundRecords, currency: Texts, fields: Sequence[str], futures: Flags | None = None) -> Labels:
    """With `futures`, only those records' labels are read, and as the names of contracts."""
    matcher = records.scope.matcher if futures is None else FutureMatcher(records.scope.matcher)

    def choose(is_read: bool, currency: str | None, *texts: str | None) -> Label:
        return choose_label(matcher, currency, dict(zip(fields, texts, strict=True))) if is_read else Label()

    wanted = np.ones(records.count, bool) if futures is None else futures
    places, labels = by_distinct(choose, wanted, currency, *(records.raw[field] for field in fields))
    return {
        name: np.array([getattr(label, name) for label in labels], object if default is None else float)[places]
        for name, default in vars(Label()).items()
    }


def check_label(records: FundRecords, label: Labels, applies: Flags, wanted: str = "an index") -> None:
    quoted = (label["field"], " '", label["text"], "'")
    records.reject(applies & among(label["method"], "conflict"), "unknown_index", (*quoted, " names two benchmarks"))
    records.reject(
        applies & pd.isna(label["index"]), "unknown_index", (*quoted, f" is not {wanted} that can be priced")
    )
    unclear = applies & among(label["method"], "unclear_spread")
    records.reject(unclear, "unreadable_value", (*quoted, " has a spread with no unit"))
    fuzzy = applies & among(label["method"], "fuzzy")
    records.repair(fuzzy, "fuzzy_index_match", label["field"], label["text"], label["index"])


def label_columns(label: Labels, applies: Any = True) -> dict[str, Any]:
    return {f"label_{name}": only_where(applies, label[name]) for name in ("text", "field", "method", "score")}


def needs_tenor(records: FundRecords, names: Texts) -> Flags:
    """Whether each names a family of term rates, as EURIBOR does."""
    known = records.scope.market.indices
    families = {name.removesuffix(f"_{index.tenor_months}M") for name, index in known.items()}
    return among(names, *(families - known.keys()))


def either(which: Any, one: Labels, other: Labels) -> Labels:
    return {name: np.where(which, one[name], other[name]) for name in one}


class LegIndex:
    """One leg's index, with its tenor if it is a term rate, for the records that `applies` to."""

    def __init__(self, records: FundRecords, label: Labels, months: Floats, currency: Texts, applies: Flags) -> None:
        self._known, family = records.scope.market.indices, label["index"]
        is_family = needs_tenor(records, family)
        tenor = first_given(label["tenor_months"], months, _USUAL_TENOR_MONTHS)
        with_tenor = mapped(lambda name, count: f"{name}_{count:.0f}M" if count else f"weekly {name}", family, tenor)
        self.name: Texts = only_where(applies, np.where(is_family, with_tenor, family))
        self.kind = self.convention("kind")
        records.reject(applies & pd.isna(self.kind), "unsupported_index", ("swaps on ", self.name, " are not priced"))
        mismatch = applies & (self.convention("currency") != currency)
        records.reject(mismatch, "currency_mismatch", (self.name, " on a notional in ", currency))
        records.repair(
            applies & is_family & np.isnan(label["tenor_months"]), "default_tenor", "index", family, self.name
        )
        self.is_term, self.is_inflation = among(self.kind, "term"), among(self.kind, "inflation")
        self.tenor = only_where(self.is_term, mapped("{}M".format, self.convention("tenor_months")))
        self.falls_back: Flags = ~pd.isna(self.convention("fallback"))

    def convention(self, name: str) -> Texts:
        return mapped(lambda index: getattr(self._known.get(index), name, None), self.name)
