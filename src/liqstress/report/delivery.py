"""What `liqstress check` prints."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa

from liqstress.errors import InputError
from liqstress.ingest.readers import layouts
from liqstress.ingest.readers.flat.layout import UNREAD, header_key
from liqstress.ingest.readers.flat.tables import FlatTable
from liqstress.ingest.readers.sources import Source
from liqstress.report.terminal import print_alarms, print_table, say

_WHERE = {
    "emir": "The trade state (auth.107) and margin state (auth.109), from the trade repositories",
    "sftr": "The trade state (auth.079), from the trade repositories",
    "aifmd": "Annex IV fund reports (DATAIF), from the national authority",
    "market": "Curves, fixings, exchange rates and bonds; docs/tutorial.md lists the downloads",
    "entities": "Optional: GLEIF's golden copy, for names and parents",
    "holdings": "Optional: each fund's TPT file or list of bonds, from its manager",
    layouts.CURVES.name: "The Bank of England's OIS, nominal and real spot curve workbooks",
    layouts.FIXINGS.name: "SONIA (IUDSOIA) from the Bank of England, and RPI (CHAW) from the ONS",
    layouts.EXCHANGE_RATES.name: "The ECB's euro reference rates",
    layouts.BONDS.name: "The Debt Management Office's list of gilts in issue",
}


@dataclass(frozen=True, eq=False)
class Checked:
    """`stops` are by dataset, if they are of one. After a stop there is nothing else."""

    sources: Sequence[Source]
    stops: Mapping[str, InputError]
    tables: Mapping[str, pa.Table] = field(default_factory=dict)
    warnings: Mapping[str, int] = field(default_factory=dict)
    alarms: Sequence[Mapping[str, Any]] = ()
    accepted: Sequence[Mapping[str, Any]] = ()


def print_check(checked: Checked) -> None:
    print_alarms(checked.alarms, checked.accepted)
    counts = (
        {row["file"]: list(row.values())[2:] for row in checked.tables["files"].to_pylist()} if checked.tables else {}
    )
    print_table(
        "Files",
        ["File", "Taken for", "Read", "Used", "Out of scope", "Superseded", "Rejected"],
        (
            [each.table.name, each.table.layout.name, *map("{:,}".format, counts.get(each.table.name, ()))]
            for each in checked.sources
        ),
        text_columns=2,
    )
    for source in checked.sources:
        if isinstance(source.table, FlatTable):
            say(f"{source.table.name}: {' '.join(_columns(source.table))}")
    say("")
    if missing := list(_missing(checked)):
        print_table("Missing", ["What", "Where to get it"], ([name, _WHERE[name]] for name in missing), text_columns=2)
    if checked.stops:
        return
    unpriced = checked.tables["unpriced"].group_by("reason").aggregate([("trades", "sum")]).to_pydict()
    for title, rows in (
        ("Unpriced trades", dict(zip(*unpriced.values(), strict=True))),
        ("Warnings", checked.warnings),
    ):
        if rows:
            print_table(title, ["Cause", "Number"], ([code, f"{count:,}"] for code, count in sorted(rows.items())))
    say("A run would finish, but its answer could not be trusted." if checked.alarms else "A run can go ahead.")


def _columns(table: FlatTable) -> Iterator[str]:
    headers, positions = table.headers, {name: at for name, at in table.positions.items() if name not in UNREAD}
    renamed = [
        f"'{headers[at]}' as {name}" for name, at in positions.items() if header_key(headers[at]) != header_key(name)
    ]
    unused = [f"'{header}'" for at, header in enumerate(headers) if header and at not in positions.values()]
    if table.layout.numbered:  # A template has over a hundred columns.
        yield f"Columns read by their numbers: {len(positions)}. Not used: {len(unused)}."
        return
    yield f"Columns under their own names: {len(positions) - len(renamed)}."
    scaled = [f"{name} by {each.scale:,.10g}" for name, each in table.fixed.items() if each.scale != 1]
    for label, names in (("Read", renamed), ("Multiplied", scaled), ("Not used", unused)):
        yield from [f"{label}: {', '.join(names)}."] * bool(names)


def _missing(checked: Checked) -> Iterator[str]:
    yield from (dataset for dataset, error in checked.stops.items() if error.check == "missing_files")
    found = {source.table.layout for source in checked.sources}
    found |= {layouts.CURVES} if layouts.PAR_QUOTES in found else set()
    market = (
        () if "market" in checked.stops else (layouts.CURVES, layouts.FIXINGS, layouts.EXCHANGE_RATES, layouts.BONDS)
    )
    yield from (layout.name for layout in (*market, layouts.ENTITIES) if layout not in found)
