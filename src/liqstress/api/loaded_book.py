"""A book's positions in memory, compiled on first use."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from liqstress.dates.days import Ints
from liqstress.errors import InputError
from liqstress.lake.integrity import CLEAN, require_whole
from liqstress.lake.reference_data import ReferenceData, read_small_tables, reference_data_from
from liqstress.lake.register import Run
from liqstress.lake.schemas import REPOS, SWAPS
from liqstress.lake.store import Store
from liqstress.market.snapshot import Market
from liqstress.pricing.exposure import Exposure
from liqstress.pricing.swaps import CompiledSwaps, compile_swaps
from liqstress.scenarios.assumptions import Assumptions, FundSelection
from liqstress.stress.holdings import Holdings, collateral_lines, swap_groups


@dataclass(frozen=True, eq=False)
class LoadedBook:
    """`pledged` is the whole run's, so that a fund's figures do not depend on which others are loaded or changed."""

    inputs: ReferenceData
    swaps: pa.Table
    repos: pa.Table
    pledged: pd.Series
    assumptions: Assumptions
    funds_in_run: int

    @cached_property
    def market(self) -> Market:
        return self.assumptions.applied_to(self.inputs.market)

    @cached_property
    def compiled(self) -> CompiledSwaps:
        swaps = compile_swaps(self.swaps, self.market)
        for row in np.flatnonzero(swaps.failures.failed)[:1]:
            raise InputError(f"Swap {self.swaps['trade_id'][row]} cannot be priced: {swaps.failures.detail[row]}.")
        return swaps

    @cached_property
    def groups(self) -> tuple[Ints, pd.DataFrame]:
        return swap_groups(self.swaps)

    @cached_property
    def exposure(self) -> Exposure:
        ids, groups = self.groups
        return self.compiled.summed(ids, len(groups), np.ones(len(ids)))

    @cached_property
    def holdings(self) -> Holdings:
        inputs = self.inputs
        lines = collateral_lines(self.repos.to_pandas(date_as_object=False), inputs.market.day)
        return Holdings(inputs.funds, self.groups[1], lines, inputs.bonds, self.market, self.assumptions, self.pledged)

    def only(self, lei: str) -> "LoadedBook":
        own = pc.field("fund_lei") == lei
        return replace(self, inputs=self.inputs.only([lei]), swaps=self.swaps.filter(own), repos=self.repos.filter(own))


def load_positions(store: Store, run: Run, funds: list[str] | None) -> LoadedBook:
    require_whole(store, run, [*CLEAN, "results/bond_risk"])
    settings = run.manifest["settings"]
    inputs = reference_data_from(
        read_small_tables(store, run.ingest_id), run.as_of_date, FundSelection.model_validate(settings["funds"])
    )
    if funds is not None:
        inputs = inputs.only([inputs.lei_of(fund) for fund in funds])
    own = pc.field("fund_lei").isin(inputs.funds["fund_lei"].tolist()) if inputs.is_narrowed else None
    swaps, repos = (
        store.read(f"clean/{name}", run.ingest_id, own)
        .select(schema.names)
        .sort_by([("fund_lei", "ascending"), ("trade_id", "ascending")])
        for name, schema in (("swaps", SWAPS), ("repos", REPOS))
    )
    pledged = store.read("results/bond_risk", run.run_id).to_pandas().set_index("isin")["pledged_value"]
    assumptions = Assumptions.model_validate(
        {name: settings[name] for name in Assumptions.model_fields if name in settings}
    )
    return LoadedBook(inputs, swaps, repos, pledged, assumptions, run.funds)
