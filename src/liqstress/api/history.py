"""Other days' curves, from the market files that a run reads."""

import datetime as dt
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import pyarrow as pa

from liqstress.dates.days import to_day
from liqstress.errors import InputError
from liqstress.ingest.readers.sources import InputSettings, Source, file_sources, find_files
from liqstress.ingest.reference.curve_history import curves_by_day
from liqstress.ingest.reference.market import read_curves
from liqstress.ingest.review.ledger import Ledger
from liqstress.lake.register import Run
from liqstress.market.conventions import Conventions
from liqstress.market.indices import Index
from liqstress.market.snapshot import Market
from liqstress.market.table import curves_from

_LONGEST_YEARS = 60


@dataclass(frozen=True, eq=False)
class History:
    """Its markets have no derived inflation curve, which could be set against a quoted one on another day."""

    inputs: Sequence[InputSettings]
    data: str | None
    run_date: dt.date
    indices: Mapping[str, Index]

    def _sources(self, dates: Collection[dt.date]) -> list[Source]:
        if all(each.table for each in self.inputs):
            raise InputError("Past curves are read from market files, not from a frame or catalog table. Give files.")
        located = (
            (each, find_files("market", each, self.data, self.run_date)) for each in self.inputs if not each.table
        )
        return [source for settings, files in located for source in file_sources("market", files, settings, dates)]

    def _read(self, sources: Sequence[Source], date: dt.date) -> Market:
        rows: pa.Table = read_curves(sources, date, Ledger(), indices=self.indices)
        return Market(to_day(date), curves_from(rows), indices=self.indices)

    def on(self, *dates: dt.date) -> list[Market]:
        sources = self._sources(dates)
        return [self._read(sources, date) for date in dates]

    def between(self, start: dt.date, end: dt.date, with_ends: bool = False) -> list[Market]:
        """Each weekday that has curves. Month-end files date Friday's curves on the weekend."""
        if not 0 < (end - start).days < 366 * _LONGEST_YEARS:
            raise InputError(
                f"{start} to {end} is no period. Give an end after the start, within {_LONGEST_YEARS} years."
            )
        days = (start + dt.timedelta(n) for n in range((end - start).days + 1))
        dates = {day for day in days if day.weekday() < 5} | ({start, end} if with_ends else set())
        curves, quoted = curves_by_day(sources := self._sources(dates), dates)
        # Par quotes are bootstrapped a day at a time. For an end with no curves, this raises the usual error.
        alone = quoted | ({start, end} - curves.keys() if with_ends else set())
        markets = {date: Market(to_day(date), each, indices=self.indices) for date, each in curves.items()}
        markets |= {date: self._read(sources, date) for date in sorted(alone)}
        return [markets[date] for date in sorted(markets)]

    def at(self, path: str | None) -> "History":
        return self if path is None else replace(self, inputs=[InputSettings(path=path)], data=None)


def recorded_history(run: Run) -> History:
    inputs = [InputSettings.model_validate(each) for each in run.manifest["settings"]["inputs"]["market"]]
    indices = Conventions(indices=run.manifest["settings"].get("indices", {})).defined_indices()
    return History(inputs, run.manifest["data"], run.as_of_date, indices)
