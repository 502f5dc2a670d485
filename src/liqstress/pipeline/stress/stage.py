"""The second half of a run: from the clean tables to the result tables."""

import logging
from collections.abc import Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from liqstress.config import Config
from liqstress.errors import InputError
from liqstress.lake.comparison import changes_since
from liqstress.lake.reference_data import only, reference_data_from, selected
from liqstress.lake.register import previous_run
from liqstress.lake.schemas import REJECTED
from liqstress.monitor.changes import RunFigures
from liqstress.monitor.fit import valuation_fit
from liqstress.monitor.profile import notional_profile
from liqstress.monitor.tables import dealer_table, structure_tables
from liqstress.pipeline.clean import Clean
from liqstress.pipeline.parts import Part, Parts
from liqstress.pipeline.stress import repricing
from liqstress.pipeline.stress.totals import totals
from liqstress.pipeline.writer import Writer
from liqstress.positions.arranged import Positions, ReferenceData, arrange
from liqstress.positions.inventory import sector_mix
from liqstress.scenarios.assumptions import Assumptions
from liqstress.scenarios.moves import Moves, moves_of
from liqstress.scenarios.scenario import Scenario
from liqstress.stress.impact import Revalued
from liqstress.stress.results import bond_risk
from liqstress.stress.run import FIRST_ROUND, LADDERS, REVERSE, SECOND_ROUND, Stressed, stress
from liqstress.stress.trade_values import trade_valuer
from liqstress.version import __version__

log = logging.getLogger("liqstress")


class Stress:
    def __init__(self, writer: Writer, clean: Clean, config: Config, manifest: dict) -> None:
        self.writer, self.clean, self.config, self.manifest = writer, clean, config, manifest
        self.sector = reference_data_from(clean.small, writer.date)
        self.scenarios, self.chosen = config.all_scenarios(), selected(self.sector.funds, config.funds)
        self.previous = previous_run(writer.store, writer.date)
        earlier = map(Scenario.model_validate, self.previous.manifest["scenarios"] if self.previous else ())
        last_due = self.sector.market.day + max(each.repo_horizon_days for each in (*self.scenarios, *earlier))
        self.totals = totals(clean.swaps, clean.repos, self.sector.market.day, last_due)
        writer.release()

    def _positions(self, reference: ReferenceData, settings: Assumptions) -> Positions:
        market, currency = settings.applied_to(reference.market), settings.reporting_currency
        own = pa.array(reference.funds["fund_lei"], pa.string())
        trades, lines = (
            rows.filter(pc.is_in(rows["fund_lei"], own)) for rows in (self.totals.trades, self.totals.lines)
        )
        mix = sector_mix(self.totals.lines, market, currency)
        return arrange(replace(reference, market=market), trades, lines, mix, currency, settings.fallback_bond_years)

    def _of(self, funds: Collection[str], parts: Parts) -> Parts:
        if len(funds) == len(self.sector.funds):
            return parts
        own = pc.field("fund_lei").isin(list(funds)) | pc.field("fund_lei").is_null()
        return parts.each(lambda rows: [Part("own", rows.filter(own))])

    def run(self) -> dict[str, pd.DataFrame]:
        """Starts the write of each result table as soon as it is known. Returns the tables by fund and scenario."""
        config, write = self.config, partial(self.writer.start, "results")
        swaps, findings = self._of(self.chosen, self.clean.swaps), self._of(self.chosen, self.clean.findings)
        positions = self._positions(only(self.sector, self.chosen), config)
        market, currency, is_narrowed = positions.market, positions.currency, len(self.chosen) < len(self.sector.funds)
        sums = self.totals.profile[self.totals.profile["fund_lei"].isin(self.chosen)]
        write(
            {
                "rejected_records": _of_kind(findings, REJECTED, "reason"),
                "repairs": _of_kind(findings, "repair", "rule"),
                "data_quality": self.clean.small["files"],
                "valuation_fit": valuation_fit(sums, market, currency),
                "notional_profile": notional_profile(sums, market, currency),
                "bond_risk": bond_risk(positions),
            }
        )
        valuer = trade_valuer(positions, moves_of(self.scenarios, market, config.rate_floor), config.bond_model)
        write({"swap_values": repricing.swap_values(swaps, self.scenarios, valuer)})
        wanted = [*FIRST_ROUND, *LADDERS, *REVERSE, "scenario_reverse_stress", *(() if is_narrowed else SECOND_ROUND)]
        with ThreadPoolExecutor(1) as beside:
            structure = beside.submit(structure_tables, positions, config.similarity)
            stressed = self._stress(positions, swaps, wanted)
            if is_narrowed and config.second_round:  # Every fund's sales move yields, whichever are asked about.
                sector = self._positions(self.sector, config)
                stressed += self._stress(sector, self.clean.swaps, SECOND_ROUND).only(self.chosen)
            write(tables := stressed.tables)
            dealers = dealer_table(positions, tables["fund_shortfalls"], tables["counterparty_calls"])
            write({"dealer_calls": dealers, "fund_changes": self._changes(swaps, tables)})
            monitored = structure.result()
        for code, detail in (warnings := (stressed + monitored).warnings):
            log.warning("%s", detail, extra={"code": code})
        warned = _of_kind(
            self._of(self.chosen, self.clean.with_warnings("stress", warnings).findings), "warning", "warning"
        )
        write({**monitored.tables, "data_warnings": warned})
        return tables

    def _stress(self, positions: Positions, swaps: Parts, wanted: Collection[str]) -> Stressed:
        swept = [
            each for each in self.config.own_scenarios() if self.config.reverse.scenarios and each.largest_multiple
        ]

        def revalue(batches: Sequence[Moves]) -> list[Revalued]:
            revalued = repricing.revalue(swaps, positions.agreements, batches)
            self.writer.release()
            return revalued

        return stress(
            positions, revalue, self.scenarios, self.config, wanted, swept, self.config.limits.min_yield_buffer_bp
        )

    def _changes(self, swaps: Parts, tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
        def restress(reference: ReferenceData, settings: Assumptions, scenarios: Sequence[Scenario]) -> pd.DataFrame:
            positions = self._positions(reference, settings)
            revalue = partial(repricing.revalue, swaps, positions.agreements)
            return stress(positions, revalue, scenarios, settings, ["fund_shortfalls"]).tables["fund_shortfalls"]

        if self.previous:
            writer, record = self.writer, self.manifest | {"version": __version__}
            own = RunFigures(writer.run_id, writer.date, tables["fund_shortfalls"], tables["reverse_stress"], record)
            try:
                return changes_since(
                    writer.store, self.previous, own, lambda: (only(self.sector, self.chosen), restress)
                )
            except InputError as error:
                log.info("No comparison with %s: %s", self.previous.as_of_date, error)
        return pd.DataFrame()


def _of_kind(findings: Parts, kind: str, code_name: str) -> Parts:
    return findings.each(
        lambda rows: [Part(kind, rows.filter(pc.field("kind") == kind).rename_columns({"code": code_name}))]
    )
