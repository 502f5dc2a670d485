"""The parts from which the template lays out a report. All their text is escaped there."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Table:
    title: str
    units: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    text_columns: int = 1
    as_cards: bool = False  # on a phone


@dataclass(frozen=True)
class Drawing:
    svg: str
    css: frozenset[str]


@dataclass(frozen=True)
class Chart:
    title: str
    units: str
    drawing: Drawing
    note: str = ""


@dataclass(frozen=True)
class Section:
    anchor: str
    title: str
    lead: str
    blocks: Sequence[Table | Chart] = ()
