"""The ECB's euro reference rates, as a history or for one day."""

import re

from liqstress.ingest.readers.flat.layout import Field
from liqstress.ingest.readers.layouts import EXCHANGE_RATES
from liqstress.ingest.readers.publishers.grids import Grid, Row, as_table, has_value, keys
from liqstress.ingest.readers.tables import Table


def is_currency_header(row: Row) -> bool:
    # Another wide table of rates might be quoted against anything, so the ECB's own columns must be there.
    names = set(keys(row)) - {""}
    codes = names - {"date", "eur"}
    return names == {"date", "usd", "gbp", *codes} and all(re.fullmatch("[a-z]{3}", code) for code in codes)


def read_exchange_rates(grid: Grid, header: int) -> Table:
    """Each currency's last rate on or before each date that the run wants."""
    names, rows = keys(grid.rows[header]), grid.below(header)
    dated = [{"row": number, "date": row[names.index("date")]} for number, row in rows.items()]
    days = sorted(grid.typed([Field("date", "date", True, era="past")], dated), key=lambda day: day["date"])
    chosen = {}
    for date in sorted(grid.dates):
        newest_first = [day for day in reversed(days) if day["date"] <= date]
        for at, name in enumerate(names):
            quoted = (day for day in newest_first if has_value(rows[day["row"]][at]))
            if name not in ("date", "") and (day := next(quoted, None)):
                chosen[day["row"], at] = day | {"currency": name.upper(), "per_eur": rows[day["row"]][at]}
    return as_table(grid.name, EXCHANGE_RATES, grid.typed([Field("per_eur", "number", True)], list(chosen.values())))
