"""Building blocks that the EMIR and SFTR messages share."""

from liqstress.ingest.xml.shapes import Cell, Node, derived
from liqstress.ingest.xml.values import with_sign


def signed(amount: Node) -> Cell:
    """From an element that holds `Amt` and perhaps `Sgn`."""
    size = amount.text("Amt") or amount.own_text
    return derived(with_sign, size, amount.text("Sgn")) if amount.at("Sgn") else size


def currency(amount: Node) -> Cell:
    return amount.at("Amt").currency or amount.currency


def organisation(identifier: Node) -> Cell:
    return identifier.text("LEI", "Othr/Id/Id", "AnyBIC")
