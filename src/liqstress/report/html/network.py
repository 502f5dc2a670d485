"""One market's network: counterparties on a ring, and each fund at the weighted centre of its own."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from liqstress.dates.days import Floats
from liqstress.report.html.blocks import Chart
from liqstress.report.html.charts import WIDTH
from liqstress.report.html.funds import has_gaps
from liqstress.report.html.source import Results
from liqstress.report.html.svg import drawing, label
from liqstress.report.html.wording import counted, percent, under
from liqstress.report.style import BLUE, GREY, INK, NAVY, ORANGE, RED

_MOST_DEALERS, _MOST_FUNDS = 15, 400
_HEIGHT, _RADII = 3.9, np.array([2.05, 1.45])
_GOLDEN_ANGLE = np.pi * (3 - 5**0.5)
_TITLES = {"swap": ("The derivatives network", "notional"), "repo": ("The repo network", "loan amount")}
_KINDS = {"Fund": ("o", BLUE), "Fund with gaps in its data": ("D", ORANGE), "Fund that is short": ("^", RED)}


def network(results: Results, market: str) -> Chart:
    edges = results["network_edges"][results["network_edges"]["market"] == market]
    by_dealer = edges.groupby("counterparty_lei")["exposure"].sum().sort_values(ascending=False)
    names = _labels(results, by_dealer)
    dealer = np.minimum(by_dealer.index.get_indexer(edges["counterparty_lei"]), _MOST_DEALERS)
    fund, leis = pd.factorize(edges["holder_lei"])
    amounts = np.zeros((len(leis), len(names)))
    np.add.at(amounts, (fund, dealer), edges["exposure"].to_numpy())

    outcomes, funds = results["outcomes"], results["funds"]
    in_worst = outcomes[(outcomes["shortfall"] > 0) & (outcomes["scenario"] == results.worst["scenario"])]
    kinds = np.where(leis.isin(in_worst["fund_lei"]), 2, leis.isin(funds.loc[has_gaps(funds), "fund_lei"]))
    shown = np.argsort(-amounts.sum(axis=1), kind="stable")[:_MOST_FUNDS]
    canvas = _drawn(amounts[shown], kinds[shown], names, amounts.sum(axis=0) / amounts.sum())

    title, measure = _TITLES[market]
    note = ""
    if len(shown) < len(leis):
        hidden = (kinds == 2).sum() - (kinds[shown] == 2).sum()
        note = f"Only the largest {len(shown)} funds are drawn. Short but not drawn: {hidden:,}; see the fund table."
    units = (
        f"{counted(len(leis), 'fund')} and {counted(len(by_dealer), 'counterparty group')} on {results.dated}. "
        f"Sized by {measure}; short {under(results.worst)}."
    )
    return Chart(title, units, drawing(canvas, market), note)


def _labels(results: Results, exposures: pd.Series) -> list[str]:
    """Two lines for each place on the ring. The smallest dealers share the last."""
    shares, nodes = exposures / exposures.sum(), results["network_nodes"]
    largest, rest = shares.iloc[:_MOST_DEALERS], shares.iloc[_MOST_DEALERS:]
    known = nodes[nodes["lei"].isin(largest.index)].drop_duplicates("lei").set_index("lei")
    labels = []
    for lei, node in known.reindex(largest.index).iterrows():
        country = f" · {label(node['country'], 12)}" if pd.notna(node["country"]) else ""
        name = label(node["name"] if pd.notna(node["name"]) else lei, 27)
        labels.append(f"{name}\n{percent(largest[lei])}{country}")
    return labels + [f"{counted(len(rest), 'other')}\n{percent(rest.sum())}"] * (len(rest) > 0)


def _places(weights: Floats, ring: Floats) -> Floats:
    """Funds that would coincide, as all with the same single dealer do, fan out in a spiral."""
    places = 0.84 * weights @ ring
    turn = pd.DataFrame((places / 0.1).round()).groupby([0, 1]).cumcount().to_numpy()
    angle = turn * _GOLDEN_ANGLE
    return places + 0.045 * np.sqrt(turn)[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])


def _drawn(amounts: Floats, kinds: np.ndarray, names: list[str], shares: Floats) -> Figure:
    canvas = Figure((WIDTH, _HEIGHT))
    axes = canvas.add_axes((0, 0, 1, 1), xlim=(-WIDTH / 2, WIDTH / 2), ylim=(-_HEIGHT / 2 + 0.1, _HEIGHT / 2 + 0.1))
    axes.set_axis_off()
    # The largest dealers go on alternate sides, or every fund would crowd into one corner.
    slots = np.argsort(np.argsort(np.arange(len(names)) * _GOLDEN_ANGLE % (2 * np.pi)))
    angles = 2 * np.pi * (slots + 0.5) / len(names)
    ring = np.column_stack([np.sin(angles), np.cos(angles)]) * _RADII
    sizes = amounts.sum(axis=1)
    places = _places(amounts / sizes[:, None], ring)

    fund, dealer = np.nonzero(amounts)
    links = np.stack([places[fund], ring[dealer], np.full((len(fund), 2), np.nan)], axis=1)
    heavy = amounts[fund, dealer] >= np.quantile(amounts[fund, dealer], 0.9)
    for chosen, width, alpha in ((~heavy, 0.25, 0.12), (heavy, 0.6, 0.24)):
        axes.plot(*links[chosen].reshape(-1, 2).T, color=GREY, linewidth=width, alpha=alpha)
    handles = [Line2D([], [], marker="s", color=NAVY, linestyle="", label="Counterparty group")]
    for kind, (name, (marker, colour)) in enumerate(_KINDS.items()):
        if (chosen := kinds == kind).any():
            area = (36 if kind == 2 else 9) + 110 * sizes[chosen] / sizes.max()
            x, y = places[chosen].T
            axes.scatter(x, y, area, colour, marker=marker, edgecolors="white", linewidths=0.35, zorder=3 + kind)
            handles.append(Line2D([], [], marker=marker, color=colour, linestyle="", label=name))
    axes.scatter(ring[:, 0], ring[:, 1], 15 + 190 * shares / shares.max(), NAVY, marker="s", linewidths=0, zorder=6)
    for (x, y), name in zip(ring, names, strict=True):
        side, lift = ("left" if x >= 0 else "right"), 0.16 * (y / _RADII[1]) ** 9
        for line, rise, colour in zip(name.split("\n"), (0.06, -0.06), (INK, GREY), strict=True):
            axes.text(x + np.copysign(0.15, x), y + lift + rise, line, ha=side, va="center", size=7.5, color=colour)
    canvas.legend(handles=handles, ncols=4, loc="upper center", borderpad=0, handletextpad=0.3)
    return canvas
