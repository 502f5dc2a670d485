"""Where a fund or the sector breaks, over two factors at once."""

from collections.abc import Sequence
from typing import cast

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, Normalize
from matplotlib.figure import Figure

from liqstress.errors import InputError
from liqstress.monitor.changes import headroom_parts
from liqstress.report import style
from liqstress.report.plots import basis, finish
from liqstress.scenarios.grid import Axis
from liqstress.scenarios.scenario import UNNAMED, Scenario

_WORDS = {"shock_bp": "Parallel shock to rates, bp", "volatility_bp": "Rise in volatility, bp"}


def plot_frontier(
    rows: pd.DataFrame, factors: Sequence[Axis], share: float, base: Scenario | None, ax: Axes | None
) -> Figure | None:
    """`rows` are a grid's, of one fund's `fund_shortfalls` or of `sector_summary`."""
    if not 0 < share <= 1:
        raise InputError("share is a fraction above 0 and at most 1, such as 0.05.")
    if short := next((each for each in factors if len(each.values) < 2), None):
        raise InputError(f"{short.field} needs at least two values to plot.")
    (across, up), first, axes = factors, rows.iloc[0], ax or style.new_axes()
    if "fund_lei" in rows:
        values = headroom_parts(rows)["headroom"]
        size, unit = style.money_unit(values.abs().max(), first["currency"])
        values, level, scale, colours = values / size, 0.0, f"Liquid assets left after calls, {unit}", "RdBu"
        is_broken, norm = values < 0, cast(Normalize, CenteredNorm(0, values.abs().max() or 1))
        who, line = (
            first["fund_lei"] if pd.isna(first["fund_name"]) else first["fund_name"],
            "Its liquid assets run out",
        )
        title, unknown = f"Where {who} is short", (rows["verdict"] == "unknown").any()
        doubt = "Gaps in its data could hide a shortfall on the safe side of the line."
    else:
        needed = np.ceil(share * first["funds"] - 1e-9)
        values, level, scale, colours = rows["funds_short"], needed - 0.5, "Funds short", "Oranges"
        is_broken, norm = values >= needed, Normalize(0, max(values.max(), needed))
        title, line = (
            "Where the sector breaks",
            f"{needed:,.0f} of {first['funds']:,} funds are short ({100 * share:g}%)",
        )
        unknown = rows["funds_unknown"].max()
        doubt = f"Not counted: up to {unknown:,} funds whose outcome is unknown."
    surface = rows.assign(value=values).pivot(index=up.column, columns=across.column, values="value")
    mesh = axes.pcolormesh(across.values, up.values, surface, shading="gouraud", cmap=colours, norm=norm)
    cast(Figure, axes.figure).colorbar(mesh, ax=axes, label=scale)
    if is_broken.any() and not is_broken.all():
        axes.contour(across.values, up.values, surface, [level], colors=style.INK, linewidths=2, linestyles="solid")
    else:
        line += ": everywhere on this grid" if is_broken.all() else ": nowhere on this grid"
    axes.plot([], [], color=style.INK, linewidth=2, label=line)
    notes = [f"{basis(first)} The line is interpolated between {surface.size:,} points.", *[doubt] * bool(unknown)]
    if base:
        stated = base.model_dump(exclude_defaults=True, exclude={"name", "currencies", "description", "source"})
        terms = ", ".join(f"{name}={value}" for name, value in stated.items())
        notes.append(f"Each point is added to {terms if base.name == UNNAMED else base.name}."[:300])
    finish(axes, _label(across), title, notes, _label(up))
    axes.grid(False)
    return None if ax else cast(Figure, axes.figure)


def _label(axis: Axis) -> str:
    if axis.field == "fx":
        return f"Change in the value of {str(axis.key).upper()}, %"
    words = axis.field.replace("_pct", ", %").replace("_", " ").capitalize().replace("Mmf", "MMF")
    is_move = not axis.field.endswith(("_pct", "_days"))
    return _WORDS.get(axis.field) or (f"{words} {axis.key or ''}".strip() + ", bp" if is_move else words)
