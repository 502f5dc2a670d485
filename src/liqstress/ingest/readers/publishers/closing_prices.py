"""Tradeweb FTSE closing prices of gilts, strips and Treasury bills."""

from liqstress.errors import InputError
from liqstress.ingest.readers.flat.layout import Field, header_key
from liqstress.ingest.readers.layouts import BONDS
from liqstress.ingest.readers.publishers.grids import Grid, Record, Row, as_table, keys, picked
from liqstress.ingest.readers.tables import Table

# The published yield and duration are left: both follow from the price, on the conventions that the shocks use.
_COLUMNS = {
    "Gilt Name": Field("name", required=True),
    "Close of Business Date": Field("price_date", "date", True, era="past"),
    "ISIN": Field("isin", required=True),
    "Type": Field("kind", required=True),
    "Coupon": Field("coupon_pct", "number"),
    "Maturity": Field("maturity_date", "date", era="future"),
    "Clean Price": Field("clean_price", "number"),
}
# Read only because their six decimals show the decimal mark, which 99.517 does not.
_WITNESS = Field("dirty_price", "number")
_ZERO_COUPON = ("bills", "strips")
_LAG_OF_PREFIX = {"UKGI": 3, "UKTI": 8}


def is_prices_header(row: Row) -> bool:
    return {"giltname", "closeofbusinessdate"} <= set(keys(row))


def read_closing_prices(grid: Grid, header: int) -> Table:
    names = keys(grid.rows[header])
    columns = _COLUMNS | ({"Dirty Price": _WITNESS} if "dirtyprice" in names else {})
    if missing := [title for title in columns if header_key(title) not in names]:
        raise InputError(f"{grid.name} has no column for {', '.join(missing)}. Download it again with every column.")
    positions = {field.name: names.index(header_key(title)) for title, field in columns.items()}
    records = [{"row": number} | picked(row, positions) for number, row in grid.below(header).items()]
    return as_table(grid.name, BONDS, [_bond(grid, each) for each in grid.typed(list(columns.values()), records)])


def _bond(grid: Grid, quote: Record) -> Record:
    kind = header_key(quote["kind"])
    if not quote["isin"].upper().startswith("GB"):
        return quote  # The file does not give other issuers' currencies, so these rows end among the rejected.
    if kind not in ("conventional", "indexlinked", *_ZERO_COUPON):
        raise grid.damaged(quote["row"], f"'{quote['kind']}' is not a known type of gilt")
    return quote | {
        "currency": "GBP",
        "coupon_pct": 0.0 if kind in _ZERO_COUPON else quote["coupon_pct"],
        "index_linked": kind == "indexlinked",
        "index_lag_months": _LAG_OF_PREFIX.get(quote["name"][:4].upper()),
    }
