"""A network's two tables as a networkx graph, and as GraphML."""

import re
from typing import Any, BinaryIO

import networkx as nx
import pandas as pd

from liqstress.errors import unknown

MARKETS, LEVELS = ("swap", "repo"), ("fund", "manager")
_NODE_FIGURES = ["kind", "name", "country", "degree", "exposure", "share_of_market", "pagerank"]
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def graph(edges: pd.DataFrame, nodes: pd.DataFrame, market: str, level: str) -> nx.Graph:
    """Undirected, with LEIs as nodes and each edge's exposure as its `weight`. What is unknown has no attribute."""
    for what, given, choices in (("market", market, MARKETS), ("level", level, LEVELS)):
        if given not in choices:
            raise unknown(what, given, choices)
    edges, nodes = (table[(table["market"] == market) & (table["level"] == level)] for table in (edges, nodes))
    facts = {name: str(edges[name].iloc[0]) for name in ("currency", "as_of_date") if name in edges and len(edges)}
    network = nx.Graph(market=market, level=level, **facts)
    for lei, figures in zip(nodes["lei"], nodes[_NODE_FIGURES].to_dict("records"), strict=True):
        network.add_node(lei, **{name: value for name, value in figures.items() if pd.notna(value)})
    # Where two funds face each other, the larger of their two rows comes last and stays.
    links = edges.sort_values("exposure", kind="stable")[["holder_lei", "counterparty_lei", "exposure"]]
    network.add_edges_from(
        (holder, counterparty, {"exposure": exposure, "weight": exposure})
        for holder, counterparty, exposure in links.itertuples(index=False)
    )
    return network


def write_graphml(graph: nx.Graph, file: BinaryIO) -> None:
    """Characters that XML forbids are spelt out, as in `\\x07`."""
    safe = nx.Graph(**_writable(graph.graph))
    safe.add_nodes_from((_spelt_out(node), _writable(figures)) for node, figures in graph.nodes(data=True))
    safe.add_edges_from(
        (_spelt_out(one), _spelt_out(other), _writable(figures)) for one, other, figures in graph.edges(data=True)
    )
    nx.write_graphml(safe, file)


def _writable(figures: dict[str, Any]) -> dict[str, Any]:
    return {name: _spelt_out(value) for name, value in figures.items() if pd.notna(value)}


def _spelt_out(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    return _NOT_IN_XML.sub(lambda found: found[0].encode("unicode_escape").decode(), value)
