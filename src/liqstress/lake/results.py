"""The result tables, as results.yaml declares them."""

from importlib.resources import files
from typing import Any, NamedTuple

import pyarrow as pa
import yaml

from liqstress.lake.schemas import columns


class Declared(NamedTuple):
    row: str
    schema: pa.Schema
    meanings: dict[str, str]


def _declared(table: dict[str, Any], shared: dict[str, str]) -> Declared:
    row, names = table.pop("row"), " ".join(table.pop("columns")).split()
    entries = {name: (table.get(name) or shared[name]).split(maxsplit=1) for name in names}
    schema = columns(*(f"{kind}: {name}" for name, (kind, _) in entries.items()))
    return Declared(row, schema, {name: meaning for name, (_, meaning) in entries.items()})


_FILE = yaml.load(
    files(__package__).joinpath("results.yaml").read_bytes(), getattr(yaml, "CSafeLoader", yaml.SafeLoader)
)
DECLARED = {name: _declared(table, _FILE["meanings"]) for name, table in _FILE["tables"].items()}
RESULT_TABLES = {name: table.schema for name, table in DECLARED.items()}


def meaning_of(table: str, column: str) -> str:
    """Also for a table that is worked out on request, whose columns mean what they do elsewhere."""
    shared = {name: text.split(maxsplit=1)[1] for name, text in _FILE["meanings"].items()}
    places = [DECLARED[table].meanings] if table in DECLARED else []
    return next(
        (each[column] for each in (*places, shared, *(t.meanings for t in DECLARED.values())) if column in each), ""
    )
