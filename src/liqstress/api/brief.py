"""Gathers what a brief says of one fund or manager."""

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
    outcomes = _on_worst_days(book, outcomes)
    outcomes = worst_first(outcomes.assign(unknown=is_unknown(outcomes)))
    severity = ["shortfall", "unknown", "shortfall_full_reval", "liquidity_demand"]
    scenario = outcomes.groupby("scenario")[severity].sum().sort_values(severity).index[-1]
    in_worst, troubled = outcomes["scenario"] == scenario, outcomes["outcome"] != MEETS
    each_at_worst = outcomes[in_worst | troubled].drop_duplicates("fund_lei")
    explained = each_at_worst[(each_at_worst["outcome"] != MEETS) | (not troubled.any())].head(_MOST_EXPLAINED)
    why = {row.fund_lei: book.explain(row.fund_lei, row.shock) for row in explained.itertuples()}
    trades, collateral = (
        pd.concat([getattr(each, name).assign(fund_lei=lei) for lei, each in why.items()])
        for name in ("trades", "collateral")
    )
    parties = book._rows.reference.entities[["lei", "name"]]
    alike = (pc.field("scenario") == scenario) & (pc.field("currency") == book.currency)
    subject = Subject(
        manager=next(iter(first[["manager_name", "manager_lei"]].dropna()), None),
        is_one_fund=fund is not None,
        funds=outcomes[in_worst],
        each_at_worst=each_at_worst,
        trades=trades.assign(counterparty_name=trades["counterparty_lei"].map(parties.set_index("lei")["name"])),
        collateral=collateral,
        history=up_to(store, run, "fund_shortfalls", alike & pc.field("fund_lei").isin(leis)),
        faults=_faults(book, table("rejected_records"), table("data_warnings")),
        scenarios=outcomes["scenario"].nunique(),
        alarms=[alarm["limit"] for alarm in run.alarms],
        settings=run.manifest["settings"],
        footer=f"Run {run.run_id}, liqstress {run.code_version}.",
    )
    return brief(subject, Names(*_kin_and_strangers(store, run, leis, first["manager_lei"], parties), anonymise))


def _on_worst_days(book: Book, rows: pd.DataFrame) -> pd.DataFrame:
    """On a path, a fund's calls become those of the `day` when they are largest. Adds the `shock` that makes them."""
    rows = rows.assign(day=None, shock=rows["scenario"]).set_index(["scenario", "fund_lei"])
    for path in (each for each in book._own_scenarios() if each.days):
        days = {
            f"{day:03}": path.model_copy(update=move.model_dump() | {"name": f"{day:03}", "days": ()})
            for day, move in enumerate(path.days, 1)
        }
        calls = book.stress(list(days.values())).sort_values(["liquidity_demand", "scenario"], ascending=[False, True])
        worst = calls.drop_duplicates("fund_lei").rename(columns={"scenario": "day"}).assign(scenario=path.name)
        worst = worst.assign(shock=[days[day] for day in worst["day"]], day=worst["day"].map(int))
        worst, replaced = worst.set_index(["scenario", "fund_lei"]), [*_OF_A_DAY, "day", "shock"]
        rows.loc[worst.index, replaced] = worst[replaced]
    return rows.reset_index()


def _faults(book: Book, rejected: pd.DataFrame, warned: pd.DataFrame) -> pd.DataFrame:
    """`parties` is a text in which the record's parties are, if they are known."""
    trades = pd.concat(
        rows.select(["trade_id", "counterparty_lei"]).to_pandas() for rows in (book._rows.swaps, book._rows.repos)
    )
    parties = trades.dropna().groupby("trade_id")["counterparty_lei"].agg(" ".join)
    faults = (
        rejected.assign(code=rejected["reason"], parties=rejected["record"], is_rejection=True),
        warned.assign(code=warned["warning"], parties=warned["record_id"].map(parties), is_rejection=False),
    )
    return pd.concat(
        rows[["code", "record_id", "detail", "parties", "is_rejection"]].astype({"parties": object}) for rows in faults
    )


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
