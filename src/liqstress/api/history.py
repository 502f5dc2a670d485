"""Other days' curves, from the market files that a run reads."""

import datetime as dt
from collections.abc import Sequence

from liqstress.ingest.ledger import Ledger
from liqstress.ingest.market import read_curves
from liqstress.ingest.sources import InputSettings, file_sources, find_files
from liqstress.market.snapshot import Market
from liqstress.market.table import market_from


def curves_on(
    inputs: Sequence[InputSettings], data: str | None, run_date: dt.date, dates: Sequence[dt.date]
) -> list[Market]:
    sources = [
        source
        for settings in inputs
        if not settings.table
        for source in file_sources("market", find_files("market", settings, data, run_date), settings, dates)
    ]
    return [market_from(read_curves(sources, date, Ledger()), date) for date in dates]
