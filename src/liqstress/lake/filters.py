"""Narrows a result table by fund, manager, domicile, scenario or shortfall."""

import operator
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds

from liqstress.errors import InputError, unknown

FILTER_COLUMNS = [
    "fund_lei",
    "fund_name",
    "manager_lei",
    "domicile",
    "scenario",
    "shock_bp",
    "shortfall",
    "peak_shortfall",
]
_FUND_COLUMNS = ("fund_lei", "other_fund_lei", "holder_lei")
_IS_SHORT = (pc.field("shortfall") > 0) | (pc.field("peak_shortfall") > 0)


@dataclass(frozen=True)
class Filters:
    """A row must meet every filter that is given, through any one of its values."""

    funds: Sequence[str] = ()
    managers: Sequence[str] = ()
    domiciles: Sequence[str] = ()
    scenarios: Sequence[Any] = ()
    short_only: bool = False

    def __bool__(self) -> bool:
        return any(vars(self).values())

    def expression(self, name: str, schema: pa.Schema, funds: pa.Table) -> ds.Expression:
        """`funds` has the FILTER_COLUMNS of the run's fund_shortfalls."""
        by_fund = [pc.field(column) for column in _FUND_COLUMNS if column in schema.names]
        by_scenario, about_funds = (
            "scenario" in schema.names,
            any([self.funds, self.managers, self.domiciles, self.short_only]),
        )
        if about_funds and not by_fund:
            raise InputError(f"{name} has no rows by fund, so it cannot be filtered by one.")
        if self.scenarios and not by_scenario and not self.short_only:
            raise InputError(f"{name} does not depend on a scenario, so it cannot be filtered by one.")
        rows = funds.filter(self._of_funds(funds))
        scenarios = pc.unique(
            rows["scenario"] if self.short_only else funds.filter(self._of_scenarios(funds))["scenario"]
        )
        if not about_funds:
            return pc.field("scenario").isin(scenarios)

        def held_by(chosen: pa.Table) -> ds.Expression:
            return reduce(operator.or_, (column.isin(pc.unique(chosen["fund_lei"])) for column in by_fund))

        if not by_scenario:
            return held_by(rows)
        if not self.short_only:
            return held_by(rows) & pc.field("scenario").isin(scenarios)
        short = ((pc.field("scenario") == s) & held_by(rows.filter(pc.field("scenario") == s)) for s in scenarios)
        return reduce(operator.or_, short, pc.scalar(False))

    def _of_funds(self, funds: pa.Table) -> ds.Expression:
        tests = [self._of_scenarios(funds), _IS_SHORT if self.short_only else pc.scalar(True)]
        for kind, given, columns in (
            ("fund", self.funds, ("fund_lei", "fund_name")),
            ("manager", self.managers, ("manager_lei",)),
            ("domicile", self.domiciles, ("domicile",)),
        ):
            if given:
                known = {
                    text.upper(): text
                    for column in columns
                    for text in pc.unique(funds[column]).drop_null().to_pylist()
                }
                for missing in [value for value in given if value.strip().upper() not in known][:1]:
                    raise unknown(kind, missing, known.values())
                wanted = [value.strip().upper() for value in given]
                tests.append(reduce(operator.or_, (pc.utf8_upper(pc.field(c)).isin(wanted) for c in columns)))
        return reduce(operator.and_, tests)

    def _of_scenarios(self, funds: pa.Table) -> ds.Expression:
        """By name, by family such as irrbb-2016, or by the size of a parallel shock."""
        known = funds.group_by(["scenario", "shock_bp"]).aggregate([]).to_pydict()
        names: list[str] = []
        for given in self.scenarios:
            text = str(given).strip().lower()
            found = [
                name
                for name, size in zip(known["scenario"], known["shock_bp"], strict=True)
                if text in (name.lower(), name.lower().partition("/")[0]) or (size is not None and _size(text) == size)
            ]
            if not found:
                raise unknown("scenario", given, known["scenario"])
            names += found
        return pc.field("scenario").isin(names) if names else pc.scalar(True)


def _size(text: str) -> float | None:
    try:
        return float(text.removesuffix("bp"))
    except ValueError:
        return None
