"""From par swap rates to zero curves."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from liqstress.dates.days import Flags
from liqstress.ingest.reference.curve_points import HIGHEST_RATE_PCT, curve_rows, refuse
from liqstress.ingest.review.ledger import Delivery, all_but_last, conflicting
from liqstress.ingest.review.records import Texts, among, mapped
from liqstress.market.indices import Index
from liqstress.market.legacy import TWINS
from liqstress.market.snapshot import Market
from liqstress.pricing.bootstrap import bootstrap, quoted_swap

_TENORS = {
    "overnight": "ON, TN, SN, 1D, 1W, 3M, 18M or 50Y",
    "term": "18M or 50Y, and no shorter than its own",
    "inflation": "18M or 50Y",
}


def bootstrapped(quotes: Delivery, name: Texts, date: dt.date, market: Market) -> list[pa.Table]:
    """The rows of each quoted curve. `market` has the day's zero curves."""
    indices, curves, tables = market.indices, dict(market.curves), []
    rate = quotes.number("par_rate_pct")
    wild = quotes.unreadable("par_rate_pct") | (np.abs(rate) >= HIGHEST_RATE_PCT)
    refuse(quotes, quotes.used & wild, "par_rate_pct is not a rate in percent")
    quotes.require("par_rate_pct")
    _check_names(quotes, name, date, market)
    for curve in sorted(set(name[quotes.used]), key=lambda curve: _turn(curve, indices)):
        index, own = indices[curve], quotes.used & (name == curve)
        at_hand = {curve, *curves}
        at_hand |= {other for other, (twin, _) in TWINS.items() if twin in at_hand}
        if index.kind != "inflation" and index.discount_curve not in at_hand:
            problem = f"{curve} swaps are discounted on {index.discount_curve}, which has no curve for {date}"
            refuse(quotes, own, problem, "Add its quotes or zero rates.")
        swaps, pillar = _swaps(quotes, own, curve, market)
        refuse(quotes, conflicting(own, [pillar], [rate]), "two different quotes for one maturity")
        quotes.supersede(all_but_last(own, [pillar]))
        rows = np.flatnonzero(own & quotes.used)
        rows = rows[np.argsort(pillar[rows])]
        curves[curve], unmet = bootstrap(curve, list(swaps[rows]), rate[rows], replace(market, curves=curves))
        first_unmet = np.isin(np.arange(quotes.count), rows[unmet][:1])
        refuse(quotes, first_unmet, f"no {curve} curve fits both this quote and the shorter ones")
        origin = "bootstrapped from " + ", ".join(sorted(set(quotes.files[rows])))
        tables.append(curve_rows({curve: curves[curve]}, date, origin))
    return tables


def _turn(name: str, indices: Mapping[str, Index]) -> tuple[bool, bool, str]:
    """Discount curves come before those that need them."""
    return indices[name].kind != "overnight", indices[name].discount_curve != name, name


def _check_names(quotes: Delivery, name: Texts, date: dt.date, market: Market) -> None:
    known = [key for key, index in market.indices.items() if not index.fallback]
    problem = f"a par quote needs a curve out of {', '.join(known)}"
    refuse(quotes, quotes.used & ~among(name, *known), problem, "Correct or remove it, or define it under indices.")
    for curve in market.curves:
        problem = f"{curve} has both par quotes and zero rates for {date}"
        refuse(quotes, quotes.used & (name == curve), problem, "Keep one or the other.")


def _swaps(quotes: Delivery, own: Flags, curve: str, market: Market) -> tuple[Texts, np.ndarray]:
    index, swaps, pillar = market.indices[curve], np.full(quotes.count, None, object), np.full(quotes.count, np.nan)
    swaps[own] = mapped(lambda tenor: quoted_swap(index, tenor or "", market.day), quotes.text("tenor")[own])
    refuse(quotes, own & pd.isna(swaps), f"{curve} needs a tenor like {_TENORS[index.kind]}")
    pillar[own] = [swap.pillar for swap in swaps[own]]
    return swaps, pillar
