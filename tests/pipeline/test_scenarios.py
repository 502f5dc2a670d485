"""The Spark job and the in-memory book must agree on every kind of scenario."""

import shutil

import numpy as np
import pandas as pd
import pytest

import liqstress
from liqstress.api import jobs
from liqstress.sample.flat_files import write_flat
from liqstress.sample.sector import SAMPLE_DATE, generate
from tests.fixtures.lakes import command

KEYS = ("fund_lei", "counterparty_lei", "scenario", "round", "isin")
SQUEEZE = {
    "name": "squeeze",
    "shock_bp": 150,
    "haircut_rise_pct": 3,
    "repo_not_rolled_pct": 40,
    "repo_horizon_days": 30,
    "mmf_haircut_pct": 1,
    "mmf_gated_pct": 50,
    "initial_margin_rise_pct": 30,
    "initial_margin_add_on_pct": 0.1,
    "recapitalisation_pct": 2,
}
SHAPED = {"name": "shaped", "rates": {"2Y": -300, "30Y": 150}, "real": {10: 0, 30: 60}, "inflation": {5: 20, 30: -40}}


def assert_same_rows(stored, computed):
    keys = [key for key in KEYS if key in stored]
    left, right = (rows[stored.columns].sort_values(keys, ignore_index=True) for rows in (stored, computed))
    numbers = left.select_dtypes("number").columns
    assert len(left)
    assert left[keys].to_numpy().tolist() == right[keys].to_numpy().tolist()
    pd.testing.assert_frame_equal(left[numbers].astype(float), right[numbers].astype(float), rtol=1e-7, atol=1e-3)


def test_a_stress_with_shapes_funding_a_floor_and_fire_sales_equals_the_book(demo_lake, tmp_path):
    lake = shutil.copytree(demo_lake / "lake", tmp_path / "lake")
    run = jobs.stress(lake, None, {"scenarios": [SHAPED, SQUEEZE], "rate_floor": 3, "second_round": True}, None)
    book = liqstress.open_lake(lake).book()

    first_round = ("fund_shortfalls", "counterparty_calls", "sector_summary")
    for name in (*first_round, "second_round", "second_round_sales", "second_round_funds"):
        assert_same_rows(run.table(name), book.stress(table=name))
    assert_same_rows(run.table("scenario_reverse_stress"), book.reverse(scenario=[SHAPED, SQUEEZE]))

    totals = run.table("sector_summary").set_index("scenario")
    unfloored = book.with_settings(rate_floor=None).stress(SHAPED, "sector_summary")
    assert abs(totals.loc["shaped", "swap_pnl"] - unfloored["swap_pnl"].item()) > 1e6
    assert (totals.loc["squeeze", ["repo_repaid", "initial_margin_call", "mmf_gated", "recapitalisation"]] > 0).all()
    assert run.table("second_round")["round"].max() > 2


@pytest.mark.parametrize("seed", [1, 2])
def test_on_any_sector_a_narrowed_job_equals_the_whole_book(tmp_path, seed):
    sector, rng = generate(0.05, seed), np.random.default_rng(seed)
    write_flat(sector, tmp_path / "data")
    chosen = rng.choice(sector.funds["lei"].to_pylist(), 4, replace=False).tolist()
    squeeze = SQUEEZE | {"repo_horizon_days": int(rng.integers(1, 90))}
    settings = {"scenarios": [SHAPED, squeeze], "second_round": {"impact_bp_per_billion": 30}}
    settings |= {"netting": ["fund", "counterparty"][seed % 2], "reporting_currency": ["GBP", "EUR"][seed % 2]}
    narrowed = liqstress.run(
        tmp_path / "data", date=SAMPLE_DATE, lake=tmp_path / "lake", config=settings | {"funds": chosen}
    )
    jobs.stress(tmp_path / "lake", None, settings | {"funds": {}}, None)
    book = liqstress.open_lake(tmp_path / "lake").book()
    assert len(book.funds) == sector.funds.num_rows
    for name in ("fund_shortfalls", "counterparty_calls", "second_round_funds"):
        assert_same_rows(narrowed.table(name), book.stress(table=name).query("fund_lei in @chosen"))
    assert_same_rows(narrowed.table("reverse_stress"), book.reverse().query("fund_lei in @chosen"))
    assert command("verify", "--lake", tmp_path / "lake", "--run", narrowed.run_id).status == 0
