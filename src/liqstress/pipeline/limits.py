"""Checks a run's results against the configured limits."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from liqstress.config import Limits
from liqstress.stress.verdicts import at_peak

Breach = dict[str, Any]
_MOST_FUNDS_NAMED = 1000


def breaches(limits: Limits, results: Mapping[str, pd.DataFrame]) -> Iterator[Breach]:
    """A `message` goes to the log, so it names no fund."""
    summary, funds = at_peak(results["sector_summary"]), at_peak(results["fund_shortfalls"])
    share, unpriced = float(summary["priced_share"].iloc[0]), int(summary["unpriced_trades"].iloc[0])
    if (least := limits.min_priced_share) is not None and (share < least or (least == 1 and unpriced)):
        message = f"{share:.3%} of notional is priced, with {unpriced:,} trades unpriced, and {least:.3%} is required."
        yield {"limit": "min_priced_share", "allowed": least, "found": share, "message": message}
    for limit, column, what in (
        ("max_shortfall", "shortfall", f"the shortfall in {summary['currency'].iloc[0]}"),
        ("max_funds_short", "funds_short", "the number of funds short"),
    ):
        if (most := getattr(limits, limit)) is None:
            continue
        if summary["shortfall"].isna().any():
            yield {"limit": limit, "allowed": most, "found": None, "message": f"With no AIFMD data, {what} is unknown."}
        elif (worst := summary.loc[summary[column].idxmax()])[column] > most:
            short = funds.query("scenario == @worst.scenario and shortfall > 0")
            message = f"Under {worst['scenario']}, {what} is {worst[column]:,.0f}, and {most:,.0f} is allowed."
            found = {
                "found": worst[column].item(),
                "scenario": worst["scenario"],
                "funds": _named(short, "shortfall", False),
            }
            yield {"limit": limit, "allowed": most, **found, "message": message}
    if (least := limits.min_yield_buffer_bp) is not None:
        yield from _yield_buffer(results["reverse_stress"], least)


def _yield_buffer(reverse: pd.DataFrame, least: float) -> Iterator[Breach]:
    """A fund of unknown NAV has not shown that it has the buffer, nor has one whose gaps could hide a loss."""
    below = reverse["nav_bp"] < least
    unknown = ~below & (reverse["nav"].isna() | reverse["in_doubt_at_limit"])
    if (below | unknown).any():
        message = f"Funds with a yield buffer under {least:g}bp: {below.sum():,}; with one in doubt: {unknown.sum():,}."
        lowest = float(reverse["nav_bp"].min()) if below.any() else None
        funds = _named(reverse[below | unknown], "nav_bp", True)
        yield {"limit": "min_yield_buffer_bp", "allowed": least, "found": lowest, "funds": funds, "message": message}


def _named(funds: pd.DataFrame, worst_by: str, ascending: bool) -> list[str]:
    return funds.sort_values(worst_by, ascending=ascending)["fund_lei"].head(_MOST_FUNDS_NAMED).tolist()
