import io

import pandas as pd
import pytest
from deltalake import DeltaTable

import liqstress
from liqstress.api import jobs
from liqstress.lake.store import Store
from tests.fixtures.lakes import command
from tests.support.case import ALDER, BIRCH, DATE


def test_the_months_average_counts_each_date_once(lake):
    """Alder's NAV goes at 200bp on one date, and at 450bp on another that was run twice. Birch pays fixed."""
    funds = pd.read_csv(io.StringIO(command("buffer", "--lake", lake).out), index_col="fund_lei")
    figures = ["average_bp", "lowest_bp", "dates_averaged", "dates_beyond_1000bp"]
    assert funds.loc[ALDER, figures].tolist() == pytest.approx([325, 200, 2, 0], abs=0.1)
    assert funds.loc[BIRCH, figures].tolist() == [1000, 1000, 2, 2]
    # January 2024 has 23 weekdays, and one is New Year's Day.
    assert funds.loc[ALDER, ["month", "business_days", "meets_yield_buffer"]].tolist() == ["2024-01", 22, True]


@pytest.mark.parametrize(("where", "dates", "meets"), [("nav_bp > 300", 1, False), ("nav_bp > 0", 0, pd.NA)])
def test_a_date_of_unknown_nav_is_not_counted_as_safe(lake, where, dates, meets):
    DeltaTable(lake / "results/reverse_stress").update({"nav": "NULL", "nav_bp": "NULL"}, predicate=where)
    alder = liqstress.open_lake(lake).yield_buffer().set_index("fund_lei").loc[ALDER]
    assert (alder["dates_averaged"], str(alder["meets_yield_buffer"])) == (dates, str(meets))


@pytest.mark.parametrize(
    "settings", [{"reverse": {"direction": "down"}}, {"funds": BIRCH}, {"shocked_currencies": "EUR"}]
)
def test_an_exploratory_run_erases_no_day_even_once_pruned(lake, settings):
    before = liqstress.open_lake(lake).yield_buffer().set_index("fund_lei").loc[ALDER]
    jobs.stress(lake, str(DATE), {"shocks": [100], **settings}, None)
    assert command("prune", "--lake", lake, "--superseded").status == 0
    pd.testing.assert_series_equal(liqstress.open_lake(lake).yield_buffer().set_index("fund_lei").loc[ALDER], before)


def test_a_date_in_doubt_is_averaged_and_leaves_the_month_no_verdict(lake):
    doubt = {"meets_yield_buffer": "NULL", "buffer_in_doubt": "true"}
    Store(lake).prepared("results/reverse_stress").update(doubt, predicate="nav_bp > 300")
    alder = liqstress.open_lake(lake).yield_buffer().set_index("fund_lei").loc[ALDER]
    assert alder["average_bp"] == pytest.approx(325, abs=0.1) and alder["meets_yield_buffer"] is pd.NA


def test_a_date_whose_bonds_had_no_value_is_left_out(lake):
    unknown = {"meets_yield_buffer": "NULL", "nav_bp": "NULL"}
    DeltaTable(lake / "results/reverse_stress").update(unknown, predicate="nav_bp > 300")
    alder = liqstress.open_lake(lake).yield_buffer().set_index("fund_lei").loc[ALDER]
    assert (alder["average_bp"], alder["meets_yield_buffer"]) == (pytest.approx(200, abs=0.1), False)


def test_a_feeder_has_no_monthly_verdict(lake):
    DeltaTable(lake / "results/reverse_stress").update({"is_feeder": "true"}, predicate=f"fund_lei = '{BIRCH}'")
    birch = liqstress.open_lake(lake).yield_buffer().set_index("fund_lei").loc[BIRCH]
    assert birch["dates_averaged"] == 0 and birch["meets_yield_buffer"] is pd.NA
