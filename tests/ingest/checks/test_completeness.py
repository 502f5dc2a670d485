import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from liqstress.ingest.checks.numbered_parts import missing_parts
from liqstress.ingest.checks.pages import page_doubts
from liqstress.ingest.readers.flat.files import list_files
from liqstress.ingest.readers.xml.tables import Page, xml_tables

seeded = settings(max_examples=60, deadline=None, derandomize=True)
SPELLINGS = ("t_part{n}of{m}.csv", "T ({n} of {m}).xlsx", "t-{n:03}-of-{m:03}.csv.gz", "{n}.zip/t_{n}von{m}.xml")


def gaps(names):
    return [doubt.detail.partition("lacks ")[2] for doubt in missing_parts(names.split(), bare_numbers=True)]


@seeded
@given(st.sampled_from(SPELLINGS), st.lists(st.booleans(), min_size=1, max_size=12).filter(any))
def test_parts_are_missed_exactly_when_one_did_not_come(spelling, came):
    names = [spelling.format(n=n, m=len(came)) for n, here in enumerate(came, 1) if here]
    assert bool(list(missing_parts(names, bare_numbers=False))) == (not all(came))


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("t_part1.csv t_part3.csv", "part 2."),
        ("t_001_20240131.csv t_003_20240131.csv", "part 2."),
        ("R1_001003-0_240131.xml R1_003003-0_240131.xml", "part 2 of 3."),
        ("t_Page_2.xml", "part 1."),
        ("t_003.csv t_004.csv", "part 1, 2."),
        ("001_t.csv 003_t.csv", "part 2."),
        ("t_001_final.csv t_003_final.csv", "part 2."),
        ("t_001.xml t_002.xml t_004.xml", "part 3."),
        ("t_20240131_02.xml t_20240131_03.xml", "part 1."),
        ("a/t_1of2.csv a/t_2of2.csv b/t_2of2.csv", "part 1 of 2."),
        ("t-00000-of-00003.csv t-00002-of-00003.csv", "part 1 of 3."),
    ],
)
def test_the_missing_part_is_named(names, expected):
    assert gaps(names) == [expected]


@pytest.mark.parametrize(
    "names",
    [
        "part-00000-ab12.csv part-00003-ab12.csv",
        "part-00000 part-00002",
        "t_2024-01-01.csv t_2024-01-03.csv",
        "t_20240101.csv t_20240103.csv",
        "t_2023_01.csv t_2023_03.csv",
        "t_jan_01.csv t_jan_03.csv",
        "auth.107.xml auth.109.xml",
        "auth.079.001.02_state.xml auth_052_x.xml",
        "t_PT_31-01-2024.csv t_split_31Jan2024.csv t_047.csv",
        "t_v1.csv t_v3.csv fund_1.csv fund_3.csv",
        "t.csv t_2.csv t_3.csv",
        "t_20240131.csv t_02_20240131.csv t_03_20240131.csv",
        "t_31_of_2024.csv counterpart_2.csv",
        "t_20240131T180001_1of2.csv t_20240131T180009_2of2.csv",
    ],
)
def test_other_numbers_are_no_series(names):
    assert gaps(names) == []


@pytest.mark.parametrize(
    ("stem", "code"),
    [
        *((stem, "numbering_gap") for stem in ("bank", "ldi_", "group")),
        *((stem, "missing_part") for stem in ("t_0", "file", "t_p", "t_20240131_")),
    ],
)
def test_a_gap_in_what_may_be_names_is_only_a_warning(stem, code):
    assert [doubt.code for doubt in missing_parts([f"{stem}1.csv", f"{stem}3.csv"], True)] == [code]


@pytest.mark.parametrize(("day", "missing"), [("2024-02-01", False), ("2024-02-02", True), ("2024-01-30", True)])
def test_a_report_may_run_past_midnight(day, missing):
    assert bool(list(page_doubts([Page("b", day, 2), Page("a", "2024-01-31", 1, last=False)]))) == missing


def message(number, last, ids, stated=None):
    pages = f"<MsgPgntn><PgNb>{number}</PgNb><LastPgInd>{last}</LastPgInd></MsgPgntn>" if number else ""
    header = f"<RptHdr>{pages}<NbRcrds>{len(ids) if stated is None else stated}</NbRcrds></RptHdr>"
    body = "".join(f"<Stat><TxId><UnqTxIdr>{each}</UnqTxIdr></TxId></Stat>" for each in ids)
    data = f"<TradData>{body or '<DataSetActn>NOTX</DataSetActn>'}</TradData>"
    return f"<Document><DerivsTradMrgnDataTxStatRpt>{header}{data}</DerivsTradMrgnDataTxStatRpt></Document>"


FIRST, SECOND = message(1, "false", "ab"), message(2, "true", "c")


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ([SECOND, FIRST], []),
        ([FIRST, FIRST, SECOND], []),
        ([f"<Batch>{FIRST}{SECOND}</Batch>"], []),
        ([message(1, "0", "ab", 3), message(2, "1", "c", 3)], []),
        ([message(None, None, "", 0), message(None, None, "", 1)], []),
        ([FIRST], ["missing_page"]),
        ([SECOND], ["missing_page"]),
        ([FIRST, message(3, "true", "d")], ["missing_page"] * 2),
        ([FIRST, SECOND, message(1, "false", "xy")], ["missing_page"]),
        ([message(None, None, "ab", 3)], ["record_count_differs"]),
        ([message(None, None, "", 40)], ["record_count_differs"]),
    ],
)
def test_pages_and_their_counts(tmp_path, files, expected):
    for at, text in enumerate(files):
        (tmp_path / f"{at}.xml").write_text(text)
    tables = [table for _, table in xml_tables("emir", list_files(str(tmp_path), "emir"))]
    for table in tables:
        list(table.batches())
    assert [doubt.code for doubt in page_doubts([page for table in tables for page in table.pages])] == expected
