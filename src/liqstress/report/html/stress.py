"""The sections on the stress test itself: demand, the bond model, breaking points and fire sales."""

import pandas as pd

from liqstress.report.html import charts
from liqstress.report.html.blocks import Chart, Section, Table
from liqstress.report.html.funds import has_gaps
from liqstress.report.html.source import Results
from liqstress.report.html.wording import (
    BOND_MODELS,
    counted,
    figure,
    millions,
    money,
    named,
    percent,
    scenario_labels,
    under,
    units,
)
from liqstress.stress.sweep import LARGEST_SHOCK_BP
from liqstress.stress.verdicts import at_peak

_MOST_FUNDS = 25
_MEASURES = {"cash": "Cash", "cash_mmf": "Cash and MMFs", "liquid_assets": "All liquid assets", "nav": "NAV"}


def demand(results: Results) -> Section:
    summary, labels = at_peak(results["sector_summary"]), scenario_labels(results)
    amounts = ("margin_call", "collateral_call", "liquidity_demand", "shortfall_cash_mmf", "shortfall")
    counts = ("funds_short_cash_mmf", "funds_short", "funds_nav_negative")
    summary = summary.assign(**dict.fromkeys(counts if results.calls_only else (), None))
    other, on_path = summary["initial_margin_call"] + summary["repo_repaid"], summary["peak_shortfall"].notna()
    notes = {
        "Demand includes initial margin and repos repaid. Cash includes any new capital.": other.any(),
        "A path’s shortfall and funds short go by each fund’s peak, and the rest by its last day.": on_path.any(),
    }
    table = Table(
        "Calls and shortfalls by scenario",
        units(results, f"{results.currency} million, and numbers of funds"),
        "Scenario|Margin calls|Collateral calls|Demand|Unpaid after cash, MMFs|Shortfall|Funds out of cash, MMFs|"
        "Funds short|Funds with NAV below zero".split("|"),
        [
            [labels[row["scenario"]], *(millions(row[name]) for name in amounts), *(figure(row[n]) for n in counts)]
            for row in summary.to_dict("records")
        ],
        " ".join(note for note, applies in notes.items() if applies),
    )
    lead = (
        "When rates move against a fund, counterparties call margin on derivatives and collateral on repos. It pays "
        "from cash, then from money market funds, then by selling unpledged bonds at their stressed value. What is "
        "left is its shortfall. One fund’s spare assets do not help another."
    )
    if not summary["liquidity_demand"].any() or summary["shortfall"].isna().any():
        return Section("demand", "Demand and how it is met", lead, [table])
    chart = Chart(
        "Liquidity demand, by what pays for it",
        *charts.sources(results, results["sector_summary"], list(labels.values()), "sources"),
    )
    return Section("demand", "Demand and how it is met", lead, [chart, table])


def bond_model(results: Results) -> Section | None:
    summary, currency = results.instants, results.currency
    gap = summary["liquidity_demand_full_reval"] - summary["liquidity_demand"]
    if results.calls_only or results.manifest["settings"]["bond_model"] == "full" or not (gap.abs() >= 1).any():
        return None
    row = summary.loc[gap.abs().idxmax()].to_dict()
    widest = row["liquidity_demand_full_reval"] - row["liquidity_demand"]
    lead = (
        "The headline figures value bonds by duration and convexity, as ESMA’s study does. That is an approximation, "
        f"which worsens as shocks grow. The gap is widest {under(row)}, where full revaluation "
        f"{'raises' if widest > 0 else 'lowers'} demand by {money(abs(widest), currency)} and gives a shortfall of "
        f"{money(row['shortfall_full_reval'], currency)} against {money(row['shortfall'], currency)}."
    )
    chart = Chart("Demand and funds short under the two bond models", *charts.bond_models(results))
    return Section("bond-model", "How much the bond model matters", lead, [chart])


def breaking_points(results: Results) -> Section | None:
    reverse, sector = results["reverse_stress"], results["sector_reverse_stress"]
    if reverse.empty or results.calls_only:
        return None
    move = {"up": "rise", "down": "fall"}[reverse["direction"].iloc[0]]
    lead = (
        f"A fund’s breaking point is the smallest parallel {move} in rates that uses up its cash, its cash and MMFs, "
        f"all its liquid assets, or its NAV. Bonds are valued here by {BOND_MODELS[reverse['bond_model'].iloc[0]]}, "
        f"and the search ends at {LARGEST_SHOCK_BP:,.0f}bp."
    )
    points = sector[sector["share_of"] == "funds"].pivot_table("breaking_bp", "measure", "share", dropna=False)
    known = {name: text for name, text in _MEASURES.items() if name != "nav" or reverse["nav"].notna().any()}
    table = Table(
        f"The {move} by which a share of the funds has run out",
        f"Basis points. Positions of {results.dated}.",
        ["Runs out of", *(f"{share * 100:g}% of funds" for share in points)],
        [
            [text, *("not reached" if pd.isna(bp) else figure(abs(bp)) for bp in points.loc[name])]
            for name, text in known.items()
            if name in points.index
        ],
    )
    gaps = has_gaps(results["funds"]).sum()
    note = f"Includes {counted(gaps, 'fund')} with gaps in the data, whose true points may differ." if gaps else ""
    chart = Chart(f"Funds that have run out, as rates {move}", *charts.breaking(results), note)
    blocks: list[Chart | Table] = [chart]
    if len(reverse) > 1:
        blocks.append(table)
    if reverse["nav_bp"].count() > 1:
        blocks.append(Chart(f"The {move} at which each fund’s NAV reaches zero", *charts.nav_points(results)))
    return Section("breaking", "Breaking points", lead, blocks)


def second_round(results: Results) -> Section | None:
    rounds, labels = results["second_round"].sort_values("round"), scenario_labels(results)
    if rounds.empty:
        return None
    last = {row["scenario"]: row for row in rounds.to_dict("records")}
    sold = (results.manifest["settings"].get("second_round") or {}).get("currency", "")
    lead = (
        f"This section rests on an assumption, not an estimate: that each {sold} 1bn of bonds sold raises yields by "
        f"{rounds['assumed_impact_bp_per_billion'].iloc[0]:g}bp. Higher yields bring new calls and more sales, round "
        "after round. No other section includes this effect."
    )
    rows = [
        [
            labels[first["scenario"]],
            f"{row['round']}{'' if row['settled'] else ', not settled'}",
            figure(row["extra_shock_bp"], 1),
            *map(millions, (first["liquidity_demand"], row["liquidity_demand"], row["bonds_sold"], row["shortfall"])),
            f"{first['funds_short']:,} → {row['funds_short']:,}",
        ]
        for first in results["sector_summary"].to_dict("records")
        if (row := last.get(first["scenario"]))
    ]
    headers = "Scenario|Rounds|Extra shock, bp|Demand at first|Demand at last|Bonds sold|Shortfall|Funds short"
    table = Table("After assumed fire sales", units(results), headers.split("|"), rows)
    return Section("second-round", "Second round: an assumption", lead, [table])


def worst_funds(results: Results) -> Table:
    """For readers whose browser runs no script."""
    outcomes, funds = results["outcomes"], results["funds"]
    funds = funds.assign(name=named(funds, "fund_name", "fund_lei"), gaps=has_gaps(funds))
    amounts = ["shortfall", "shortfall_cash_mmf", "liquidity_demand"]
    rows = outcomes[outcomes["scenario"] == results.worst["scenario"]].sort_values(amounts, ascending=False)[
        :_MOST_FUNDS
    ]
    rows = rows.merge(funds[["fund_lei", "name", "gaps"]])
    return Table(
        f"The worst {len(rows)} of {counted(len(funds), 'fund')}",
        units(results, worst=True),
        ["Fund", "Data", "Shortfall", "Unpaid after cash, MMFs", "Demand"],
        [[r["name"], "gaps" if r["gaps"] else "", *(millions(r[c]) for c in amounts)] for r in rows.to_dict("records")],
        f"Short in all: {results.worst['funds_short']:,}, or {percent(results.worst['funds_short'] / len(funds))} of "
        "the funds. Allow scripts to see every fund.",
        text_columns=2,
    )
