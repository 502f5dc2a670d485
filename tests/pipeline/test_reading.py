"""From files to each fund's live positions, short of writing the lake."""

from collections import Counter
from types import SimpleNamespace

import pytest

from liqstress.errors import InputError
from liqstress.pipeline.parts import Parts
from tests.support import case
from tests.support.case import ALDER, BANK, BIRCH, CEDAR, DEALER, EVENING, GILT, LONG_GILT, repo, swap, write_csv

FIRST_SWAPS = [
    *case.SWAPS,
    swap("ENDED"),
    swap("SPOILT"),
    swap("UNTIDY", f" {ALDER[:4].lower()}-{ALDER[4:]} ", DEALER),
    swap("NO DATE", maturity_date="2026-02-30"),
    swap("NO PARTY", None),
    swap("MATURED", effective_date="2023-01-31", maturity_date="2024-01-31"),
    swap("NOT YET", execution_timestamp="2024-02-01T00:30:00Z"),
    swap("JUST IN", execution_timestamp="2024-01-31T23:30:00Z"),
    swap("ENDED LATER", CEDAR, action_type="TERM", reporting_timestamp="2024-04-30T12:00:00Z"),
]
SECOND_SWAPS = [
    swap("ENDED", reporting_timestamp=EVENING, action_type="TERM"),
    swap("SPOILT", reporting_timestamp=EVENING, notional="a lot"),
]
FIRST_REPOS = [
    repo("SPLIT", value=3e6, principal_amount=4e6),
    repo("BETWEEN FUNDS", BIRCH, ALDER, "TAKE", 2e6),
    repo("POOLED", other=DEALER, value=5e6, net_exposure="true", collateral_isin=None, collateral_market_value=None),
    repo(None, other=DEALER, side=None, value=-6e6, principal_amount=None),
    repo(None, other=DEALER, side=None, value=1e6, principal_amount=None, collateral_isin=LONG_GILT),
    repo(None, DEALER, ALDER, None, 6e6, principal_amount=None),
    repo("NO VALUE", BIRCH, collateral_market_value=None),
    repo("NO VALUE", BIRCH, collateral_market_value=None, collateral_isin=LONG_GILT),
]
SECOND_REPOS = [repo("SPLIT", value=1e6, principal_amount=4e6, collateral_isin=LONG_GILT)]


@pytest.fixture(scope="module", params=[1, 6], ids=["the driver reads a file", "the driver reviews two"])
def read(engine, tmp_path_factory, request):
    folder = case.write_case(tmp_path_factory.mktemp("reading"), FIRST_SWAPS, FIRST_REPOS)
    write_csv(folder / "emir/more.csv", [dict(reversed(row.items())) for row in SECOND_SWAPS], delimiter=";")
    write_csv(folder / "sftr/more.csv", SECOND_REPOS)
    ingest = case.start_ingest(engine, folder)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("liqstress.pipeline.ingest.reading.MOST_DRIVER_BYTES", -1)
        # The driver takes so many steps, on four files, while the engine starts.
        clean = ingest.read_trades(lambda: engine, iter([*[False] * request.param, True]).__next__).clean
    fund = clean.small["funds"].to_pandas().set_index("fund_lei")
    return SimpleNamespace(**vars(clean), ledger=ingest.ledger, files=clean.small["files"], fund=fund)


def rows_of(parts, *columns):
    (table,) = parts.tables().values()
    return Counter(zip(*(table[name].to_pylist() for name in columns), strict=True))


def test_each_fund_gets_its_live_swaps_from_its_own_side(read):
    used = rows_of(read.swaps, "trade_id", "fund_lei", "counterparty_lei", "receives_fixed")
    expected = [
        ("S1", ALDER, BANK, True),
        ("S2", ALDER, BIRCH, True),
        ("S2", BIRCH, ALDER, False),
        ("UNTIDY", ALDER, DEALER, True),
        ("JUST IN", ALDER, BANK, True),
    ]
    assert used == Counter(expected)


def test_each_fund_gets_its_collateral_lines(read):
    columns = ("fund_lei", "counterparty_lei", "isin", "gives_collateral", "market_value", "principal")
    expected = [
        (ALDER, BANK, GILT, True, 3e6, 3e6),
        (ALDER, BANK, LONG_GILT, True, 1e6, 1e6),
        (ALDER, BIRCH, GILT, True, 2e6, 2e6),
        (BIRCH, ALDER, GILT, False, 2e6, 2e6),
        (ALDER, DEALER, None, True, 0.0, 5e6),
        (ALDER, DEALER, GILT, True, 6e6, None),
        (ALDER, DEALER, LONG_GILT, False, 1e6, None),
    ]
    assert rows_of(read.repos, *columns) == Counter(expected)


def test_unusable_records_are_listed_and_show_in_the_funds_row(read):
    expected = [
        ("SWAPTION", BIRCH, "missing_value"),
        ("SPOILT", ALDER, "unreadable_value"),
        ("NO DATE", ALDER, "unreadable_value"),
        ("NO PARTY", None, "missing_value"),
        *[("NO VALUE", BIRCH, "missing_value")] * 2,
    ]
    found = rows_of(read.findings, "kind", "record_id", "fund_lei", "code").elements()
    assert Counter(tuple(row) for kind, *row in found if kind == "rejected") == Counter(expected)
    assert read.fund["unpriced_trades"].to_dict() == {ALDER: 2, BIRCH: 2, CEDAR: 0}
    assert "records_of_no_fund" in read.ledger.findings()["code"].to_pylist()


def test_the_principal_stands_in_once_for_collateral_that_has_no_value(read):
    repos = read.small["unpriced"].to_pandas().query("dataset == 'sftr'")
    assert repos[["fund_lei", "trades", "notional", "pledged"]].to_numpy().tolist() == [[BIRCH, 1, 2e7, 2e7]]


def test_every_record_is_accounted_for_once(read):
    counts = ("read", "used", "out_of_scope", "superseded", "rejected")
    found = {row["file"]: tuple(row[count] for count in counts) for row in read.files.to_pylist()}
    assert found["emir/trades.csv"] == (14, 4, 4, 3, 3)
    assert found["emir/more.csv"] == (2, 0, 1, 0, 1)
    assert found["sftr/trades.csv"] == (8, 5, 0, 1, 2)


def test_a_trade_ended_only_by_a_much_later_report_shows_in_the_funds_row(read):
    assert "reported_after_date" in str(read.fund["data_warnings"][CEDAR])


def test_a_delivery_of_another_day_stops_the_run_even_beside_an_empty_file(engine, tmp_path):
    case.write_case(tmp_path, [swap("S1", as_of_date="2024-01-30")])
    (tmp_path / "emir/empty.csv").write_text(",".join(swap("")) + "\n")
    with pytest.raises(InputError, match=r"emir/trades.csv holds no records as of 2024-01-31. Nearest: 2024-01-30"):
        case.review_swaps_in(engine, tmp_path)


def test_a_fault_found_on_an_executor_reaches_the_user_with_the_files_name(engine, tmp_path):
    file = case.write_case(tmp_path) / "emir/trades.csv"
    file.write_bytes(file.read_bytes()[:-60])
    with pytest.raises(InputError, match=r"emir/trades.csv looks cut off"):
        case.review_swaps_in(engine, tmp_path)


def test_the_pieces_of_a_file_are_judged_in_its_order(engine, tmp_path, monkeypatch):
    monkeypatch.setattr("liqstress.ingest.readers.flat.delimited.PIECE_BYTES", 400)
    monkeypatch.setattr("liqstress.ingest.readers.flat.records.MAX_RECORD_LINES", 1)
    monkeypatch.setattr(Parts, "fetched", lambda self, fetch=Parts.fetched: fetch(self)[::-1])
    file = case.write_case(tmp_path, [swap(f"S{number}") for number in range(9)]) / "emir/trades.csv"
    header, *lines = file.read_text().splitlines(keepends=True)
    file.write_text(header + "".join(f"{line}Total records: {count}\n" for count, line in enumerate(lines, 1)))
    assert not case.start_ingest(engine, tmp_path).read_trades(lambda: engine).alarms
