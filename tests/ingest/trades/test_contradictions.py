"""Reports whose fields contradict each other, where the usual reading would hide a position."""

import pyarrow as pa
import pytest

from liqstress.ingest.readers import layouts
from liqstress.ingest.reconcile.audit import audit_trail
from liqstress.ingest.reconcile.rows import from_arrow
from liqstress.ingest.reference.bonds import read_bonds
from liqstress.ingest.review.ledger import Ledger
from liqstress.lake.schemas import REVIEWED_MARGINS, REVIEWED_REPOS, REVIEWED_SWAPS
from tests.support.books import TODAY
from tests.support.records import BOND, REPO, SWAP, UNLISTED_GILT, repos, review, source, verdict


@pytest.mark.parametrize("maturity", ["2023-12-13", "2023-12-04", "1900-01-01"])
def test_an_open_repo_has_no_maturity(maturity):
    (record,) = repos(REPO | {"maturity_date": maturity, "open_term": "true"})
    assert (verdict(record), record["maturity_date"]) == ("used placeholder_date", None)
    assert repos(REPO | {"maturity_date": maturity, "open_term": "false"})[0]["reason"] == "matured"


def test_a_rate_swap_under_another_class_is_unpriced_and_not_only_counted():
    by_name = {"floating_rate_of_leg_2": None, "name_of_the_floating_rate_of_leg_2": "SONIA", "asset_class": "OT"}
    assert verdict(review(SWAP | by_name)) == "rejected unknown_asset_class"
    assert verdict(review(SWAP | {"asset_class": "OT"})) == "rejected unknown_asset_class"
    assert review(SWAP | {"asset_class": "OT", "fixed_rate_of_leg_1": None})["reason"] == "other_asset_class"


@pytest.mark.parametrize(("end", "year"), [("2073-03-22", 2073), (SWAP["maturity_date"], TODAY.year + 30)])
def test_an_unpriced_bond_forward_keeps_its_underlyings_maturity_if_that_is_possible(end, year):
    forward = {name: cell for name, cell in SWAP.items() if "leg" not in name} | {"contract_type": "FW"}
    record = review(forward | {"underlying_identification": UNLISTED_GILT, "maturity_date_of_the_underlying": end})
    assert (record["reason"], record["underlying_maturity"].year) == ("unknown_bond", year)


@pytest.mark.parametrize(("others", "price"), [([], None), ([{"price_date": "2023-12-13", "clean_price": "99"}], 99)])
@pytest.mark.parametrize("old", ["90", "susp."])
def test_a_price_of_another_day_is_dropped_and_the_bonds_terms_are_not(others, price, old):
    stale = [{"price_date": day, "clean_price": cell} for day, cell in (("2023-12-11", "90"), ("2023-12-12", old))]
    (bond,) = read_bonds([source(layouts.BONDS, [BOND | row for row in others + stale])], TODAY, Ledger()).itertuples()
    assert (bond.coupon_pct, bond.clean_price) == (4.75, pytest.approx(price or float("nan"), nan_ok=True))


@pytest.mark.parametrize("value", ["0", None])
def test_a_rejected_repo_with_no_value_ties_up_bonds_worth_its_principal(value):
    (record,) = repos(REPO | {"collateral_isin": UNLISTED_GILT, "collateral_market_value": value})
    swaps, margins = (from_arrow(schema.empty_table()) for schema in (REVIEWED_SWAPS, REVIEWED_MARGINS))
    trail = audit_trail(swaps, from_arrow(pa.Table.from_pylist([record], REVIEWED_REPOS)), margins)
    assert (record["status"], trail["pledged"].to_list()) == ("rejected", [980])
