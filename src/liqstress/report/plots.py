"""Charts of the reverse stress test and of paths, from rows of the result tables.

Each returns a new figure, or draws on `ax` and returns None, so that a notebook does not show the axes' figure twice.
"""

import math
import textwrap
from collections.abc import Sequence
from typing import cast

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import offset_copy

from liqstress.errors import InputError, unknown
from liqstress.report import style
from liqstress.scenarios.assumptions import Assumptions
from liqstress.stress.reverse import MEASURES, YIELD_BUFFER_BP
from liqstress.stress.sweep import LARGEST_SHOCK_BP

_EVENTS = {
    "cash": "Cash runs out",
    "cash_mmf": "Cash and money market funds run out",
    "liquid_assets": "All liquid assets run out",
    "nav": "NAV reaches zero",
}
_MARKERS = {"cash": "o", "cash_mmf": "s", "liquid_assets": "D"}
_REPORTED = {"cash": "cash", "mmf": "money market funds", "unpledged_bonds": "bonds"}
_BOND_MODELS = {"full": "full revaluation", "duration_convexity": "duration and convexity"}
_RAISED = {
    "mmf_redeemed": ("Money market funds redeemed", style.BLUE),
    "bonds_sold": ("Bonds sold", style.SKY),
    "recapitalisation": ("Investors’ new cash", style.GREY),
}
_SHORT = {"shortfall": ("Shortfall", style.ORANGE)}
_POINTS, _BIN_BP = 201, 25


def shocks_to_plot(reverse: pd.DataFrame, up_to_bp: float | None = None) -> list[float]:
    """Shocks for the one fund of `reverse`. By default they run a little past the end of its liquid assets."""
    fund = reverse.iloc[0]
    if up_to_bp is None:
        past_the_break = 50 * np.ceil(1.3 * abs(fund["liquid_assets_bp"]) / 50)
        up_to_bp = float(np.fmin(np.maximum(past_the_break, 100), LARGEST_SHOCK_BP))
    if not 1 <= up_to_bp <= LARGEST_SHOCK_BP:
        raise InputError(f"up_to_bp is a size from 1 to {LARGEST_SHOCK_BP:,}. For a fall, add direction='down'.")
    return np.linspace(0, up_to_bp if fund["direction"] == "up" else -up_to_bp, _POINTS).tolist()


def plot_fund(shortfalls: pd.DataFrame, reverse: pd.DataFrame, ax: Axes | None = None) -> Figure | None:
    """One fund's `fund_shortfalls` rows for parallel shocks and its `reverse_stress` row, on the same bond model."""
    axes, fund = ax or style.new_axes(), reverse.iloc[0]
    rows = shortfalls.sort_values("shock_bp", key=abs)
    shocks, layers = rows["shock_bp"].abs().to_numpy(), _liquid_assets(rows)
    largest = max(layers.sum(axis=0).max(), rows["liquidity_demand"].max())
    size, unit = style.money_unit(largest, fund["currency"])
    demand, layers = rows["liquidity_demand"].to_numpy() / size, layers / size
    total = layers.sum(axis=0)

    names = ["Cash", "Money market funds", "Unpledged bonds, after the shock"]
    axes.stackplot(shocks, layers, labels=names, colors=[style.NAVY, style.BLUE, style.SKY], linewidth=0, alpha=0.8)
    axes.fill_between(
        shocks, total, demand, where=demand > total, interpolate=True, color=style.ORANGE, lw=0, label="Shortfall"
    )
    halo = [withStroke(linewidth=3.6, foreground="white")]
    axes.plot(shocks, demand, color=style.RED, lw=2, path_effects=halo, label="Demand: margin and collateral calls")
    for measure in MEASURES:
        point = abs(fund[f"{measure}_bp"])
        label, shown = _breaking_label(fund, measure, shocks[-1]), [point] if point <= shocks[-1] else []
        if measure == "nav":
            axes.vlines(shown, 0, 1, style.INK, ":", label=label, transform=axes.get_xaxis_transform())
        else:
            heights, marker = np.interp(shown, shocks, demand), _MARKERS[measure]
            axes.plot(shown, heights, marker, ms=7, mfc="white", mec=style.INK, clip_on=False, zorder=4, label=label)
    axes.set(xlim=(0, shocks[-1]), ylim=(0, 1.05 * largest / size or 1))
    axes.yaxis.set_major_formatter("{x:,g}")
    title = fund["fund_lei"] if pd.isna(fund["fund_name"]) else fund["fund_name"]
    finish(axes, _parallel(fund), title, [f"{fund['fund_lei']}. {basis(fund)}", *_cautions(fund, rows.iloc[0])], unit)
    return None if ax else cast(Figure, axes.figure)


def _liquid_assets(rows: pd.DataFrame) -> np.ndarray:
    """What can pay, in the waterfall's order: [layers x shocks]."""
    held = rows[list(_REPORTED)].fillna(0).clip(lower=0)
    return np.array(
        [
            held["cash"] + rows["recapitalisation"],
            held["mmf"] - rows["mmf_loss"] - rows["mmf_gated"],
            held["unpledged_bonds"] + rows["bonds_released"],
        ]
    )


def _breaking_label(fund: pd.Series, measure: str, edge_bp: float) -> str:
    point = abs(fund[f"{measure}_bp"])
    if measure == "nav" and pd.isna(fund["nav"]):
        return f"{_EVENTS[measure]}: unknown, as NAV is unreported"
    if math.isnan(point):
        return f"{_EVENTS[measure]}: not within {LARGEST_SHOCK_BP:,}bp"
    # 299.96bp must not read as meeting the rule.
    rounded = min(point, YIELD_BUFFER_BP - 0.1) if point < YIELD_BUFFER_BP else point
    return f"{_EVENTS[measure]}: {rounded:,.1f}bp{', off the chart' if point > edge_bp else ''}"


def _cautions(fund: pd.Series, amounts: pd.Series) -> list[str]:
    notes = []
    if missing := [name for column, name in _REPORTED.items() if pd.isna(amounts[column])]:
        notes.append(f"Unknown, and counted as nothing: {', '.join(missing)}. The fund may last longer than shown.")
    if negative := [name for column, name in _REPORTED.items() if amounts[column] < 0]:
        notes.append(f"Negative, and counted as nothing: {', '.join(negative)}.")
    if pd.notna(fund["data_warnings"]):
        unpriced = " Unpriced trades are in none of these figures." if fund["unpriced_trades"] else ""
        notes.append(f"Data warnings: {fund['data_warnings']}.{unpriced}")
    return notes


def draw_ladder(axes: Axes, days: pd.DataFrame) -> str:
    """Rows of `fund_ladder` or `sector_ladder`, for one fund or the sector on one path. Gives the unit."""
    size, unit = style.money_unit(days[["cash_needed", "cash_available"]].max(axis=None), days["currency"].iloc[0])
    day, amounts = days["day"].to_numpy(), days.select_dtypes(float) / size
    layers = {
        "Cash": (amounts["cash_available"] - amounts[list(_RAISED)].sum(axis=1), style.NAVY),
        **{
            label: (amounts[name], colour)
            for name, (label, colour) in (_RAISED | _SHORT).items()
            if amounts[name].any()
        },
    }
    below = np.zeros(len(day))
    for label, (heights, colour) in layers.items():
        axes.bar(day, heights, 0.7, below, color=colour, label=label)
        below = below + heights.to_numpy()
    halo = [withStroke(linewidth=3.6, foreground="white")]
    axes.plot(day, amounts["cash_needed"], "o-", color=style.RED, ms=3.5, path_effects=halo, label="Cash needed")
    axes.set(xlim=(0.4, day[-1] + 0.6), ylim=(0, 1.05 * max(below.max(), amounts["cash_needed"].max()) or 1))
    axes.xaxis.set_major_locator(MaxNLocator(16, integer=True, min_n_ticks=1))
    axes.yaxis.set_major_formatter("{x:,g}")
    return unit


def plot_ladder(days: pd.DataFrame, fund: pd.Series, settings: Assumptions, ax: Axes | None = None) -> Figure | None:
    """One fund's `fund_ladder` rows and its `fund_shortfalls` row, for one path."""
    axes, lags, dated = ax or style.new_axes(), settings.ladder, days["dated"].dropna()
    unit, fund = draw_ladder(axes, days), pd.concat([fund, pd.Series({"bond_model": settings.bond_model})])
    name = fund["fund_lei"] if pd.isna(fund["fund_name"]) else fund["fund_name"]
    outcome = {"short": f"is first short on day {fund['first_day_short']:.0f}", "meets": "meets every call"}
    waits = f"money market funds {lags.mmf_days}, bonds {lags.bond_sale_days}, investors {lags.recapitalisation_days}"
    notes = [f"{fund['scenario']}. {basis(fund)}\nDays to raise cash: {waits}.", *_cautions(fund, fund)]
    across = "Business day" + (f", from {dated.iloc[0]} to {dated.iloc[-1]}" if len(dated) == len(days) else "")
    finish(axes, across, f"{name} {outcome.get(fund['verdict'], 'has an unknown outcome')}", notes, unit)
    return None if ax else cast(Figure, axes.figure)


def plot_breaking_points(
    reverse: pd.DataFrame, measure: str = "liquid_assets", ax: Axes | None = None
) -> Figure | None:
    """A histogram of the `reverse_stress` rows of one run."""
    if measure not in MEASURES:
        raise unknown("measure", measure, MEASURES)
    if reverse.empty:
        raise InputError("There are no funds to plot.")
    axes, first = ax or style.new_axes(), reverse.iloc[0]
    points, warned = reverse[f"{measure}_bp"].abs(), reverse["data_warnings"].notna()
    broken, unreported = points.notna(), reverse["nav"].isna() & (measure == "nav")
    never = ~broken & ~unreported

    edges, below = np.arange(0, LARGEST_SHOCK_BP + 1, _BIN_BP), np.zeros(LARGEST_SHOCK_BP // _BIN_BP)
    for chosen, colour, name in ((~warned, style.BLUE, "No data warnings"), (warned, style.ORANGE, "Data warnings")):
        counts = np.histogram(points[broken & chosen], edges)[0]
        label = f"{name}: {_funds(counts.sum())}"
        axes.bar(edges[:-1], counts, _BIN_BP, below, align="edge", color=colour, ec="white", lw=0.5, label=label)
        below = below + counts
    if first["direction"] == "up":
        early, rule = _funds((points < YIELD_BUFFER_BP).sum()), f"{YIELD_BUFFER_BP}bp yield buffer rule"
        label = f"{rule}: {early} below" if measure == "nav" else f"{early} below the level of the {rule} for NAV"
        axes.axvline(YIELD_BUFFER_BP, color=style.INK, linestyle="--", linewidth=1.2, label=label)
    axes.set(xlim=(0, LARGEST_SHOCK_BP), ylim=(0, 1.08 * max(below.max(), 1)))
    axes.yaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))

    title = f"{_EVENTS[measure]} at {broken.sum():,} of {_funds(len(reverse))}"
    unbroken = f"No break within {LARGEST_SHOCK_BP:,}bp, so no bar: {_funds(never.sum())}"
    lines = [f"{basis(first)}\n{unbroken}, {(never & warned).sum():,} of them with data warnings."]
    if unreported.any():
        lines.append(f"Unknown, as NAV is unreported: {_funds(unreported.sum())}.")
    finish(axes, _parallel(first), title, lines, f"Funds that break in each {_BIN_BP}bp")
    return None if ax else cast(Figure, axes.figure)


def _funds(count: int) -> str:
    return f"{count:,} fund{'' if count == 1 else 's'}"


def basis(row: pd.Series) -> str:
    what_if = ", changed by a what-if" if pd.isna(row["run_id"]) else ""
    return f"Positions of {row['as_of_date']}{what_if}. Bonds by {_BOND_MODELS[row['bond_model']]}."


def _parallel(row: pd.Series) -> str:
    return f"Parallel {'rise' if row['direction'] == 'up' else 'fall'} in rates, bp"


def finish(axes: Axes, across: str, title: str, notes: Sequence[str], unit: str) -> None:
    """The first note gives the basis, and the rest are cautions. They stack upwards from the axes, under the title."""
    style.tidy(axes)
    axes.set_xlabel(across, color=style.INK)
    axes.set_ylabel(unit, color=style.INK)
    axes.xaxis.set_major_formatter("{x:,g}")
    figure = cast(Figure, axes.figure)
    points_wide, height = axes.bbox.width / figure.dpi * 72, 8.0
    for number, note in reversed(list(enumerate(notes))):
        text = "\n".join(textwrap.fill(line, int(points_wide / 4.4)) for line in note.splitlines())
        place, colour = (
            offset_copy(axes.transAxes, figure, y=height, units="points"),
            style.RED if number else style.GREY,
        )
        axes.text(0, 1, text, transform=place, va="bottom", size=8.5, color=colour, **style.literal(text))
        height += 12 * len(text.splitlines())
    title = textwrap.fill(title, int(points_wide / 7))
    axes.set_title(title, loc="left", pad=height + 6, size=12, color=style.INK, **style.literal(title))
    axes.legend(
        loc="upper left",
        bbox_to_anchor=(0, 0),
        bbox_transform=offset_copy(axes.transAxes, figure, y=-38, units="points"),
        ncols=2 if points_wide > 420 else 1,
        frameon=False,
        fontsize=8.5,
        labelcolor=style.INK,
        borderaxespad=0,
    )
