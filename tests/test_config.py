import datetime as dt
from contextlib import suppress

import pytest

from liqstress.config import load_config
from liqstress.errors import InputError


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "run.yaml").write_text(text, encoding)
        return load_config(tmp_path / "run.yaml")

    return load


def shocks(config):
    return [scenario.shock_bp for scenario in config.all_scenarios()]


@pytest.mark.parametrize(
    ("text", "expected"),
    [("", [100, 150, 200, 250, 300]), ("shocks: 75", [75]), ("shocks: 100bp, -50, 100", [100, -50])],
)
def test_shocks_can_be_written_several_ways(load, text, expected):
    assert shocks(load(text)) == expected


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_unicode_files_are_read(load, encoding):
    assert load("funds: Société*", encoding).funds.name_pattern == "Société*"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("neting: fund", "netting"),
        ("labels: {treshold: 90}", "threshold"),
        ("netting: all", "'counterparty' or 'fund'"),
        ("shocks: []", "at least one"),
        ("shocks: [.nan]", "shocks"),
        ("shocks: 9000", "5000"),
        ("shocks: 1\nshocks: 2", "set twice"),
        ("shocks: [1", "not valid YAML"),
        ("curve_date: 2023-02-30", "run.yaml"),
        ("- 100", "name: value"),
        ("funds: []", "funds"),
        ("1: 2", "run.yaml"),
        ("inputs: {emir: {path: a, table: b}}", "not both"),
    ],
)
def test_a_bad_file_gets_a_message(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.yaml"):
        load_config(tmp_path / "absent.yaml")


def test_options_beat_the_file_which_beats_the_base():
    config = load_config({"netting": "fund", "shocks": 1}, {"netting": "counterparty", "bond_model": "full"}, shocks=7)
    assert (config.netting, config.bond_model, shocks(config)) == ("fund", "full", [7])


def test_spark_settings_are_not_recorded():
    assert "hunter2" not in str(load_config({"spark": {"conf": {"password": "hunter2"}}}).recorded())


@pytest.mark.parametrize(("text", "meant"), [("0100", [100]), ("1,000", [1000]), ("[1,000]", [1000]), ("yes", None)])
def test_a_shock_is_read_as_meant_or_refused(load, text, meant):
    with suppress(InputError):
        assert shocks(load(f"shocks: {text}")) == meant


@pytest.mark.parametrize(("valued", "curves"), [("2024-03-31", "2024-03-28"), ("2024-09-30", "2024-09-30")])
def test_business_day_curves_step_back_over_weekends_and_holidays(load, valued, curves):
    assert str(load("curve_date: business-day").curves_dated(dt.date.fromisoformat(valued))) == curves


def doubling(first, twice):
    return f"a0: &a0 {first}\n" + "".join(f"a{n + 1}: &a{n + 1} {twice.replace('@', f'*a{n}')}\n" for n in range(19))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (doubling("[1]", "[@, @]"), "each alias"),
        (doubling("{x: 1}", "{<<: [@, @]}"), "each alias"),
        ("shocks: &a [*a]", "each alias"),
        ("shocks: " + "[" * 200, "levels deep"),
        ("shocks: " + "1," * 30_000 + "1", "at most 20,000"),
        ("shocks: !!bool x", "tag"),
    ],
    ids=["aliases", "merges", "cycle", "nesting", "shocks", "tag"],
)
def test_a_file_that_would_hang_or_crash_is_refused(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


def test_ordinary_anchors_and_merges_work(load):
    inputs = load("inputs: {emir: &a {path: a, separator: ;}, sftr: {<<: *a, path: b}, aifmd: *a}").inputs
    assert (inputs.sftr[0].path, inputs.sftr[0].separator, inputs.aifmd[0].path) == ("b", ";", "a")


def test_a_comma_that_could_mark_thousands_is_explained_once(caplog):
    assert shocks(load_config(None, shocks="50,100,200")) == [50, 100, 200]
    assert shocks(load_config(None, shocks="1,500")) == [1, 500]
    (message,) = caplog.messages
    assert "2 shocks, of 1bp and 500bp" in message
