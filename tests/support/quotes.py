"""Synthetic par quotes, and the market that they are read into."""

from liqstress.ingest.readers import layouts
from liqstress.ingest.reference.market import read_market
from liqstress.ingest.review.ledger import Ledger
from liqstress.market.table import market_from
from tests.support.books import TODAY
from tests.support.records import source

SWAP_RATES = {"1Y": 3.4, "18M": 3.05, "2Y": 2.85, "5Y": 2.5, "10Y": 2.55, "20Y": 2.6, "30Y": 2.4, "50Y": 2.1}
OVERNIGHT_RATES = {"ON": 3.9, "1W": 3.91, "1M": 3.92, "3M": 3.88, "6M": 3.75, **SWAP_RATES}


def quotes(curve, rates, plus=0.0, date=TODAY):
    return [
        {"date": str(date), "curve": curve, "tenor": tenor, "par_rate_pct": str(rate + plus)}
        for tenor, rate in rates.items()
    ]


def ingested(par=(), zero=(), fixings=(), date=TODAY, curve_date=None, **settings):
    """The market, its rows and the ledger, whose counts have been checked."""
    files = {"par.csv": (layouts.PAR_QUOTES, par), "zero.csv": (layouts.CURVES, zero)}
    files["fixings.csv"] = (layouts.FIXINGS, fixings)
    ledger = Ledger()
    sources = [source(layout, rows, name) for name, (layout, rows) in files.items()]
    rows = read_market(sources, date, curve_date, ledger, **settings)
    ledger.files()
    return market_from(rows, date), rows, ledger
