"""What is margined together: netting sets of derivatives, and the repos with each counterparty."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse

from liqstress.dates.days import Flags, Floats, Ints, Texts
from liqstress.distinct import grouped, shared_texts
from liqstress.positions.funds import Funds
from liqstress.pricing.exposure import summing

POSTS_NO_MARGIN = ("UNCL", "PRC2", "OWC2")
# Cash collateral under this share of the securities lent does not make their loan a repo.
TOKEN_CASH = 0.1
_PAIR = ["fund_lei", "counterparty_lei"]
_SET = [*_PAIR, "portfolio_code", "posts_margin"]
SET_COLUMNS = [*_PAIR, "portfolio_code", "collateral_category"]
# Rows of the clean tables that agree on these can be added up first, with their number in `records`.
TRADE_KEYS = [*SET_COLUMNS, "currency", "initial_margin", "initial_margin_currency"]
TRADE_KEYS += ["is_cleared", "currency_2", "underlying", "receives_fixed"]
LINE_KEYS = [*_PAIR, *"master_agreement is_pool loan_on_pool gives_collateral encumbers_only".split()]
LINE_KEYS += ["isin", "currency", "haircut_pct"]


@dataclass(frozen=True, eq=False)
class Loans:
    """A row for each line of repo: a loan with one piece of its collateral, a loan with none, or a piece of a pool.

    A pool secures the loans of its `master` agreement that list no collateral. Cash has no `isin`.
    """

    agreement: Ints
    master: Ints
    is_pool: Flags
    gives: Flags
    encumbers_only: Flags
    isin: Texts
    value: Floats
    principal: Floats
    haircut: Floats
    days_to_maturity: Floats

    @property
    def lists_no_collateral(self) -> Flags:
        return ~self.is_pool & (self.value == 0) & pd.isna(self.isin)

    @property
    def is_borrowing(self) -> Flags:
        return self.gives & ~self.encumbers_only


class OnBonds(NamedTuple):
    """Derivatives that move with a bond. `size` is negative for the short side."""

    agreement: Ints
    underlying: Texts
    size: Floats


class Adding(NamedTuple):
    """Matrices that add up by fund the rows of the sets, if they post margin, those of the repos, and all of them."""

    sets: sparse.csr_array
    repos: sparse.csr_array
    every: sparse.csr_array


@dataclass(frozen=True, eq=False)
class Agreements:
    """The netting `sets`, then a row for each fund and repo counterparty. A `pair` is a fund and a counterparty.

    `size` is a set's gross notional, or the value of the repo collateral. Amounts are in the fund's base currency.
    """

    sets: pa.Table
    fund: Ints
    pair: Ints
    posts_margin: Flags
    takes_only_cash: Flags
    hedges_currency: Flags
    records: Floats
    size: Floats
    initial_margin: Floats
    pair_fund: Ints
    pair_counterparty: Texts
    currencies: set[str]
    loans: Loans
    on_bonds: OnBonds
    to_funds: sparse.csr_array

    def __len__(self) -> int:
        return len(self.fund)

    @cached_property
    def is_repo(self) -> Flags:
        return np.arange(len(self)) >= len(self.sets)

    @cached_property
    def adding(self) -> Adding:
        return self.adding_of(np.arange(len(self)))

    def adding_of(self, rows: Ints) -> Adding:
        """For some of the agreements, in their order."""
        count, kinds = self.to_funds.shape[0], (rows[~self.is_repo[rows]], rows[self.is_repo[rows]])
        sets, repos = (summing(self.fund[kind], count, self.posts_margin[kind].astype(float)) for kind in kinds)
        return Adding(sets, repos, summing(self.fund[rows], count))

    def locate(self, sets: pa.Table) -> Ints:
        found, known = grouped(pa.concat_tables([self.sets, sets.select(_SET).cast(self.sets.schema)]), _SET)
        if len(known) > len(self.sets):
            raise RuntimeError("Trades were repriced that belong to no netting set")
        return found[len(self.sets) :]


def netting_sets(trades: pa.Table) -> tuple[Ints, pa.Table]:
    """Each trade's set, and the sets' keys."""
    posts_margin = pc.invert(pc.is_in(trades["collateral_category"], pa.array(POSTS_NO_MARGIN)))
    keys = [*trades.select(_PAIR).columns, trades["portfolio_code"].fill_null(""), posts_margin]
    return grouped(pa.table(keys, _SET), _SET)


def arrange_agreements(funds: Funds, trades: pa.Table, repos: pa.Table) -> Agreements:
    in_set, sets = netting_sets(trades)
    in_repo, repo_pairs = grouped(repos, _PAIR)
    pair, pairs = grouped(pa.concat_tables([sets.select(_PAIR), repo_pairs]), _PAIR)
    pair_fund = np.asarray(pc.index_in(pairs["fund_lei"], pa.array(funds.lei, pa.string())).fill_null(-1), np.int64)
    fund = pair_fund[pair]
    loans = _loans(repos, len(sets) + in_repo, fund[len(sets) + in_repo], funds)

    rows = trades.select([*TRADE_KEYS[len(SET_COLUMNS) :], "notional"]).to_pandas()
    records = [each["records"] if "records" in each.column_names else np.ones(len(each)) for each in (trades, repos)]
    margin = funds.in_base(fund[in_set], rows["initial_margin"], rows["initial_margin_currency"])
    # Every trade repeats its portfolio's margin, and a trade with no portfolio has its own.
    own = pd.Series(margin * np.asarray(records[0])).groupby(in_set).sum(min_count=1)
    posted = pd.Series(margin).groupby(in_set).max().where(pc.not_equal(sets["portfolio_code"], "").to_numpy(), own)
    notional = funds.in_base(fund[in_set], rows["notional"], rows["currency"])
    adding = summing(np.concatenate([in_set, loans.agreement]), len(fund))
    on_bond, signed = rows["underlying"].notna().to_numpy(), np.where(rows["receives_fixed"], notional, -notional)
    return Agreements(
        sets=sets,
        fund=fund,
        pair=pair,
        posts_margin=np.append(sets["posts_margin"].to_numpy(), np.ones(len(repo_pairs), bool)),
        takes_only_cash=np.isin(np.arange(len(fund)), in_set[rows["is_cleared"].eq(True)]),
        hedges_currency=np.isin(np.arange(len(fund)), in_set[rows["currency_2"].notna()]),
        records=adding @ np.concatenate(records, dtype=float),
        size=adding @ np.concatenate([notional, loans.value]),
        initial_margin=np.append(posted.to_numpy(float), np.full(len(repo_pairs), np.nan)),
        pair_fund=pair_fund,
        pair_counterparty=shared_texts(pairs["counterparty_lei"]),
        currencies={*rows["currency"].unique(), *rows["currency_2"].dropna().unique()},
        loans=loans,
        on_bonds=OnBonds(in_set[on_bond], rows["underlying"].to_numpy(object)[on_bond], signed[on_bond]),
        to_funds=summing(fund, len(funds)),
    )


def _master_agreements(lines: pd.DataFrame, agreement: Ints, master: Ints) -> Ints:
    """Where a pool or its loans do not name theirs, the pair's pools and loans that lack each other go together.

    So do those of securities lending, whatever they name, or a loan against cash would make no call.
    """
    is_pool = lines["is_pool"].to_numpy(bool)
    is_bare = (((lines["market_value"] == 0) & lines["isin"].isna()) | lines["loan_on_pool"]).to_numpy(bool)
    lone = np.isin(master, master[is_pool]) != np.isin(master, master[is_bare & ~is_pool])
    unnamed = agreement[lone & (lines["master_agreement"].fillna("") == "").to_numpy()]
    joins = lone & (np.isin(agreement, unnamed) | lines["loan_on_pool"].to_numpy(bool))
    return np.where(joins, len(lines) + agreement, master)


def _loans(repos: pa.Table, agreement: Ints, fund: Ints, funds: Funds) -> Loans:
    lines = repos.drop_columns(_PAIR).to_pandas(date_as_object=False)
    named = grouped(pa.table({"pair": agreement, "master": repos["master_agreement"]}), ["pair", "master"])[0]
    days = (lines["maturity_date"].astype("M8[s]") - np.datetime64(funds.market.day, "D")).dt.days
    master, is_pool = _master_agreements(lines, agreement, named), lines["is_pool"].to_numpy(bool)
    gives = lines["gives_collateral"].to_numpy(bool)
    value, is_bond = funds.in_base(fund, lines["market_value"], lines["currency"]), lines["isin"].notna().to_numpy()
    # Securities that are lent against a pool of cash are a repo.
    is_lent, is_cash = lines["loan_on_pool"].to_numpy(bool) & is_bond & ~is_pool, is_pool & ~gives & ~is_bond
    lent, cash = (np.bincount(master, np.where(which, value, 0))[master] for which in (is_lent, is_cash))
    against_cash = is_lent & (cash >= TOKEN_CASH * lent)
    return Loans(
        agreement=agreement,
        master=master,
        is_pool=is_pool,
        gives=gives,
        encumbers_only=lines["encumbers_only"].to_numpy(bool) & ~against_cash,
        isin=lines["isin"].to_numpy(object),
        value=value,
        principal=funds.in_base(fund, lines["principal"], lines["currency"]),
        haircut=np.nan_to_num(lines["haircut_pct"].to_numpy(float)) / 100,
        days_to_maturity=days.to_numpy(float),
    )
