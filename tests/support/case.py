"""Three synthetic funds in a flat market, small enough to stress on paper."""

import csv
import datetime as dt
import math
from contextlib import contextmanager

from stdnum import isin
from stdnum.iso7064 import mod_97_10

from liqstress.config import load_config

DATE = dt.date(2024, 1, 31)
NOON, EVENING = "2024-01-31T12:00:00Z", "2024-01-31T18:00:00Z"
EUR_PER_GBP = 1.25


def _lei(name):
    stem = f"TEST00{name:0<12}"
    return stem + mod_97_10.calc_check_digits(stem)


ALDER, BIRCH, CEDAR, BANK, DEALER, OUTSIDER = map(_lei, ("ALDER", "BIRCH", "CEDAR", "BANK", "DEALER", "OUTSIDER"))
GILT, LONG_GILT = (stem + isin.calc_check_digit(stem) for stem in ("GB00TEST001", "GB00TEST002"))


def receiver_value(notional, shock_bp=0):
    """One 4% coupon over the 365 days that start 369 days from now, on a flat 4% continuous curve."""
    start, end = (math.exp(-(0.04 + shock_bp / 1e4) * days / 365) for days in (369, 734))
    return notional * (0.04 * end - (start - end))


def bond_return(shock_bp):
    """Both gilts are given a duration of 10 and a convexity of 100."""
    shock = shock_bp / 1e4
    return -10 * shock + 100 * shock**2 / 2


def swap(trade_id, reporter=ALDER, other=BANK, side="S", size=1e8, **changes):
    return {
        "reporting_timestamp": NOON,
        "trade_id": trade_id,
        "reporting_counterparty_id": reporter,
        "id_of_the_other_counterparty": other,
        "counterparty_side": side,
        "asset_class": "IR",
        "contract_type": "SW",
        "notional": size,
        "notional_currency_1": "GBP",
        "effective_date": "2025-02-03",
        "maturity_date": "2026-02-03",
        "value_of_contract": round(receiver_value(size) * (1 if side == "S" else -1), 2),
        "collateralisation": "FC",
        "collateral_portfolio_code": "P1",
        "fixed_rate_of_leg_1": 4.0,
        "fixed_rate_day_count_leg_1": "ACT/365",
        "fixed_rate_payment_frequency_leg_1_time_period": "Y",
        "fixed_rate_payment_frequency_leg_1_multiplier": 1,
        "floating_rate_of_leg_2": "SONIA",
    } | changes


def repo(uti, reporter=ALDER, other=BANK, side="GIVE", value=2e7, **changes):
    return {
        "reporting_timestamp": NOON,
        "uti": uti,
        "reporting_counterparty": reporter,
        "other_counterparty": other,
        "counterparty_side": side,
        "value_date": "2024-01-15",
        "maturity_date": "2024-03-15",
        "principal_amount": abs(value),
        "principal_currency": "GBP",
        "collateral_isin": GILT,
        "collateral_market_value": value,
        "collateral_currency": "GBP",
    } | changes


def _fund(lei, name, cash, mmf, bonds):
    amounts = {"nav": 5e7, "unencumbered_cash": cash, "mmf_holdings": mmf, "sovereign_bonds": bonds}
    return {"lei": lei, "name": name, "period_end": "2023-12-31", "base_currency": "GBP"} | amounts


FUNDS = (
    _fund(ALDER, "Synthetic Alder", 1e6, 5e5, 2.1e7),
    _fund(BIRCH, "Synthetic Birch", 2e5, 0, 0),
    _fund(CEDAR, "Synthetic Cedar", 1e6, 0, 0),
)
# Alder receives on 100m from the bank and on 40m from Birch. Only Birch reports the second. Cedar has no trades.
SWAPS = (
    swap("S1"),
    swap("S1", BANK, ALDER, "B", reporting_timestamp=EVENING),
    swap("S2", BIRCH, ALDER, "B", 4e7),
    swap("SWAPTION", BIRCH, size=8e6, contract_type="ST"),
    swap("ELSEWHERE", OUTSIDER),
)
REPOS = (repo("R1"),)


def write_csv(path, rows, **dialect):
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(name for row in rows for name in row)), **dialect)
        writer.writeheader()
        writer.writerows(rows)


def write_case(folder, swaps=SWAPS, repos=REPOS):
    day = DATE.isoformat()
    point = {"date": day, "rate_pct": 4, "compounding": "continuous"}
    terms = {"currency": "GBP", "coupon_pct": 4, "maturity_date": "2037-03-07", "index_linked": False}
    risk = {"yield_pct": 4, "modified_duration": 10, "convexity": 100}
    tables = {
        "emir/trades": swaps,
        "sftr/trades": repos,
        "aifmd/funds": FUNDS,
        "market/curves": [point | {"curve": c, "tenor_years": t} for c in ("SONIA", "GBP_NOMINAL") for t in (1, 50)],
        "market/fixings": [{"index": "SONIA", "date": "2024-01-30", "value": 4}],
        "market/fx": [{"date": day, "currency": "GBP", "per_eur": 1 / EUR_PER_GBP}],
        "market/bonds": [{"isin": code} | terms | risk for code in (GILT, LONG_GILT)],
    }
    for name, rows in tables.items():
        if rows:
            write_csv(folder / f"{name}.csv", rows)
    return folder


def start_ingest(engine, folder, **inputs):
    """An ingest that has found its files and read the small ones."""
    from liqstress.pipeline.ingest.stage import Ingest, find_sources

    config = load_config({"inputs": inputs})
    return Ingest(find_sources(str(folder), DATE, config, lambda: engine), DATE, config)


def review_swaps_in(engine, folder, **emir):
    """The EMIR records as judged one by one, before they compete, and the sources they came from."""
    from liqstress.ingest.readers.layouts import TRADES
    from liqstress.pipeline.ingest.reading import reviewed
    from liqstress.pipeline.ingest.scans import scanned_if_large

    ingest = start_ingest(engine, folder, emir=emir, sftr=[])
    sources = [scanned_if_large(lambda: engine, source) for source in ingest.sources if source.table.layout == TRADES]
    parts = reviewed(lambda: engine, ingest.sources, ingest.scope, ingest.ledger, lambda: True).parts
    return parts.tables()[TRADES.name].to_pylist(), sources


@contextmanager
def spark_settings(spark, settings):
    before = {key: spark.conf.get(key, None) for key in settings}
    try:
        for key, value in settings.items():
            spark.conf.set(key, value)
        yield
    finally:
        for key, value in before.items():
            spark.conf.unset(key) if value is None else spark.conf.set(key, value)
