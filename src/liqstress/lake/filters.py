"""Narrows a result table by fund, manager, domicile, scenario or shortfall."""

import operator
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.dataset as ds

from liqstress.errors import InputError
from liqstress.lake.integrity import require_whole
from liqstress.lake.names import leis_named, scenarios_named
from liqstress.lake.register import Run
from liqstress.lake.store import Store

_COLUMNS = "fund_lei fund_name manager_lei domicile scenario shock_bp shortfall peak_shortfall".split()
_FUND_COLUMNS = ("fund_lei", "other_fund_lei", "holder_lei")


def funds_of(store: Store, run: Run, with_gone: bool = False) -> pd.DataFrame:
    """What filters go by, for each fund and scenario."""
    require_whole(store, run, ["results/fund_shortfalls"])
    rows = store.read("results/fund_shortfalls", run.run_id, columns=_COLUMNS).to_pandas()
    if with_gone:
        gone = store.read("results/fund_changes", run.run_id, ds.field("change") == "went", _COLUMNS[:-2]).to_pandas()
        rows = pd.concat([rows, gone], ignore_index=True) if len(gone) else rows
    return rows.assign(manager_name=manager_names(store, run, rows["manager_lei"]))


def manager_names(store: Store, run: Run, leis: pd.Series) -> pd.Series:
    entities = store.read("clean/entities", run.ingest_id, columns=["lei", "name"]).to_pandas()
    return leis.map(entities.drop_duplicates("lei").set_index("lei")["name"]).astype(object)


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

    def as_stored(self, funds: pd.DataFrame) -> "Filters":
        """With each name as the tables have it. `funds` are the `funds_of` one run or several."""

        def leis(kind: str, given: Sequence[str], lei: str, name: str) -> list[str]:
            return [found for each in given for found in leis_named(kind, each, funds[lei], funds[name])]

        return Filters(
            leis("fund", self.funds, "fund_lei", "fund_name"),
            leis("manager", self.managers, "manager_lei", "manager_name"),
            leis("domicile", self.domiciles, "domicile", "domicile"),
            [name for each in self.scenarios for name in scenarios_named(each, funds)],
            self.short_only,
        )

    def expression(self, name: str, schema: pa.Schema, funds: pd.DataFrame) -> ds.Expression:
        """Of filters `as_stored`, for the run that `funds` are of."""
        by_fund, by_scenario = (
            [column for column in _FUND_COLUMNS if column in schema.names],
            "scenario" in schema.names,
        )
        about_funds = any([self.funds, self.managers, self.domiciles, self.short_only])
        if about_funds and not by_fund:
            raise InputError(f"{name} has no rows by fund, so it cannot be filtered by one.")
        if self.scenarios and not by_scenario and not self.short_only:
            raise InputError(f"{name} does not depend on a scenario, so it cannot be filtered by one.")
        wanted = {"fund_lei": self.funds, "manager_lei": self.managers, "domicile": self.domiciles}
        rows = funds[(funds["shortfall"] > 0) | (funds["peak_shortfall"] > 0) | (not self.short_only)]
        for column, values in (wanted | {"scenario": self.scenarios}).items():
            rows = rows[rows[column].isin(values)] if values else rows

        def among(column: str, values: pd.Series) -> ds.Expression:
            return ds.field(column).isin(pa.array(values.unique(), pa.string()))

        def held_by(chosen: pd.DataFrame) -> ds.Expression:
            return reduce(operator.or_, (among(column, chosen["fund_lei"]) for column in by_fund))

        if not about_funds:
            return among("scenario", rows["scenario"])
        if not by_scenario:
            return held_by(rows)
        if not self.short_only:
            return held_by(rows) & among("scenario", rows["scenario"])
        short = ((ds.field("scenario") == each) & held_by(own) for each, own in rows.groupby("scenario"))
        return reduce(operator.or_, short, ds.scalar(False))
