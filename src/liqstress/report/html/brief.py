"""A brief on one fund or one manager's funds, to send to that manager."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from liqstress.checks import CHECKS
from liqstress.monitor.changes import headroom_parts
from liqstress.report.html import charts
from liqstress.report.html.blocks import Chart, Table
from liqstress.report.html.funds import IF_REVALUED, MEETS, NOT_KNOWN, SHORT, has_gaps, is_unknown
from liqstress.report.html.naming import Names
from liqstress.report.html.page import rendered
from liqstress.report.html.svg import label
from liqstress.report.html.wording import (
    BOND_MODELS,
    breaking_header,
    breaking_point,
    counted,
    dated,
    figure,
    in_words,
    listed,
    millions,
    money,
    percent,
    under,
    with_caveat,
)
from liqstress.stress.explain import DEMANDS, SOURCES
from liqstress.stress.reverse import YIELD_BUFFER_BP

# These keep it to two pages.
_MOST_FUNDS, _MOST_DRIVERS, _MOST_MENDS, _MOST_DATES, _MOST_FAULTS = 8, 5, 4, 5, 5
PATH_CALLS = {"cash_calls": "Calls to pay in cash", "other_calls": "Calls that bonds can meet"}
PATH_SOURCES = {"bonds_pledged": "Met by pledging bonds", **SOURCES, "recapitalisation": "Paid from new capital"}
_OVER_TIME = ("nav", "liquidity_demand", "shortfall", "headroom")


@dataclass(frozen=True, eq=False)
class Subject:
    """`funds` has their rows of `fund_shortfalls` in one scenario, worst first, with their breaking points.

    `each_at_worst` has each fund in its own worst scenario. On a path, calls are those of a fund's worst `day`.
    `history` has the first scenario's rows by date, and `faults` a row for each rejected record or warning.
    """

    manager: str | None
    is_one_fund: bool
    funds: pd.DataFrame
    each_at_worst: pd.DataFrame
    trades: pd.DataFrame
    collateral: pd.DataFrame
    history: pd.DataFrame
    faults: pd.DataFrame
    scenarios: int
    alarms: list[str]
    settings: dict[str, Any]
    footer: str


def brief(subject: Subject, names: Names) -> str:
    def labelled(rows: pd.DataFrame) -> pd.DataFrame:
        pairs = zip(rows["fund_lei"], rows["fund_name"], strict=True)
        shown = {name: names.scenario(name) for name in rows["scenario"].unique()}
        return rows.assign(
            name=[names.of("Fund", *pair) for pair in pairs], gaps=has_gaps(rows), scenario=rows["scenario"].map(shown)
        )

    subject = replace(subject, each_at_worst=labelled(subject.each_at_worst), funds=labelled(subject.funds))
    funds, anonymise = subject.funds, names.anonymous
    first = funds.iloc[0].to_dict()
    when, unit = under(first), f"{first['currency']} million"
    manager = subject.manager and names.of("Manager", first["manager_lei"], subject.manager)
    about = (
        [f"LEI {first['fund_lei']}" * (not anonymise), manager]
        if subject.is_one_fund
        else [counted(len(funds), "fund")]
    )
    with charts.chart_style():
        blocks: list[Table | Chart] = [
            *_funds(subject, unit),
            *_waterfall(funds),
            *_mends(subject, unit),
            *_drivers(subject, names, unit),
            _history(subject, f"{unit}, {when}"),
            _faults(subject, funds, names),
        ]
    model, reverse = (BOND_MODELS[each["bond_model"]] for each in (subject.settings, subject.settings["reverse"]))
    return rendered(
        "brief.html.j2",
        [b if isinstance(b, Chart) else replace(b, as_cards=True) for b in blocks if isinstance(b, Chart) or b.rows],
        title=first["name"] if subject.is_one_fund else manager,
        synthetic=funds["fund_lei"].str.startswith("SYNTHETIC").all(),
        anonymous=anonymise,
        subtitle=" · ".join(filter(None, [*about, f"Positions of {dated(first['as_of_date'])}"])),
        alarms=listed([in_words(alarm).lower() for alarm in subject.alarms]),
        verdict=_verdict(subject, funds, when),
        findings=list(_findings(subject, funds)),
        footer=f"Bonds are valued by {model}, and for breaking points by {reverse}. {subject.footer}",
    )


def _total(funds: pd.DataFrame, name: str) -> float:
    return funds[name].astype(float).sum(min_count=1)


def _verdict(subject: Subject, funds: pd.DataFrame, when: str) -> str:
    currency, short, unknown = funds["currency"].iloc[0], (funds["shortfall"] > 0).sum(), funds["unknown"].sum()
    calls, unmet = (money(_total(funds, name), currency) for name in ("liquidity_demand", "shortfall"))
    day, who = funds["day"].iloc[0], "fund faces" if subject.is_one_fund else "funds face"
    worst_day = (f" by day {day}, its worst" if subject.is_one_fund else ", each on its worst day") * bool(day)
    opening = f"{when[0].upper()}{when[1:]}, the {who} calls of {calls}{worst_day}."
    lacks, if_revalued = "on the way" if day else "even after selling bonds", (funds["outcome"] == IF_REVALUED).sum()
    if subject.is_one_fund:
        nav = funds["nav"].iloc[0]
        share = f", or {percent(funds['shortfall'].iloc[0] / nav)} of its net assets" if nav > 0 else ""
        others = "Gaps in its data could hide a shortfall." if unknown else "It meets them."
        revalued = f"It is short{' on the last day' * bool(day)} if its bonds are revalued in full."
        others = f"{revalued} {others * bool(unknown)}".strip() if if_revalued else others
        return f"{opening} " + (f"It is short by {unmet} {lacks}{share}." if short else others)
    outcomes = [f"{counted(short, 'fund is', 'funds are')} short {lacks}, by {unmet}." * bool(short)]
    outcomes += [f"The outcome is unknown for {counted(unknown, 'fund')}." * bool(unknown)]
    outcomes += [f"With bonds revalued in full, {if_revalued:,} more would be short." * bool(if_revalued)]
    return " ".join([opening, *(list(filter(None, outcomes)) or ["All meet them."])])


def _findings(subject: Subject, funds: pd.DataFrame) -> Iterator[str]:
    if subject.scenarios > 1:
        yield f"That is the worst of {subject.scenarios} scenarios. A scenario is not a forecast."
    worst, in_this = subject.each_at_worst, funds["fund_lei"][funds["outcome"] == SHORT]
    if elsewhere := ((worst["outcome"] == SHORT) & ~worst["fund_lei"].isin(in_this)).sum():
        yield f"In other scenarios, {counted(elsewhere, 'more fund is', 'more funds are')} short."
    if pd.notna(first_day := funds["first_day_short"].min()):
        yield f"Cash is first lacking on day {first_day:.0f}."
    in_full = funds[(funds["shortfall_full_reval"] > 1.01 * funds["shortfall"]) & funds["peak_shortfall"].isna()]
    if len(in_full):
        amount = money(_total(funds, "shortfall_full_reval"), funds["currency"].iloc[0])
        yield f"With bonds revalued in full, the shortfall is {amount}."
    first = funds.iloc[0]
    if subject.is_one_fund and pd.notna(first["liquid_assets_bp"]):
        yield f"Its liquid assets run out at a parallel move of {breaking_point(first['liquid_assets_bp'], False)}bp."
    if below := funds["meets_yield_buffer"].eq(False).sum():
        who = "Its net assets" if subject.is_one_fund else f"The net assets of {counted(below, 'fund')}"
        yield f"{who} would be gone before a rise of {YIELD_BUFFER_BP}bp, the yield buffer. That is a separate test."


def _fund(row: dict[str, Any], subject: Subject) -> str:
    return row["name"] + f", {under(row)}" * (row["scenario"] != subject.funds["scenario"].iloc[0])


def _funds(subject: Subject, unit: str) -> Iterator[Table]:
    funds, rest = subject.each_at_worst, subject.each_at_worst["outcome"].iloc[_MOST_FUNDS:]
    rows = [
        [
            _fund(row, subject),
            row["outcome"] + ", else not known" * (row["outcome"] == IF_REVALUED and row["unknown"]),
            *(millions(row[name]) for name in ("nav", "liquidity_demand")),
            millions(None if row["outcome"] == NOT_KNOWN else row["size"]),
            breaking_point(row["liquid_assets_bp"], row["gaps"]),
        ]
        for row in funds.head(_MOST_FUNDS).to_dict("records")
    ]
    counts = "; ".join(f"{outcome.lower()}: {count:,}" for outcome, count in rest.value_counts(sort=False).items())
    headers = ["Fund", "Outcome", "NAV", "Demand", "Shortfall", breaking_header(funds["direction"].iloc[0])]
    if not subject.is_one_fund:
        yield Table("The funds, worst first", unit, headers, rows, f"Of the rest, {counts}." * bool(counts), 2)


def _waterfall(funds: pd.DataFrame) -> Iterator[Chart]:
    on_path = bool(funds["day"].iloc[0])
    steps = (PATH_CALLS, PATH_SOURCES) if on_path else (DEMANDS, SOURCES)
    calls, paid = ({words: _total(funds, name) for name, words in each.items()} for each in steps)
    if sum(calls.values()):
        note = "On a fund’s worst day; margin comes back a day late. Trades and bonds are at its costliest move."
        drawn = charts.waterfall(calls, paid, funds["currency"].iloc[0])
        yield Chart("Calls, and what pays them", *drawn, note * on_path)


def _mends(subject: Subject, unit: str) -> Iterator[Table]:
    short = subject.each_at_worst[subject.each_at_worst["outcome"].isin([SHORT, IF_REVALUED])]
    rows = []
    for row in short.head(_MOST_MENDS).to_dict("records"):
        overdraft, on_path = max(-row["cash"], 0) if pd.notna(row["cash"]) else 0, pd.notna(row["peak_shortfall"])
        gaps = [
            row["shortfall"],
            None if on_path and row["outcome"] == SHORT else row["shortfall_full_reval"],
            None if on_path else row["shortfall_cash_mmf"],
        ]
        cut = "–" if on_path or not row["shortfall"] else percent(row["shortfall"] / (row["liquidity_demand"] or 1))
        rows.append([_fund(row, subject), *(millions(gap + overdraft) if gap else "–" for gap in gaps), cut])
    headers = ["Fund", "More cash to pay in full", "With bonds revalued", "To sell no bonds", "Or calls lower by"]
    more = f" The worst {_MOST_MENDS} of {len(short):,}." * (len(short) > _MOST_MENDS)
    yield Table("What would mend it", f"{unit}.{more}", headers, rows)


def _drivers(subject: Subject, names: Names, unit: str) -> Iterator[Table]:
    fund = {row["fund_lei"]: _fund(row, subject) for row in subject.each_at_worst.to_dict("records")}
    skipped = int(subject.is_one_fund)

    def parties(row: dict[str, Any]) -> list[str]:
        return [fund[row["fund_lei"]], names.of("Counterparty", row["counterparty_lei"], row["counterparty_name"])][
            skipped:
        ]

    trades = [
        [
            names.trade(row["trade_id"], row["counterparty_lei"]),
            *parties(row),
            " ".join(filter(None, [in_words(row["product"]), names.text(row["index"]), f"{row['maturity_date']:%Y}"])),
            f"{row['currency']} {millions(row['notional'])}",
            millions(row["margin_call"]),
        ]
        for row in subject.trades.query("margin_call > 0").nlargest(_MOST_DRIVERS, "margin_call").to_dict("records")
    ]
    headers = ["Trade", *["Fund", "Counterparty"][skipped:], "What, and when it ends", "Notional", "Margin call"]
    yield Table("The trades that make the largest calls", unit, headers, trades, text_columns=4 - skipped)
    lines = subject.collateral.fillna({"name": subject.collateral["isin"]})
    sums = lines.groupby(["fund_lei", "isin", "name"], as_index=False)[["market_value", "collateral_call"]].sum()
    bonds = [
        [
            names.of("Bond", row["isin"], row["name"]),
            *[fund[row["fund_lei"]]][skipped:],
            names.text(row["isin"]),
            millions(row["market_value"]),
            millions(row["collateral_call"]),
        ]
        for row in sums.query("collateral_call > 0").nlargest(_MOST_DRIVERS, "collateral_call").to_dict("records")
    ]
    headers = ["Bond", *["Fund"][skipped:], "ISIN", "Value given", "Collateral call"]
    yield Table("The repo collateral that makes the largest calls", unit, headers, bonds, text_columns=2 - skipped)


def _history(subject: Subject, units: str) -> Table:
    rows = []
    for day, funds in headroom_parts(subject.history).groupby("as_of_date"):
        short, unknown = (funds["shortfall"] > 0).sum(), is_unknown(funds).sum()
        nav, demand, unmet, room = (millions(_total(funds, name)) for name in _OVER_TIME)
        of_one = [SHORT if short else NOT_KNOWN if unknown else MEETS, nav, demand, unmet, room]
        of_several = [f"{short:,} of {len(funds):,}", figure(unknown), nav, demand, unmet]
        rows.append(
            [
                with_caveat(day, funds["caveat"].iloc[0]),
                *(of_one if subject.is_one_fund else of_several),
            ]
        )
    amounts = ["NAV", "Demand", "Shortfall"]
    headers = [
        "Date",
        *(
            ["Outcome", *amounts, "Liquid assets less calls"]
            if subject.is_one_fund
            else ["Funds short", "Not known", *amounts]
        ),
    ]
    notes = ["No earlier date has this scenario in this currency." * (len(rows) < 2)]
    notes += ["Demand is that of the path’s last day." * bool(subject.funds["day"].iloc[0])]
    return Table("History", units, headers, rows[-_MOST_DATES:], " ".join(notes).strip())


def _faults(subject: Subject, funds: pd.DataFrame, names: Names) -> Table:
    faults = subject.faults.sort_values("is_rejection", ascending=False, kind="stable")
    counts, examples = Counter(faults["code"]), faults.drop_duplicates("code")
    rows = []
    for row in examples.head(_MOST_FAULTS).to_dict("records"):
        is_told = bool(names.text(row["parties"]))
        said = names.text(row["detail"]) * is_told or getattr(CHECKS.get(row["code"]), "cause", "")
        example = ": ".join(filter(None, [names.text(row["record_id"]) * is_told, said]))
        kind = "Rejected: " * row["is_rejection"] + in_words(row["code"])
        rows.append([kind, label(example, 160), figure(counts[row["code"]])])
    others = [in_words(code).lower() for code in examples["code"][_MOST_FAULTS:]]
    unpriced = int(funds["unpriced_trades"].sum())
    notes = [
        f"Also: {listed(others)}." * bool(others),
        f"Unpriced trades make no call here: {unpriced:,}." * bool(unpriced),
    ]
    rows = rows or [["None was found", "", ""]]
    return Table("Faults in the data", "", ["Fault", "An example", "Records"], rows, " ".join(notes).strip(), 2)
