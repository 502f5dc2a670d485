"""The ECB's euro reference rates in each of their forms, and its data portal's files."""

import re
from collections.abc import Iterable

from lxml import etree

from liqstress.errors import InputError
from liqstress.ingest.readers.flat.layout import Field, header_key
from liqstress.ingest.readers.layouts import EXCHANGE_RATES
from liqstress.ingest.readers.publishers.fixings import overnight_rates, rate_of
from liqstress.ingest.readers.publishers.grids import Grid, Record, Row, as_table, date_column, has_value, keys, text
from liqstress.ingest.readers.tables import Table

# The daily series. Monthly and yearly ones are averages.
_SERIES_KEY = re.compile(r"(?:exr|^)d([a-z]{3})eursp00a$")
_KEY_HEADERS = ("key", "serieskey", "dataflow")


def _currency_of_key(key: str) -> str | None:
    return found[1].upper() if (found := _SERIES_KEY.search(key)) else None


def _currency_of(key: str) -> str | None:
    return key.upper() if re.fullmatch("[a-z]{3}", key) else _currency_of_key(key)


def is_currency_header(row: Row) -> bool:
    # Another wide table of rates might be quoted against anything, so the ECB's own columns must be there.
    names = set(keys(row)) - {""}
    codes = names - {"date", "eur"}
    is_history = names == {"date", "usd", "gbp", *codes} and all(re.fullmatch("[a-z]{3}", code) for code in codes)
    return is_history or (date_column(row) is not None and any(map(_currency_of_key, names)))


def read_exchange_rates(grid: Grid, header: int) -> Table:
    is_from_portal = any(map(_currency_of_key, keys(grid.rows[header])))
    name_of = _currency_of_key if is_from_portal else _currency_of
    return _latest_rates(grid, grid.series(header, name_of))


def is_portal_header(row: Row) -> bool:
    names = set(keys(row))
    return {"timeperiod", "obsvalue"} <= names and not names.isdisjoint(_KEY_HEADERS)


def read_portal_series(grid: Grid, header: int) -> Table:
    """A row for each series and day. SDMX-CSV spreads the series' key over the columns after its dataflow."""
    rows, names = grid.below(header), keys(grid.rows[header])
    key, date, value = map(names.index, (next(filter(names.__contains__, _KEY_HEADERS)), "timeperiod", "obsvalue"))
    parts = slice(key + 1, date) if names[key] == "dataflow" else slice(key, key + 1)
    series = {number: ".".join(map(text, row[parts])) for number, row in rows.items()}
    for name_of, read in ((_currency_of_key, _latest_rates), (rate_of, overnight_rates)):
        points = [
            {"row": number, "name": name, "date": row[date], "value": row[value]}
            for number, row in rows.items()
            if (name := name_of(header_key(series[number])))
        ]
        if points:
            return read(grid, points)
    raise InputError(
        f"{grid.name} is the ECB's series '{series[min(rows)][:60]}', which is not recognised. Download "
        "daily rates such as EXR.D.GBP.EUR.SP00.A, or EST.B.EU000A2X2A25.WT, and remove this file."
    )


def read_cubes(grid: Grid, cubes: Iterable[etree._Element]) -> Table:
    rates = (rate for cube in cubes for rate in cube.iterfind("{*}Cube/{*}Cube"))
    points = [
        {"row": at, "name": rate.get("currency"), "date": rate.getparent().get("time"), "value": rate.get("rate")}
        for at, rate in enumerate(rates, 1)
    ]
    if not points:
        raise grid.damaged(1, "there are no rates")
    return _latest_rates(grid, points)


def _latest_rates(grid: Grid, points: list[Record]) -> Table:
    """Each currency's last rate on or before each date that the run wants."""
    cells = {point["date"]: {"row": point["row"], "date": point["date"]} for point in points}
    days = dict(zip(cells, grid.typed([Field("date", "date", True, era="past")], list(cells.values())), strict=True))
    chosen: dict[object, list[Record]] = {}
    for point in sorted(points, key=lambda each: days[each["date"]]["date"]):
        day = days[point["date"]]["date"]
        for date in (date for date in grid.dates if day <= date and has_value(point["value"])):
            same_day = [each for each in chosen.get((date, point["name"]), ()) if each["date"] == day]
            chosen[date, point["name"]] = [*same_day, point | {"date": day}]
    rates = {
        (each["row"], each["name"]): each | {"currency": each["name"], "per_eur": each["value"]}
        for same_day in chosen.values()
        for each in same_day
    }
    return as_table(grid.name, EXCHANGE_RATES, grid.typed([Field("per_eur", "number", True)], list(rates.values())))
