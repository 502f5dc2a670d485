import contextlib
import gzip
import pickle
import re
from itertools import islice
from unittest.mock import patch

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from liqstress.errors import InputError
from liqstress.ingest.readers.flat.files import list_files
from liqstress.ingest.readers.xml import cutting, pieces, shapes, stream
from liqstress.ingest.readers.xml.tables import xml_tables
from tests.support.xml_reports import MARGIN_STATE, REPO_STATE, cells, read, report, rows_of, saved, tag, trade

REPORT = report(trade("é1"), trade("T2"))
PREFIXED = re.sub(r"<(/?)", r"<\1a:", REPORT).replace("xmlns=", "xmlns:a=")
FORMS = {
    "prefix": PREFIXED,
    "no namespace": re.sub(r' xmlns="[^"]*"', "", REPORT),
    "wrapper": tag("Rpt/BizData", tag("Hdr/Stat", "OK"), tag("Pyld", PREFIXED)),
    "blank lines": f'\n\n<?xml version="1.0"?>\n<!-- <!DOCTYPE x> -->{REPORT}',
    "indented": REPORT.replace("><", ">\r\n  <"),
    "comment and CDATA": REPORT.replace("3.25", "3<!-- x -->.<![CDATA[25]]>"),
    "byte-order mark": REPORT.encode("utf-8-sig"),
    "utf-16": f'<?xml version="1.0" encoding="UTF-8"?>{REPORT}'.encode("utf-16"),
    "unmarked utf-16": REPORT.encode("utf-16-be"),
    "saved again as utf-8": f'<?xml version="1.0" encoding="UTF-16"?>{REPORT}',
    "latin-1": f'<?xml version="1.0" encoding="ISO-8859-1"?>{REPORT}'.encode("latin-1"),
    "gzip": gzip.compress(REPORT.encode()),
    "same name inside a record": REPORT.replace("</Stat>", tag("SplmtryData/Envlp/Stat", "x") + "</Stat>"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_rows(tmp_path, form):
    rows = read(tmp_path, "emir", FORMS[form])
    assert cells(rows, "trade_id", "fixed_rate_of_leg_1", "row") == [("é1", "3.25", 1), ("T2", "3.25", 2)]
    assert rows == read(tmp_path, "emir", REPORT)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (report(message="DerivsTradRpt"), r"activity report \(auth.030\).*auth.107"),
        (report(message="DerivsTradMrgnDataRpt"), r"activity report \(auth.108\).*auth.109"),
        (report(message="SctiesFincgRptgTxRpt"), r"activity report \(auth.052\).*auth.079"),
        (report(message=REPO_STATE), "Move it to sftr"),
        (tag("html/body", "Sign in"), "root <html>"),
        (REPORT[:-30], "cut off"),
        ("<!-- never closed", "no element opens it"),
        (report(), "no records"),
        (report(tag("DataSetActn", "FAIL")), "where state records belong"),
        (tag("Both", REPORT, report(trade(), message=MARGIN_STATE)), "more than one kind"),
        (tag("Both", REPORT, report(message="DerivsTradRpt")), "more than one kind"),
        (REPORT + REPORT, "not well-formed"),
        ('<!DOCTYPE Document [<!ENTITY id "T9">]>' + report(trade("&id;")), "DOCTYPE"),
        (("<!DOCTYPE Document>" + REPORT).encode("utf-16"), "DOCTYPE"),
        (report(trade("&id;")), "not well-formed"),
        (REPORT.replace("XprtnDt", "x:XprtnDt"), "not well-formed"),
        ('<?xml version="1.0" encoding="klingon"?>' + REPORT, "unknown encoding"),
        (report(trade(more=tag("/".join("a" * 300)))), "limit of 256"),
    ],
    ids=lambda value: value[:24] if isinstance(value, str) else "bytes",
)
def test_refusals_name_the_file_and_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=f"0.xml.*{message}"):
        read(tmp_path, "emir", content)


def test_the_size_limit_is_on_a_record_and_not_on_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr(stream, "MAX_RECORD_BYTES", 200_000)
    assert len(read(tmp_path, "emir", report(*[trade()] * 500))) == 500
    with pytest.raises(InputError, match="without completing a Stat"):
        read(tmp_path, "emir", report(trade(more="<a/>" * 80_000)))


def test_an_empty_report_has_no_rows(tmp_path):
    assert read(tmp_path, "emir", report(tag("DataSetActn", "NOTX"))) == []


def test_planning_reads_only_the_head_and_tables_pickle(tmp_path):
    tables = xml_tables("emir", saved(tmp_path, report(*[trade()] * 200)[:-5]))
    with pytest.raises(InputError, match="cut off"):
        rows_of(pickle.loads(pickle.dumps(tables)))


def test_records_are_dropped_once_read(tmp_path):
    (file,) = saved(tmp_path, tag("All", *(tag("Group/Item", n) for n in range(500))))
    seen = [(item.text, item.xpath("count(preceding::*)")) for item in stream.records(file, "Item")]
    assert seen == [(str(n), 0) for n in range(500)]
    assert stream.root_name(file) == "All"


def test_mixed_shapes_keep_their_values_across_batches(tmp_path, monkeypatch):
    monkeypatch.setattr(shapes, "BATCH_ROWS", 4)
    monkeypatch.setattr(shapes, "_REMEMBERED_CHARACTERS", 1)
    rates = [tag("Rate/Dcml", f"0.0{n}") if n % 3 else tag("Rate/Rate", n) for n in range(1, 10)]
    rows = read(tmp_path, "emir", report(*(trade(f"T{n}", fixed=rate) for n, rate in enumerate(rates, 1))))
    assert cells(rows, "row", "trade_id", "fixed_rate_of_leg_1") == [(n, f"T{n}", str(n)) for n in range(1, 10)]


@settings(max_examples=60, deadline=None)
@given(st.text("aé<>&\"';#13\r\n ]", max_size=12))
def test_any_text_arrives_as_written(tmp_path_factory, text):
    written = "".join(f"&#{ord(character)};" for character in text)
    rows = read(tmp_path_factory.mktemp("text"), "emir", report(trade(f"[{written}]")))
    assert cells(rows, "trade_id", "notional") == [(f"[{text}]", "1000")]


@settings(max_examples=250, deadline=None)
@given(
    st.integers(1, len(PREFIXED)), st.integers(0, 12), st.binary(max_size=3) | st.sampled_from([b"<x/>", b"&", b":"])
)
def test_damage_is_refused_or_leaves_every_record(tmp_path_factory, at, cut, inserted):
    content = PREFIXED.encode()
    with contextlib.suppress(InputError):
        rows = read(tmp_path_factory.mktemp("damage"), "emir", content[:at] + inserted + content[at + cut :])
        assert cells(rows, "row") == [1, 2]


@settings(max_examples=60, deadline=None)
@given(st.integers(1, len(REPORT) - 1))
def test_a_file_cut_anywhere_is_refused(tmp_path_factory, length):
    with pytest.raises(InputError):
        read(tmp_path_factory.mktemp("cut"), "emir", REPORT[:length])


def parsed_and_cut(file):
    """What each way of reading gives: the records' texts, or a refusal."""

    def outcome(texts):
        try:
            return list(texts)
        except InputError:
            return None

    def by_record(cut):
        texts = iter(cut.texts.to_pylist())
        yield from (list(islice(texts, shape.count(cutting.APART))) for shape in cut.shapes)
        assert not list(texts)

    whole = (list(record.itertext()) for record in stream.records(file, "Stat"))
    return outcome(whole), outcome(texts for cut in cutting.cut_records(file, "Stat") for texts in by_record(cut))


SIX = report(*(trade(f"T{n}") for n in range(6)))
INSERTED = ["<!--", "-->", "<![CDATA[", "]]>", "<?a ", "?>", "&", "&amp;", ">", "\r", "\0", "\x0b", "\uffff", " ", "é"]
INSERTED += ["</Stat>", "<Stat>", "<x/>", "<x>", "</x>", "</TradData><TradData>", "<x/><x/>", "\ufffe", "\t"]


@settings(max_examples=400, deadline=None)
@given(
    st.lists(
        st.tuples(st.sampled_from([m.end() for m in re.finditer(r"</?Stat>|T\d", SIX)]), st.sampled_from(INSERTED)),
        max_size=3,
    ),
    st.booleans(),
    st.sampled_from([700, 1999, 2**20]),
)
def test_skipping_the_parser_for_repeats_changes_nothing(tmp_path_factory, changes, indented, stretch):
    text = SIX
    for at, inserted in sorted(changes, reverse=True):
        text = text[:at] + inserted + text[at:]
    (file,) = list_files(str(written(tmp_path_factory, text.replace("><", ">\r\n <") if indented else text)), "emir")
    with patch.object(pieces, "_STRETCH_BYTES", stretch), patch.object(stream, "_BLOCK_BYTES", stretch):
        parsed, cut = parsed_and_cut(file)
    assert parsed == cut


def written(tmp_path_factory, text):
    (path := tmp_path_factory.mktemp("repeats") / "0.xml").write_text(" " * 5000 + text, newline="")
    return path


def test_repeats_are_not_parsed_and_their_lines_still_count(tmp_path):
    text = SIX.replace("<Stat>", "\n<Stat>")
    (file,) = saved(tmp_path, text)
    runs = [(cut.element is None, len(cut.shapes)) for cut in cutting.cut_records(file, "Stat")]
    assert runs == [(False, 1), (False, 1), (True, 4)]
    with pytest.raises(InputError, match="line 7"):
        read(tmp_path, "emir", text.replace("T5<", "T5&<"))
