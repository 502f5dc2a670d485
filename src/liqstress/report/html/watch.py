"""Who to call, where they are, and how that has changed."""

import numpy as np
import pandas as pd

from liqstress.monitor.changes import DRIVERS, by_concern
from liqstress.report.html import charts
from liqstress.report.html.blocks import Chart, Section, Table
from liqstress.report.html.funds import IF_REVALUED, MEETS, NOT_KNOWN, SHORT, has_gaps, is_unknown, worst_first
from liqstress.report.html.source import Results
from liqstress.report.html.wording import (
    BOND_MODELS,
    breaking_header,
    breaking_point,
    counted,
    dated,
    figure,
    millions,
    named,
    percent,
    scenario_labels,
    signed_millions,
    under,
    units,
    with_caveat,
)
from liqstress.stress.reverse import YIELD_BUFFER_BP

_FIRST, _MOST_LISTED, _MOST_GROUPS, _MOST_CHANGES = 40, 500, 12, 10


def _to_call(results: Results) -> pd.DataFrame:
    """Each fund in its own worst scenario."""
    funds = results["funds"]
    facts = funds[["fund_lei", "nav", "data_warnings", "cash", "mmf", "unpriced_trades"]].assign(
        name=named(funds, "fund_name", "fund_lei"),
        manager=named(funds, "manager_name", "manager_lei"),
        gaps=has_gaps(funds),
    )
    points = results["reverse_stress"][["fund_lei", "liquid_assets_bp"]]
    rows = worst_first(results["outcomes"].merge(facts).merge(points, "left"))
    changes = results["all_changes"].rename(columns={"shortfall": "shortfall_now"})
    return rows[rows["outcome"] != MEETS].drop_duplicates("fund_lei").merge(changes, "left")


def _since(row: dict) -> str:
    if row["change"] == "came":
        return "new"
    newly = row["shortfall_now"] > 0 and row["previous_shortfall"] == 0
    return ("newly short, " if newly else "") + signed_millions(row["headroom_change"])


def who_to_call(results: Results) -> list[Table]:
    """The first few, and then the rest."""
    rows, labels, changes = _to_call(results), scenario_labels(results), results["fund_changes"]
    short, direction = rows["outcome"] == SHORT, next(iter(results["reverse_stress"]["direction"]), "up")
    unknown = ~short & is_unknown(rows)
    counts = {"short": short.sum(), "not known": unknown.sum(), "more short if revalued": (~short & ~unknown).sum()}
    title = "Who to call: " + ", ".join(f"{count:,} {name}" for name, count in counts.items() if count)
    headers = ["Fund", "Manager", "Outcome", "Shortfall", "Of NAV", breaking_header(direction)]
    headers += ["Change in headroom"] if len(changes) else []
    cells = [
        [
            row["name"],
            row["manager"] if pd.notna(row["manager"]) else "unknown",
            row["outcome"]
            + "; not known" * (row["outcome"] == IF_REVALUED and row["unknown"])
            + f" ({labels[row['scenario']]})" * (row["scenario"] != results.worst["scenario"]),
            millions(amount),
            percent(amount / row["nav"] if row["nav"] > 0 else None),
            breaking_point(row["liquid_assets_bp"], row["gaps"]),
            *([_since(row)] if len(changes) else []),
        ]
        for row in rows.assign(unknown=unknown).head(_MOST_LISTED).to_dict("records")
        for amount in [row["size"] if row["outcome"] != NOT_KNOWN else np.nan]
    ]
    first = Table(title, units(results, worst=True), headers, cells[:_FIRST], _measures(results), 3, as_cards=True)
    rest = f"The next {counted(len(cells) - _FIRST, 'fund')} to call" + f", of {len(rows):,}" * (len(rows) > len(cells))
    return [table for table in (first, Table(rest, first.units, headers, cells[_FIRST:], "", 3, True)) if table.rows]


def _measures(results: Results) -> str:
    settings, changes = results.manifest["settings"], results["fund_changes"]
    model, reverse_model = (BOND_MODELS[each["bond_model"]] for each in (settings, settings["reverse"]))
    note = f"Short: cannot pay even after selling its free bonds, with bonds valued by {model}."
    if settings["bond_model"] != "full":
        note += " Short if revalued: only with bonds revalued in full, which gives that shortfall."
    note += " Not known: gaps in its data could hide a shortfall. A fund breaks when its liquid assets run out, with"
    note += f" bonds valued by {reverse_model}."
    if len(changes):
        since = dated(changes["previous_date"].iloc[0])
        note += f" Headroom is liquid assets less calls, in the row’s scenario; its change is since {since}."
    return note


def two_measures(results: Results) -> str:
    """The opening counts funds by liquidity and by solvency."""
    reverse, funds = results["reverse_stress"], results["funds"]
    below = reverse["fund_lei"][reverse["meets_yield_buffer"].eq(False).fillna(False)]
    if below.empty:
        return ""
    both = below.isin(funds["fund_lei"][funds["shortfall"] > 0]).sum()
    return (
        f"There are two tests. A fund is short if it cannot pay its calls. It is under the yield buffer if a rise of "
        f"{YIELD_BUFFER_BP}bp would wipe out its net assets. {counted(both, 'fund fails', 'funds fail')} both."
    )


def by_group(results: Results) -> Section | None:
    funds = results["funds"].merge(
        results["outcomes"].query("scenario == @results.worst['scenario']")[["fund_lei", "liquidity_demand"]]
    )
    funds = funds.assign(funds=1, short=funds["shortfall"] > 0, unknown=is_unknown(funds))
    groups = {
        "manager": ("manager_lei", named(funds, "manager_name", "manager_lei")),
        "domicile": ("domicile", funds["domicile"]),
    }
    tables = [
        _totals(results, title, funds, key, names) for title, (key, names) in groups.items() if names.notna().any()
    ]
    lead = "Shortfalls are added up fund by fund, since one fund’s spare assets do not help another."
    return Section("groups", "By manager and domicile", lead, tables) if tables else None


def _totals(results: Results, title: str, funds: pd.DataFrame, key: str, names: pd.Series) -> Table:
    counts, amounts = ["funds", "short", "unknown"], ["nav", "liquidity_demand", "shortfall"]
    # A feeder's assets are its master's over again.
    feeders = results["reverse_stress"].query("is_feeder == True")["fund_lei"]
    groups = funds.assign(nav=funds["nav"].mask(funds["fund_lei"].isin(feeders)), name=names).groupby(key, dropna=False)
    sums = groups[counts + amounts].sum(min_count=1).assign(name=groups["name"].first().fillna("unknown"))
    sums = sums.sort_values(["shortfall", "unknown", "liquidity_demand"], ascending=False)
    rows = sums.head(_MOST_GROUPS).to_dict("records")
    if len(others := sums.iloc[_MOST_GROUPS:]):
        rows.append({**others[counts + amounts].sum(min_count=1), "name": counted(len(others), "other")})
    return Table(
        f"Totals by {title}",
        units(results, worst=True),
        [title.title(), "Funds", "Short", "Not known", "NAV", "Demand", "Shortfall", "Of NAV"],
        [
            [
                row["name"],
                *(figure(row[name]) for name in counts),
                *(millions(row[name]) for name in amounts),
                percent(row["shortfall"] / row["nav"] if row["nav"] > 0 else None, 1),
            ]
            for row in rows
        ],
        as_cards=True,
    )


def trend(results: Results) -> Section | None:
    rows, worst = results["trend"].sort_values("as_of_date"), results.worst
    alike = rows[(rows["scenario"] == worst["scenario"]) & (rows["currency"] == worst["currency"])]
    if rows["as_of_date"].nunique() < 2:
        return None
    lacking = rows["as_of_date"].nunique() - len(alike)
    lead = f"The latest run of each date, {under(worst)}."
    lead += f" Left out, for want of that scenario in {worst['currency']}: {counted(lacking, 'date')}." * bool(lacking)
    names = list(map(with_caveat, alike["as_of_date"], alike["caveat"]))
    table = Table(
        "The sector by date",
        f"{results.currency} million, and numbers of funds.",
        ["Date", "Funds", "Short", "Not known", "NAV", "Demand", "Shortfall", "Priced"],
        [
            [
                name,
                *(figure(row[count]) for count in ("funds", "funds_short", "funds_unknown")),
                *(millions(row[amount]) for amount in ("nav", "liquidity_demand", "shortfall")),
                percent(row["priced_share"], 1),
            ]
            for name, row in zip(names, alike.to_dict("records"), strict=True)
        ],
        as_cards=True,
    )
    has_payments = len(alike) > 1 and alike["cash_used"].notna().all() and alike["liquidity_demand"].any()
    drawn = [Chart("Liquidity demand by date", *charts.sources(results, alike, names, "trend"))] if has_payments else []
    return Section("trend", "Trend", lead, [*drawn, table])


def changes(results: Results) -> Section | None:
    rows = results["fund_changes"]
    if rows.empty:
        return None
    since, rows = dated(rows["previous_date"].iloc[0]), rows.assign(name=named(rows, "fund_name", "fund_lei"))
    funds = results["all_changes"].groupby("fund_lei")[["shortfall", "previous_shortfall"]].max()
    was_short = funds["previous_shortfall"] > 0
    newly, gone = (
        (funds["shortfall"] > 0) & ~was_short,
        was_short & funds.index.isin(rows["fund_lei"][rows["change"] == "went"]),
    )
    lead = (
        f"Headroom is a fund’s liquid assets less the calls on it, here {under(rows.iloc[0].to_dict())}. "
        f"Newly short, in any scenario: {newly.sum():,}. Short then, and no longer in the data: {gone.sum():,}."
    )
    headroom = {"previous_headroom": "Headroom before", "headroom": "Headroom now"}
    parts = {"headroom_change": "Change"} | (DRIVERS if rows["from_positions"].notna().any() else {})
    turnover = rows.assign(main_cause=rows["change"])[rows["change"].isin(["came", "went"])]
    turnover = turnover.assign(room=turnover["headroom"].fillna(turnover["previous_headroom"])).sort_values("room")
    order = "The short come first, and then those that could take the fewest such falls."
    groups = {"Who got worse": (by_concern(rows), parts, order), "Funds that came or went": (turnover, {}, "")}
    blocks = [
        Table(
            title,
            f"{results.currency} million, {since} to {results.dated}. The worst {min(len(part), _MOST_CHANGES)} of "
            f"{len(part):,}. Negative headroom is a shortfall.",
            ["Fund", "Why", *headroom.values(), *shown.values()],
            [
                [
                    row["name"],
                    row["main_cause"] or "",
                    *("–" if pd.isna(row[name]) else millions(row[name]) for name in headroom),
                    *(signed_millions(row[name]) for name in shown),
                ]
                for row in part.head(_MOST_CHANGES).to_dict("records")
            ],
            note,
            text_columns=2,
            as_cards=True,
        )
        for title, (part, shown, note) in groups.items()
        if len(part)
    ]
    return Section("changes", f"Changes since {since}", lead, blocks)
