"""Checks a run's results against the configured limits."""

from collections.abc import Iterator, Mapping
from typing import Any

from liqstress.config import Limits


def breaches(limits: Limits, results: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    summary = results["sector_summary"]
    share, unpriced = float(summary["priced_share"].iloc[0]), int(summary["unpriced_trades"].iloc[0])
    least = limits.min_priced_share
    # A trade of unknown notional does not lower the share, but it does mean that not everything was priced.
    if least is not None and (share < least or (least == 1 and unpriced)):
        message = f"{share:.3%} of notional is priced, with {unpriced:,} trades unpriced, and {least:.3%} is required."
        yield {"limit": "min_priced_share", "allowed": least, "found": share, "message": message}
