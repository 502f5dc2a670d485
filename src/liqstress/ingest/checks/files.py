"""The doubts about a delivery that show in its files' names, sheets and headers, before any record is read."""

from collections.abc import Iterator, Sequence
from pathlib import PurePosixPath

from liqstress.ingest.checks.numbered_parts import BARE_NUMBERED, copied_parts, missing_parts, unevenly_scaled
from liqstress.ingest.readers.flat.layout import Doubt
from liqstress.ingest.readers.sources import DATASETS, Source
from liqstress.ingest.review.ledger import Ledger


def check_files(sources: Sequence[Source], ledger: Ledger) -> None:
    for dataset in DATASETS:
        own = [source for source in sources if source.dataset == dataset]
        files, bare = {source.file.name: source.file for source in own if source.file}, dataset in BARE_NUMBERED
        gaps = [*missing_parts(files, bare), *copied_parts(files, bare), *_listed_but_absent(dataset, sources)]
        ledger.doubt(
            dataset, [*gaps, *unevenly_scaled(own, bare), *(doubt for source in own for doubt in source.doubts)]
        )
        for source in own:
            if getattr(getattr(source.table, "source", None), "merged_down", None):
                ledger.repair(dataset, source.table.name, "merged_cells", "one cell over several rows", "in each row")


def _listed_but_absent(dataset: str, sources: Sequence[Source]) -> Iterator[Doubt]:
    """A manifest may cover the whole delivery. A folder that names its files as this one does proves nothing."""
    names = {
        each: {
            PurePosixPath(source.file.name.lower()).name for source in sources if source.file and source.dataset == each
        }
        for each in DATASETS
    }
    elsewhere = " ".join(name for each in names.values() if each.isdisjoint(names[dataset]) for name in each)
    for manifest, name in (pair for source in sources if source.dataset == dataset for pair in source.absent):
        if f" {name}" not in f" {elsewhere}":
            yield Doubt("missing_part", f"{manifest} lists {name}, which is not in the delivery.")
