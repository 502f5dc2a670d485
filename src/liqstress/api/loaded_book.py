"""A book's clean rows in memory, compiled on first use."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from liqstress.dates.days import Ints
from liqstress.errors import InputError
from liqstress.lake import legacy, reference_data
from liqstress.lake.integrity import CLEAN, require_whole
from liqstress.lake.register import Run
from liqstress.lake.schemas import REPOS, SWAPS
from liqstress.lake.store import Store
from liqstress.market.snapshot import Market
from liqstress.monitor.attribution import recorded_assumptions
from liqstress.positions.agreements import netting_sets
from liqstress.positions.arranged import Positions, ReferenceData, arrange
from liqstress.positions.inventory import MIX_COLUMNS, sector_mix
from liqstress.pricing.products import Compiled, compile_trades
from liqstress.scenarios.assumptions import Assumptions, FundSelection
from liqstress.scenarios.moves import Moves
from liqstress.scenarios.scenario import Scenario
from liqstress.stress.impact import Revalued, revalue_rows
from liqstress.stress.run import stress


@dataclass(frozen=True, eq=False)
class LoadedBook:
    """`mix` is the whole sector's, so that a fund's figures do not depend on which others are loaded or changed."""

    reference: ReferenceData
    swaps: pa.Table
    repos: pa.Table
    mix: pd.Series
    assumptions: Assumptions
    load_sector: Callable[[], "LoadedBook"] | None = None  # If some funds were left out.

    @cached_property
    def market(self) -> Market:
        return self.assumptions.applied_to(self.reference.market)

    @cached_property
    def positions(self) -> Positions:
        reference, settings = replace(self.reference, market=self.market), self.assumptions
        return arrange(
            reference, self.swaps, self.repos, self.mix, settings.reporting_currency, settings.fallback_bond_years
        )

    @cached_property
    def compiled(self) -> Compiled:
        compiled = compile_trades(self.swaps, self.market)
        if compiled.failure:
            raise InputError(f"Swap {compiled.failure}.")
        return compiled

    @cached_property
    def agreement_of_trade(self) -> Ints:
        in_set, sets = netting_sets(self.swaps)
        return self.positions.agreements.locate(sets)[in_set]

    @cached_property
    def _by_agreement(self) -> Compiled:
        return self.compiled.grouped(self.agreement_of_trade)

    def revalue(self, batches: Sequence[Moves]) -> list[Revalued]:
        return [revalue_rows(self._by_agreement, moves) for moves in batches]

    def restress(self, reference: ReferenceData, settings: Assumptions, scenarios: Sequence[Scenario]) -> pd.DataFrame:
        book = replace(self, reference=reference, assumptions=settings)
        return stress(book.positions, book.revalue, scenarios, settings, ["fund_shortfalls"]).tables["fund_shortfalls"]

    def lei_of(self, fund: str) -> str:
        return reference_data.lei_of(self.reference.funds, fund)

    def only(self, leis: Collection[str]) -> "LoadedBook":
        swaps, repos = (rows.filter(pc.field("fund_lei").isin(list(leis))) for rows in (self.swaps, self.repos))
        return replace(self, reference=reference_data.only(self.reference, leis), swaps=swaps, repos=repos)

    def in_its_sector(self) -> "LoadedBook":
        """With the funds that were left out, as they were in the run."""
        if self.load_sector is None:
            return self
        sector = self.load_sector()
        others = sector.only(set(sector.reference.funds["fund_lei"]) - set(self.reference.funds["fund_lei"]))
        funds = pd.concat([self.reference.funds, others.reference.funds], ignore_index=True)
        swaps, repos = pa.concat_tables([self.swaps, others.swaps]), pa.concat_tables([self.repos, others.repos])
        return LoadedBook(replace(self.reference, funds=funds), swaps, repos, self.mix, self.assumptions)


def load_rows(store: Store, run: Run, funds: Sequence[str] | None) -> LoadedBook:
    require_whole(store, run, CLEAN)
    settings = run.manifest["settings"]
    assumptions = recorded_assumptions(run.manifest)
    sector = reference_data.reference_data_from(reference_data.read_small_tables(store, run.ingest_id), run.as_of_date)
    given = store.read("clean/repos", run.ingest_id, columns=MIX_COLUMNS)
    mix = sector_mix(given, sector.market, assumptions.reporting_currency)

    chosen = reference_data.only(
        sector, reference_data.selected(sector.funds, FundSelection.model_validate(settings["funds"]))
    )
    if funds is not None:
        chosen = reference_data.only(chosen, [reference_data.lei_of(chosen.funds, fund) for fund in funds])
    return _load(store, run, sector, mix, assumptions, chosen)


def _load(
    store: Store, run: Run, sector: ReferenceData, mix: Any, assumptions: Assumptions, chosen: ReferenceData
) -> LoadedBook:
    is_narrowed = len(chosen.funds) < len(sector.funds)
    own = pc.field("fund_lei").isin(chosen.funds["fund_lei"].tolist()) if is_narrowed else None
    order = [("fund_lei", "ascending"), ("trade_id", "ascending")]
    swaps, repos = (
        store.read(f"clean/{name}", run.ingest_id, own, schema.names).sort_by(order)
        for name, schema in (("swaps", SWAPS), ("repos", REPOS))
    )
    rest = partial(_load, store, run, sector, mix, assumptions, sector) if is_narrowed else None
    return LoadedBook(chosen, legacy.swaps(swaps), legacy.repos(repos), mix, assumptions, rest)
