"""The clean tables of one ingest that are small enough to hold on a driver or in a notebook."""

import datetime as dt
from dataclasses import dataclass

import pandas as pd

from liqstress.errors import unknown
from liqstress.lake.schemas import RUN_KEY
from liqstress.lake.store import Store
from liqstress.market.snapshot import Market
from liqstress.market.table import market_from
from liqstress.stress.assumptions import FundSelection


@dataclass(frozen=True, eq=False)
class Inputs:
    market: Market
    funds: pd.DataFrame
    bonds: pd.DataFrame
    entities: pd.DataFrame
    is_narrowed: bool


def read_inputs(store: Store, ingest_id: str, date: dt.date, selection: FundSelection) -> Inputs:
    def frame(name: str) -> pd.DataFrame:
        return store.read(f"clean/{name}", ingest_id).drop_columns(RUN_KEY.names).to_pandas(date_as_object=False)

    funds = frame("funds").sort_values("fund_lei")
    chosen = funds[selection.choose(funds["fund_lei"], funds["fund_name"])].reset_index(drop=True)
    if chosen.empty:
        raise unknown("fund with a name like", selection.name_pattern, funds["fund_name"].dropna())
    market = market_from(store.read("clean/market", ingest_id), date)
    return Inputs(market, chosen, frame("bonds"), frame("entities"), len(chosen) < len(funds))
