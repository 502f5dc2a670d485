"""Turns records into rows quickly, by working out each arrangement of tags once.

Visiting every element from Python costs more than parsing it. But a report repeats few shapes: records with the same
tags and attributes, that differ only in their texts. So a reader is shown a shape, not a record, and says which text
goes in which field. Records are then only cut into their texts, and whole columns are picked out at once.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow as pa
from lxml import etree

from liqstress.dates.days import Ints
from liqstress.ingest.readers.flat.layout import Layout
from liqstress.ingest.readers.xml.cutting import APART, Cut
from liqstress.ingest.readers.xml.stream import local_name
from liqstress.ingest.readers.xml.values import text_batch, trimmed

BATCH_ROWS = 32_768
_BATCH_BYTES = 64 * 2**20
_REMEMBERED_CHARACTERS = 16 * 2**20


@dataclass(frozen=True)
class Derived:
    """A text computed for each record from other cells. A missing cell is passed as ""."""

    function: Callable[..., str]
    cells: tuple["Cell", ...]


@dataclass(frozen=True)
class Text:
    """One of a record's texts, by its place among them."""

    place: int


Cell = Text | Derived | str | None
Row = Mapping[str, Cell]


def derived(function: Callable[..., str], *cells: Cell) -> Cell:
    """Missing if the first cell is."""
    return None if cells[0] is None else Derived(function, cells)


@dataclass(frozen=True)
class Node:
    """An element of a shape. One that is absent is false, and so is everything below it."""

    name: str = ""
    own_text: Text | None = None
    currency: str | None = None
    children: Mapping[str, list["Node"]] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.name)

    def all(self, name: str) -> list["Node"]:
        return self.children.get(name, [])

    def at(self, path: str) -> "Node":
        node = self
        for name in path.split("/"):
            if not (found := node.children.get(name)):
                return _ABSENT
            if len(found) > 1:
                self.faults.append(f"{node.name} has more than one {name}")
            node = found[0]
        return node

    def text(self, *paths: str) -> Cell:
        """The text at the first of the paths that has one."""
        for node in map(self.at, paths):
            if node.children:
                self.faults.append(f"{node.name} holds elements where a value belongs")
            elif node.own_text:
                return node.own_text
        return None


_ABSENT = Node()
Reader = Callable[[Node], Sequence[Row]]


def _node(element: etree._Element, faults: list[str]) -> Node:
    children: dict[str, list[Node]] = {}
    for child in element:
        node = _node(child, faults)
        children.setdefault(node.name, []).append(node)
    text = Text(int(element.text)) if element.text else None
    return Node(local_name(element), text, element.get("Ccy"), children, faults)


class _Plan:
    """How to read one shape: its `rows`, and the `cells` that they need, each after those it is computed from."""

    def __init__(self, tags: list[str], reader: Reader) -> None:
        numbered = "".join(f"{tag}>{place}" for place, tag in enumerate(tags[:-1])) + tags[-1]
        shape = _node(etree.fromstring(numbered, etree.XMLParser(huge_tree=True)), [])
        rows = reader(shape)
        if shape.faults:
            rows = [{**row, "fault": shape.faults[0]} for row in rows]
        self.rows = [{name: cell for name, cell in row.items() if cell is not None} for row in rows]
        self.cells = dict.fromkeys(part for row in self.rows for cell in row.values() for part in _parts(cell))
        self.text_count = len(tags) - 1


def _parts(cell: Cell) -> Iterator[Cell]:
    for part in cell.cells if isinstance(cell, Derived) else ():
        yield from _parts(part)
    yield cell


def read_batches(records: Iterable[Cut], reader: Reader, layout: Layout) -> Iterator[pa.Table]:
    """The rows that `reader` makes of each record, numbered by record. A record's rows share a batch."""
    plans: dict[str, _Plan] = {}
    planned: list[_Plan] = []
    texts: list[pa.Array] = []
    first, rows, size, remembered = 1, 0, 0, 0
    for cut in records:
        if remembered > _REMEMBERED_CHARACTERS:
            plans, remembered = {}, 0
        for shape in set(cut.shapes).difference(plans):
            plans[shape], remembered = _Plan(shape.split(APART), reader), remembered + len(shape)
        planned += (own := [plans[shape] for shape in cut.shapes])
        texts.append(cut.texts)
        rows, size = rows + sum(len(plan.rows) for plan in own), size + cut.size
        if rows >= BATCH_ROWS or size >= _BATCH_BYTES:
            yield _batch(layout, planned, pa.concat_arrays(texts), first)
            first, planned, texts, rows, size = first + len(planned), [], [], 0, 0
    if planned:
        yield _batch(layout, planned, pa.concat_arrays(texts), first)


def _batch(layout: Layout, planned: list[_Plan], texts: pa.Array, first: int) -> pa.Table:
    """Each cell is picked from the texts, or from the values `added` after them, of which the first is empty."""
    codes, plans = pd.factorize(np.fromiter(planned, object, len(planned)))
    counts = np.array([(plan.text_count, len(plan.rows)) for plan in plans])[codes]
    first_text, first_row = (counts.cumsum(axis=0) - counts).T
    record, added = np.repeat(np.arange(len(codes)), counts[:, 1]), [""]
    picks = defaultdict[str, Ints](lambda: np.full(len(record), len(texts)))
    for plan, own in zip(plans, np.split(np.argsort(codes, kind="stable"), np.bincount(codes).cumsum()), strict=False):
        places = _places(plan, first_text[own], texts, added)
        for number, row in enumerate(plan.rows):
            rows = first_row[own] + number
            for name, cell in row.items():
                picks[name][rows] = places[cell]
    values = trimmed(pa.concat_arrays([texts, pa.array(added, pa.string())]))
    return text_batch(
        layout, {name: values.take(at) for name, at in picks.items()}, pa.array(first + record, pa.int64())
    )


def _places(plan: _Plan, first_text: Ints, texts: pa.Array, added: list[str]) -> dict[Cell, Ints]:
    """Where each cell is for records of one shape. Adds the values that are not among their texts."""
    places: dict[Cell, Ints] = {}

    def values(cell: Cell) -> Iterable[str]:
        if isinstance(cell, Text):
            return list(texts.take(places[cell]).to_numpy(zero_copy_only=False))
        return [added[place] for place in places[cell] - len(texts)]

    for cell in plan.cells:
        if isinstance(cell, Text):
            places[cell] = first_text + cell.place
        elif isinstance(cell, Derived):
            places[cell] = len(texts) + len(added) + np.arange(len(first_text))
            added += map(cell.function, *map(values, cell.cells))
        else:
            places[cell] = np.full(len(first_text), len(texts) + len(added))
            added.append(cell or "")
    return places
