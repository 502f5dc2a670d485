"""Values as XML writes them. One that is written otherwise keeps its text, marked so that no later step can read it."""

import re
from collections.abc import Mapping
from datetime import UTC, datetime
from decimal import Decimal

import pyarrow as pa
import pyarrow.compute as pc

from liqstress.ingest.readers.flat.cells import BLANKS, Spelling
from liqstress.ingest.readers.flat.layout import Field, Layout

_NUMBER = r"[-+]?(?:[0-9]{1,40}(?:\.[0-9]{0,40})?|\.[0-9]{1,40})(?:[eE][-+]?[0-9]{1,2})?"
_IS_NUMBER = re.compile(_NUMBER).fullmatch
# The readers of flat files would take 1,234 or 01/02/2024 one way or the other; in XML either is a guess.
_NUMBER_FORM = (f"^{_NUMBER}(;{_NUMBER})*$", " (not a decimal number)")
_DATE_FORM = (r"^[0-9]{4}-[0-9]{2}-[0-9]{2}", " (not an ISO date)")


def number(text: str | None) -> Decimal | None:
    return Decimal(text) if text and _IS_NUMBER(text := text.strip()) else None


def instant(text: str | None) -> datetime | None:
    try:
        time = datetime.fromisoformat((text or "").strip())
    except ValueError:
        return None
    return time if time.tzinfo else time.replace(tzinfo=UTC)


def with_sign(amount: str, sign: str) -> str:
    """Amounts are unsigned, and `Sgn` is false when they are negative."""
    amount, sign = amount.strip(), sign.strip().lower()
    if not amount or sign in ("true", "1"):
        return amount
    if sign in ("false", "0") and not amount.startswith("-"):
        return "-" + amount.removeprefix("+")
    return f"{amount} with sign '{sign}'"


def fraction_as_percent(text: str) -> str:
    value = number(text)
    return text if value is None else format(value.scaleb(2), "f")


def spellings(layout: Layout) -> dict[str, Spelling]:
    return {field.name: Spelling(decimal_mark=".") for field in layout.fields if field.kind == "number"}


def text_batch(layout: Layout, columns: Mapping[str, pa.Array], rows: pa.Array) -> pa.Table:
    """The batch that every reader hands over, from trimmed columns by field name and `fault`."""
    absent = pa.nulls(len(rows), pa.string())
    fields = {f.name: _marked(columns[f.name], f) if f.name in columns else absent for f in layout.fields}
    return pa.table({**fields, "row": rows, "fault": columns.get("fault", absent), "overflow": absent})


def trimmed(cells: pa.Array) -> pa.Array:
    cells = pc.utf8_trim(cells, BLANKS)
    return pc.if_else(pc.equal(cells, ""), None, cells)


def _marked(cells: pa.Array, field: Field) -> pa.Array:
    if field.kind == "text":
        return cells
    form, mark = _NUMBER_FORM if field.kind == "number" else _DATE_FORM
    proper = pc.match_substring_regex(cells, form)
    if pc.all(proper, min_count=0).as_py():
        return cells
    return pc.if_else(proper, cells, pc.binary_join_element_wise(cells, mark, ""))
