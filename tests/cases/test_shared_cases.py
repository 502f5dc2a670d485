"""The small deliveries of the reference material, each with its right outcome. `make cases` runs these."""

import runpy
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[3] / "shared"
if not (SHARED / "cases").is_dir():
    pytest.skip("the reference material is not beside the project", allow_module_level=True)

check = runpy.run_path(str(SHARED / "check-cases"))["check"]
# Its own tests and their fixture, for cases that need several runs.
globals().update(
    (name, each)
    for name, each in runpy.run_path(str(SHARED / "cases/test_book.py")).items()
    if name.startswith("test_") or name == "lake"
)


@pytest.fixture(scope="module")
def twins():
    return {}


@pytest.mark.parametrize("case", sorted(f"{f.parts[-3]}/{f.parts[-2]}" for f in SHARED.glob("cases/*/*/case.yaml")))
def test_case(case, tmp_path, twins):
    assert check(SHARED / "cases" / case, tmp_path, twins=twins) == []
