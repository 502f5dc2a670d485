"""Real market data and swap terms, against an answer key made with QuantLib."""

import subprocess
import sys

import pandas as pd
import pytest

import liqstress

COMPARED = (
    "fund_shortfalls",
    "counterparty_calls",
    "swap_values",
    "bond_risk",
    "reverse_stress",
    "collateral_similarity",
)
REJECTED = {"clean": [], "published": [], "messy": ["BAD0", "BAD1", "BAD2", "BAD3"]}


@pytest.mark.parametrize(
    "delivery", [pytest.param(name, marks=[pytest.mark.always_on_spark] * (name == "messy")) for name in REJECTED]
)
def test_results_match_the_answer_key(shared, engine_name, tmp_path, delivery):
    out = tmp_path / "out"
    config = {"spark": {"engine": engine_name}}
    liqstress.run(shared / "reference" / delivery, date="2024-01-31", lake=tmp_path / "lake", out=out, config=config)
    command = [sys.executable, shared / "compare", out, "--only", ",".join(COMPARED)]
    compared = subprocess.run(command, capture_output=True, text=True)
    assert compared.returncode == 0, compared.stdout + compared.stderr
    assert sorted(pd.read_csv(out / "rejected_records.csv")["record_id"]) == REJECTED[delivery]


@pytest.mark.parametrize(
    ("scenarios", "key"),
    [("scenarios.yaml", "expected"), pytest.param("path.yaml", "expected-path", marks=pytest.mark.only_on_sail)],
)
def test_the_whole_book_matches_its_answer_key(shared, engine_name, tmp_path, scenarios, key):
    case, settings = shared / "reference/whole", {"spark": {"engine": engine_name}}
    options = {"lake": tmp_path / "lake", "out": tmp_path / "out", "scenarios": case / scenarios}
    run = liqstress.run(case / "data", date="2024-01-31", config=settings, **options)
    compared = subprocess.run([sys.executable, shared / "compare", tmp_path / "out", case / key], capture_output=True)
    assert compared.returncode == 0, compared.stdout + compared.stderr
    assert not run.breaches
