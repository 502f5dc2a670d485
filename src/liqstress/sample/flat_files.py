"""Writes a synthetic sector as an input folder of CSV files."""

import hashlib
from contextlib import suppress
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from liqstress.errors import InputError
from liqstress.sample.sector import SAMPLE_DATE, Sector

_README = "README.txt"
_TABLES = {
    "aifmd/funds.csv": "funds",
    "emir/trade_state.csv": "swaps",
    "entities/entities.csv": "entities",
    "market/bonds.csv": "bonds",
    "market/curves.csv": "curves",
    "market/fixings.csv": "fixings",
    "market/fx.csv": "fx",
    "sftr/trade_state.csv": "repos",
}
_NOTICE = f"""SYNTHETIC DATA, written by liqstress sample.

Every fund, dealer, trade, bond and identifier here is invented. The curves and fixings are
constructed around a few published rates. It is an illustration and says nothing about any real firm.

Valuation date: {SAMPLE_DATE}
"""
# File browsers leave these behind unasked.
_LITTER = (".DS_Store", "Thumbs.db", "desktop.ini")


def _checksum_line(folder: Path, name: str) -> str:
    with (folder / name).open("rb") as file:
        return f"{hashlib.file_digest(file, 'sha256').hexdigest()}  {name}\n"


def _refuse_other_files(folder: Path) -> None:
    """An earlier sample may be replaced, if its README vouches for every file as it now is."""
    readme = folder / _README
    listed = readme.read_text("utf-8", "replace") if readme.is_file() else ""
    for path in folder.rglob("*"):
        name = path.relative_to(folder).as_posix()
        if not path.is_symlink() and (
            path.is_dir()
            or path.name in _LITTER
            or (name == _README and listed.startswith(_NOTICE))
            or (name in _TABLES and path.is_file() and _checksum_line(folder, name) in listed)
        ):
            continue
        raise InputError(f"{path} is not an unchanged sample file, so nothing was written. Use a new or empty folder.")


def _printable(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_timestamp(column.type):
        text = pc.replace_substring(column.cast(pa.timestamp("s")).cast(pa.string()), " ", "T")
        return pc.binary_join_element_wise(text, "Z", "")
    # Arrow would give large amounts an exponent.
    if pa.types.is_floating(column.type) and (pc.max(pc.abs(column)).as_py() or 0) >= 1e9:
        return column.cast(pa.decimal128(20, 2))
    return column


def _write_csv(table: pa.Table, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(",".join(table.column_names).encode() + b"\n")
        printable = pa.table([_printable(column) for column in table.columns], table.column_names)
        csv.write_csv(printable, file, csv.WriteOptions(include_header=False, quoting_style="none"))


def _write_all(sector: Sector, folder: Path) -> None:
    try:
        for name, table in _TABLES.items():
            _write_csv(getattr(sector, table), folder / name)
        checksums = "".join(_checksum_line(folder, name) for name in _TABLES)
        text = f"{_NOTICE}Scale: {float(sector.scale):g}\nSeed: {sector.seed}\n\nSHA-256:\n{checksums}"
        (folder / _README).write_bytes(text.encode())
    except BaseException:
        # Half a sample would pass for a whole one, and block the next attempt.
        for name in (*_TABLES, _README):
            with suppress(OSError):
                (folder / name).unlink()
        raise


def write_flat(sector: Sector, folder: Path) -> None:
    """`folder` must be new, empty, or hold nothing but an unchanged earlier sample."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _refuse_other_files(folder)
        _write_all(sector, folder)
    except OSError as error:
        cause = error.strerror or error
        raise InputError(f"Cannot write the sample to {folder}: {cause}. Use a new or empty folder.") from error
