"""Files that come with a delivery and hold no records: notes, checksums and control files."""

import hashlib
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath

from liqstress.ingest.readers.flat.asides import COUNT, COUNT_KEY, holds_records
from liqstress.ingest.readers.flat.encoding import marked_encoding
from liqstress.ingest.readers.flat.files import InputFile, has_sidecar_name, open_stored
from liqstress.ingest.readers.flat.layout import Doubt, Layout, ReadOptions, find_header, main_layouts

MAX_SIDECAR_BYTES = 2**18
_ALGORITHMS = {32: "md5", 40: "sha1", 64: "sha256", 128: "sha512"}
_LISTING = re.compile(r"manifest|control|ctr?l|md5|sha\d|sum")
_DIGEST = re.compile(r"\b(?:[0-9a-f]{32}|[0-9a-f]{40}|[0-9a-f]{64}|[0-9a-f]{128})\b")
_DATA_FILE = re.compile(r"[^\s,;|=:\"'*/\\()<>]+\.(?:csv|tsv|txt|xml|xlsx?|parquet)\b")
_CELLS_APART, _WIDEST_LISTING = re.compile(r"[,;|\t]| {2,}"), 7
# A whole line, so that "Rejected: 0 records" is no count.
_IN_WORDS = re.compile(rf"^({_DATA_FILE.pattern})?[\s:,]*(?:({COUNT}) (?:records|rows)|{COUNT_KEY} ({COUNT}))\s*$")
_PAIR = re.compile(rf"([a-z][a-z_ .-]{{0,60}})\"?\s*[=:>]\s*\"?(?:({COUNT})\b(?![-/.,:]\d)|(?<==)[\w.:-]*)?")


@dataclass(frozen=True)
class Sidecar:
    file: InputFile
    text: str  # in lower case

    def doubts(self, files: Sequence[InputFile], is_counted: bool) -> Iterator[Doubt]:
        """That it was passed over, and where it disagrees with the delivery. `files` includes the sidecars."""
        name, own = self.file.name, PurePosixPath(self.file.name.lower()).name
        counted = "Its record count was checked" if is_counted else "No record count in it was checked"
        yield Doubt("skipped_file", f"{name} holds no records, and was passed over. {counted}.")
        for line in self.text.splitlines() if _LISTING.search(own) else ():
            if (digest := _DIGEST.search(line)) and re.search("md5|sha|sum|hash", own + line):
                for file in self._subjects(line, files):
                    if digest[0] not in self._digests(file, _ALGORITHMS[len(digest[0])]):
                        yield Doubt("checksum_differs", f"{file.name} lacks the checksum that {name} gives it.")

    def absent(self, files: Sequence[InputFile]) -> Iterator[str]:
        """The files that it lists and that are not among these."""
        delivered, is_among_parts = " ".join(file.name.lower() for file in files), bool(self._parts_around(files))
        for line in self.text.splitlines() if _LISTING.search(PurePosixPath(self.file.name.lower()).name) else ():
            for named in _DATA_FILE.finditer(line):
                # A name under a folder may be another dataset's.
                stem, is_here = (
                    re.escape(named[0].rpartition(".")[0]),
                    not re.search(r"\w[/\\]$", line[: named.start()]),
                )
                is_its_source = is_among_parts and not named[0].endswith(".parquet")
                folders = re.findall(r"([\w-]+=)([\w.%:-]+/)", re.split(r"[\s,;|\"']", line[: named.start()])[-1])
                partition = "".join(key + value for key, value in folders if f"/{key}" in delivered)
                if partition and is_among_parts:
                    if not is_its_source and f"/{partition}{named[0]}" not in delivered:
                        yield partition + named[0]
                elif is_here and not is_its_source and not re.search(rf"(?<![\w-]){stem}(?![\w-])", delivered):
                    yield named[0]

    def stated_count(self, files: Sequence[InputFile]) -> dict[InputFile, int]:
        """The number of records that a control file gives for each file."""
        own, lines = PurePosixPath(self.file.name.lower()), self.text.strip("\ufeff \r\n").splitlines()
        keys, *rows = [re.split(r"[,;|\t]", line.replace('"', "")) for line in lines or [""]]
        if rows and any(re.fullmatch(COUNT_KEY, key.strip()) for key in keys):  # a table
            lines = ["; ".join(map("=".join, zip(keys, row, strict=False))) for row in rows]
        elif own.suffix in (".cnt", ".ctl", ".ctrl"):  # A bare number, alone or after a file's name.
            bare = rf"^({_DATA_FILE.pattern}[,;|\s]+{'|' * (len(lines) == 1)})(?=\d{{1,7}}$)"
            lines = [re.sub(bare, r"\1 records=", line) for line in lines]
        if _LISTING.search(own.name):
            lines = [_IN_WORDS.sub(r"\1; records=\2\3", line) for line in lines]
        whole = [each for each in self._parts_around(files) if each.name.lower() == str(own.parent)]
        pairs = _PAIR.findall(_DATA_FILE.sub(";", "\n".join(lines)))
        totals = [n for key, n in pairs if n and key.startswith("total") and re.fullmatch(COUNT_KEY, key.strip(" .-"))]
        if whole and len(totals) == 1 and re.search("manifest|control", own.name) and "part" not in own.name:
            return {whole[0]: int(totals[0].replace(",", ""))}
        # Another folder may have a file of the same name.
        listed = [line for line in lines if set(re.findall(r"(\w+)[/\\][^\s/\\,;|]+\.", line)) <= {own.parent.name}]
        stated: dict[InputFile, int] = {}
        for text in ("\n".join(lines), *filter(_DATA_FILE.search, listed)):
            pairs = _PAIR.findall(_DATA_FILE.sub(";", text))
            counts = [count for key, count in pairs if count and re.fullmatch(COUNT_KEY, key.strip(" .-"))]
            if len(counts) == 1 and len(set(_DATA_FILE.findall(text))) < 2:
                is_of_a_part = re.search(r"\b_?part[-.]|\.parquet", f"{own.name} {text}")
                is_of_all = bool(re.search(r"manifest|control|ctr?l|\.cnt", own.name)) and not is_of_a_part
                subjects = whole * is_of_all or self._subjects(text, files)
                stated |= {subjects[0]: int(counts[0].replace(",", ""))} if len(subjects) == 1 else {}
        return stated

    def _parts_around(self, files: Sequence[InputFile]) -> list[InputFile]:
        """The folder of Parquet parts that it lies in, which is one input."""
        return [file for file in files if self.file.name.startswith(f"{file.name}/")]

    def _subjects(self, text: str, files: Sequence[InputFile]) -> list[InputFile]:
        """The files in its folder that the text names or, if it names none, that share its name or are alone there."""
        own, named = PurePosixPath(self.file.name.lower()), set(re.split(r"[\s,;|=:\"'*/\\()<>]", text))
        paths = {file: path for file in files if (path := PurePosixPath(file.name.lower())).parent == own.parent}
        if _DATA_FILE.search(text):
            return [file for file, path in paths.items() if path.name in named]
        data = {file: path for file, path in paths.items() if not has_sidecar_name(path.name)}
        is_its_own = len(data) == 1 and bool(re.fullmatch(r"control|manifest", own.stem))
        return [file for file, path in data.items() if is_its_own or own.stem in (path.name, path.stem)]

    def _digests(self, file: InputFile, algorithm: str) -> Iterator[str]:
        """A sender may take the checksum before packing a file, or after."""
        for opened in (file.open, lambda: open_stored(file.uri)):
            digest = hashlib.new(algorithm, usedforsecurity=False)
            with opened() as stream:
                while block := stream.read(2**22):
                    digest.update(block)
            yield digest.hexdigest()


def _lists_a_file(line: str, name: str) -> bool:
    """A record may name its source file too, but it is wide, has a party, and is in no manifest."""
    rest, files = _DATA_FILE.subn("", line)
    is_record = len(_CELLS_APART.split(rest)) > _WIDEST_LISTING and re.search(r"\b[a-z0-9]{18}\d\d\b", rest)
    return bool(files) and (not is_record or bool(_LISTING.search(PurePosixPath(name).name)))


def as_sidecar(file: InputFile, layouts: Sequence[Layout], options: ReadOptions) -> Sidecar | None:
    """Both the name and the content must say so: a failed export is short too, and records can go by any name."""
    if file.kind == "opaque":
        return Sidecar(file, "")
    if file.kind not in ("text", "xml") or not has_sidecar_name(file.name):
        return None
    with file.open() as stream:
        content = stream.read(MAX_SIDECAR_BYTES + 1)
    text = content.decode(marked_encoding(content[:4096]) or "utf-8", "replace")
    if len(content) > MAX_SIDECAR_BYTES or re.search(r"<(\w+:)?(Document|AIFM?ReportingInfo|Data|LEIData)\b", text):
        return None
    if is_json := text.lstrip("\ufeff \r\n").startswith(("{", "[{", "[\n", "[\r")):  # A line for each object.
        text = re.sub(r"\s+", " ", text).replace("{", "\n").replace("}", "\n")
    lines = (line for line in text.splitlines() if not _lists_a_file(line.lower(), file.name.lower()))
    rows = [[cell.strip("\"' ") for cell in _CELLS_APART.split(line)] for line in lines]
    # In JSON the keys are the header. A list of the columns' names is none.
    headers = [list(dict.fromkeys(re.findall(r'"([^"]{1,100})" ?:', text)))] if is_json else rows[:100]
    fit = find_header(headers, main_layouts(layouts), options)[1]
    # Markdown is for people, and often names a delivery's columns and sums it up in a table.
    if fit.complete if file.name.lower().endswith(".md") else fit.near or holds_records(rows, layouts):
        return None
    return Sidecar(file, text.lower())
