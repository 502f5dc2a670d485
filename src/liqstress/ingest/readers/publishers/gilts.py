"""The Debt Management Office's lists of gilts."""

import datetime as dt
import re
import unicodedata
from collections.abc import Iterable, Mapping

from liqstress.dates.calendars import calendar
from liqstress.dates.days import add_months, month_of, to_date, to_day
from liqstress.errors import InputError
from liqstress.ingest.readers.flat.layout import Field
from liqstress.ingest.readers.layouts import BONDS
from liqstress.ingest.readers.publishers.grids import Grid, Record, Row, as_table, keys, picked, text
from liqstress.ingest.readers.tables import Table

# A pattern for the header of each column, which covers the spreadsheet and the XML's attribute names.
_HEADERS = {
    "name": r"instrumentname|(conventional|indexlinked)gilts.*",
    "kind": r"instrumenttype",
    "isin": r"isincode",
    "listed_on": r"closeofbusinessdate",
    "maturity_date": r"redemptiondate",
    "first_issue_date": r"firstissuedate",
    "ex_dividend_date": r"current(next)?exdiv(idend)?date",
    "amount": r"totalamountinissue.*",
    "uplifted_amount": r"totalamountincluding.*",
    "base_rpi": r"baserpi.*",
}
_FIELDS = (
    Field("name", required=True),
    Field("isin", required=True),
    Field("listed_on", "date", era="past"),
    Field("maturity_date", "date", era="future"),
    Field("first_issue_date", "date", True, era="past"),
    Field("ex_dividend_date", "date", era="past"),
    Field("amount", "number"),
    Field("uplifted_amount", "number"),
    Field("base_rpi", "number"),
)
_COUPON = re.compile(r"(?P<whole>\d+(?:\.\d+)?)?? ?(?:(?P<sign>[¼½¾⅛⅜⅝⅞])|(?<!\d)(?P<top>\d)/(?P<bottom>[248]))? ?%")
_TITLE = re.compile(r"gilts in issue on (.+)", re.IGNORECASE)
_FIRST_THREE_MONTH_LAG = dt.date(2005, 9, 1)
_MILLION = 1e6


def _positions(row: Row) -> dict[str, int]:
    return {name: at for at, key in enumerate(keys(row)) for name, form in _HEADERS.items() if re.fullmatch(form, key)}


def is_gilts_header(row: Row) -> bool:
    return "isincode" in keys(row) and _positions(row).keys() >= {"name", "maturity_date", "first_issue_date"}


def read_gilts(grid: Grid, header: int) -> Table:
    """The spreadsheet has a block for each kind of gilt, with its own header, and labels and notes between."""
    titles = (_TITLE.fullmatch(text(cell)) for row in grid.rows[:header] for cell in row)
    listed_on = next((title[1] for title in titles if title), None)
    records = []
    for number, row in enumerate(grid.rows[header:], header + 1):
        if is_gilts_header(row):
            titles_row, positions = row, _positions(row)
            continue
        record = {"row": number, "listed_on": listed_on, "kind": titles_row[positions["name"]]} | picked(row, positions)
        if _COUPON.match(text(record.get("name", ""))) or text(record.get("first_issue_date", "")):
            if any(map(text, row[len(titles_row) :])):
                raise grid.damaged(number, "there are more cells than the header has")
            records.append(record)
    return _gilts(grid, records)


def read_gilt_elements(grid: Grid, elements: Iterable[Mapping[str, str]]) -> Table:
    """From the attributes of each element of the XML report."""
    records = [
        {"row": number} | picked(list(attributes.values()), _positions(list(attributes)))
        for number, attributes in enumerate(elements, 1)
    ]
    return _gilts(grid, records)


def _gilts(grid: Grid, records: list[Record]) -> Table:
    if not records:
        raise InputError(f"{grid.name} lists no gilts. Download it again, for a business day.")
    return as_table(grid.name, BONDS, [_terms(grid, gilt) for gilt in grid.typed(_FIELDS, records)])


def _terms(grid: Grid, gilt: Record) -> Record:
    coupon = _coupon(gilt["name"])
    if coupon is None:
        raise grid.damaged(gilt["row"], f"the name '{gilt['name']}' does not start with a coupon")
    linked = bool(re.search("index.?linked", f"{gilt['name']} {gilt.get('kind')}", re.IGNORECASE) or gilt["base_rpi"])
    if linked and gilt["base_rpi"] is None:
        raise grid.damaged(gilt["row"], "an index-linked gilt has no base RPI")
    millions = gilt["uplifted_amount" if linked else "amount"]
    return gilt | {
        "currency": "GBP",
        "coupon_pct": coupon,
        "index_linked": linked,
        "index_lag_months": _lag(gilt) if linked else None,
        "first_coupon_date": _long_first_coupon(gilt),
        "nominal_in_issue": None if millions is None else round(millions * _MILLION, 2),
    }


def _coupon(name: str) -> float | None:
    found = _COUPON.match(" ".join(name.split()))
    if not found or not any(found.groups()):
        return None
    fraction = (
        unicodedata.numeric(found["sign"]) if found["sign"] else int(found["top"] or 0) / int(found["bottom"] or 1)
    )
    return float(found["whole"] or 0) + fraction


def _lag(gilt: Record) -> int:
    if stated := re.search(r"(\d).month", text(gilt.get("kind"))):
        return int(stated[1])
    return 8 if gilt["first_issue_date"] < _FIRST_THREE_MONTH_LAG else 3


def _long_first_coupon(gilt: Record) -> dt.date | None:
    """The lists do not give it. It shows as an ex-dividend date beyond a first coupon date that is still to come."""
    if None in (gilt["listed_on"], gilt["ex_dividend_date"], gilt["maturity_date"]):
        return None
    maturity, issued = to_day(gilt["maturity_date"]), to_day(gilt["first_issue_date"])
    months = int(month_of(maturity) - month_of(issued)) // 6 * 6
    if add_months(maturity, -months) <= issued:
        months -= 6
    settlement = calendar("london").shift(to_day(gilt["listed_on"]), 1)
    skipped = settlement < add_months(maturity, -months) < to_day(gilt["ex_dividend_date"])
    return to_date(add_months(maturity, 6 - months)) if skipped else None
