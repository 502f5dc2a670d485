"""The sector's derivatives as EMIR trade state (auth.107) and margin state (auth.109)."""

import pyarrow as pa
import pyarrow.compute as pc

from liqstress.sample.markup import Column, Document, coded, decimals, element, iso_20022, leaf, money, only_where
from liqstress.sample.sector import SAMPLE_DATE

_ASSET_CLASSES = {"IR": "INTR", "CU": "CURR", "CR": "CRDT", "EQ": "EQUI"}
_CONTRACT_TYPES = {"SW": "SWAP", "ST": "SWPT", "FW": "FORW", "FU": "FUTR", "OP": "OPTN"}
_DAY_COUNTS = {"ACT/365": "A005", "ACT/ACT": "A008", "30/360": "A001", "ACT/360": "A004", "1/1": "A020"}
_PERIODS = {"D": "DAIL", "M": "MNTH", "Y": "YEAR"}
_CATEGORIES = {"UNCL": "UNCL", "FC": "FLCL"}
_PORTFOLIO = ["reporting_counterparty_id", "id_of_the_other_counterparty", "collateral_portfolio_code"]
_MARGIN_TERMS = [
    "reporting_timestamp",
    "collateralisation",
    "initial_margin_posted",
    "currency_of_the_initial_margin_posted",
]


def _parties(name: str, rows: pa.RecordBatch, *direction: Column) -> Column:
    return element(
        name,
        element("RptgCtrPty", leaf("Id/Lgl/Id/LEI", rows["reporting_counterparty_id"]), *direction),
        leaf("OthrCtrPty/IdTp/Lgl/Id/LEI", rows["id_of_the_other_counterparty"]),
    )


def _direction(rows: pa.RecordBatch) -> Column:
    """By leg if there are legs. In the flat layout a buyer pays fixed; MAKE pays the leg."""
    fixed_first, fixed_second = (rows[f"fixed_rate_of_leg_{number}"].is_valid() for number in (1, 2))
    buys = pc.equal(rows["counterparty_side"], "B")
    pays_first = pc.coalesce(pc.equal(rows["direction_of_leg_1"], "MAKE"), pc.equal(buys, fixed_first))
    by_leg = element(
        "DrctnOrSd/Drctn",
        leaf("DrctnOfTheFrstLeg", pc.if_else(pays_first, "MAKE", "TAKE")),
        leaf("DrctnOfTheScndLeg", pc.if_else(pays_first, "TAKE", "MAKE")),
    )
    by_side = leaf("DrctnOrSd/CtrPtySd", pc.if_else(buys, "BYER", "SLLR"))
    return pc.if_else(pc.or_(pc.or_(fixed_first, fixed_second), buys.is_null()), by_leg, by_side)


def _leg(rows: pa.RecordBatch, name: str, number: int) -> Column:
    rate, frequency = rows[f"fixed_rate_of_leg_{number}"], f"fixed_rate_payment_frequency_leg_{number}"
    fixed = element(
        f"{name}/Fxd",
        leaf("Rate/Rate", decimals(rate, 6)),
        leaf("DayCnt/Cd", coded(rows[f"fixed_rate_day_count_leg_{number}"], _DAY_COUNTS)),
        element(
            "PmtFrqcy/Term",
            leaf("Unit", coded(rows[f"{frequency}_time_period"], _PERIODS)),
            leaf("Val", rows[f"{frequency}_multiplier"]),
        ),
    )
    # A leg is either fixed or floating, so an index reported beside the rate moves to the other leg.
    beside_rate = only_where(
        rows[f"fixed_rate_of_leg_{3 - number}"].is_valid(), rows[f"floating_rate_of_leg_{3 - number}"]
    )
    index = pc.coalesce(rows[f"floating_rate_of_leg_{number}"], beside_rate)
    return pc.if_else(rate.is_valid(), fixed, leaf(f"{name}/Fltg/Nm", index))


def _transaction(rows: pa.RecordBatch) -> Column:
    notional = money("Amt", rows["notional"], rows["notional_currency_1"])
    other = pc.coalesce(money("Amt", rows["notional_amount_of_leg_2"], rows["notional_currency_2"]), notional)
    option = element(
        "Optn",
        leaf("Tp", rows["option_type"]),
        leaf("StrkPric/Pctg", decimals(rows["strike_price"], 6)),
        leaf("MtrtyDtOfUndrlyg", rows["maturity_date_of_the_underlying"]),
    )
    first, second = _leg(rows, "FrstLeg", 1), _leg(rows, "ScndLeg", 2)
    return element(
        "TxData",
        leaf("TxId/UnqTxIdr", rows["trade_id"]),
        leaf("CollPrtflCd/Prtfl/Cd", rows["collateral_portfolio_code"]),
        only_where(
            notional.is_valid(), element("NtnlAmt", element("FrstLeg/Amt", notional), element("ScndLeg/Amt", other))
        ),
        leaf("ExctnTmStmp", rows["execution_timestamp"]),
        leaf("FctvDt", rows["effective_date"]),
        leaf("XprtnDt", rows["maturity_date"]),
        only_where(pc.equal(rows["cleared"], "Y"), leaf("TradClr/ClrSts/Clrd/Rsn", "NORE")),
        only_where(pc.or_(first.is_valid(), second.is_valid()), element("IntrstRate", first, second)),
        only_where(rows["option_type"].is_valid(), option),
    )


def _trades(rows: pa.RecordBatch) -> Column:
    value, reported = rows["value_of_contract"], rows["reporting_timestamp"]
    valuation = element(
        "CtrctVal", money("Amt", value, rows["currency_of_the_value"]), leaf("Sgn", pc.greater_equal(value, 0))
    )
    underlying, is_bond = rows["underlying_identification"], pc.equal(rows["asset_class"], "CR")
    contract = element(
        "CtrctData",
        leaf("CtrctTp", coded(rows["contract_type"], _CONTRACT_TYPES)),
        leaf("AsstClss", coded(rows["asset_class"], _ASSET_CLASSES)),
        pc.if_else(is_bond, leaf("UndrlygInstrm/ISIN", underlying), leaf("UndrlygInstrm/Indx/Nm", underlying)),
    )
    return element(
        "Stat",
        element(
            "CtrPtySpcfcData",
            _parties("CtrPty", rows, _direction(rows)),
            element("Valtn", valuation, leaf("TmStmp", reported)),
            leaf("RptgTmStmp", reported),
        ),
        element("CmonTradData", contract, _transaction(rows)),
    )


def _margins(rows: pa.RecordBatch) -> Column:
    amount, currency = rows["initial_margin_posted"], rows["currency_of_the_initial_margin_posted"]
    posted = (money(name, amount, currency) for name in ("InitlMrgnPstdPreHrcut", "InitlMrgnPstdPstHrcut"))
    return element(
        "Stat",
        leaf("RptgTmStmp", rows["reporting_timestamp"]),
        _parties("CtrPtyId", rows),
        leaf("EvtDt", str(SAMPLE_DATE)),
        element(
            "Coll",
            leaf("CollPrtflCd/Prtfl/Cd", rows["collateral_portfolio_code"]),
            leaf("CollstnCtgy", coded(rows["collateralisation"], _CATEGORIES)),
        ),
        only_where(amount.is_valid(), element("PstdMrgnOrColl", *posted)),
        leaf("CtrctMod/ActnTp", "MARU"),
    )


def _header(rows: pa.Table) -> str:
    return f"<RptHdr><RptExctnDt>{SAMPLE_DATE}</RptExctnDt><NbRcrds>{rows.num_rows}</NbRcrds></RptHdr>"


def portfolios(swaps: pa.Table) -> pa.Table:
    """One row for each reporter, counterparty and portfolio. Only the time differs among a portfolio's trades."""
    grouped = swaps.group_by(_PORTFOLIO, use_threads=False).aggregate([(name, "max") for name in _MARGIN_TERMS])
    return grouped.rename_columns({f"{name}_max": name for name in _MARGIN_TERMS})


def trade_state(swaps: pa.Table) -> Document:
    return iso_20022("auth.107.001.01", "DerivsTradStatRpt", _header(swaps), swaps, _trades)


def margin_state(portfolios: pa.Table) -> Document:
    return iso_20022("auth.109.001.01", "DerivsTradMrgnDataTxStatRpt", _header(portfolios), portfolios, _margins)
