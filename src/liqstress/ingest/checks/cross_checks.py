"""Sets each fund's AIFMD report against its trades, and sums up the gaps in its data."""

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from liqstress.ingest.review.ledger import Ledger
from liqstress.lake.schemas import OUT_OF_SCOPE, REJECTED, USED
from liqstress.market.snapshot import Market

# AIFMD is quarterly and SFTR daily, so only large differences mean anything.
_BORROWING_RATIO, MATERIAL_SHARE_OF_NAV = 2.0, 0.05
_LEVERAGED_AUM_TO_NAV = 1.2
_LEAST_COLLATERAL_COVER = 0.8
_LEAST_LEVERAGE_SHOWN, _LEAST_CONTRADICTED = 0.01, 3
_MOST_EXTRAPOLATED, _MOSTLY = 0.1, 0.5
_PAR_QUOTES = "Par quotes out to the longest swap, in place of that curve, mend it"


def _sized(totals: pd.DataFrame, market: Market, currency: str) -> pd.DataFrame:
    """An amount in a currency with no exchange rate is no size."""
    rate = market.exchange_rates(totals["currency"], currency)
    known = totals[["currency", "notional", "pledged"]].where(pd.Series(~np.isnan(rate), totals.index), axis=0)
    return totals.assign(**known, rate=rate, unsized=totals["unsized"].where(~np.isnan(rate), totals["trades"]))


def unpriced_trades(totals: pd.DataFrame, market: Market, currency: str) -> pd.DataFrame:
    return _sized(totals[(totals["status"] == REJECTED) & totals["fund_lei"].notna()], market, currency)


def unexplained_leverage(funds: pd.DataFrame) -> pd.Series:
    """AuM beyond NAV and repo borrowing, where that is large enough to mean derivatives."""
    rest = funds["aum"] - funds["nav"] - funds["repo_borrowing"].fillna(0)
    return rest.where(rest > (_LEVERAGED_AUM_TO_NAV - 1) * funds["nav"], 0.0)


def lack_derivatives(funds: pd.DataFrame, totals: pd.DataFrame, market: Market) -> pd.Series:
    """Whether a fund's rates derivatives are none, or far too small for its leverage, as if given in thousands."""
    rows = _sized(totals[totals["dataset"] == "emir"], market, "EUR")
    size = (rows["notional"].astype(float) * rows["rate"]).mask(rows["unsized"] > 0, np.inf)
    is_fx = rows["currency_2"].notna()
    notional, fx = (
        funds["fund_lei"].map((size[each]).groupby(rows["fund_lei"]).sum()).astype(float) for each in (~is_fx, is_fx)
    )
    leverage = unexplained_leverage(funds) * market.exchange_rates(funds["base_currency"], "EUR")
    has_some = funds["fund_lei"].isin(rows["fund_lei"][(rows["status"] != OUT_OF_SCOPE) & ~is_fx])
    # Currency hedges must not stand in for missing swaps, unless they are large enough to be the leverage.
    lacks = (~has_some | (notional < _LEAST_LEVERAGE_SHOWN * leverage)) & ~(fx.replace(np.inf, 0) > _MOSTLY * leverage)
    return (unexplained_leverage(funds) > 0) & lacks


def with_extrapolation(funds: pd.DataFrame, totals: pd.DataFrame, market: Market, ledger: Ledger) -> pd.DataFrame:
    """Adds the share of each fund's rate risk on swaps that lies past the last pillar of their curves."""
    rows = totals[totals["status"] == USED]
    in_euros = np.nan_to_num(market.exchange_rates(rows["currency"], "EUR"), nan=1)
    risk = rows[["rate_risk", "extrapolated_risk"]].astype(float).mul(in_euros, axis=0).groupby(rows["fund_lei"]).sum()
    share = (risk["extrapolated_risk"] / risk["rate_risk"]).clip(upper=1)
    for lei, part in (large := share[share > _MOST_EXTRAPOLATED]).items():
        detail = f"{part:.0%} of its swaps' rate risk rests on extrapolation past the end of a curve. {_PAR_QUOTES}"
        ledger.warn("market", "extrapolated_curve", detail, str(lei))
    if len(large):
        detail = f"Funds with over {_MOST_EXTRAPOLATED:.0%} of their rate risk past the end of a curve: {len(large):,}."
        ledger.warn("market", "extrapolated_curve", f"{detail} {_PAR_QUOTES}.")
    return funds.assign(extrapolated_share=funds["fund_lei"].map(share).astype(float))


def check_pools(balances: pd.DataFrame, market: Market, currency: str, ledger: Ledger) -> None:
    """Without its pool, a loan against cash makes no call, and bonds given for a loan pass for free."""
    amounts = balances[["owed", "given"]].astype(float).mul(market.exchange_rates(balances["currency"], currency), 0)
    pairs = amounts.assign(loans=balances["loans"]).groupby([balances["fund_lei"], balances["counterparty_lei"]]).sum()
    is_thin = pairs["given"] * np.sign(pairs["owed"]) < _LEAST_COLLATERAL_COVER * pairs["owed"].abs()
    is_thin |= (pairs["owed"] == 0) & (pairs["given"] == 0)
    for lei, party in pairs.index[is_thin & (pairs["loans"] > 0)]:
        detail = f"loans of securities with {party} list no collateral, and their pool is absent or too small"
        ledger.warn("sftr", "loan_pool_missing", detail, lei)


def with_gaps(
    funds: pd.DataFrame, totals: pd.DataFrame, warned: pd.DataFrame, market: Market, currency: str, ledger: Ledger
) -> pd.DataFrame:
    """Adds the unpriced trades and the warnings to each fund's row.

    `totals` has trades, unsized, notional, pledged, collateral and borrowed by dataset, fund_lei, status and currency.
    `warned` has the number of records by fund_lei and warning code.
    """
    totals = _sized(totals, market, currency)
    live = totals[totals["status"] != OUT_OF_SCOPE]  # The others are derivatives of other classes.

    def by_fund(column: str, status: str, converted: bool = True) -> pd.Series:
        rows = totals[totals["status"] == status]
        values = rows[column].astype(float) * (rows["rate"] if converted else 1)
        return values.groupby(rows["fund_lei"]).sum(min_count=1).reindex(funds["fund_lei"]).reset_index(drop=True)

    unpriced = by_fund("trades", REJECTED, converted=False).fillna(0).astype(int)
    unpriced_pledges = by_fund("pledged", REJECTED).fillna(0)
    reported = funds[["nav", "aum", "sovereign_bonds", "repo_borrowing"]].mul(
        market.exchange_rates(funds["base_currency"], currency), axis="index"
    )
    borrowed, pledged = by_fund("borrowed", USED).fillna(0), by_fund("pledged", USED).fillna(0) + unpriced_pledges
    larger, smaller = np.maximum(borrowed, reported["repo_borrowing"]), np.minimum(borrowed, reported["repo_borrowing"])
    leveraged = (reported["aum"] > _LEVERAGED_AUM_TO_NAV * reported["nav"]) | (reported["repo_borrowing"] > 0)
    has_trades = funds["fund_lei"].isin(live["fund_lei"])
    in_sftr = np.fmax(
        *(by_fund(n, USED).fillna(0) + by_fund(n, REJECTED).fillna(0) for n in ("borrowed", "collateral"))
    )
    contradicted = by_fund("contradicted", USED, converted=False)
    listing = ledger.findings().filter(pc.field("code") == "derivatives_in_holdings")["fund_lei"].to_pylist()
    checks = {
        "repo_borrowing_differs": (
            (larger > _BORROWING_RATIO * smaller)
            & (larger - smaller > MATERIAL_SHARE_OF_NAV * reported["nav"].fillna(0)),
            "AIFMD reports repo borrowing of {repo_borrowing:,.0f} {currency}, and SFTR {borrowed:,.0f}",
        ),
        "borrowing_without_repos": (
            (reported["repo_borrowing"] > _BORROWING_RATIO * in_sftr)
            & (reported["repo_borrowing"] - in_sftr > MATERIAL_SHARE_OF_NAV * reported["nav"].fillna(0))
            & has_trades,
            "most of the repo borrowing in AIFMD is not in SFTR",
        ),
        "leverage_but_no_derivatives": (
            lack_derivatives(funds, totals, market) & has_trades,
            "AIFMD reports more leverage than repo explains, and rates derivatives are under 1% of that",
        ),
        "most_values_contradict": (
            (contradicted >= _LEAST_CONTRADICTED) & (contradicted > by_fund("valued", USED, converted=False) / 2),
            "most of its swaps' reported values do not fit their terms in size or sign",
        ),
        "pledged_more_than_held": (
            pledged > reported["sovereign_bonds"] + 1,
            "bonds of {pledged:,.0f} {currency} are pledged, and AIFMD reports {sovereign_bonds:,.0f}",
        ),
        "collateral_below_borrowing": (
            by_fund("collateral", USED).fillna(0) + unpriced_pledges < _LEAST_COLLATERAL_COVER * borrowed,
            "borrowing of {borrowed:,.0f} {currency} has too little collateral reported, so calls are understated",
        ),
        "derivatives_without_emir": (
            funds["fund_lei"].isin(set(listing) - set(totals["fund_lei"][totals["dataset"] == "emir"])),
            "its holdings list derivatives, and no live EMIR record has this LEI",
        ),
        "leverage_but_no_trades": (
            leveraged & ~has_trades,
            "AIFMD reports leverage, but no live trade has this LEI",
        ),
    }
    figures = reported.assign(borrowed=borrowed, pledged=pledged, currency=currency, lei=funds["fund_lei"])
    for code, (failing, detail) in checks.items():
        for row in figures[failing].to_dict("records"):
            ledger.warn("aifmd", code, detail.format(**row), row["lei"])

    found = ledger.findings().to_pandas()
    own = found[found["kind"] == "warning"].groupby(["fund_lei", "code"], as_index=False).size()
    warned = warned.groupby(["fund_lei", "code"], as_index=False)["records"].sum()
    labels = [
        *zip(
            funds["fund_lei"][unpriced > 0], "unpriced_trades (" + unpriced[unpriced > 0].astype(str) + ")", strict=True
        ),
        *zip(own["fund_lei"], own["code"], strict=True),
        *sorted(zip(warned["fund_lei"], warned["code"] + " (" + warned["records"].astype(str) + ")", strict=True)),
    ]
    warnings = pd.DataFrame(labels, columns=["fund_lei", "label"]).groupby("fund_lei")["label"].agg("; ".join)
    others = by_fund("trades", OUT_OF_SCOPE, converted=False).fillna(0).astype(int)
    return funds.assign(
        other_derivatives=others,
        other_notional=by_fund("notional", OUT_OF_SCOPE).mask(others == 0, 0.0),
        unpriced_trades=unpriced,
        unsized_trades=by_fund("unsized", REJECTED, converted=False).fillna(0).astype(int).clip(upper=unpriced),
        unpriced_currency=currency,
        unpriced_notional=by_fund("notional", REJECTED).mask(unpriced == 0, 0.0),
        unpriced_pledges=None,
        priced_notional=by_fund("notional", USED).fillna(0),
        priced_records=by_fund("trades", USED, converted=False).fillna(0).astype(int),
        data_warnings=[warnings.get(lei) for lei in funds["fund_lei"]],
    )
