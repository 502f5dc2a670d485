"""The funds' positions, arranged so that a shock's effect on each fund is a few sparse products."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from scipy import sparse

from liqstress.dates.days import Floats, Ints, add_months
from liqstress.errors import InputError
from liqstress.market.snapshot import Market
from liqstress.pricing.bonds import price_bonds
from liqstress.pricing.exposure import summing
from liqstress.scenarios.assumptions import Assumptions, BondModel
from liqstress.scenarios.shocks import Shocks
from liqstress.stress.impact import Impact

POSTS_NO_MARGIN = ("UNCL", "PRC2", "OWC2")
# Collateral on a net exposure has no trade id; it belongs to the two parties and their master agreement.
NET_EXPOSURE = "NET:"
FALLBACK_BOND = "ASSUMED_GILT"
_PAIR = ["fund_lei", "counterparty_lei"]
_NETTING_SET = [*_PAIR, "portfolio_code"]
LINE_KEYS = [*_PAIR, "gives_collateral", "isin", "currency", "haircut_pct", "days_to_maturity", "on_net_exposure"]
GROUP_COLUMNS = [*_NETTING_SET, "collateral_category", "currency", "notional", "initial_margin_eur"]


def group_ids(frame: pd.DataFrame, keys: list[str]) -> tuple[Ints, pd.DataFrame]:
    """Each row's group, and the groups' keys in order. A missing key is a value like any other."""
    ids = frame.groupby(keys, dropna=False, sort=True).ngroup().to_numpy()
    first = np.unique(ids, return_index=True)[1]
    return ids, frame[keys].iloc[first].reset_index(drop=True)


def swap_groups(swaps: pa.Table) -> tuple[Ints, pd.DataFrame]:
    """Swaps that margin together in one currency. Any split of the swaps gives groups that Holdings can add up."""
    frame = swaps.select(GROUP_COLUMNS).to_pandas()
    frame["posts_margin"] = ~frame["collateral_category"].isin(POSTS_NO_MARGIN)
    ids, groups = group_ids(frame, [*_NETTING_SET, "posts_margin", "currency"])
    grouped = frame.groupby(ids)
    # Every trade repeats its portfolio's margin.
    return ids, groups.assign(
        swaps=grouped.size(), notional=grouped["notional"].sum(), initial_margin_eur=grouped["initial_margin_eur"].max()
    )


def collateral_lines(repos: pd.DataFrame, today: int) -> pd.DataFrame:
    """Rows of the clean repo table, as Holdings takes them. Rows that agree on LINE_KEYS can be added up."""
    days = (repos["maturity_date"].astype("M8[s]") - np.datetime64(today, "D")).dt.days
    return repos.assign(
        days_to_maturity=days, on_net_exposure=repos["trade_id"].str.startswith(NET_EXPOSURE, na=False), lines=1
    )


def par_bonds(terms: pd.DataFrame, isin: Any, currency: Any, maturity: Any) -> pd.DataFrame:
    """`terms` with par bonds added."""
    added = pd.DataFrame({"isin": isin, "currency": currency, "maturity_date": maturity})
    if added.empty:
        return terms.reset_index(drop=True)
    added = added.assign(index_linked=False, assumed_par=True, name=None).reindex(columns=terms.columns)
    return pd.concat([terms, added.astype(terms.dtypes.to_dict())], ignore_index=True)


class Holdings:
    """`pledged` is the whole sector's given collateral by ISIN; without it, these funds are taken to be the sector."""

    def __init__(
        self,
        funds: pd.DataFrame,
        groups: pd.DataFrame,
        lines: pd.DataFrame,
        bond_terms: pd.DataFrame,
        market: Market,
        assumptions: Assumptions,
        pledged: pd.Series | None = None,
    ) -> None:
        self.market, self.assumptions = market, assumptions
        self.funds = self._converted(funds.reset_index(drop=True))
        self._fund_ids = pd.Index(funds["fund_lei"])
        pair_ids, self.pairs = group_ids(pd.concat([groups[_PAIR], lines[_PAIR]]), _PAIR)
        self.pair_fund = self._fund_ids.get_indexer(self.pairs["fund_lei"])
        self.pairs_to_funds = summing(self.pair_fund, len(funds))
        self._arrange_swaps(groups, pair_ids[: len(groups)])
        self._arrange_collateral(lines, pair_ids[len(groups) :], bond_terms, pledged)

    def rates(self, currencies: Any) -> Floats:
        rates = self.market.exchange_rates(currencies, self.assumptions.reporting_currency)
        for currency in np.asarray(currencies, object)[np.isnan(rates) & pd.notna(currencies)][:1]:
            raise InputError(
                f"There is no exchange rate from {currency} to {self.assumptions.reporting_currency}. "
                "Add it to the market files and ingest again, or choose another reporting_currency."
            )
        return rates

    def _converted(self, funds: pd.DataFrame) -> pd.DataFrame:
        own, unpriced = self.rates(funds["base_currency"]), self.rates(funds["unpriced_currency"])
        amounts = {
            name: funds[name] * own for name in ("nav", "aum", "cash", "mmf", "sovereign_bonds", "repo_borrowing")
        }
        return funds.assign(
            **amounts, **{name: funds[name] * unpriced for name in ("unpriced_notional", "unpriced_pledges")}
        )

    def _arrange_swaps(self, groups: pd.DataFrame, pair: Ints) -> None:
        rate, fund = self.rates(groups["currency"]), self.pair_fund[pair]
        self.groups = groups.assign(fund=fund, pair=pair, rate=rate, notional=groups["notional"] * rate)
        self._groups_to_funds = summing(fund, len(self.funds), rate)
        posting = np.flatnonzero(groups["posts_margin"].to_numpy(bool))
        set_ids, self.sets = group_ids(self.groups.iloc[posting], [*_NETTING_SET, "pair"])
        self._groups_to_sets = sparse.csr_array(
            (rate[posting], (set_ids, posting)), shape=(len(self.sets), len(groups))
        )
        by_set = self.groups.iloc[posting].groupby(set_ids)
        posted = by_set["initial_margin_eur"].max()
        to_reporting = self.rates(["EUR"])[0] if posted.notna().any() else 1.0
        self.sets = self.sets.assign(notional=by_set["notional"].sum(), initial_margin=posted * to_reporting)
        self.groups["netting_set"] = -1
        self.groups.loc[self.groups.index[posting], "netting_set"] = set_ids
        self.set_pair: Ints = self.sets["pair"].to_numpy(np.int64)
        self.sets_to_pairs = summing(self.set_pair, len(self.pairs))

    def _arrange_collateral(
        self, lines: pd.DataFrame, pair: Ints, terms: pd.DataFrame, pledged: pd.Series | None
    ) -> None:
        rate = self.rates(lines["currency"])
        self.lines = lines.assign(
            fund=self.pair_fund[pair],
            pair=pair,
            market_value=lines["market_value"] * rate,
            principal=lines["principal"] * rate,
        )
        held = self.lines[self.lines["isin"].notna()]
        gives = held["gives_collateral"].to_numpy(bool)
        self.pledged = held[gives].groupby("isin")["market_value"].sum() if pledged is None else pledged
        pool = self.pledged[self.pledged > 0]
        terms = terms[terms["isin"].isin({*held["isin"], *pool.index})].sort_values("isin", ignore_index=True)
        self.uses_fallback_bond = pool.empty
        if self.uses_fallback_bond:
            maturity = add_months(self.market.day, 12 * self.assumptions.fallback_bond_years).astype("M8[D]")
            terms, pool = par_bonds(terms, [FALLBACK_BOND], "GBP", maturity), pd.Series({FALLBACK_BOND: 1.0})
        self.bonds = price_bonds(terms, self.market)
        for isin, failure in self.bonds.table.set_index("isin")["failure"].dropna().items():
            if isin != FALLBACK_BOND:
                raise InputError(f"Bond {isin} cannot be priced. {failure}")

        bond, value = pd.Index(terms["isin"]).get_indexer(held["isin"]), held["market_value"].to_numpy(float)
        self.lines["bond"] = pd.Index(terms["isin"]).get_indexer(self.lines["isin"])
        signed = np.where(gives, value, -value)
        self.pair_bonds = sparse.csr_array((signed, (held["pair"], bond)), shape=(len(self.pairs), len(terms)))
        self.fund_bonds = sparse.csr_array(
            (value[gives], (held["fund"][gives], bond[gives])), shape=(len(self.funds), len(terms))
        )
        self.pool: Floats = (pool / pool.sum()).reindex(terms["isin"], fill_value=0.0).to_numpy()
        self.given: Floats = self.fund_bonds.sum(axis=1)
        self.unpledged: Floats = np.maximum(
            self.funds["sovereign_bonds"] - self.given - self.funds["unpriced_pledges"], 0
        ).to_numpy(float)

    def bond_returns(self, shocks: Shocks, model: BondModel, times: float = 1) -> Floats:
        return shocks.evaluate(lambda some: self.bonds.returns(times * some.bond_shift(self.bonds), model))

    def fund_returns(self, bond_returns: Floats) -> Floats:
        """The value-weighted return of each fund's given collateral, or of the sector's if it has none."""
        own = (self.given > 0)[:, None]
        return np.where(
            own, (self.fund_bonds @ bond_returns) / np.where(own, self.given[:, None], 1), self.pool @ bond_returns
        )

    def market_impact(self, group_pnl: Floats, bond_returns: Floats) -> Impact:
        return Impact(
            self._groups_to_funds @ group_pnl,
            self._groups_to_sets @ group_pnl,
            self.pair_bonds @ bond_returns,
            self.fund_returns(bond_returns),
        )

    def for_rows(self, by_fund: np.ndarray, part: str) -> np.ndarray:
        """Repeats each fund's values for its rows in that part of an Impact."""
        if part.startswith("fund"):
            return by_fund
        return by_fund[self.pair_fund if part.startswith("pair") else self.pair_fund[self.set_pair]]
