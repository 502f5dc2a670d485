"""Gathers what a brief says of one fund or manager."""

from collections.abc import Mapping

import pandas as pd
import pyarrow.compute as pc

from liqstress.api.book import Book, load_book
from liqstress.errors import InputError
from liqstress.lake.filters import Filters, funds_of
from liqstress.lake.history import up_to
from liqstress.lake.names import lei_named
from liqstress.lake.register import Run
from liqstress.lake.selection import select
from liqstress.lake.store import Store, as_frame
from liqstress.report.html.brief import Subject, brief
from liqstress.report.html.funds import MEETS, is_unknown, worst_first
from liqstress.report.html.naming import Names
from liqstress.scenarios.scenario import Scenario
from liqstress.stress.explain import DEMANDS, SOURCES
from liqstress.stress.verdicts import at_peak

_MOST_EXPLAINED = 20
_POINTS = ["fund_lei", "direction", "liquid_assets_bp", "meets_yield_buffer"]
_OF_A_DAY = ["liquidity_demand", *DEMANDS, *SOURCES]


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

    book = load_book(store, run, leis)
    outcomes = at_peak(table("fund_shortfalls")).merge(table("reverse_stress")[_POINTS], "left")
    outcomes["shortfall_full_reval"] = outcomes["shortfall_full_reval"].where(outcomes["peak_shortfall"].isna())
    outcomes, shocks = _on_worst_days(book, outcomes, table("fund_ladder"))
    outcomes = worst_first(outcomes.assign(unknown=is_unknown(outcomes)))
    severity = ["shortfall", "unknown", "shortfall_full_reval", "liquidity_demand"]
    scenario = outcomes.groupby("scenario")[severity].sum().sort_values(severity).index[-1]
    in_worst, troubled = outcomes["scenario"] == scenario, outcomes["outcome"] != MEETS
    each_at_worst = outcomes[in_worst | troubled].drop_duplicates("fund_lei")
    explained = each_at_worst[(each_at_worst["outcome"] != MEETS) | (not troubled.any())].head(_MOST_EXPLAINED)
    why = {
        row.fund_lei: book.explain(row.fund_lei, shocks.get(row.scenario, row.scenario))
        for row in explained.itertuples()
    }
    trades, collateral = (
        pd.concat([getattr(each, name).assign(fund_lei=lei) for lei, each in why.items()])
        for name in ("trades", "collateral")
    )
    parties = book._rows.reference.entities[["lei", "name"]]
    alike = (pc.field("scenario") == scenario) & (pc.field("currency") == book.currency)
    faults = [
        table(name)
        .rename(columns={code: "code"})[["code", "record_id", "detail"]]
        .assign(is_rejection=code == "reason")
        for name, code in (("rejected_records", "reason"), ("data_warnings", "warning"))
    ]
    swaps, repos = (
        rows.select(["trade_id", "counterparty_lei"]).to_pandas() for rows in (book._rows.swaps, book._rows.repos)
    )
    other_party = pd.concat([swaps, repos]).drop_duplicates("trade_id").rename(columns={"trade_id": "record_id"})
    subject = Subject(
        manager=next(iter(first[["manager_name", "manager_lei"]].dropna()), None),
        is_one_fund=fund is not None,
        funds=outcomes[in_worst],
        each_at_worst=each_at_worst,
        trades=trades.assign(counterparty_name=trades["counterparty_lei"].map(parties.set_index("lei")["name"])),
        collateral=collateral,
        history=up_to(store, run, "fund_shortfalls", alike & pc.field("fund_lei").isin(leis)),
        faults=pd.concat(faults).merge(other_party.dropna(subset="record_id"), "left"),
        scenarios=outcomes["scenario"].nunique(),
        alarms=[alarm["limit"] for alarm in run.alarms],
        settings=run.manifest["settings"],
        footer=f"Run {run.run_id}, liqstress {run.code_version}.",
    )
    return brief(subject, Names(*_kin_and_strangers(store, run, leis, first["manager_lei"], parties), anonymise))


def _on_worst_days(book: Book, rows: pd.DataFrame, ladder: pd.DataFrame) -> tuple[pd.DataFrame, Mapping[str, Scenario]]:
    """A path's calls become those of the `day` when most is lacking. Also gives that day's shock, for each path."""
    rows, shocks = rows.set_index(["scenario", "fund_lei"]).assign(day=None), {}
    for name, days in ladder.groupby("scenario"):
        severity = ["shortfall", "cash_needed"]
        day, path = days.groupby("day")[severity].sum().sort_values(severity).index[-1], book._one(name)
        shocks[name] = path.model_copy(update=path.days[day - 1].model_dump() | {"days": ()})
        on_the_day = book.stress(shocks[name]).set_index(["scenario", "fund_lei"]).assign(day=day)
        rows.loc[on_the_day.index, [*_OF_A_DAY, "day"]] = on_the_day[[*_OF_A_DAY, "day"]]
    return rows.reset_index(), shocks


def _kin_and_strangers(
    store: Store, run: Run, leis: list[str], manager: str | None, entities: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Of every fund that was read: a narrowed run's funds still face the others."""
    funds = store.read("clean/funds", run.ingest_id, columns=["fund_lei", "fund_name", "manager_lei"]).to_pandas()
    kin = funds["fund_lei"][
        funds["fund_lei"].isin(leis) | (funds["manager_lei"].notna() & (funds["manager_lei"] == manager))
    ]
    filed = funds[["fund_lei", "fund_name"]].set_axis(["lei", "name"], axis=1)
    names = pd.concat([filed, entities[entities["lei"].isin(filed["lei"])]])
    return names[names["lei"].isin(kin)], names[~names["lei"].isin(kin)]
