"""Writes a synthetic sector as an input folder of CSV files."""

from functools import partial
from pathlib import Path
from typing import BinaryIO

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from liqstress.sample.columns import iso_timestamps
from liqstress.sample.folder import Writer, write_folder
from liqstress.sample.sector import Sector


def _printable(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_timestamp(column.type):
        return iso_timestamps(column)
    # Arrow would give large amounts an exponent.
    if pa.types.is_floating(column.type) and (pc.max(pc.abs(column)).as_py() or 0) >= 1e9:
        return column.cast(pa.decimal128(20, 2))
    return column


def _write_csv(table: pa.Table, file: BinaryIO) -> None:
    file.write(",".join(table.column_names).encode() + b"\n")
    printable = pa.table([_printable(column) for column in table.columns], table.column_names)
    csv.write_csv(printable, file, csv.WriteOptions(include_header=False, quoting_style="none"))


def reference_files(sector: Sector) -> dict[str, Writer]:
    """Entities, holdings and market data, which are flat in every format."""
    holdings: dict[str, Writer] = {"holdings/holdings.csv": partial(_write_csv, sector.holdings)}
    return (holdings if sector.holdings.num_rows else {}) | {
        "entities/entities.csv": partial(_write_csv, sector.entities),
        "market/bonds.csv": partial(_write_csv, sector.bonds),
        "market/curves.csv": partial(_write_csv, sector.curves),
        "market/fixings.csv": partial(_write_csv, sector.fixings),
        "market/fx.csv": partial(_write_csv, sector.fx),
    }


def write_flat(sector: Sector, folder: Path) -> None:
    """`folder` must be new, empty, or hold nothing but an unchanged earlier sample."""
    reports: dict[str, Writer] = {
        "aifmd/funds.csv": partial(_write_csv, sector.funds),
        "emir/trade_state.csv": partial(_write_csv, sector.swaps),
        "emir/other_products.csv": partial(_write_csv, sector.others),
        "sftr/trade_state.csv": partial(_write_csv, sector.repos),
    }
    write_folder(sector, folder, reports | reference_files(sector))
