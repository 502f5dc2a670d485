"""Names, countries and ultimate parents of the parties that a run meets."""

from collections.abc import Callable, Collection, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from liqstress.dates.days import Flags
from liqstress.ingest.readers.layouts import ENTITIES, RELATIONSHIPS
from liqstress.ingest.readers.sources import Source
from liqstress.ingest.review import codes
from liqstress.ingest.review.ledger import Ledger, all_but_last
from liqstress.ingest.review.records import among

# Lowest first: an ultimate parent beats a direct one.
_PARENTHOOD = ("ISDIRECTLYCONSOLIDATEDBY", "ISINTERNATIONALBRANCHOF", "ISULTIMATELYCONSOLIDATEDBY")


def read_entities(sources: Sequence[Source], wanted: Collection[str], ledger: Ledger) -> pd.DataFrame:
    """GLEIF lists millions of entities, so only `wanted` and their parents are kept."""
    parent_of = _parents(sources, ledger)
    for source in sources:
        if source.table.layout == ENTITIES and "parent_lei" in getattr(source.table, "positions", ("parent_lei",)):
            for batch in source.table.batches():
                pairs = (
                    batch.filter(pc.is_valid(batch["parent_lei"])).select(["lei", "parent_lei"]).to_pydict().values()
                )
                parent_of |= {
                    codes.squashed(a or ""): b
                    for a, given in zip(*pairs, strict=True)
                    if (b := codes.identifier(given))
                }
    top = {lei: _top(lei, parent_of) for lei in wanted}
    leis = sorted({*top, *top.values()})
    records = ledger.read(sources, ENTITIES, _one_of(leis))
    lei = records.coded("lei", codes.identifier)
    records.supersede(all_but_last(records.used, [lei]))
    ledger.enter("entities", records, lei)
    known = pd.DataFrame({"lei": lei, "name": records.text("name"), "country": records.coded("country", str.upper)})
    entities = pd.DataFrame({"lei": pd.Series(leis, dtype=object)}).merge(known[records.used], on="lei", how="left")
    return entities.assign(parent_lei=[top.get(lei, lei) for lei in leis])


def _one_of(leis: list[str]) -> Callable[[pa.Table], Flags]:
    wanted = pa.array(leis, pa.string())
    return lambda batch: pc.is_in(pc.utf8_upper(batch["lei"]), wanted).to_numpy()


def _parents(sources: Sequence[Source], ledger: Ledger) -> dict[str, str]:
    records = ledger.read(sources, RELATIONSHIPS)
    child, parent = records.coded("child_lei", codes.identifier), records.coded("parent_lei", codes.identifier)
    kind = records.coded("relationship", codes.squashed)
    records.leave_out(~among(kind, *_PARENTHOOD), "not_a_parent")
    records.leave_out(among(records.coded("status", codes.squashed), "INACTIVE"), "inactive")
    records.require("child_lei", "parent_lei")
    rank = np.select([kind == name for name in _PARENTHOOD], range(len(_PARENTHOOD)))
    records.supersede(all_but_last(records.used, [child], [rank]))
    ledger.enter("entities", records, child)
    return dict(zip(child[records.used], parent[records.used], strict=True))


def _top(lei: str, parent_of: dict[str, str]) -> str:
    chain = [lei]
    while (parent := parent_of.get(chain[-1])) and parent not in chain:
        chain.append(parent)
    # Entities that name each other as parent get one head between them.
    return min(chain[chain.index(parent) :]) if parent else chain[-1]
