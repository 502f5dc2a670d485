"""Invented funds, managers and dealers."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from scipy.special import ndtri
from stdnum.iso7064 import mod_97_10

from liqstress.dates.days import Flags, Floats, Ints
from liqstress.sample.market import GBP_PER_EUR

FUNDS = 366
_MANAGERS = 15
_MEAN_NAV = 150e9 * GBP_PER_EUR / FUNDS
_REPO_DEALERS_PER_FUND = 1500 / FUNDS
# Largest dealer first.
_DEALER_COUNTRIES = (
    *("GB", "GB", "FR", "US", "GB", "DE", "GB", "CA", "FR", "GB", "US", "NL", "GB"),
    *("JP", "ES", "GB", "DE", "AU", "IE", "GB", "CH", "FR", "IT", "CA", "GB"),
)
# Dealers by number; those in one group share a parent.
_GROUPS = {"GB": (1, 19), "US": (4, 7, 17), "FR": (3, 13), "JP": (14, 20)}


def leis(kind: str, count: int) -> pa.Array:
    stems = (f"SYNTHETIC{kind}{number:05d}" for number in range(1, count + 1))
    return pa.array([stem + mod_97_10.calc_check_digits(stem) for stem in stems])


DEALERS = leis("BANK", len(_DEALER_COUNTRIES))


@dataclass(frozen=True, eq=False)
class Funds:
    """Amounts are in pounds. The `_weight` arrays are shares of a sector total, in no particular unit."""

    lei: pa.Array
    manager: Ints
    nav: Floats
    repo_weight: Floats
    swap_weight: Floats
    unpledged_weight: Floats
    cash_weight: Floats
    mmf_weight: Floats
    pays_fixed: Flags
    ranked_dealers: Ints  # [funds x dealers], favourite first
    dealer_count: Ints


def share_out(total: float, weights: Floats) -> Floats:
    return total * weights / weights.sum()


def counts(rng: np.random.Generator, total: float, weights: Floats) -> Ints:
    """Whole numbers that add up to `total`: at least one wherever there is a weight."""
    least = (weights > 0).astype(np.int64)
    return least + rng.multinomial(max(round(total) - least.sum(), 0), share_out(1, weights))


def positions(sizes: Ints) -> tuple[Ints, Ints]:
    """For groups of these sizes laid end to end: each item's group, and its place in the group."""
    group = np.repeat(np.arange(len(sizes)), sizes)
    return group, np.arange(len(group)) - (np.cumsum(sizes) - sizes)[group]


def ranked_choices(rng: np.random.Generator, appeal: Floats, manager: Ints, house_style: float) -> Ints:
    """Each fund's order of preference: general appeal, plus its manager's taste, plus its own."""
    taste = house_style * rng.normal(size=(manager.max() + 1, len(appeal)))
    return np.argsort(-(appeal + taste[manager] + rng.gumbel(size=(len(manager), len(appeal)))), axis=1)


def make_funds(rng: np.random.Generator, scale: float) -> Funds:
    count = round(FUNDS * scale)
    size_rank = rng.permutation(count)
    nav = share_out(count * _MEAN_NAV, np.exp(-1.1 * ndtri((size_rank + 0.5) / count))).round()
    # Irrational steps down the size ranking spread each trait evenly over large and small funds, which keeps the
    # sector's results steady from seed to seed.
    role, repo, swap, unpledged, cash, mmf = (
        rng.random((6, 1)) + np.sqrt([[2], [3], [5], [7], [11], [13]]) * size_rank
    ) % 1
    # The largest funds always borrow and receive fixed, so that even a tiny sector has both kinds of trade.
    ordinary = size_rank < max(2, count // 10)
    idle, pays_fixed, no_repo = (~ordinary & (role < limit) for limit in (0.025, 0.055, 0.13))
    no_swaps = idle | (~ordinary & (role > 0.92))
    repo_weight = ~no_repo * nav * np.interp(repo, (0, 0.55, 0.88, 0.96, 1), (0.05, 0.4, 1.0, 1.9, 2.8))
    swap_weight = ~no_swaps * nav * np.interp(swap, (0, 0.6, 0.95, 1), (0.1, 0.8, 2.5, 4.5))
    # Funds that expect larger calls keep more to hand, though far from in proportion.
    need = 0.15 * nav + repo_weight + 0.2 * swap_weight

    managers = min(max(round(_MANAGERS * scale), _MANAGERS), max(count // 4, 1))
    manager = rng.permutation(positions(counts(rng, count, np.arange(3.0, managers + 3) ** -1.0))[0])
    dealer_count = counts(rng, _REPO_DEALERS_PER_FUND * count, ~no_repo * nav**0.3) + 3 * no_repo
    return Funds(
        lei=leis("FUND", count),
        manager=manager,
        nav=nav,
        repo_weight=repo_weight,
        swap_weight=swap_weight,
        unpledged_weight=nav * np.interp(unpledged, (0, 0.12, 0.24, 0.36, 1), (0.1, 0.22, 0.5, 1.0, 1.25)),
        cash_weight=need * np.exp(0.8 * ndtri(0.01 + 0.98 * cash)),
        mmf_weight=need * np.interp(mmf, (0, 0.18, 0.6, 0.9, 1), (0, 0, 0.5, 2.2, 4.2)),
        pays_fixed=pays_fixed,
        ranked_dealers=ranked_choices(rng, -1.5 * np.log(np.arange(2, len(DEALERS) + 2)), manager, 2.0),
        dealer_count=np.minimum(dealer_count, len(DEALERS)),
    )


def names(kind: str, count: int) -> list[str]:
    return [f"Synthetic {kind} {number}" for number in range(1, count + 1)]


def manager_leis(funds: Funds) -> pa.Array:
    return leis("AIFM", int(funds.manager.max()) + 1)


def domiciles(manager: Ints) -> pa.Array:
    return pa.array(np.where(manager % 3 == 1, "LU", "IE"))


def entity_table(funds: Funds) -> pa.Table:
    groups, managers = leis("HOLD", len(_GROUPS)), manager_leis(funds)
    parent = {n: lei for lei, members in zip(groups.to_pylist(), _GROUPS.values(), strict=True) for n in members}
    blocks = (
        (DEALERS, "Bank", _DEALER_COUNTRIES, [parent.get(n + 1) for n in range(len(DEALERS))]),
        (groups, "Banking Group", list(_GROUPS), pa.nulls(len(groups), pa.string())),
        (managers, "Manager", domiciles(np.arange(len(managers))), pa.nulls(len(managers), pa.string())),
    )
    columns = ["LEI", "Entity.LegalName", "Entity.LegalAddress.Country", "parent_lei"]
    return pa.concat_tables(
        pa.table([lei, names(kind, len(lei)), country, parents], columns) for lei, kind, country, parents in blocks
    )
