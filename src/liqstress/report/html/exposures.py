"""The sections on who is exposed to whom, who holds the same bonds, and the sector's shape."""

import pandas as pd

from liqstress.report.html import charts
from liqstress.report.html.blocks import Chart, Section, Table
from liqstress.report.html.network import network
from liqstress.report.html.source import Results
from liqstress.report.html.wording import counted, figure, millions, money, named, percent, under, units

_MOST_BONDS, _MOST_MANAGERS = 8, 4
_FEWEST_FOR_A_RING = 3
_PRODUCT_NAMES = {
    "fx_forward": "FX forwards",
    "fx_swap": "FX swaps",
    "cross_currency_swap": "Cross-currency swaps",
    "total_return_swap": "Total return swaps",
    "bond_forward": "Bond forwards",
    "bond_future": "Bond futures",
    "rate_future": "Short-rate futures",
    "swaption": "Swaptions",
    "cap_floor": "Caps and floors",
}
_MARKETS = {"swap": "Derivatives", "repo": "Repos"}


def dealers(results: Results) -> Section | None:
    calls = results["dealer_calls"]
    calls = calls[(calls["scenario"] == results.worst["scenario"]) & (calls["total_call"] > 0)]
    if calls.empty:
        return None
    calls = calls.assign(name=named(calls, "counterparty_name", "counterparty_lei"))
    calls = calls.sort_values("total_call", ascending=False)
    total, on_short = calls["total_call"].sum(), calls["call_on_funds_short"].sum()
    lead = f"Calls {under(results.worst)} would come from {counted(len(calls), 'counterparty group')}"
    lead += (
        f", and the largest five make {percent(calls['total_call'].head(5).sum() / total)}." if len(calls) > 5 else "."
    )
    if on_short:
        lead += (
            f" Of all calls, {money(on_short, results.currency)} falls on funds that are short. Each fund’s shortfall "
            "is shared among its counterparties in proportion to their calls."
        )
    return Section("dealers", "Calls by dealer", lead, [Chart("Who makes the calls", *charts.dealers(results, calls))])


def networks(results: Results) -> Section | None:
    edges, concentration = results["network_edges"], results["concentration"]
    markets = {market: name for market, name in _MARKETS.items() if edges["market"].eq(market).any()}
    if not markets:
        return None
    parties = edges.groupby("market")["counterparty_lei"].nunique()
    drawn = [network(results, market) for market in markets if parties[market] >= _FEWEST_FOR_A_RING]
    lead = "Counterparties are rolled up to their parent where it is known."
    if drawn:
        lead += (
            " They sit on the ring, and each fund is drawn towards those it trades with: a fund near the ring depends "
            "on one of them, and a fund near the middle spreads its trades."
        )
    lead += "".join(f" No {name.lower()} were priced." for market, name in _MARKETS.items() if market not in markets)
    rows = []
    for market, name in markets.items():
        for level, text in {"sector": "whole sector", "manager": "median manager", "fund": "median fund"}.items():
            part = concentration[(concentration["market"] == market) & (concentration["level"] == level)]
            middle = part[["counterparties", "top_five_share", "hhi", "exposure"]].median()
            count, top, hhi, exposure = middle
            rows.append([f"{name}, {text}", millions(exposure), f"{count:,g}", percent(top), figure(hhi, 2)])
    table = Table(
        "Concentration of counterparties",
        f"Positions of {results.dated}.",
        ["Market", f"Exposure, {results.currency} million", "Counterparties", "Share of top five", "HHI"],
        rows,
        "The Herfindahl-Hirschman index (HHI) is the sum of squared shares: 1 means a single counterparty."
        + "".join(_most_central(results, market) for market in markets),
    )
    return Section("networks", "Counterparty networks", lead, [*drawn, table, _managers(results, markets)])


def _party_names(results: Results, leis: list[str]) -> list[str]:
    nodes = results["network_nodes"]
    names = nodes[nodes["lei"].isin(leis)].dropna(subset="name").set_index("lei")["name"].to_dict()
    return [names.get(lei, lei) for lei in leis]


def _most_central(results: Results, market: str) -> str:
    nodes = results["network_nodes"].query("market == @market and level == 'fund' and kind == 'counterparty'")
    return "".join(
        f" The most central in {_MARKETS[market].lower()}, by PageRank, is {_party_names(results, [node.lei])[0]}, "
        f"which faces {counted(node.degree, 'fund')}."
        for node in nodes.nlargest(1, "pagerank").itertuples()
    )


def _managers(results: Results, markets: dict[str, str]) -> Table:
    rows = []
    for market, name in markets.items():
        edges = results["manager_edges"][results["manager_edges"]["market"] == market]
        for lei, total in edges.groupby("holder_lei")["exposure"].sum().nlargest(_MOST_MANAGERS).items():
            own = edges[edges["holder_lei"] == lei].sort_values("exposure", ascending=False)
            parties = _party_names(results, [lei, own["counterparty_lei"].iloc[0]])
            shares = (percent(own["exposure"].head(count).sum() / total) for count in (1, 5))
            rows.append([name, *parties, *shares, millions(total)])
    headers = ["Market", "Manager", "Largest counterparty", "Its share", "Share of top five", "Exposure"]
    return Table("The largest managers, with their funds taken together", units(results), headers, rows, text_columns=3)


def collateral(results: Results) -> Section | None:
    bonds, funds = results["isin_footprint"], results["collateral_clusters"].dropna(subset="cluster")
    if bonds.empty or funds.empty:
        return None
    threshold = results.manifest["settings"]["similarity"]["threshold"]
    lead = (
        f"Funds that pledge the same bonds lose, and sell, together. Of {counted(len(funds), 'fund')} with bonds "
        f"pledged, {(funds['similar_funds'] > 0).sum():,} closely resemble another (a cosine similarity above "
        f"{threshold:g})."
    )
    if funds["cluster_size"].max() > 1:
        lead += f" The largest cluster has {counted(funds['cluster_size'].max(), 'fund')}."
    top = bonds.sort_values(["share_of_issue", "pledged_value"], ascending=False).head(_MOST_BONDS)
    names = named(top, "name", "isin")
    kinds = top["index_linked"].map({True: "Index-linked bond", False: "Conventional bond"}).astype(object)
    table = Table(
        "Bonds in which the funds have the largest footprint",
        f"{len(top)} of {counted(len(bonds), 'pledged bond')}. Positions of {results.dated}.",
        ["Bond", "Matures", "Funds", f"Pledged, {results.currency} million", "Share of all pledged", "Share of issue"],
        [
            [
                row["name"] or "Bond",
                "unknown" if pd.isna(row["maturity_date"]) else str(row["maturity_date"].year),
                figure(row["funds"]),
                millions(row["pledged_value"]),
                percent(row["share_of_pledged"], 1),
                percent(row["share_of_issue"], 1),
            ]
            for row in top.assign(name=names.where(names.notna(), kinds.where(kinds.notna(), ""))).to_dict("records")
        ],
    )
    return Section("collateral", "Common collateral", lead, [table])


def profile(results: Results) -> Section | None:
    if results["sector_profile"].empty:
        return None
    sector, currency = results["sector_profile"].iloc[0], results.currency

    def amount(name: str, ratio: str = "") -> str:
        times = f" ({figure(sector[ratio], 2)} times NAV)" if ratio and pd.notna(sector[ratio]) else ""
        return money(sector[name], currency) + times

    lead = (
        f"Before any shock, repo borrowing is {amount('repo_borrowing', 'repo_leverage')} and derivatives’ notional "
        f"{amount('swap_notional', 'derivative_leverage')}. Liquid assets are {amount('cash')} in cash, "
        f"{amount('mmf')} in MMFs and {amount('unpledged_bonds')} in unpledged bonds. Bonds pledged come to "
        f"{amount('pledged_bonds')}. Totals leave out what funds did not report."
    )
    swaps = results["notional_profile"].sort_values("from_years")
    bands = swaps["maturity_band"].dropna().unique()
    is_swap = swaps["product"].fillna("swap") == "swap"
    kinds = swaps["product"].map(_PRODUCT_NAMES).mask(is_swap, "Swaps on " + swaps["index"].str.replace("_", " "))
    notional = swaps.assign(kind=kinds).groupby(["kind", "maturity_band"])["notional"].sum()
    largest_first = notional.groupby("kind").sum().sort_values(ascending=False).index
    table = Table(
        "Derivatives’ notional by years to maturity",
        units(results),
        ["Product", *(band.replace(" years", "") for band in bands), "All"],
        [
            [kind, *(millions(notional.get((kind, band), 0)) for band in bands), millions(notional[kind].sum())]
            for kind in largest_first
        ],
    )
    return Section("profile", "The sector’s profile", lead, [table] if table.rows else [])
