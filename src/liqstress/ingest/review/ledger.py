"""Reads the small datasets whole, and keeps account of every record in them."""

import logging
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from liqstress.checks import ALARMS
from liqstress.dates.days import Flags
from liqstress.ingest.checks.numbered_parts import empty_files
from liqstress.ingest.readers.flat.cells import evidence, parse_cells, settle
from liqstress.ingest.readers.flat.layout import Doubt, Layout
from liqstress.ingest.readers.sources import Source
from liqstress.ingest.readers.tables import headings_in
from liqstress.ingest.review.damage import note_damage, screened, table_doubts
from liqstress.ingest.review.records import Records, Texts
from liqstress.lake.schemas import FILES, FINDINGS, OUT_OF_SCOPE, REJECTED, SUPERSEDED, USED

log = logging.getLogger("liqstress")


class Delivery(Records):
    """The records of several files, with the file that each came from."""

    def __init__(self, raw: pa.Table, typed: pa.Table, files: Texts) -> None:
        super().__init__(raw, typed)
        self.files = files


class Ledger:
    def __init__(self) -> None:
        self._counts: dict[tuple[str, str], Counter[str]] = {}
        self._findings: list[dict[str, Any]] = []

    def count(self, dataset: str, file: str, outcome: str, records: int) -> None:
        self._counts.setdefault((dataset, file), Counter())[outcome] += records

    def read(
        self, sources: Sequence[Source], layout: Layout, keep: Callable[[pa.Table], Flags] | None = None
    ) -> Delivery:
        """Records that `keep` turns down are counted as out of scope, and not held in memory."""
        names = [field.name for field in layout.fields]
        empty = pa.schema([*((name, pa.string()) for name in names), ("row", pa.int64())]).empty_table()
        empty = empty.append_column("fault", pa.array([], pa.string())).append_column(
            "overflow", pa.array([], pa.string())
        )
        raws, typeds, files = [empty], [parse_cells(empty, layout, {})], []
        held: list[tuple[Source, int]] = []
        for source in sources:
            table = source.table
            if table.layout != layout:
                continue
            batches, doubts, asides = [empty], [], []
            self.count(source.dataset, table.name, "read", 0)
            for batch in table.batches():
                wanted = batch if keep is None else batch.filter(keep(batch))
                kept, found, taken_out = screened(wanted, headings_in(table))
                batches.append(kept.select(empty.column_names))
                doubts += found
                asides += taken_out
                self.count(source.dataset, table.name, "read", batch.num_rows)
                self.count(source.dataset, table.name, OUT_OF_SCOPE, batch.num_rows - batches[-1].num_rows)
            raw = pa.concat_tables(batches)
            proofs = [evidence(raw, layout)]
            spellings = settle(proofs, table.name, layout, source.options, table.fixed, table.separator)
            read = self._counts[source.dataset, table.name]["read"]
            held.append((source, read - len(asides)))
            self.doubt(source.dataset, [*doubts, *table_doubts(source, proofs, (read - len(asides), read), asides)])
            raws.append(raw)
            typeds.append(parse_cells(raw, layout, spellings))
            files += [table.name] * raw.num_rows
        for dataset in {source.dataset for source, _ in held}:
            self.doubt(dataset, empty_files(held))
        records = Delivery(pa.concat_tables(raws), pa.concat_tables(typeds), np.array(files, object))
        note_damage(records, layout)
        return records

    def enter(self, dataset: str, records: Delivery, ids: Texts, funds: Texts | None = None) -> None:
        outcome = records.outcome()
        for (file, status), count in Counter(zip(records.files, outcome["status"], strict=True)).items():
            self.count(dataset, file, status, count)
        notes, rejected = outcome["notes"], outcome["status"] == REJECTED
        for at in np.flatnonzero(rejected | (np.diff(notes.offsets) > 0)):
            where = {
                "dataset": dataset,
                "record_id": ids[at],
                "file": records.files[at],
                "row": outcome["row"][at].as_py(),
            }
            where["fund_lei"] = None if funds is None else funds[at]
            self._findings += [where | note for note in notes[at].as_py()]
            if rejected[at]:
                why = {"code": outcome["reason"][at], "detail": outcome["detail"][at], "record": outcome["record"][at]}
                self._findings.append(where | why | {"kind": REJECTED})

    def warn(self, dataset: str, code: str, detail: str, fund: str | None = None) -> None:
        """A warning about the whole run, which is also logged, or about one fund, which is not."""
        if fund is None and code not in ALARMS:  # An alarm is logged with its remedy, at the end.
            log.warning("%s", detail, extra={"code": code})
        self.note(dataset, code, detail, fund)

    def note(self, dataset: str, code: str, detail: str, fund: str | None = None, reported: str | None = None) -> None:
        """A warning that is not logged."""
        where = {"dataset": dataset, "kind": "warning", "fund_lei": fund}
        self._findings.append(where | {"code": code, "detail": detail, "reported": reported})

    def doubt(self, dataset: str, doubts: Iterable[Sequence[str]]) -> None:
        """Warns once of each code and sentence, however many batches gave it."""
        for code, detail in dict.fromkeys(map(Doubt._make, doubts)):
            self.warn(dataset, code, detail)

    def repair(self, dataset: str, file: str, rule: str, reported: str, used: str) -> None:
        """A repair to a whole table."""
        where = {"dataset": dataset, "file": file, "kind": "repair"}
        self._findings.append(where | {"code": rule, "reported": reported, "used": used})

    def findings(self) -> pa.Table:
        return pa.Table.from_pylist(self._findings, FINDINGS)

    def files(self) -> pa.Table:
        """Records are counted once as they are read and again by outcome. A difference would mean lost records."""
        rows = []
        for (dataset, file), counts in sorted(self._counts.items()):
            outcomes = {status: counts[status] for status in (USED, OUT_OF_SCOPE, SUPERSEDED, REJECTED)}
            if counts["read"] != sum(outcomes.values()):
                raise RuntimeError(
                    f"{file}: {counts['read']} records were read, but these are accounted for: {outcomes}"
                )
            rows.append({"dataset": dataset, "file": file, "read": counts["read"], **outcomes})
        return pa.Table.from_pylist(rows, FILES)


def all_but_last(used: Flags, keys: Sequence[Any], order: Sequence[Any] = ()) -> Flags:
    """The used records that have the same keys as a later one. Later goes by `order`, then by place in the files."""
    frame = pd.DataFrame(dict(enumerate([*keys, *order])))[used]
    if order:
        frame = frame.sort_values(list(frame.columns[len(keys) :]), kind="stable", na_position="first")
    earlier = np.zeros(len(used), bool)
    earlier[frame.index[frame.duplicated(list(range(len(keys))), keep="last")]] = True
    return earlier


def conflicting(used: Flags, keys: Sequence[Any], values: Sequence[Any]) -> Flags:
    """The used records whose values differ from those of another with the same keys."""
    frame = pd.DataFrame(dict(enumerate([*keys, *values])))[used].drop_duplicates(keep="last")
    clash = np.zeros(len(used), bool)
    clash[frame.index[frame.duplicated(list(range(len(keys))), keep=False)]] = True
    return clash
