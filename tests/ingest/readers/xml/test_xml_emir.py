import pytest

from liqstress.ingest.readers.flat.layout import ReadOptions
from liqstress.ingest.readers.xml.tables import xml_tables
from tests.support.typed import read_typed
from tests.support.xml_reports import MARGIN_STATE, amount, cells, read, report, reporter, saved, tag, trade


def leg(name, size, *steps, currency="GBP"):
    periods = (
        tag("SchdlPrd", tag("UadjstdFctvDt", start), tag("UadjstdEndDt", end), tag("Amt", amount(step)))
        for start, end, step in steps
    )
    return tag(name, tag("Amt", amount(size, currency=currency)), *periods)


FIRST_HALF, SECOND_HALF = ("2020-01-02", "2025-01-02"), ("2025-01-02", "2030-01-01")
STEPPED = leg("FrstLeg", 9) + leg("ScndLeg", 8, (*FIRST_HALF, 8), (*SECOND_HALF, 4))


@pytest.mark.parametrize(
    ("record", "field", "expected"),
    [
        (trade(), "value_of_contract", "-12.5"),
        (trade(reporters=reporter(value=amount(5, 0))), "value_of_contract", "-5"),
        (trade(reporters=reporter(value=amount(5, "true"))), "value_of_contract", "5"),
        (trade(reporters=reporter(value=amount(5, currency="EUR"))), "currency_of_the_value", "EUR"),
        (trade(reporters=reporter(other=tag("Ntrl/Id/Id/Id", "P1"))), "id_of_the_other_counterparty", "P1"),
        (trade(reporters=reporter(other=tag("Lgl/Id/Othr/Id/Id", "C1"))), "id_of_the_other_counterparty", "C1"),
        (trade(fixed=tag("Rate/Dcml", "0.0007")), "fixed_rate_of_leg_1", "0.07"),
        (trade(fixed=tag("Rate/Dcml", "0.0007")), "fixed_rate_notation", "decimal"),
        (trade(fixed=""), "fixed_rate_of_leg_1", None),
        (trade(), "floating_rate_of_leg_2", "SONA"),
        (trade(), "name_of_the_floating_rate_of_leg_2", "GBP-SONIA"),
        (trade(floating=tag("Id", "GB00B56Z6W79")), "identifier_of_the_floating_rate_of_leg_2", "GB00B56Z6W79"),
        (trade(floating=tag("Sprd/BsisPtSprd", -7)), "spread_of_leg_2", "-7"),
        (trade(floating=tag("Sprd/Dcml", "0.0015")), "spread_notation_leg_2", "decimal"),
        (trade(floating=tag("Sprd/MntryVal", amount("25"))), "spread_notation_leg_2", "amount"),
        (
            trade(fixed=tag("DayCnt", tag("Cd", "NARR"), tag("Nrrtv", "Act/365"))),
            "fixed_rate_day_count_leg_1",
            "Act/365",
        ),
        (trade(fixed=tag("DayCnt", tag("Cd", "A004"), tag("Nrrtv", "usual"))), "fixed_rate_day_count_leg_1", "A004"),
        (trade(more=tag("CollPrtflCd/MrgnPrtflCd/VartnMrgnPrtflCd/Prtfl/Cd", "V")), "collateral_portfolio_code", "V"),
        (trade(notionals=STEPPED), "notional_amount_of_leg_2", "8"),
        (trade(notionals=STEPPED), "step_date_leg_2", "2020-01-02;2025-01-02"),
        (trade(notionals=STEPPED), "step_notional_leg_2", "8;4"),
        (trade(notionals=STEPPED), "step_end_leg_2", "2030-01-01"),
        (trade(more=tag("CollPrtflCd/Prtfl/NoPrtfl", "NOAP")), "collateral_portfolio", "N"),
        (trade(more=tag("CollPrtflCd/MrgnPrtflCd/VartnMrgnPrtflCd/NoPrtfl", "NOAP")), "collateral_portfolio", "N"),
        (trade(more=tag("TradClr/ClrSts/Clrd/Rsn", "NORE")), "cleared", "Y"),
        (trade(more=tag("TradClr/ClrSts/NonClrd/Rsn", "NORE")), "cleared", None),
        (trade(more=tag("Optn/MtrtyDtOfUndrlyg", "2050-01-02")), "maturity_date_of_the_underlying", "2050-01-02"),
        (trade(floating=tag("RstFrqcy/Term/Val", 25)), "floating_rate_reset_frequency_leg_2_multiplier", "25"),
        (trade(more=tag("XprtnDt", "2021-01-01")), "fault", "TxData has more than one XprtnDt"),
        (trade(fixed=tag("Rate/Rate", "3<b/>.5")), "fault", "Rate holds elements where a value belongs"),
    ],
    ids=lambda value: str(value)[:32],
)
def test_trade_fields(tmp_path, record, field, expected):
    assert cells(read(tmp_path, "emir", report(record)), field) == [expected]


@pytest.mark.parametrize(
    ("record", "field"),
    [
        (trade(reporters=reporter(value=amount(5, "minus"))), "value_of_contract"),
        (trade(reporters=reporter(value=amount(5, ""))), "value_of_contract"),
        (trade(reporters=reporter(value=amount(-5, "false"))), "value_of_contract"),
        (trade(fixed=tag("Rate/Rate", "3,250")), "fixed_rate_of_leg_1"),
        (trade(fixed=tag("Rate/Dcml", "3%")), "fixed_rate_of_leg_1"),
        (trade(fixed=tag("Rate/Dcml", "NaN")), "fixed_rate_of_leg_1"),
        (trade(floating=tag("Sprd", 25)), "spread_of_leg_2"),
        (trade(more=tag("EarlyTermntnDt", "01/02/2024")), "termination_date"),
    ],
    ids=lambda value: value[:24],
)
def test_a_bad_value_is_unreadable_and_spares_its_neighbour(tmp_path, record, field):
    ((_, table),) = xml_tables("emir", saved(tmp_path, report(record, trade())))
    ((_, typed),) = read_typed(table, ReadOptions())
    assert typed[f"{field}__unreadable"].to_pylist() == [True, False]
    assert typed["fixed_rate_of_leg_1"][1].as_py() == 3.25


def test_each_reporter_of_a_record_has_a_row(tmp_path):
    both = reporter() + reporter("BANK", tag("Lgl/Id/LEI", "FUND"), amount("12.5"), ("MAKE", "TAKE"))
    rows = read(tmp_path, "emir", report(trade(reporters=both), "<Stat/>"))
    assert cells(rows, "row", "reporting_counterparty_id", "direction_of_leg_1", "value_of_contract", "notional") == [
        (1, "FUND", "TAKE", "-12.5", "1000"),
        (1, "BANK", "MAKE", "12.5", "1000"),
        (2, None, None, None, None),
    ]


def test_margin_after_haircut_is_preferred(tmp_path):
    record = tag(
        "Stat",
        tag("CtrPtyId", tag("RptgCtrPty/Id/Lgl/Id/LEI", "FUND"), tag("OthrCtrPty/IdTp/Lgl/Id/LEI", "BANK")),
        tag("TxId/Prtry/Id", "OLD1"),
        tag("Coll", tag("CollPrtflCd/Prtfl/NoPrtfl", "NOAP"), tag("CollstnCtgy", "OWP1")),
        '<PstdMrgnOrColl><InitlMrgnPstdPreHrcut Ccy="USD">10</InitlMrgnPstdPreHrcut>',
        '<InitlMrgnPstdPstHrcut Ccy="GBP">9</InitlMrgnPstdPstHrcut></PstdMrgnOrColl>',
        '<RcvdMrgnOrColl><InitlMrgnRcvdPreHrcut Ccy="EUR">4</InitlMrgnRcvdPreHrcut></RcvdMrgnOrColl>',
    )
    (row,) = read(tmp_path, "emir", report(record, message=MARGIN_STATE))
    assert {name: cell for name, cell in row.items() if cell is not None} == {
        "reporting_counterparty_id": "FUND",
        "id_of_the_other_counterparty": "BANK",
        "trade_id": "OLD1",
        "collateral_portfolio": "N",
        "collateralisation": "OWP1",
        "initial_margin_posted": "9",
        "currency_of_the_initial_margin_posted": "GBP",
        "initial_margin_received": "4",
        "currency_of_the_initial_margin_received": "EUR",
        "row": 1,
    }
