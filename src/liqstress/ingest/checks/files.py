"""The doubts about a delivery that show in its files' names, sheets and headers, before any record is read."""

from collections.abc import Sequence

from liqstress.ingest.checks.numbered_parts import missing_parts
from liqstress.ingest.readers.sources import DATASETS, Source
from liqstress.ingest.review.ledger import Ledger


def check_files(sources: Sequence[Source], ledger: Ledger) -> None:
    for dataset in DATASETS:
        own = [source for source in sources if source.dataset == dataset]
        names = {source.file.name for source in own if source.file}
        gaps = missing_parts(names, bare_numbers=dataset in ("emir", "sftr", "aifmd"))
        ledger.doubt(dataset, [*gaps, *(doubt for source in own for doubt in source.doubts)])
        for source in own:
            if getattr(getattr(source.table, "source", None), "merged_down", None):
                ledger.repair(dataset, source.table.name, "merged_cells", "one cell over several rows", "in each row")
