import numpy as np
import pytest
import QuantLib as ql

from liqstress.config import load_config
from liqstress.market.basis_model import BasisModel, modelled_euribor
from liqstress.market.curves import Curve
from liqstress.market.indices import built_in_indices
from tests.support.quotes import OVERNIGHT_RATES, SWAP_RATES, ingested, quotes
from tests.support.records import found

PAPER = BasisModel()
TWO_WAY = BasisModel(low=PAPER.low.model_copy(update={"switch": 0.3, "replacements_per_year": 1, "initial_pct": 0.2}))
TENORS = {"EURIBOR_1M": 1 / 12, "EURIBOR_3M": 0.25, "EURIBOR_6M": 0.5, "EURIBOR_12M": 1}
EURO = quotes("ESTR", OVERNIGHT_RATES) + quotes("EURIBOR_6M", {"6M": 3.75, **SWAP_RATES}, 0.15)


@pytest.mark.parametrize("tenor", TENORS.values())
def test_the_papers_parameters_give_a_hump(tenor):
    starts = np.arange(0, 50, 0.25)
    basis = PAPER.expected_basis(starts, tenor)
    peak = basis.argmax()
    assert 1 < starts[peak] < 5
    assert (np.diff(basis[: peak + 1]) > 0).all() and (np.diff(basis[peak:]) < 0).all()
    assert 0 < basis[-1] < basis[peak] / 5


def test_the_spot_basis_rises_with_tenor():
    assert (np.diff([PAPER.expected_basis(np.zeros(1), tenor)[0] for tenor in TENORS.values()]) > 0).all()


def test_survival_is_quantlibs_cir_bond_price():
    bank = PAPER.high.model_copy(update={"volatility_pct": 15})
    cir, years = ql.CoxIngersollRoss(0.0006, 0.018, 1, 0.15), np.array([0.1, 1, 10, 50])
    assert np.exp(bank.log_survival(years)) == pytest.approx([cir.discountBond(0, t, 0.0006) for t in years], 1e-10)


@pytest.mark.parametrize("model", [PAPER, TWO_WAY])
@pytest.mark.parametrize("start", [2, 10])
def test_the_formula_matches_a_simulation_of_replacements_and_intensities(model, start):
    rng, paths, step, tenor = np.random.default_rng(7), 20_000, 1 / 48, 0.5
    banks = {key: np.array([getattr(model.high, key), getattr(model.low, key)]) for key in dict(model.high)}
    kind, exposure = np.zeros(paths, int), np.zeros(paths)
    intensity = banks["initial_pct"][kind] / 100
    next_change = rng.exponential(1 / banks["replacements_per_year"][kind])
    for now in (np.arange(round((start + tenor) / step)) + 0.5) * step:
        while len(replaced := np.flatnonzero(next_change < min(now, start))):
            kind[replaced] ^= rng.random(len(replaced)) < banks["switch"][kind[replaced]]
            intensity[replaced] = banks["initial_pct"][kind[replaced]] / 100
            next_change[replaced] += rng.exponential(1 / banks["replacements_per_year"][kind[replaced]])
        drift = -np.expm1(-banks["reversion"] * step)[kind] * (banks["mean_pct"][kind] / 100 - intensity)
        noise = banks["volatility_pct"][kind] / 100 * np.sqrt(intensity * step) * rng.standard_normal(paths)
        before, intensity = intensity, np.maximum(intensity + drift + noise, 0)
        exposure += (now > start) * (before + intensity) / 2 * step
    spreads = np.expm1(exposure) / tenor
    error = 3 * spreads.std() / np.sqrt(paths)
    assert model.expected_basis(np.array([start]), tenor)[0] == pytest.approx(spreads.mean(), abs=error)


@pytest.mark.parametrize(
    ("scales", "name", "expected"),
    [
        ({"EURIBOR_6M": 0.6}, "EURIBOR_12M", 0.6),
        ({"EURIBOR_3M": 0.2, "EURIBOR_6M": 0.6}, "EURIBOR_1M", 0.2),
        ({"EURIBOR_3M": 0.3, "EURIBOR_12M": 0.6}, "EURIBOR_6M", 0.4),
    ],
)
def test_a_market_that_follows_the_model_is_completed_by_it(scales, name, expected):
    curves = {"ESTR": Curve(np.array([30.0]), np.array([0.02]))}
    for other, scale in scales.items():
        tenor = TENORS[other]
        starts = np.arange(0, 30, tenor)
        basis = np.cumsum(scale * PAPER.expected_basis(starts, tenor) * tenor) / (starts + tenor)
        curves[other] = Curve(starts + tenor, 0.02 + basis)
    filled, tenor, starts = modelled_euribor(curves, built_in_indices(), PAPER), TENORS[name], np.arange(29.0)
    forward = (filled[name].rate_time(starts + tenor) - filled[name].rate_time(starts)) / tenor
    assert forward - 0.02 == pytest.approx(expected * PAPER.expected_basis(starts, tenor), abs=1e-9)


def test_filled_tenors_are_recorded_and_quoted_ones_untouched():
    _, rows, ledger = ingested(EURO)
    _, plain, plain_ledger = ingested(EURO, basis_model=load_config({"basis_model": False}).basis_model)
    added = [row for row in rows.to_pylist() if row["file"] == "modelled from EURIBOR_6M"]
    assert {row["name"] for row in added} == TENORS.keys() - {"EURIBOR_6M"}
    assert rows.to_pylist() == plain.to_pylist() + added
    assert found(ledger) == [*found(plain_ledger), "modelled_curve"]


def test_nothing_is_invented_without_a_quoted_tenor_or_without_estr():
    assert set(ingested(quotes("ESTR", OVERNIGHT_RATES))[0].curves) == {"ESTR", "EONIA"}
    assert modelled_euribor({"EURIBOR_6M": Curve(np.ones(1), np.ones(1))}, built_in_indices(), PAPER) == {}
