"""Finds the gaps in a delivery whose files are numbered."""

import hashlib
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence

from liqstress.ingest.readers.flat.files import InputFile
from liqstress.ingest.readers.flat.layout import Doubt
from liqstress.ingest.readers.sources import Source
from liqstress.ingest.readers.tables import headings_in

BARE_NUMBERED = ("emir", "sftr", "aifmd")
_MOST_LOOSE = 9
_EXTENSIONS = re.compile(r"(\.[a-z][a-z0-9]{1,6})+$")
_OUT_OF = re.compile(r"(.*?)(?<!\d)(\d{1,5})[-_ ]?(?:of|von|van|sur|de|di)[-_ ]?0*(\d{1,3})(?!\d)")
# Spark leaves out the numbers of empty partitions, so its part-00000 says nothing.
_WORDED = re.compile(r"(.*?)(?<![a-z])(?:part|pt|page|teil|chunk|split)(?!-\d{5})[-_ .]?0*(\d{1,3})(?!\d)")
_BARE = re.compile(r"(.*?)[-_ .(]?(?<!\d)0*(\d{1,2})\)?$")
_PADDED = re.compile(r"(.*?)(?<!\d)(?=\d{3})0+(\d{1,2})(\D.*)")
_DAY_FIRST = re.compile(r"(?<!\d)[0-3]?\d(?:[-_.][01]\d[-_.]|[-_. ]?[a-z]{3}[-_. ]?)20\d\d(?!\d)")
# What a bare number may be instead: a month, a day, a version, or part of a name.
_NO_SERIES = re.compile(
    r"((?<!\d)(19|20)\d\d([-_ .]?\d\d)?|(?<![a-z])(v|q|rev|version|fund|aif|manager|repository|tr|desk"
    r"|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(uary|ruary|ch|il|e|y|ust|tember|ober|ember)?)|^part)$"
)
# Without padding, or a word or date before it, a number is as likely to name a bank or a portfolio.
_COUNTS_PARTS = re.compile(
    r"(?:(?<!\d)0\d+|(?:(?<![a-z])(?:p|pg|file|batch|seq|segment|vol)[-_ .]?|\d{4}-?\d\d-?\d\d[-_ .])\d+)\)?$"
)
_LAST_DATE = re.compile(r"(.*)[-_ .](20\d\d-\d\d-\d\d|(?:20)?[12]\d[01]\d[0-3]\d)$")

# By folder, stem and total: 0 if the names say "part" but give no total, None if they have a bare number.
Series = dict[tuple[str, str, int | None], dict[int, str]]


def _series(names: Collection[str], bare_numbers: bool) -> tuple[Series, set[tuple[str, str]], set[str]]:
    """Also each folder and stem that came, and the names that are surely those of parts."""
    series: Series = defaultdict(dict)
    sure = set()
    stems = set()
    for name in sorted(names):
        folder = ""
        for piece in name.lower().split("/"):
            stem = _EXTENSIONS.sub("", piece)
            stems.add((folder, stem))
            # Parts are often stamped with the second at which each was written.
            stem = re.sub(r"(?<=\d{8})[-_t]?\d{6}(?!\d)", "", stem)
            stem = re.sub(r"_(?!000)(\d{3})(\d{3})-\d+(?=_\d{6}$)", r"_\1of\2", stem)  # ESMA's 001003-0 is 1 of 3.
            stem = _DAY_FIRST.sub("date", stem)
            undated = _LAST_DATE.sub(r"\2:\1", stem)
            stems.add((folder, undated))
            if (found := _OUT_OF.match(stem)) and int(found[2]) <= int(found[3]):
                series[folder, found[1], int(found[3])][int(found[2])] = name
                sure.add(name)
            elif found := _WORDED.match(stem):
                series[folder, found[1].rstrip("-_ .("), 0][int(found[2])] = name
                sure.add(name)
            elif bare_numbers and (found := _BARE.match(undated)) and not _NO_SERIES.search(found[1]):
                series[folder, found[1].rstrip(), None][int(found[2])] = name
                sure |= {name} if _COUNTS_PARTS.search(undated) else set()
            elif bare_numbers and (found := _PADDED.match(stem)) and not _NO_SERIES.search(found[1].rstrip("-_ .")):
                series[folder, f"{found[1]}#{found[3]}", None][int(found[2])] = name
                sure.add(name)
            folder += "" if piece.endswith(".zip") else f"{piece}/"  # Each part may have an archive of its own.
    return series, stems, sure


def missing_parts(names: Collection[str], bare_numbers: bool) -> Iterator[Doubt]:
    """`bare_numbers` takes a_1 and a_3 for a series too, which euribor_1 and euribor_3 are not."""
    series, stems, sure = _series(names, bare_numbers)
    for (folder, stem, total), parts in series.items():
        # A few high numbers may count deliveries, and not parts.
        is_loose = total is None and (len(parts) < 2 or min(parts) > 2 or max(parts) > 2 * len(parts) + 1)
        if is_loose and (sure.isdisjoint(parts.values()) or max(parts) > _MOST_LOOSE):
            continue
        wanted = range(total) if total and 0 in parts else range(1, (total or max(parts)) + 1)
        # The first of a series often has no number.
        absent = [n for n in wanted if n not in parts and not (n == 1 and not total and (folder, stem) in stems)]
        if absent:
            listed = ", ".join(map(str, absent[:10])) + (" and more" if len(absent) > 10 else "")
            example, out_of = parts[min(parts)], f" of {total}" if total else ""
            code = "numbering_gap" if is_loose or sure.isdisjoint(parts.values()) else "missing_part"
            yield Doubt(code, f"{example} is one of a numbered series that lacks part {listed}{out_of}.")


def _sure_series(names: Collection[str], bare_numbers: bool) -> list[list[str]]:
    series, _, sure = _series(names, bare_numbers)
    return [list(parts.values()) for parts in series.values() if len(parts) > 1 and sure.intersection(parts.values())]


def copied_parts(files: Mapping[str, InputFile], bare_numbers: bool) -> Iterator[Doubt]:
    """A part fetched twice stands in the place of one that never came. Only those of one size are opened."""
    for names in _sure_series(files, bare_numbers):
        sizes, seen = Counter(files[name].size for name in names), dict[bytes, str]()
        for file in map(files.__getitem__, names):
            if sizes[file.size] > 1 and file.kind in ("text", "xml", "workbook"):
                with file.open() as stream:
                    first = seen.setdefault(hashlib.file_digest(stream, "sha256").digest(), file.name)  # type: ignore[arg-type]
                if first != file.name:
                    yield Doubt("missing_part", f"{file.name} is a copy of {first}, so one part did not come.")


def unevenly_scaled(sources: Sequence[Source], bare_numbers: bool) -> Iterator[Doubt]:
    """Only the first part of a table that was split has its title."""
    files = {each.file.name: headings_in(each.table) for each in sources if each.file}
    for names in _sure_series(files, bare_numbers):
        bare = [name for name in names if "amount" in files[name].open_units]
        if 0 < len(bare) < len(names):
            yield Doubt("doubtful_units", f"{bare[0]} states no scale, though another part of its series does.")


def empty_files(held: Sequence[tuple[Source, int]]) -> Iterator[Doubt]:
    """`held` has the number of records in each table of one layout. An empty XML report says that it is meant."""
    files = {source.file.name: source.file for source, _ in held if source.file}
    full = {source.file.name for source, count in held if source.file and count}
    empty = [name for name, file in files.items() if full and name not in full and file.kind != "xml"]
    parts = (
        {name for names in _sure_series(files, held[0][0].dataset in BARE_NUMBERED) for name in names} if empty else ()
    )
    for name in empty:
        code, others = ("missing_part", "other parts of its series") if name in parts else ("empty_file", "other files")
        yield Doubt(code, f"{name} has a header and no records, though {others} have some.")
