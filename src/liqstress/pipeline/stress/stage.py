"""The second half of a run: from the clean tables to the result tables."""

import logging
from dataclasses import replace
from functools import partial

import pandas as pd
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from liqstress.config import Config
from liqstress.errors import InputError
from liqstress.ingest.review.ledger import Ledger
from liqstress.lake.comparison import figures_of
from liqstress.lake.reference_data import reference_data_from
from liqstress.lake.register import previous_run
from liqstress.lake.schemas import REJECTED
from liqstress.monitor.changes import RunFigures, fund_changes
from liqstress.monitor.fit import valuation_fit
from liqstress.monitor.profile import notional_profile
from liqstress.monitor.tables import monitoring_tables
from liqstress.pipeline.clean import Clean
from liqstress.pipeline.frames import together
from liqstress.pipeline.ingest.narrowing import one_of
from liqstress.pipeline.stress import repricing, totals
from liqstress.pipeline.writer import Writer
from liqstress.stress.holdings import Holdings
from liqstress.stress.plan import Plan

log = logging.getLogger("liqstress")


class Stress:
    def __init__(self, writer: Writer, clean: Clean, config: Config) -> None:
        self.writer, self.clean, self.config = writer, clean, config
        inputs = reference_data_from(clean.small, writer.date, config.funds)
        self.inputs = replace(inputs, market=config.applied_to(inputs.market))
        self.plan = Plan(config.all_scenarios(), config.own_scenarios(), self.inputs.market, config)

    def _large(self, name: str) -> DataFrame:
        rows = self.clean.large[name]
        if self.inputs.is_narrowed:
            return rows.where(one_of("fund_lei", self.inputs.funds["fund_lei"]) | F.col("fund_lei").isNull())
        return rows

    def run(self) -> dict[str, pd.DataFrame]:
        """Starts the write of each result table as soon as it is known. Returns the tables by fund and scenario."""
        inputs, plan, write = self.inputs, self.plan, partial(self.writer.start, "results")
        swaps, repos, findings = map(self._large, ("swaps", "repos", "findings"))
        (groups, pnl), lines, sums = together(
            [
                partial(repricing.group_pnl, swaps, plan.batches),
                partial(totals.collateral, repos, plan.shocks),
                partial(totals.swap_totals, swaps, inputs.market.day),
            ]
        )
        if groups["swaps"].sum() != sums["swaps"].sum():
            raise RuntimeError(f"Of {sums['swaps'].sum()} clean swaps, {groups['swaps'].sum()} were repriced")
        holdings = Holdings(inputs.funds, groups, lines, inputs.bonds, inputs.market, self.config)
        write(
            {
                "swap_values": repricing.swap_values(swaps, plan.shocks),
                "rejected_records": _of_kind(findings, REJECTED, "reason"),
                "repairs": _of_kind(findings, "repair", "rule"),
                "data_quality": self.clean.small["files"],
                "valuation_fit": valuation_fit(sums, inputs.market, self.config.reporting_currency),
                "notional_profile": notional_profile(sums, inputs.market, self.config.reporting_currency),
            }
        )
        tables, warnings = plan.results(holdings, pnl, inputs.entities)
        write(tables)
        monitored, more = monitoring_tables(
            holdings, inputs.entities, tables["fund_shortfalls"], tables["counterparty_calls"]
        )
        ledger = Ledger()
        for code, detail in [*warnings, *more]:
            ledger.warn("stress", code, detail)
        warned = _of_kind(findings.union(self.writer.frame(ledger.findings())), "warning", "warning")
        write({**monitored, **self._changes(tables), "data_warnings": warned})
        return tables

    def _changes(self, tables: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
        writer = self.writer
        if previous := previous_run(writer.store, writer.date):
            own = RunFigures(writer.run_id, writer.date, tables["fund_shortfalls"], tables["reverse_stress"])
            try:
                return {"fund_changes": fund_changes(figures_of(writer.store, previous), own)}
            except InputError as error:
                log.info("No comparison with %s: %s", previous.as_of_date, error)
        return {"fund_changes": pd.DataFrame()}


def _of_kind(findings: DataFrame, kind: str, code_name: str) -> DataFrame:
    return findings.where(F.col("kind") == kind).withColumnRenamed("code", code_name)
