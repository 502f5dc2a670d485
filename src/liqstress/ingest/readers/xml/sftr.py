"""SFTR trade state (auth.079) records."""

from liqstress.ingest.readers.xml.iso20022 import currency, organisation, reporter_blocks, signed
from liqstress.ingest.readers.xml.shapes import Cell, Derived, Node, Row, derived
from liqstress.ingest.readers.xml.values import fraction_as_percent, instant

_COMPONENTS = {"Scty": "SECU", "Csh": "CASH", "Cmmdty": "COMM"}


def repo_rows(record: Node) -> list[Row]:
    """A row for each reporter, asset lent and component of collateral."""
    loan, collateral = _chosen(record.at("LnData")), _chosen(record.at("CollData"))
    common = {
        "reporting_timestamp": record.text("CtrPtySpcfcData/RptgDtTm"),
        "uti": loan.text("UnqTradIdr"),
        "type_of_sft": loan.name or collateral.name or None,
        "action_type": record.text("CtrctMod/ActnTp"),
        "master_agreement": loan.text("MstrAgrmt/Tp/Tp", "MstrAgrmt/Tp/Prtry"),
        "other_master_agreement": loan.text("MstrAgrmt/OthrMstrAgrmtDtls"),
        "value_date": loan.text("ValDt"),
        "maturity_date": _maturity(loan),
        "termination_date": loan.text("TermntnDt"),
        "principal_amount": loan.text("PrncplAmt/ValDtAmt"),
        "principal_currency": loan.at("PrncplAmt/ValDtAmt").currency,
        "uncollateralised": "true" if collateral.at("Uncollsd") else None,
        "loan_value": loan.text("LnVal"),
    }
    reporters = [_reporter(block) for block in reporter_blocks(record.at("CtrPtySpcfcData"), "CtrPty")]
    lines = _numbered(_collateral(record.at("CollData")), "collateral")
    lent = _numbered([_asset(asset, kind, "lent") for kind, asset in _assets(loan)], "lent") or [{}]
    if len(lent) > 1:  # The loan's value is then no one security's.
        del common["loan_value"]
    common["lent_currency"] = loan.at("LnVal").currency
    return [common | _given(reporter, asset, line) for reporter in reporters for asset in lent for line in lines]


def _numbered(assets: list[Row], role: str) -> list[Row]:
    return [{**asset, f"{role}_lot": str(at)} for at, asset in enumerate(assets, 1)]


def _given(*parts: Row) -> dict[str, Cell]:
    return {name: cell for part in parts for name, cell in part.items() if cell is not None}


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


def _assets(parent: Node) -> list[tuple[str, Node]]:
    found = parent.at("AsstTp").children
    return [(_COMPONENTS.get(name, name), asset) for name, assets in found.items() for asset in assets]


def _collateral(data: Node) -> list[Row]:
    if securities := data.all("MrgnLndg"):
        return [_component(security, "SECU", None) for security in securities]
    collateral = _chosen(data)
    collateral = collateral.at("Collsd") or collateral
    net_exposure = collateral.text("NetXpsrCollstnInd")
    lines = [_component(component, kind, net_exposure) for kind, component in _assets(collateral)]
    basket = "BASKET" if collateral.at("BsktIdr") else None
    return lines or [{"collateral_component": basket, "net_exposure": net_exposure}]


def _component(component: Node, kind: str, net_exposure: Cell) -> Row:
    row = _asset(component, kind, "collateral")
    # With the flag, a component that lacks both would pass for a repo whose collateral is all in the pool.
    is_told = row["collateral_isin"] or row["collateral_market_value"]
    return {**row, "net_exposure": net_exposure if is_told else None, "haircut": component.text("HrcutOrMrgn")}


def _asset(asset: Node, kind: str, role: str) -> Row:
    value, nominal = asset.at("Amt" if kind == "CASH" else "MktVal"), asset.at("QtyOrNmnlVal/NmnlVal")
    cells = {
        "component": kind,
        "type": next((each.text("Cd") for each in asset.all("Tp")), None),
        "isin": asset.text("Id"),
        "market_value": signed(value),
        "currency": currency(value) or currency(nominal),
        "nominal": signed(nominal) or asset.text("QtyOrNmnlVal/Qty"),
        "price_pct": asset.text("UnitPric/Pctg") or derived(fraction_as_percent, asset.text("UnitPric/Dcml")),
        "maturity": asset.text("Mtrty"),
    }
    if not nominal:  # A number of pieces gives a sign, and no value.
        cells["price_pct"] = None
    return {f"{role}_{name}": cell for name, cell in cells.items()}
