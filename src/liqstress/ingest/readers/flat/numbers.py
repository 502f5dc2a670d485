"""Numbers as they are written, a column at a time."""

import pyarrow as pa
import pyarrow.compute as pc

_SPACES = r"\s\x{a0}\x{2007}\x{2009}\x{202f}"
# Named codes only: any three letters would also strip "MIO" and misread a million as one.
CURRENCY = r"(?:US\$|[£€$¥]|GBP|EUR|USD|CHF|JPY|CAD|AUD|SEK|NOK|DKK|PLN|CZK|HUF)"
_PLAIN = r"^-?\d+(?:[.,]\d+)?$"
_SIMPLE = r"^-?\d{1,30}(?:\.\d+)?$"
_WHOLE_OR_ONE_GROUP = r"^-?(?:\d+|[1-9]\d{0,2}\.\d{3})$"
# One mark before an exponent can only be a decimal mark.
_EXPONENT = r"^-?(?:\d+[.,]?\d*|[.,]\d+)[eE][-+]?\d{1,3}$"
_TIDYING = (
    (r"[\x{2212}\x{2010}-\x{2014}]", "-"),
    (rf"^([-+(]?)[{_SPACES}]*{CURRENCY}|{CURRENCY}[{_SPACES}]*([-+)]?)$|%(\)?)$", r"\1\2\3"),
    (rf"^[{_SPACES}]+|[{_SPACES}]+$", ""),
    (rf"^\([{_SPACES}]*([\d.,].*?)[{_SPACES}]*\)$|^([\d.,].*?)[{_SPACES}]*-$", r"-\1\2"),
    (rf"^(?:\+|(-))[{_SPACES}]*([\d.,])", r"\1\2"),
    (r"(\d)\+$", r"\1"),
    (rf"[{_SPACES}'’]", "_"),
)


def number_readings(cells: pa.Array) -> dict[str, pa.Array]:
    """Each cell's value under either decimal mark; null where it has none."""
    if _all_simple(cells):
        whole = pc.if_else(pc.match_substring_regex(cells, _WHOLE_OR_ONE_GROUP), cells, None)
        return {".": cells.cast(pa.float64()), ",": pc.replace_substring(whole, ".", "").cast(pa.float64())}
    bare = _bare(cells)
    return {mark: _read(bare, mark) for mark in ".,"}


def parse_numbers(cells: pa.Array, decimal_mark: str) -> pa.Array:
    return cells.cast(pa.float64()) if decimal_mark == "." and _all_simple(cells) else _read(_bare(cells), decimal_mark)


def _all_simple(cells: pa.Array) -> bool:
    """Most columns come from a machine, and need none of the patterns below."""
    return pc.all(pc.match_substring_regex(cells, _SIMPLE), min_count=0).as_py()


def _bare(cells: pa.Array) -> pa.Array:
    """Cells with the sign in front, no currency or percent sign, and "_" for spaces and apostrophes."""
    dressed = pc.invert(pc.match_substring_regex(cells, _PLAIN)).fill_null(False)
    tidied = cells.filter(dressed)
    if not len(tidied):
        return cells
    for pattern, replacement in _TIDYING:
        tidied = pc.replace_substring_regex(tidied, pattern, replacement)
    return pc.replace_with_mask(cells, dressed, tidied)


def _read(bare: pa.Array, mark: str) -> pa.Array:
    group = "," if mark == "." else "."
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:(?:[{group}]\d{{3}})+|(?:_\d{{3}})+))"
    fits = pc.match_substring_regex(bare, rf"^-?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)$")
    ungrouped = pc.replace_substring(pc.replace_substring(bare, group, ""), "_", "")
    digits = pc.if_else(fits, ungrouped, pc.if_else(pc.match_substring_regex(bare, _EXPONENT), bare, None))
    values = pc.replace_substring(digits, ",", ".").cast(pa.float64())
    return pc.if_else(pc.is_finite(values), values, None)
