"""The monitoring tables of one run."""

from collections.abc import Iterable, Iterator

import pandas as pd

from liqstress.monitor import parties
from liqstress.monitor.collateral import isin_footprint, overlap
from liqstress.monitor.dealers import dealer_calls
from liqstress.monitor.networks import Networks
from liqstress.monitor.profile import sector_profile
from liqstress.stress.holdings import Holdings

_COLUMNS = {
    "network_edges": "market level holder_lei manager_lei counterparty_lei currency exposure share_of_holder",
    "network_nodes": "market level lei kind name country currency degree exposure share_of_market pagerank",
    "concentration": "market level fund_lei manager_lei currency counterparties exposure hhi top_five_share",
    "dealer_calls": "counterparty_lei counterparty_name counterparty_country scenario shock_bp currency funds_called "
    "funds_short margin_call collateral_call total_call call_on_funds_short call_on_funds_short_cash_mmf unmet_call",
    "collateral_clusters": "fund_lei fund_name manager_lei cluster cluster_size similar_funds pairs_kept currency "
    "pledged_value",
    "isin_footprint": "isin name maturity_date index_linked funds currency pledged_value value_in_issue "
    "share_of_issue share_of_pledged",
    "sector_profile": "level fund_lei manager_lei domicile currency funds nav aum repo_borrowing swap_notional "
    "repo_leverage derivative_leverage cash mmf unpledged_bonds pledged_bonds",
}
_OPTIONAL_TEXT = ["fund_lei", "manager_lei", "domicile", "name", "country", "counterparty_name", "counterparty_country"]


def monitoring_tables(
    holdings: Holdings, entities: pd.DataFrame, fund_shortfalls: pd.DataFrame, counterparty_calls: pd.DataFrame
) -> tuple[dict[str, pd.DataFrame], list[tuple[str, str]]]:
    """The tables by name, and warnings as a code and a sentence."""
    directory = parties.directory(holdings.funds, entities)
    networks = Networks(holdings, entities, directory)
    pairs, clusters, capped = overlap(holdings)
    parts: dict[str, Iterable[pd.DataFrame]] = {
        "network_edges": networks.edges(),
        "network_nodes": networks.nodes(),
        "concentration": networks.concentration(),
        "dealer_calls": [dealer_calls(counterparty_calls, fund_shortfalls, holdings.funds, entities, directory)],
        "collateral_clusters": [clusters],
        "isin_footprint": [isin_footprint(holdings)],
        "sector_profile": sector_profile(holdings),
    }
    currency = holdings.assumptions.reporting_currency
    tables = {name: _stacked(rows, _COLUMNS[name].split(), currency) for name, rows in parts.items()}
    return tables | {"collateral_similarity": pairs}, [*_unidentified(tables["network_nodes"]), *capped]


def _stacked(parts: Iterable[pd.DataFrame], columns: list[str], currency: str) -> pd.DataFrame:
    text = {name: object for name in _OPTIONAL_TEXT if name in columns}
    frames = [part.assign(currency=currency).reindex(columns=columns).astype(text) for part in parts]
    table = pd.concat([frame for frame in frames if len(frame)] or frames[:1], ignore_index=True)
    return table.assign(**{name: table[name].where(table[name].notna(), None) for name in text})


def _unidentified(nodes: pd.DataFrame) -> Iterator[tuple[str, str]]:
    for node in nodes[(nodes["lei"] == parties.UNKNOWN) & (nodes["level"] == "fund")].itertuples():
        yield (
            "unidentified_counterparties",
            f"{node.currency} {node.exposure:,.0f} of {node.market} exposure ({node.share_of_market:.1%}) names no "
            f"counterparty. The networks, concentration and dealer_calls treat it as one, {parties.UNKNOWN}.",
        )
