"""Many days' zero curves, in one reading of the files."""

import datetime as dt
from collections import defaultdict
from collections.abc import Collection, Sequence

from liqstress.ingest.readers.layouts import CURVES, PAR_QUOTES
from liqstress.ingest.readers.sources import Source
from liqstress.ingest.reference.curve_points import keep_days
from liqstress.ingest.reference.market import zero_rates
from liqstress.ingest.review.ledger import Ledger
from liqstress.market.curves import Curve
from liqstress.market.legacy import missing_twin

Curves = dict[str, Curve]


def curves_by_day(sources: Sequence[Source], dates: Collection[dt.date]) -> tuple[dict[dt.date, Curves], set[dt.date]]:
    """Also the dates that have par quotes."""
    points, quotes = (Ledger().read(sources, layout) for layout in (CURVES, PAR_QUOTES))
    rows = zero_rates(points, *keep_days(points, dates)).to_pandas().sort_values("tenor_years")
    tenors, rates, curves = (
        rows["tenor_years"].to_numpy(),
        rows["value"].to_numpy() / 100,
        defaultdict[dt.date, Curves](dict),
    )
    for (date, name), own in rows.groupby(["date", "name"]).indices.items():
        curves[date][name] = Curve(tenors[own], rates[own])
    keep_days(quotes, dates)
    quoted = set(quotes.typed["date"].filter(quotes.used).to_pylist())
    return {date: each | missing_twin(each) for date, each in curves.items()}, quoted
