"""The folder that a sample goes in: whole or absent, and never mixed with other files."""

import hashlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from liqstress.errors import InputError
from liqstress.sample.sector import Sector

Writer = Callable[[BinaryIO], None]

_README = "README.txt"
_NOTICE = """SYNTHETIC DATA, written by liqstress sample.

Every fund, dealer, trade, bond and identifier here is invented. The curves and fixings are
constructed around a few published rates. It is an illustration and says nothing about any real firm.

"""
# File browsers leave these behind unasked.
_LITTER = (".DS_Store", "Thumbs.db", "desktop.ini")


def _checksum_line(folder: Path, name: str) -> str:
    with (folder / name).open("rb") as file:
        return f"{hashlib.file_digest(file, 'sha256').hexdigest()}  {name}\n"


def _earlier_sample(folder: Path) -> list[Path]:
    """The files that may be replaced. Refuses a folder unless its README vouches for every file as it now is."""
    readme = folder / _README
    listed = readme.read_text("utf-8", "replace") if readme.is_file() else ""
    earlier = []
    for path in folder.rglob("*"):
        name = path.relative_to(folder).as_posix()
        if not path.is_symlink() and (
            path.is_dir() or path.name in _LITTER or (name == _README and listed.startswith(_NOTICE))
        ):
            continue
        is_listed = not path.is_symlink() and path.is_file() and f"  {name}\n" in listed
        if not is_listed or _checksum_line(folder, name) not in listed:
            raise InputError(
                f"{path} is not an unchanged sample file, so nothing was written. Use a new or empty folder."
            )
        earlier.append(path)
    return earlier


def _write_all(sector: Sector, folder: Path, files: Mapping[str, Writer]) -> None:
    try:
        for name, write in files.items():
            (folder / name).parent.mkdir(exist_ok=True)
            with (folder / name).open("wb") as file:
                write(file)
        checksums = "".join(_checksum_line(folder, name) for name in sorted(files))
        facts = f"Valuation date: {sector.date}\nScale: {float(sector.scale):g}\nSeed: {sector.seed}"
        text = f"{_NOTICE}{facts}\n\nSHA-256:\n{checksums}"
        (folder / _README).write_bytes(text.encode())
    except BaseException:
        # Half a sample would pass for a whole one, and block the next attempt.
        for name in (*files, _README):
            with suppress(OSError):
                (folder / name).unlink()
        raise


def write_folder(sector: Sector, folder: Path, files: Mapping[str, Writer]) -> None:
    """`folder` must be new, empty, or hold nothing but an unchanged earlier sample."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # Another format or scale has other file names, and a run would read both sets.
        for path in _earlier_sample(folder):
            path.unlink()
        _write_all(sector, folder, files)
    except OSError as error:
        cause = error.strerror or error
        raise InputError(f"Cannot write the sample to {folder}: {cause}. Use a new or empty folder.") from error
