"""The run register, and comparisons of runs, for a terminal."""

from typing import Any

from liqstress.lake.register import Run
from liqstress.report.terminal import console, millions, print_table

_WORST_CHANGES = 10


def print_runs(listing: Any) -> None:
    def cells(run: dict[str, Any]) -> list[Any]:
        priced = None if run["priced_share"] is None else f"{int(run['priced_share'] * 10_000) / 100:.2f}%"
        counts = (run[name] for name in ("funds", "scenarios", "rejected_records"))
        return [
            run["run_id"],
            run["as_of_date"],
            run["status"],
            run["engine"],
            f"{run['finished_at']:%Y-%m-%d %H:%M}",
            *counts,
            priced,
            run["limits_breached"] or None,
        ]

    headers = [
        "Run",
        "As of",
        "Status",
        "Engine",
        "Finished (UTC)",
        "Funds",
        "Scenarios",
        "Rejected",
        "Priced",
        "Breaches",
    ]
    print_table("", headers, map(cells, listing.to_pylist()), text_columns=5)


def print_differences(before: Run, after: Run) -> None:
    from liqstress.lake.comparison import differences

    rows = [(name, *(_brief(value) for value in values)) for name, *values in differences(before, after)]
    if rows:
        print_table("What differs", ["", before.run_id, after.run_id], rows, text_columns=3)
    else:
        console().print("The two runs have the same date, code, settings, scenarios and inputs.\n")


def _brief(value: Any) -> str:
    text = "" if value is None else str(value)
    return text if len(text) <= 40 else text[:37] + "..."


def print_changes(changes: Any) -> None:
    from liqstress.monitor.changes import DRIVERS, by_concern

    unit, kinds = f"{changes['currency'].iloc[0]} million", ["worse", "better", "unchanged", "came", "went"]
    print_table(
        f"Shortfalls ({unit}) and numbers of funds",
        ["Scenario", "Before", "After", *(kind.title() for kind in kinds)],
        (
            [
                name,
                *(millions(rows[column].sum(min_count=1)) for column in ("previous_shortfall", "shortfall")),
                *((rows["change"] == kind).sum() for kind in kinds),
            ]
            for name, rows in changes.sort_values(["shock_bp", "scenario"]).groupby("scenario", sort=False)
        ),
    )
    worse = by_concern(changes).drop_duplicates("fund_lei")
    if len(worse):
        amounts = {"previous_headroom": "Before", "headroom": "After"} | DRIVERS
        print_table(
            f"Who got worse, of most concern first: liquid assets left after calls, and what changed them ({unit})",
            ["Fund", "Scenario", *amounts.values(), "Main cause"],
            (
                [
                    row["fund_name"] or row["fund_lei"],
                    row["scenario"],
                    *(millions(row[n]) for n in amounts),
                    row["main_cause"],
                ]
                for row in worse.head(_WORST_CHANGES).to_dict("records")
            ),
            text_columns=2,
        )
