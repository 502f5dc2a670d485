"""Finds each dataset's tables: in the input folder, at configured paths, or in the catalog."""

import datetime as dt
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, model_validator

from liqstress.errors import InputError
from liqstress.ingest.readers import layouts
from liqstress.ingest.readers.flat.files import InputFile, list_files
from liqstress.ingest.readers.flat.headings import unapplied_scale
from liqstress.ingest.readers.flat.layout import Doubt, Layout, ReadOptions
from liqstress.ingest.readers.flat.tables import Cells, Matched, find_tables, matched
from liqstress.ingest.readers.flat.units import scales_a_table
from liqstress.ingest.readers.holding_layouts import FLAT_HOLDINGS, TPT
from liqstress.ingest.readers.publishers.tables import PUBLISHED, publisher_tables
from liqstress.ingest.readers.sidecars import as_sidecar
from liqstress.ingest.readers.tables import Table, headings_in
from liqstress.ingest.readers.xml.aifmd import SOVEREIGN_CODES
from liqstress.ingest.readers.xml.tables import xml_tables
from liqstress.locations import is_absolute

DATASETS: dict[str, tuple[Layout, ...]] = {
    "emir": (layouts.TRADES, layouts.MARGINS),
    "sftr": (layouts.REPOS,),
    "aifmd": (layouts.FUNDS,),
    "market": (layouts.CURVES, layouts.PAR_QUOTES, layouts.FIXINGS, layouts.EXCHANGE_RATES, layouts.BONDS),
    "entities": (layouts.ENTITIES, layouts.RELATIONSHIPS),
    "holdings": (FLAT_HOLDINGS, TPT),
}
_OTHER_FORMATS = {
    "emir": "auth.107 or auth.109 in XML",
    "sftr": "auth.079 in XML",
    "aifmd": "DATAIF or DATMAN in XML",
    "market": PUBLISHED,
    "entities": "GLEIF's golden copy",
    "holdings": "the TPT template, with each header led by its number",
}
_OPTIONAL = ("entities", "holdings")


class InputSettings(BaseModel):
    """Where part of a dataset is, and anything that its files leave ambiguous."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    path: str | None = None
    table: str | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    encoding: str | None = None
    separator: str | None = Field(default=None, min_length=1, max_length=1)
    decimal_mark: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    as_of_date: dt.date | None = None
    sovereign_codes: tuple[str, ...] = tuple(sorted(SOVEREIGN_CODES))

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, given: Any) -> Any:
        return {"path": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _one_place(self) -> "InputSettings":
        if self.path and self.table:
            raise ValueError("give a path or a table, not both")
        return self

    def options(self, dataset: str) -> ReadOptions:
        spelling = self.model_dump(exclude={"path", "table", "as_of_date", "sovereign_codes"})
        return ReadOptions(**spelling, setting=f"inputs.{dataset}", other_formats=f"{_OTHER_FORMATS[dataset]}; or ")


@dataclass(frozen=True, eq=False)
class Source:
    dataset: str
    table: Table
    settings: InputSettings
    file: InputFile | None = None
    doubts: tuple[Doubt, ...] = ()
    stated_records: int | None = None  # by a control file
    absent: tuple[tuple[str, str], ...] = ()  # A manifest, and a file that it lists and this dataset lacks.

    @property
    def options(self) -> ReadOptions:
        return self.settings.options(self.dataset)


def find_files(dataset: str, settings: InputSettings, data: str | None, date: dt.date) -> list[InputFile]:
    if settings.path is not None:
        shown = dated(settings.path, date)
        location = f"{data.rstrip('/')}/{shown}" if data and not is_absolute(shown) else shown
        files = list_files(location, _folder_of(shown))
    elif data is not None:
        location = f"{data.rstrip('/')}/{dataset}"
        spellings = (f"{data.rstrip('/')}/{name}" for name in (dataset, dataset.upper(), dataset.title()))
        files = next(filter(None, (list_files(folder, dataset) for folder in spellings)), [])
    elif dataset in _OPTIONAL:
        return []
    else:
        raise InputError(
            f"No input for {dataset}. Give it in the data, or set inputs.{dataset} in the configuration.",
            "missing_files",
        )
    if not files and (dataset not in _OPTIONAL or settings.path):
        none_meant = (
            f" If the funds really have no such trades, set inputs.{dataset}: []."
            if dataset in ("emir", "sftr")
            else " For calls alone, set inputs.aifmd: [] and list the funds' LEIs under funds." * (dataset == "aifmd")
        )
        raise InputError(
            f"No {dataset} files at {location}. Put them there, or set inputs.{dataset}.path.{none_meant}",
            "missing_files",
        )
    return files


def _folder_of(pattern: str) -> str:
    """The part of a path before any wildcard, which is how its files are named to users."""
    parts = pattern.split("/")
    wild = next((at for at, part in enumerate(parts) if set(part) & set("*?[")), len(parts))
    return "/".join(parts[:wild]) or "."


def dated(template: str, date: dt.date) -> str:
    """Fills `{date}`, `{date:%Y%m%d}`, `{year}` and `{quarter}`."""
    if not any(f"{{{name}" in template for name in ("date", "year", "quarter")):
        return template
    try:
        return template.format(date=date, year=date.year, quarter=(date.month + 2) // 3)
    except (KeyError, IndexError, ValueError, AttributeError):
        raise InputError(
            f"Cannot fill in '{template}'. Use {{date}}, {{date:%Y%m%d}}, {{year}} or {{quarter}}."
        ) from None


def file_sources(
    dataset: str,
    files: Sequence[InputFile],
    settings: InputSettings,
    dates: Collection[dt.date],
    opened: Mapping[InputFile, Table] = MappingProxyType({}),
) -> list[Source]:
    """`dates` are those whose market the run needs. `opened` has the tables of the files that the engine reads."""
    options, is_regulatory = settings.options(dataset), dataset in ("emir", "sftr", "aifmd")
    is_published = dataset in ("market", "entities")
    sidecars = {file: sidecar for file in files if (sidecar := as_sidecar(file, DATASETS[dataset], options))}
    files = [file for file in files if file not in sidecars]
    if sidecars and not files and dataset not in _OPTIONAL:
        raise InputError(
            f"{next(iter(sidecars)).name} holds no records, and no {dataset} file is beside it. Add them.",
            "missing_files",
        )
    reports = [file for file in files if is_regulatory and file.kind == "xml"]
    found: list[tuple[InputFile, Table]] = xml_tables(dataset, reports, settings.sovereign_codes) if reports else []
    found += opened.items()
    for file in files:
        if file in opened or (is_regulatory and file.kind == "xml"):
            continue
        published = publisher_tables(file, dates, options) if is_published else None
        found += [(file, table) for table in published or ()]
        for table in find_tables(file, DATASETS[dataset], options) if published is None else ():
            require_trade_columns(table.name, table.layout, table.positions)
            found.append((file, table))
    tables_in = Counter(file for file, _ in found)
    counts = {
        each: {file: n for file, n in each.stated_count(files).items() if tables_in[file] == 1 and not is_published}
        for each in sidecars.values()
    }
    stated = {file: n for each in counts.values() for file, n in each.items()}
    sources = [
        Source(
            dataset,
            table,
            settings,
            file,
            getattr(table, "doubts", ()),
            None if is_published else stated.get(file, getattr(table, "stated_records", None)),
        )
        for file, table in found
    ]
    delivered = [*files, *(part for file in files for part in file.parts), *sidecars]
    beside = tuple(doubt for each, counted in counts.items() for doubt in each.doubts(delivered, bool(counted)))
    units = {unit for _, table in found for unit in headings_in(table).open_units}
    beside += tuple(unapplied_scale(f.name) for f, each in sidecars.items() if scales_a_table(each.text, units))
    absent = tuple((file.name, name) for file, each in sidecars.items() for name in each.absent(delivered))
    return [replace(first, doubts=first.doubts + beside, absent=absent) for first in sources[:1]] + sources[1:]


def require_trade_columns(name: str, layout: Layout, present: Mapping[str, int]) -> None:
    has_no_swaps = present.keys() & layouts.OF_OTHER_PRODUCTS and not any(name.startswith("fixed_") for name in present)
    for group in layouts.TRADES_NEED_ONE_OF[: 1 if has_no_swaps else None] if layout == layouts.TRADES else ():
        if not present.keys() & set(group):
            raise InputError(
                f"{name} has no column for {' or '.join(group[:2])}. Add it, or map a header in inputs.emir.columns."
            )


def typed_columns(
    name: str,
    headers: Sequence[str],
    numeric: Collection[int],
    cells: Cells,
    dataset: str,
    settings: InputSettings,
) -> Matched:
    """Of a table that is no file."""
    found = matched(name, headers, numeric, cells, DATASETS[dataset], settings.options(dataset))
    require_trade_columns(name, found.headings.layout, found.positions)
    return found
