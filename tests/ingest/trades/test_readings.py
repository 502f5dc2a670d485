"""Reports that can be read in two ways. The reported value is QuantLib's for the terms that were meant."""

import pyarrow as pa
import pytest

from liqstress.ingest.readers.flat.cells import Spelling
from liqstress.ingest.trades.fractions import count_rates, look_like_fractions
from tests.support.books import rpi_swap
from tests.support.products import basis_swap, fra, ois, term_swap, world, year_on_year
from tests.support.quantlib_oracle import quantlib_values
from tests.support.quantlib_products import product_values
from tests.support.records import SWAP, review, verdict

LIFE = ("2022-06-15", "2035-06-15")
ROW = {name: cell for name, cell in SWAP.items() if "frequency" not in name and name != "value_of_contract"}
ROW |= {"effective_date": LIFE[0], "maturity_date": LIFE[1], "fixed_rate_of_leg_1": "4"}
RPI = {"floating_rate_of_leg_2": "UK RPI", "fixed_rate_day_count_leg_1": "1/1"}
EURIBOR = {"floating_rate_of_leg_2": "EURI", "notional_currency_1": "EUR", "fixed_rate_day_count_leg_1": "30/360"}
SRZ = {"product_classification": "SRZXSC"}
YEARLY = ois("SONIA", *LIFE, fixed_day_count="ACT/365F")
SINGLE = YEARLY | {"fixed_frequency": "1T", "floating_frequency": "1T"}
ZERO_COUPON, YEAR_ON_YEAR = rpi_swap(*LIFE), year_on_year("UK_RPI", *LIFE)


def every(what, unit, multiplier=None):
    stem = {"fixed": "fixed_rate_payment", "floating": "floating_rate_payment", "reset": "floating_rate_reset"}[what]
    stem += f"_frequency_leg_{1 if what == 'fixed' else 2}"
    return {f"{stem}_time_period": unit, f"{stem}_multiplier": multiplier}


def value_of(terms):
    if terms["index"] == "SONIA" and terms["fixed_frequency"] == "1T":  # Only this oracle compounds a single payment.
        return quantlib_values([terms], world(), ())[0, 0]
    return product_values([terms], world())[0]


def valued(cells, terms, sign=1):
    return review(ROW | cells | {"value_of_contract": f"{sign * value_of(terms):.4f}"})


BOTH_YEARLY = every("fixed", "Y", "1") | every("floating", "Y", "1")
NO_MULTIPLIER = every("fixed", "YEAR") | every("floating", "YEAR")


@pytest.mark.parametrize(
    ("cells", "terms"),
    [
        ({}, YEARLY),
        (NO_MULTIPLIER, YEARLY),
        (SRZ, SINGLE),
        (SRZ | NO_MULTIPLIER, SINGLE),
        (SRZ | every("fixed", "DAIL", "1"), SINGLE),
        (SRZ | BOTH_YEARLY, YEARLY),
        (RPI | BOTH_YEARLY, YEAR_ON_YEAR),
        (RPI | BOTH_YEARLY | every("reset", "Y", "1"), YEAR_ON_YEAR),
        (RPI | BOTH_YEARLY | every("reset", "Y", "13"), ZERO_COUPON),
        (RPI | BOTH_YEARLY | every("reset", "EXPI", "1"), ZERO_COUPON),
        (RPI | NO_MULTIPLIER, ZERO_COUPON),
        (RPI | BOTH_YEARLY | every("fixed", "YEAR"), ZERO_COUPON),
        (RPI | every("floating", "Annual"), YEAR_ON_YEAR),
        # A day less is still thirteen years.
        (RPI | {"effective_date": "2022-06-16"}, ZERO_COUPON),
        (EURIBOR | every("reset", "MNTH", "3"), term_swap("EURIBOR_3M", *LIFE)),
        ({"spread_of_leg_2": "0.0075", "spread_notation_leg_2": "3"}, YEARLY | {"spread_pct": 0.75}),
        ({"spread_of_leg_2": "75", "spread_notation_leg_2": "4"}, YEARLY | {"spread_pct": 0.75}),
        ({"spread_of_leg_2": "4%"}, YEARLY | {"spread_pct": 4}),
        (
            EURIBOR
            | {"contract_type": "FR", "execution_timestamp": "2023-11-01T10:00:00Z", "effective_date": "2023-11-01"}
            | {"maturity_date": "2024-03-18", "floating_rate_reference_period_leg_2_time_period": "3M"},
            fra("EURIBOR_3M", "2024-03-18", "2024-06-18"),
        ),
    ],
)
def test_the_usual_reading_stands_where_there_is_no_value(cells, terms):
    assert review(ROW | cells)["model_value"] == pytest.approx(value_of(terms), abs=0.01)


HIGH = {"fixed_rate_of_leg_1": "9"}, {"fixed_rate_pct": 9}
BASIS = EURIBOR | {"fixed_rate_of_leg_1": None, "fixed_rate_day_count_leg_1": None}
BASIS |= {"floating_rate_of_leg_1": "EURIBOR 3M", "floating_rate_of_leg_2": "EURIBOR 6M"}


@pytest.mark.parametrize(
    ("cells", "terms", "rules"),
    [
        (HIGH[0], SINGLE | HIGH[1], "payments_by_value"),
        (HIGH[0] | SRZ, YEARLY | HIGH[1], "payments_by_value"),
        (HIGH[0] | SRZ | BOTH_YEARLY, SINGLE | HIGH[1], "payments_by_value"),
        (HIGH[0] | RPI | BOTH_YEARLY, ZERO_COUPON | HIGH[1], "payments_by_value"),
        (HIGH[0] | RPI | NO_MULTIPLIER, YEAR_ON_YEAR | HIGH[1], "payments_by_value"),
        ({"fixed_rate_of_leg_1": "0.09"}, SINGLE | HIGH[1], "payments_by_value rate_as_fraction"),
        ({"spread_of_leg_2": "0.0075"}, YEARLY | {"spread_pct": 0.75}, "spread_as_fraction"),
        ({"spread_of_leg_2": "75"}, YEARLY | {"spread_pct": 0.75}, "spread_in_basis_points"),
        ({"spread_of_leg_2": "4"}, YEARLY | {"spread_pct": 4}, ""),
        (
            {"spread_of_leg_2": "0.0075", "fixed_rate_of_leg_1": "0.04"},
            YEARLY | {"spread_pct": 0.75},
            "rate_as_fraction spread_as_fraction",
        ),
        (BASIS | {"spread_of_leg_1": "12"}, basis_swap("EURIBOR_3M", "EURIBOR_6M", *LIFE), "spread_in_basis_points"),
    ],
)
def test_the_reading_that_fits_the_value_wins_and_is_recorded(cells, terms, rules):
    record = valued(cells, terms)
    assert record["model_value"] == pytest.approx(value_of(terms), abs=0.01)
    assert [
        word for word in verdict(record).split() if word.startswith(("pay", "rate", "spread", "val"))
    ] == rules.split()


def test_stated_frequencies_and_units_are_not_overruled_by_a_value():
    for cells, meant in (
        (HIGH[0] | BOTH_YEARLY, SINGLE | HIGH[1]),
        ({"spread_of_leg_2": "0.0075", "spread_notation_leg_2": "2"}, YEARLY | {"spread_pct": 0.75}),
    ):
        assert abs(valued(cells, meant)["gap_bp"]) > 25


def test_a_zero_value_does_not_make_it_another_product():
    bare, with_one = (value_of(YEARLY | HIGH[1] | {"spread_pct": spread}) for spread in (0, 1))
    at_par = SRZ | HIGH[0] | {"spread_of_leg_2": f"{bare / (bare - with_one):.4f}%"}
    found = [review(ROW | at_par | {"value_of_contract": value})["fixed_frequency"] for value in ("0", "1")]
    assert found == ["1T", "12M"]


def test_a_wide_spread_with_no_unit_and_no_value_is_not_taken_for_percent():
    assert verdict(review(ROW | {"spread_of_leg_2": "25"})) == "rejected implausible_value"


KINDS = [({}, YEARLY), (every("fixed", "EXPI"), SINGLE), (RPI, ZERO_COUPON)]


@pytest.mark.parametrize(
    ("stated", "valued_at", "read_as"),
    [
        (0.02, 0.02, 0.02),
        (0.02, 2.249, 2.0),
        (0.02, 2.251, 0.02),
        (0.02, 1.751, 2.0),
        (0.02, 1.749, 0.02),
        # The fraction reading fits both of these, and counts only where the percent reading misses.
        (0.003, 0.252, 0.003),
        (0.003, 0.254, 0.3),
        (-0.005, -0.5, -0.5),
    ],
)
def test_a_rate_is_a_fraction_only_if_percent_misses_and_the_fraction_fits(stated, valued_at, read_as):
    for cells, terms in [(every("fixed", "Y", "1"), YEARLY), *KINDS[1:]]:
        record = valued(cells | {"fixed_rate_of_leg_1": str(stated)}, terms | {"fixed_rate_pct": valued_at})
        assert ("rate_as_fraction" in verdict(record), record["fixed_rate_pct"]) == (read_as != stated, read_as)
        assert record["gap_bp"] == pytest.approx(100 * (read_as - valued_at), abs=1e-4)


@pytest.mark.parametrize("stated", ["2", "0.02"])
@pytest.mark.parametrize(("valued_at", "warns"), [(2.249, True), (2.251, False)])
def test_the_opposite_sign_is_a_warning_and_never_a_repair(stated, valued_at, warns):
    for cells, terms in KINDS:
        record = valued(cells | {"fixed_rate_of_leg_1": stated}, terms | {"fixed_rate_pct": valued_at}, sign=-1)
        assert ("value_has_opposite_sign" in verdict(record), record["fixed_rate_pct"]) == (warns, float(stated))


def test_a_value_that_is_settled_to_market_decides_nothing():
    cells = {"fixed_rate_of_leg_1": "0.04", "collateral_portfolio_code": "STM-7"}
    record = valued(cells, YEARLY)
    assert (record["fixed_rate_pct"], record["gap_bp"]) == (0.04, None) and "settled_to_market" in verdict(record)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("0.04 0,035 -0.001 3.9E-2 0.099 0", True),
        ("0.04 0.04 0.04 0.04 0 0.00", False),
        ("0.04 0.04 0.04 0.04 0.04 0.1", False),
        ("0.04 0.04 0.04 0.04 0.04 3,125", False),
        ("0.04% 0.04% 0.04% 0.04% 0.04%", False),
    ],
)
def test_five_small_rates_and_no_other_look_like_fractions(cells, expected):
    batches = [pa.table({f"fixed_rate_of_leg_{1 + at % 2}": [cell]}) for at, cell in enumerate(cells.split())]
    spellings = {f"fixed_rate_of_leg_{n}": Spelling() for n in (1, 2)}
    assert look_like_fractions(map(count_rates, batches), spellings) == expected


def steps(dates, amounts, ends=None, leg=1):
    return {f"step_date_leg_{leg}": dates, f"step_notional_leg_{leg}": amounts, f"step_end_leg_{leg}": ends}


TWO_STEPS = steps("2022-06-15;2030-06-15", "1000000;400000")


@pytest.mark.parametrize(
    ("cells", "outcome", "schedule"),
    [
        (TWO_STEPS, "used", "2022-06-15:1000000.0;2030-06-15:400000.0"),
        (
            TWO_STEPS | steps("2022-06-15;2025-06-15;2030-06-15", "1000000;1000000;400000", leg=2),
            "used",
            "2022-06-15:1000000.0;2030-06-15:400000.0",
        ),
        (steps("15 June 2023", "400,000.00", leg=2), "used notional_schedule_incomplete", "2023-06-15:400000.0"),
        (steps("2023-06-15", "1000000"), "used notional_schedule_incomplete", None),
        (steps("2023-06-15", "1000000", "2025-06-15"), "used notional_schedule_incomplete", None),
        (steps("2022-06-15", "1000000", "2035-06-14"), "used", None),
        (steps(None, "0"), "used", None),
        (steps("2030-06-15", "7", "2035-06-15"), "used notional_schedule_incomplete", "2030-06-15:7.0"),
        (steps("2022-06-15;2030-06-15", "400000"), "rejected unreadable_value", None),
        (TWO_STEPS | steps("2030-06-15", "7", leg=2), "rejected unsupported_product", None),
        ({"notional_amount_of_leg_2": "900000"}, "rejected unsupported_product", None),
        ({"notional_amount_of_leg_2": "-1000000.00"}, "used", None),
        ({"embedded_option_type": "CANC"}, "used embedded_option", None),
    ],
)
def test_the_regulations_fields_for_notionals(cells, outcome, schedule):
    record = review(ROW | BOTH_YEARLY | cells)
    assert verdict(record).replace(" no_reported_value", "") == outcome
    assert record["reason"] or record["notional_schedule"] == schedule
