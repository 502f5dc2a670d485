"""From SFTR records to lines of collateral, each seen from the fund's side."""

import numpy as np
import pandas as pd
import pyarrow as pa

from liqstress.dates.days import LAST_DAY, Flags, Floats
from liqstress.ingest.reference.bonds import with_assumed_bonds
from liqstress.ingest.review import codes
from liqstress.ingest.review.parties import FundRecords
from liqstress.ingest.review.records import Texts, among, first_given, make_table, mapped, only_where
from liqstress.lake.schemas import POOL_ID, REVIEWED_REPOS
from liqstress.pricing.bonds import price_bonds

_HIGHEST_VALUE = 1e13


def review_repos(records: FundRecords, file: str) -> pa.Table:
    on_net_exposure = among(records.coded("net_exposure", codes.YES_OR_NO), "yes")
    # A loan that has lost its id is no pool: the sign of its collateral would turn a borrower into a lender.
    pooled = pd.isna(records.trade_id) & (on_net_exposure | ~(np.abs(records.number("principal_amount")) > 0))
    agreement = first_given(records.coded("master_agreement", codes.squashed), "")
    records.trade_id[pooled] = POOL_ID + records.counterparty[pooled] + ":" + agreement[pooled]
    records.keep_unknown_parties_apart()
    _leave_out_others(records)
    records.reject(pd.isna(records.trade_id), "missing_value", "uti is empty")
    value = _market_value(records)
    gives = _fund_gives(records, pooled, value)
    isin = records.coded("collateral_isin", codes.identifier)
    principal_currency = records.coded("principal_currency", codes.identifier)
    currency = _currency(records, principal_currency)
    is_cash = among(records.coded("collateral_type", codes.squashed), "CASH")
    has_isin = mapped(codes.is_valid_isin, isin, dtype=bool)
    records.warn(is_cash & has_isin, "cash_with_isin", ("marked as cash, but priced as ", isin))
    is_cash &= ~has_isin
    in_pool = on_net_exposure & ~pooled & pd.isna(isin) & np.isnan(value)
    is_bond = ~is_cash & ~in_pool
    records.reject(is_bond & pd.isna(isin), "missing_value", "collateral_isin is empty")
    records.reject(~in_pool & np.isnan(value), "missing_value", "collateral_market_value is empty")
    records.warn(is_bond & (value == 0), "zero_collateral", (isin, " is valued at nothing, and makes no call"))
    isin = only_where(is_bond, isin)
    bond_maturity = _check_bonds(records, isin, currency)
    records.repair(~records.own, "other_side_only", "counterparty_side", "the other party's report", "turned round")
    to_line_currency = mapped(
        records.scope.market.exchange_rate, first_given(principal_currency, currency), currency, dtype=float
    )
    columns = {
        "haircut_pct": _haircut(records),
        "principal": np.abs(records.number("principal_amount")) * to_line_currency,
        "gives_collateral": gives,
        "isin": isin,
        "market_value": np.where(in_pool, 0.0, np.abs(value)),
        "currency": currency,
        "maturity_date": records.day("maturity_date"),
        "bond_maturity": bond_maturity,
        "master_agreement": agreement,
        "is_pool": pooled,
        "is_cash": is_cash,
        "encumbers_only": np.zeros(records.count, bool),
    }
    return make_table(columns | records.position_columns(file), REVIEWED_REPOS)


def _leave_out_others(records: FundRecords) -> None:
    kind = records.coded("type_of_sft", codes.SFT_TYPE)
    records.leave_out(among(kind, "other"), "not_a_repo")
    records.leave_out_ended("value_date")
    records.leave_out_matured("value_date")
    records.leave_out_later("value_date", "starts_later")
    given = records.raw["type_of_sft"]
    records.reject(records.present("type_of_sft") & pd.isna(kind), "unsupported_product", ("type of SFT '", given, "'"))
    records.reject_unreadable("value_date", "maturity_date", "termination_date", "collateral_market_value")


def _market_value(records: FundRecords) -> Floats:
    given = records.number("collateral_market_value")
    derived = records.number("collateral_nominal") * records.number("collateral_price_pct") / 100
    replaced = (np.isnan(given) & ~np.isnan(derived)) | ((given == 0) & (np.abs(derived) > 0))
    records.repair(replaced, "nominal_times_price", "collateral_market_value", given, derived)
    value = np.where(replaced, derived, given)
    implausible = np.abs(value) >= _HIGHEST_VALUE
    records.reject(implausible, "implausible_value", ("collateral_market_value ", value))
    return np.where(implausible, np.nan, value)


def _fund_gives(records: FundRecords, pooled: Flags, value: Floats) -> Flags:
    side = records.coded("counterparty_side", codes.REPO_SIDE)
    stated, by_sign = among(side, "gives"), value < 0
    given = records.raw["counterparty_side"]
    records.reject(~pooled & pd.isna(side), "unknown_side", ("side '", given, "' is neither GIVE nor TAKE"))
    contradicts = pooled & ~pd.isna(side) & (stated != by_sign) & (value != 0)
    records.warn(contradicts, "side_contradicts_sign", "with no UTI, the sign of the value gave the direction")
    # Bonds on a line with no side may be pledged, so they must not count as free to sell.
    return (np.where(pooled, by_sign, stated) == records.own) | (~pooled & pd.isna(side))


def _currency(records: FundRecords, principal_currency: Texts) -> Texts:
    given = records.coded("collateral_currency", codes.identifier)
    currency = first_given(given, principal_currency)
    records.reject(pd.isna(currency), "missing_value", "collateral_currency is empty")
    records.reject_unconvertible(currency)
    records.repair(pd.isna(given), "currency_of_principal", "collateral_currency", None, currency)
    return currency


def _haircut(records: FundRecords) -> Floats:
    haircut = records.number("haircut")
    unusable = records.unreadable("haircut") | (np.abs(haircut) >= 100)
    records.repair(unusable, "unusable_haircut", "haircut", records.raw["haircut"], None)
    return np.where(unusable, np.nan, haircut)


def _check_bonds(records: FundRecords, isin: Texts, currency: Texts) -> Floats:
    """Rejects lines whose bond cannot be repriced. Returns the reported maturity of bonds with no reference data."""
    reference, market = records.scope.bonds, records.scope.market
    is_bond = ~pd.isna(isin)
    valid = mapped(codes.is_valid_isin, isin, dtype=bool)
    records.warn(is_bond & ~valid, "invalid_isin", ("'", isin, "' is not a valid ISIN"))
    unlisted = is_bond & ~pd.Series(isin).isin(reference["isin"]).to_numpy()
    maturity = np.where(unlisted, records.day("collateral_maturity"), np.nan)
    dated = (maturity > market.day) & (maturity <= LAST_DAY)
    records.reject(unlisted & ~dated, "unknown_bond", (isin, " has no reference data and no usable maturity"))

    # Not pd.to_datetime: given NaN it rounds uninitialised memory, which now and then overflows.
    ends = np.where(dated, maturity, np.nan).astype("datetime64[D]").astype("datetime64[ns]")
    lines = pd.DataFrame({"isin": isin, "currency": currency, "bond_maturity": ends})
    lines = lines[records.used & is_bond]
    terms = with_assumed_bonds(reference[reference["isin"].isin(lines["isin"])], lines)
    failures = price_bonds(terms, market).table.set_index("isin")["failure"].dropna()
    failure = mapped(failures.get, isin)
    records.reject(~pd.isna(failure), "bond_not_priced", (isin, ": ", failure))
    records.warn(unlisted, "bond_assumed_at_par", (isin, " has no reference data"))
    records.repair(unlisted, "par_bond", "collateral_isin", isin, ("par bond to ", records.raw["collateral_maturity"]))
    return maturity
