import io

import pandas as pd
import pytest

from liqstress import open_lake
from liqstress.cli import main
from liqstress.cli.logs import log


@pytest.fixture
def reverse(demo_lake, capsys, monkeypatch):
    monkeypatch.setattr(log, "handlers", [])  # The command's handler would outlive the captured stream.

    def call(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in ("reverse", "--lake", demo_lake / "lake", *arguments)])
        out, message = capsys.readouterr()
        return stop.value.code, pd.read_csv(io.StringIO(out)) if out else None, message

    return call


@pytest.fixture
def written(demo_lake):
    return pd.read_csv(demo_lake / "reverse_stress.csv")


def test_it_prints_what_the_run_wrote(reverse, written):
    status, table, _ = reverse("--date", "2023-12-13")
    assert status == 0
    pd.testing.assert_frame_equal(table, written)


@pytest.mark.parametrize(("suffix", "read"), [("xlsx", pd.read_excel), ("parquet", pd.read_parquet)])
def test_one_fund_goes_to_a_file(reverse, written, tmp_path, suffix, read):
    row, file = written.dropna(subset="nav_bp").iloc[0], tmp_path / f"out.{suffix}"
    assert reverse("--fund", row["fund_lei"], "--to", file)[:2] == (0, None)
    assert read(file)["nav_bp"].tolist() == pytest.approx([row["nav_bp"]])


def test_half_the_funds_are_out_of_cash_at_the_median(reverse, written):
    table = reverse("--share", 0.5)[1].set_index(["measure", "share_of"])
    assert table["breaking_bp"]["cash", "funds"] == sorted(written["cash_bp"].dropna())[(len(written) - 1) // 2]


def test_the_funds_that_need_cash_are_those_that_break_sooner(reverse, written):
    needy = reverse("--survive", 300)[1]["to_survive"] > 0
    assert needy.any() and needy.tolist() == (written["liquid_assets_bp"] < 300).tolist()


def test_falling_rates_give_negative_shocks(reverse, demo_lake):
    table = reverse("--direction", "down")[1].query("cash_bp < -1")
    lei, point = table.iloc[0][["fund_lei", "cash_bp"]]
    exact = open_lake(demo_lake / "lake").book(funds=lei).with_settings(bond_model="full")
    assert (exact.stress([point - 0.1, point + 0.1])["shortfall_cash"] > 0).tolist() == [True, False]


def test_a_scenario_file_gives_multiples(reverse, written, tmp_path):
    (tmp_path / "jump.yaml").write_text("shock_bp: 200\n")
    table = reverse("--scenarios", tmp_path / "jump.yaml")[1]
    assert (200 * table["nav_multiple"]).tolist() == pytest.approx(written["nav_bp"].tolist(), abs=0.01, nan_ok=True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--date", "2023-12-14"), "Nearest: 2023-09-29, 2023-12-13"),
        (("--fund", "SYNTHETICFUND000018"), "Nearest: SYNTHETICFUND"),
        (("--share", "50"), "share"),
        (("--survive", "300", "--direction", "down"), "signed shock"),
    ],
)
def test_bad_usage_exits_with_2(reverse, arguments, message):
    status, table, said = reverse(*arguments)
    assert (status, table) == (2, None) and message in said
