"""Matches the portfolios in the holdings files to funds, keeps one for each fund, and scales it to the fund's NAV."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from liqstress.dates.days import Flags, Floats, Texts, to_date
from liqstress.ingest.checks.alarms import listed
from liqstress.ingest.review import codes
from liqstress.ingest.review.ledger import Delivery, Ledger
from liqstress.ingest.review.records import among, first_given, mapped, only_where
from liqstress.market.snapshot import Market

_OLD_DAYS = 7
# As shares of a portfolio's NAV. Lines far above it are repeated, or those of a larger share class.
_MOST_UNEXPLAINED, _MOST_IN_EXCESS = 0.01, 0.05
_MOST_BETWEEN_VERSIONS = 0.02
_LARGEST_AMOUNT = 1e15


class Placed(NamedTuple):
    """Amounts are in each fund's base currency."""

    fund: Texts
    value: Floats
    unlisted: pd.Series  # by fund, the part of its NAV that its lines fall short of


def place_lines(
    records: Delivery, is_template: Flags, is_bond: Flags, funds: pd.DataFrame, market: Market, ledger: Ledger
) -> Placed:
    """Leaves as used only the lines of the portfolios that are kept."""
    owner = records.coded("fund_lei", codes.identifier)
    fund, is_named = _funds_of(records, owner, funds, ledger)
    filing = funds.set_index("fund_lei").reindex(fund).reset_index(drop=True)
    lines = pd.DataFrame({"fund": fund, "owner": owner, "file": records.files, "is_named": is_named})
    lines["day"] = _days(records, is_template, fund, market.day, ledger)
    lines = lines.assign(nav=records.number("portfolio_nav"), currency=records.coded("currency", codes.identifier))
    # A portfolio that goes by a share class is that class's part of the fund.
    lines["is_scaled"] = is_template | records.present("portfolio_nav") | (owner != fund)
    lines["amount"] = _signed_amounts(records)
    lines["key"] = _portfolio_keys(lines, records)

    is_read = records.used

    def whole(column: str, how: str) -> Floats:
        return lines[column][is_read].groupby(lines["key"]).transform(how).reindex(lines.index).to_numpy(float)

    is_scaled, nav = whole("is_scaled", "max") == 1, whole("nav", "first")
    nav = np.where((nav > 0) & (whole("nav", "max") - whole("nav", "min") <= 1e-6 * nav), nav, np.nan)
    explained = np.where(is_scaled, whole("amount", "sum") / nav, 1.0)
    rate = mapped(market.exchange_rate, lines["currency"].to_numpy(), filing["base_currency"].to_numpy(), dtype=float)
    lines["value"] = value = lines["amount"].to_numpy() * np.where(is_scaled, filing["nav"].to_numpy() / nav, rate)
    for unusable, why in (
        (filing["base_currency"].isna().to_numpy(), "the fund's filing is unusable"),
        (is_scaled & (np.isnan(nav) | (whole("currency", "nunique") > 1)), "it has no single positive NAV"),
        (is_scaled & ~(filing["nav"].to_numpy() > 0), "the fund has no positive NAV to scale it to"),
        (is_scaled & (filing["files"].map(np.size).to_numpy() > 1), "it may be of one of the LEI's sub-funds"),
        (whole("value", "count") == 0, "no line has a market value and an exchange rate"),
        (explained > 1 + _MOST_IN_EXCESS, f"its lines add up to over {1 + _MOST_IN_EXCESS:.0%} of its NAV"),
    ):
        for lei, file in lines.loc[records.used & unusable, ["fund", "file"]].drop_duplicates().to_numpy():
            ledger.warn("holdings", "portfolio_not_used", f"the portfolio in {file} is not used, as {why}", lei)
        records.reject(unusable, "unusable_portfolio", f"the portfolio is not used, as {why}")

    lines = lines.assign(is_scaled=is_scaled, gap=1 - explained, bonds=value * is_bond, fund_nav=filing["nav"])
    kept = _one_for_each_fund(lines[records.used], ledger)
    records.leave_out(lines["day"].to_numpy() != kept["day"].reindex(fund).to_numpy(), "other_day")
    records.supersede(~lines["key"].isin(kept["key"]).to_numpy())
    for row in kept[kept["is_scaled"]].to_dict("records"):
        used = f"{row['fund_nav'] / row['nav']:.6g} of the fund's base currency"
        ledger.repair("holdings", row["file"], "scaled_to_nav", f"1 {row['currency']}", used)
    for lei, day in kept["day"][kept["day"] < market.day - _OLD_DAYS].items():
        ledger.warn("holdings", "old_holdings", f"the portfolio is of {to_date(day)}", str(lei))
    for lei, gap in kept["gap"][kept["gap"].abs() > _MOST_UNEXPLAINED].items():
        rest = "; the rest moves as unnamed bonds do, and is not free" * (gap > 0)
        ledger.warn("holdings", "holdings_miss_nav", f"its lines add up to {1 - gap:.1%} of its NAV{rest}", str(lei))
    return Placed(fund, value, (kept["gap"] * kept["fund_nav"]).where(kept["gap"] > _MOST_UNEXPLAINED, 0.0))


def _funds_of(records: Delivery, owner: Texts, funds: pd.DataFrame, ledger: Ledger) -> tuple[Texts, Flags]:
    """Each line's fund, and whether the portfolio's own id named it."""
    classes = funds[["fund_lei", "share_classes"]].explode("share_classes").dropna().drop_duplicates()
    is_shared = classes["share_classes"].duplicated(keep=False)
    for lei, isin in classes[is_shared & classes["share_classes"].isin(owner)].to_numpy():
        ledger.warn("holdings", "portfolio_not_used", f"another fund files the share class {isin} too", lei)
    own = {lei: lei for lei in funds["fund_lei"]}
    named = mapped((dict(classes[~is_shared].to_numpy()[:, ::-1]) | own).get, owner)
    managers = set(funds["manager_lei"][funds["manager_lei"] != funds["fund_lei"]])
    issuer = records.coded("issuer_lei", lambda cell: own.get(codes.squashed(cell)))
    fund = first_given(named, only_where(~among(issuer, *managers), issuer))
    records.reject(pd.isna(owner) & pd.isna(fund), "missing_value", "fund_lei is empty")
    if (unmatched := pd.isna(fund)).any():
        count, files = len(set(owner[unmatched])), listed(sorted(set(records.files[unmatched])))
        remedy = "Give each fund's LEI, or add the share class to share_class_isin in the AIFMD data."
        ledger.warn("holdings", "unmatched_portfolio", f"Portfolios of no fund: {count:,}, in {files}. {remedy}")
    records.leave_out(unmatched, "other_parties")
    return fund, ~pd.isna(named)


def _days(records: Delivery, is_template: Flags, fund: Texts, today: int, ledger: Ledger) -> Floats:
    """A flat file that dates none of a fund's lines is of the valuation date."""
    day, is_dated = records.day("as_of_date"), pd.Series(records.present("as_of_date"))
    with records.only(is_template | (is_dated.groupby([records.files, fund.astype(str)]).transform("any").to_numpy())):
        records.require("as_of_date")
    later = records.used & (day > today)
    records.leave_out(later, "other_day")
    for lei in sorted(set(fund[later]) - set(fund[records.used])):
        ledger.warn("holdings", "portfolio_not_used", "its only portfolio is dated after the valuation date", lei)
    return np.nan_to_num(day, nan=today)


def _signed_amounts(records: Delivery) -> Floats:
    amount = records.number("market_value")
    is_owed = among(records.coded("asset_or_liability", lambda cell: cell[0].upper()), "L") & (amount > 0)
    records.repair(is_owed, "liability_made_negative", "market_value", amount, -amount)
    return np.where(np.abs(amount) < _LARGEST_AMOUNT, np.where(is_owed, -amount, amount), np.nan)


def _portfolio_keys(lines: pd.DataFrame, records: Delivery) -> pd.Series:
    """A number for each portfolio. A fund's flat files for a day are parts of one, unless they share an ISIN."""
    flat = lines.assign(isin=records.identifiers("isin"))[records.used & ~lines["is_scaled"]]
    copies = flat.groupby(["fund", "day", "isin"], dropna=False)["file"].transform("nunique")
    is_part = copies.groupby([flat["fund"], flat["day"]]).transform("max").reindex(lines.index) == 1
    keys = [lines["fund"], lines["owner"], lines["day"], lines["file"].mask(is_part, "")]
    return lines.groupby(keys, dropna=False, sort=False).ngroup()


def _one_for_each_fund(lines: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    """By fund: the latest, then one that is checked against its NAV, then the last in the files."""
    portfolios = lines.drop_duplicates("key").set_index("key").assign(bonds=lines.groupby("key")["bonds"].sum())
    portfolios = portfolios.assign(is_whole=portfolios["gap"].abs() <= _MOST_UNEXPLAINED).reset_index()
    ranked = portfolios.sort_values(["is_named", "day", "is_whole", "is_scaled", "key"])
    kept = ranked.drop_duplicates("fund", keep="last").set_index("fund")
    rivals = ranked.join(kept[["day", "bonds", "file"]], on="fund", rsuffix="_kept").query("day == day_kept")
    differs = (rivals["bonds"] - rivals["bonds_kept"]).abs() > _MOST_BETWEEN_VERSIONS * rivals["bonds_kept"].abs()
    for row in rivals[differs].to_dict("records"):
        detail = f"its bonds in {row['file']} differ in value from those in {row['file_kept']}, which were used"
        ledger.warn("holdings", "portfolios_differ", detail, row["fund"])
    return kept
