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
from liqstress.stress.holdings import Holdings
from liqstress.stress.results import FirstRound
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
        shocks = Shocks(self.config.all_scenarios(), inputs.market)
        (groups, (pnl,)), lines, swap_totals = together(
            [partial(repricing.group_pnl, swaps, [shocks]), partial(_collateral, repos), partial(_swap_totals, swaps)]
        )
        holdings = Holdings(inputs.funds, groups, lines, inputs.bonds, inputs.market, self.config)
        first_round = FirstRound(holdings, shocks, pnl)
        for code, detail in first_round.warnings():
            ledger.warn("stress", code, detail)
        findings = findings.union(self.writer.frame(ledger.findings()))
        return {
            "swap_values": repricing.swap_values(swaps, shocks),
            "fund_shortfalls": first_round.fund_shortfalls(),
            "counterparty_calls": first_round.counterparty_calls(inputs.entities),
            "bond_risk": first_round.bond_risk(),
            "sector_summary": first_round.sector_summary(),
            "valuation_fit": valuation_fit(swap_totals, inputs.market, self.config.reporting_currency),
            "rejected_records": _of_kind(findings, REJECTED, "reason"),
            "repairs": _of_kind(findings, "repair", "rule"),
            "data_warnings": _of_kind(findings, "warning", "warning"),
            "data_quality": self.writer.store.read("clean/files", self.ingest_id),
        }


def _collateral(repos: DataFrame) -> pd.DataFrame:
    """Repo lines, added up as far as no scenario can tell them apart."""
    keys = ("fund_lei", "counterparty_lei", "gives_collateral", "isin", "currency")
    sums = (F.sum(name).alias(name) for name in ("market_value", "principal"))
    return repos.groupBy(*keys).agg(*sums).toArrow().sort_by([(key, "ascending") for key in keys]).to_pandas()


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
