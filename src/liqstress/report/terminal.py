"""Results as readable tables for a terminal or a log."""

import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from liqstress.errors import printable
from liqstress.lake.register import Run
from liqstress.lake.selection import select
from liqstress.lake.store import Store
from liqstress.report.html.wording import counted
from liqstress.report.summary import severity
from liqstress.stress.verdicts import at_peak

if TYPE_CHECKING:
    from liqstress.scenarios.scenario import Scenario

_WORST_FUNDS, _FUNDS_NAMED = 10, 5
_CALLS = {"margin_call": "Margin\ncalls", "collateral_call": "Collateral\ncalls"}
_NEEDS = {
    "liquidity_demand": "Liquidity\ndemand",
    "shortfall_cash_mmf": "Short after\ncash, MMFs",
    "shortfall": "Short after\nbond sales",
}


def console() -> Console:
    screen = Console(highlight=False, markup=False, emoji=False)
    # A scheduler's log has no width, and a figure cut short is worse than a long line.
    screen.width = max(screen.width, 100) if screen.is_terminal else 200
    return screen


def print_table(title: str, headers: Sequence[str], rows: Iterable[Sequence[Any]], text_columns: int = 1) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for at, header in enumerate(headers):
        table.add_column(header, justify="left" if at < text_columns else "right", overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable("" if cell is None else cell)) for cell in row))
    screen = console()
    screen.print(Text(printable(title), style="bold"), table, "", sep="\n") if title else screen.print(table)


def millions(amount: float | None) -> str:
    return "unknown" if amount is None or amount != amount else "<0.1" if 0 < amount < 5e4 else f"{amount / 1e6:z,.1f}"


def say(text: str, style: str = "") -> None:
    console().print(Text(printable(text), style=style), soft_wrap=True)


def print_alarms(alarms: Sequence[Mapping[str, Any]], accepted: Sequence[Mapping[str, Any]]) -> None:
    for alarm in alarms:
        count, funds = alarm["funds_touched"], alarm["funds"][:_FUNDS_NAMED]
        touched = f"{count:,}: {', '.join(funds)}{' and others' * (count > len(funds))}" if count else "could be any"
        say(f"ALARM {alarm['limit']}: {alarm['message']}", "bold red")
        say(f"  Funds touched: {touched}. To go on regardless, add --accept {alarm['limit']}.")
    for alarm in accepted:
        say(f"Accepted {alarm['limit']}: {alarm['message']}")
    if alarms or accepted:
        say("")


def print_summary(store: Store, run: Run) -> None:
    print_alarms(run.alarms, run.manifest.get("accepted", ()))
    summary = select(store, run, "sector_summary").whole().to_pylist()
    first = summary[0]
    last_days = ". A path's shortfall is at each fund's peak, and its other amounts are its last day's."
    note = last_days * any(row["peak_shortfall"] is not None for row in summary)
    unit = f"{first['currency']} million"
    print_table(
        f"{counted(first['funds'], 'fund')} as of {run.as_of_date}, NAV {millions(first['nav'])} ({unit}){note}",
        ["Scenario", *_CALLS.values(), *_NEEDS.values(), "Funds\nshort", "\nUnknown", "\nMeet", "Short if\nrevalued"],
        (
            [
                row["scenario"],
                *(millions((n == "shortfall" and severity(row)[0]) or row[n]) for n in _CALLS | _NEEDS),
                *(row[f"funds_{name}"] for name in ("short", "unknown", "meeting")),
                row["funds_short_full_reval"] if row["peak_shortfall"] is None else None,
            ]
            for row in summary
        ),
    )
    worst = max(summary, key=severity)["scenario"]
    funds = select(store, run, "fund_shortfalls").whole().to_pandas().query("scenario == @worst")
    on_path = funds["peak_shortfall"].notna().any()
    funds = at_peak(funds).assign(doubted=funds["verdict"] == "unknown")
    funds = funds.query("doubted or shortfall_cash_mmf > 0 or shortfall > 0")
    funds = funds.sort_values(["shortfall", "doubted", "shortfall_cash_mmf"], ascending=False).head(_WORST_FUNDS)
    if len(funds):
        print_table(
            f"Worst funds under {worst} ({unit})",
            [
                "Fund",
                "LEI",
                "Verdict",
                *(_NEEDS | {"shortfall": "Peak\nshortfall"} if on_path else _NEEDS).values(),
                "Data\nwarnings",
            ],
            (
                [
                    f["fund_name"],
                    f["fund_lei"],
                    f["verdict"],
                    *(millions(f[name] or (None if f["doubted"] else 0)) for name in _NEEDS),
                    "yes" if f["data_warnings"] else "",
                ]
                for f in funds.to_dict("records")
            ),
            text_columns=3,
        )
    _print_paths(store, run, unit)
    _print_second_round(store, run, unit)
    # Rounded down, so that 100% means all.
    share = int(first["priced_share"] * 10_000) / 100
    priced = f"{share:.2f}% of notional" if first["priced_notional"] or first["unpriced_trades"] else "no trades"
    console().print(
        f"Priced: {priced}. Unpriced trades: {first['unpriced_trades']:,}. "
        f"Rejected records: {run.rejected_records:,}. Funds with data warnings: {first['funds_with_warnings']:,}.\n"
        f"Run {run.run_id}"
    )
    if run.alarms:
        say(f"These figures cannot be trusted: {', '.join(alarm['limit'] for alarm in run.alarms)}.", "bold red")


def print_ingest(store: Store, run: Run) -> None:
    print_alarms(run.alarms, run.manifest.get("accepted", ()))
    files = store.read("clean/files", run.ingest_id).drop_columns(["as_of_date", "run_id", "dataset"])
    rows = (
        [name, *(f"{count:,}" for count in counts)] for name, *counts in zip(*files.to_pydict().values(), strict=True)
    )
    headers = ["File", "Read", "Used", "Out of scope", "Superseded", "Rejected"]
    print_table(f"{counted(run.funds, 'fund')} as of {run.as_of_date}", headers, rows)
    console().print(f"Ingest {run.run_id}")


def print_scenarios(scenarios: Sequence["Scenario"]) -> None:
    shown = [("swap", 2), ("swap", 10), ("swap", 30), ("nominal", 30), ("real", 30), ("inflation", 30)]
    print_table(
        "Sterling moves, in basis points",
        ["Scenario", "Dated", *(f"{kind.title()}\n{years}y" for kind, years in shown)],
        (
            [s.name, s.dated, *(f"{s.shift_bp(kind, 'GBP', np.array([t]))[0]:+.1f}" for kind, t in shown)]
            for s in scenarios
        ),
        text_columns=2,
    )
    notes = {
        s.name.partition("/")[0]: ("" if "/" in s.name else f"{s.description} ") + f"Source: {s.source}"
        for s in scenarios
    }
    for family, note in notes.items():
        print(textwrap.fill(printable(f"{family}: {note}"), 100, subsequent_indent="  "))


def _print_paths(store: Store, run: Run, unit: str) -> None:
    for path, days in select(store, run, "sector_ladder").whole().to_pandas().groupby("scenario"):
        amounts = ("cash_calls", "other_calls", "cash_needed", "shortfall")
        print_table(
            f"Day by day under {path} ({unit})",
            ["Day", *(name.capitalize().replace("_", "\n") for name in amounts), "Funds\nshort", "Newly\nshort"],
            (
                [
                    day["dated"] or day["day"],
                    *(millions(day[n]) for n in amounts),
                    day["funds_short"],
                    day["funds_newly_short"],
                ]
                for day in days.to_dict("records")
            ),
        )


def _print_second_round(store: Store, run: Run, unit: str) -> None:
    last_rounds = {row["scenario"]: row for row in select(store, run, "second_round").whole().to_pylist()}
    if last_rounds:
        impact = next(iter(last_rounds.values()))["assumed_impact_bp_per_billion"]
        print_table(
            f"After fire sales, assuming {impact:g}bp for each billion sold ({unit})",
            [
                "Scenario",
                "Rounds",
                "Extra\nshock, bp",
                "Liquidity\ndemand",
                "Bonds\nsold",
                "Short after\nbond sales",
                "Funds\nshort",
            ],
            (
                [
                    name,
                    f"{row['round']}{'' if row['settled'] else ', not settled'}",
                    f"{row['extra_shock_bp']:.1f}",
                    *(millions(row[amount]) for amount in ("liquidity_demand", "bonds_sold", "shortfall")),
                    row["funds_short"],
                ]
                for name, row in last_rounds.items()
            ),
        )
