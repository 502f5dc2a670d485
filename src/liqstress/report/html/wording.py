"""Figures and codes in the report's words."""

import math
import re
from typing import Any

import pandas as pd

from liqstress.report.html.source import Results

BOND_MODELS = {"duration_convexity": "duration and convexity", "full": "full revaluation"}


def figure(value: Any, decimals: int = 0) -> str:
    """Neither an unknown nor a small amount reads as zero."""
    if pd.isna(value):
        return "unknown"
    step = 10.0**-decimals
    if 0 < abs(value) < step / 2:
        return f"<{step:.{decimals}f}" if value > 0 else f">−{step:.{decimals}f}"
    return f"{value:,.{decimals}f}".replace("-", "−") if value else "0"


def millions(amount: Any) -> str:
    return figure(None if pd.isna(amount) else amount / 1e6, 1)


def signed_millions(amount: Any) -> str:
    if pd.isna(amount) or abs(amount) < 5e4:
        return "unknown" if pd.isna(amount) else "0"
    return "+" * int(amount > 0) + millions(amount)


def breaking_point(bp: Any, has_gaps: bool) -> str:
    """Towards zero: a fund that breaks at 299.6bp must not read as 300."""
    return figure(math.trunc(bp)) if pd.notna(bp) else "unknown" if has_gaps else "not reached"


def breaking_header(direction: str) -> str:
    return f"Breaks at a {'rise' if direction == 'up' else 'fall'} of, bp"


def with_caveat(day: Any, caveat: object) -> str:
    return dated(day) + (f" ({caveat})" if caveat else "")


def dated(day: Any) -> str:
    return f"{day.day} {day:%B %Y}"


def money(amount: Any, currency: str) -> str:
    if pd.isna(amount):
        return "an unknown amount"
    for size, suffix in ((1e12, "tn"), (1e9, "bn"), (1e6, "m")):
        if abs(amount) >= size * 0.9995:
            return f"{currency}\xa0{figure(amount / size, int(abs(amount) < 99.95 * size))}{suffix}"
    return f"{currency}\xa0{figure(amount)}"


def percent(share: Any, decimals: int = 0) -> str:
    """100% means all."""
    if pd.isna(share):
        return "unknown"
    if 1 - 10.0**-decimals / 100 < share < 1 - 1e-12:
        share = math.floor(share * 100 * 10**decimals) / 100 / 10**decimals
    return f"{figure(share * 100, decimals)}%"


def counted(number: Any, one: str, many: str = "") -> str:
    return f"{int(number):,} {one if number == 1 else many or one + 's'}"


def listed(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def in_words(code: object) -> str:
    text = re.sub(r"\b(lei|isin|nav|mmf|aifmd|emir|sftr)\b", lambda word: word[0].upper(), str(code).replace("_", " "))
    return text[:1].upper() + text[1:]


def named(rows: pd.DataFrame, name: str, lei: str) -> pd.Series:
    return rows[name].where(rows[name].notna(), rows[lei])


def scenario_labels(results: Results) -> dict[str, str]:
    names = results["sector_summary"]["scenario"]
    return {name: match[1].replace("-", "−") if (match := _parallel(name)) else name for name in names}


def _parallel(name: str) -> re.Match[str] | None:
    return re.fullmatch(r"parallel([+-][\d.]+bp)", name)


def under(row: dict[str, Any]) -> str:
    """A scenario as part of a sentence."""
    if not _parallel(row["scenario"]) or pd.isna(row["shock_bp"]):
        return f"under “{row['scenario']}”"
    if not row["shock_bp"]:
        return "if rates do not move"
    return f"if rates {'fall' if row['shock_bp'] < 0 else 'rise'} by {abs(row['shock_bp']):,.10g}bp"


def units(results: Results, unit: str = "", worst: bool = False) -> str:
    unit = unit or f"{results.currency} million"
    return f"{unit}{', ' + under(results.worst) if worst else ''}. Positions of {results.dated}."
