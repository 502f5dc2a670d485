"""Market data straight from files, with no lake."""

import datetime as dt
import os

from liqstress.api.arguments import public
from liqstress.dates.parsing import parse_date
from liqstress.ingest.readers.sources import InputSettings, file_sources, find_files
from liqstress.ingest.reference.market import read_market as read_market_rows
from liqstress.ingest.review.ledger import Ledger
from liqstress.market.snapshot import Market
from liqstress.market.table import market_from


@public
def read_market(path: str | os.PathLike[str], date: str | dt.date) -> Market:
    """The curves, fixings and exchange rates of `date`, from `path`: a file, a glob or a folder.

    >>> liqstress.read_market(f"{data}/market", "2023-12-13")
    """
    day, ledger, settings = parse_date(date), Ledger(), InputSettings(path=os.fspath(path))
    sources = file_sources("market", find_files("market", settings, None, day), settings, [day])
    rows = read_market_rows(sources, day, None, ledger)
    return market_from(rows, day, lambda code, text: ledger.warn("market", code, text))
