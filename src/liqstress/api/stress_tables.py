"""The scenario tables of a run, computed in memory."""

import pandas as pd

from liqstress.api.loaded_book import LoadedBook
from liqstress.errors import InputError, unknown
from liqstress.scenarios.shocks import Shocks
from liqstress.stress.results import FirstRound, by_scenario
from liqstress.stress.second_round import SecondRound, fire_sale_sweep, second_round_tables

_FIRST_ROUND = ("fund_shortfalls", "counterparty_calls", "sector_summary", "currency_pnl")
_SECOND_ROUND = ("second_round", "second_round_sales", "second_round_funds")
TABLES = (*_FIRST_ROUND, "swap_values", *_SECOND_ROUND)


def compute(table: str, positions: LoadedBook, shocks: Shocks) -> pd.DataFrame:
    if table in _FIRST_ROUND:
        result = FirstRound(positions.holdings, shocks, shocks.evaluate(positions.exposure.pnl))
        return (
            result.counterparty_calls(positions.inputs.entities)
            if table == "counterparty_calls"
            else getattr(result, table)()
        )
    if table in _SECOND_ROUND:
        return _second_round(positions, shocks)[table]
    if table == "swap_values":
        return _swap_values(positions, shocks)
    raise unknown("table by scenario", table, TABLES)


def _swap_values(positions: LoadedBook, shocks: Shocks) -> pd.DataFrame:
    swaps, shown = (
        positions.compiled,
        "fund_lei trade_id counterparty_lei index currency notional reported_value gap_bp model_value",
    )
    rows = positions.swaps.select(shown.split()).to_pandas()
    rows = rows.assign(value=swaps.value, dv01=swaps.pnl(shocks.one_basis_point())[:, 0])
    rows["convention_change"] = (rows["value"] - rows["model_value"]).round(2)
    return by_scenario(rows, shocks, {"value_stressed": swaps.value[:, None] + swaps.pnl(shocks)})


def _second_round(positions: LoadedBook, shocks: Shocks) -> dict[str, pd.DataFrame]:
    settings = positions.assumptions.second_round
    if settings is None:
        raise InputError(
            "The second round is off. Use book.with_settings(second_round={'impact_bp_per_billion': 1.7})."
        )
    if len(positions.inputs.funds) < positions.funds_in_run:
        raise InputError("Fire sales depend on the whole sector. Load the book without funds=.")
    sweeps = [fire_sale_sweep(shock, settings) for shock in shocks.each()]
    return second_round_tables([SecondRound(positions.holdings, each, positions.exposure.pnl(each)) for each in sweeps])
