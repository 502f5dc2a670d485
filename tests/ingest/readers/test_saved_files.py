"""Tables as people save them, from the file to typed records and findings."""

import gzip
import hashlib
import io
import json
from dataclasses import replace
from datetime import date, datetime

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from liqstress.errors import InputError
from liqstress.ingest.checks.files import check_files
from liqstress.ingest.readers.flat import records as lines
from liqstress.ingest.readers.flat.dates import periods_as_last_days
from liqstress.ingest.readers.sources import InputSettings, file_sources, find_files
from liqstress.ingest.review.ledger import Ledger
from tests.support import records as support
from tests.support.books import TODAY
from tests.support.records import FUND, OTHER_FUND, REPO, SWAP, found, repos, swaps, verdict

HEADER = "lei,period_end,base_currency,nav,unencumbered_cash,mmf_holdings,sovereign_bonds"
ROW = f"{FUND},2023-09-30,GBP,40,3,2,1"
PLAIN = f"{HEADER}\n{ROW}\n"
CELLS = [HEADER.split(","), [FUND, date(2023, 9, 30), "GBP", 40, 3, 2, 1]]


@pytest.fixture
def deliver(tmp_path_factory):
    """The values of one field, and the distinct codes of all findings."""

    def read(content, field="nav", dataset="aifmd", beside=None, **settings):
        folder = tmp_path_factory.mktemp("saved")
        (folder / dataset).mkdir()
        for name, each in (({} if content is None else {"a.csv": content}) | (beside or {})).items():
            (folder / dataset / name).parent.mkdir(exist_ok=True)
            (folder / dataset / name).write_bytes(each.encode() if isinstance(each, str) else each)
        given, ledger = InputSettings(**settings), Ledger()
        sources = file_sources(dataset, find_files(dataset, given, str(folder), TODAY), given, [TODAY])
        check_files(sources, ledger)
        records = ledger.read(sources, sources[0].table.layout)
        ledger.enter(dataset, records, [None] * records.count)
        ledger.files()  # Raises unless every record is accounted for.
        return records.typed[field].to_pylist(), " ".join(sorted(set(found(ledger))))

    return read


def workbook(merge=(), hidden=(), **sheets):
    book, out = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title in hidden else "visible"
        for row in rows:
            sheet.append(row)
        for cells in merge:
            sheet.merge_cells(cells)
    book.save(out)
    return out.getvalue()


@pytest.mark.parametrize(
    ("header", "nav", "codes"),
    [
        *((text, 40, "") for text in ("NAV (GBP)", "nav £", "nav_gbp", "NAV in sterling")),
        *((text, 40e3, "stated_units") for text in ("nav ('000)", "NAV £000", "nav (000s)", "nav_k", "NAV x1000")),
        *((text, 40e6, "stated_units") for text in ("nav (£m)", "NAV GBPm", "nav in millions", "nav (GBP mm)")),
        *((text, 40, "currency_contradicted") for text in ("nav (€)", "NAV USD", "nav ($)")),
    ],
)
def test_units_in_a_header(deliver, header, nav, codes):
    assert deliver(PLAIN.replace("nav", header)) == ([nav], codes)


@pytest.mark.parametrize(
    "header", ["MM holdings", "Holdings MM", "Cash under 3 m", "Lots over 1.000", "Euro area holdings"]
)
def test_words_that_only_look_like_units(deliver, header):
    assert deliver(PLAIN.replace("nav", header), columns={header: "nav"}) == ([40], "")


@pytest.mark.parametrize(
    ("title", "nav", "codes"),
    [
        *((text, 40e3, "stated_units") for text in ("Figures in £'000", "Funds, by size, in thousands", "£000s,,,,")),
        *((text, 40e6, "stated_units") for text in ("Funds (£m)", "Units:,GBP millions", "Millions of pounds")),
        *(
            (text, 40, "")
            for text in ("Funds over £100 million", "Annex K", "Ref A-000", "Over 1'000 funds", "EUR funds")
        ),
        *((text, 40, "doubtful_units") for text in ("NAV in millions", ",,,£m,,,", "In thousands\nIn millions")),
        *((text, 40e3, "stated_units") for text in ("At 30 September 2023 (thousands)", "x £ 1.000", "in 1,000s")),
        *((text, 40, "") for text in ("M", "Funds of £5m", "At 18:00:00.000")),
        *((text, 40, "") for text in ("Held in M&G funds", "GBP M&G swaps", "Sterling M funds", "Class K EUR")),
        *((text, 40, "") for text in ("Based in Euro area", "Held in MN Services", "GBP MM funds", "In K-Fund")),
        *((text, 40e6, "stated_units") for text in ("£m nominal", "In GBP m as at 30 September", "In m, Euro area")),
        *((text, 40, "doubtful_units") for text in ("Funds (m)", "GBP m nominal", "Sector total in EUR billions")),
        ("Amounts in bn rounded", 40, "doubtful_units"),
        *((text, 40, "") for text in ("Number format: no thousands separator", "Amounts in GBP and not in thousands")),
        *((text, 40, "") for text in ("Chosen out of millions of trades", "Not expressed in GBP millions")),
        *(
            (text, 40, "doubtful_units")
            for text in ("Repo borrowing in GBP millions", "MMF holdings (£m)", "Amounts: K")
        ),
        *((text, 40, "doubtful_units") for text in ("Rounded to the nearest thousand", "Deposits in thousands")),
        *((text, 40e3, "stated_units") for text in ("Scale: 1000", "Amounts in units of 1 000", "In GBP ths")),
        ("Thousand Oaks Capital", 40, "doubtful_units"),
        ("Amounts in EUR", 40, "currency_contradicted"),
    ],
)
def test_units_in_a_title(deliver, title, nav, codes):
    assert deliver(f"{title}\n{PLAIN}") == ([nav], codes)


@settings(max_examples=25, deadline=None, derandomize=True, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.integers(1, 10**6), st.sampled_from([("k", 3), ("m", 6), ("bn", 9)]), st.integers(0, 2), st.booleans())
def test_a_scale_counts_once_wherever_it_is_stated(deliver, amount, unit, place, under_a_title):
    word, zeros = unit
    title = f"In GBP {word}\n" if place == 0 else "In thousands\n" * under_a_title
    header = HEADER.replace("nav", f"nav (GBP {word})") if place == 1 else HEADER
    cell = f"£{amount}{word}" if place == 2 else amount
    assert deliver(f"{title}{header}\n{FUND},2023-09-30,GBP,{cell},3,2,1\n")[0] == [int(f"{amount}{'0' * zeros}")]


def test_units_and_ruined_ids_in_parquet(deliver):
    out, names = io.BytesIO(), HEADER.replace("nav", "nav_gbp_m").split(",")
    pq.write_table(pa.table([[cell] for cell in (5.493e19, *CELLS[1][1:])], names), out)
    assert deliver(out.getvalue()) == ([40e6], "damaged_ids stated_units")


def test_tenors_and_basis_points(deliver):
    rows = "".join(f"2023-12-13,SONIA,{tenor},425,annual\n" for tenor in ("6M", "18m", "10 years", "2.5", "O/N"))
    text = "date,curve,tenor_years,rate (bp),compounding\n" + rows
    assert deliver(text, "tenor_years", "market")[0] == pytest.approx([0.5, 1.5, 10, 2.5, 1 / 365])
    assert deliver(text, "rate_pct", "market")[0] == [4.25] * 5


@pytest.mark.parametrize(("cells", "codes"), [("5.2% 0.051", "doubtful_units"), ("5.2% 5.1 0", ""), ("0.05% 0.04", "")])
def test_fractions_beside_percent_signs(deliver, cells, codes):
    text = "index,date,value\n" + "".join(f"SONIA,2023-12-01,{cell}\n" for cell in cells.split())
    assert deliver(text, "value", "market")[1] == codes


@pytest.mark.parametrize("month", ["2023-10", "2023M10", "202310", "Oct-23", "October 2023", "2023 OCT", "10/2023"])
def test_only_a_price_index_is_dated_by_month(deliver, month):
    text = f"index,date,value\nUK_RPI,{month},377\nSONIA,{month},5\n"
    assert deliver(text, "date", "market")[0] == [date(2023, 10, 1), None]


@pytest.mark.parametrize(
    "aside",
    [
        *("Total,,,40,3,2,1\n", "Grand total:,,GBP,40,3,2,1\n", "TOTAL,2023-09-30,GBP,40,3,2,1\n", "Total,40\n"),
        *(
            "\nSource: our own books, unaudited",
            "Source:,The desk,,,,,\n",
            "(1 row affected)\n",
            "Not for onward use\n",
            "---,---,---,---,---,---,---\n",
            "```\n",
        ),
    ],
)
def test_totals_and_notes_are_no_records(deliver, aside):
    assert deliver(PLAIN + aside) == ([40], "")


@pytest.mark.parametrize("row", [f"Note {FUND}", ",2023-09-30,GBP,7,3,2,1", "2023-09-30 some more;GBP;7", "FUNDB0"])
def test_what_may_be_a_record_stays(deliver, row):
    assert len(deliver(f"{PLAIN}{row}\n")[0]) == 2


@pytest.mark.parametrize("text", [PLAIN + "Note: amounts in thousands\n", f"{HEADER}\n,,,£m,£m,£m,£m\n{ROW}\n"])
def test_units_under_the_header_are_doubted(deliver, text):
    assert deliver(text) == ([40], "doubtful_units")


def test_a_bond_a_century_early_matters_only_if_held(deliver, monkeypatch):
    text = "isin,currency,coupon_pct,maturity_date,index_linked\nGB00B24FF097,GBP,4.75,1930-12-07,no\n"
    assert deliver(text, "coupon_pct", "market") == ([4.75], "")
    early = replace(support.scope(), bonds=support.scope().bonds.assign(maturity_date=datetime(1930, 12, 7)))
    monkeypatch.setattr(support, "scope", lambda: early)
    held, other = repos(REPO, REPO | {"collateral_isin": "GB00BMF9LG83"})
    assert "impossible_dates" in verdict(held) and "impossible_dates" not in verdict(other)


@pytest.mark.parametrize(
    ("line", "codes"),
    [
        *((text, "") for text in ("Record count: 1", "Total,40\nRow count,1", "Page 2")),
        *((text, "record_count_differs") for text in ("Record count: 2", "(3 rows)", "Total records: 12")),
        *((text, "record_count_differs") for text in ("TRAILER,8", "TRL,20230930,8", "EOF,8", "Total: 8 records")),
        *((text, "") for text in ("TRAILER,20230930", "End of file: 1 record")),
    ],
)
def test_a_file_is_held_to_its_own_count(deliver, line, codes):
    assert deliver(f"{PLAIN}{line}\n") == ([40], codes)


@pytest.mark.parametrize(("cell", "codes"), [("thousands", "doubtful_units "), ("£m", "doubtful_units "), ("GBP", "")])
def test_a_column_of_units(deliver, cell, codes):
    assert deliver(f"{HEADER},Units\n{ROW},{cell}\n") == ([40], codes + "unused_column")


@pytest.mark.parametrize(
    ("cells", "codes"),
    [
        (["", "", "", "", "thousands"], "doubtful_units "),
        ([f"1000 {code}" for code in "GBP EUR USD CHF JPY CAD AUD SEK NOK DKK".split()], "doubtful_units "),
        ([*"ABCDEFGHIJ", "gbp thousands"], "doubtful_units "),
        ("ABCDEFGHIJKLM", ""),
        ([1000, *range(1, 12)], ""),
    ],
)
def test_a_column_of_units_is_judged_by_all_its_rows(deliver, monkeypatch, cells, codes):
    monkeypatch.setattr("liqstress.ingest.readers.flat.workbooks.BATCH_ROWS", 2)
    rows = [[*CELLS[0], "Units"], *([*CELLS[1], cell] for cell in cells)]
    assert deliver(workbook(funds=rows))[1] == codes + "unused_column"


@pytest.mark.parametrize(
    ("name", "text", "navs", "codes"),
    [
        ("_README.txt", "The funds.", [40], "skipped_file"),
        ("_README.txt", "All amounts are in thousands.", [40], "doubtful_units skipped_file"),
        ("_control.txt", "RECORDS=2", [40], "record_count_differs skipped_file"),
        ("_control.txt", f"RECORDS=1\nmd5={'0' * 32}", [40], "skipped_file"),
        ("_control_20240131.txt", "RECORDS=2", [40], "record_count_differs skipped_file"),
        ("_manifest", "part-0.parquet", [40], "skipped_file"),
        ("_manifest", "part-0.parquet\npart-1.parquet", [40], "missing_part skipped_file"),
        ("_manifest", "s3://bucket/day=2/part-0.parquet", [40], "skipped_file"),
        ("_control.txt", "Records: 2\nRejected: 0 records", [40], "record_count_differs skipped_file"),
        ("_control.txt", "Rejected records 0\nSplit at 1000 rows", [40], "skipped_file"),
        ("_0.ctl", "file=part-0.parquet\ntotal_records=2", [40], "skipped_file"),
        ("_manifest.csv", f"part-0.parquet,{'A' * 18}12,2024-01-31,2024-02-01,1,900,parquet,3", [40], "skipped_file"),
        ("_checksums.md5", f"{'0' * 32}  part-0.parquet", [40], "checksum_differs skipped_file"),
        ("_manifest.json", '{"source": "extract.csv", "records": 1}', [40], "skipped_file"),
        ("_manifest.json", '{"source": "extract.csv", "records": 2}', [40], "record_count_differs skipped_file"),
        (
            "_manifest.json",
            '{"total_records": 2, "files": ["part-0.parquet"]}',
            [40],
            "record_count_differs skipped_file",
        ),
        ("_control.txt", "Total records: 2\nPattern: part-*", [40], "record_count_differs skipped_file"),
        ("_control.txt", "2 records", [40], "record_count_differs skipped_file"),
        ("_control.txt", "Number of records 2", [40], "record_count_differs skipped_file"),
        ("_control.txt", "1 rows", [40], "skipped_file"),
        ("_part-1.cnt", "2", [40], "skipped_file"),
        ("_metadata.json", json.dumps({"columns": CELLS[0]}), [40], "skipped_file"),
        ("_late_info.json", json.dumps([dict(zip(CELLS[0], ROW.split(","), strict=True))]), [40, 40], ""),
        ("_late_info.txt", PLAIN.replace(",40,", ",41,"), [40, 41], ""),
    ],
)
def test_a_note_among_parquet_parts_is_judged_by_its_content(deliver, name, text, navs, codes):
    pq.write_table(pa.Table.from_pylist([dict(zip(*CELLS, strict=True))]), part := io.BytesIO())
    assert deliver(None, beside={"part-0.parquet": part.getvalue(), name: text}) == (navs, codes)


def test_records_that_name_their_source_file_are_no_note(deliver):
    with pytest.raises(InputError, match=r"late_info\.csv"):
        deliver(PLAIN, beside={"late_info.csv": f"{ROW.strip()},late.csv\n"})


@pytest.mark.parametrize(("days", "codes"), [("1", ""), ("12", "missing_part ")])
def test_a_manifest_finds_the_parts_in_partitions(deliver, days, codes):
    pq.write_table(pa.Table.from_pylist([dict(zip(*CELLS, strict=True))]), part := io.BytesIO())
    listed = "\n".join(f"s3://bucket/env=prod/Day={day}/part-0.parquet" for day in days)
    files = {"Day=1/part-0.parquet": part.getvalue(), "_manifest": listed}
    assert deliver(None, beside=files) == ([40], codes + "skipped_file")


@pytest.mark.parametrize("content", [{"late": dict(zip(CELLS[0], ROW.split(","), strict=True))}, {"a": "b" * 2**18}])
def test_json_that_holds_a_record_or_is_too_long_to_check_is_no_note(deliver, content):
    with pytest.raises(InputError, match=r"_info\.json"):
        deliver(PLAIN, beside={"_info.json": json.dumps(content)})


@pytest.mark.parametrize(
    ("cell", "codes"),
    [
        *((cell, "date_may_be_early") for cell in ("20230929T220000Z", "9/29/2023 11:00:00 PM", "45198.9583333333")),
        *((cell, "") for cell in ("2023-09-30T00:00:00+02:00", "2023-09-30 23:59:59", "30 September 2023")),
    ],
)
def test_a_date_at_another_zones_midnight(deliver, cell, codes):
    assert deliver(PLAIN.replace("2023-09-30", cell))[1] == codes


def test_a_scale_that_is_applied_here_does_not_answer_for_another_file_or_column(deliver):
    titled, readme = f"In thousands\n{PLAIN}", {"README": "Notional and cash are in thousands of GBP."}
    assert "doubtful_units" in deliver(titled, beside=readme | {"b.csv": PLAIN})[1]
    assert "doubtful_units" in deliver(PLAIN.replace("nav", "nav (k)"), beside=readme)[1]
    assert "doubtful_units" in deliver(PLAIN, beside={"b_part1.csv": titled, "b_part2.csv": PLAIN})[1]
    assert deliver(f"{HEADER},amount_unit\n{ROW},1000\n")[1] == "doubtful_units"
    assert deliver(f"{titled}Note: amounts in thousands\n") == ([40e3], "stated_units")


def test_a_readme_may_repeat_the_scale_in_a_title(deliver):
    beside = {"README": "Amounts are in thousands."}
    assert deliver(f"In thousands\n{PLAIN}", beside=beside) == ([40e3], "skipped_file stated_units")


@pytest.mark.parametrize(
    ("title", "codes"),
    [
        *((text, "") for text in ("For the 300 bp test", "Before a 100bp shock", "Rates to four decimal places")),
        *((text, "doubtful_units") for text in ("Rates in bp", "Rates as decimals", "In bp, before a 100bp shock")),
    ],
)
def test_talk_of_rates_is_no_unit(deliver, title, codes):
    assert deliver(f"{title}\nindex,date,value\nSONIA,2023-12-01,5\n", "value", "market") == ([5], codes)


@pytest.mark.parametrize(
    ("beside", "codes"),
    [
        ({"b.csv": HEADER}, "empty_file"),
        ({"b_part1.csv": PLAIN, "b_part2.csv": HEADER}, "missing_part"),
        ({"b_1of2.csv": PLAIN, "b_2of2.csv": PLAIN}, "missing_part"),
        ({"b_1of2.csv": PLAIN, "b_2of2.csv": PLAIN.replace("40", "41")}, ""),
        ({"a (1).csv": PLAIN, "a (2).csv": PLAIN}, ""),
    ],
)
def test_empty_and_copied_parts(deliver, beside, codes):
    assert deliver(PLAIN, beside=beside)[1] == codes


@pytest.mark.parametrize(("other", "codes"), [("c.csv", set()), ("a.csv", {"missing_part"})])
def test_a_manifest_may_list_another_folder_with_names_of_its_own(tmp_path, other, codes):
    rates = "index,date,value\nSONIA,2023-12-01,5\n"
    files = {"aifmd/a.csv": PLAIN, "aifmd/manifest": "a.csv\nb.csv\n", "market/b.csv": rates, f"market/{other}": rates}
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    given, ledger, sources = InputSettings(), Ledger(), []
    for dataset in ("aifmd", "market"):
        sources += file_sources(dataset, find_files(dataset, given, str(tmp_path), TODAY), given, [TODAY])
    check_files(sources, ledger)
    assert set(found(ledger)) - {"skipped_file"} == codes


@pytest.mark.parametrize("title", ["Version history", "Summary", "Sheet2"])
def test_a_sheet_about_the_records_holds_none(deliver, title):
    rows = [["Country", "Funds", "Size", "Gross", "Liquid"], ["IE", 2, 40, 90, 3]]
    rows += [[1, date(2023, 10, 2), "Desk", "Draft"], [FUND, date(2023, 9, 30), 2, 40]] * (title != "Sheet2")
    assert deliver(workbook(One=CELLS, **{title: rows})) == ([40], "")
    whole = [list("abcdefg"), [OTHER_FUND, *CELLS[1][1:]]]
    assert deliver(workbook(One=CELLS, **{title: whole})) == ([40], "unread_sheet")


def test_ids_padded_with_zeros_are_ruined_only_if_trades_share_them():
    first = SWAP | {"trade_id": "20231213000000100000", "reporting_timestamp": "2023-12-13T10:00:00Z"}
    other = first | {"notional": "7"}
    amended = other | {"reporting_timestamp": "2023-12-13T11:00:00Z"}
    ruined = swaps(first, other)
    assert len({row["trade_id"] for row in ruined}) == 2 and all("damaged_ids" in verdict(row) for row in ruined)
    for rows in ([first], [first, first], [first, amended], [first, other, *[SWAP | {"trade_id": "1" * 20}] * 2]):
        assert not any("damaged_ids" in verdict(row) for row in swaps(*rows))


def test_na_is_empty_except_as_a_country(deliver):
    text = f"{HEADER},domicile,name\n{ROW},NA,NA\n{ROW},NULL,nan\n"
    assert [deliver(text, field)[0] for field in ("domicile", "name")] == [["NA", None], [None, None]]


@pytest.mark.parametrize(
    ("header", "codes"),
    [*((text, "unused_column") for text in ("repo borowing", "Borrowing", "totalRepoBorrowing")), ("comment", "")],
)
def test_a_header_that_nearly_matches_is_named(deliver, header, codes):
    assert deliver(f"{HEADER},{header}\n{ROW},5\n") == ([40], codes)


def test_a_column_with_no_readable_cell(deliver):
    assert deliver(f"{HEADER}\n" + f"{ROW.replace(',40,', ',£,')}\n" * 2)[1] == "unreadable_column"


def test_merged_cells_fill_their_rows_but_no_amount_counts_twice(deliver):
    content = workbook(["C2:C3", "D2:D3"], One=[*CELLS, [OTHER_FUND, *CELLS[1][1:]]])
    assert deliver(content, "base_currency") == (["GBP", "GBP"], "merged_cells")
    assert deliver(content)[0] == [40, None]


def test_merged_headers(deliver):
    header, row = CELLS
    wide = [[*header[:4], None, *header[4:]], [*row[:3], "£", *row[3:]]]
    assert deliver(workbook(["D1:E1"], One=wide)) == ([40], "")
    tall = [[*header[:4], "Unencumbered", None, header[6]], [*[None] * 4, "cash", "MMF holdings"], row]
    content = workbook([*(f"{column}1:{column}2" for column in "ABCDG"), "E1:F1"], One=tall)
    assert [deliver(content, field) for field in ("unencumbered_cash", "mmf_holdings")] == [([3], ""), ([2], "")]
    assert deliver(workbook(["A1:G1"], One=[["Amounts in thousands"], *CELLS])) == ([40e3], "stated_units")


@pytest.mark.parametrize(
    ("rows", "hidden", "codes"),
    [
        ([["Prepared by", "Operations"], ["As of", date(2023, 9, 30)]], (), ""),
        ([["Fund", "Size"], [FUND, 40], ["Total", 40]], (), ""),
        ([["All amounts are in millions"]], (), "doubtful_units"),
        ([["Units", "GBP '000"]], (), "doubtful_units"),
        ([list("abcdefg"), [OTHER_FUND, *CELLS[1][1:]]], (), "unread_sheet"),
        (CELLS, ["Two"], "hidden_sheet"),
        ([CELLS[0], [OTHER_FUND, *CELLS[1][1:]]], ["Two"], "hidden_sheet unread_sheet"),
        ([["A cover"]], ["One"], "hidden_sheet"),
    ],
)
def test_every_sheet_is_looked_at(deliver, rows, hidden, codes):
    assert deliver(workbook(hidden=hidden, One=CELLS, Two=rows)) == ([40], codes)


@pytest.mark.parametrize(
    ("name", "content", "code"),
    [
        ("Read me.txt", "Funds at 2023-09-30, as agreed, in 1 file.\n", ""),
        ("readme.pdf", b"%PDF-1.7\0", ""),
        ("a.done", "", ""),
        ("manifest.csv", "file,date,records,bytes\na.csv,2023-09-30,1,120\n", ""),
        ("a.csv.sha256", hashlib.sha256(PLAIN.encode()).hexdigest().upper(), ""),
        ("a.md5", "0" * 32 + " *a.csv\n", "checksum_differs "),
        ("MD5SUMS", "0" * 32 + "  other.csv\n", "missing_part "),
        ("a.ctl", f"RecordCount: 1\nBatch: {'a' * 32}\n", ""),
        ("a.ctl", "RecordCount: 5\n", "record_count_differs "),
        ("a.ctl", "error_count=0\ncolumn_count=7\nHeader row: 3\nRejected records: 0\n", ""),
        ("a.ctl", "error_count=0 status=ok records=5\n", "record_count_differs "),
        ("a.ctl", '{"file": "a.csv", "row_count": 5}', "record_count_differs "),
        ("a.ctl", "<control><records>5</records></control>", "record_count_differs "),
        ("a.cnt", "1\n", ""),
        ("a.cnt", "5\n", "record_count_differs "),
        ("a.done", "0\n", ""),
        ("a.ctl", "a.csv|5\n", "record_count_differs "),
        ("control.txt", "RECORDS=5\n", "record_count_differs "),
        ("manifest.json", '[{"name": "a.csv",\n"records": 1}, {"name": "b.csv", "records": 4}]', "missing_part "),
        ("manifest.txt", "a.csv a_b.csv\n", "missing_part "),
        ("control.csv", "file,records\na.csv,5\n", "record_count_differs "),
        ("control.csv", "file,records\naifmd/a.csv,1\nsftr/a.csv,5\n", ""),
        ("manifest", "a.csv records=5\nsftr/b.csv records=1\n", "record_count_differs "),
        ("README", "Figures are in thousands of euros.", "doubtful_units "),
        ("README", "Amounts are in pounds, not thousands. We serve millions.", ""),
    ],
)
def test_sidecars_are_passed_over_and_believed(deliver, name, content, code):
    assert deliver(PLAIN, beside={name: content}) == ([40], code + "skipped_file")


def test_no_file_that_may_hold_records_is_passed_over(deliver):
    assert deliver(PLAIN, beside={"notes.txt": PLAIN}) == ([40, 40], "")
    for name, content in {"README": ROW + "\n", "b.txt": "Export failed\n", "b.pdf": "%PDF", "info.csv": ""}.items():
        with pytest.raises(InputError, match=name):
            deliver(PLAIN, beside={name: content})


@pytest.mark.parametrize("line", ["\n", " \r\n", ",,,,,,\n", "x\n", '"\n'])
def test_a_flood_of_lines_that_are_no_records_is_refused(deliver, monkeypatch, line):
    monkeypatch.setattr(lines, "MAX_BLANK_LINES", 500)
    monkeypatch.setattr(lines, "MAX_UNFIT_LINES", 500)
    with pytest.raises(InputError, match="more than the limit of 500"):
        deliver(gzip.compress((PLAIN + line * 3000).encode()))
    assert len(deliver(f"{HEADER}\n" + f"{ROW}\r\r\n" * 3000)[0]) == 3000


def test_ruined_ids_keep_trades_apart(deliver):
    ruined = swaps(*[SWAP | {"trade_id": "5,49E+21"}] * 2)
    assert len({row["trade_id"] for row in ruined}) == 2
    assert verdict(ruined[0]) == "used damaged_ids ids_kept_apart"
    assert verdict(*swaps(SWAP | {"trade_id": "549E21"})) == "used"
    assert verdict(*swaps(SWAP | {"reporting_counterparty_id": "5.49E+19"})) == "rejected unreadable_value"
    assert deliver(workbook(One=[CELLS[0], [5.49300123456789e19, *CELLS[1][1:]]]))[1] == "damaged_ids"


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"maturity_date": "Open"}, "used"),
        ({"maturity_date": "28-Mar-24"}, "used two_digit_year"),
        ({"maturity_date": "1985-03-01", "value_date": "1984-03-01"}, "out_of_scope matured impossible_dates"),
        ({"maturity_date": "24-03-15", "value_date": "23-03-15"}, "out_of_scope matured impossible_dates"),
        ({"collateral_market_value": "USD 1000"}, "used currency_contradicted"),
        ({"collateral_market_value": "£1k"}, "used stated_units"),
    ],
)
def test_cells_of_a_repo(changes, expected):
    assert verdict(*repos(REPO | changes)) == expected


@pytest.mark.parametrize(
    ("saved_as", "setting", "name", "codes"),
    [
        ("cp1251", None, "Ôîíä", "encoding_assumed"),
        ("cp1251", "cp1251", "Фонд", ""),
        ("utf-8", None, "Фонд", ""),
        ("utf-16", None, "Фонд", ""),
    ],
)
def test_a_guessed_code_page_is_named(deliver, saved_as, setting, name, codes):
    content = f"{HEADER},name\n{ROW},Фонд\n".encode(saved_as)
    assert deliver(content, "name", encoding=setting) == ([name], codes)


@pytest.mark.parametrize(
    ("cells", "codes"),
    [("5,5", ""), ("5,", ""), (",0", ""), (",FALSE", ""), ("5,6", "unused_column"), (",5", "unread_column")],
)
def test_a_second_column_for_a_field_is_not_dropped_in_silence(deliver, cells, codes):
    content = f"{HEADER},securities_posted,AllCounterpartyCollateralSecurities\n{ROW},{cells}\n"
    assert deliver(content) == ([40], codes)


@pytest.mark.parametrize("period", ["2023-09", "Sep 2023", "Sep-23", "202309", "2023-Q3", "q3 2023", "30/09/2023"])
def test_a_filings_month_or_quarter_is_its_last_day(deliver, period):
    assert deliver(PLAIN.replace("2023-09-30", period), "period_end") == ([date(2023, 9, 30)], "")


def test_a_serial_or_a_day_with_no_year_is_no_month():
    found = periods_as_last_days(pa.array(["202312", "45291", "Dec 31", "Feb 28", None]))
    assert found.to_pylist() == ["2023-12-31", "45291", "Dec 31", "Feb 28", None]
