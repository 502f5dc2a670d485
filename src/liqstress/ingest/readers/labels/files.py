"""Matches a user's table of labels."""

from dataclasses import replace

import pyarrow as pa

from liqstress.errors import InputError
from liqstress.ingest.readers.flat.files import list_files
from liqstress.ingest.readers.flat.layout import Field, Layout, ReadOptions, header_key
from liqstress.ingest.readers.flat.tables import find_tables
from liqstress.ingest.readers.labels.matcher import LabelMatcher
from liqstress.ingest.review.records import by_distinct

_LABELS = Layout("labels", (Field("label", required=True), Field("currency")))
_ADDED = {"matched_index": "index", "method": "method", "score": "score"}


def match_file(path: str, matcher: LabelMatcher) -> pa.Table:
    """The file's own columns, then the match."""
    files = list_files(path, path)
    if len(files) != 1:
        raise InputError(f"{path} must be one file with a column called label.")
    table = find_tables(files[0], [_LABELS], ReadOptions())[0]
    names = {at: field for field, at in table.positions.items()}
    for at, header in enumerate(table.headers):
        if (
            at not in names
            and header
            and header not in names.values()
            and header_key(header) not in map(header_key, _ADDED)
        ):
            names[at] = header
    own = {f"column {at}": at for at in sorted(names)}
    whole = replace(table, layout=Layout("labels", tuple(map(Field, own))), positions=own)
    empty = pa.table({name: pa.array([], pa.string()) for name in own})
    parts = [empty]
    for batch in whole.batches():
        for row in batch.filter(batch["fault"].is_valid()).select(["row", "fault"]).to_pylist()[:1]:
            raise InputError(f"{path} row {row['row']} {row['fault']}. Put labels that hold the separator in quotes.")
        parts.append(batch.select(list(own)))
    rows = pa.concat_tables(parts).rename_columns([names[at] for at in own.values()])
    currency = rows["currency"] if "currency" in table.positions else pa.nulls(rows.num_rows, pa.string())
    places, matches = by_distinct(matcher.match, rows["label"], currency)
    for column, part in _ADDED.items():
        values = pa.array([getattr(match, part) for match in matches], pa.float64() if part == "score" else pa.string())
        rows = rows.append_column(column, values.take(places))
    return rows
