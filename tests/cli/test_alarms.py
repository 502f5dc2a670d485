"""Bad deliveries through the commands. Each changes the three-fund case in one way."""

import json
import re
from pathlib import Path

import pytest

import liqstress
from liqstress.api.jobs import with_scenarios_resolved
from liqstress.checks import CHECKS
from liqstress.config import load_config
from liqstress.pipeline.check import check
from tests.fixtures.dated_case import EVE, write_dated_case
from tests.fixtures.lakes import command
from tests.support import case
from tests.support.case import ALDER, BIRCH, DATE, DEALER, FUNDS, OUTSIDER, SWAPS, repo, swap, write_csv

LEVERAGED = [FUNDS[0] | {"aum": 2e8, "repo_borrowing": 2e7}, *FUNDS[1:]]
YESTERDAY, OLD = "2024-01-30T18:00:00Z", "2024-01-25T18:00:00Z"
FOUR = [swap(f"S{n}") for n in range(4)]
BOTH = ["low_priced_share", "missing_market_data"]
ONLY_IN_A_SECOND_COLUMN = {
    "reporting_counterparty_id": DEALER,
    "id_of_the_other_counterparty": None,
    "other_counterparty": ALDER,
}


def deliver(folder, changes):
    """A list is a file's rows, a mapping its header alone, and None removes it."""
    case.write_case(folder)
    for name, rows in changes.items():
        path = folder / f"{name}.csv"
        if rows is None:
            path.unlink()
        elif isinstance(rows, dict):
            path.write_text(",".join(rows) + "\n")
        else:
            write_csv(path, rows)
    return folder


def at(moment, rows, column="reporting_timestamp"):
    return [row | {column: moment} for row in rows]


HEDGE = swap("FX", size=8e6, asset_class="CU", contract_type="FW", value_of_contract=None, notional_currency_2="EUR")
HEDGE |= {"notional_amount_of_leg_2": 1e7}
DELIVERIES = {
    "": [
        {"aifmd/funds": LEVERAGED},
        {"sftr/trades": repo("R")},
        {"market/fixings": None, "emir/trades": [swap("S"), swap("RUNNING", size=1e5, effective_date="2023-02-03")]},
        {"emir/trades": at("2024-01-29T18:00:00Z", SWAPS)},
        {"emir/trades": at(str(DATE), at(OLD, SWAPS), "as_of_date")},
        {"emir/trades": FOUR, "emir/earlier": at(YESTERDAY, FOUR)},
        {"emir/trades": at(YESTERDAY, FOUR), "emir/amendments": FOUR[:1]},
        {"emir/trades": at(str(DATE), FOUR, "as_of_date"), "emir/earlier": at(str(EVE), [swap("GONE")], "as_of_date")},
        {"aifmd/funds": LEVERAGED, "emir/trades": [swap("EQUITY", asset_class="EQ")]},
    ],
    "derivatives_missing": [
        {"aifmd/funds": LEVERAGED, "emir/trades": rows} for rows in (swap("S"), [swap("S", size=1e5)], [HEDGE])
    ],
    "repos_missing": [{"aifmd/funds": LEVERAGED, "sftr/trades": [repo("R", value=1e6)]}],
    "no_fund_matched": [{"emir/trades": [swap("S", OUTSIDER)], "sftr/trades": [repo("R", OUTSIDER)]}],
    "many_records_of_no_fund": [{"emir/trades": [swap("S"), swap("WHOSE", None)]}],
    "many_funds_unusable": [{"aifmd/funds": [*FUNDS[:2], FUNDS[2] | {"lei": None}]}],
    "state_of_another_day": [
        {"emir/trades": at(OLD, SWAPS)},
        {"emir/trades": [*at(OLD, FOUR[:2]), *at("2024-01-24T18:00:00Z", FOUR[2:]), swap("NEW")]},
        {"emir/trades": at(OLD, SWAPS, "valuation_timestamp")},
        {"sftr/trades": at("2024-02-29T18:00:00Z", case.REPOS)},
    ],
    "states_of_two_days": [{"emir/trades": FOUR + at(YESTERDAY, [*FOUR, swap("CLOSED")])}],
    "part_of_another_day": [
        {
            "emir/trades": at(str(DATE), FOUR, "as_of_date"),
            "emir/other": at(str(EVE), [swap("D", other=DEALER)], "as_of_date"),
        }
    ],
    "low_priced_share": [{"emir/trades": [swap("S"), swap("OPTION", size=1.4e7, contract_type="ST")]}],
    "missing_market_data": [
        {"market/fixings": None, "emir/trades": [swap("S"), swap("RUNNING", size=5e6, effective_date="2023-02-03")]},
        {"sftr/trades": [repo("R", collateral_isin="GB00B73ZYW09")], "emir/trades": [swap("S", size=5e8)]},
    ],
    "bonds_without_terms": [{"market/bonds": None, "sftr/trades": [repo("R", collateral_maturity="2037-03-07")]}],
    "unread_column": [
        {"emir/trades": [swap("S", margin_over_rate=0.5)]},
        {"sftr/trades": [repo("R") | {"uti": None, "trade_id": "R", "net_exposure": "true"}]},
        {"sftr/trades": [repo("R", principal_amount=None) | {"uti": None, "trade_id": "R", "net_exposure": "true"}]},
        {"emir/trades": [swap("S"), swap("T", DEALER, "CLIENT42") | {"other_counterparty": ALDER}]},
        {"sftr/trades": [repo("R", maturity_date=None, end_date="2024-01-20")]},
        {"emir/trades": [swap("S"), swap("T") | ONLY_IN_A_SECOND_COLUMN]},
    ],
    "rates_as_fractions": [
        {
            name: [swap(f"{name}{n}", fixed_rate_of_leg_1=0.04, value_of_contract=None) for n in range(3)]
            for name in ("emir/trades", "emir/more")
        },
    ],
    "values_contradict_terms": [
        {"emir/trades": [swap(f"S{n}", notional=1e5, value_of_contract=2e6) for n in range(5)]},
        {"emir/trades": [swap(f"S{n}", fixed_rate_of_leg_1=6, value_of_contract=-1.77e6) for n in range(5)]},
    ],
    "implausible_exchange_rate": [{"market/fx": [{"date": DATE, "currency": "GBP", "per_eur": 1.25}]}],
    "impossible_dates": [{"emir/trades": [swap("S"), swap("OLD", maturity_date="1936-02-03")]}],
}


@pytest.mark.parametrize(("name", "changes"), [(name, each) for name, all_ in DELIVERIES.items() for each in all_])
def test_each_fault_raises_its_own_alarm_and_a_sound_delivery_none(tmp_path, name, changes):
    checked = check(str(deliver(tmp_path, changes)), DATE, load_config(None))
    assert not checked.stops and [alarm["limit"] for alarm in checked.alarms] == [name] * bool(name)
    for alarm in checked.alarms:
        assert alarm["files"] and all(file in alarm["message"] for file in alarm["files"])
        assert CHECKS[name].remedy in alarm["message"] and ALDER not in alarm["message"]


def test_missing_market_data_outlasts_another_accepted_alarm_and_follows_the_scenarios(tmp_path):
    data = deliver(tmp_path, {"market/fixings": None, "emir/trades": [swap("RUNNING", effective_date="2023-02-03")]})

    def alarms(**settings):
        config = load_config({"accept": ["low_priced_share"], "shocked_currencies": ["EUR"], **settings})
        return [alarm["limit"] for alarm in check(str(data), DATE, with_scenarios_resolved(config, None, DATE)).alarms]

    assert alarms() == []
    assert alarms(scenarios=[{"name": "up", "shock_bp": 100, "currencies": ["GBP"]}]) == ["missing_market_data"]


def test_every_warning_in_the_source_is_in_the_table():
    source = "".join(file.read_text() for file in Path(liqstress.__file__).parent.rglob("*.py"))
    codes = set(
        re.findall(
            r'(?:Alarm|Doubt|lacking|\bwarning(?<!\.warning))\(\s*"(\w+)"|\.warn\([^"]*(?:"\w+",\s*)?"([a-z]+_\w+)",',
            source,
        )
    )
    codes = {code for pair in codes for code in pair} - {""}
    assert len(codes) > 50 and codes - set(CHECKS) == set()


@pytest.fixture(scope="module")
def alarmed(tmp_path_factory):
    """No fixings, so Alder's running swap is unpriced."""
    folder = tmp_path_factory.mktemp("alarmed")
    running = swap("RUNNING", effective_date="2023-02-03")
    deliver(folder / "data", {"market/fixings": None, "emir/trades": [running, *SWAPS[2:]]})
    places = ("--data", folder / "data", "--date", DATE)
    return folder, places, command("run", *places, "--lake", folder / "lake", "--out", folder / "out", "--shocks", "10")


def test_an_alarm_leads_the_terminal_the_summary_and_the_report(alarmed):
    folder, _, result = alarmed
    assert result.status == 3 and re.match(r"ALARM low_priced_share: .*no SONIA fixing.*emir/trades.csv", result.out)
    assert f"Funds touched: 2: {ALDER}, {BIRCH}" in result.out and "cannot be trusted" in result.out.splitlines()[-1]
    summary = json.loads((folder / "out/summary.json").read_text())
    assert next(iter(summary)) == "alarms" and summary["alarms"] == summary["breaches"] != []
    page = (folder / "out/report.html").read_text()
    assert page.index("Alarm: low priced share") < page.index("These figures cannot be trusted") < page.index("<nav")
    assert "low_priced_share" in (folder / "out/data_warnings.csv").read_text()
    liqstress.open_lake(folder / "lake").run().report(folder / "anonymous.html", anonymise=True)
    for reading in (["reverse"], ["export", "fund_shortfalls"]):
        assert "cannot be trusted: low_priced_share" in command(*reading, "--lake", folder / "lake")[2]
    anonymous = (folder / "anonymous.html").read_text()
    assert "Alarm: low priced share" in anonymous and not re.search(f"{ALDER}|Alder|trades.csv", anonymous)


@pytest.mark.parametrize(
    ("accept", "status"), [(" ".join(BOTH), 0), ("all", 0), (BOTH[0], 3), ("missing_page", 3), ("no_curves", 2)]
)
def test_an_accepted_alarm_is_a_warning_on_the_record(alarmed, accept, status):
    lake = alarmed[0] / "lake"
    flags = (f"--accept={name}" for name in accept.split())
    assert command("stress", "--lake", lake, "--shocks", "10", *flags).status == status
    run = liqstress.open_lake(lake).run()
    if not status:
        assert run.breaches == [] and [each["limit"] for each in run._run.manifest["accepted"]] == BOTH
        assert "low_priced_share" in set(run.table("data_warnings")["warning"])


def test_check_says_what_the_run_said_and_writes_nothing(alarmed):
    folder, places, run = alarmed
    before, result = set(folder.rglob("*")), command("check", *places)
    assert result.status == 3 and result.out.splitlines()[:2] == run.out.splitlines()[:2]
    assert re.search(r"emir/trades.csv +EMIR trade state +4 +1 +1 +0 +2", result.out)
    assert re.search(r"fixings +SONIA .* Bank of England", result.out) and set(folder.rglob("*")) == before
    assert command("check", *places, "--accept", "all").status == 0


def test_check_names_every_missing_dataset_and_shows_how_columns_were_read(tmp_path):
    headers = {"trade_id": "UTI", "notional": "notional ('000)"}
    renamed = [{headers.get(name, name): cell for name, cell in swap("S", desk="A").items()}]
    data = deliver(tmp_path, {"sftr/trades": None, "aifmd/funds": None, "emir/trades": renamed})
    status, printed, errors = command("check", "--data", data, "--date", DATE)
    assert status == 2 and "No sftr files" in errors and "No aifmd files" in errors
    assert "Read: 'UTI' as trade_id" in printed and "Multiplied: notional by 1,000. Not used: 'desk'." in printed
    assert "auth.079" in printed


def test_an_ingests_alarm_is_raised_again_by_its_stress(tmp_path):
    data, lake = deliver(tmp_path / "data", {"emir/trades": at(OLD, SWAPS)}), tmp_path / "lake"
    assert command("ingest", "--data", data, "--date", DATE, "--lake", lake).status == 3
    assert "ALARM state_of_another_day" in command("stress", "--lake", lake, "--shocks", "10").out


def test_against_the_lakes_previous_date(tmp_path):
    def alarms(changes):
        run = liqstress.run(deliver(tmp_path / "today", changes), date=DATE, lake=tmp_path / "lake", shocks=[10])
        return {alarm["limit"]: alarm["files"] for alarm in run.breaches}

    eve = write_dated_case(tmp_path / "eve", EVE, 300)
    write_csv(eve / "emir/trades.csv", at(YESTERDAY, FOUR))
    liqstress.run(eve, date=EVE, lake=tmp_path / "lake", shocks=[10])
    assert alarms({"emir/trades": FOUR[:3]}) == {}
    assert alarms({"emir/trades": at(YESTERDAY, FOUR)}) == {"same_trade_files": ["emir/trades.csv"]}
    assert alarms({"emir/trades": FOUR[:2], "aifmd/funds": list(FUNDS[:1])}) == {
        "collapse": ["aifmd/funds.csv", "emir/trades.csv"]
    }
