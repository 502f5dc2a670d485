"""Recognises each XML file's message, and gives its records as a table."""

import zlib
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import pyarrow as pa
from lxml import etree

from liqstress.errors import InputError
from liqstress.ingest.readers.flat.cells import Spelling
from liqstress.ingest.readers.flat.files import InputFile
from liqstress.ingest.readers.flat.layout import Layout
from liqstress.ingest.readers.layouts import FUNDS, MARGINS, REPOS, TRADES
from liqstress.ingest.readers.tables import MemoryTable, Table
from liqstress.ingest.readers.xml.aifmd import SOVEREIGN_CODES, read_filings
from liqstress.ingest.readers.xml.cutting import Cut, cut_records
from liqstress.ingest.readers.xml.emir import margin_rows, trade_rows
from liqstress.ingest.readers.xml.sftr import repo_rows
from liqstress.ingest.readers.xml.shapes import Reader, read_batches
from liqstress.ingest.readers.xml.stream import head, local_name, root_name
from liqstress.ingest.readers.xml.values import number, spellings

# By the element that opens the message: its dataset, and what users call it.
_MESSAGES = {
    "DerivsTradStatRpt": ("emir", "an EMIR trade state report (auth.107)"),
    "DerivsTradMrgnDataTxStatRpt": ("emir", "an EMIR margin state report (auth.109)"),
    "SctiesFincgRptgTxStatRpt": ("sftr", "an SFTR trade state report (auth.079)"),
    "AIFReportingInfo": ("aifmd", "an AIFMD fund report (DATAIF)"),
    "AIFMReportingInfo": ("aifmd", "an AIFMD manager report (DATMAN)"),
}
# Activity reports, with the state report to ask for.
_ACTIVITY = {
    "DerivsTradRpt": ("auth.030", "DerivsTradStatRpt"),
    "DerivsTradMrgnDataRpt": ("auth.108", "DerivsTradMrgnDataTxStatRpt"),
    "SctiesFincgRptgTxRpt": ("auth.052", "SctiesFincgRptgTxStatRpt"),
}
_STREAMED: dict[str, tuple[Layout, Reader]] = {
    "DerivsTradStatRpt": (TRADES, trade_rows),
    "DerivsTradMrgnDataTxStatRpt": (MARGINS, margin_rows),
    "SctiesFincgRptgTxStatRpt": (REPOS, repo_rows),
}


@dataclass
class Page:
    """What a message's header says, and what followed it."""

    file: str
    day: str | None = None
    number: int | None = None
    last: bool = True
    stated: int | None = None
    records: int = 0
    first_record: int = 0  # a checksum, to tell a second copy of a page from another report's
    is_notx: bool = False


def _page(file: str, header: etree._Element) -> Page:
    day, page, last, stated = (
        (header.findtext(f".//{{*}}{name}") or "").strip() for name in ("RptExctnDt", "PgNb", "LastPgInd", "NbRcrds")
    )
    page_number, count = (None if (value := number(text)) is None else int(value) for text in (page, stated))
    return Page(file, day or None, page_number, last.lower() not in ("false", "0"), count)


@dataclass(frozen=True)
class XmlTable:
    """A state report, which is read only when its batches are asked for."""

    file: InputFile
    message: str
    separator: str | None = None
    pages: list[Page] = field(default_factory=list, compare=False)  # filled as the batches are read

    @property
    def name(self) -> str:
        return self.file.name

    @property
    def layout(self) -> Layout:
        return _STREAMED[self.message][0]

    @property
    def fixed(self) -> Mapping[str, Spelling]:
        return spellings(self.layout)

    def batches(self) -> Iterator[pa.Table]:
        layout, reader = _STREAMED[self.message]
        return read_batches(self._records(), reader, layout)

    def _records(self) -> Iterator[Cut]:
        container, accounted_for, name = object(), False, None
        self.pages[:] = [page := Page(self.name)]
        for cut in cut_records(self.file, "Stat", "DataSetActn", "RptHdr", *_ACTIVITY):
            if (record := cut.element) is not None:
                name = None
                if (parent := record.getparent()) is container or self._is_in_message(record):
                    container, name = parent, local_name(record)
            if name == "Stat":
                accounted_for = True
                page.first_record = page.first_record or zlib.crc32(
                    repr((cut.shapes[0], cut.texts.to_pylist())).encode()
                )
                page.records += len(cut.shapes)
                yield cut
            elif record is None or name is None:
                continue
            elif name == "RptHdr":
                self.pages.append(page := _page(self.name, record))
            elif name == "DataSetActn" and (record.text or "").strip() == "NOTX":
                accounted_for = page.is_notx = True
            else:
                raise InputError(f"{self.name} has a {name} where state records belong. Fetch it again.")
        if not accounted_for:
            raise InputError(f"{self.name} has no records and is not marked as empty (NOTX). Fetch it again.")

    def _is_in_message(self, record: etree._Element) -> bool:
        """A wrapper may use the same names, or hold a second report."""
        around = [local_name(element) for element in (record, *record.iterancestors())]
        if any(name != self.message and (name in _MESSAGES or name in _ACTIVITY) for name in around):
            raise InputError(f"{self.name} holds reports of more than one kind. Save each as its own file.")
        return self.message in around and "SplmtryData" not in around


def xml_tables(
    dataset: str, files: Sequence[InputFile], sovereign_codes: Collection[str] = SOVEREIGN_CODES
) -> list[tuple[InputFile, Table]]:
    """A table for each file. Give all of a dataset's files at once: AIFMD files amend and cancel each other."""
    messages = [_message(dataset, file) for file in files]
    if dataset != "aifmd":
        return [(file, XmlTable(file, message)) for file, message in zip(files, messages, strict=True)]
    filings = zip(files, read_filings(files, sovereign_codes), strict=True)
    return [(file, MemoryTable(file.name, FUNDS, rows, spellings(FUNDS))) for file, rows in filings]


def _message(dataset: str, file: InputFile) -> str:
    for name in map(local_name, head(file)):
        if name in _ACTIVITY:
            code, state = _ACTIVITY[name]
            raise InputError(
                f"{file.name} is an activity report ({code}), which lists one day's changes and not what is "
                f"outstanding. Remove it, and ask the repository for {_MESSAGES[state][1]}."
            )
        if name in _MESSAGES:
            home, title = _MESSAGES[name]
            if home != dataset:
                raise InputError(f"{file.name} is {title}, but is among the {dataset} files. Move it to {home}.")
            return name
    expected = " or ".join(title for home, title in _MESSAGES.values() if home == dataset)
    raise InputError(
        f"{file.name} is XML with the root <{root_name(file)}>, and is not {expected}. Replace it or move it away."
    )
