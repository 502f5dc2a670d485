"""The clean tables of one ingest that are small enough to hold on a driver or in a notebook."""

import datetime as dt
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import pandas as pd
import pyarrow as pa

from liqstress.errors import InputError, unknown
from liqstress.lake.schemas import RUN_KEY
from liqstress.lake.store import Store
from liqstress.market.snapshot import Market
from liqstress.market.table import market_from
from liqstress.scenarios.assumptions import FundSelection

SMALL_TABLES = ("funds", "market", "bonds", "entities", "files")


@dataclass(frozen=True, eq=False)
class ReferenceData:
    market: Market
    funds: pd.DataFrame
    bonds: pd.DataFrame
    entities: pd.DataFrame
    is_narrowed: bool

    def only(self, leis: Collection[str]) -> "ReferenceData":
        chosen = self.funds[self.funds["fund_lei"].isin(leis)].reset_index(drop=True)
        return replace(self, funds=chosen, is_narrowed=self.is_narrowed or len(chosen) < len(self.funds))

    def lei_of(self, fund: str) -> str:
        """From an LEI, or a name that only one fund has."""
        text, funds = str(fund).strip().upper(), self.funds
        if (funds["fund_lei"] == text).any():
            return text
        named = funds["fund_lei"][funds["fund_name"].str.upper() == text]
        if len(named) > 1:
            raise InputError(f"Several funds are called '{fund}'. Give one's LEI: {', '.join(named)}.")
        if named.empty:
            raise unknown("fund", fund, [*funds["fund_lei"], *funds["fund_name"].dropna()])
        return str(named.iloc[0])


def read_small_tables(store: Store, ingest_id: str) -> dict[str, pa.Table]:
    return {name: store.read(f"clean/{name}", ingest_id).drop_columns(RUN_KEY.names) for name in SMALL_TABLES}


def reference_data_from(tables: Mapping[str, pa.Table], date: dt.date, selection: FundSelection) -> ReferenceData:
    funds, bonds, entities = (tables[name].to_pandas(date_as_object=False) for name in ("funds", "bonds", "entities"))
    funds = funds.sort_values("fund_lei")
    chosen = funds[selection.choose(funds["fund_lei"], funds["fund_name"])].reset_index(drop=True)
    if chosen.empty:
        raise unknown("fund with a name like", selection.name_pattern, funds["fund_name"].dropna())
    return ReferenceData(market_from(tables["market"], date), chosen, bonds, entities, len(chosen) < len(funds))
