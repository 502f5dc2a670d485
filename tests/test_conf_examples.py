"""Every example under conf/ works as it stands."""

from pathlib import Path

import pytest

from liqstress.api.scenarios import scenarios_from
from liqstress.config import load_config

CONF = Path(__file__).resolve().parents[1] / "conf"


@pytest.mark.parametrize("path", sorted(path for path in CONF.rglob("*") if path.is_file()), ids=lambda path: path.name)
def test_an_example_loads_and_resolves_from_any_folder(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    wanted = [path]
    if path.parent.name != "scenarios":
        config = load_config(path)
        wanted = [*config.all_scenarios(), *config.scenarios]
    assert all(scenario.largest_move_bp or scenario.funding for scenario in scenarios_from(wanted, ["GBP"]))
