"""The section on paths: the sector's cash day by day, and who is short first."""

import pandas as pd

from liqstress.report.html import charts
from liqstress.report.html.blocks import Chart, Section, Table
from liqstress.report.html.source import Results
from liqstress.report.html.wording import counted, figure, millions, named, units

_MOST_PATHS, _MOST_FUNDS = 4, 10


def day_by_day(results: Results) -> Section | None:
    ladders = results["sector_ladder"]
    if ladders["shortfall"].isna().all():
        return None
    terms = results.manifest["settings"]["ladder"]
    lead = (
        "Calls come each morning, and margin comes back a day late. Clearing houses take only cash; uncleared trades "
        f"take {terms['uncleared']} and repo takes bonds, at a haircut of {terms['pledge_haircut_pct']:g}%. "
        f"Money market funds pay out after {counted(terms['mmf_days'], 'day')}, bond sales after "
        f"{terms['bond_sale_days']:,} and investors on day {terms['recapitalisation_days']:,}. These are assumptions. "
        "Elsewhere in this report a path is its last day’s move, except that a fund’s shortfall is its peak."
    )
    worst_first = ladders.groupby("scenario")["shortfall"].max().sort_values(ascending=False, kind="stable").index
    if len(worst_first) > _MOST_PATHS:
        lead += f" The worst {_MOST_PATHS} of {len(worst_first):,} paths are shown."
    blocks: list[Chart | Table] = []
    for number, name in enumerate(worst_first[:_MOST_PATHS]):
        days = ladders[ladders["scenario"] == name].sort_values("day")
        note = "One fund’s spare cash does not help another, so the sector can have both."
        blocks.append(
            Chart(f"The sector’s cash under “{name}”", *charts.ladder(results, days, f"ladder{number}"), note)
        )
        blocks += _short_first(results, name, days.set_index("day")["dated"])
    return Section("paths", "Day by day", lead, blocks)


def _short_first(results: Results, path: str, dates: pd.Series) -> list[Table]:
    outcomes, funds = results["outcomes"], results["funds"]
    short = outcomes[outcomes["scenario"] == path].dropna(subset="first_day_short")
    short = short.merge(funds[["fund_lei"]].assign(name=named(funds, "fund_name", "fund_lei"), nav=funds["nav"]))
    first = short.sort_values(["first_day_short", "shortfall"], ascending=[True, False]).head(_MOST_FUNDS)
    rows = [
        [
            row["name"],
            figure(day) + (f" ({dates[day]})" if pd.notna(dates[day]) else ""),
            millions(row["shortfall"]),
            millions(row["nav"]),
        ]
        for row in first.to_dict("records")
        for day in [int(row["first_day_short"])]
    ]
    note = f"The first {len(rows)} of {counted(len(short), 'fund')} short on some day."
    headers = ["Fund", "First short on day", "Peak shortfall", "NAV"]
    return [Table(f"Who is short first under “{path}”", units(results), headers, rows, note)] if rows else []
