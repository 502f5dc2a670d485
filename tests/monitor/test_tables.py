import io

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pytest import approx

from liqstress.errors import InputError
from liqstress.ingest.review.parties import UNKNOWN_COUNTERPARTY
from liqstress.lake.results import RESULT_TABLES
from liqstress.lake.store import as_frame, as_table
from liqstress.monitor import similarity
from liqstress.monitor.collateral import isin_footprint
from liqstress.monitor.graphs import graph, write_graphml
from liqstress.monitor.profile import notional_profile
from liqstress.monitor.tables import dealer_table, structure_tables
from tests.support.holdings import first_round, fund, line, swap
from tests.support.records import market

ENTITIES = [
    {"lei": "A", "name": "Group A", "country": "GB", "parent_lei": "A"},
    {"lei": "A2", "name": "Branch of A", "country": "IE", "parent_lei": "A"},
    {"lei": "G", "name": "G at GLEIF", "parent_lei": "A"},
]


def monitor(*args, entities=ENTITIES, **kwargs):
    result = first_round(*args, entities=entities, **kwargs)
    found = structure_tables(result.positions, result.settings.similarity)
    dealers = {"dealer_calls": dealer_table(result.positions, result.fund_shortfalls(), result.counterparty_calls())}
    tables = {name: as_frame(as_table(table, RESULT_TABLES[name])) for name, table in (found.tables | dealers).items()}
    return tables | {"warnings": dict(found.warnings)}


def exposures(tables, market, level):
    edges = tables["network_edges"].query("market == @market and level == @level")
    return edges.set_index(["holder_lei", "counterparty_lei"])["exposure"].to_dict()


@pytest.fixture(scope="module")
def sector():
    funds = [fund("F", manager_lei="M", fund_name="Bell\x07 <&>"), fund("G", manager_lei="M"), fund("H"), fund("I")]
    trades = [("F", "A", 100), ("F", "A2", 200), ("F", "B", 100), ("G", "B", 300), ("H", "A", 50), ("I", "B", 150)]
    trades += [("G", "H", 50), ("H", "G", 50)]
    return monitor(funds, [swap(0, bank, fund_lei=lei, notional=size) for lei, bank, size in trades])


def test_banks_roll_up_to_parents_and_funds_to_managers(sector):
    alone = {("H", "A"): 50, ("I", "B"): 150}
    by_fund = {("F", "A"): 300, ("F", "B"): 100, ("G", "B"): 300, ("G", "H"): 50, ("H", "G"): 50}
    assert exposures(sector, "swap", "fund") == by_fund | alone
    by_manager = {("M", "A"): 300, ("M", "B"): 400, ("M", "H"): 50, ("H", "M"): 50}
    assert exposures(sector, "swap", "manager") == by_manager | alone
    assert sector["network_edges"]["share_of_holder"][:2].tolist() == [0.75, 0.25]
    nodes = sector["network_nodes"].query("level == 'manager'").set_index("lei")
    assert nodes["kind"].tolist() == ["counterparty", "counterparty", "fund", "fund", "manager"]
    assert nodes.loc["A", ["name", "country", "share_of_market"]].tolist() == ["Group A", "GB", 0.35]


def test_concentration_on_paper(sector):
    rows = sector["concentration"].fillna("-").set_index(["level", "fund_lei", "manager_lei"])["hhi"].to_dict()
    assert rows["sector", "-", "-"] == approx(0.35**2 + 0.55**2 + 2 * 0.05**2)
    assert rows["fund", "F", "M"] == approx(0.75**2 + 0.25**2)
    assert rows["manager", "-", "M"] == approx((300**2 + 400**2 + 50**2) / 750**2)
    assert (rows["manager", "H", "-"], rows["manager", "I", "-"]) == (0.5, 1)
    seven = monitor(swaps=[swap(0, f"B{size}", notional=size) for size in (3, 7, 1, 5, 2, 6, 4)])["concentration"]
    assert seven["top_five_share"].tolist() == approx([25 / 28] * 3)


@pytest.mark.parametrize("level", ["fund", "manager"])
def test_centrality_agrees_with_networkx(sector, level):
    network = graph(sector["network_edges"], sector["network_nodes"], "swap", level)
    assert dict(network.nodes(data="pagerank")) == approx(nx.pagerank(network, tol=1e-12, max_iter=500), abs=1e-9)
    assert dict(network.nodes(data="degree")) == dict(network.degree)
    assert dict(network.nodes(data="exposure")) == dict(network.degree(weight="weight"))


def test_graphml_survives_nulls_and_control_characters(sector):
    file, tables = io.BytesIO(), (sector["network_edges"], sector["network_nodes"])
    write_graphml(graph(*tables, "swap", "fund"), file)
    read = nx.parse_graphml(file.getvalue())
    assert read.nodes["F"]["name"] == "Bell\\x07 <&>"
    assert "name" not in read.nodes["B"]
    assert (read.edges["A", "F"]["weight"], read.number_of_edges(), read.graph["currency"]) == (300, 6, "GBP")
    assert not graph(*tables, "repo", "fund")
    with pytest.raises(InputError, match="swaps"):
        graph(*tables, "swaps", "fund")


def test_repo_is_principal_or_else_collateral_and_a_pool_counts_once():
    lines = [line(100, principal=90), line(-40), line(70, bank="B", trade_id="NET:B")]
    lines += [line(0, None, "C", principal=60), line(65, bank="C", trade_id="NET:C")]
    assert exposures(monitor(lines=lines), "repo", "fund") == {("F", "A"): 130, ("F", "B"): 70, ("F", "C"): 60}


def test_unidentified_parties_are_one_node_with_a_warning():
    tables = monitor(swaps=[swap(-1, f"{UNKNOWN_COUNTERPARTY}:{trade}") for trade in "12"])
    assert exposures(tables, "swap", "fund") == {("F", "UNKNOWN"): 200}
    assert "GBP 200" in tables["warnings"]["unidentified_counterparties"]


def test_a_shortfall_is_shared_over_the_calls():
    # F owes 30 + 19 to group A and 21 to B, and has 35. G owes A 10, and must sell bonds. H gains.
    funds = [fund("F", cash=35.0), fund("G", sovereign_bonds=100.0), fund("H")]
    swaps = [swap(-30), swap(-21, "B"), swap(-10, fund_lei="G"), swap(5, fund_lei="H")]
    rows = monitor(funds, swaps, [line(200, bank="A2")], shocks=(100, 0))["dealer_calls"]
    figures = rows.query("shock_bp == 100").loc[:, "funds_called":].to_numpy()
    assert figures == approx(np.array([[2, 1, 40, 19, 59, 49, 59, 24.5], [1, 1, 21, 0, 21, 21, 21, 10.5]]))
    assert not rows.query("shock_bp == 0").loc[:, "funds_called":].to_numpy().any()


def test_similarity_goes_by_collateral_given():
    lines = [line(3), line(4, "LONG"), line(10, "LONG", fund_lei="E"), line(-9, fund_lei="G")]
    tables = monitor([fund("F"), fund("E"), fund("G")], lines=lines)
    assert tables["collateral_similarity"].to_numpy().tolist() == [["E", "F", approx(0.8)]]
    clusters = tables["collateral_clusters"]
    assert (clusters["cluster"].tolist(), clusters["similar_funds"].tolist()) == ([1, 1, pd.NA], [1, 1, 0])


def test_a_cap_is_announced(monkeypatch):
    monkeypatch.setattr(similarity, "ALWAYS_KEPT_PAIRS", 0)
    funds, lines = [fund(lei) for lei in "FGHI"], [line(1, fund_lei=lei) for lei in "FGHI"]
    tables = monitor(funds, lines=lines, similarity={"max_pairs_per_fund": 1})
    assert tables["warnings"]["similar_pairs_capped"].startswith("6 pairs")
    assert tables["collateral_clusters"][["similar_funds", "pairs_kept"]].T.to_numpy().tolist() == [
        [3, 3, 3, 3],
        [3, 1, 1, 1],
    ]


def test_footprint_compares_like_currencies():
    lines = [line(30, "LONG"), line(10, "LONG", fund_lei="G"), line(10), line(-99)]
    positions = first_round([fund("F"), fund("G")], lines=lines, reporting_currency="EUR").positions
    positions.inventory.bonds.table["value_in_issue"] = [400, np.nan]
    rows = isin_footprint(positions)[["funds", "share_of_issue", "share_of_pledged"]].to_numpy()
    assert rows == approx(np.array([[2, 0.1, 0.8], [1, np.nan, 0.2]]), nan_ok=True)


def test_profile_counts_feeders_once_and_missing_not_at_all():
    funds = [fund("F", nav=100.0, repo_borrowing=50.0, domicile="IE"), fund("G", nav=300.0, cash=None)]
    funds += [fund("H", nav=80.0, repo_borrowing=0.0, is_feeder=True), fund("I", nav=None, repo_borrowing=70.0)]
    rows = monitor(funds, [swap(0, notional=200.0), swap(0, fund_lei="I")])["sector_profile"]
    shown = ["funds", "nav", "repo_borrowing", "swap_notional", "repo_leverage", "derivative_leverage"]
    assert rows.loc[0, shown].tolist() == [4, 400, 120, 300, 0.5, 0.5]
    assert rows["level"].value_counts().to_dict() == {"sector": 1, "domicile": 2, "manager": 4, "fund": 4}
    own = rows.query("level == 'fund'").set_index("fund_lei")
    assert own.loc["H", "nav"] == 80
    assert own.loc["G", ["cash", "repo_leverage"]].isna().all()


def test_a_fund_with_no_trades_gives_empty_tables():
    filled = {name for name, table in monitor(entities=[]).items() if len(table)}
    assert filled == {"collateral_clusters", "sector_profile"}


def test_notional_is_converted_and_added_by_band():
    names = ["index", "currency", "from_years", "swaps", "notional", "receive_fixed_notional"]
    rows = [("X", "GBP", 40, 1, 5, 0), ("X", "GBP", 2, 2, 10, 4), ("X", "EUR", 2, 1, 7, 7)]
    totals, rate = pd.DataFrame(rows, columns=names).assign(product=None), market().exchange_rate("GBP", "EUR")
    assert notional_profile(totals, market(), "EUR").to_numpy().tolist() == [
        ["X", "2 to 5 years", 2, 3, "EUR", approx(10 * rate + 7), approx(4 * rate + 7), "swap"],
        ["X", "40 years or more", 40, 1, "EUR", approx(5 * rate), 0, "swap"],
    ]
    assert list(notional_profile(totals[:0], market(), "EUR")) == RESULT_TABLES["notional_profile"].names
    with pytest.raises(InputError, match="XXX"):
        notional_profile(totals.assign(currency="XXX"), market(), "EUR")
