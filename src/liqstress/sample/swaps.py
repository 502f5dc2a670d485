"""The funds' swaps, as faultless EMIR reports."""

import numpy as np
import pyarrow as pa

from liqstress.dates.calendars import calendar
from liqstress.dates.days import Floats, add_months
from liqstress.market.snapshot import Market
from liqstress.pricing.swap_terms import SWAP_TERMS
from liqstress.pricing.swaps import compile_swaps
from liqstress.sample.columns import pick, reported_today, timestamps, trade_ids
from liqstress.sample.market import FIRST_TRADE_DAY, TODAY, along, dates
from liqstress.sample.parties import DEALERS, FUNDS, Funds, counts, positions
from liqstress.scenarios.moves import moves_of
from liqstress.scenarios.scenario import parallel

_SWAPS_PER_FUND = 9400 / FUNDS
_SWAPS_PER_PASS = 50_000  # Bounds the memory that cash flows take.
_INITIAL_MARGIN_SHARE = 0.01
_TENORS = (3, 5, 7, 10, 12, 15, 20, 25, 30, 40, 50)
_TENOR_ODDS = (0.03, 0.06, 0.06, 0.13, 0.08, 0.13, 0.16, 0.11, 0.14, 0.06, 0.04)
_SONIA_SWAP_PCT = {"2013-01": 2.8, "2016-08": 1.1, "2018-10": 1.6, "2020-06": 0.4, "2021-12": 1.0, "2022-10": 3.8}
_RPI_SWAP_PCT = {"2013-01": 3.5, "2020-06": 3.1, "2022-04": 3.9, "2023-12": 3.3}
_DAY_COUNTS = {"ACT/365": "ACT/365F", "ACT/ACT": "ACT/ACT ISDA", "30/360": "30/360", "ACT/360": "ACT/360", "1/1": "1/1"}


def _unit_values(terms: pa.Table, market: Market) -> tuple[Floats, Floats]:
    """Each swap's value, and its change at +100bp."""
    rise = moves_of([parallel(100)], market)
    values, changes = [], []
    for first in range(0, terms.num_rows, _SWAPS_PER_PASS):
        swaps = compile_swaps(terms.slice(first, _SWAPS_PER_PASS), market)
        values.append(swaps.value)
        changes.append(swaps.pnl(rise)[:, 0])
    return np.concatenate(values), np.concatenate(changes)


def make_swaps(
    rng: np.random.Generator, funds: Funds, market: Market, margin_call: float, valued_on: Market | None = None
) -> tuple[pa.Table, Floats]:
    """Reports sized so that +100bp calls `margin_call` in all, and each fund's gross notional."""
    fund, _ = positions(counts(rng, _SWAPS_PER_FUND * len(funds.nav), np.sqrt(funds.swap_weight)))
    count = len(fund)
    dealer = funds.ranked_dealers[fund, (rng.random(count) ** 1.5 * funds.dealer_count[fund]).astype(int)]
    netting_set = fund * len(DEALERS) + dealer
    margined = (rng.random(funds.ranked_dealers.size) > 0.04)[netting_set] | (dealer == funds.ranked_dealers[fund, 0])

    rpi = rng.random(count) < 0.25
    receives = (rng.random(count) < 0.85) ^ (rpi | funds.pays_fixed[fund])
    trading_days = calendar("london").between(FIRST_TRADE_DAY, TODAY)
    executed = trading_days[(rng.power(3, count) * (len(trading_days) - 1)).astype(int)]
    forward_years = (~rpi & (rng.random(count) < 0.15)) * rng.choice((1, 2, 5, 10), count)
    effective = calendar("london").adjust(add_months(executed, 12 * forward_years))
    years = np.maximum(rng.choice(_TENORS, count, p=_TENOR_ODDS), (TODAY - effective) // 365 + 2)
    maturity = add_months(effective, 12 * years)
    going_rate = np.where(rpi, along(_RPI_SWAP_PCT, executed), along(_SONIA_SWAP_PCT, executed))
    rate = np.maximum(going_rate + rng.normal(0, 0.15, count), 0.1).round(4)
    day_count = np.where(rpi, 4, rng.choice(4, count, p=(0.86, 0.06, 0.06, 0.02)))
    frequency = np.where(rpi, 0, rng.choice(4, count, p=(0.08, 0.8, 0.08, 0.04)))
    single, periods = frequency == 0, pick(("1T", "12M", "6M", "3M"), frequency)

    terms = [
        pick(("SONIA", "UK_RPI"), rpi),
        receives,
        np.ones(count),
        dates(effective),
        dates(maturity),
        rate + rng.normal(0, 0.02, count).clip(-0.06, 0.06),  # Reported values miss the model by a few basis points.
        pick(list(_DAY_COUNTS.values()), day_count),
        periods,
        periods,
    ]
    terms += [pa.nulls(count)] * (len(SWAP_TERMS) - len(terms))
    value, change = _unit_values(pa.table(terms, schema=SWAP_TERMS), market)
    if valued_on:
        value, _ = _unit_values(pa.table(terms, schema=SWAP_TERMS), valued_on)
    size = rng.lognormal(0, 0.7, count) / np.sqrt(years)
    size *= funds.swap_weight[fund] / np.bincount(fund, size)[fund]
    # The floor matters only in a sector of a few funds, where gains can happen to cancel losses.
    call = max(-np.bincount(netting_set, margined * size * change).clip(max=0).sum(), 0.02 * size.sum())
    notional = np.maximum((size * margin_call / call).round(-3), 10_000)
    initial_margin = (_INITIAL_MARGIN_SHARE * np.bincount(netting_set, notional)).round()[netting_set]

    no_text, gbp = pa.nulls(count, pa.string()), pa.repeat("GBP", count)
    reports = {
        "reporting_timestamp": reported_today(count),
        "trade_id": trade_ids(DEALERS.take(dealer), "S", np.arange(count)),
        "reporting_counterparty_id": funds.lei.take(fund),
        "id_of_the_other_counterparty": DEALERS.take(dealer),
        "counterparty_side": pick(("B", "S"), receives),
        "asset_class": pa.repeat("IR", count),
        "contract_type": pa.repeat("SW", count),
        "notional": notional,
        "notional_currency_1": gbp,
        "execution_timestamp": timestamps(executed, rng.integers(8, 17, count)),
        "effective_date": dates(effective),
        "maturity_date": dates(maturity),
        "value_of_contract": (notional * value).round(2),
        "currency_of_the_value": gbp,
        "collateralisation": pick(("UNCL", "FC"), margined),  # A dealer's U would say nothing of the fund.
        "collateral_portfolio_code": trade_ids(pa.repeat("P", count), "F", netting_set),
        "underlying_identification": no_text,
        "fixed_rate_of_leg_1": rate,
        "fixed_rate_day_count_leg_1": pick(list(_DAY_COUNTS), day_count),
        "fixed_rate_payment_frequency_leg_1_time_period": pick(("Y", "Y", "M", "M"), frequency),
        "fixed_rate_payment_frequency_leg_1_multiplier": np.where(single, years, np.take((0, 1, 6, 3), frequency)),
        "floating_rate_of_leg_1": no_text,
        "fixed_rate_of_leg_2": pa.nulls(count, pa.float64()),
        "fixed_rate_day_count_leg_2": no_text,
        "fixed_rate_payment_frequency_leg_2_time_period": no_text,
        "fixed_rate_payment_frequency_leg_2_multiplier": pa.nulls(count, pa.int64()),
        "floating_rate_of_leg_2": pick(("SONIA", "UK-RPI"), rpi),
        "initial_margin_posted": pa.array(initial_margin, mask=~margined),
        "currency_of_the_initial_margin_posted": pa.array(np.full(count, "GBP"), mask=~margined),
        "cleared": pick(("N", "Y"), margined & (netting_set % 3 == 0)),
    }
    return pa.table(reports), np.bincount(fund, notional, len(funds.nav)).astype(float)
