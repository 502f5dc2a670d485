"""Synthetic gilt lists, closing prices and GLEIF files in the publishers' layouts."""

import datetime as dt

import pandas as pd
import pytest

from liqstress.errors import InputError
from liqstress.ingest.readers.flat.files import list_files
from liqstress.ingest.readers.sources import InputSettings, file_sources
from liqstress.ingest.reference.bonds import read_bonds
from liqstress.ingest.reference.entities import read_entities
from liqstress.ingest.review.ledger import Ledger
from tests.support.publishers import DAY, read, saved, sources, workbook
from tests.support.records import found

PLAIN, LINKER, OLD_LINKER = "GB00SYNTH001", "GB00SYNTH002", "GB00SYNTH003"
ISSUED = "ISIN_CODE,INSTRUMENT_NAME,REDEMPTION_DATE,FIRST_ISSUE_DATE,BASE_RPI_87\n"
PRICES = "Gilt Name,Close of Business Date,ISIN,Type,Coupon,Maturity,Clean Price,Dirty Price,Yield,Mod Duration\n"
QUOTE = f"UKT 3.75 03/30,31/01/2024,{PLAIN},Conventional,3.750,07/03/2030,99.517,99.527302,3.9,5.1\n"


def gilt_xml(folder, **changes):
    attributes = {
        "CLOSE_OF_BUSINESS_DATE": "2024-01-31T00:00:00",
        "INSTRUMENT_TYPE": "Conventional ",
        "INSTRUMENT_NAME": "3¾% Treasury Gilt 2030",
        "ISIN_CODE": PLAIN,
        "REDEMPTION_DATE": "2030-03-07T00:00:00",
        "FIRST_ISSUE_DATE": "2024-01-11T00:00:00",
        "CURRENT_EX_DIV_DATE": "2024-02-27T00:00:00",
        "TOTAL_AMOUNT_IN_ISSUE": "5000.25000000000000000000",
        "TOTAL_AMOUNT_INCLUDING_IL_UPLIFT": "5000.25",
    } | changes
    written = " ".join(f'{name}="{value}"' for name, value in attributes.items())
    return saved(folder, f"\n\n<Data><View_GILTS_IN_ISSUE {written} /></Data>", "gilts.xml")


def test_gilts_in_issue_as_xml(tmp_path):
    fields = ("isin", "currency", "coupon_pct", "maturity_date", "first_issue_date", "index_linked", "nominal_in_issue")
    expected = (PLAIN, "GBP", 3.75, dt.date(2030, 3, 7), dt.date(2024, 1, 11), "False", 5_000_250_000)
    assert read(gilt_xml(tmp_path), *fields) == [expected]


@pytest.mark.parametrize(
    ("listed", "ex_dividend", "issued", "first_coupon"),
    [
        ("2024-01-31", "2024-02-27", "2024-01-11", None),
        ("2024-01-31", "2024-08-29", "2024-01-11", dt.date(2024, 9, 7)),
        ("2024-03-04", "2024-08-29", "2024-03-01", dt.date(2024, 9, 7)),
        ("2024-03-06", "2024-08-29", "2024-01-11", None),
        ("2024-04-02", "2024-08-29", "2024-01-11", None),
        ("2024-04-02", "2024-08-29", "2024-03-07", None),
    ],
)
def test_a_skipped_coupon_date_shows_a_long_first_coupon(tmp_path, listed, ex_dividend, issued, first_coupon):
    path = gilt_xml(tmp_path, CLOSE_OF_BUSINESS_DATE=listed, CURRENT_EX_DIV_DATE=ex_dividend, FIRST_ISSUE_DATE=issued)
    assert read(path, "first_coupon_date") == [(first_coupon,)]


def test_the_spreadsheet_has_a_block_for_each_kind(tmp_path):
    titles = ["ISIN Code", "Redemption \nDate", "First Issue Date", "Current/Next \nEx-dividend Date"]
    titles += ["Total Amount \nin Issue\n(£ million nominal)"]
    linked = [*titles, "Base RPI for Jan 1987 RPI=100", "Total Amount Including Index-linked Uplift"]
    days = [dt.date(2030, 3, 7), dt.date(2024, 1, 11), dt.date(2024, 8, 29)]
    old_days = [days[0], dt.date(1992, 6, 12), dt.date(2024, 2, 27)]
    rows = [
        ["Data Date: 16-Feb-2026", "GILT MARKET", "GILTS IN ISSUE ON 01 FEBRUARY 2024"],
        ["Conventional Gilts", *titles],
        ["Short"],
        ["3¾% Treasury Gilt 2030", PLAIN, *days, 1.125],
        ["Index-linked Gilts\n(3-month Indexation Lag)", *linked],
        ["0 1/8% Index-linked Treasury Gilt 2030", LINKER, *old_days, 100, "242.419350000000", 150],
        ["Index-linked Gilts\n(8-month Indexation Lag)", *linked],
        ["2% Index-Linked Treasury Stock 2030", OLD_LINKER, *old_days, 100, "135.100000000000", 280],
        ["Note:", "1. Amounts change."],
    ]
    fields = ("isin", "index_linked", "index_lag_months", "base_rpi", "nominal_in_issue", "first_coupon_date")
    assert read(workbook(tmp_path, {"Sheet1": rows}), *fields) == [
        (PLAIN, "False", None, None, 1_125_000, dt.date(2024, 9, 7)),
        (LINKER, "True", 3, 242.41935, 150e6, None),
        (OLD_LINKER, "True", 8, 135.1, 280e6, None),
    ]


def test_coupons_come_from_names_and_lags_from_issue_dates(tmp_path):
    coupons = {"5%": 5, "2¾%": 2.75, "0¼%": 0.25, "1¼ %": 1.25, "4 5/8%": 4.625, "13½%": 13.5, "1/8%": 0.125}
    coupons |= {"4⅛%": 4.125, "4.25%": 4.25, "12%": 12}
    lines = "".join(f"{PLAIN},{name} Treasury Gilt 2030,2030-03-07,2020-01-11,\n" for name in coupons)
    assert read(saved(tmp_path, ISSUED + lines), "coupon_pct") == [(value,) for value in coupons.values()]
    lines = "".join(f"{LINKER},2% Index-linked 2035,2035-01-26,{day},173.6\n" for day in ("2002-07-11", "2005-09-23"))
    assert read(saved(tmp_path, ISSUED + lines), "index_lag_months") == [(8,), (3,)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (ISSUED, "lists no gilts"),
        (f"{ISSUED}{PLAIN},41/8% Gilt,2030-03-07,2020-01-11,\n", "does not start with a coupon"),
        (f"{ISSUED}{PLAIN},2?% Gilt,2030-03-07,2020-01-11,\n", "does not start with a coupon"),
        (f"{ISSUED}{PLAIN},2% Gilt,2030-03-07", "first issue date is missing"),
        (f"{ISSUED}{PLAIN},2% Index-linked Gilt,2030-03-07,2020-01-11,\n", "no base RPI"),
        ('<Data><View_GILTS_IN_ISSUE ISIN_CODE="A"/><View_GILTS', "cut off"),
        (PRICES + QUOTE[:-20], "fewer cells"),
        (PRICES + QUOTE.replace("Conventional", "Floating"), "not a known type"),
        (PRICES.replace("Clean", "Mid") + QUOTE, "no column for Clean Price"),
        (PRICES + QUOTE.replace("31/01", "02/01"), "date_order"),
    ],
)
def test_damaged_gilt_files_are_named(tmp_path, content, message):
    with pytest.raises(InputError, match=rf"download\.csv.*{message}"):
        read(saved(tmp_path, content))


@pytest.mark.parametrize(("day", "maturity"), [("01/12/2023", "22/03/2030"), ("12/1/2023", "3/22/2030")])
@pytest.mark.parametrize("marks", [{}, {",": ";", ".": ","}])
def test_closing_prices_take_their_date_order_from_maturities(tmp_path, day, maturity, marks):
    kinds = [("UKTB", "Bills", "N/A"), ("UKS", "Strips", "N/A"), ("UKGI", "Index-linked", "0.125")]
    kinds += [("UKTI", "Index-linked", "2.000")]
    lines = [f"{name} 03/30,{day},{PLAIN},{kind},{c},{maturity},98.995,99.123456,N/A,N/A\n" for name, kind, c in kinds]
    path = saved(tmp_path, (PRICES + "".join(lines)).translate(str.maketrans(marks)))
    expected = [(0, "False", None), (0, "False", None), (0.125, "True", 3), (2, "True", 8)]
    assert read(path, "coupon_pct", "index_linked", "index_lag_months") == expected
    assert set(read(path, "price_date", "clean_price", "yield_pct")) == {(dt.date(2023, 12, 1), 98.995, None)}


def test_terms_and_the_days_price_combine_in_either_order(tmp_path):
    other_day = QUOTE.replace("31/01", "30/01").replace("99.517", "90.5")
    paths = [gilt_xml(tmp_path), saved(tmp_path, PRICES + QUOTE + other_day)]
    ledger = Ledger()
    one, other = (read_bonds(sources(*order), DAY, ledger) for order in (paths, paths[::-1]))
    pd.testing.assert_frame_equal(one, other)
    assert one[["name", "clean_price", "nominal_in_issue"]].to_numpy().tolist() == [
        ["3¾% Treasury Gilt 2030", 99.517, 5_000_250_000]
    ]
    assert found(ledger) == []


@pytest.mark.parametrize(
    ("line", "field"),
    [
        ("2% Index-linked,2030-03-07,2024-01-11,97.66793", None),
        ("2½% Index-linked,2030-03-07,2024-01-11,97.66793", "coupon_pct"),
        ("2% Index-linked,2030-09-07,2024-01-11,97.66793", "maturity_date"),
        ("2% Index-linked,2030-03-07,2024-01-11,385.3", "base_rpi"),
    ],
)
def test_files_that_disagree_on_terms_warn(tmp_path, line, field):
    listed = gilt_xml(tmp_path, INSTRUMENT_NAME="2% Index-linked", BASE_RPI_87="97.667934093790")
    ledger = Ledger()
    read_bonds(sources(listed, saved(tmp_path, f"{ISSUED}{PLAIN},{line}\n")), DAY, ledger)
    expected = {f"files disagree on {field}; the last was used"} if field else set()
    assert set(ledger.findings()["detail"].to_pylist()) == expected


def test_other_issuers_are_never_taken_for_gilts(tmp_path):
    ledger = Ledger()
    path = saved(tmp_path, PRICES + QUOTE + QUOTE.replace(PLAIN, "DE00SYNTH001"))
    assert read_bonds(sources(path), DAY, ledger)["isin"].tolist() == [PLAIN]
    assert ledger.findings()["record_id"].to_pylist() == ["DE00SYNTH001"]


def entity(lei, name):
    addresses = "<g:HeadquartersAddress><g:Country>US</g:Country></g:HeadquartersAddress>"
    addresses += "<g:LegalAddress><g:Country>IE</g:Country></g:LegalAddress>"
    details = f"<g:Entity><g:LegalName>{name}</g:LegalName>{addresses}</g:Entity>"
    return f"<g:LEIRecord><g:LEI>{lei}</g:LEI>{details}</g:LEIRecord>"


def relationship(parent, kind, status):
    return (
        f"<RelationshipRecord><Relationship><StartNode><NodeID>CHILD</NodeID></StartNode><EndNode><NodeID>{parent}"
        f"</NodeID></EndNode><RelationshipType>{kind}</RelationshipType><RelationshipStatus>{status}"
        "</RelationshipStatus></Relationship></RelationshipRecord>"
    )


LINKS = [
    ("GROUP", "IS_ULTIMATELY_CONSOLIDATED_BY", "ACTIVE"),
    ("FORMER", "IS_ULTIMATELY_CONSOLIDATED_BY", "INACTIVE"),
    ("MANAGER", "IS_FUND-MANAGED_BY", "ACTIVE"),
]
FAMILY = [["CHILD", "A & B", "IE", "GROUP"], ["GROUP", "Top", "IE", "GROUP"]]


def test_gleif_xml(tmp_path):
    entities = entity("CHILD", "A &amp; B") + entity("GROUP", "Top") + entity("STRANGER", "Else")
    saved(tmp_path, f'<g:LEIData xmlns:g="urn:x"><g:LEIRecords>{entities}</g:LEIRecords></g:LEIData>', "a.xml")
    links = "".join(relationship(*link) for link in LINKS)
    saved(tmp_path, f'<RelationshipData xmlns="urn:y">{links}</RelationshipData>', "b.xml")
    assert read(saved(tmp_path, "<ReportingExceptionData><Exception/></ReportingExceptionData>", "c.xml")) == []
    assert read_entities(sources(tmp_path), ["CHILD"], Ledger()).to_numpy().tolist() == FAMILY


def test_gleif_csv_goes_through_the_flat_reader(tmp_path):
    header = (
        "LEI,Entity.LegalName,Entity.LegalName.xmllang,Entity.HeadquartersAddress.Country,Entity.LegalAddress.Country"
    )
    saved(tmp_path, f"{header}\nCHILD,A & B,en,US,IE\nGROUP,Top,en,US,IE\n", "a.csv")
    columns = ("StartNode.NodeID", "EndNode.NodeID", "RelationshipType", "RelationshipStatus")
    rows = [[f"Relationship.{name}" for name in columns], *(["CHILD", *link] for link in LINKS)]
    saved(tmp_path, "".join(",".join(row) + "\n" for row in rows), "b.csv")
    assert sources(tmp_path) == []
    flat = file_sources("entities", list_files(str(tmp_path), "entities"), InputSettings(), [DAY])
    assert read_entities(flat, ["CHILD"], Ledger()).to_numpy().tolist() == FAMILY
