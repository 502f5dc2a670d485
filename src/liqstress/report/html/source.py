"""Reads the columns and rows of a run's results that the report shows."""

import datetime as dt
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds

from liqstress.lake.filters import manager_names
from liqstress.lake.history import up_to
from liqstress.lake.integrity import require_whole
from liqstress.lake.register import Run
from liqstress.lake.selection import select
from liqstress.lake.store import Store, as_frame
from liqstress.report.summary import severity
from liqstress.stress.verdicts import at_peak

_WHOLE = (
    "sector_reverse_stress second_round network_nodes concentration dealer_calls isin_footprint notional_profile "
    "data_quality sector_ladder"
).split()
_FUND = "fund_lei fund_name manager_lei domicile nav cash mmf unpledged_bonds unpriced_trades unpriced_notional"
_OUTCOME = (
    "fund_lei scenario margin_call collateral_call liquidity_demand unpledged_bonds shortfall_cash_mmf shortfall "
    "shortfall_full_reval nav_stressed verdict peak_shortfall first_day_short shortfall_with_unpriced"
)
_CALL = "fund_lei counterparty_lei counterparty_name margin_call collateral_call initial_margin_call repo_repaid"


@dataclass(frozen=True, eq=False)
class Results:
    as_of_date: dt.date
    run_id: str
    code_version: str
    manifest: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    synthetic: bool
    anonymous: bool = False

    def __getitem__(self, name: str) -> pd.DataFrame:
        return self.tables[name]

    @cached_property
    def worst(self) -> dict[str, Any]:
        return _worst(self["sector_summary"])

    @property
    def instants(self) -> pd.DataFrame:
        """The summary without paths, whose peaks are known by one bond model alone."""
        return self["sector_summary"][self["sector_summary"]["peak_shortfall"].isna()]

    @property
    def calls_only(self) -> bool:
        """With no AIFMD data, no fund is known to be short, which must not read as none being so."""
        return bool(self["funds"]["shortfall"].isna().all())

    @property
    def currency(self) -> str:
        return self.worst["currency"]

    @property
    def dated(self) -> str:
        return f"{self.as_of_date.day} {self.as_of_date:%B %Y}"


def _worst(summary: pd.DataFrame) -> dict[str, Any]:
    return max(summary.to_dict("records"), key=severity)


def _read(store: Store, run: Run, name: str, columns: str = "", where: ds.Expression | None = None) -> pa.Table:
    path = f"results/{name}"
    require_whole(store, run, [path])
    return store.read(path, run.run_id, where, columns.split())


def _in_worst_compared(store: Store, run: Run, summary: pd.DataFrame) -> ds.Expression:
    """The previous run need not have had this one's worst scenario."""
    compared = summary["scenario"].isin(_read(store, run, "fund_changes", "scenario")["scenario"].unique().to_pylist())
    return pc.field("scenario") == _worst(summary[compared] if compared.any() else summary)["scenario"]


def read_results(store: Store, run: Run) -> Results:
    summary = as_frame(select(store, run, "sector_summary").whole())
    order = {scenario["name"]: at for at, scenario in enumerate(run.manifest["scenarios"])}
    summary = summary.sort_values("scenario", key=lambda names: names.map(order), ignore_index=True)
    in_worst, level = pc.field("scenario") == _worst(summary)["scenario"], pc.field("level")
    wanted: dict[str, tuple[Any, ...]] = {
        "swap_values": ("swap_values", "currency value reported_value gap_bp", in_worst),
        "funds": ("fund_shortfalls", f"{_FUND} data_warnings shortfall peak_shortfall verdict", in_worst),
        "outcomes": ("fund_shortfalls", _OUTCOME),
        "calls": ("counterparty_calls", _CALL, in_worst),
        "reverse_stress": ("reverse_stress",),
        "network_edges": ("network_edges", "market holder_lei counterparty_lei exposure", level == "fund"),
        "manager_edges": ("network_edges", "market holder_lei counterparty_lei exposure", level == "manager"),
        "collateral_clusters": ("collateral_clusters", "cluster cluster_size similar_funds"),
        "sector_profile": ("sector_profile", "", level == "sector"),
        "valuation_fit": ("valuation_fit", "", level != "fund"),
        "fund_changes": ("fund_changes", "", _in_worst_compared(store, run, summary)),
        "all_changes": ("fund_changes", "fund_lei scenario change previous_shortfall shortfall headroom_change"),
        "run_warnings": ("data_warnings", "warning detail", pc.field("fund_lei").is_null()),
        "data_warnings": ("data_warnings", "warning"),
        "rejected_records": ("rejected_records", "reason"),
        "repairs": ("repairs", "rule"),
        **{name: (name,) for name in _WHOLE},
    }
    with ThreadPoolExecutor(4) as pool:
        read = dict(zip(wanted, pool.map(lambda asked: _read(store, run, *asked), wanted.values()), strict=True))
    for name in ("data_warnings", "rejected_records", "repairs"):
        read[name] = read[name].group_by(read[name].column_names).aggregate([([], "count_all")])
    tables = {name: as_frame(rows) for name, rows in read.items()} | {"sector_summary": summary}
    tables["trend"] = up_to(store, run, "sector_summary")
    tables["funds"]["manager_name"] = manager_names(store, run, tables["funds"]["manager_lei"])
    tables |= {name: at_peak(tables[name]) for name in ("funds", "outcomes", "trend")}
    tables["outcomes"].loc[tables["outcomes"]["peak_shortfall"] > 0, "shortfall_full_reval"] = float("nan")
    synthetic = bool(tables["funds"]["fund_lei"].str.startswith("SYNTHETIC", na=False).all())
    return Results(run.as_of_date, run.run_id, run.code_version, run.manifest, tables, synthetic)
