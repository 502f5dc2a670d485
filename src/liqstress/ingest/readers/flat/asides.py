"""Tells records from what people put around them: totals, notes, and sheets or files of something else."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from liqstress.ingest.readers.flat.layout import Layout, main_layouts
from liqstress.ingest.readers.flat.units import FACTORS, stated_in

_CODE = r"\b(?:[A-Z0-9]{18}[0-9]{2}|[A-Z]{2}[A-Z0-9]{9}[0-9])\b"  # an LEI or ISIN
_DATE = r"\d{1,4}[-/. ](?:\d\d?|[A-Za-z]{3,9})[-/. ]\d{1,4}(?:[T ]\d.*)?|(?:19|20)\d\d[01]\d[0-3]\d"
_FIGURE = re.compile(rf"{_CODE}|{_DATE}|[-+(£€$]*\d[\d.,' ]*(?:e[-+]?\d+|[%)]|[A-Za-z]{{1,2}})?")
_TOTAL = re.compile(
    r"(?i)(?:.* |sub-?)?(?:totals?|totaa?le?|sum|summe|gesamt)(?: ?[:(].*| (?:of|for|all) .*| \w+s| \d+ \w+)?"
)
_NOTE = re.compile(
    r"(?i)[\"' ]*(?:[*©]|# |\(?\d+ (?:rows?|records?)\b|(?:(?:data )?sources?|notes?|quelle|generated|exported|printed"
    r"|prepared|produced|end of|eof|trailer|trl|confidential|copyright|disclaimer|page \d|(?:record|row) count"
    r"|totals?:)(?![\w-]))"
)
_SENTENCE = re.compile(r"[^;|\t]*[^\W\d]{2} [^\W\d]{2}[^;|\t]*")
_ABOUT = re.compile(r"(?i)(?<![a-z])(?:versions?|revisions?|change ?(?:log|history)|pivot|summary|cover|contents)")
# The whole of a key that counts records: not error_count, nor "header row".
COUNT_KEY = (
    r"(?:(?:total|number|num|no|nb|nr|n|of|data|detail|file|expected|trade)[ _.-]*){0,4}"
    r"(?:records?|rows|rcrds|trades|(?:rec|record|row)s?[ _.-]?(?:count|cnt|total)|count)"
    r"(?:[ _](?:written|exported|extracted|sent|delivered))?"
)
COUNT = r"\d{1,3}(?:,\d{3}){1,3}|\d{1,12}"
_END = r"(?:trailer|trl|eof|end of (?:file|report|data))"
_TRAILER = re.compile(
    rf"(?i)\W*(?:(?:{_END}\W+)?{COUNT_KEY}\W+({COUNT})|{_END}\W+(?:(?:{_DATE})\W+)?(?!20\d{{6}})({COUNT})"
    rf"|(?:(?:{_END}|total)\W+)?({COUNT}) (?:rows?|records?|trades)(?: affected| selected)?)\W*"
)
_MOST_ROWS_TRIED = 500


def is_note(line: str) -> bool:
    """Whether a line that does not fit the header is a remark, and not what is left of a record."""
    figures = sum(bool(_FIGURE.fullmatch(cell.strip('" '))) for cell in re.split(r"[,;|\t]", line))
    if re.search(_CODE, line):
        return False
    if not re.search(r"[^\W_]", line):  # a rule under the header, say
        return True
    return (bool(_NOTE.match(line)) and figures < 3) or (not figures and bool(_SENTENCE.fullmatch(line)))


def without_asides(raw: pa.Table, layout: Layout) -> tuple[pa.Table, list[list[str]]]:
    """The batch less its totals, notes and rows of units, and the cells of each of those."""
    suspects = _suspects(raw, layout)
    names = [field.name for field in layout.fields]
    keep, texts = np.ones(raw.num_rows, bool), list[list[str]]()
    for at, row in zip(suspects, raw.select([*names, "overflow"]).take(suspects).to_pylist(), strict=True):
        line, cells = row.pop("overflow"), {name: cell for name, cell in row.items() if cell}
        if _is_aside(cells, line, layout):
            keep[at] = False
            texts.append([line] if line and is_note(line) else list(cells.values()))
    return (raw if keep.all() else raw.filter(keep)), texts


def trailer_count(cells: Sequence[str]) -> int | None:
    found = _TRAILER.fullmatch(" ".join(cells)[:200])
    return int((found[1] or found[2] or found[3]).replace(",", "")) if found else None


def _suspects(raw: pa.Table, layout: Layout) -> np.ndarray:
    """Rows with gaps, no date and not all their parties, so that a sound file is never taken row by row."""
    required = [field for field in layout.fields if field.required]

    def anywhere(tests: Iterable[pa.ChunkedArray]) -> np.ndarray:
        return np.any([np.zeros(raw.num_rows, bool), *(np.asarray(test.fill_null(False)) for test in tests)], axis=0)

    first = pc.ascii_lower(raw[required[0].name])
    labelled = anywhere([pc.equal(first, "total"), pc.starts_with(first, "---"), raw["fault"].is_valid()])
    gaps = anywhere(raw[field.name].is_null() for field in required)
    if gaps.any():
        gaps &= ~anywhere(pc.match_substring_regex(raw[f.name], f"^(?:{_DATE})$") for f in required if f.kind == "date")
        if parties := [pc.binary_length(raw[field.name]).fill_null(0) for field in required if field.unit == "lei"]:
            gaps &= anywhere(pc.not_equal(length, 20) for length in parties)
    return np.flatnonzero(labelled | gaps)


def _is_aside(cells: dict[str, str], line: str | None, layout: Layout) -> bool:
    has_code = re.search(_CODE, line or " ".join(cells.values()))
    dates = [cells.get(field.name, "") for field in layout.fields if field.required and field.kind == "date"]
    undated = bool(dates) and not any(re.fullmatch(_DATE, cell) or cell.isdigit() for cell in dates)
    if any(map(_TOTAL.fullmatch, cells.values())):
        return not has_code or (undated and line is None)
    if line is not None:
        return is_note(line)
    if has_code or not cells:
        return False
    if all(any(not stated_in(cell, unit, True).rest for unit in FACTORS) for cell in cells.values()):
        return True
    # A name by itself may be a fund with nothing filled in.
    remarks = [cell for name, cell in cells.items() if _NOTE.match(cell) or (name != "name" and len(cells) == 1)]
    return len(cells) <= 2 and any(map(is_note, remarks))


def sheet_holds_records(title: str, rows: Iterable[Sequence[str]], layouts: Sequence[Layout]) -> bool:
    """A pivot has neither codes nor dates. A sheet that calls itself a summary must show whole records."""
    needed = min(sum(field.required for field in layout.fields) for layout in main_layouts(layouts))

    def may_be_record(row: Sequence[str]) -> bool:
        whole, coded = sum(map(bool, row)) >= needed, bool(re.search(_CODE, " ".join(row)))
        dated = any(re.fullmatch(_DATE, cell) for cell in row)
        return whole and coded if _ABOUT.search(title) else whole or coded or dated

    return holds_records(filter(may_be_record, rows), layouts)


def holds_records(rows: Iterable[Sequence[str]], layouts: Sequence[Layout]) -> bool:
    """Whether some row is wide enough, and has figures enough, to be a record under other headings."""
    needed = min(sum(field.required for field in layout.fields) for layout in main_layouts(layouts))
    for _, row in zip(range(_MOST_ROWS_TRIED), filter(any, rows), strict=False):
        cells = list(filter(None, row))
        dated = any(re.fullmatch(_DATE, cell) for cell in cells)
        wide = len(cells) > needed // 2 if dated else 3 * len(cells) >= 2 * needed
        if wide and sum(bool(_FIGURE.fullmatch(cell)) for cell in cells) >= min(2, needed - 1):
            return True
        if len(set(re.findall(_CODE, " ".join(cells)))) > 1 and any(re.search(_DATE, cell) for cell in cells):
            return True
    return False
