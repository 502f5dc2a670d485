"""From the clean tables to positions."""

from dataclasses import dataclass

import pandas as pd
import pyarrow as pa

from liqstress.market.snapshot import Market
from liqstress.positions.agreements import Agreements, arrange_agreements
from liqstress.positions.funds import Funds, arrange_funds
from liqstress.positions.inventory import Inventory, arrange_inventory
from liqstress.positions.unpriced import Unpriced, arrange_unpriced


@dataclass(frozen=True, eq=False)
class ReferenceData:
    """The clean tables that do not grow with the priced trades."""

    market: Market
    funds: pd.DataFrame
    bonds: pd.DataFrame
    entities: pd.DataFrame
    unpriced: pd.DataFrame
    holdings: pd.DataFrame


@dataclass(frozen=True, eq=False)
class Positions:
    funds: Funds
    agreements: Agreements
    inventory: Inventory
    unpriced: Unpriced
    entities: pd.DataFrame
    market: Market
    currency: str


def arrange(
    reference: ReferenceData, trades: pa.Table, repos: pa.Table, mix: pd.Series, currency: str, fallback_years: int
) -> Positions:
    """The positions of the funds in `reference`. `trades` and `repos` are theirs alone, and `mix` the sector's."""
    funds = arrange_funds(reference.funds, reference.market, currency)
    agreements = arrange_agreements(funds, trades, repos)
    unpriced = arrange_unpriced(funds, reference.unpriced)
    holdings = reference.holdings[reference.holdings["fund_lei"].isin(funds.lei)]
    inventory = arrange_inventory(funds, agreements, unpriced.pledged, holdings, reference.bonds, mix, fallback_years)
    return Positions(funds, agreements, inventory, unpriced, reference.entities, reference.market, currency)
