"""The funds' derivatives other than swaps, as faultless EMIR reports."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from liqstress.dates.calendars import calendar
from liqstress.dates.days import Floats, Ints, add_months
from liqstress.market.snapshot import Market
from liqstress.pricing.products import FURTHER_TERMS, compile_trades
from liqstress.pricing.swap_terms import SWAP_TERMS
from liqstress.sample.columns import pick, reported_today, timestamps, trade_ids
from liqstress.sample.market import TODAY
from liqstress.sample.parties import DEALERS, Funds

# Trades for each fund, notional over that of the swaps, the share that receives leg 1 or is long, and months to run.
_MIX = pd.DataFrame(
    {
        "fx_forward": ("CU", "FW", 1.5, 0.10, 0.9, 1, 6),
        "fx_swap": ("CU", "SW", 0.2, 0.01, 0.9, 2, 6),
        "cross_currency_swap": ("IR", "SW", 0.2, 0.02, 0.9, 36, 180),
        "total_return_swap": ("CR", "SW", 1.0, 0.05, 0.95, 2, 24),
        "bond_future": ("IR", "FU", 0.4, 0.02, 0.7, 3, 3),
        "rate_future": ("IR", "FU", 0.1, 0.02, 0.5, 6, 24),
        "swaption": ("IR", "ST", 0.4, 0.04, 0.7, 1, 60),
        "cap_floor": ("IR", "OP", 0.1, 0.01, 0.5, 24, 84),
    },
    ["asset_class", "contract_type", "per_fund", "notional", "long", "least_months", "most_months"],
).T.infer_objects()
_NAMES = {"bond_future": ("Long Gilt", "LONG GILT FUTURE Mar24", "R H4"), "rate_future": ("3M SONIA", "SO3")}
_TERMS = pa.schema([*SWAP_TERMS, *FURTHER_TERMS, ("currency", pa.string()), ("trade_id", pa.int64())])


def _only(which: Any, values: Any) -> np.ndarray:
    return np.where(which, values, np.array(None))


def _terms(rng: np.random.Generator, kind: pd.DataFrame, notional: Floats, market: Market) -> pd.DataFrame:
    count, product = len(kind), kind.index.to_numpy()
    executed = calendar("london").shift(TODAY - rng.integers(0, 60, count), -1)
    months = rng.integers(kind["least_months"], kind["most_months"] + 1)
    maturity = calendar("london").adjust(add_months(np.full(count, TODAY), months))
    is_cross, is_option = product == "cross_currency_swap", np.isin(product, ("swaption", "cap_floor"))
    foreign = np.where(rng.random(count) < 0.65, "USD", "EUR")
    rate = market.exchange_rates(["GBP"], "EUR") / market.exchange_rates(foreign, "EUR") * rng.normal(1, 0.015, count)
    in_two = is_cross | (kind["asset_class"] == "CU").to_numpy()
    terms = {
        "product": product,
        "currency": "GBP",
        "notional": notional,
        "receives_fixed": rng.random(count) < kind["long"].to_numpy(),
        "holds_option": pd.Series(rng.random(count) < 0.7, dtype=object).where(is_option),
        "effective_date": executed.astype("M8[D]"),
        "maturity_date": maturity.astype("M8[D]"),
        "underlying_maturity": pd.Series(add_months(maturity, 120 * rng.integers(1, 4, count)).astype("M8[D]")).where(
            product == "swaption"
        ),
        "index": _only(is_option, "SONIA"),
        "fixed_rate_pct": np.where(is_option | is_cross, rng.normal(3.7, 0.5, count).round(3), np.nan),
        "fixed_day_count": "ACT/365F",
        "fixed_frequency": "12M",
        "floating_frequency": np.where(product == "cap_floor", "3M", "12M"),
        "volatility_bp": rng.uniform(80, 125, count),
        "currency_2": _only(in_two, foreign),
        "notional_2": np.where(in_two, (notional * rate).round(), np.nan),
        "rate_2_pct": np.where(is_cross, rng.normal(np.where(foreign == "USD", 3.9, 2.6), 0.4).round(3), np.nan),
        "day_count_2": "ACT/360",
        "frequency_2": "12M",
    }
    return pd.DataFrame(terms).assign(trade_id=np.arange(count))


def _values(terms: pd.DataFrame, market: Market) -> Floats:
    """Futures and total return swaps are settled as they go."""
    priced = terms[terms["currency_2"].notna() | terms["holds_option"].notna()]
    absent = dict.fromkeys(set(_TERMS.names) - set(terms))
    compiled = compile_trades(pa.Table.from_pandas(priced.assign(**absent), _TERMS, preserve_index=False), market)
    in_pounds = compiled.value * market.exchange_rates(compiled.currency, "GBP")
    return np.bincount(priced.index[compiled.owner], in_pounds, len(terms)).astype(float).round(2)


def make_others(
    rng: np.random.Generator, funds: Funds, swap_notional: Floats, gilts: pd.DataFrame, market: Market
) -> tuple[pa.Table, Floats]:
    """The reports, and each fund's gross notional. Funds use them in proportion to their swaps."""
    kind = _MIX.loc[_MIX.index.repeat(np.ceil(_MIX["per_fund"] * len(funds.nav)).astype(int))]
    count, product, odds = len(kind), kind.index.to_numpy(), np.sqrt(swap_notional)
    fund: Ints = rng.choice(len(odds), count, p=odds / odds.sum())
    size = pd.Series(odds[fund] * rng.lognormal(0, 0.5, count))
    share = (size / size.groupby(product).transform("sum")).to_numpy() * kind["notional"].to_numpy()
    terms = _terms(rng, kind, np.maximum((share * swap_notional.sum()).round(-3), 10_000), market)

    is_future, is_return = (kind["contract_type"] == "FU").to_numpy(), product == "total_return_swap"
    seat = (rng.random(count) * funds.dealer_count[fund]).astype(int) * ~is_future
    dealer = funds.ranked_dealers[fund, seat]
    underlying = _only(is_return, rng.choice(gilts["isin"], count))
    for name, labels in _NAMES.items():
        underlying = np.where(product == name, rng.choice(labels, count), underlying)
    receives, holds = terms["receives_fixed"], terms["holds_option"]
    by_leg, is_option, is_cross = terms["currency_2"].notna() | is_return, holds.notna(), terms["rate_2_pct"].notna()
    reports = {
        "reporting_timestamp": reported_today(count),
        "trade_id": trade_ids(DEALERS.take(dealer), "D", np.arange(count)),
        "reporting_counterparty_id": funds.lei.take(fund),
        "id_of_the_other_counterparty": DEALERS.take(dealer),
        "counterparty_side": pd.Series(np.where(holds.where(is_option, receives), "B", "S")).mask(by_leg),
        "direction_of_leg_1": receives.map({True: "TAKE", False: "MAKE"}).where(by_leg),
        "direction_of_leg_2": receives.map({True: "MAKE", False: "TAKE"}).where(by_leg),
        "asset_class": kind["asset_class"],
        "contract_type": kind["contract_type"],
        "cleared": pick(("N", "Y"), is_future),
        "notional": terms["notional"],
        "notional_currency_1": terms["currency"],
        "notional_amount_of_leg_2": terms["notional_2"],
        "notional_currency_2": terms["currency_2"],
        "execution_timestamp": timestamps(terms["effective_date"].to_numpy("M8[D]").astype(int), 10),
        "effective_date": terms["effective_date"].dt.date,
        "maturity_date": terms["maturity_date"].dt.date,
        "maturity_date_of_the_underlying": terms["underlying_maturity"].dt.date,
        "value_of_contract": _values(terms, market),
        "currency_of_the_value": terms["currency"],
        "collateralisation": pa.repeat("FC", count),
        "collateral_portfolio_code": trade_ids(pick(("Q", "E"), is_future), "F", fund * len(DEALERS) + dealer),
        "underlying_identification": underlying,
        "option_type": pd.Series(np.where(holds == receives, "PUTO", "CALL")).where(is_option),
        "strike_price": terms["fixed_rate_pct"].where(is_option),
        "floating_rate_of_leg_2": _only(is_option | is_return, "SONIA"),
    }
    for leg, (rate, day_count) in enumerate((("fixed_rate_pct", "ACT/365"), ("rate_2_pct", "ACT/360")), 1):
        reports |= {
            f"fixed_rate_of_leg_{leg}": terms[rate].where(is_cross),
            f"fixed_rate_day_count_leg_{leg}": _only(is_cross, day_count),
            f"fixed_rate_payment_frequency_leg_{leg}_time_period": _only(is_cross, "Y"),
            f"fixed_rate_payment_frequency_leg_{leg}_multiplier": _only(is_cross, 1),
        }
    table = pa.table(
        {name: c if isinstance(c, pa.Array) else pa.array(c, from_pandas=True) for name, c in reports.items()}
    )
    return table, np.bincount(fund, terms["notional"], len(funds.nav)).astype(float)
