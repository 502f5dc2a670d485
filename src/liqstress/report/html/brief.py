"""A brief on one fund or one manager's funds, to send to that manager."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from liqstress.checks import CHECKS
from liqstress.monitor.changes import headroom_parts
from liqstress.report.html import charts
from liqstress.report.html.anonymous import public_scenario
from liqstress.report.html.blocks import Chart, Table
from liqstress.report.html.funds import has_gaps, is_unknown
from liqstress.report.html.page import rendered
from liqstress.report.html.svg import label
from liqstress.report.html.wording import (
    BOND_MODELS,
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
)
from liqstress.stress.explain import DEMANDS, SOURCES
from liqstress.stress.reverse import YIELD_BUFFER_BP

# These keep it to two pages.
_MOST_FUNDS, _MOST_DRIVERS, _MOST_MENDS, _MOST_DATES, _MOST_FAULTS, _LONGEST_NAME = 8, 5, 4, 5, 5, 60
_ANOTHER = "another fund"
_OVER_TIME = ("nav", "liquidity_demand", "shortfall", "headroom")


@dataclass(frozen=True, eq=False)
class Subject:
    """`funds` has their rows of `fund_shortfalls` in one scenario, worst first, with their breaking points.

    `history` has that scenario's rows by date, and `faults` a row for each rejected record or warning. `strangers`
    are the LEI and name of each fund of another manager.
    """

    manager: str | None
    is_one_fund: bool
    funds: pd.DataFrame
    trades: pd.DataFrame
    collateral: pd.DataFrame
    history: pd.DataFrame
    faults: pd.DataFrame
    strangers: pd.DataFrame
    scenarios: int
    alarms: list[str]
    settings: dict[str, Any]
    footer: str


@dataclass(frozen=True, eq=False)
class _Names:
    """Every text from the data passes through this."""

    strangers: pd.DataFrame
    own: frozenset[str]
    anonymous: bool
    _aliases: dict[str, dict[object, int]] = field(default_factory=dict)

    def of(self, kind: str, key: object, name: object = None) -> str:
        if self.anonymous:
            seen = self._aliases.setdefault(kind, {})
            return f"{kind} {seen.setdefault(key, len(seen) + 1)}"
        if (self.strangers["fund_lei"] == key).any():
            return _ANOTHER.capitalize()
        text = str(key if pd.isna(name) else name)
        return label(text if kind in ("Fund", "Manager") else self.text(text), _LONGEST_NAME)

    def text(self, text: object) -> str:
        """A trade's id often starts with its other party's LEI."""
        if self.anonymous or not isinstance(text, str):
            return ""
        lowered = text.lower()
        leis, names = ([each for each in self.strangers[c].dropna() if each.lower() in lowered] for c in self.strangers)
        for lei in leis:
            text = re.sub(re.escape(lei), f"({_ANOTHER})", text, flags=re.I)
        if names:
            whole = "|".join(map(re.escape, sorted({*names, *self.own}, key=len, reverse=True)))
            text = re.sub(
                rf"(?i)(?<![^\W_])(?:{whole})(?![^\W_])", lambda m: m[0] if m[0] in self.own else _ANOTHER, text
            )
        return text


def brief(subject: Subject, anonymise: bool) -> str:
    funds = subject.funds
    names = _Names(subject.strangers, frozenset(funds["fund_name"].dropna()), anonymise)
    funds = funds.assign(
        name=[names.of("Fund", lei, name) for lei, name in zip(funds["fund_lei"], funds["fund_name"], strict=True)],
        unknown=is_unknown(funds),
        gaps=has_gaps(funds),
    )
    first = funds.iloc[0].to_dict()
    scenario = (
        first["scenario"] if public_scenario(first["scenario"]) else names.text(first["scenario"]) or "Scenario 1"
    )
    when, unit = under(first | {"scenario": scenario}), f"{first['currency']} million"
    manager = subject.manager and names.of("Manager", first["manager_lei"], subject.manager)
    about = (
        [f"LEI {first['fund_lei']}" * (not anonymise), manager]
        if subject.is_one_fund
        else [counted(len(funds), "fund")]
    )
    with charts.chart_style():
        blocks: list[Table | Chart] = [
            *_funds(subject, funds, unit),
            *_waterfall(funds),
            *_mends(funds, unit),
            *_drivers(subject, funds, names, unit),
            _history(subject, f"{unit}, {when}"),
            _faults(subject, funds, names),
        ]
    model, reverse = (BOND_MODELS[each["bond_model"]] for each in (subject.settings, subject.settings["reverse"]))
    return rendered(
        "brief.html.j2",
        [block for block in blocks if isinstance(block, Chart) or block.rows],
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
    opening = (
        f"{when[0].upper()}{when[1:]}, the {'fund faces' if subject.is_one_fund else 'funds face'} calls of {calls}."
    )
    lacks = "on the way" if funds["peak_shortfall"].notna().any() else "even after selling bonds"
    if subject.is_one_fund:
        nav = funds["nav"].iloc[0]
        share = f", or {percent(funds['shortfall'].iloc[0] / nav)} of its net assets" if nav > 0 else ""
        others = "Gaps in its data could hide a shortfall." if unknown else "It meets them."
        return f"{opening} " + (f"It is short by {unmet} {lacks}{share}." if short else others)
    outcomes = [f"{counted(short, 'fund is', 'funds are')} short {lacks}, by {unmet}." * bool(short)]
    outcomes += [f"The outcome is unknown for {counted(unknown, 'fund')}." * bool(unknown)]
    return " ".join(filter(None, [opening, *(outcomes if short or unknown else ["All meet them."])]))


def _findings(subject: Subject, funds: pd.DataFrame) -> Iterator[str]:
    if subject.scenarios > 1:
        yield f"That is the worst of {subject.scenarios} scenarios. A scenario is not a forecast."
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


def _funds(subject: Subject, funds: pd.DataFrame, unit: str) -> Iterator[Table]:
    rows = [
        [
            row["name"],
            _outcome(row["shortfall"], row["unknown"]),
            *(millions(row[name]) for name in ("nav", "liquidity_demand")),
            millions(None if row["unknown"] else row["shortfall"]),
            breaking_point(row["liquid_assets_bp"], row["gaps"]),
        ]
        for row in funds.head(_MOST_FUNDS).to_dict("records")
    ]
    rest = funds.iloc[_MOST_FUNDS:]
    note = (
        f"Of the other {len(rest):,}, short: {(rest['shortfall'] > 0).sum():,}; not known: {rest['unknown'].sum():,}."
    )
    headers = ["Fund", "Outcome", "NAV", "Demand", "Shortfall", "Liquidity gone at, bp"]
    if not subject.is_one_fund:
        yield Table("The funds, worst first", unit, headers, rows, note * bool(len(rest)), 2)


def _waterfall(funds: pd.DataFrame) -> Iterator[Chart]:
    calls, paid = ({words: _total(funds, name) for name, words in each.items()} for each in (DEMANDS, SOURCES))
    if sum(calls.values()):
        note = "These are the last day’s amounts, with no wait for cash." * bool(funds["peak_shortfall"].notna().any())
        yield Chart("Calls, and what pays them", *charts.waterfall(calls, paid, funds["currency"].iloc[0]), note)


def _mends(funds: pd.DataFrame, unit: str) -> Iterator[Table]:
    short = funds[(funds["shortfall"] > 0) | (funds["shortfall_full_reval"] > 0)]
    rows = []
    for row in short.head(_MOST_MENDS).to_dict("records"):
        overdraft, on_path = max(-row["cash"], 0) if pd.notna(row["cash"]) else 0, pd.notna(row["peak_shortfall"])
        gaps = [
            row["shortfall"],
            *(None if on_path else row[n] for n in ("shortfall_full_reval", "shortfall_cash_mmf")),
        ]
        cut = "–" if on_path else percent(row["shortfall"] / (row["liquidity_demand"] or 1))
        rows.append([row["name"], *("–" if gap is None else millions(gap and gap + overdraft) for gap in gaps), cut])
    headers = ["Fund", "More cash to pay in full", "With bonds revalued", "To sell no bonds", "Or calls lower by"]
    more = f" The worst {_MOST_MENDS} of {len(short):,}." * (len(short) > _MOST_MENDS)
    yield Table("What would mend it", f"{unit}, in this scenario.{more}", headers, rows)


def _drivers(subject: Subject, funds: pd.DataFrame, names: _Names, unit: str) -> Iterator[Table]:
    fund = funds.set_index("fund_lei")["name"]
    skipped = int(subject.is_one_fund)

    def parties(row: dict[str, Any]) -> list[str]:
        return [fund[row["fund_lei"]], names.of("Counterparty", row["counterparty_lei"], row["counterparty_name"])][
            skipped:
        ]

    trades = [
        [
            names.of("Trade", row["trade_id"]),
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
    yield Table("The repo collateral that makes the largest calls", unit, headers, bonds, text_columns=3 - skipped)


def _outcome(shortfall: float, unknown: bool) -> str:
    return "Short" if shortfall > 0 else "Not known" if unknown else "Meets"


def _history(subject: Subject, units: str) -> Table:
    rows = []
    for day, funds in headroom_parts(subject.history).groupby("as_of_date"):
        short, unknown = (funds["shortfall"] > 0).sum(), is_unknown(funds).sum()
        nav, demand, unmet, room = (millions(_total(funds, name)) for name in _OVER_TIME)
        of_one = [_outcome(short, unknown), nav, demand, unmet, room]
        of_several = [f"{short:,} of {len(funds):,}", figure(unknown), nav, demand, unmet]
        rows.append(
            [
                dated(day) + " (alarm)" * bool(funds["has_alarms"].any()),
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
    return Table("History", units, headers, rows[-_MOST_DATES:], "No earlier date has this scenario." * (len(rows) < 2))


def _faults(subject: Subject, funds: pd.DataFrame, names: _Names) -> Table:
    faults = subject.faults.sort_values("is_rejection", ascending=False, kind="stable")
    counts, examples = Counter(faults["code"]), faults.drop_duplicates("code")
    rows = []
    for row in examples.head(_MOST_FAULTS).to_dict("records"):
        said = names.text(row["detail"]) or getattr(CHECKS.get(row["code"]), "cause", "")
        example = ": ".join(filter(None, [names.text(row["record_id"]), said]))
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
