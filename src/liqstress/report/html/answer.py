"""The report's opening: the result in a few sentences and figures, and the reasons to doubt it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from liqstress.checks import ALARMS, CHECKS
from liqstress.report.html.funds import has_gaps, is_unknown
from liqstress.report.html.source import Results
from liqstress.report.html.wording import BOND_MODELS, counted, dated, figure, in_words, listed, money, percent, under
from liqstress.report.summary import severity
from liqstress.stress.reverse import YIELD_BUFFER_BP

_MOST_DETAILS = 3
_CALLS = {
    "margin_call": "margin on derivatives",
    "collateral_call": "collateral on repos",
    "initial_margin_call": "initial margin",
    "repo_repaid": "repos that are not rolled over",
}
_SOURCES = {"cash_used": "cash", "mmf_redeemed": "money market funds (MMFs)", "bonds_sold": "bond sales"}


@dataclass(frozen=True)
class Tile:
    figure: str
    meaning: str
    alarm: bool = False


@dataclass(frozen=True)
class Answer:
    subtitle: str
    breaches: list[tuple[str, str]]
    verdict: str
    tiles: list[Tile]
    findings: list[tuple[str, str]]
    cautions: list[str]


def answer(results: Results) -> Answer:
    worst, scenarios = results.worst, len(results["sector_summary"])
    nav = results["funds"]["nav"]
    size = f" with net assets of {money(worst['nav'], results.currency)}" if nav.notna().any() else ""
    if 0 < nav.isna().sum() < len(nav):
        size += f" (unknown for {nav.isna().sum():,})"
    return Answer(
        subtitle=f"{counted(worst['funds'], 'fund')}{size} · Positions of {results.dated} · "
        + counted(scenarios, "scenario"),
        breaches=[_breach(results, breach) for breach in results.manifest["breaches"]],
        verdict=_verdict(results),
        tiles=list(_tiles(results)),
        findings=[(topic, text) for topic, write in _FINDINGS.items() if (text := " ".join(write(results)))],
        cautions=list(_cautions(results)),
    )


def _breach(results: Results, breach: dict[str, Any]) -> tuple[str, str]:
    if check := CHECKS.get(breach["limit"]):
        names = results["funds"].set_index("fund_lei")["fund_name"].dropna()
        funds, count = (
            [names.get(lei, lei) for lei in breach.get("funds", ())[:_MOST_DETAILS]],
            breach.get("funds_touched"),
        )
        among = f"{', among them' if (count or 0) > len(funds) else ':'} {listed(funds)}" if funds else ""
        touched = f"It touches {counted(count, 'fund')}{among}." if count else "It could touch any fund."
        message = breach.get("message") or f"{check.cause}. {check.remedy}."
        return f"Alarm: {in_words(breach['limit']).lower()}.", f"{message} {touched}"
    figures = (f"{name} {breach[name]:,.6g}" for name in ("found", "allowed") if breach.get(name) is not None)
    return "Limit breached.", breach.get("message") or f"{in_words(breach['limit'])}: {', '.join(figures)}."


def _verdict(results: Results) -> str:
    worst, currency = results.worst, results.currency
    opening = under(worst)[0].upper() + under(worst)[1:]
    who = "the fund faces" if worst["funds"] == 1 else "the funds face"
    calls = f"calls of {money(worst['liquidity_demand'], currency)}" if worst["liquidity_demand"] else "no calls"
    unknown = is_unknown(results["funds"]).sum()
    alarmed = any(breach["limit"] in ALARMS for breach in results.manifest["breaches"])
    opening = f"{'These figures cannot be trusted. ' * alarmed}{opening}, {who} {calls}."
    if results.calls_only:
        return f"{opening} With no AIFMD data, whether they can be met is not known."
    short = "it" if worst["funds"] == 1 else f"{worst['funds_short']:,} of the {worst['funds']:,}"
    if worst["peak_shortfall"] > 0:
        outcome = f"On the way, {short} cannot pay on time, by {money(worst['peak_shortfall'], currency)} in all."
    elif worst["funds_short"]:
        unmet = money(worst["shortfall"], currency)
        outcome = f"Even after selling bonds, {short} cannot pay in full, leaving {unmet} unmet."
    else:
        outcome = "No shortfall is found." if unknown or alarmed else "No fund is short."
    meeting = worst["funds"] - worst["funds_short"] - unknown
    if unknown or worst["funds_short"]:
        outcome += f" The outcome is unknown for {counted(unknown, 'fund')}, whose data is incomplete," * bool(unknown)
        outcome += f" {'and ' * bool(unknown)}{meeting:,} {'meets its' if meeting == 1 else 'meet their'} calls."
    if not worst["funds_short"] and (in_full := results["sector_summary"]["funds_short_full_reval"].max()):
        outcome += f" With bonds revalued in full, {counted(in_full, 'fund is', 'funds are')} short."
    return f"{opening} {outcome}"


def _tiles(results: Results) -> Iterator[Tile]:
    worst, currency = results.worst, results.currency
    yield Tile(money(worst["liquidity_demand"], currency), f"liquidity demand {under(worst)}")
    if worst["bonds_sold"] >= 0:
        yield Tile(money(worst["bonds_sold"], currency), "of bonds sold to pay calls")
    short = worst["funds_short"]
    if not results.calls_only:
        when = "on some day" if worst["peak_shortfall"] > 0 else "after cash, MMFs and bond sales"
        yield Tile(counted(short, "fund"), f"short {when}", short > 0)
    if unknown := is_unknown(results["funds"]).sum():
        yield Tile(counted(unknown, "fund"), "of unknown outcome, for gaps in the data", True)
    meets = results["reverse_stress"]["meets_yield_buffer"]
    if meets.notna().any():
        below = meets.eq(False).sum()
        yield Tile(counted(below, "fund"), f"under the {YIELD_BUFFER_BP}bp yield buffer", below > 0)
    breached = any(
        breach["limit"] in ("min_priced_share", "low_priced_share") for breach in results.manifest["breaches"]
    )
    if worst["priced_notional"] or worst["unpriced_trades"]:
        rest = f"; {counted(worst['unpriced_trades'], 'trade was', 'trades were')} not" * bool(worst["unpriced_trades"])
        yield Tile(percent(worst["priced_share"], 1), f"of notional was priced{rest}", breached)
    else:
        yield Tile("No trades", "were found to price", True)


def _parts(results: Results, names: dict[str, str], joint: str) -> str:
    worst = results.worst
    return listed([f"{money(worst[c], results.currency)} {joint} {text}" for c, text in names.items() if worst[c] > 0])


def _demand(results: Results) -> Iterator[str]:
    worst = results.worst
    if worst["liquidity_demand"]:
        yield f"The calls are {_parts(results, _CALLS, 'for')}."
        if sources := _parts(results, _SOURCES, "from"):
            yield f"Payment is {sources}."
    if worst["funds_short_cash_mmf"]:
        yield f"Cash and MMFs alone are not enough for {counted(worst['funds_short_cash_mmf'], 'fund')}."


def _range(results: Results) -> Iterator[str]:
    summary, outcomes = results["sector_summary"], results["outcomes"]
    if len(summary) == 1 or results.calls_only:
        return
    by = "shortfall" if results.worst["funds_short"] else "demand"
    yield f"The figures above are for the worst of {len(summary)} scenarios by {by}."
    mild = min(summary.to_dict("records"), key=severity)
    if mild["scenario"] != results.worst["scenario"]:
        short = counted(mild["funds_short"], "fund is", "funds are") if mild["funds_short"] else "no fund is"
        yield f"In the mildest, {under(mild)}, demand is {money(mild['liquidity_demand'], results.currency)}"
        yield f"and {short} short."
    ever = outcomes.loc[outcomes["shortfall"] > 0, "fund_lei"].nunique()
    if ever > results.worst["funds_short"]:
        yield f"In all, {counted(ever, 'fund is', 'funds are')} short in at least one scenario."


def _buffer(results: Results) -> Iterator[str]:
    reverse = results["reverse_stress"]
    meets = reverse["meets_yield_buffer"]
    if reverse["direction"].eq("down").any():
        yield "Not tested: breaking points were sought for falling rates."
    elif meets.notna().any():
        below = meets.eq(False).sum()
        who = counted(below, "fund") if below else "No fund"
        yield f"{who} would lose all net assets before rates had risen by {YIELD_BUFFER_BP}bp,"
        yield f"with bonds valued by {BOND_MODELS[reverse['bond_model'].iloc[0]]}."
        if meets.isna().any():
            yield f"For {counted(meets.isna().sum(), 'fund')}, this cannot be tested: it is a feeder, its data has"
            yield "gaps that could hide a loss, or its NAV is in a currency that is not shocked."
    else:
        yield "Not tested: no fund’s NAV is known and in a shocked currency, feeders apart."


def _fire_sales(results: Results) -> Iterator[str]:
    rounds = results["second_round"]
    for last in rounds[rounds["scenario"] == results.worst["scenario"]].nlargest(1, "round").to_dict("records"):
        yield f"If each billion sold raised yields by {last['assumed_impact_bp_per_billion']:g}bp, demand would reach"
        yield f"{money(last['liquidity_demand'], results.currency)}, with {counted(last['funds_short'], 'fund')} short"
        yield "once sales had ended." if last["settled"] else "and sales still growing."


def _changes(results: Results) -> Iterator[str]:
    changes = results["fund_changes"]
    if changes["headroom"].notna().any():
        day, count = changes["previous_date"].iloc[0], changes["change"].value_counts()
        yield f"Since {dated(day)}, headroom has fallen in {counted(count.get('worse', 0), 'fund')}"
        yield f"and risen in {count.get('better', 0):,}, {under(changes.iloc[0].to_dict())}."
        before, now = (changes[["previous_shortfall", "shortfall"]] > 0).sum()
        yield f"The number of funds short was {before:,} and is {now:,}."
        if count.get("came") or count.get("went"):
            yield f"New in the data: {count.get('came', 0):,}. No longer in it: {count.get('went', 0):,}."


_FINDINGS = {
    "Demand and how it is met": _demand,
    "Other scenarios": _range,
    "Yield buffer": _buffer,
    "Fire sales, an assumption": _fire_sales,
    "Change": _changes,
}


def _cautions(results: Results) -> Iterator[str]:
    worst, funds = results.worst, results["funds"]
    if worst["unpriced_trades"]:
        yield (
            f"{counted(worst['unpriced_trades'], 'trade')} in {counted((funds['unpriced_trades'] > 0).sum(), 'fund')} "
            "could not be priced. An unpriced trade makes no call, so demand may be understated."
        )
    if not results.calls_only and (unknown := funds[["cash", "mmf", "unpledged_bonds"]].isna().any(axis=1).sum()):
        yield (
            f"For {counted(unknown, 'fund')}, cash, MMFs or bonds are unknown. What is unknown pays nothing here, "
            "so shortfalls may be overstated."
        )
    if gaps := has_gaps(funds).sum():
        yield f"In all, {counted(gaps, 'fund has', 'funds have')} gaps in the data."
    if any(results.manifest["settings"]["funds"].values()):
        yield "The run covers a selection of the reporting funds."
    for code, rows in results["run_warnings"].groupby("warning"):
        details = rows["detail"].dropna().unique()
        if any(breach["limit"] == code for breach in results.manifest["breaches"]):
            continue
        if code == "past_bond_peak":
            yield _past_peak(results)
        elif len(details):
            more = f" And {len(details) - _MOST_DETAILS:,} more." if len(details) > _MOST_DETAILS else ""
            yield f"{in_words(code)}: {' '.join(details[:_MOST_DETAILS])}{more}"
        else:
            yield f"{in_words(code)}: {counted(len(rows), 'warning')}, whose text is withheld as it may name a party."


def _past_peak(results: Results) -> str:
    rows = results["sector_summary"].to_dict("records")
    row = max(rows, key=lambda row: row["liquidity_demand_full_reval"] - row["liquidity_demand"])
    short = f", and funds short number {figure(row['funds_short_full_reval'])} rather than {figure(row['funds_short'])}"
    is_counted = not (row["peak_shortfall"] >= 0 or results.calls_only)
    return (
        f"The duration and convexity formula flatters long bonds under large shocks. With bonds revalued in full, "
        f"{under(row)}, demand is {money(row['liquidity_demand_full_reval'], results.currency)} rather than "
        f"{money(row['liquidity_demand'], results.currency)}{short * is_counted}."
    )
