"""The Bank of England's yield curve workbooks."""

import re

from liqstress.errors import InputError
from liqstress.ingest.readers.flat.layout import Field
from liqstress.ingest.readers.layouts import CURVES
from liqstress.ingest.readers.publishers.grids import Grid, Row, as_table, has_value, keys, text
from liqstress.ingest.readers.tables import Table

_CURVE_OF_TITLE = {
    "ukoisspotcurve": "SONIA",
    "uknominalspotcurve": "GBP_NOMINAL",
    "ukimpliedrealspotcurve": "GBP_REAL",
    "ukimpliedinflationspotcurve": "UK_RPI",
}
_DATE = Field("date", "date", True, era="past")
_TENOR, _RATE = Field("tenor_years", "number", True), Field("rate_pct", "number")


def is_spot_sheet(title: str) -> bool:
    return bool(re.fullmatch(r"\d\. .*spot curve", title.strip().lower()))


def is_tenor_row(row: Row) -> bool:
    return len(row) > 2 and text(row[0]).lower() == "years:"


def read_curve(grid: Grid, header: int) -> Table:
    """Every point of the days that the run wants, and one of each other day so that its date can be offered."""
    curve = _curve_name(grid, header)
    columns = [at for at, cell in enumerate(grid.rows[header]) if at and text(cell)]
    rows = grid.below(header)
    # The row under the tenors is the Bank's scratch space, and may hold stray numbers.
    dated = [
        {"row": number, "date": row[0]}
        for number, row in rows.items()
        if (number > min(rows) or re.search(r"\d\d", text(row[0]))) and any(has_value(row[at]) for at in columns)
    ]
    points = []
    for day in grid.typed([_DATE], dated):
        row = rows[day["row"]]
        quoted = [at for at in columns if has_value(row[at])]
        for at in quoted if day["date"] in grid.dates else quoted[:1]:
            points.append(day | {"tenor_years": grid.rows[header][at], "rate_pct": row[at]})
    # Tenors are results of formulas, and slightly off.
    records = (
        point | {"curve": curve, "tenor_years": round(point["tenor_years"] * 12) / 12, "compounding": "continuous"}
        for point in grid.typed([_TENOR, _RATE], points)
    )
    return as_table(grid.name, CURVES, records)


def _curve_name(grid: Grid, header: int) -> str:
    labels = [key for row in grid.rows[:header] for key in keys(row)]
    names = [_CURVE_OF_TITLE[label] for label in labels if label in _CURVE_OF_TITLE]
    if not names or "months" in labels:
        raise InputError(
            f"{grid.name} is not the full OIS, nominal, real or inflation spot curve of the Bank of England. "
            "Give the workbook as downloaded, with its sheet '4. spot curve', or remove the file."
        )
    return names[0]
