"""The commands that list, compare, check and remove runs."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from liqstress.cli.options import AnyDate, LakePath, RunId, app, deliver
from liqstress.version import __version__


@app.command()
def runs(
    lake: LakePath,
    show: Annotated[str | None, typer.Option(metavar="ID", help="Print that run's whole record, as JSON.")] = None,
) -> None:
    """List the finished runs."""
    from liqstress.lake.register import find_named, run_listing
    from liqstress.lake.store import Store
    from liqstress.report.runs import print_runs
    from liqstress.report.summary import as_json

    store = Store(lake).require()
    if show is None:
        print_runs(run_listing(store))
    else:
        record = dict(vars(find_named(store, show)))
        sys.stdout.write(as_json(record | record.pop("manifest") | {"scenario_count": record["scenarios"]}))


@app.command()
def diff(
    before: Annotated[str, typer.Argument(help="A date or a run's id.")],
    after: Annotated[str, typer.Argument(help="Another.")],
    lake: LakePath,
    to: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write each fund's change here.")] = None,
) -> None:
    """Compare two runs' inputs, settings and funds."""
    from liqstress.api.lake import open_lake
    from liqstress.lake.register import find_named
    from liqstress.lake.selection import Computed
    from liqstress.report.runs import print_changes, print_differences

    opened = open_lake(lake)
    old, new = (find_named(opened._store, name) for name in (before, after))
    print_differences(old, new)
    changes = opened.diff(old.run_id, new.run_id)
    print_changes(changes)
    if to:
        deliver(Computed("fund_changes", new, changes), to)


@app.command()
def verify(lake: LakePath, date: AnyDate = None, run: RunId = None) -> None:
    """Recompute a run from the lake and compare it with its results."""
    from liqstress.api.verification import recomputed_differences
    from liqstress.dates.parsing import optional_date
    from liqstress.errors import LiqstressError
    from liqstress.lake.register import find_run
    from liqstress.lake.store import Store
    from liqstress.report.terminal import print_table

    store = Store(lake)
    found = find_run(store, optional_date(date), run)
    tables = list(recomputed_differences(store, found))
    print_table(f"Run {found.run_id}, written by liqstress {found.code_version}", ["Table", "Rows", "Differ"], tables)
    if any(differing for _, _, differing in tables):
        if found.code_version == __version__:
            raise LiqstressError("The figures differ, so the lake has been changed.")
        raise LiqstressError(
            f"The figures differ. Either liqstress {__version__} has corrected them (see docs/upgrading.md), or the "
            f"lake has been changed. To tell which, verify with {found.code_version}."
        )


@app.command()
def prune(
    lake: LakePath,
    run: Annotated[list[str] | None, typer.Option(metavar="ID", help="This run. May be repeated.")] = None,
    superseded: Annotated[
        bool, typer.Option("--superseded", help="Runs replaced by a later one of their date.")
    ] = False,
    before: Annotated[
        str | None, typer.Option(metavar="YYYY-MM-DD", help="Every run of an earlier valuation date.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say what would go.")] = False,
) -> None:
    """Delete runs for good, and whatever unfinished runs left behind."""
    from liqstress.dates.parsing import optional_date
    from liqstress.lake import pruning
    from liqstress.lake.store import Store

    pruned = pruning.prune(Store(lake), run or (), superseded, optional_date(before), dry_run)
    lines = [
        *(f"run {each}" for each in pruned.runs),
        *(f"the rows of unfinished run {each}" for each in pruned.unfinished),
    ]
    print("\n".join(f"{'Would remove' if dry_run else 'Removed'} {line}" for line in lines) or "Nothing to remove.")
    for each in pruned.maybe_going:
        print(f"Left unfinished run {each}, which may still be going. If it is not, name it in --run.")
