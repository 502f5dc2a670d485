"""Scenarios, calls and the liquidity waterfall."""
