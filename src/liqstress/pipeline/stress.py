"""The second half of a run: from the clean tables to the result tables."""

import logging
from dataclasses import replace
from functools import partial

import pandas as pd
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from liqstress.config import Config
from liqstress.errors import InputError
from liqstress.ingest.ledger import Ledger
from liqstress.lake.comparison import figures_of
from liqstress.lake.inputs import read_inputs
from liqstress.lake.register import previous_run
from liqstress.lake.schemas import REJECTED
from liqstress.monitor.changes import RunFigures, fund_changes
from liqstress.monitor.fit import valuation_fit
from liqstress.monitor.profile import notional_profile
from liqstress.monitor.tables import monitoring_tables
from liqstress.pipeline import repricing, totals
from liqstress.pipeline.frames import together
from liqstress.pipeline.narrowing import one_of
from liqstress.pipeline.writer import Rows, Writer
from liqstress.stress.holdings import Holdings
from liqstress.stress.plan import Plan

log = logging.getLogger("liqstress")


class Stress:
    def __init__(self, writer: Writer, ingest_id: str, config: Config) -> None:
        self.writer, self.ingest_id, self.config = writer, ingest_id, config
        inputs = read_inputs(writer.store, ingest_id, writer.date, config.funds)
        self.inputs = replace(inputs, market=config.applied_to(inputs.market))

    def _clean(self, name: str) -> DataFrame:
        rows = self.writer.read(f"clean/{name}", self.ingest_id)
        if self.inputs.is_narrowed:
            return rows.where(one_of("fund_lei", self.inputs.funds["fund_lei"]) | F.col("fund_lei").isNull())
        return rows

    def results(self) -> dict[str, Rows]:
        inputs, ledger = self.inputs, Ledger()
        swaps, repos, findings = together(partial(self._clean, name) for name in ("swaps", "repos", "findings"))
        plan = Plan(self.config.all_scenarios(), self.config.own_scenarios(), inputs.market, self.config)
        (groups, pnl), lines, fit, notional = together(
            [
                partial(repricing.group_pnl, swaps, plan.batches),
                partial(totals.collateral, repos, plan.shocks),
                partial(totals.fit_totals, swaps),
                partial(totals.notional_totals, swaps, inputs.market.day),
            ]
        )
        if groups["swaps"].sum() != notional["swaps"].sum():
            raise RuntimeError(
                f"{notional['swaps'].sum()} swaps are in the lake, and {groups['swaps'].sum()} were repriced"
            )
        holdings = Holdings(inputs.funds, groups, lines, inputs.bonds, inputs.market, self.config)
        tables, warnings = plan.results(holdings, pnl, inputs.entities)
        monitored, more = monitoring_tables(
            holdings, inputs.entities, tables["fund_shortfalls"], tables["counterparty_calls"]
        )
        tables |= monitored | self._changes(tables)
        for code, detail in [*warnings, *more]:
            ledger.warn("stress", code, detail)
        findings = findings.union(self.writer.frame(ledger.findings()))
        return {
            "swap_values": repricing.swap_values(swaps, plan.shocks),
            **tables,
            "valuation_fit": valuation_fit(fit, inputs.market, self.config.reporting_currency),
            "notional_profile": notional_profile(notional, inputs.market, self.config.reporting_currency),
            "rejected_records": _of_kind(findings, REJECTED, "reason"),
            "repairs": _of_kind(findings, "repair", "rule"),
            "data_warnings": _of_kind(findings, "warning", "warning"),
            "data_quality": self.writer.store.read("clean/files", self.ingest_id),
        }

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
