"""Writes a synthetic sector as an input folder of regulatory XML, with flat market data and entities."""

from collections.abc import Callable
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from liqstress.sample.aifmd_xml import fund_filings, manager_filings, managers
from liqstress.sample.emir_xml import margin_state, portfolios, trade_state
from liqstress.sample.flat_files import reference_files
from liqstress.sample.folder import Writer, write_folder
from liqstress.sample.markup import Document
from liqstress.sample.sector import Sector
from liqstress.sample.sftr_xml import repo_reports, repo_state

# An XML file is read by one task, so a large sector needs many files to be read in parallel.
RECORDS_PER_FILE = 50_000


def _split(stem: str, rows: pa.Table, document: Callable[[pa.Table], Document]) -> dict[str, Writer]:
    return {
        f"{stem}_{number:03d}.xml": document(rows.slice(first, RECORDS_PER_FILE)).write
        for number, first in enumerate(range(0, rows.num_rows, RECORDS_PER_FILE), 1)
    }


def write_xml(sector: Sector, folder: Path) -> None:
    """`folder` must be new, empty, or hold nothing but an unchanged earlier sample."""
    files = reference_files(sector)
    derivatives = pa.concat_tables([sector.swaps, sector.others], promote_options="default")
    files |= _split("emir/trade_state", derivatives, trade_state)
    files |= _split("emir/margin_state", portfolios(derivatives), margin_state)
    files |= _split("sftr/trade_state", repo_reports(sector.repos), repo_state)
    for state in pc.unique(sector.funds["domicile"]).to_pylist():
        funds = sector.funds.filter(pc.field("domicile") == state)
        files |= _split(f"aifmd/DATAIF_{state}", funds, fund_filings)
        files |= _split(f"aifmd/DATMAN_{state}", managers(funds, sector.entities), manager_filings)
    write_folder(sector, folder, files)
