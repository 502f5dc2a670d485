"""Valid but awkward reports through a whole run, with a fund for each and the figures worked on paper."""

import math

import pytest

import liqstress
from tests.support import case
from tests.support.case import BANK, DEALER, EVENING, GILT, LONG_GILT, NOON, repo, swap, write_csv
from tests.support.records import lei

NAMES = "lender against_cash cash_pool borrower signs pools alone legacy mirror margins umbrella"
NAMES += " closed long others fractions low"
F = {name: lei(name.upper().replace("_", "")) for name in NAMES.split()}
LOSS = case.receiver_value(1e8) - case.receiver_value(1e8, 100)
FALL = -case.bond_return(100)


def loan(fund, uti, side="TAKE", **cells):
    row = repo(uti, F[fund], side=side, type_of_sft="SLEB", principal_amount=None, collateral_isin=LONG_GILT)
    return (
        row | {"lent_isin": GILT, "lent_market_value": 1e7, "lent_currency": "GBP", "master_agreement": "GMSL"} | cells
    )


def pool(fund, value, **cells):
    return repo(None, F[fund], side=None, value=value, principal_amount=None, maturity_date=None) | cells


NONE = {"collateral_isin": None, "collateral_market_value": None}
CASH = NONE | {"collateral_component": "CASH", "cash_collateral_amount": 1e7, "cash_collateral_currency": "GBP"}
REPOS = [
    loan("lender", "L1"),
    loan("lender", "L1", collateral_isin=GILT),
    loan("lender", "SHARES", lent_type="MEQU"),
    loan("against_cash", "L2"),
    loan("against_cash", "L2", **CASH),
    loan("cash_pool", "L3", **NONE, net_exposure="true"),
    pool(
        "cash_pool",
        1,
        **CASH,
    ),
    loan("cash_pool", "ON BONDS", lent_market_value=1e6),
    loan("borrower", "L4", "GIVE"),
    repo("R1", F["signs"], value=2e7),
    repo("R1", F["signs"], value=-5e6, principal_amount=2e7, collateral_isin=LONG_GILT),
    pool("pools", -1e7, master_agreement="OTHR", other_master_agreement="One"),
    pool("pools", 5e6, master_agreement="OTHR", other_master_agreement="Two", collateral_nominal=-5e6),
    repo("OLD", F["legacy"], value=1e7),
    repo("OLD", F["legacy"], DEALER, value=1e7, reporting_timestamp=EVENING),
    repo("OURS", F["mirror"]),
    repo("THEIRS", BANK, F["mirror"], "TAKE"),
]
UNSTATED = {"collateralisation": None}
SWAPS = [
    swap("A1", F["alone"], collateral_portfolio="N", collateral_portfolio_code=None),
    swap("A2", F["alone"], side="B", collateral_portfolio_code=None),
    swap("OLD", F["legacy"]),
    swap("OLD", F["legacy"], DEALER),
    swap("OURS", F["mirror"], execution_timestamp=NOON),
    swap("THEIRS", BANK, F["mirror"], "B", execution_timestamp=NOON),
    swap("M1", F["margins"], **UNSTATED),
    swap("M2", F["margins"], collateral_portfolio_code="P2", **UNSTATED),
    swap("M3", BANK, F["margins"], "B", collateral_portfolio_code="P3", collateralisation="U"),
    swap("M4", F["margins"], collateral_portfolio_code="P4", collateralisation="U", cleared="Y"),
    swap("FAR", F["long"], effective_date="2064-02-01", maturity_date="2084-02-01", value_of_contract=None, fee_rate=0),
    swap("SHARES", F["others"], asset_class="EQ"),
    swap("ENDED", F["others"], asset_class="EQ", effective_date="2022-01-31", maturity_date="2023-01-31"),
]


def margin(category, moment, **cells):
    parties = {"Counterparty 1 (Reporting counterparty)": F["margins"], "Counterparty 2": BANK}
    return parties | {"Reporting timestamp": moment, "Collateralisation category": category} | cells


FRACTIONS = [swap(f"F{n}", F["fractions"], fixed_rate_of_leg_1=0.04, value_of_contract=None) for n in range(5)]
# One value bears out 0.04%, and speaks for its file.
LOW_RATES = [row | {"reporting_counterparty_id": F["low"]} for row in FRACTIONS]
LOW_RATES[0] |= {"value_of_contract": -3.66e6}
MARGINS = [
    margin("UNCL", "2023-05-01T12:00:00Z", UTI="M1"),
    margin("PRCL", NOON, **{"Collateral portfolio code": "P1"}),
    margin("UNCL", NOON, **{"Collateral portfolio code": "P2"}),
]
FUNDS = [case.FUNDS[0] | {"lei": code, "name": name, "national_code": "A"} for name, code in F.items()]
FUNDS = [fund | {"last_filing": fund["name"] in ("closed", "alone")} for fund in FUNDS]
FUNDS.append(FUNDS[10] | {"name": "second", "national_code": "B", "base_currency": "EUR", "nav": 1.25e7})


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return case.write_case(tmp_path_factory.mktemp("reports"), SWAPS, REPOS)


@pytest.fixture(scope="module")
def run(folder):
    write_csv(folder / "aifmd/funds.csv", FUNDS)
    write_csv(folder / "emir/margins.csv", MARGINS)
    write_csv(folder / "emir/fractions.csv", FRACTIONS)
    write_csv(folder / "emir/low_rates.csv", LOW_RATES)
    config = {"shocks": [100], "reporting_currency": "GBP"}
    return liqstress.run(folder, date=case.DATE, lake=folder / "lake", config=config)


@pytest.fixture(scope="module")
def funds(run):
    return run.table("fund_shortfalls").set_index("fund_lei")


@pytest.mark.parametrize(
    ("fund", "expected"),
    [
        ("lender", {"collateral_call": 0, "unpledged_bonds": 1.1e7 * (1 - FALL), "bond_pnl": -2.1e7 * FALL}),
        ("against_cash", {"collateral_call": 1e7 * FALL, "unpledged_bonds": 1.1e7 * (1 - FALL)}),
        ("cash_pool", {"collateral_call": 1e7 * FALL}),
        ("borrower", {"collateral_call": 0, "unpledged_bonds": 1e6 * (1 - FALL)}),
        ("signs", {"collateral_call": 1.5e7 * FALL, "unpledged_bonds": 1e6 * (1 - FALL)}),
        ("pools", {"collateral_call": 1.5e7 * FALL}),
        ("alone", {"margin_call": LOSS, "swap_pnl": 0}),
        ("legacy", {"margin_call": 2 * LOSS, "collateral_call": 2e7 * FALL}),
        ("mirror", {"swap_pnl": -LOSS, "collateral_call": 2e7 * FALL}),
        ("margins", {"margin_call": 3 * LOSS, "swap_pnl": -4 * LOSS}),
        ("umbrella", {"nav": 6e7, "cash": 1.8e6}),
        ("fractions", {"margin_call": 5 * LOSS}),
        ("others", {"other_derivatives": 1, "other_notional": 1e8, "swap_pnl": 0}),
    ],
)
def test_figures(funds, fund, expected):
    assert funds.loc[F[fund], list(expected)].to_dict() == pytest.approx(expected, abs=0.01)


def test_what_was_assumed_is_said(run, funds):
    warnings = run.table("data_warnings").dropna(subset="fund_lei").groupby("fund_lei")["warning"].agg(set)
    assert {name: warnings[code] for name, code in F.items() if code in warnings} == {
        "signs": {"both_signs"},
        "alone": {"last_filing"},
        "legacy": {"id_shared_by_parties"},
        "margins": {"margin_report_differs", "unpaired_reports"},
        "umbrella": {"sub_funds_added"},
        "closed": {"last_filing"},
        "fractions": {"no_reported_value"},
        "low": {"may_be_fraction", "no_reported_value"},
        "long": {"extrapolated_curve", "no_reported_value"},
    }
    assert {"margined_alone", "mirror_counts_once", "cleared_posts_margin", "unknown_category"} <= set(
        run.table("repairs")["rule"]
    )
    assert run.breaches == [] and run.table("rejected_records").empty


def test_a_closed_fund_with_no_trades_is_left_out_and_counted(run, funds):
    assert set(F.values()) - set(funds.index) == {F["closed"]}
    counts = run.table("data_quality").set_index("file").loc["aifmd/funds.csv"]
    assert counts[["read", "used", "out_of_scope"]].tolist() == [17, 16, 1]


def test_a_whole_file_of_fractions_is_repaired_unless_a_value_bears_one_rate_out(run):
    repaired = run.table("repairs").query("rule == 'rate_as_fraction'")
    assert repaired["file"].value_counts().to_dict() == {"emir/fractions.csv": 5}


def test_the_share_of_rate_risk_past_the_last_pillar(funds):
    """The curve is flat at 4% and ends at 50 years. The swap runs from year 40 to 60."""
    flows = [(40, -1), *((year, 0.04) for year in range(41, 61)), (60, 1)]
    past, whole = (sum(max(t - start, 0) * flow * math.exp(-0.04 * t) for t, flow in flows) for start in (50, 0))
    assert funds.loc[F["long"], "extrapolated_share"] == pytest.approx(past / whole, abs=0.005)
    assert funds.loc[F["legacy"], "extrapolated_share"] == 0


def test_the_book_tells_two_trades_of_one_id_apart(run, folder):
    book = liqstress.open_lake(folder / "lake").book()
    with pytest.raises(liqstress.InputError, match="counterparty="):
        book.cashflows("OLD")
    assert book.cashflows("OLD", counterparty=DEALER)["present_value"].sum() == pytest.approx(case.receiver_value(1e8))
