"""SFTR trade state (auth.079) records."""

from liqstress.ingest.readers.xml.iso20022 import currency, organisation, reporter_blocks, signed
from liqstress.ingest.readers.xml.shapes import Cell, Derived, Node, Row, derived
from liqstress.ingest.readers.xml.values import fraction_as_percent, instant

_COMPONENTS = {"Scty": "SECU", "Csh": "CASH", "Cmmdty": "COMM"}


def repo_rows(record: Node) -> list[Row]:
    """A row for each reporter and component of collateral."""
    loan, collateral = _chosen(record.at("LnData")), _chosen(record.at("CollData"))
    common = {
        "reporting_timestamp": record.text("CtrPtySpcfcData/RptgDtTm"),
        "uti": loan.text("UnqTradIdr"),
        "type_of_sft": loan.name or collateral.name or None,
        "action_type": record.text("CtrctMod/ActnTp"),
        "master_agreement": loan.text("MstrAgrmt/Tp/Tp", "MstrAgrmt/Tp/Prtry"),
        "value_date": loan.text("ValDt"),
        "maturity_date": _maturity(loan),
        "termination_date": loan.text("TermntnDt"),
        "principal_amount": loan.text("PrncplAmt/ValDtAmt"),
        "principal_currency": loan.at("PrncplAmt/ValDtAmt").currency,
    }
    reporters = [_reporter(block) for block in reporter_blocks(record.at("CtrPtySpcfcData"), "CtrPty")]
    lines = _collateral(record.at("CollData"))
    return [{**common, **reporter, **line} for reporter in reporters for line in lines]


def _chosen(choice: Node) -> Node:
    """The one child, whose name is the type of transaction. Only margin loans repeat it."""
    found = [node for nodes in choice.children.values() for node in nodes]
    if len(found) > 1 and any(node.name != "MrgnLndg" for node in found):
        choice.faults.append(f"{choice.name} holds more than one transaction")
    return found[0] if found else Node()


def _reporter(block: Node) -> Row:
    other = block.at("OthrCtrPty/Id")
    return {
        "reporting_counterparty": organisation(block.at("RptgCtrPty/Id")),
        "other_counterparty": organisation(other.at("Lgl")) or other.text("Ntrl/Id/Id"),
        "counterparty_side": block.text("RptgCtrPty/Sd"),
    }


def _maturity(loan: Node) -> Cell:
    """Of several terms the longest counts, so that a live repo is never taken as matured."""
    terms = loan.all("Term")
    if any(term.at("Opn") for term in terms):
        return None
    dates = tuple(term.text("Fxd/MtrtyDt") for term in terms)
    return Derived(_latest, dates) if dates else loan.text("MtrtyDt")


def _latest(*dates: str) -> str:
    return max(dates, key=lambda date: (instant(date.strip()[:10]) is None, date.strip()))


def _collateral(data: Node) -> list[Row]:
    if securities := data.all("MrgnLndg"):
        return [_component(security, "SECU", None) for security in securities]
    collateral = _chosen(data)
    collateral = collateral.at("Collsd") or collateral
    net_exposure = collateral.text("NetXpsrCollstnInd")
    lines = [
        _component(component, _COMPONENTS.get(name, name), net_exposure)
        for name, components in collateral.at("AsstTp").children.items()
        for component in components
    ]
    return lines or [{"collateral_type": "BASKET" if collateral.at("BsktIdr") else None, "net_exposure": net_exposure}]


def _component(component: Node, kind: str, net_exposure: Cell) -> Row:
    value, nominal = component.at("Amt" if kind == "CASH" else "MktVal"), component.at("QtyOrNmnlVal/NmnlVal")
    isin, amount, price = component.text("Id"), signed(value), component.at("UnitPric")
    return {
        "collateral_type": kind,
        # With the flag, a component that lacks both would pass for a repo whose collateral is all in the pool.
        "net_exposure": net_exposure if isin or amount else None,
        "collateral_isin": isin,
        "collateral_market_value": amount,
        "collateral_currency": currency(value) or currency(nominal),
        "collateral_nominal": signed(nominal),
        "collateral_price_pct": price.text("Pctg") or derived(fraction_as_percent, price.text("Dcml")),
        "collateral_maturity": component.text("Mtrty"),
        "haircut": component.text("HrcutOrMrgn"),
    }
