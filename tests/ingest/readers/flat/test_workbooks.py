import zipfile
from datetime import date

import openpyxl
import pytest
import xlwt

from liqstress.errors import InputError

HEADER = ["id", "notional", "maturity"]
ROW = ["A", 1, date(2030, 1, 31)]


@pytest.fixture
def save(tmp_path):
    def workbook(formats=None, **sheets):
        book = openpyxl.Workbook()
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
            for cell, code in (formats or {}).items():
                sheet[cell].number_format = code
        book.save(tmp_path / "t.xlsx")

    return workbook


def test_every_sheet_with_a_header_is_read(save, read, tables):
    first = [["Title"], [], [None, *HEADER], [None, 123.0, 1.234, date.max], [], [None, "B", "1,5", 20300131]]
    save(Notes=[["id"], ["notional"]], One=first, Two=[HEADER, ROW])
    assert [table.name for table in tables()] == ["emir/t.xlsx, sheet 'One'", "emir/t.xlsx, sheet 'Two'"]
    assert read(show="row id notional maturity") == [
        (4, "123", 1.234, "9999-12-31"),
        (6, "B", 1.5, "2030-01-31"),
        (2, "A", 1, "2030-01-31"),
    ]


def test_percentages_read_as_shown_and_errors_are_not_blanks(save, read):
    cells = [0.035, 3.5, "#DIV/0!", "=1+1"]
    save({"B2": "0.0%", "B3": '0.0"%"'}, One=[HEADER, *(["A", cell] for cell in cells)])
    assert read(show="notional notional__unreadable") == [(3.5, False), (3.5, False), (None, True), (None, True)]


def test_xls_percentages_and_errors(read, tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("One")
    for column, header in enumerate(HEADER):
        sheet.write(0, column, header)
    sheet.write(1, 1, 0.035, xlwt.easyxf(num_format_str="0.00%"))
    sheet.row(2).set_cell_error(1, "#REF!")
    book.save(tmp_path / "t.xls")
    assert read(show="notional notional__unreadable") == [(3.5, False), (None, True)]


def test_ods_percentages(read, tmp_path):
    header = "".join(f'<table:table-cell office:value-type="string" office:string-value="{name}"/>' for name in HEADER)
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table"))
    with zipfile.ZipFile(tmp_path / "t.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:document-content {spaces}><table:table table:name="One"><table:table-row>{header}'
            '</table:table-row><table:table-row table:number-rows-repeated="2"><table:table-cell/>'
            '<table:table-cell office:value-type="percentage" office:value="0.035"/>'
            "</table:table-row></table:table></office:document-content>",
        )
    assert read(show="notional") == [(3.5,), (3.5,)]


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({"One": [HEADER, ROW], "Two": [HEADER[:2], ROW[:2]]}, "sheet 'Two'.*no column for maturity"),
        ({"One": [HEADER, ROW], "Two": [ROW]}, "sheet 'Two' looks like more records"),
        ({"One": [["nothing", "useful"]]}, "is not recognised"),
        ({"One": [HEADER, *[[]] * 2000, {"XFD": 1}]}, "more than the limit"),
        ({}, "no filled sheet"),
    ],
)
def test_unusable_workbooks_are_refused(save, read, sheets, message):
    save(**sheets)
    with pytest.raises(InputError, match=message):
        read()
