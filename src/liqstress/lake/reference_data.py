"""Reads the clean tables that are small enough for a driver or a notebook, and picks funds out of them."""

import datetime as dt
from collections.abc import Collection, Mapping
from dataclasses import replace

import pandas as pd
import pyarrow as pa

from liqstress.errors import unknown
from liqstress.lake import legacy
from liqstress.lake.names import lei_named
from liqstress.lake.schemas import RUN_KEY
from liqstress.lake.store import Store
from liqstress.market.table import market_from
from liqstress.positions.arranged import ReferenceData
from liqstress.scenarios.assumptions import FundSelection

SMALL_TABLES = ("funds", "market", "bonds", "entities", "unpriced", "holdings", "files")


def read_small_tables(store: Store, ingest_id: str) -> dict[str, pa.Table]:
    return {name: store.read(f"clean/{name}", ingest_id).drop_columns(RUN_KEY.names) for name in SMALL_TABLES}


def reference_data_from(tables: Mapping[str, pa.Table], date: dt.date) -> ReferenceData:
    whole = {**tables, "unpriced": legacy.unpriced(tables["unpriced"], tables["funds"])}
    names = ("funds", "bonds", "entities", "unpriced", "holdings")
    funds, *rest = (whole[name].to_pandas(date_as_object=False) for name in names)
    return ReferenceData(market_from(tables["market"], date), funds.sort_values("fund_lei", ignore_index=True), *rest)


def only(reference: ReferenceData, leis: Collection[str]) -> ReferenceData:
    return replace(reference, funds=reference.funds[reference.funds["fund_lei"].isin(leis)].reset_index(drop=True))


def selected(funds: pd.DataFrame, selection: FundSelection) -> list[str]:
    chosen = funds["fund_lei"][selection.choose(funds["fund_lei"], funds["fund_name"])].tolist()
    if not chosen:
        raise unknown("fund with a name like", selection.name_pattern, funds["fund_name"].dropna())
    return chosen


def lei_of(funds: pd.DataFrame, fund: str) -> str:
    """From an LEI, or a name that only one fund has."""
    return lei_named("fund", fund, funds["fund_lei"], funds["fund_name"])
