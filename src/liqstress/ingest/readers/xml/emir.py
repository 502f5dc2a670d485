"""EMIR trade state (auth.107) and margin state (auth.109) records."""

from liqstress.ingest.readers.xml.iso20022 import currency, organisation, reporter_blocks, signed
from liqstress.ingest.readers.xml.shapes import Cell, Derived, Node, Row, derived
from liqstress.ingest.readers.xml.values import fraction_as_percent

_LEGS = {1: "FrstLeg", 2: "ScndLeg"}
_UTI = ("TxId/UnqTxIdr", "TxId/Prtry/Id")
_SPREAD_UNITS = {"Pctg": "percent", "Dcml": "decimal", "BsisPtSprd": "bp", "MntryVal": "amount"}


def trade_rows(record: Node) -> list[Row]:
    """A row for each reporter. The actions of an activity report (auth.030) have the same form."""
    contract, trade = record.at("CmonTradData/CtrctData"), record.at("CmonTradData/TxData")
    underlying, strike = contract.at("UndrlygInstrm"), trade.at("Optn/StrkPric")
    styles = tuple(style.own_text for style in trade.at("Optn").all("ExrcStyle"))
    common = {
        "trade_id": trade.text(*_UTI),
        "asset_class": contract.text("AsstClss"),
        "contract_type": contract.text("CtrctTp"),
        "product_classification": contract.text("PdctClssfctn"),
        "action_type": record.text("CmonTradData/CtrctMod/ActnTp"),
        "execution_timestamp": trade.text("ExctnTmStmp"),
        "effective_date": trade.text("FctvDt"),
        "maturity_date": trade.text("XprtnDt"),
        "termination_date": trade.text("EarlyTermntnDt"),
        "cleared": "Y" if trade.at("TradClr/ClrSts/Clrd") else None,
        "option_type": trade.text("Optn/Tp"),
        "option_style": Derived(_listed, styles) if styles else None,
        "strike_price": strike.text("Pctg", "Yld") or derived(fraction_as_percent, strike.text("Dcml")),
        "strike_price_schedule": "given" if trade.at("Optn").all("StrkPricSchdl") else None,
        "exchange_rate": trade.text("Ccy/XchgRate"),
        "forward_exchange_rate": trade.text("Ccy/FwdXchgRate"),
        "embedded_option_type": trade.text("Optn/MbddTp"),
        "maturity_date_of_the_underlying": trade.text("Optn/MtrtyDtOfUndrlyg"),
        "underlying_identification": underlying.text("Indx/ISIN", "ISIN", "Othr/Id", "AltrntvInstrmId"),
        "indicator_of_the_underlying_index": underlying.text("Indx/Indx"),
        "name_of_the_underlying_index": underlying.text("Indx/Nm"),
        "fixed_rate_notation": next(
            ("decimal" for leg in _LEGS.values() if trade.at(f"IntrstRate/{leg}/Fxd/Rate/Dcml")), None
        ),
        **_portfolio(trade),
    }
    for n, name in _LEGS.items():
        common |= _leg(trade.at(f"IntrstRate/{name}"), n)
        common |= _notional(trade.at(f"NtnlAmt/{name}"), n)
    return [{**common, **_reporter(block)} for block in reporter_blocks(record, "CtrPtySpcfcData")]


def margin_rows(record: Node) -> list[Row]:
    row = {
        **_parties(record.at("CtrPtyId")),
        "reporting_timestamp": record.text("RptgTmStmp"),
        "trade_id": record.text(*_UTI),
        "action_type": record.text("CtrctMod/ActnTp"),
        **_portfolio(record.at("Coll")),
        "collateralisation": record.text("Coll/CollstnCtgy"),
    }
    for direction, code in (("posted", "Pstd"), ("received", "Rcvd")):
        after, before = (record.at(f"{code}MrgnOrColl/InitlMrgn{code}{when}Hrcut") for when in ("Pst", "Pre"))
        margin = after if after.own_text else before
        row[f"initial_margin_{direction}"] = margin.own_text
        row[f"currency_of_the_initial_margin_{direction}"] = margin.currency
    return [row]


def _portfolio(parent: Node) -> Row:
    """That of variation margin, where initial margin has another."""
    choice = parent.at("CollPrtflCd/Prtfl") or parent.at("CollPrtflCd/MrgnPrtflCd/VartnMrgnPrtflCd")
    return {
        "collateral_portfolio_code": choice.text("Cd", "Prtfl/Cd"),
        "collateral_portfolio": "N" if choice.at("NoPrtfl") else None,
    }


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
        f"floating_rate_reset_frequency_leg_{n}_time_period": floating.text("RstFrqcy/Term/Unit", "RstFrqcy/Prtry"),
        f"floating_rate_reset_frequency_leg_{n}_multiplier": floating.text("RstFrqcy/Term/Val"),
    }
    row[f"spread_of_leg_{n}"], row[f"spread_notation_leg_{n}"] = _spread(floating.at("Sprd"))
    for kind, terms in (("fixed", fixed), ("floating", floating)):
        code, narrative = terms.text("DayCnt/Cd"), terms.text("DayCnt/Nrrtv")
        row[f"{kind}_rate_day_count_leg_{n}"] = Derived(_day_count, (code, narrative)) if narrative else code
        frequency = f"{kind}_rate_payment_frequency_leg_{n}"
        row[f"{frequency}_time_period"] = terms.text("PmtFrqcy/Term/Unit", "PmtFrqcy/Prtry")
        row[f"{frequency}_multiplier"] = terms.text("PmtFrqcy/Term/Val")
    return row


def _day_count(code: str, narrative: str) -> str:
    return narrative if code.strip() in ("NARR", "") else code


def _spread(spread: Node) -> tuple[Cell, Cell]:
    for name, unit in _SPREAD_UNITS.items():
        if size := signed(spread.at(name)):
            return size, unit
    return "a spread in no known unit" if spread.children or spread.own_text else None, None


def _notional(leg: Node, n: int) -> Row:
    steps = leg.all("SchdlPrd")
    schedule = {
        "date": [step.text("UadjstdFctvDt") for step in steps],
        "end": [step.text("UadjstdEndDt") for step in steps[-1:]],
        "notional": [signed(step.at("Amt")) for step in steps],
    }
    return {
        "notional" if n == 1 else "notional_amount_of_leg_2": signed(leg.at("Amt")),
        f"notional_currency_{n}": currency(leg.at("Amt")) or leg.text("Ccy"),
        **{f"step_{name}_leg_{n}": Derived(_listed, tuple(cells)) for name, cells in schedule.items() if steps},
    }


def _listed(*cells: str) -> str:
    return ";".join(cell.strip() for cell in cells)
