"""Reads what older runs wrote as today's would have written it."""

from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from liqstress.lake.schemas import POOL_ID, UNPRICED
from liqstress.lake.store import conformed


def _filled(table: pa.Table, **older: Any) -> pa.Table:
    return pa.table({n: pc.coalesce(table[n], older[n]) if n in older else table[n] for n in table.column_names})


def swaps(table: pa.Table) -> pa.Table:
    in_euros = table["initial_margin_eur"]
    return _filled(table, initial_margin=in_euros, initial_margin_currency=pc.if_else(in_euros.is_valid(), "EUR", None))


def repos(table: pa.Table) -> pa.Table:
    return _filled(
        table,
        is_pool=pc.starts_with(table["trade_id"], POOL_ID).fill_null(False),
        encumbers_only=False,
        loan_on_pool=False,
    )


def unpriced(table: pa.Table, funds: pa.Table) -> pa.Table:
    """Only each fund's totals were kept."""
    names = {"unpriced_currency": "currency", "unpriced_notional": "notional", "unpriced_pledges": "pledged"}
    names |= {"unpriced_trades": "trades", "unsized_trades": "unsized"}
    older = funds.filter(pc.field("unpriced_pledges").is_valid())
    return pa.concat_tables([table, conformed(older.rename_columns(names), UNPRICED)])
