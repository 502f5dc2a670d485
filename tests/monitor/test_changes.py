import dataclasses
import datetime as dt

import pandas as pd
import pyarrow as pa
import pytest
from pytest import approx

from liqstress.errors import InputError
from liqstress.lake.results import RESULT_TABLES
from liqstress.monitor.changes import RunFigures, fund_changes
from tests.support.holdings import UNCHANGED, first_round, fund, line, swap


def run(*args, breaks=(), **kwargs):
    reverse = pd.DataFrame(list(breaks), columns=["fund_lei", "nav_bp"])
    return RunFigures("run", dt.date(2023, 12, 13), first_round(*args, **kwargs).fund_shortfalls(), reverse, UNCHANGED)


def test_the_parts_add_up_to_the_change():
    # Before: 50 + 10 - 20 - 9.5. After: 55 + 4 - 60 - 19.
    before = run([fund(cash=50.0, mmf=10.0)], [swap(-20)], [line(100)], breaks=[("F", 400.0)], shocks=(100, 200))
    after = run([fund(cash=55.0, mmf=4.0, nav=900.0)], [swap(-60)], [line(200)], breaks=[("F", 250.0)])
    table = fund_changes(before, after)
    assert table[["change", "main_cause"]].to_numpy().tolist() == [["worse", "higher margin calls"]]
    assert table.loc[0, "previous_shortfall":].tolist() == approx(
        [0, 20, 30.5, -20, -50.5, -40, -9.5, 5, -6, 0, 0, -100, 400, 250, 0, 0, -49.5, -1, 0, 0, 0, 1]
    )
    assert fund_changes(after, before).loc[0, ["change", "main_cause"]].tolist() == ["better", "lower margin calls"]


def test_funds_come_and_go():
    table = fund_changes(run([fund("F"), fund("G", fund_name="Gone")]), run([fund("F"), fund("H")]))
    assert list(table) == RESULT_TABLES["fund_changes"].names
    rows = pa.Table.from_pandas(table, RESULT_TABLES["fund_changes"]).to_pydict()
    assert rows["change"] == ["unchanged", "went", "came"]
    assert (rows["fund_name"], rows["main_cause"]) == ([None, "Gone", None], [None] * 3)
    assert (rows["headroom"], rows["headroom_change"]) == ([0, None, 0], [0, None, None])


def test_gaps_in_the_data_are_named_as_causes():
    before = run([fund(cash=50.0)], [swap(-20)])
    assert fund_changes(before, run([fund(cash=None)], [swap(-20)]))["main_cause"][0] == "cash no longer reported"
    dropped = fund_changes(before, run([fund(cash=50.0, unpriced_trades=1)]))
    assert dropped["main_cause"][0] == "lower margin calls, with more trades unpriced"


def test_a_path_is_compared_at_its_peak():
    before, after = run([fund(cash=50.0)]), run([fund(cash=50.0)])
    after.fund_shortfalls["peak_shortfall"] = 30.0
    row = fund_changes(before, after).iloc[0]
    assert row[["shortfall", "headroom", "from_path"]].tolist() == [30, -30, -80]
    assert row[["change", "main_cause"]].tolist() == ["worse", "a greater shortfall on the way"]


def test_funding_terms_are_one_part():
    before, after = run(), run()
    terms = ["recapitalisation", "bonds_released", "initial_margin_call", "repo_repaid", "mmf_loss", "mmf_gated"]
    after.fund_shortfalls[terms] = [1.0, 2, 4, 8, 16, 32]
    assert fund_changes(before, after).loc[0, ["from_funding_terms", "headroom"]].tolist() == [-57, -57]


@pytest.mark.parametrize(
    ("other", "message"), [({"shocks": (50,)}, "no scenario"), ({"reporting_currency": "EUR"}, "EUR")]
)
def test_unlike_runs_are_refused(other, message):
    with pytest.raises(InputError, match=message):
        fund_changes(run(), run(**other))


def cause_of(before, after):
    return fund_changes(before, after)["main_cause"].item()


def test_a_move_in_the_exchange_rate_is_named_unless_the_fund_did_more():
    def in_euros(per_pound, cash):
        return run([fund(cash=cash * per_pound)])

    for cash, cause, parts in ((99, "the exchange rate", [-24.75, -1.25]), (60, "less cash", [-15, -50])):
        undone = {"from_exchange_rate": in_euros(1.25, cash).fund_shortfalls}
        row = fund_changes(in_euros(1.25, 100), in_euros(1.0, cash), lambda _, undone=undone: undone).iloc[0]
        assert [row["main_cause"], *row[["from_exchange_rate", "from_liquid_assets"]]] == [cause, *parts]


def test_the_short_rank_first_and_then_those_that_could_take_the_fewest_such_falls():
    cash = {"big and safe": (9000, 5000), "near": (60, 52), "newly short": (55, 45), "shorter": (30, 10), "up": (1, 2)}
    before, after = (
        run([fund(name, cash=float(both[at])) for name, both in cash.items()], [swap(-50, fund_lei=n) for n in cash])
        for at in (0, 1)
    )
    ranked = fund_changes(before, after).dropna(subset="rank").sort_values("rank")
    assert ranked["fund_lei"].tolist() == ["shorter", "newly short", "near", "big and safe"]


@pytest.mark.parametrize(
    ("fingerprint", "cause"), [("a", "other settings (netting)"), ("b", "higher margin calls, with other settings")]
)
def test_other_settings_take_the_blame_only_if_the_files_are_the_same(fingerprint, cause):
    def recorded(loss, netting, fingerprint):
        manifest = {"settings": {"netting": netting}, "scenarios": [], "inputs": [{"fingerprint": fingerprint}]}
        return dataclasses.replace(run(swaps=[swap(-loss)]), manifest=manifest)

    assert cause_of(recorded(1, "fund", "a"), recorded(2, "counterparty", fingerprint)) == cause
