"""EMIR trade state (auth.107) and margin state (auth.109) records."""

from datetime import timedelta

from liqstress.ingest.readers.xml.iso20022 import currency, organisation, reporter_blocks, signed
from liqstress.ingest.readers.xml.shapes import Cell, Derived, Node, Row, derived
from liqstress.ingest.readers.xml.values import basis_points_as_percent, fraction_as_percent, instant, number

_LEGS = {1: "FrstLeg", 2: "ScndLeg"}
_UTI = ("TxId/UnqTxIdr", "TxId/Prtry/Id")
_PORTFOLIO = ("CollPrtflCd/Prtfl/Cd", "CollPrtflCd/MrgnPrtflCd/VartnMrgnPrtflCd/Prtfl/Cd")
# A schedule's dates are unadjusted, so its end may fall a little before the maturity.
_ADJUSTMENT = timedelta(days=7)


def trade_rows(record: Node) -> list[Row]:
    """A row for each reporter. The actions of an activity report (auth.030) have the same form."""
    contract, trade = record.at("CmonTradData/CtrctData"), record.at("CmonTradData/TxData")
    underlying, asset_class = contract.at("UndrlygInstrm"), contract.text("AsstClss")
    common = {
        "trade_id": trade.text(*_UTI),
        "asset_class": asset_class,
        "contract_type": contract.text("CtrctTp"),
        "product_classification": contract.text("PdctClssfctn"),
        "action_type": record.text("CmonTradData/CtrctMod/ActnTp"),
        "execution_timestamp": trade.text("ExctnTmStmp"),
        "effective_date": trade.text("FctvDt"),
        "maturity_date": trade.text("XprtnDt"),
        "termination_date": trade.text("EarlyTermntnDt"),
        "collateral_portfolio_code": trade.text(*_PORTFOLIO),
        "underlying_identification": underlying.text("Indx/Indx", "Indx/ISIN", "ISIN", "Othr/Id"),
        "name_of_the_underlying_index": underlying.text("Indx/Nm"),
        **_notionals(trade, asset_class),
    }
    for n, name in _LEGS.items():
        common |= _leg(trade.at(f"IntrstRate/{name}"), n)
    return [{**common, **_reporter(block)} for block in reporter_blocks(record, "CtrPtySpcfcData")]


def margin_rows(record: Node) -> list[Row]:
    row = {
        **_parties(record.at("CtrPtyId")),
        "reporting_timestamp": record.text("RptgTmStmp"),
        "trade_id": record.text(*_UTI),
        "collateral_portfolio_code": record.at("Coll").text(*_PORTFOLIO),
        "collateralisation": record.text("Coll/CollstnCtgy"),
    }
    for direction, code in (("posted", "Pstd"), ("received", "Rcvd")):
        after, before = (f"{code}MrgnOrColl/InitlMrgn{code}{when}Hrcut" for when in ("Pst", "Pre"))
        path = after if record.text(after) else before
        row[f"initial_margin_{direction}"] = record.text(path)
        row[f"currency_of_the_initial_margin_{direction}"] = record.at(path).currency
    return [row]


def _parties(parties: Node) -> Row:
    def identifier(party: Node) -> Cell:
        return organisation(party.at("Lgl/Id")) or party.text("Ntrl/Id/Id/Id")

    return {
        "reporting_counterparty_id": identifier(parties.at("RptgCtrPty/Id")),
        "id_of_the_other_counterparty": identifier(parties.at("OthrCtrPty/IdTp")),
    }


def _reporter(block: Node) -> Row:
    side, value = block.at("CtrPty/RptgCtrPty/DrctnOrSd"), block.at("Valtn/CtrctVal")
    return {
        **_parties(block.at("CtrPty")),
        **{f"direction_of_leg_{n}": side.text(f"Drctn/DrctnOfThe{name}") for n, name in _LEGS.items()},
        "counterparty_side": side.text("CtrPtySd"),
        "reporting_timestamp": block.text("RptgTmStmp"),
        "value_of_contract": signed(value),
        "currency_of_the_value": currency(value),
        "valuation_timestamp": block.text("Valtn/TmStmp"),
    }


def _leg(leg: Node, n: int) -> Row:
    fixed, floating = leg.at("Fxd"), leg.at("Fltg")
    row = {
        f"fixed_rate_of_leg_{n}": fixed.text("Rate/Rate") or derived(fraction_as_percent, fixed.text("Rate/Dcml")),
        f"floating_rate_of_leg_{n}": floating.text("Rate/Cd", "Rate/Prtry"),
        f"name_of_the_floating_rate_of_leg_{n}": floating.text("Nm"),
        f"identifier_of_the_floating_rate_of_leg_{n}": floating.text("Id"),
        f"floating_rate_reference_period_leg_{n}_time_period": floating.text("RefPrd/Unit"),
        f"floating_rate_reference_period_leg_{n}_multiplier": floating.text("RefPrd/Val"),
        f"spread_of_leg_{n}": _spread(floating.at("Sprd")),
    }
    for kind, terms in (("fixed", fixed), ("floating", floating)):
        code, narrative = terms.text("DayCnt/Cd"), terms.text("DayCnt/Nrrtv")
        row[f"{kind}_rate_day_count_leg_{n}"] = Derived(_day_count, (code, narrative)) if narrative else code
        frequency = f"{kind}_rate_payment_frequency_leg_{n}"
        row[f"{frequency}_time_period"] = terms.text("PmtFrqcy/Term/Unit", "PmtFrqcy/Prtry")
        row[f"{frequency}_multiplier"] = terms.text("PmtFrqcy/Term/Val")
    return row


def _day_count(code: str, narrative: str) -> str:
    return narrative if code.strip() in ("NARR", "") else code


def _spread(spread: Node) -> Cell:
    money = spread.at("MntryVal")
    return (
        spread.text("Pctg")
        or derived(fraction_as_percent, spread.text("Dcml"))
        or derived(basis_points_as_percent, spread.text("BsisPtSprd"))
        or derived(_money_spread, signed(money), currency(money))
        or ("a spread in no known unit" if spread.children or spread.own_text else None)
    )


def _money_spread(amount: str, unit: str) -> str:
    return "0" if number(amount) == 0 else f"an amount of {amount} {unit}"


def _notionals(trade: Node, asset_class: Cell) -> Row:
    first, second = legs = [trade.at(f"NtnlAmt/{name}") for name in _LEGS.values()]
    amounts = [signed(leg.at("Amt")) for leg in legs]
    currencies = currency(first.at("Amt")), currency(second.at("Amt")) or second.text("Ccy")
    schedules = [_schedule(leg, amount or amounts[0], trade) for leg, amount in zip(legs, amounts, strict=True)]
    compared = (*currencies, *amounts, *(schedules if all(schedules) else ()))
    return {
        "notional": amounts[0],
        "notional_currency_1": currencies[0],
        "notional_currency_2": currencies[1],
        "notional_schedule": Derived(_either, tuple(schedules)) if any(schedules) else None,
        "fault": derived(_unequal_legs, asset_class, *compared) if all(amounts) else None,
    }


def _either(first: str, second: str) -> str:
    return first or second


def _unequal_legs(asset_class: str, unit: str, other_unit: str, amount: str, other: str, *schedules: str) -> str:
    # In other asset classes unequal legs are usual, and a fault would list the trade as rejected.
    if asset_class.strip() != "INTR" or other_unit.strip() not in (unit.strip(), ""):
        return ""
    if not _same_size(amount, other):
        return f"the legs have different notionals, {amount} and {other}"
    return "the legs have different notional schedules" if len(set(schedules)) > 1 else ""


def _same_size(one: str, other: str) -> bool:
    if one == other:
        return True
    first, second = number(one), number(other)
    return first is not None and second is not None and abs(first) == abs(second)


def _schedule(leg: Node, notional: Cell, trade: Node) -> Cell:
    if not (steps := leg.all("SchdlPrd")):
        return None
    cells = (cell for step in steps for cell in (step.text("UadjstdFctvDt"), signed(step.at("Amt"))))
    return Derived(_schedule_text, (notional, trade.text("XprtnDt"), steps[-1].text("UadjstdEndDt"), *cells))


def _schedule_text(notional: str, maturity: str, last_end: str, *steps: str) -> str:
    """Empty if the notional is flat. A state report may keep only the current step, which then ends early."""
    dates, amounts = steps[::2], steps[1::2]
    ends, matures = instant(last_end), instant(maturity)
    ends_early = ends is not None and matures is not None and matures - ends > _ADJUSTMENT
    if not ends_early and all(_same_size(notional, amount) for amount in amounts):
        return ""
    return ";".join(f"{date.strip()[:10]}:{amount.strip()}" for date, amount in zip(dates, amounts, strict=True))
