"""The monitoring tables of one run."""

from collections.abc import Iterable, Iterator

import pandas as pd

from liqstress.monitor import parties
from liqstress.monitor.collateral import isin_footprint, overlap
from liqstress.monitor.dealers import dealer_calls
from liqstress.monitor.networks import Networks
from liqstress.monitor.profile import sector_profile
from liqstress.positions.arranged import Positions
from liqstress.scenarios.assumptions import SimilaritySettings
from liqstress.stress.run import Stressed


def dealer_table(positions: Positions, fund_shortfalls: pd.DataFrame, calls: pd.DataFrame) -> pd.DataFrame:
    funds, entities = positions.funds.table, positions.entities
    rows = dealer_calls(calls, fund_shortfalls, funds, entities, parties.directory(funds, entities))
    return _stacked([rows]).assign(currency=positions.currency)


def structure_tables(positions: Positions, similarity: SimilaritySettings) -> Stressed:
    """Those that no scenario changes."""
    directory = parties.directory(positions.funds.table, positions.entities)
    networks = Networks(positions, directory)
    pairs, clusters, capped = overlap(positions, similarity)
    parts: dict[str, Iterable[pd.DataFrame]] = {
        "network_edges": networks.edges(),
        "network_nodes": networks.nodes(),
        "concentration": networks.concentration(),
        "collateral_clusters": [clusters],
        "isin_footprint": [isin_footprint(positions)],
        "sector_profile": sector_profile(positions),
    }
    tables = {name: _stacked(list(rows)).assign(currency=positions.currency) for name, rows in parts.items()}
    return Stressed(tables | {"collateral_similarity": pairs}, [*_unidentified(tables["network_nodes"]), *capped])


def _stacked(parts: list[pd.DataFrame]) -> pd.DataFrame:
    """Text that a part lacks is None."""
    text = {name: object for part in parts for name in part if part[name].dtype == object}
    names = list(dict.fromkeys(name for part in parts for name in part))
    table = pd.concat([part.reindex(columns=names).astype(text) for part in [p for p in parts if len(p)] or parts[:1]])
    return table.assign(**{name: table[name].where(table[name].notna(), None) for name in text}).reset_index(drop=True)


def _unidentified(nodes: pd.DataFrame) -> Iterator[tuple[str, str]]:
    for node in nodes[(nodes["lei"] == parties.UNKNOWN) & (nodes["level"] == "fund")].itertuples():
        yield (
            "unidentified_counterparties",
            f"{node.currency} {node.exposure:,.0f} of {node.market} exposure ({node.share_of_market:.1%}) names no "
            f"counterparty. The networks, concentration and dealer_calls treat it as one, {parties.UNKNOWN}.",
        )
