"""Alder's change in headroom, split on paper."""

import math
from typing import NamedTuple

import pytest

import liqstress
from liqstress.monitor.changes import DRIVERS
from tests.fixtures.dated_case import EVE, write_dated_case
from tests.support import case
from tests.support.case import ALDER, DATE, bond_return, swap


class Facts(NamedTuple):
    shock_bp: float = 100
    eur_per_gbp: float = 1.25
    rate: float = 0.04
    notional: float = 1e8
    cash: float = 1e6


def headroom(facts):
    def receiver(rate):
        start, end = (math.exp(-rate * days / 365) for days in (369, 734))
        return facts.notional * (0.04 * end - (start - end))

    margin = receiver(facts.rate) - receiver(facts.rate + facts.shock_bp / 1e4)
    return facts.eur_per_gbp * (facts.cash + 5e5 + 1e6 + 2.1e7 * bond_return(facts.shock_bp) - margin)


def run_on(facts, folder, lake):
    case.write_case(folder, [swap("S1", size=facts.notional, value_of_contract="")])
    case.write_csv(folder / "aifmd/funds.csv", [case.FUNDS[0] | {"unencumbered_cash": facts.cash}])
    case.write_csv(folder / "market/fx.csv", [{"date": DATE, "currency": "GBP", "per_eur": 1 / facts.eur_per_gbp}])
    curves = folder / "market/curves.csv"
    curves.write_text(curves.read_text().replace(",4,", f",{100 * facts.rate},"))
    scenario = liqstress.Scenario(name="mine", shock_bp=facts.shock_bp)
    return liqstress.run(folder, date=DATE, lake=lake, scenarios=scenario).run_id


def test_five_changes_at_once_are_told_apart(tmp_path):
    old, new, lake = Facts(), Facts(150, 1.2, 0.05, 1.5e8, 4e5), tmp_path / "lake"
    before, after = (run_on(facts, tmp_path / str(at), lake) for at, facts in enumerate((old, new)))
    row = liqstress.open_lake(lake).diff(before, after).set_index("fund_lei").loc[ALDER]
    # Each of the facts in turn goes back to what it was.
    steps = [headroom(Facts(*old[:undone], *new[undone:])) for undone in range(6)]
    names = ["from_settings", "from_exchange_rate", "from_market", "from_positions", "from_liquid_assets"]
    assert row[names].tolist() == pytest.approx([steps[at] - steps[at + 1] for at in range(5)], abs=0.01)
    assert row["headroom_change"] == pytest.approx(headroom(new) - headroom(old), abs=0.01)


def test_the_demos_parts_add_up_and_are_those_that_diff_gives(demo_lake):
    lake, names = liqstress.open_lake(demo_lake / "lake"), list(DRIVERS)
    stored, computed = lake.table("fund_changes"), lake.diff("2023-09-29", "2023-12-13")
    assert stored[names].sum(axis=1, skipna=False).tolist() == pytest.approx(list(stored["headroom_change"]), abs=0.01)
    assert stored[names].to_numpy() == pytest.approx(computed[names].to_numpy(), abs=0.01)
    assert (stored.query("shock_bp == 300 and rank <= 10")["shortfall"] > 0).all()
    blames_assets = stored.query("change == 'worse'")["main_cause"].str.contains("cash|MMF|bonds")
    assert blames_assets.equals(stored.query("change == 'worse'")[names].idxmin(axis=1) == "from_liquid_assets")
    assert not lake.run("2023-09-29").breaches


def test_an_earlier_run_that_is_unlike_or_damaged_is_still_compared(tmp_path):
    earlier, later, lake = (
        write_dated_case(tmp_path / "a", EVE, 400),
        case.write_case(tmp_path / "b"),
        tmp_path / "lake",
    )
    case.write_csv(later / "aifmd/funds.csv", case.FUNDS[:2])
    liqstress.run(earlier, date=EVE, lake=lake, shocks=[100], config={"netting": "fund"})
    next((lake / "clean/bonds").rglob("*.parquet")).unlink()
    run = liqstress.run(later, date=DATE, lake=lake, shocks=[100])
    assert run.table("fund_changes")[list(DRIVERS)].isna().all(axis=None)
    assert liqstress.open_lake(lake).table("fund_changes", fund="Synthetic Cedar")["change"].tolist() == ["went"]
    run.report(tmp_path / "a.html")
    assert "30 January 2024 (other settings)" in (tmp_path / "a.html").read_text("utf-8")
