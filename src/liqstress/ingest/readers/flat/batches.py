"""The one shape in which every kind of file hands over its records."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from liqstress.errors import InputError
from liqstress.ingest.readers.flat.cells import clean_text, without_markers
from liqstress.ingest.readers.flat.layout import Layout, header_key

BATCH_ROWS = 65_536


def raw_batch(
    layout: Layout,
    positions: Mapping[str, int],
    columns: Mapping[int, pa.Array],
    rows: Sequence[int] | np.ndarray,
    faults: Sequence[str | None] | None = None,
    overflows: Sequence[str | None] | None = None,
) -> pa.Table:
    """One string column for each field, from the file's columns by position."""
    absent = pa.nulls(len(rows), pa.string())
    fields = {
        field.name: clean_text(columns[positions[field.name]]) if field.name in positions else absent
        for field in layout.fields
    }
    for field in layout.fields:
        if field.kind == "text" and field.name in positions:
            fields[field.name] = without_markers(fields[field.name], field)
    notes = {
        name: absent if texts is None else pa.array(texts, pa.string())
        for name, texts in (("fault", faults), ("overflow", overflows))
    }
    return pa.table({**fields, "row": pa.array(rows, pa.int64()), **notes})


def columns_of(grid: Sequence[Sequence[str]], positions: Mapping[str, int]) -> dict[int, pa.Array]:
    return {
        at: pa.array([cells[at] if at < len(cells) else None for cells in grid], pa.string())
        for at in positions.values()
    }


def without_headers(batch: pa.Table, headers: Sequence[str], positions: Mapping[str, int], name: str) -> pa.Table:
    """Drops repeats of the header. A different header would misplace every row below it, so it is refused."""
    keys = {header_key(header) for header in headers} - {""}
    spellings = pa.array({form for header in headers for form in (header.lower(), header_key(header))}, pa.string())
    hits = np.zeros(batch.num_rows, np.int64)
    for seen, field in enumerate(positions, 1):
        hits += np.asarray(pc.is_in(pc.ascii_lower(batch[field]), spellings))
        if 2 * (hits.max(initial=0) + len(positions) - seen) < len(positions):
            return batch
    keep, suspect = np.ones(batch.num_rows, bool), 2 * hits >= max(len(positions), 2)
    if suspect.any():  # Exact repeats may be many, and are not taken one by one.
        same = (pc.equal(pc.utf8_lower(batch[field]), headers[at].lower()) for field, at in positions.items())
        keep = ~np.logical_and.reduce([np.asarray(each.fill_null(False)) for each in same])
    for at in np.flatnonzero(suspect & keep).tolist():
        found = {field: header_key(batch[field][at].as_py() or "") for field in positions}
        if all(key == header_key(headers[positions[field]]) for field, key in found.items()):
            keep[at] = False
        elif len(keys.intersection(found.values())) > max(1, len(positions) // 2):
            raise InputError(
                f"{name} has a second, different header in row {batch['row'][at]}. Save each table as its own file."
            )
    return batch if keep.all() else batch.filter(keep)
