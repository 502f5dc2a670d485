"""Funds small enough to stress on paper. Amounts are in sterling, and so are results unless a test says otherwise."""

import numpy as np
import pandas as pd
import pyarrow as pa

from liqstress.lake import legacy, schemas
from liqstress.positions.agreements import netting_sets
from liqstress.positions.arranged import ReferenceData, arrange
from liqstress.positions.inventory import sector_mix
from liqstress.scenarios.assumptions import Assumptions
from liqstress.scenarios.moves import moves_of
from liqstress.scenarios.scenario import parallel
from liqstress.stress.impact import Revalued
from liqstress.stress.results import FirstRound, run_warnings
from tests.support.books import as_date
from tests.support.records import market

# At +100bp these return -9.5% and -18%; at -100bp, +10.5% and +22%. Their losses peak at 1,000bp and 500bp.
_BONDS = [
    {"isin": isin, "currency": "GBP", "index_linked": False, "assumed_par": False, "coupon_pct": 0.0, "yield_pct": 0.0}
    | {"maturity_date": as_date(maturity), "modified_duration": duration, "convexity": duration**2}
    for isin, maturity, duration in (("SHORT", "2033-12-14", 10.0), ("LONG", "2043-12-14", 20.0))
]
# A run's exchange rates and record, for comparisons in which neither changes.
UNCHANGED = {"settings": {}, "scenarios": [], "inputs": []}


def fund(lei="F", **changes):
    facts = {"fund_lei": lei, "base_currency": "GBP", "is_feeder": False, "unpriced_currency": "GBP"}
    zeros = dict.fromkeys(["cash", "mmf", "sovereign_bonds", "unpriced_notional", "unpriced_pledges"], 0.0)
    return facts | zeros | {"nav": 1000.0, "unpriced_trades": 0, "unsized_trades": 0} | changes


def swap(pnl, bank="A", **changes):
    """`pnl` is for each 100bp."""
    parties = {"fund_lei": "F", "counterparty_lei": bank}
    return parties | {"pnl": pnl, "collateral_category": "FLCL", "currency": "GBP", "notional": 100.0} | changes


def line(value, isin="SHORT", bank="A", **changes):
    """Collateral given, or taken if `value` is negative."""
    terms = {"isin": isin, "currency": "GBP", "market_value": abs(value), "gives_collateral": value > 0}
    return {"fund_lei": "F", "counterparty_lei": bank} | terms | changes


def frame(rows, schema):
    return pa.Table.from_pylist(list(rows), schema).to_pandas(date_as_object=False)


def rows_of(funds, swaps, lines, bonds, entities=(), holdings=()):
    """The clean tables, written as an older run would have: with totals of what is unpriced, and ids for pools."""
    funds = pa.Table.from_pylist(funds or [fund()], schemas.FUNDS)
    unpriced = legacy.unpriced(schemas.UNPRICED.empty_table(), funds)
    funds, unpriced = (rows.to_pandas(date_as_object=False) for rows in (funds, unpriced))
    return (
        ReferenceData(
            market(),
            funds,
            frame(bonds, schemas.BONDS),
            frame(entities, schemas.ENTITIES),
            unpriced,
            frame(holdings, schemas.HOLDINGS),
        ),
        legacy.swaps(pa.Table.from_pylist(list(swaps), schemas.SWAPS)),
        legacy.repos(pa.Table.from_pylist(list(lines), schemas.REPOS)),
    )


def positions_of(funds, swaps, lines, bonds, settings, entities=(), holdings=()):
    """Also a `revalue`, by which a swap makes its `pnl` for each 100bp of the ten-year swap rate."""
    reference, trades, repos = rows_of(funds, swaps, lines, bonds, entities, holdings)
    mix = sector_mix(repos, market(), "GBP")
    positions = arrange(reference, trades, repos, mix, settings.reporting_currency, settings.fallback_bond_years)
    in_set, sets = netting_sets(trades)
    keys = positions.agreements.locate(sets)[in_set], trades["currency"].to_numpy()
    per_unit, value = (np.array([float(each.get(name, 0)) for each in swaps]) for name in ("pnl", "model_value"))

    def revalue(batches):
        shifts = (moves.curve_shift("SONIA", np.array([10.0]))[0] for moves in batches)
        return [Revalued(*keys, value, np.outer(per_unit, 100 * s), m) for s, m in zip(shifts, batches, strict=True)]

    return positions, revalue


def first_round(funds=None, swaps=(), lines=(), shocks=(100,), entities=(), holdings=(), **settings):
    settings, scenarios = Assumptions(**{"reporting_currency": "GBP"} | settings), list(map(parallel, shocks))
    positions, revalue = positions_of(funds, swaps, lines, _BONDS, settings, entities, holdings)
    return FirstRound(positions, scenarios, revalue([moves_of(scenarios, market())]), settings)


def warnings_of(result):
    tables = {"sector_summary": result.sector_summary()}
    return list(run_warnings(result.positions, result.scenarios, result.settings, tables))


def first_row(*args, **kwargs) -> pd.Series:
    return first_round(*args, **kwargs).fund_shortfalls().iloc[0]
