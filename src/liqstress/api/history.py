"""Other days' curves, from the market files that a run reads."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import replace

import pyarrow as pa

from liqstress.ingest.readers.sources import InputSettings, file_sources, find_files
from liqstress.ingest.reference.market import read_curves
from liqstress.ingest.review.ledger import Ledger
from liqstress.lake.register import Run
from liqstress.market.conventions import Conventions
from liqstress.market.indices import Index
from liqstress.market.snapshot import Market
from liqstress.market.table import market_from


def curves_on(
    inputs: Sequence[InputSettings],
    data: str | None,
    run_date: dt.date,
    dates: Sequence[dt.date],
    indices: Mapping[str, Index] | None = None,
) -> list[Market]:
    sources = [
        source
        for settings in inputs
        if not settings.table
        for source in file_sources("market", find_files("market", settings, data, run_date), settings, dates)
    ]
    return [_as_quoted(read_curves(sources, date, Ledger(), indices=indices), date) for date in dates]


def _as_quoted(rows: pa.Table, date: dt.date) -> Market:
    """Without a derived inflation curve, which could be set against a quoted one on the other day."""
    market, quoted = market_from(rows, date), set(rows["name"].to_pylist())
    return replace(market, curves={name: curve for name, curve in market.curves.items() if name in quoted})


def recorded_curves(run: Run, dates: Sequence[dt.date]) -> list[Market]:
    inputs = [InputSettings.model_validate(each) for each in run.manifest["settings"]["inputs"]["market"]]
    indices = Conventions(indices=run.manifest["settings"].get("indices", {})).defined_indices()
    return curves_on(inputs, run.manifest["data"], run.as_of_date, dates, indices)
