"""The first half of a run: from delivered files to the clean tables, and the alarms that they raise."""

import datetime as dt
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from types import MappingProxyType
from typing import Any

import pandas as pd
import pyarrow as pa

from liqstress.config import Config
from liqstress.engine.choice import Engine
from liqstress.errors import InputError
from liqstress.ingest.checks import alarms, completeness, days
from liqstress.ingest.checks.alarms import Alarm
from liqstress.ingest.checks.completeness import TradeTotals
from liqstress.ingest.checks.cross_checks import check_pools, unpriced_trades, with_extrapolation, with_gaps
from liqstress.ingest.checks.files import check_files
from liqstress.ingest.checks.plausibility import MarketUse, check_market
from liqstress.ingest.readers import layouts
from liqstress.ingest.readers.flat.columnar import is_plain_delta
from liqstress.ingest.readers.frames import frame_source
from liqstress.ingest.readers.labels.contracts import contracts
from liqstress.ingest.readers.sources import DATASETS, Source, file_sources, find_files
from liqstress.ingest.reconcile import audit
from liqstress.ingest.reference.bonds import is_government, read_bonds, with_assumed_bonds
from liqstress.ingest.reference.entities import read_entities
from liqstress.ingest.reference.funds import read_funds, without_closed, without_filings
from liqstress.ingest.reference.holdings import read_holdings
from liqstress.ingest.reference.market import read_market, warn_of_old_exchange_rates
from liqstress.ingest.review.ledger import Ledger
from liqstress.ingest.review.parties import Scope
from liqstress.ingest.trades.bond_derivatives import with_contracts
from liqstress.lake.reference_data import selected
from liqstress.lake.schemas import (
    CLEAN_TABLES,
    REJECTED,
    USED,
)
from liqstress.lake.store import as_table
from liqstress.market.table import market_from
from liqstress.pipeline.clean import Clean
from liqstress.pipeline.ingest.reading import reviewed
from liqstress.pipeline.ingest.reconciling import Buckets, of_no_reports, reconciled
from liqstress.pipeline.ingest.scans import catalog_source, featured_table
from liqstress.pipeline.parts import Parts
from liqstress.scenarios.assumptions import FundSelection


def find_sources(
    data: str | None,
    date: dt.date,
    config: Config,
    engine: Callable[[], Engine],
    dataset: str | None = None,
    frames: Mapping[str, Any] = MappingProxyType({}),
) -> list[Source]:
    """The engine is started only if a table needs it, so that a bad file is reported at once."""
    if dataset is None:
        return [source for each in DATASETS for source in find_sources(data, date, config, engine, each, frames)]
    sources: list[Source] = []
    for settings in getattr(config.inputs, dataset):
        if isinstance(frame := frames.get(settings.table), pd.DataFrame):
            sources.append(frame_source(frame, dataset, settings))
        elif settings.table:
            sources.append(catalog_source(engine().spark, dataset, settings, frame))
        else:
            files = find_files(dataset, settings, data, date)
            featured = [file for file in files if file.kind == "delta" and not is_plain_delta(file)]
            opened = {file: featured_table(engine(), dataset, settings, file) for file in featured}
            sources += file_sources(dataset, files, settings, {date, config.curves_dated(date)}, opened)
    if dataset == "emir" and config.inputs.emir and not any(each.table.layout == layouts.TRADES for each in sources):
        raise InputError("The emir files hold margins but no trades. Add the trade state report.", "missing_files")
    return sources


@dataclass(frozen=True, eq=False)
class Ingested:
    """`undated` are the trade files in use that do not state their day."""

    clean: Clean
    alarms: list[Alarm]
    undated: list[str]
    warnings: pd.DataFrame


class Ingest:
    """Reads the small datasets on construction."""

    def __init__(self, sources: list[Source], date: dt.date, config: Config) -> None:
        self.sources, self.date, self.config, self.ledger = sources, date, config, Ledger()
        currency, indices = config.reporting_currency, config.defined_indices()
        check_files(sources, self.ledger)
        self.market_rows = read_market(
            sources, date, config.curves_dated(date), self.ledger, indices, config.basis_model
        )
        # What-if conventions are left to the stress, so that values are checked against the usual ones.
        market = market_from(self.market_rows, date, partial(self.ledger.warn, "market"))
        market = replace(market, indices=indices, default_volatility=config.default_volatility_bp / 1e4)
        if config.inputs.aifmd:
            self.funds = read_funds(sources, date, market, currency, self.ledger)
        else:
            home = next((each for each in config.shocked_currencies if each in market.per_eur), currency)
            self.funds = without_filings(config.funds.leis or (), home, self.ledger)
        selected(self.funds, config.funds)  # Every fund is read, but a mistyped one is refused at once.
        warn_of_old_exchange_rates(self.market_rows, {currency, "GBP", *self.funds["base_currency"]}, date, self.ledger)
        bonds = read_bonds(sources, date, self.ledger)
        self.holdings, bonds = read_holdings(sources, date, self.funds, bonds, market, self.ledger)
        self.scope = Scope(frozenset(self.funds["fund_lei"]), market, currency, config.labels.matcher(), bonds)

    def read_trades(self, engine: Callable[[], Engine], has_started: Callable[[], bool] = lambda: True) -> Ingested:
        """Every fault that stops a run has shown by the end of this, and nothing has been written.

        `engine` waits for one that may still be starting.
        """
        reports = reviewed(engine, self.sources, self.scope, self.ledger, has_started)
        has_other_days = "file_of_another_day" in self.ledger.findings()["code"].to_pylist()
        buckets = Buckets.planned(reports.records, reports.busiest)
        parts = reconciled(reports.parts, buckets, has_other_days).kept(engine)
        totals = audit.added_up(parts.named(*audit.TOTALS).tables() or of_no_reports())
        for row in totals.by_file.itertuples():
            self.ledger.count(row.dataset, row.file, row.status, row.records)
        # A fund that is asked for by name keeps its row.
        asked = selected(self.funds, self.config.funds) if self.config.funds != FundSelection() else []
        self.funds = without_closed(self.funds, {*totals.by_fund["fund_lei"], *asked}, self.ledger)
        small = self._small_tables(totals)
        own = self.ledger.findings().to_pandas().query("kind == 'warning'").assign(records=1)
        # Only a warning about a whole file has words that may go to the log.
        warned = pd.concat([own.assign(detail=own["detail"].where(own["file"].isna())), totals.warned])
        found = [*alarms.among_warnings(warned, small["files"]["file"].to_pylist())]
        for alarm in self._alarms(totals, small):
            self.ledger.note("delivery", alarm.check, alarm.detail)
            found.append(alarm)
        in_use = totals.by_file[(totals.by_file["status"] == USED) & totals.by_file["is_trade"]]
        undated = sorted(set(in_use["file"][~in_use["states_day"]]))
        swaps, repos = parts.named("swaps"), parts.named("repos")
        findings = parts.named("findings") + Parts.of("findings", self.ledger.findings())
        return Ingested(Clean(swaps, repos, findings, small), found, undated, warned)

    def _small_tables(self, totals: TradeTotals) -> dict[str, pa.Table]:
        market, currency, ledger = self.scope.market, self.config.reporting_currency, self.ledger
        live = totals.by_fund[totals.by_fund["status"].isin([USED, REJECTED])]
        if orphans := int(live.loc[live["fund_lei"].isna(), "trades"].sum()):
            detail = f"{orphans:,} rejected records name no party that can be read, and could be any fund's."
            ledger.warn("emir", "records_of_no_fund", detail)
        underlyings = set(live["underlyings"][live["status"] == USED].explode().dropna())
        bonds = with_contracts(with_assumed_bonds(self.scope.bonds, totals.bonds), market)
        bonds = bonds[~bonds["isin"].isin(contracts()["bonds"].keys() - underlyings)]
        bonds = bonds.assign(government=is_government(bonds["isin"].to_numpy(object), self.scope.bonds))
        isins = {*totals.bonds["isin"], *self.holdings["isin"].dropna(), *underlyings}
        check_market(self.market_rows, self.scope.bonds, self.date, self._market_use(live, isins), ledger)
        check_pools(totals.pools, market, currency, ledger)
        parties = {*live["counterparties"].explode().dropna(), *self.funds["manager_lei"].dropna()}
        tables = {
            "funds": with_gaps(
                with_extrapolation(self.funds, live, market, ledger),
                totals.by_fund,
                totals.warned,
                market,
                currency,
                ledger,
            ),
            "market": self.market_rows,
            "bonds": bonds,
            "entities": read_entities(self.sources, parties, ledger),
            "unpriced": unpriced_trades(live, market, currency),
            "holdings": self.holdings,
            "files": ledger.files(),
        }
        return {name: as_table(rows, CLEAN_TABLES[name]) for name, rows in tables.items()}

    def _market_use(self, live: pd.DataFrame, isins: set[str]) -> MarketUse:
        priced, unpriced = (
            set(live["indices"][live["status"] == each].explode().dropna()) for each in (USED, REJECTED)
        )
        paired = set(live.loc[live["status"] == USED, ["currency", "currency_2"]].dropna().to_numpy().ravel())
        priced |= set(filter(None, map(self.scope.market.overnight_index, paired)))
        own = {self.config.reporting_currency, *self.funds["base_currency"].dropna(), *live["currency"].dropna()}
        return MarketUse(own | paired, priced, isins, unpriced, self.scope.market.indices)

    def _alarms(self, totals: TradeTotals, small: dict[str, pa.Table]) -> list[Alarm]:
        files, market, currency = small["files"].to_pandas(), self.scope.market, self.config.reporting_currency
        return [
            *completeness.missing_trades(self.funds, totals.by_fund, files, market, currency),
            *completeness.unusable_records(totals, files, market, currency),
            *completeness.doubtful_terms(totals.by_file),
            *completeness.assumed_bonds(totals.bonds, self.scope.bonds["isin"], market, currency),
            *days.other_days(totals.by_file, self.date),
            *days.parts_of_other_days(totals.parties),
        ]
