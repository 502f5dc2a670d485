"""Reporting faults. A careful reader recovers the same book from them, apart from the added unpriceable trades."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from liqstress.dates.days import Flags, Floats
from liqstress.sample.columns import changed, pick, timestamps, trade_ids
from liqstress.sample.market import TODAY, dates
from liqstress.sample.parties import leis

SONIA_LABELS = (
    *("SONIA", "SONIO", "SONIA WMR", "SONIA ON", "SONA", "sonia", "GBP-SONIA", "GBP SONIA", "GBPSONIA"),
    *("GBP-SONIA-COMPOUND", "GBP-SONIA-OIS Compound", "GBP-WMBA-SONIA-COMPOUND", "GBP-WMBA-SONIA", "SONIA-COMPOUND"),
    *("GBP SONIO/N", "GBP-SONIA-1D", "SONIA O/N", "Compounded Daily SONIA", "Sterling Overnight Index Average"),
    "GBP_SONIA_OIS",
)
RPI_LABELS = (
    *("UK-RPI", "RPI", "UKRPI", "UK RPI", "UK_RPI", "uk rpi", "GB-RPI", "GB_RPI", "GBRPI", "GBP RPI", "GBP-RPI"),
    *("UKRPI Index", "UK Retail Price Index", "UK Retail Prices Index", "RPI UK", "UK RPI All Items"),
)
_UNPRICEABLE_SHARE = 0.003
_LEG_COLUMNS = (
    "fixed_rate_of_leg_{}",
    "fixed_rate_day_count_leg_{}",
    "fixed_rate_payment_frequency_leg_{}_time_period",
    "fixed_rate_payment_frequency_leg_{}_multiplier",
    "floating_rate_of_leg_{}",
)
_SWAP_PARTIES = ("reporting_counterparty_id", "id_of_the_other_counterparty")
_REPO_PARTIES = ("reporting_counterparty", "other_counterparty")


def _is(table: pa.Table, column: str, *values: Any) -> Flags:
    return pc.is_in(table[column], pa.array(values)).to_numpy()


def _exchanged(table: pa.Table, where: Any, first: str, second: str) -> pa.Table:
    return changed(table, where, **{first: table[second], second: table[first]})


def _scaled(table: pa.Table, column: str, factor: float) -> pa.Table:
    return changed(table, **{column: (table[column].to_numpy() * factor).round(2)})


def _stamped(table: pa.Table, day: int, hour: int) -> pa.Table:
    return changed(table, reporting_timestamp=timestamps(np.full(table.num_rows, day), hour))


def _turned(table: pa.Table, parties: tuple[str, str], sides: tuple[str, str]) -> pa.Table:
    """The dealer's report, sent after the fund's: taking the latest report alone picks the wrong one."""
    table = changed(table, counterparty_side=pick(sides, _is(table, "counterparty_side", sides[0])))
    return _stamped(_exchanged(table, True, *parties), TODAY, 20)


def _renamed(table: pa.Table, column: str, letter: str) -> pa.Table:
    issuer = pc.utf8_slice_codeunits(table[column].combine_chunks(), 0, 20)
    return changed(table, **{column: trade_ids(issuer, letter, np.arange(table.num_rows))})


def _outsiders(table: pa.Table, column: str) -> pa.Table:
    return changed(table, **{column: leis("CORP", 1)[0]})


def _misdescribed(rng: np.random.Generator, swaps: pa.Table) -> pa.Table:
    count = swaps.num_rows

    def some(share: float) -> Flags:
        return rng.random(count) < share

    rate, day_count, period, multiplier, _ = (name.format(1) for name in _LEG_COLUMNS)
    rpi = _is(swaps, "floating_rate_of_leg_2", "UK-RPI")
    for chosen, labels in ((~rpi, SONIA_LABELS), (rpi, RPI_LABELS)):
        spelling = pick(labels, rng.random(count) ** 2 * len(labels))
        swaps = changed(swaps, chosen, floating_rate_of_leg_2=spelling)

    # Each of these goes only where the documented default or repair gives the true value back.
    annual = ~rpi & _is(swaps, period, "Y") & _is(swaps, multiplier, 1)
    swaps = changed(swaps, annual & some(0.3), **{period: "D"})
    swaps = changed(swaps, _is(swaps, day_count, "ACT/365", "1/1") & some(0.08), **{day_count: None})
    percent = swaps[rate].to_numpy()
    swaps = changed(swaps, (percent > 0.5) & some(0.06), **{rate: (percent / 100).round(6)})

    label, place = swaps["floating_rate_of_leg_2"], rng.random(count)
    swaps = changed(swaps, place < 0.05, underlying_identification=label, floating_rate_of_leg_2=None)
    swaps = changed(swaps, place > 0.95, floating_rate_of_leg_1=label, floating_rate_of_leg_2=None)
    reverse = some(0.5)
    for name in _LEG_COLUMNS:
        swaps = _exchanged(swaps, reverse, name.format(1), name.format(2))
    return swaps


def _unpriceable(rng: np.random.Generator, swaps: pa.Table) -> pa.Table:
    """Swaptions with no terms, swaps on a swap rate and swaps with no notional, in turn."""
    count = 3 * max(round(swaps.num_rows * _UNPRICEABLE_SHARE / 2), 1)
    candidates = np.flatnonzero(_is(swaps, "floating_rate_of_leg_2", "SONIA"))
    trades = _renamed(swaps.take(rng.choice(candidates, count, replace=False)), "trade_id", "U")
    kind = np.arange(count) % 3
    factor = _UNPRICEABLE_SHARE * swaps["notional"].to_numpy().sum() / trades["notional"].to_numpy()[kind < 2].sum()
    trades = _scaled(_scaled(trades, "notional", factor), "value_of_contract", factor)
    trades = changed(trades, kind == 0, contract_type="ST")
    trades = changed(trades, kind == 1, floating_rate_of_leg_2="GBP-SONIA ICE Swap Rate")
    return changed(trades, kind == 2, notional=None)


def _reports(own: pa.Table, dealers: pa.Table, luck: Floats, amount: str) -> list[pa.Table]:
    """A tenth known only from the dealer. Others also reported by the dealer, rarely at odds, or yesterday."""
    return [
        own.filter(luck >= 0.1),
        dealers.filter(luck < 0.1),
        dealers.filter((luck > 0.8) & (luck <= 0.998)),
        _scaled(dealers.filter(luck > 0.998), amount, 1.1),
        _scaled(_stamped(own.filter((luck > 0.77) & (luck < 0.82)), TODAY - 1, 18), amount, 1.5),
    ]


def _matured(table: pa.Table) -> pa.Table:
    return changed(table, maturity_date=dates(np.full(table.num_rows, TODAY)))


def _without_initial_margin(swaps: pa.Table, where: Any = True) -> pa.Table:
    return changed(swaps, where, initial_margin_posted=None, currency_of_the_initial_margin_posted=None)


def faulty_swaps(rng: np.random.Generator, swaps: pa.Table) -> tuple[pa.Table, tuple[str, ...]]:
    """The reports, shuffled, and the ids of the trades that cannot be priced."""
    own, unpriceable = _misdescribed(rng, swaps), _unpriceable(rng, swaps)
    dealers = _without_initial_margin(_scaled(_turned(own, _SWAP_PARTIES, ("B", "S")), "value_of_contract", -1))
    spare = swaps.filter(rng.random(swaps.num_rows) < 0.01)
    no_legs = {name.format(leg): None for name in _LEG_COLUMNS for leg in (1, 2)}
    out_of_scope = [
        changed(_renamed(spare, "trade_id", "X"), asset_class="EQ", contract_type="FW", **no_legs),
        _without_initial_margin(_outsiders(_renamed(spare, "trade_id", "Y"), _SWAP_PARTIES[0])),
        _matured(_renamed(spare.filter(spare["effective_date"].to_numpy().astype(int) < TODAY), "trade_id", "Z")),
    ]
    reports = _reports(own, dealers, rng.random(swaps.num_rows), "notional")
    table = pa.concat_tables([*reports, *out_of_scope, unpriceable])
    # A margin that stood only on unusable rows would count in a margin report but not in the flat trades.
    has_own_report = pc.is_in(table["collateral_portfolio_code"], reports[0]["collateral_portfolio_code"])
    table = _without_initial_margin(table, ~has_own_report.to_numpy())
    return table.take(rng.permutation(table.num_rows)), tuple(unpriceable["trade_id"].to_pylist())


def faulty_repos(rng: np.random.Generator, repos: pa.Table) -> pa.Table:
    trade = pc.dictionary_encode(repos["uti"].combine_chunks()).indices.to_numpy()
    luck = rng.random(trade.max() + 1)[trade]  # The rows of one repo are reported together.
    spare = repos.filter((np.bincount(trade)[trade] == 1) & (rng.random(len(trade)) < 0.05))
    return pa.concat_tables(
        [
            *_reports(repos, _turned(repos, _REPO_PARTIES, ("GIVE", "TAKE")), luck, "collateral_market_value"),
            _outsiders(_renamed(spare, "uti", "Y"), _REPO_PARTIES[0]),
            _matured(_renamed(spare, "uti", "Z")),
        ]
    )


def without_cash(rng: np.random.Generator, funds: pa.Table) -> pa.Table:
    hidden = rng.permutation(funds.num_rows) < max(round(funds.num_rows / 180), 1)
    return changed(funds, hidden, unencumbered_cash=None)
