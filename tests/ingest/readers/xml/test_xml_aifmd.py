import itertools

import pytest

from liqstress.errors import InputError
from tests.support.xml_reports import cells, read, tag


def delivery(*records, day="10", state="IE", root="AIFReportingInfo"):
    attributes = f'ReportingMemberState="{state}" CreationDateAndTime="2024-01-{day}T09:00:00"'
    return f"<{root} {attributes}>{''.join(records)}</{root}>"


def key(prefix="", code="F1", period="Q4"):
    parts = {"AIFMNationalCode": "M1", "AIFNationalCode": code, "ReportingPeriodType": period}
    return "".join(tag(prefix + name, text) for name, text in (parts | {"ReportingPeriodYear": 2023}).items())


def fund(lei="LEI1", filing="INIT", nav=100, holdings=None, more="", **names):
    master = tag("MasterAIFsIdentification/MasterAIFIdentification/AIFName", "The master")
    description = tag("AIFDescription", tag("AIFMasterFeederStatus", "FEEDER"), master, tag("AIFNetAssetValue", nav))
    content = tag("AIFPrincipalInfo", tag("AIFIdentification/AIFIdentifierLEI", lei) if lei else "", description)
    if holdings is not None:
        content += tag("AIFIndividualInfo/IndividualExposure/AssetTypeExposures", *holdings)
    header = tag("FilingType", filing) + key(**names) + tag("AIFName", "The fund") + more
    return tag("AIFRecordInfo", header, tag("AIFCompleteDescription", content))


def holding(code, **values):
    return tag("AssetTypeExposure", tag("SubAssetType", code), *(tag(f"{k}Value", v) for k, v in values.items()))


CANCELLATION = tag("CancellationAIFRecordInfo", key("Cancelled"))


def test_the_order_of_files_does_not_decide_which_filing_stands(tmp_path):
    files = (
        delivery(fund(nav=1), fund(nav=2, period="Q3"), fund(nav=3, code="F2")),
        delivery(fund("LEI2", "AMND", nav=4), day="11"),
        delivery(fund(nav=5), day="12", state="LU"),
    )
    for order in itertools.permutations(files):
        statuses = dict(cells(read(tmp_path, "aifmd", *order), "nav", "filing_status"))
        assert statuses == {"1": "replaced", "2": None, "3": None, "4": None, "5": None}


def test_a_cancellation_voids_only_what_came_before(tmp_path):
    files = delivery(fund(), day="12"), delivery(CANCELLATION, day="11"), delivery(fund())
    assert cells(read(tmp_path, "aifmd", *files), "filing_status") == [None, "cancelled", "cancelled"]


def test_at_one_instant_only_an_amendment_replaces(tmp_path):
    assert cells(read(tmp_path, "aifmd", delivery(fund(filing="AMND"), fund())), "filing_status") == [None, "replaced"]
    assert cells(read(tmp_path, "aifmd", delivery(fund()), delivery(fund(nav=2))), "filing_status") == [None, None]


def test_filings_that_cannot_be_ordered_are_faulty(tmp_path):
    rows = read(tmp_path, "aifmd", delivery(fund()), delivery(fund(filing="AMND"), fund(code="F2"), day="xx"))
    assert [fault is not None for fault in cells(rows, "fault")] == [True, True, False]


def test_leis_come_from_other_filings_and_manager_files(tmp_path):
    identifier = tag("AIFMCompleteDescription/AIFMIdentifier/AIFMIdentifierLEI", "BOSS")
    managers = delivery(tag("AIFMRecordInfo", key(), identifier), root="AIFMReportingInfo")
    funds = delivery(fund(None), fund(period="Q3"), fund(None, code="F2"))
    rows = read(tmp_path, "aifmd", managers, funds, delivery(fund(None), state="LU"))
    assert cells(rows, "lei", "manager_lei") == [("LEI1", "BOSS"), ("LEI1", "BOSS"), (None, "BOSS"), (None, None)]


def test_a_feeder_keeps_its_own_name_and_missing_cash_stays_missing(tmp_path):
    rows = read(tmp_path, "aifmd", delivery(fund(), fund(code="F2", more=tag("AIFNoReportingFlag", "true"))))
    assert cells(rows, "name", "master_feeder_status", "unencumbered_cash", "filing_status") == [
        ("The fund", "FEEDER", None, None),
        ("The fund", "FEEDER", None, "nothing_to_report"),
    ]


GILTS = [holding("SEC_SBD_EUGM", Long=90, Short=20), holding("SEC_SBD_EUBY", Long=5), holding("SEC_SBD_NOGM", Long=7)]


@pytest.mark.parametrize(
    ("holdings", "expected"),
    [
        (None, (None, None)),
        (GILTS, ("0", "75")),
        ([holding("CIU_OAM_MMFC", Long=1), holding("CIU_NAM_MMFC", Long=2)], ("3", "0")),
        ([*GILTS, holding("CIU_OAM_MMFC", Long="1,000")], ("1,000 (not a decimal number)", "75")),
    ],
)
def test_holdings(tmp_path, holdings, expected):
    rows = read(tmp_path, "aifmd", delivery(fund(holdings=holdings)))
    assert cells(rows, "mmf_holdings", "sovereign_bonds") == [expected]


def test_sovereign_codes_can_be_chosen(tmp_path):
    rows = read(tmp_path, "aifmd", delivery(fund(holdings=GILTS)), sovereign_codes=["SEC_SBD_NOGM"])
    assert cells(rows, "sovereign_bonds") == ["7"]


def test_a_report_with_no_records_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"0\.xml.*no records"):
        read(tmp_path, "aifmd", delivery())


def test_bills_and_the_sovereign_codes_that_are_not_counted(tmp_path):
    codes = {"EUGY": 1, "EUBY": 2, "EUGM": 4, "UKBM": 8, "NOGY": 16, "NOGM": 32}
    filing = delivery(fund(holdings=[holding(f"SEC_SBD_{code}", Long=value) for code, value in codes.items()]))
    fields = "sovereign_bonds", "sovereign_bills", "other_sovereign_bonds", "national_code"
    assert cells(read(tmp_path, "aifmd", filing), *fields) == [("15", "3", "48", "F1")]
    chosen = read(tmp_path, "aifmd", filing, sovereign_codes=["SEC_SBD_NOGY", "SEC_SBD_NOGM"])
    assert cells(chosen, *fields) == [("48", "16", "15", "F1")]


def test_the_funds_own_isin_and_its_share_classes_are_listed(tmp_path):
    classes = (tag("ShareClassIdentifier/ShareClassIdentifierISIN", isin) for isin in "BC")
    isins = tag("AIFIdentification/AIFIdentifierISIN", "A") + tag("ShareClassIdentification", *classes)
    record = fund().replace("<AIFPrincipalInfo>", f"<AIFPrincipalInfo>{isins}")
    assert cells(read(tmp_path, "aifmd", delivery(record, fund(code="F2"))), "share_class_isin") == [
        "A or B or C",
        None,
    ]
