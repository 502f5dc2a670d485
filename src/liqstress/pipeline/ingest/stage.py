"""The first half of a run: from delivered files to the clean tables."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import pandas as pd
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from liqstress.config import Config
from liqstress.engine.choice import Engine
from liqstress.errors import InputError
from liqstress.ingest.checks.cross_checks import unpriced_trades, with_gaps
from liqstress.ingest.checks.files import check_files
from liqstress.ingest.readers import layouts
from liqstress.ingest.readers.sources import DATASETS, Source, file_sources, find_files
from liqstress.ingest.reference.bonds import read_bonds, with_assumed_bonds
from liqstress.ingest.reference.entities import read_entities
from liqstress.ingest.reference.funds import read_funds
from liqstress.ingest.reference.market import read_market, warn_of_old_exchange_rates
from liqstress.ingest.review.ledger import Ledger
from liqstress.ingest.review.parties import Scope
from liqstress.ingest.trades.derivatives import review_derivatives, review_margins
from liqstress.ingest.trades.repos import review_repos
from liqstress.lake.reference_data import selected
from liqstress.lake.schemas import CLEAN_TABLES, REVIEWED_MARGINS, REVIEWED_REPOS, REVIEWED_SWAPS, USED
from liqstress.lake.store import as_table
from liqstress.market.table import market_from
from liqstress.pipeline.clean import Clean
from liqstress.pipeline.frames import together
from liqstress.pipeline.ingest import audit, deduplicate
from liqstress.pipeline.ingest.reading import Review, reviewed
from liqstress.pipeline.ingest.scans import catalog_source, scanned_if_large
from liqstress.pipeline.writer import Writer

_SWAPS = Review(layouts.TRADES, review_derivatives, REVIEWED_SWAPS)
_REPOS = Review(layouts.REPOS, review_repos, REVIEWED_REPOS)
_MARGINS = Review(layouts.MARGINS, review_margins, REVIEWED_MARGINS)
_LATEST = {
    layouts.TRADES.name: deduplicate.latest_swaps,
    layouts.REPOS.name: deduplicate.latest_repos,
    layouts.MARGINS.name: deduplicate.latest_margins,
}


def find_sources(data: str | None, date: dt.date, config: Config, spark: Callable[[], SparkSession]) -> list[Source]:
    """Spark is started only if a catalog table needs it, so that a bad file is reported at once."""
    sources: list[Source] = []
    dates = {date, config.curves_dated(date)}
    for dataset in DATASETS:
        for settings in getattr(config.inputs, dataset):
            if settings.table:
                sources.append(catalog_source(spark(), dataset, settings))
            else:
                sources += file_sources(dataset, find_files(dataset, settings, data, date), settings, dates)
    if config.inputs.emir and not any(source.table.layout == layouts.TRADES for source in sources):
        raise InputError("The emir files hold margins but no trades. Add the trade state report.")
    return sources


@dataclass(eq=False)
class Ingest:
    """Reads the small datasets on construction."""

    sources: list[Source]
    date: dt.date
    config: Config

    def __post_init__(self) -> None:
        self.ledger, currency = Ledger(), self.config.reporting_currency
        check_files(self.sources, self.ledger)
        self.market_rows = read_market(
            self.sources,
            self.date,
            self.config.curves_dated(self.date),
            self.ledger,
            self.config.defined_indices(),
            self.config.basis_model,
        )
        market = market_from(self.market_rows, self.date, partial(self.ledger.warn, "market"))
        # What-if conventions are left to the stress, so that values are checked against the usual ones.
        market = replace(market, indices=self.config.defined_indices())
        self.funds = read_funds(self.sources, self.date, market, currency, self.ledger)
        selected(self.funds, self.config.funds)  # Every fund is read, but a mistyped one is refused at once.
        warn_of_old_exchange_rates(
            self.market_rows, {currency, "GBP", *self.funds["base_currency"]}, self.date, self.ledger
        )
        bonds = read_bonds(self.sources, self.date, self.ledger)
        self.scope = Scope(frozenset(self.funds["fund_lei"]), market, currency, self.config.labels.matcher(), bonds)

    def _deduplicated(self, engine: Engine, review: Review) -> DataFrame:
        sources = [scanned_if_large(engine, each) for each in self.sources if each.table.layout == review.layout]
        return _LATEST[review.layout.name](reviewed(engine, sources, review, self.scope, self.ledger))

    def read_trades(self, engine: Engine) -> None:
        """Every fault that stops a run has shown by the end of this, and nothing has been written."""

        def read_emir() -> DataFrame | None:
            has_margins = any(source.table.layout == layouts.MARGINS for source in self.sources)
            reviews = (_SWAPS, _MARGINS) if has_margins else (_SWAPS,)
            swaps, *rest = together(partial(self._deduplicated, engine, review) for review in reviews)
            margins = engine.staged(rest[0]) if rest else None
            self.swaps = engine.staged(deduplicate.with_margin_terms(swaps, margins))
            return margins

        margins, self.repos = together([read_emir, lambda: engine.staged(self._deduplicated(engine, _REPOS))])
        trail = audit.audit_trail(self.swaps, self.repos, margins)
        self.findings = audit.findings_of(trail)
        for row in audit.outcomes_by_file(trail).collect():
            self.ledger.count(row.dataset, row.file, row.status, row.records)
        queries = (audit.totals_by_fund(trail), audit.warnings_by_fund(self.findings), audit.bonds_held(self.repos))
        totals, warned, held = (
            rows.to_pandas(date_as_object=False) for rows in together(query.toArrow for query in queries)
        )
        self._sum_up(totals, warned, held)

    def _sum_up(self, totals: pd.DataFrame, warned: pd.DataFrame, held: pd.DataFrame) -> None:
        currency = self.config.reporting_currency
        self.funds = with_gaps(self.funds, totals, warned, self.scope.market, currency, self.ledger)
        self.unpriced = unpriced_trades(totals, self.scope.market, currency)
        if orphans := int(totals.loc[totals["fund_lei"].isna(), "trades"].sum()):
            detail = f"{orphans:,} rejected records name no party that can be read, and could be any fund's."
            self.ledger.warn("emir", "records_of_no_fund", detail)
        self.bonds = with_assumed_bonds(self.scope.bonds, held)
        parties = {*totals["counterparties"].explode().dropna(), *self.funds["manager_lei"].dropna()}
        self.entities = read_entities(self.sources, parties, self.ledger)
        self.files = self.ledger.files()

    def clean(self, writer: Writer) -> Clean:
        swaps, repos = (rows.where(F.col("status") == USED) for rows in (self.swaps, self.repos))
        findings = self.findings.union(writer.frame(self.ledger.findings()))
        small = {
            "funds": self.funds,
            "market": self.market_rows,
            "bonds": self.bonds,
            "entities": self.entities,
            "unpriced": self.unpriced,
            "files": self.files,
        }
        return Clean(swaps, repos, findings, {name: as_table(rows, CLEAN_TABLES[name]) for name, rows in small.items()})
