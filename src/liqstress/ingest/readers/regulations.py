"""The regulations' own numbers and names for their fields, from regulations.yaml."""

from collections.abc import Iterator
from dataclasses import replace
from importlib.resources import files

import yaml

from liqstress.ingest.readers.flat.layout import Field, Layout

FIELDS: dict[str, dict[str, str]] = yaml.load(
    files(__package__).joinpath("regulations.yaml").read_bytes(), getattr(yaml, "CSafeLoader", yaml.SafeLoader)
)


def _items(report: str) -> Iterator[tuple[str, tuple[str, str]]]:
    for item, column in FIELDS[report].items():
        numbers, title = item.split(" ", 1)
        for leg, number in enumerate(numbers.split("/"), 1):
            words = (str(leg) if word == "N" else word for word in title.split())
            yield column.replace("N", str(leg)), (number, " ".join(words))


def regulated(layout: Layout, *borrowed_from: Layout) -> Layout:
    """With each field's number, and its official name as an alias."""
    items = {column: item for each in (*borrowed_from, layout) for column, item in _items(each.name)}

    def named(field: Field) -> Field:
        number, title = items[field.name]
        return replace(field, number=number, aliases=(*field.aliases, title))

    return replace(layout, fields=tuple(named(field) if field.name in items else field for field in layout.fields))
