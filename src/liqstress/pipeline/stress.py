"""The second half of a run: from the clean tables to the result tables."""

from functools import partial

import pandas as pd
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from liqstress.config import Config
from liqstress.ingest.ledger import Ledger
from liqstress.lake.inputs import read_inputs
from liqstress.lake.schemas import REJECTED
from liqstress.monitor.fit import valuation_fit
from liqstress.pipeline import repricing
from liqstress.pipeline.frames import together
from liqstress.pipeline.scans import one_of
from liqstress.pipeline.writer import Rows, Writer
from liqstress.pricing.swaps import FIT_BP
from liqstress.stress.holdings import LINE_KEYS, NET_EXPOSURE, Holdings
from liqstress.stress.plan import Plan
from liqstress.stress.shocks import Shocks


class Stress:
    def __init__(self, writer: Writer, ingest_id: str, config: Config) -> None:
        self.writer, self.ingest_id, self.config = writer, ingest_id, config
        self.inputs = read_inputs(writer.store, ingest_id, writer.date, config.funds)

    def _clean(self, name: str) -> DataFrame:
        rows = self.writer.read(f"clean/{name}", self.ingest_id)
        if self.inputs.is_narrowed:
            return rows.where(one_of("fund_lei", self.inputs.funds["fund_lei"]) | F.col("fund_lei").isNull())
        return rows

    def results(self) -> dict[str, Rows]:
        inputs, ledger = self.inputs, Ledger()
        swaps, repos, findings = together(partial(self._clean, name) for name in ("swaps", "repos", "findings"))
        plan = Plan(self.config.all_scenarios(), self.config.own_scenarios(), inputs.market, self.config)
        (groups, pnl), lines, swap_totals = together(
            [
                partial(repricing.group_pnl, swaps, plan.batches),
                partial(_collateral, repos, plan.shocks),
                partial(_swap_totals, swaps),
            ]
        )
        holdings = Holdings(inputs.funds, groups, lines, inputs.bonds, inputs.market, self.config)
        tables, warnings = plan.results(holdings, pnl, inputs.entities)
        for code, detail in warnings:
            ledger.warn("stress", code, detail)
        findings = findings.union(self.writer.frame(ledger.findings()))
        return {
            "swap_values": repricing.swap_values(swaps, plan.shocks),
            **tables,
            "valuation_fit": valuation_fit(swap_totals, inputs.market, self.config.reporting_currency),
            "rejected_records": _of_kind(findings, REJECTED, "reason"),
            "repairs": _of_kind(findings, "repair", "rule"),
            "data_warnings": _of_kind(findings, "warning", "warning"),
            "data_quality": self.writer.store.read("clean/files", self.ingest_id),
        }


def _collateral(repos: DataFrame, shocks: Shocks) -> pd.DataFrame:
    """Repo lines, added up as far as no scenario can tell them apart."""
    horizon = max(scenario.repo_horizon_days for scenario in shocks.scenarios)
    days = F.unix_date("maturity_date") - shocks.market.day
    keyed = repos.withColumns(
        {
            "days_to_maturity": F.when(days > horizon, horizon + 1).otherwise(days),
            "on_net_exposure": F.col("trade_id").startswith(NET_EXPOSURE),
            "has_principal": F.col("principal").isNotNull(),
        }
    )
    sums = (F.sum(name).alias(name) for name in ("market_value", "principal"))
    lines = keyed.groupBy(*LINE_KEYS, "has_principal").agg(*sums, F.count(F.lit(1)).alias("lines")).toArrow()
    return lines.sort_by([(key, "ascending") for key in LINE_KEYS]).to_pandas()


def _swap_totals(swaps: DataFrame) -> pd.DataFrame:
    """Sums from which the goodness of fit follows at any level."""
    gap, reported = F.col("gap_bp"), F.when(F.col("gap_bp").isNotNull(), F.col("reported_value"))
    sums = {
        "swaps": F.lit(1),
        "swaps_with_value": gap.isNotNull().cast("int"),
        "fitting": (F.abs(gap) < FIT_BP).cast("int"),
        "gap": gap,
        "absolute_gap": F.abs(gap),
        "model_value": F.when(gap.isNotNull(), F.col("model_value")),
        "reported_value": reported,
        "squared_value": reported**2,
        "squared_error": (F.col("model_value") - reported) ** 2,
    }
    totals = swaps.groupBy("fund_lei", "index", "currency").agg(*(F.sum(sums[name]).alias(name) for name in sums))
    return totals.toArrow().to_pandas()


def _of_kind(findings: DataFrame, kind: str, code_name: str) -> DataFrame:
    return findings.where(F.col("kind") == kind).withColumnRenamed("code", code_name)
