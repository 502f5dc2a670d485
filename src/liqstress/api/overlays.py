"""What-if changes to a book's rows. Each returns new ones, and amounts are in the reporting currency."""

import datetime as dt
import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from liqstress.api.loaded_book import LoadedBook
from liqstress.api.swap import Swap
from liqstress.dates.days import to_day
from liqstress.errors import InputError, unknown
from liqstress.lake.schemas import ALONE
from liqstress.positions.agreements import POSTS_NO_MARGIN
from liqstress.scenarios.assumptions import Assumptions, Settings
from liqstress.validation import validated

WHAT_IF = "WHAT-IF"


def with_settings(book: LoadedBook, changes: dict[str, Any]) -> LoadedBook:
    settings = book.assumptions.model_dump()
    for name, change in changes.items():
        is_section = isinstance(getattr(book.assumptions, name, None), Settings) and isinstance(change, dict)
        settings[name] = settings[name] | change if is_section else change
    return replace(book, assumptions=validated(Assumptions, settings, "Bad setting"))


def with_liquidity(book: LoadedBook, fund: str | None, amounts: dict[str, float | None], add: bool) -> LoadedBook:
    """`amounts` are by the argument's name."""
    reference = book.reference
    funds, holdings, rate = reference.funds.copy(), reference.holdings, book.positions.funds.to_reporting
    chosen = np.ones(len(funds), bool) if fund is None else (funds["fund_lei"] == book.lei_of(fund)).to_numpy()
    for name, amount in amounts.items():
        if amount is None or (add and amount == 0):
            continue
        if isinstance(amount, str) or not math.isfinite(amount) or (amount < 0 and not add):
            raise InputError(f"{name} must be a number{'' if add else ', 0 or more'}.")
        column = "sovereign_bonds" if name == "bonds" else name
        # Adding to an unreported amount adds to the nothing that shortfalls assume.
        before = funds[column].fillna(0)
        change = amount / rate - (0 if add else before)
        after = np.maximum(before + change, np.minimum(before, 0))
        if name == "bonds":
            holdings = _with_more(book, pd.Series(np.asarray(change), funds["fund_lei"])[chosen])
        funds["nav"] = funds["nav"].mask(chosen, funds["nav"] + after - before)
        funds[column] = funds[column].mask(chosen & ((after != before) | (not add)), after)
    return replace(book, reference=replace(reference, funds=funds, holdings=holdings))


def _with_more(book: LoadedBook, changes: pd.Series) -> pd.DataFrame:
    """Where holdings name a fund's bonds, its free ones change in proportion. `changes` are in base currencies."""
    holdings, positions = book.reference.holdings, book.positions
    listed = changes[(changes != 0) & changes.index.isin(holdings["fund_lei"])]
    fund = positions.funds.lei.get_indexer(listed.index)
    mix = positions.inventory.own_mix[fund].toarray()
    mix += np.outer(1 - positions.inventory.own_weight[fund], positions.inventory.sector_mix)
    row, asset = np.nonzero(mix)
    added = {
        "fund_lei": listed.index[row],
        "isin": positions.inventory.bonds.table["isin"].to_numpy()[asset],
        "currency": positions.funds.currency[fund[row]],
        "market_value": listed.to_numpy()[row] * mix[row, asset],
        "government": True,
    }
    return pd.concat([holdings, pd.DataFrame(added)], ignore_index=True) if len(row) else holdings


def _position(book: LoadedBook, fund: str, counterparty: str | None) -> dict[str, Any]:
    """With no counterparty, the trade is with a new one."""
    taken = {*book.swaps["trade_id"].to_pylist(), *book.repos["trade_id"].to_pylist()}
    trade_id = next(name for n in range(1, len(taken) + 2) if (name := f"{WHAT_IF}-{n}") not in taken)
    known = {*book.reference.entities["lei"], WHAT_IF}
    party = trade_id if counterparty is None else counterparty.strip().upper()
    if counterparty is not None and party not in known | {each for each in taken if each.startswith(WHAT_IF)}:
        raise unknown("counterparty", counterparty, known)
    return {
        "fund_lei": book.lei_of(fund),
        "counterparty_lei": party,
        "trade_id": trade_id,
        "own_report": True,
    }


def _appended(table: pa.Table, row: dict[str, Any]) -> pa.Table:
    return pa.concat_tables([table, pa.Table.from_pylist([row], table.schema)])


def with_swap(
    book: LoadedBook, fund: str, swap: Swap, counterparty: str | None, portfolio_code: str | None, margined: bool
) -> LoadedBook:
    row = _position(book, fund, counterparty) | swap._terms(book.market)
    pair = (pc.field("fund_lei") == row["fund_lei"]) & (pc.field("counterparty_lei") == row["counterparty_lei"])
    margined_swaps = book.swaps.filter(pair & ~pc.field("collateral_category").isin(POSTS_NO_MARGIN))
    codes = pc.unique(margined_swaps["portfolio_code"]).to_pylist()
    portfolios = [code for code in codes if not (code or "").startswith(ALONE)]
    if portfolio_code is None and margined and len(portfolios) > 1:
        raise InputError(f"The two have several netting sets. Give portfolio_code: {', '.join(map(str, portfolios))}.")
    row["portfolio_code"] = portfolio_code or next(iter(portfolios), None)
    row["collateral_category"] = "FLCL" if margined else "UNCL"
    changed = replace(book, swaps=_appended(book.swaps, row))
    _ = changed.compiled  # Fails here, and not at some later call, if the swap cannot be priced.
    return changed


def with_repo(
    book: LoadedBook,
    fund: str,
    isin: str,
    value: float,
    counterparty: str | None,
    haircut_pct: float,
    maturity: dt.date | None,
) -> LoadedBook:
    bonds, market = book.reference.bonds.set_index("isin"), book.market
    if (code := isin.strip().upper()) not in bonds.index:
        raise unknown("bond", isin, bonds.index)
    if not 0 < abs(value) < math.inf:
        raise InputError("market_value must be a number other than 0.")
    if not abs(haircut_pct) < 100:
        raise InputError("haircut_pct must be under 100.")
    if maturity and to_day(maturity) <= market.day:
        raise InputError("maturity must be after the valuation date.")
    currency = bonds["currency"][code]
    size = abs(value) / market.rates_between([currency], book.positions.currency)[0]
    row = _position(book, fund, counterparty) | {
        "gives_collateral": value > 0,
        "isin": code,
        "currency": currency,
        "market_value": size,
        "haircut_pct": haircut_pct,
        "principal": size * (1 - haircut_pct / 100),
        "maturity_date": maturity,
        "is_pool": False,
        "encumbers_only": False,
        "loan_on_pool": False,
    }
    changed = replace(book, repos=_appended(book.repos, row))
    _ = changed.positions  # Likewise for the bond.
    return changed


def without(book: LoadedBook, trade_ids: tuple[str, ...]) -> LoadedBook:
    known = {*book.swaps["trade_id"].to_pylist(), *book.repos["trade_id"].to_pylist()}
    for trade_id in set(trade_ids) - known:
        raise unknown("trade", trade_id, known)
    kept = ~pc.field("trade_id").isin(pa.array(trade_ids, pa.string()))
    return replace(book, swaps=book.swaps.filter(kept), repos=book.repos.filter(kept))
