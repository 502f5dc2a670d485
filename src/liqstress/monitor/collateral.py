"""Who pledges the same bonds, and how much of each bond the sector has pledged."""

import numpy as np
import pandas as pd

from liqstress.monitor.clusters import communities
from liqstress.monitor.similarity import cosine_similarity
from liqstress.positions.arranged import Positions
from liqstress.scenarios.assumptions import SimilaritySettings
from liqstress.stress.results import bond_risk

_CAPPED = (
    "{found:,} pairs of funds have a collateral similarity above {threshold:g}. collateral_similarity keeps each "
    "fund's {max_pairs_per_fund:,} closest, {kept:,} pairs in all; similar_funds in collateral_clusters counts every "
    "one. To keep more, raise similarity.max_pairs_per_fund."
)


def overlap(
    positions: Positions, settings: SimilaritySettings
) -> tuple[pd.DataFrame, pd.DataFrame, list[tuple[str, str]]]:
    """Similar pairs, each fund's cluster, and warnings."""
    funds, given = positions.funds.table, positions.inventory.given
    pledging = funds.loc[given.sum(axis=1) > 0, "fund_lei"].sort_values()
    found = cosine_similarity(given[pledging.index.to_numpy()], settings)
    leis, kept = pledging.to_numpy(object), found.pairs.tocoo()
    pairs = pd.DataFrame({"fund_lei": leis[kept.row], "other_fund_lei": leis[kept.col], "similarity": kept.data})

    cluster = communities(found.nearest)
    counts = {
        "cluster": cluster,
        "cluster_size": np.bincount(cluster)[cluster],
        "similar_funds": found.similar_funds,
        "pairs_kept": np.bincount(np.concatenate([kept.row, kept.col]), minlength=len(leis)),
    }
    clusters = funds.assign(pledged_value=positions.funds.reported(given.sum(axis=1)))
    clusters = clusters.join(pd.DataFrame(counts, pledging.index, dtype="Int64"))
    clusters = clusters.fillna({"similar_funds": 0, "pairs_kept": 0})
    message = _CAPPED.format(found=found.similar_funds.sum() // 2, kept=len(pairs), **settings.model_dump())
    return pairs, clusters, [("similar_pairs_capped", message)] if found.is_capped else []


def isin_footprint(positions: Positions) -> pd.DataFrame:
    bonds = bond_risk(positions)
    table = bonds.assign(funds=(positions.inventory.given > 0).sum(axis=0)[: len(bonds)]).query("pledged_value > 0")
    rate = positions.market.rates_between(table["currency"], positions.currency)
    in_issue = table["value_in_issue"].where(table["value_in_issue"] > 0) * rate
    return table.assign(
        value_in_issue=in_issue,
        share_of_issue=table["pledged_value"] / in_issue,
        share_of_pledged=table["pledged_value"] / table["pledged_value"].sum(),
    ).sort_values(["pledged_value", "isin"], ascending=[False, True])
