"""Finds the files at a location, tells their kind by content and opens them decompressed."""

import fnmatch
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath
from typing import Any, BinaryIO, Literal, cast
from urllib.parse import unquote

import pyarrow as pa
from pyarrow import fs

from liqstress.errors import InputError
from liqstress.ingest.readers.flat.encoding import marked_encoding
from liqstress.locations import Location, is_uri

MAX_UNZIPPED_BYTES = 32 * 2**30
# Real reports shrink some tens of times. The ratio stops a runaway archive long before the size limit would.
MAX_COMPRESSION_RATIO = 500
RATIO_APPLIES_FROM_BYTES = 256 * 2**20
# Workbooks, and Parquet inside an archive, cannot be streamed.
MAX_IN_MEMORY_BYTES = 200 * 2**20

Kind = Literal["text", "xml", "workbook", "parquet", "delta", "opaque"]  # The last is a sidecar that is not text.

GZIP, ZIP, _OLE, _PARQUET = b"\x1f\x8b", b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1"
_EMPTY_ZIP = b"PK\x05\x06"
_CLUTTER = {"_success", "thumbs.db", "desktop.ini", "__macosx"}
_SIDECAR = re.compile(
    r"(?i)(?<![a-z])(read.?me|lies.?mich|licen[cs]e|notes?|notice|manifest|checksums?|(md5|sha\d*)sums?|control|ctl"
    r"|metadata|changelog|cover(ing)?|disclaimer|dictionary|info)(?![a-z])"
    r"|\.(md5|sha\d*|cksum|ctrl|cnt|done|ok|ready|rdy|trg|flag|eot|ack|sig|asc|log|md|xsd)(\.txt)?$"
)
_WRITERS_OWN = re.compile(r"_(committed|started)_.*|_(common_|spark_)?metadata")
_WILDCARD = re.compile(r"[*?\[]")
# zipfile raises RuntimeError for a password, and its subclass NotImplementedError for an unknown method.
_DAMAGE = (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, pa.ArrowException)


@dataclass(frozen=True)
class InputFile:
    uri: str
    member: str | None
    name: str
    size: int
    kind: Kind
    compressed: bool
    span: tuple[int, int | None] = (0, None)  # the bytes to read, of a file that is not compressed
    parts: tuple["InputFile", ...] = field(default=(), compare=False)  # of a Parquet folder, if notes may list them

    @contextmanager
    def open(self) -> Iterator[BinaryIO]:
        """The content as a stream, decompressed."""
        with ExitStack() as stack:
            with _reading(self.name):
                stream = stack.enter_context(open_stored(self.uri))
                if self.member is not None:
                    archive = stack.enter_context(zipfile.ZipFile(stream))
                    if self.member not in archive.namelist():
                        raise InputError(f"{self.name} has left its archive since the run began. Run again.")
                    _check_unzipped(self.name, archive.getinfo(self.member).file_size, self.size)
                    stream = stack.enter_context(archive.open(self.member))
                zipped = stream.read(2) == GZIP
                stream.seek(self.span[0])
                if zipped:
                    stream = stack.enter_context(gzip.GzipFile(fileobj=stream))
            yield cast(BinaryIO, stack.enter_context(io.BufferedReader(_Guarded(stream, self))))

    def read_whole(self) -> bytes:
        """The content of a file that has to fit in memory."""
        with self.open() as stream:
            content = b"" if self.size > MAX_IN_MEMORY_BYTES else stream.read(MAX_IN_MEMORY_BYTES + 1)
        if max(self.size, len(content)) > MAX_IN_MEMORY_BYTES:
            raise InputError(
                f"{self.name} is over the limit of {MAX_IN_MEMORY_BYTES >> 20} MB for a file that is read whole. "
                "Split it, or deliver it as CSV or as Parquet outside an archive."
            )
        return content


class _Guarded(io.RawIOBase):
    """Turns damage met while streaming into a message, and enforces the unzipped-size limit."""

    def __init__(self, stream: Any, file: InputFile) -> None:
        self._stream, self._file, self._count = stream, file, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        start, end = self._file.span
        with _reading(self._file.name):
            data = self._stream.read(len(buffer) if end is None else min(len(buffer), end - start - self._count))
        self._count += len(data)
        if self._file.compressed:
            _check_unzipped(self._file.name, self._count, self._file.size)
        buffer[: len(data)] = data
        return len(data)


def list_files(location: str, shown_as: str) -> list[InputFile]:
    """Every input at a file, folder or glob, with zips expanded; empty if nothing is there."""
    with _reading(shown_as):
        place, wildcard = Location.of(location), _WILDCARD.search(location)
        system, path = place.for_arrow()
        if wildcard and system.get_file_info(path).type != fs.FileType.NotFound:
            wildcard = None  # a real name such as "funds [final].csv"
        if wildcard:
            cut = location.rfind("/", 0, wildcard.start()) + 1
            system, path = (place := Location.of(location[:cut])).for_arrow()
        root = _Entry(system, system.get_file_info(path), place, shown_as.rstrip("/"))
        if root.info.type == fs.FileType.NotFound:
            return []
        spelt = unquote if is_uri(location) else str
        matches = _glob(root, spelt(location[cut:]).strip("/").split("/")) if wildcard else [root]
        return list(dict.fromkeys(file for match in matches for file in _inputs(match)))


@dataclass(frozen=True)
class _Entry:
    system: fs.FileSystem
    info: fs.FileInfo
    place: Location
    name: str

    @property
    def is_folder(self) -> bool:
        return bool(self.info.type == fs.FileType.Directory)

    def children(self) -> list["_Entry"]:
        found = self.system.get_file_info(fs.FileSelector(self.info.path)) if self.is_folder else []
        if any(
            info.path.removeprefix(self.info.path).strip("/") in ("", ".", "..") or "//" in info.path[1:]
            for info in found
        ):
            raise InputError(f"{self.name} holds an object with //, /./ or /../ in its name. Rename it.")
        return [
            _Entry(self.system, info, self.place / info.base_name, f"{self.name}/{info.base_name}")
            for info in sorted(found, key=lambda info: info.base_name)
            if not _is_clutter(info.base_name)
        ]


def _is_clutter(name: str) -> bool:
    return name.startswith((".", "~$")) or name.endswith((".crc", "_$folder$")) or name.lower() in _CLUTTER


def has_sidecar_name(name: str) -> bool:
    return bool(_SIDECAR.search(PurePosixPath(name).name))


def _is_opaque_sidecar(name: str, empty: bool = False) -> bool:
    """A flag, a signature or a covering letter. Under any other name, an unreadable file may be the records."""
    suffix = PurePosixPath(name).suffix.lower()
    if empty:
        return has_sidecar_name(name) and suffix not in (".csv", ".tsv", ".xml", ".xlsx", ".xls", ".gz", ".zip")
    return has_sidecar_name(name) and suffix in (".pdf", ".doc", ".docx", ".odt", ".sig")


def _glob(entry: _Entry, pattern: list[str]) -> Iterator[_Entry]:
    if not pattern:
        yield entry
        return
    children = entry.children()
    if _is_delta(children):
        yield entry  # its data files alone would bring deleted rows back
        return
    if pattern[0] == "**":
        yield from _glob(entry, pattern[1:])
    for child in children:
        if pattern[0] == "**":
            yield from _glob(child, pattern) if child.is_folder and pattern[1:] else ()
        elif fnmatch.fnmatchcase(child.info.base_name.lower(), pattern[0].lower()):
            yield from _glob(child, pattern[1:])


def _is_delta(children: list[_Entry]) -> bool:
    return any(child.info.base_name == "_delta_log" for child in children)


def _inputs(entry: _Entry) -> list[InputFile]:
    if not entry.is_folder:
        return _file_inputs(InputFile(str(entry.place), None, entry.name, entry.info.size or 0, "text", False))
    children = entry.children()
    if _is_delta(children):
        return [InputFile(str(entry.place), None, entry.name, _stored_size(entry), "delta", False)]
    if _holds_parquet_parts(entry, partitioned=False):
        whole = InputFile(str(entry.place), None, entry.name, _stored_size(entry), "parquet", False)
        found = list(_parts_and_notes(entry))
        parts, notes = tuple(f for f in found if f.kind == "parquet"), [f for f in found if f.kind != "parquet"]
        return [replace(whole, parts=parts) if notes else whole, *notes]
    return [file for child in children for file in _inputs(child)]


def _stored_size(entry: _Entry) -> int:
    return sum(map(_stored_size, entry.children())) if entry.is_folder else entry.info.size or 0


def _holds_parquet_parts(folder: _Entry, partitioned: bool) -> bool:
    def is_part(entry: _Entry) -> bool:
        name = entry.info.base_name
        if entry.is_folder:
            return "=" in name and _holds_parquet_parts(entry, partitioned=True)
        return name.endswith(".parquet") and (partitioned or name.startswith(("part-", "part.")))

    parts = [child for child in folder.children() if not child.info.base_name.startswith("_")]
    return all(map(is_part, parts)) and (partitioned or any(map(_stored_size, parts)))


def _parts_and_notes(folder: _Entry) -> Iterator[InputFile]:
    """Notes are inputs like any other, so that their content tells whether they are notes."""
    for child in folder.children():
        if not (name := child.info.base_name).startswith("_"):
            part = InputFile(str(child.place), None, child.name, child.info.size or 0, "parquet", False)
            yield from _parts_and_notes(child) if child.is_folder else [part]
        elif _stored_size(child) and not _WRITERS_OWN.fullmatch(name):
            notes = _inputs(child) if has_sidecar_name(name) and not child.is_folder else []
            if not notes or any(note.kind not in ("text", "opaque") for note in notes):
                raise InputError(
                    f"{child.name} is among Parquet parts, whose readers pass over a name that starts with _. "
                    "Rename it or move it out of that folder or, if it is left by an unfinished write, fetch all again."
                )
            yield from notes


def _file_inputs(file: InputFile) -> list[InputFile]:
    if _is_opaque_sidecar(file.name):
        return [replace(file, kind="opaque")]
    with _reading(file.name), open_stored(file.uri) as stored:
        magic = stored.read(4)
        if magic == _EMPTY_ZIP:
            raise _empty_archive(file)
        if magic != ZIP:
            return [_with_kind(replace(file, compressed=magic.startswith(GZIP)))]
        with zipfile.ZipFile(stored) as archive:
            if _is_workbook(archive):
                return [replace(file, kind="workbook")]
            members = [
                member
                for member in sorted(archive.infolist(), key=lambda member: member.filename)
                if not member.is_dir() and not any(map(_is_clutter, PurePosixPath(member.filename).parts))
            ]
    names = {member.filename for member in members}
    if not members:
        raise _empty_archive(file)
    if len(names) < len(members) or any("_delta_log/" in name for name in names):
        raise InputError(f"{file.name} holds a Delta table, or two files of one name. Unzip it first.")
    _check_unzipped(file.name, sum(member.file_size for member in members), file.size)
    return [
        _with_kind(InputFile(file.uri, each.filename, f"{file.name}/{each.filename}", each.compress_size, "text", True))
        for each in members
    ]


def _empty_archive(file: InputFile) -> InputError:
    return InputError(f"{file.name} is an archive with no files in it. Fetch it again or remove it.")


def _is_workbook(archive: zipfile.ZipFile) -> bool:
    return not {"xl/workbook.xml", "xl/workbook.bin", "META-INF/manifest.xml"}.isdisjoint(archive.namelist())


def _with_kind(file: InputFile) -> InputFile:
    with file.open() as stream:
        head = stream.read(4096)
    if _is_opaque_sidecar(file.name, empty=not head):
        return replace(file, kind="opaque")
    if not head:
        raise InputError(f"{file.name} is empty (0 bytes). Fetch it again or remove it.")
    if head.startswith(ZIP):
        with _reading(file.name), zipfile.ZipFile(io.BytesIO(file.read_whole())) as archive:
            if not _is_workbook(archive):
                raise InputError(f"{file.name} is an archive inside an archive. Unzip the outer one first.")
    if head.startswith((ZIP, _OLE)):
        return replace(file, kind="workbook")
    if head.startswith(_PARQUET):
        return replace(file, kind="parquet")
    text = head.decode(marked_encoding(head) or "utf-8", "replace").lstrip("\ufeff \t\r\n")
    controls = len(re.findall(r"[\x01-\x08\x0e-\x19]", text))
    if "\0" in text or controls > 1 + len(text) // 50 or text.startswith("%PDF"):
        raise InputError(
            f"{file.name} holds binary bytes and is not text, XML, a workbook, Parquet, gzip or zip. "
            "Convert it or move it out of the folder."
        )
    return replace(file, kind="xml" if re.match(r"<[?!A-Za-z_]", text) else "text")


def open_stored(uri: str) -> Any:
    system, path = Location.of(uri).for_arrow()
    return system.open_input_file(path)


def _check_unzipped(name: str, unzipped: int, stored: int) -> None:
    if unzipped > min(MAX_UNZIPPED_BYTES, max(RATIO_APPLIES_FROM_BYTES, stored * MAX_COMPRESSION_RATIO)):
        raise InputError(
            f"{name} unzips to more than the limit of {MAX_UNZIPPED_BYTES >> 30} GB, or of "
            f"{MAX_COMPRESSION_RATIO} times its size. If it is a true delivery, unzip it first."
        )


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        if isinstance(error, RuntimeError) and "encrypted" in str(error):
            raise InputError(f"{name} is encrypted. Unzip it with its password first.") from error
        raise InputError(
            f"{name} is cut off, damaged or out of reach ({error}). Check access to it, or fetch it again."
        ) from error
