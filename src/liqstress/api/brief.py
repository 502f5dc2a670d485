"""Gathers what a brief says of one fund or manager."""

import pandas as pd
import pyarrow.compute as pc

from liqstress.api.book import load_book
from liqstress.errors import InputError
from liqstress.lake.filters import Filters, funds_of
from liqstress.lake.history import up_to
from liqstress.lake.names import lei_named
from liqstress.lake.register import Run
from liqstress.lake.selection import select
from liqstress.lake.store import Store, as_frame
from liqstress.report.html.brief import Subject, brief
from liqstress.stress.verdicts import UNKNOWN, at_peak

_MOST_EXPLAINED = 20
_POINTS = ["fund_lei", "liquid_assets_bp", "meets_yield_buffer"]


def render_brief(store: Store, run: Run, fund: str | None, manager: str | None, anonymise: bool) -> str:
    if fund is not None and manager is not None:
        raise InputError("A brief is on a fund or on a manager. Give one of them.")
    select(store, run, "fund_shortfalls")
    known, kind = funds_of(store, run).drop_duplicates("fund_lei"), "manager" if fund is None else "fund"
    keys = known[f"{kind}_lei"]
    own = known[keys == lei_named(kind, manager if fund is None else fund, keys, known[f"{kind}_name"])]
    leis, first = own["fund_lei"].tolist(), own.iloc[0]

    def table(name: str) -> pd.DataFrame:
        return as_frame(select(store, run, name, Filters(leis)).whole())

    outcomes = at_peak(table("fund_shortfalls"))
    outcomes["is_unknown"] = outcomes["verdict"] == UNKNOWN
    severity = ["shortfall", "is_unknown", "shortfall_full_reval", "liquidity_demand"]
    scenario = outcomes.groupby("scenario")[severity].sum().sort_values(severity).index[-1]
    funds = outcomes[outcomes["scenario"] == scenario].merge(table("reverse_stress")[_POINTS], "left")
    funds = funds.assign(nearness=-funds["liquid_assets_bp"].abs())
    funds = funds.sort_values([*severity[:-1], "nearness", severity[-1]], ascending=False, ignore_index=True)
    at_risk = funds[(funds["shortfall"] > 0) | funds["is_unknown"]]
    explained = (at_risk if len(at_risk) else funds)["fund_lei"].tolist()[:_MOST_EXPLAINED]
    book = load_book(store, run, explained)
    why = {lei: book.explain(lei, scenario) for lei in explained}
    trades, collateral = (
        pd.concat([getattr(each, name).assign(fund_lei=lei) for lei, each in why.items()])
        for name in ("trades", "collateral")
    )
    parties = book._rows.reference.entities.set_index("lei")["name"]
    alike = (pc.field("scenario") == scenario) & (pc.field("currency") == book.currency)
    faults = [
        table(name)
        .rename(columns={code: "code"})[["code", "record_id", "detail"]]
        .assign(is_rejection=code == "reason")
        for name, code in (("rejected_records", "reason"), ("data_warnings", "warning"))
    ]
    # The run may have been narrowed, and its funds still face the others.
    sector = store.read("clean/funds", run.ingest_id, columns=["fund_lei", "fund_name", "manager_lei"]).to_pandas()
    is_kin = sector["fund_lei"].isin(leis) | (
        sector["manager_lei"].notna() & (sector["manager_lei"] == first["manager_lei"])
    )
    subject = Subject(
        manager=next(iter(first[["manager_name", "manager_lei"]].dropna()), None),
        is_one_fund=fund is not None,
        funds=funds,
        trades=trades.assign(counterparty_name=trades["counterparty_lei"].map(parties)),
        collateral=collateral,
        history=up_to(store, run, "fund_shortfalls", alike & pc.field("fund_lei").isin(leis)),
        faults=pd.concat(faults),
        strangers=sector.loc[~is_kin, ["fund_lei", "fund_name"]],
        scenarios=outcomes["scenario"].nunique(),
        alarms=[alarm["limit"] for alarm in run.alarms],
        settings=run.manifest["settings"],
        footer=f"Run {run.run_id}, liqstress {run.code_version}.",
    )
    return brief(subject, anonymise)
