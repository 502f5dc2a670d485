"""The bonds that funds hold, by ISIN."""

import datetime as dt
from collections.abc import Sequence

import pandas as pd

from liqstress.ingest.readers.sources import Source
from liqstress.ingest.review.ledger import Ledger
from liqstress.lake.schemas import HOLDINGS
from liqstress.market.snapshot import Market


def read_holdings(
    sources: Sequence[Source], date: dt.date, funds: pd.DataFrame, bonds: pd.DataFrame, market: Market, ledger: Ledger
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """HOLDINGS rows, and `bonds` with those that only a holding's line describes."""
    return HOLDINGS.empty_table().to_pandas(), bonds
