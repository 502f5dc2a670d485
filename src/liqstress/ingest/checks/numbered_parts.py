"""Finds the gaps in a delivery whose files are numbered."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator

from liqstress.ingest.readers.flat.layout import Doubt

_EXTENSIONS = re.compile(r"(\.[a-z][a-z0-9]{1,6})+$")
_OUT_OF = re.compile(r"(.*?)(?<!\d)(\d{1,5})[-_ ]?(?:of|von|van|sur|de|di)[-_ ]?0*(\d{1,3})(?!\d)")
# Spark leaves out the numbers of empty partitions, so its part-00000 says nothing.
_WORDED = re.compile(r"(.*?)(?<![a-z])(?:part|pt|page|teil|chunk|split)(?!-\d{5})[-_ .]?0*(\d{1,3})(?!\d)")
_BARE = re.compile(r"(.*?)[-_ .(]?(?<!\d)0*(\d{1,2})\)?$")
# What a bare number may be instead: a month, a day, a version, or part of a name.
_NO_SERIES = re.compile(
    r"((?<!\d)(19|20)\d\d([-_ .]?\d\d)?|(?<![a-z])(v|q|rev|version|fund|aif|manager|repository|tr|desk"
    r"|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(uary|ruary|ch|il|e|y|ust|tember|ober|ember)?)|^part)$"
)


def missing_parts(names: Collection[str], bare_numbers: bool) -> Iterator[Doubt]:
    """`bare_numbers` takes a_1 and a_3 for a series too, which euribor_1 and euribor_3 are not."""
    series: dict[tuple[str, str, int | None], dict[int, str]] = defaultdict(dict)
    stems = set()
    for name in sorted(names):
        folder = ""
        for piece in name.lower().split("/"):
            stem = _EXTENSIONS.sub("", piece)
            stems.add((folder, stem))
            # Parts are often stamped with the second at which each was written.
            stem = re.sub(r"(?<=\d{8})[-_t]?\d{6}(?!\d)", "", stem)
            if (found := _OUT_OF.match(stem)) and int(found[2]) <= int(found[3]):
                series[folder, found[1], int(found[3])][int(found[2])] = name
            elif found := _WORDED.match(stem):
                series[folder, found[1].rstrip("-_ .("), 0][int(found[2])] = name
            elif bare_numbers and (found := _BARE.match(stem)) and not _NO_SERIES.search(found[1]):
                series[folder, found[1].rstrip(), None][int(found[2])] = name
            folder += "" if piece.endswith(".zip") else f"{piece}/"  # Each part may have an archive of its own.
    for (folder, stem, total), parts in series.items():
        if total is None and (len(parts) < 2 or min(parts) > 2 or max(parts) > 2 * len(parts) + 1):
            continue
        wanted = range(total) if total and 0 in parts else range(1, (total or max(parts)) + 1)
        # The first of a series often has no number.
        absent = [n for n in wanted if n not in parts and not (n == 1 and not total and (folder, stem) in stems)]
        if absent:
            listed = ", ".join(map(str, absent[:10])) + (" and more" if len(absent) > 10 else "")
            example, out_of = parts[min(parts)], f" of {total}" if total else ""
            yield Doubt("missing_part", f"{example} is one of a numbered series that lacks part {listed}{out_of}.")
