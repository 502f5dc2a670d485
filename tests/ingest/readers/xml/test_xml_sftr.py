import pytest

from tests.support.xml_reports import REPO_STATE, amount, cells, read, report, tag


def party(lei="FUND", side="GIVE", other="<Lgl><LEI>BANK</LEI></Lgl>"):
    return tag("CtrPty", tag("RptgCtrPty", tag("Id/LEI", lei), tag("Sd", side)), tag("OthrCtrPty/Id", other))


def repos(folder, loan="", collateral="", parties=None, kind="RpTrad"):
    loan_data = "" if loan is None else tag(f"LnData/{kind}", tag("UnqTradIdr", "R1"), loan)
    record = tag("Stat", tag("CtrPtySpcfcData", parties or party()), loan_data, tag(f"CollData/{kind}", collateral))
    return read(folder, "sftr", report(record, message=REPO_STATE))


def term(date):
    return tag("Term/Fxd/MtrtyDt", date)


BOND = tag("Scty", tag("Id", "GB1"), tag("MktVal", amount(40, "false")), tag("HrcutOrMrgn", 2))
CASH = tag("Csh/Amt", amount(5, "false", "EUR"))
NET = tag("NetXpsrCollstnInd", "true")


def test_each_component_is_a_row_of_the_same_record(tmp_path):
    nominal = tag("QtyOrNmnlVal/NmnlVal", amount(50, 0, "USD"))
    unvalued = tag("Scty", tag("Id", "US2"), nominal, tag("UnitPric/Dcml", "0.805"))
    rows = repos(tmp_path, collateral=tag("AsstTp", BOND, unvalued, CASH, tag("Cmmdty/MktVal", amount(7))))
    fields = (
        f"collateral_{name}" for name in ("component", "isin", "market_value", "currency", "nominal", "price_pct")
    )
    assert cells(rows, "row", *fields, "haircut") == [
        (1, "SECU", "GB1", "-40", "GBP", None, None, "2"),
        (1, "SECU", "US2", None, "USD", "-50", "80.5", None),
        (1, "CASH", None, "-5", "EUR", None, None, None),
        (1, "COMM", None, "7", "GBP", None, None, None),
    ]


@pytest.mark.parametrize(
    ("loan", "kind", "maturity"),
    [
        (term("2024-03-01"), "RpTrad", "2024-03-01"),
        (term("2024-06-01") + term("2024-03-01"), "RpTrad", "2024-06-01"),
        (term("2024-03-01") + tag("Term/Opn/TermntnOptn", "NOAP"), "RpTrad", None),
        (term("2024-03-01") + term("1 June"), "RpTrad", "1 June (not an ISO date)"),
        (tag("MtrtyDt", "2024-04-01"), "BuySellBck", "2024-04-01"),
    ],
)
def test_maturity_and_type(tmp_path, loan, kind, maturity):
    assert cells(repos(tmp_path, loan, kind=kind), "type_of_sft", "maturity_date") == [(kind, maturity)]


def test_net_exposure_collateral_needs_no_loan(tmp_path):
    rows = repos(tmp_path, None, tag("AsstTp", CASH) + NET)
    assert cells(rows, "uti", "type_of_sft", "net_exposure", "collateral_market_value") == [
        (None, "RpTrad", "true", "-5")
    ]


@pytest.mark.parametrize(
    ("collateral", "expected"),
    [
        ("", (None, None)),
        (NET, (None, "true")),
        (tag("BsktIdr/Id", "GB0BASKET") + NET, ("BASKET", "true")),
        (tag("AsstTp/Scty/Qlty", "INVG") + NET, ("SECU", None)),
    ],
)
def test_a_repo_with_no_bond_keeps_a_row(tmp_path, collateral, expected):
    rows = repos(tmp_path, collateral=collateral)
    assert cells(rows, "collateral_isin", "collateral_component", "net_exposure") == [(None, *expected)]


def test_each_reporter_has_every_component(tmp_path):
    parties = party() + party("BANK", "TAKE", tag("Ntrl/Id/Id", "P1"))
    rows = repos(tmp_path, collateral=tag("AsstTp", BOND, CASH), parties=parties)
    assert cells(rows, "reporting_counterparty", "other_counterparty", "counterparty_side", "collateral_component") == [
        ("FUND", "BANK", "GIVE", "SECU"),
        ("FUND", "BANK", "GIVE", "CASH"),
        ("BANK", "P1", "TAKE", "SECU"),
        ("BANK", "P1", "TAKE", "CASH"),
    ]


def test_a_loan_of_securities_has_its_own_asset_beside_each_piece_of_collateral(tmp_path):
    lent = tag("AsstTp/Scty", tag("Id", "GB9"), tag("QtyOrNmnlVal/Qty", 70), tag("Tp/Cd", "GOVS"))
    loan = tag("MstrAgrmt/OthrMstrAgrmtDtls", "Bespoke") + lent + '<LnVal Ccy="GBP">44</LnVal>'
    rows = repos(tmp_path, loan, tag("Collsd/AsstTp", BOND, CASH), kind="SctiesLndg")
    fields = "lent_isin lent_type loan_value lent_currency other_master_agreement collateral_component".split()
    assert cells(rows, *fields) == [("GB9", "GOVS", "44", "GBP", "Bespoke", kind) for kind in ("SECU", "CASH")]


def test_a_third_reporter_is_a_fault(tmp_path):
    assert set(cells(repos(tmp_path, parties=party() * 3), "fault")) == {"the record has more than two reporters"}
