"""Building blocks that the EMIR and SFTR messages share."""

from liqstress.ingest.readers.xml.shapes import Cell, Node, derived
from liqstress.ingest.readers.xml.values import with_sign


def signed(amount: Node) -> Cell:
    """From an element that holds `Amt` and perhaps `Sgn`."""
    size = amount.text("Amt") or amount.own_text
    return derived(with_sign, size, amount.text("Sgn")) if amount.at("Sgn") else size


def currency(amount: Node) -> Cell:
    return amount.at("Amt").currency or amount.currency


def reporter_blocks(parent: Node, name: str) -> list[Node]:
    """One or two. A record with none still gives a row, so that it is counted."""
    blocks = parent.all(name)
    if len(blocks) > 2:
        parent.faults.append("the record has more than two reporters")
    return blocks[:2] or [Node()]


def organisation(identifier: Node) -> Cell:
    return identifier.text("LEI", "Othr/Id/Id", "AnyBIC")
