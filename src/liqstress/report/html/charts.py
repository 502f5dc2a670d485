"""The report's charts. Each function gives a line of units and a drawing."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from liqstress.pricing.swaps import FIT_BP
from liqstress.report.html.blocks import Drawing
from liqstress.report.html.source import Results
from liqstress.report.html.svg import drawing, hover, label
from liqstress.report.html.wording import counted, figure, money, scenario_labels, units
from liqstress.report.plots import draw_ladder, plot_breaking_points
from liqstress.report.style import BLUE, GREY, INK, NAVY, ORANGE, PALE, RED, SKY, money_unit
from liqstress.stress.reverse import YIELD_BUFFER_BP
from liqstress.stress.sweep import LARGEST_SHOCK_BP

WIDTH = 7.4
_ROW, _CHARACTER = 0.23, 0.064
_MOST_GAPS, _MOST_DEALERS, _MOST_POINTS = 10, 12, 10_000
_MOST_DAYS_LABELLED, _HOVER_BP = 25, 25
_BY_DAY = ("cash_needed", "cash_available", "shortfall")
_STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "liqstress",
    "text.parse_math": False,
    "font.size": 8,
    "text.color": INK,
    "axes.edgecolor": GREY,
    "axes.linewidth": 0.6,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": PALE,
    "grid.linewidth": 0.6,
    "xtick.major.size": 0,
    "ytick.major.size": 0,
    "legend.frameon": False,
    "legend.handlelength": 1.4,
}


def chart_style() -> AbstractContextManager[None]:
    """Whatever the user's own matplotlib settings are."""
    defaults: Any = {name: value for name, value in mpl.rcParamsDefault.items() if not name.startswith("backend")}
    return mpl.rc_context(defaults | _STYLE)


def _axes(canvas: Figure, left: float, right: float) -> Axes:
    """Edges are in inches, set by hand: matplotlib's layout engines would draw every chart twice."""
    height = canvas.get_figheight()
    return canvas.add_axes((left / WIDTH, 0.42 / height, (right - left) / WIDTH, 1 - 0.74 / height))


def _rows(names: Sequence[str], row_height: float, longest: int = 34) -> tuple[Figure, list[str], float]:
    texts = [label(name, longest) for name in names]
    return Figure((WIDTH, 0.8 + row_height * len(texts))), texts, 0.12 + _CHARACTER * max(map(len, texts))


def _bar_axes(canvas: Figure, left: float, right: float, texts: Sequence[str], title: str, top: float) -> Axes:
    axes = _axes(canvas, left, right)
    axes.set(ylim=(len(texts) - 0.45, -0.55), xlim=(0, top), xlabel=title, yticks=[])
    for row, text in enumerate(texts):
        if text:
            axes.text(-0.06 / (right - left) * top, row, text, ha="right", va="center")
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=top > 2))
    axes.xaxis.set_major_formatter("{x:,g}")
    axes.grid(axis="x")
    axes.spines["bottom"].set_visible(False)
    return axes


def _bars(axes: Axes, start: Any, end: Any, colour: str, height: float = 0.66, offset: float = 0) -> None:
    rows, start = np.arange(len(end)) + offset, np.broadcast_to(start, len(end))
    corners = [
        (start, rows - height / 2),
        (end, rows - height / 2),
        (end, rows + height / 2),
        (start, rows + height / 2),
    ]
    axes.add_collection(PolyCollection(np.transpose(corners, (2, 0, 1)).tolist(), facecolor=colour, linewidth=0))


def _legend(canvas: Figure, left: float, colours: dict[str, str]) -> None:
    handles = [Patch(facecolor=colour, label=name) for name, colour in colours.items()]
    corner = (min(left, 1.5) / WIDTH, 1)
    canvas.legend(handles=handles, ncols=len(handles), loc="upper left", bbox_to_anchor=corner, borderpad=0)


def _stacked(
    results: Results, anchor: str, names: Sequence[str], parts: dict[str, tuple[Any, str]], notes: Sequence[str]
) -> tuple[str, Drawing]:
    ends = np.cumsum([np.zeros(len(names)), *(np.asarray(values, float) for values, _ in parts.values())], axis=0)
    size, unit = money_unit(ends.max(), results.currency)
    ends, (canvas, texts, left) = ends / size, _rows(names, _ROW if len(names) > 8 else 0.34)
    axes = _bar_axes(canvas, left, WIDTH - 1.5, texts, unit, ends.max() * 1.02)
    for at, (part, (_, colour)) in enumerate(parts.items()):
        _bars(axes, ends[at], ends[at + 1], colour)
        for row, (name, low, high) in enumerate(zip(names, ends[at], ends[at + 1], strict=True)):
            hover(
                axes,
                (low, high),
                (row - 0.5, row + 0.5),
                f"{name}. {part}: {money((high - low) * size, results.currency)}",
            )
    for row, (end, note) in enumerate(zip(ends[-1], notes, strict=True)):
        axes.text(end + ends.max() * 0.012, row, f"{figure(end, 1)}{note}", va="center")
    _legend(canvas, left, {name: colour for name, (_, colour) in parts.items()})
    return unit, drawing(canvas, anchor)


def _short(counts: pd.Series) -> list[str]:
    return [f" ({count:,} fund{'s' * (count != 1)} short)" if count else "" for count in counts]


def sources(results: Results, summary: pd.DataFrame, names: Sequence[str], anchor: str) -> tuple[str, Drawing]:
    """A bar for each row of `summary`."""
    parts = {
        "Cash": (summary["cash_used"], NAVY),
        "Money market funds": (summary["mmf_redeemed"], BLUE),
        "Bond sales": (summary["bonds_sold"], SKY),
        "Shortfall": (summary["shortfall_cash_mmf"] - summary["bonds_sold"], RED),
    }
    unit, drawn = _stacked(results, anchor, names, parts, _short(summary["funds_short"]))
    return units(results, unit) if anchor == "sources" else f"{unit}.", drawn


def waterfall(calls: dict[str, float], paid: dict[str, float], currency: str) -> tuple[str, Drawing]:
    steps = {name: (amount, NAVY) for name, amount in calls.items() if amount}
    steps |= {name: (-amount, BLUE) for name, amount in paid.items() if amount >= 0}
    size, unit = money_unit(total := sum(calls.values()), currency)
    is_known = len(steps.keys() & paid.keys()) == len(paid)
    if is_known:
        unpaid = total - sum(paid.values())
        steps["Left to pay"] = (-unpaid * (unpaid > 1e-9 * total), RED)
    # The amounts are in the labels, which a phone shows without scrolling.
    places = 1 if total / size >= 20 else 2
    labels = [f"{name}: {figure(abs(amount) / size, places)}" for name, (amount, _) in steps.items()]
    canvas, texts, left = _rows(labels, 0.17, max(map(len, labels)))
    axes, reached = _bar_axes(canvas, left, WIDTH - 0.2, texts, unit, 1.02 * total / size), 0.0
    for row, (text, (amount, colour)) in enumerate(zip(labels, steps.values(), strict=True)):
        low, high = sorted((reached, reached := reached + amount / size))
        axes.barh(row, high - low, 0.7, low, color=colour)
        hover(axes, (low, high), (row - 0.5, row + 0.5), f"{text} {unit}")
    return unit, drawing(canvas, "waterfall")


def ladder(results: Results, days: pd.DataFrame, anchor: str) -> tuple[str, Drawing]:
    canvas = Figure((WIDTH, 2.6))
    cash, short = _axes(canvas, 0.5, 4.2), _axes(canvas, 4.85, WIDTH - 0.1)
    unit = draw_ladder(cash, days.assign(shortfall=0.0))
    size, smaller = money_unit(days["shortfall"].max(), results.currency)
    bars = short.bar(days["day"], days["shortfall"] / size, 0.7, color=ORANGE, label="Shortfall")
    if len(days) <= _MOST_DAYS_LABELLED:
        short.bar_label(bars, [f"{count:,}" if count else "" for count in days["funds_short"]], size=6.5)
    short.set(xlim=cash.get_xlim(), ylim=(0, 1.1 * days["shortfall"].max() / size or 1), ylabel=smaller)
    short.xaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
    cash.set_ylabel(unit)
    for day in days.to_dict("records"):
        amounts = (f"{name.replace('_', ' ')} {money(day[name], results.currency)}" for name in _BY_DAY)
        text = f"Day {day['day']}: {', '.join(amounts)}; {counted(day['funds_short'], 'fund')} short"
        for axes in (cash, short):
            hover(axes, (day["day"] - 0.5, day["day"] + 0.5), axes.get_ylim(), text)
    for axes in (cash, short):
        axes.set_xlabel("Business day")
        axes.grid(axis="y")
    canvas.legend(ncols=6, loc="upper left", bbox_to_anchor=(0.3 / WIDTH, 1), borderpad=0, columnspacing=1)
    return units(results, f"{results.currency}, with the number of funds short above each bar"), drawing(canvas, anchor)


def dealers(results: Results, calls: pd.DataFrame) -> tuple[str, Drawing]:
    shown = calls.head(_MOST_DEALERS)
    parts = {
        "On other funds": (shown["total_call"] - shown["call_on_funds_short"], SKY),
        "On funds that are short: paid": (shown["call_on_funds_short"] - shown["unmet_call"], ORANGE),
        "Unmet": (shown["unmet_call"], RED),
    }
    parts = parts if shown["unmet_call"].notna().all() else {"Calls": (shown["total_call"], SKY)}
    unit, drawn = _stacked(results, "dealers", shown["name"].tolist(), parts, _short(shown["funds_short"]))
    some = f" The largest {len(shown)} of {len(calls):,} groups." if len(shown) < len(calls) else ""
    return units(results, unit, worst=True) + some, drawn


def bond_models(results: Results) -> tuple[str, Drawing]:
    every, labels = results.instants, scenario_labels(results)
    gaps = (every["liquidity_demand_full_reval"] - every["liquidity_demand"]).abs()
    summary = every.loc[gaps.nlargest(_MOST_GAPS).index.sort_values()]
    size, unit = money_unit(summary["liquidity_demand"].max(), results.currency)
    canvas, texts, left = _rows([labels[name] for name in summary["scenario"]], 0.3)
    split, colours = left + (WIDTH - left) * 0.58, {"Duration and convexity": SKY, "Full revaluation": NAVY}
    panels = [
        ("liquidity_demand", size, 1, (left, split - 0.3, texts, f"Demand, {unit}")),
        ("funds_short", 1, 0, (split, WIDTH - 0.1, [""] * len(texts), "Funds short")),
    ]
    for column, divisor, decimals, place in panels:
        values = summary[[column, f"{column}_full_reval"]].to_numpy(float).T / divisor
        top = (values.max() or 1) * 1.14
        axes = _bar_axes(canvas, *place, top)
        if not decimals:
            axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], integer=True))
        for ends, (model, colour), offset in zip(values, colours.items(), (-0.2, 0.2), strict=True):
            _bars(axes, 0, ends, colour, 0.38, offset)
            for row, end in enumerate(ends):
                axes.text(end + top * 0.012, row + offset, figure(end, decimals), va="center_baseline", size=7)
                text = f"{texts[row]}. {model}. {place[-1]}: {figure(end, 2 * decimals)}"
                hover(axes, (0, end), (row + offset - 0.2, row + offset + 0.2), text)
    _legend(canvas, left, colours)
    some = f" The widest {len(summary)} gaps of {len(every)}." if len(summary) < len(every) else ""
    return units(results, f"{unit}, and numbers of funds") + some, drawing(canvas, "models")


def breaking(results: Results) -> tuple[str, Drawing]:
    reverse, canvas = results["reverse_stress"], Figure((WIDTH, 2.6))
    axes, shocks = _axes(canvas, 0.55, WIDTH - 0.2), np.linspace(0, LARGEST_SHOCK_BP, 501)
    lines = {
        "cash_bp": ("Cash", GREY, ":"),
        "cash_mmf_bp": ("Cash and MMFs", BLUE, "--"),
        "liquid_assets_bp": ("All liquid assets", RED, "-"),
        "nav_bp": ("NAV", NAVY, "-."),
    }
    lines = {column: line for column, line in lines.items() if column != "nav_bp" or reverse["nav"].notna().any()}
    for column, (name, colour, style) in lines.items():
        broken = np.searchsorted(np.sort(reverse[column].abs()), shocks, side="right")
        axes.plot(shocks, 100 * broken / len(reverse), style, color=colour, label=name, linewidth=1.5)
    for shock in range(0, LARGEST_SHOCK_BP + 1, _HOVER_BP):
        counts = (f"{name}: {(reverse[column].abs() <= shock).sum():,}" for column, (name, *_) in lines.items())
        hover(
            axes,
            (shock - _HOVER_BP / 2, shock + _HOVER_BP / 2),
            (0, 100),
            f"Funds run out by {shock}bp. {'. '.join(counts)}",
        )
    rising = reverse["direction"].iloc[0] == "up"
    if rising:
        axes.axvline(YIELD_BUFFER_BP, color=GREY, linewidth=0.7)
        axes.text(YIELD_BUFFER_BP + 6, 45, f"{YIELD_BUFFER_BP}bp yield buffer", color=GREY)
    xlabel = f"{'Rise' if rising else 'Fall'} in rates, bp"
    axes.set(xlim=(0, LARGEST_SHOCK_BP), ylim=(0, 101), xlabel=xlabel, ylabel="% of funds")
    axes.grid(axis="y")
    canvas.legend(ncols=4, loc="upper left", bbox_to_anchor=(0.06, 1), borderpad=0, handlelength=2.6)
    return f"Percentage of {counted(len(reverse), 'fund')}. Positions of {results.dated}.", drawing(canvas, "breaking")


def nav_points(results: Results) -> tuple[str, Drawing]:
    canvas = Figure((WIDTH, 2.8))
    axes = canvas.add_axes((0.55 / WIDTH, 0.33, 1 - 0.75 / WIDTH, 0.48))
    reverse = results["reverse_stress"].assign(as_of_date=results.dated, run_id=results.run_id)
    plot_breaking_points(reverse, "nav", axes)
    axes.set_title("", loc="left")
    axes.set_ylabel("Funds")
    axes.tick_params(labelsize=8)
    counts, edges = np.histogram(reverse["nav_bp"].abs().dropna(), np.arange(0, LARGEST_SHOCK_BP + 1, _HOVER_BP))
    for count, low in zip(counts, edges, strict=False):
        hover(axes, (low, low + _HOVER_BP), (0, count), f"{low} to {low + _HOVER_BP}bp: {counted(count, 'fund')}")
    return "Numbers of funds.", drawing(canvas, "nav")


def fit(results: Results, swaps: pd.DataFrame) -> tuple[str, Drawing]:
    currency = swaps["currency"].mode().iloc[0]
    own, canvas = swaps[swaps["currency"] == currency], Figure((WIDTH, 2.8))
    axes, far = _axes(canvas, 0.7, WIDTH * 0.52), own["gap_bp"].abs() >= FIT_BP
    groups = {f"Within {FIT_BP:g}bp": (own[~far], BLUE, "o"), "Further apart": (own[far], RED, "x")}
    axes.axline((0, 0), slope=1, color=GREY, linewidth=0.6, zorder=1)
    shown = 0
    for name, (rows, colour, marker) in groups.items():
        if len(rows):
            # Evenly by rank, which keeps both extremes.
            ranks = np.linspace(0, len(rows) - 1, min(len(rows), _MOST_POINTS)).astype(int)
            points = rows[["reported_value", "value"]].to_numpy()[np.argsort(rows["value"].to_numpy())[ranks]] / 1e6
            axes.plot(*points.T, marker, color=colour, markersize=2.5, alpha=0.6, label=name, rasterized=True)
            shown += len(points)
    axes.set(xlabel=f"Reported value, {currency} million", ylabel=f"Model value, {currency} million")
    axes.locator_params(nbins=5)
    axes.grid()
    axes.legend(loc="upper left", markerscale=2)

    spread, edge = _axes(canvas, WIDTH * 0.52 + 0.85, WIDTH - 0.1), FIT_BP + 1
    counts, edges = np.histogram(swaps["gap_bp"].clip(-edge, edge), np.arange(-edge - 0.5, edge + 1))
    spread.stairs(counts, edges, fill=True, color=BLUE)
    for count, low in zip(counts, edges, strict=False):
        hover(spread, (low, low + 1), (0, count and counts.max()), f"{figure(low + 0.5)}bp: {counted(count, 'swap')}")
    spread.set(xlabel=f"Model less reported, bp (ends: beyond {FIT_BP:g})", ylabel="Swaps")
    spread.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    spread.yaxis.set_major_formatter("{x:,.0f}")
    spread.grid(axis="y")
    some = f"{shown:,} of {len(swaps):,} swaps" if shown < len(swaps) else "each swap"
    text = f"Left: {some}; on the line, the two values are equal. Right: all gaps. Values of {results.dated}."
    return text, drawing(canvas, "fit")
