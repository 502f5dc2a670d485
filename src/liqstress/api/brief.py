"""Gathers what a brief says of one fund or manager."""

import pandas as pd
import pyarrow.compute as pc

from liqstress.api.book import Book, load_book
from liqstress.api.explanation import Explanation
from liqstress.checks import NO_PRINCIPAL
from liqstress.errors import InputError
from liqstress.lake.filters import Filters, funds_of
from liqstress.lake.history import up_to
from liqstress.lake.names import lei_named
from liqstress.lake.register import Run
from liqstress.lake.selection import select
from liqstress.lake.store import Store, as_frame
from liqstress.report.html.brief import PATH_CALLS, PATH_SOURCES, Subject, brief
from liqstress.report.html.funds import MEETS, is_unknown, worst_first
from liqstress.report.html.naming import Names
from liqstress.stress.verdicts import at_peak

_MOST_EXPLAINED = 20
_POINTS = ["fund_lei", "direction", "liquid_assets_bp", "meets_yield_buffer"]
_KEY = ["scenario", "fund_lei"]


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
    outcomes = _on_worst_days(outcomes, table("fund_ladder"))
    outcomes = worst_first(outcomes.assign(unknown=is_unknown(outcomes)))
    severity = ["shortfall", "unknown", "shortfall_full_reval", "liquidity_demand"]
    scenario = outcomes.groupby("scenario")[severity].sum().sort_values(severity).index[-1]
    in_worst, troubled = outcomes["scenario"] == scenario, outcomes["outcome"] != MEETS
    each_at_worst = outcomes[in_worst | troubled].drop_duplicates("fund_lei")
    explained = each_at_worst[(each_at_worst["outcome"] != MEETS) | (not troubled.any())].head(_MOST_EXPLAINED)
    why = {row.fund_lei: _explained(book, row.fund_lei, row.scenario) for row in explained.itertuples()}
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
        faults=_faults(book, table("rejected_records"), _with_guesses(table("data_warnings"), outcomes)),
        scenarios=outcomes["scenario"].nunique(),
        alarms=[alarm["limit"] for alarm in run.alarms],
        settings=run.manifest["settings"],
        footer=f"Run {run.run_id}, liqstress {run.code_version}.",
    )
    return brief(subject, Names(*_kin_and_strangers(store, run, leis, first["manager_lei"], parties), anonymise))


def _on_worst_days(rows: pd.DataFrame, ladder: pd.DataFrame) -> pd.DataFrame:
    """On a path, a fund's calls and payments are its ladder's, on the `day` when it lacks most, or else owes most."""
    ladder = ladder.assign(liquidity_demand=ladder["cash_calls"] + ladder["other_calls"])
    ranked = ladder.sort_values(["shortfall", "liquidity_demand", "day"], ascending=[False, False, True])
    days = ranked.drop_duplicates(_KEY).set_index(_KEY)
    raised, unpaid = ["mmf_redeemed", "bonds_sold", "recapitalisation"], days["cash_needed"]
    days["bonds_pledged"] = (days["liquidity_demand"] - unpaid).clip(lower=0)
    days["cash_used"] = (days["cash_available"] - days[raised].sum(axis=1)).clip(lower=0)
    for name in ("cash_used", *raised):  # What was raised for an earlier day may not all be needed.
        days[name] = days[name].clip(upper=unpaid)
        unpaid = unpaid - days[name].fillna(0)
    days.loc[days["cash_available"].isna(), list(PATH_SOURCES)] = None  # It has no filing.
    rows, replaced = rows.assign(day=None).set_index(_KEY), ["day", "liquidity_demand", *PATH_CALLS, *PATH_SOURCES]
    rows = rows.reindex(columns=rows.columns.union(replaced, sort=False))
    rows.loc[days.index, replaced] = days[replaced]
    return rows.reset_index()


def _explained(book: Book, lei: str, name: str) -> Explanation:
    """A path is explained by its move with the largest calls. The worst day's own may have none, as margin is held."""
    if not (path := book._one(name)).days:
        return book.explain(lei, path)
    moves = [
        path.model_copy(update=move.model_dump() | {"name": str(day), "days": ()}) for day, move in enumerate(path.days)
    ]
    calls = book._only(lei).stress(moves).set_index("scenario")["liquidity_demand"]
    return book.explain(lei, moves[int(calls.idxmax())])


def _with_guesses(warned: pd.DataFrame, outcomes: pd.DataFrame) -> pd.DataFrame:
    """That warning depends on the scenario, so only the outcomes say whose it is."""
    if not outcomes["data_warnings"].astype("string").str.contains(NO_PRINCIPAL, na=False).any():
        return warned
    return pd.concat([warned, pd.DataFrame([{"dataset": "sftr", "warning": NO_PRINCIPAL, "detail": ""}])])


def _faults(book: Book, rejected: pd.DataFrame, warned: pd.DataFrame) -> pd.DataFrame:
    """`parties` is a text in which a record's parties are. It is null for a trade whose parties are not known."""
    trades = pd.concat(
        rows.select(["trade_id", "counterparty_lei"]).to_pandas() for rows in (book._rows.swaps, book._rows.repos)
    )
    parties = trades.dropna().groupby("trade_id")["counterparty_lei"].agg(" ".join)
    faults = pd.concat(
        rows.astype({"parties": object})[["dataset", "code", "record_id", "detail", "parties", "is_rejection"]]
        for rows in (
            rejected.assign(code=rejected["reason"], parties=rejected["record"], is_rejection=True),
            warned.assign(code=warned["warning"], parties=warned["record_id"].map(parties), is_rejection=False),
        )
    )
    is_trade = faults["dataset"].isin(["emir", "sftr"]) & faults["record_id"].notna()
    return faults.assign(parties=faults["parties"].where(is_trade | faults["parties"].notna(), "none"))


def _kin_and_strangers(
    store: Store, run: Run, leis: list[str], manager: str | None, entities: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Of every fund that was read, even if it was left out: a narrowed run's funds still face the others."""
    funds = store.read("clean/funds", run.ingest_id, columns=["fund_lei", "fund_name", "manager_lei"]).to_pandas()
    kin = funds["fund_lei"][
        funds["fund_lei"].isin(leis) | (funds["manager_lei"].notna() & (funds["manager_lei"] == manager))
    ]
    filed = funds[["fund_lei", "fund_name"]].set_axis(["lei", "name"], axis=1)
    noted = pc.field("code").isin(["no_filing_stands", "last_filing"])
    others = store.read("clean/findings", run.ingest_id, noted, ["fund_lei", "reported"])
    filed = pd.concat([filed, others.rename_columns(["lei", "name"]).to_pandas()])
    names = pd.concat([filed, entities[entities["lei"].isin(filed["lei"])]])
    return names[names["lei"].isin(kin)], names[~names["lei"].isin(kin)]
