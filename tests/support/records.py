"""Records as dicts of cells, and their reviews without Spark."""

import dataclasses
from functools import cache

import numpy as np
import pyarrow as pa
from stdnum.iso7064 import mod_97_10

from liqstress.ingest.readers import layouts
from liqstress.ingest.readers.flat.cells import Spelling, parse_cells
from liqstress.ingest.readers.labels.matcher import LabelMatcher
from liqstress.ingest.readers.sources import DATASETS, InputSettings, Source
from liqstress.ingest.readers.tables import MemoryTable
from liqstress.ingest.reference.bonds import read_bonds
from liqstress.ingest.review.ledger import Ledger
from liqstress.ingest.review.parties import FundRecords, Origin, Scope
from liqstress.ingest.trades.derivatives import review_derivatives
from liqstress.ingest.trades.margins import review_margins
from liqstress.ingest.trades.repos import review_repos
from liqstress.market.curves import Curve
from tests.support.books import TODAY, synthetic_market
from tests.support.products import world


def lei(name):
    stem = name.ljust(18, "0")
    return stem + mod_97_10.calc_check_digits(stem)


FUND, OTHER_FUND, BANK, OTHER_BANK = map(lei, ("FUNDA", "FUNDB", "BANKA", "BANKB"))
GILT, UNLISTED_GILT = "GB00B24FF097", "GB00B16NNR78"
DAMAGE = (
    *(None, "N/A", "?", "é漢", "0", "-1", "1e308", "-1e308", "1e-320", "inf", "nan", "99999999999999999999", "0.5"),
    *("0001-01-01", "1900-01-01", "1970-01-01", "9999-12-31", "2199-12-31", "2023-02-30", "2023-12-13", "2023-12-14"),
    *("USD", "SONIA", "UK RPI", "9999Y", "D", "true", FUND, GILT),
)

SWAP = {
    "trade_id": "T1",
    "reporting_counterparty_id": FUND,
    "id_of_the_other_counterparty": BANK,
    "counterparty_side": "S",
    "asset_class": "IR",
    "contract_type": "SW",
    "notional": "1000000",
    "notional_currency_1": "GBP",
    "effective_date": "2023-12-13",
    "maturity_date": "2033-12-13",
    "value_of_contract": "20000",
    "collateralisation": "FC",
    "fixed_rate_of_leg_1": "3.9",
    "fixed_rate_day_count_leg_1": "A005",
    "fixed_rate_payment_frequency_leg_1_time_period": "Y",
    "floating_rate_of_leg_2": "SONIA",
}
REPO = {
    "uti": "R1",
    "reporting_counterparty": FUND,
    "other_counterparty": BANK,
    "counterparty_side": "GIVE",
    "value_date": "2023-12-01",
    "maturity_date": "2024-03-01",
    "principal_amount": "980",
    "principal_currency": "GBP",
    "collateral_isin": GILT,
    "collateral_market_value": "1000",
    "collateral_currency": "GBP",
}
BOND = {"isin": GILT, "currency": "GBP", "coupon_pct": "4.75", "maturity_date": "2030-12-07", "index_linked": "false"}
FILING = {
    "lei": FUND,
    "name": "Alpha LDI",
    "period_end": "2023-09-30",
    "base_currency": "GBP",
    "nav": "1000",
    "unencumbered_cash": "50",
    "mmf_holdings": "70",
    "sovereign_bonds": "900",
}


def raw_table(layout, rows):
    names = [*(field.name for field in layout.fields), "fault", "overflow"]
    assert all(set(row) <= set(names) for row in rows)
    schema = pa.schema([*((name, pa.string()) for name in names), ("row", pa.int64())])
    return pa.Table.from_pylist([row | {"row": at + 2} for at, row in enumerate(rows)], schema)


def source(layout, rows, name="file.csv"):
    dataset = next(dataset for dataset, known in DATASETS.items() if layout in known)
    return Source(dataset, MemoryTable(name, layout, raw_table(layout, rows)), InputSettings())


@cache
def market():
    base = synthetic_market()
    curves = {**base.curves, "GBP_NOMINAL": Curve(np.array([1.0, 50.0]), np.array([0.04, 0.04]))}
    return dataclasses.replace(base, curves=curves, per_eur={"GBP": 0.8, "USD": 1.25})


@cache
def scope():
    bonds = read_bonds([source(layouts.BONDS, [BOND])], TODAY, Ledger())
    return Scope(frozenset({FUND, OTHER_FUND}), market(), "EUR", LabelMatcher(), bonds)


def _reviewed(judge, layout, rows, **changes):
    raw, own = scope().candidates(raw_table(layout, rows), layout), dataclasses.replace(scope(), **changes)
    positions = FundRecords(raw, parse_cells(raw, layout, {}), layout, own, Origin(market().day))
    return judge(positions, "file.csv").to_pylist()


def review(row, market=None, aliases=None):
    """One derivative, in a market with every curve."""
    layout, own = (
        layouts.TRADES,
        dataclasses.replace(scope(), market=market or world(), matcher=LabelMatcher(aliases or {})),
    )
    points = {field.name: Spelling(decimal_mark=".") for field in layout.fields if field.kind == "number"}
    raw = own.candidates(raw_table(layout, [row]), layout)
    positions = FundRecords(raw, parse_cells(raw, layout, points), layout, own, Origin(own.market.day))
    (record,) = review_derivatives(positions, "file.csv").to_pylist()
    return record


def swaps(*rows, **scope_changes):
    return _reviewed(review_derivatives, layouts.TRADES, rows, **scope_changes)


def repos(*rows):
    return _reviewed(review_repos, layouts.REPOS, rows)


def margins(*rows):
    return _reviewed(review_margins, layouts.MARGINS, rows)


def verdict(record):
    """The status, the reason if any, and the codes of the notes."""
    return " ".join(filter(None, [record["status"], record["reason"], *sorted(n["code"] for n in record["notes"])]))


def found(ledger):
    return sorted(ledger.findings()["code"].to_pylist())


def each_cell_damaged(layout, row):
    return [row | {field.name: cell} for field in layout.fields for cell in DAMAGE]
