"""What users write for a scenario, and what they are told when it is wrong."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from liqstress.api.scenarios import one_scenario, scenarios_from
from liqstress.errors import InputError
from liqstress.scenarios.library import built_in_scenarios
from liqstress.scenarios.scenario import Scenario

YEARS = np.array([0, 0.5, 2, 6, 10, 50])


@pytest.fixture
def from_yaml(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "mine.yaml").write_text(text, encoding)
        return scenarios_from(tmp_path / "mine.yaml", ["GBP"])

    return read


def test_moves_add_up_and_are_linear_between_tenors_and_flat_outside():
    scenario = Scenario(shock_bp=1, rates={"10Y": 100, "24M": 20}, real=5, inflation={"6m": -7})
    assert list(scenario.shift_bp("real", "GBP", YEARS)) == [26, 26, 26, 66, 106, 106]
    assert list(scenario.shift_bp("swap", "GBP", YEARS)) == [21, 21, 21, 61, 101, 101]
    assert list(scenario.shift_bp("inflation", "GBP", YEARS)) == [-7] * 6
    assert (scenario.largest_move_bp, scenario.parallel_bp) == (106, None)


def test_a_move_without_a_currency_applies_to_the_scenarios_own():
    scenario = Scenario(currencies="eur, usd", shock_bp=1, swap=10, rates={"gbp": 100})
    assert [scenario.flat_bp("swap", code) for code in ("EUR", "USD", "GBP", "JPY")] == [11, 11, 100, 0]


@pytest.mark.parametrize(
    ("moves", "size"), [({"rates": 50, "shock_bp": 10}, 60), ({"swap": 50}, None), ({"rates": 5, "inflation": 1}, None)]
)
def test_only_a_parallel_move_has_a_size(moves, size):
    assert Scenario(**moves).parallel_bp == size


def read_back(scenario):
    return one_scenario(json.loads(json.dumps(scenario.model_dump(mode="json", exclude_defaults=True))), ["JPY"])


CODES, POINTS = st.sampled_from(["GBP", "EUR", "USD"]), st.floats(-1000, 1000)
CURVES = POINTS | st.dictionaries(st.floats(0, 100).map(abs), POINTS, min_size=1, max_size=4)
FIELDS = {
    **dict.fromkeys(
        ["rates", "swap", "nominal", "real", "inflation", "basis"], CURVES | st.dictionaries(CODES, CURVES)
    ),
    "currencies": st.lists(CODES, min_size=1, unique=True),
    "shock_bp": POINTS,
    "haircut_rise_pct": st.floats(0, 99),
    "repo_horizon_days": st.integers(0, 400),
}


@given(st.fixed_dictionaries({}, optional=FIELDS))
def test_a_recorded_scenario_reads_back_the_same(fields):
    scenario = Scenario(**fields)
    again = read_back(scenario)
    assert (again.model_dump(), again.funding) == (scenario.model_dump(), scenario.funding)


def test_recorded_built_in_scenarios_read_back_the_same():
    for scenario in built_in_scenarios().values():
        assert read_back(scenario).model_dump() == scenario.model_dump()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_names_its_scenarios(from_yaml, encoding):
    assert [each.name for each in from_yaml("shock_bp: 100", encoding)] == ["mine"]
    several = from_yaml("scenarios:\n- shock_bp: 0\n- {name: own, real: 2}", encoding)
    assert [each.name for each in several] == ["mine/1", "own"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "must hold a scenario"),
        ("- 100", "must hold a scenario"),
        ("swap: {2: 1", "not valid YAML"),
        ("swap: 1\nswap: 2", "set twice"),
        ("shock_pb: 100", "shock_bp"),
        ("shock_bp: 1,000", "shock_bp.*number"),
        ("shock_bp: .nan", "shock_bp.*finite"),
        ("shock_bp: 10000", "5000"),
        ("real: {long: 100}", "'long' is not a tenor"),
        ("real: {12M: 1, 1Y: 2}", "only once"),
        ("real: {GBP: 1, gbp: 2}", "only once"),
        ("real: {10Y: }", "real.*number"),
        ("currencies: sterling\nreal: 1", "currencies"),
        ("haircut_rise_pct: 3%", "haircut_rise_pct.*number"),
        ("repo_not_rolled_pct: 101", "repo_not_rolled_pct.*100"),
        ("mmf_gated_pct: yes", "mmf_gated_pct.*not yes or no"),
        ("real: {10Y: on}", "real.*not yes or no"),
        ("shock_bp:\nhaircut_rise_pct: 3", "shock_bp is blank"),
        ("description: To do", "changes nothing"),
        ("repo_horizon_days: 10", "changes nothing"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(from_yaml, text, message):
    with pytest.raises(InputError, match=f"mine.yaml.*{message}"):
        from_yaml(text)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("gilt-crisis", "gilt-crisis-2022"),
        ("absent.yaml", "Cannot read absent.yaml"),
        ([], "nothing to run"),
        ([{"name": "a", "real": 1}, {"name": "a", "real": 2}], "Two different scenarios"),
        ("irrbb-2016", "Give one shock"),
    ],
)
def test_a_bad_choice_says_why(given, message):
    with pytest.raises(InputError, match=message):
        one_scenario(given, ["GBP"])


def test_unnamed_scenarios_are_all_kept_and_repeats_are_not():
    found = scenarios_from([{"real": 1}, {"real": 2}, 100, 100.0], ["GBP"])
    assert [each.name for each in found] == ["custom", "custom-2", "parallel+100bp"]
