import numpy as np
import pytest
import QuantLib as ql

from liqstress.config import load_config
from liqstress.errors import InputError
from liqstress.market.basis_model import BasisModel, modelled_euribor
from liqstress.market.curves import Curve
from liqstress.market.indices import built_in_indices
from tests.support.quotes import OVERNIGHT_RATES, SWAP_RATES, ingested, quotes
from tests.support.records import found

PAPER = BasisModel()
TWO_WAY = BasisModel(low=PAPER.low.model_copy(update={"switch": 0.3, "replacements_per_year": 1, "initial_pct": 0.2}))
PANEL = BasisModel(model="panel")
# With its default share of 1, gradual has the mean of single_bank, and no simulation could tell them apart.
GRADUAL = BasisModel(model="gradual", high_share=0.3)
PARAMETERS = ("initial_pct", "reversion", "mean_pct", "volatility_pct", "replacements_per_year", "switch")
RECORDED = {
    "enabled": True,
    "high": dict(zip(PARAMETERS, (0.06, 1, 1.8, 1, 0.2, 0.4), strict=True)),
    "low": dict(zip(PARAMETERS, (0, 0.5, 0.5, 1, 4, 0), strict=True)),
}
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


def by_kind(model):
    return {key: np.array([getattr(model.high, key), getattr(model.low, key)]) for key in dict(model.high)}


def moved(intensity, banks, kind, step, rng):
    drift = -np.expm1(-banks["reversion"] * step)[kind] * (banks["mean_pct"][kind] / 100 - intensity)
    noise = banks["volatility_pct"][kind] / 100 * np.sqrt(intensity * step) * rng.standard_normal(intensity.shape)
    return np.maximum(intensity + drift + noise, 0)


def random_replacements(model, start, tenor, seats):
    """Each path's mean spread over the seats, which start high-risk (0) or low-risk (1)."""
    rng, step, banks = np.random.default_rng(7), 1 / 48, by_kind(model)
    kind = np.tile(seats, 20_000 // len(seats))
    intensity, exposure = banks["initial_pct"][kind] / 100, np.zeros(len(kind))
    next_change = rng.exponential(1 / banks["replacements_per_year"][kind])
    for now in (np.arange(round((start + tenor) / step)) + 0.5) * step:
        while len(replaced := np.flatnonzero(next_change < min(now, start))):
            kind[replaced] ^= rng.random(len(replaced)) < banks["switch"][kind[replaced]]
            intensity[replaced] = banks["initial_pct"][kind[replaced]] / 100
            next_change[replaced] += rng.exponential(1 / banks["replacements_per_year"][kind[replaced]])
        before, intensity = intensity, moved(intensity, banks, kind, step, rng)
        exposure += (now > start) * (before + intensity) / 2 * step
    return (np.expm1(exposure) / tenor).reshape(-1, len(seats)).mean(axis=1)


def steady_turnover(model, start, tenor):
    """Each path's spread when, at every step, a fixed part of each intake leaves and a new intake fills the gap."""
    rng, step, banks, kind = np.random.default_rng(7), 1 / 96, by_kind(model), np.tile([0, 1], (500, 1))
    steps, term = round(start / step), round(tenor / step)
    intensity, exposure = banks["initial_pct"][kind] / 100, [np.zeros(kind.shape)]
    for _ in range(steps + term):
        before, intensity = intensity, moved(intensity, banks, kind, step, rng)
        exposure.append(exposure[-1] + (before + intensity) / 2 * step)
    oldest_first = (np.expm1(np.subtract(exposure[term:], exposure[:-term])) / tenor)[::-1]
    intakes = np.zeros((steps + 1, 2))
    intakes[0] = model.high_share, 1 - model.high_share
    for now in range(1, steps + 1):
        leaving = intakes * -np.expm1(-banks["replacements_per_year"] * step)
        intakes -= leaving
        gap = leaving.sum(axis=0)
        intakes[now] = gap * (1 - banks["switch"]) + (gap * banks["switch"])[::-1]
    # New intakes join in the middle of their step.
    spreads = np.concatenate([oldest_first[:1], (oldest_first[:-1] + oldest_first[1:]) / 2])
    return np.einsum("ik,ipk->p", intakes, spreads)


def simulated(model, start, tenor):
    if model.model == "gradual":
        return steady_turnover(model, start, tenor)
    return random_replacements(model, start, tenor, [0] * 15 + [1] * 10 if model.model == "panel" else [0])


@pytest.mark.parametrize("model", [PAPER, PANEL, GRADUAL], ids=lambda model: model.model)
@pytest.mark.parametrize(("start", "two_way"), [(2, False), (10, False), (2, True)])
def test_each_model_and_no_other_matches_a_simulation_of_its_process(model, start, two_way):
    def varied(each):
        # With the same banks in all three, only the make-up of the panel can tell them apart.
        return each.model_copy(update={"high": TWO_WAY.high, "low": TWO_WAY.low}) if two_way else each

    spreads = simulated(varied(model), start, 0.5)
    mean = pytest.approx(spreads.mean(), abs=3 * spreads.std() / np.sqrt(len(spreads)))
    for each in (PAPER, PANEL, GRADUAL):
        assert (varied(each).expected_basis(np.array([start]), 0.5)[0] == mean) == (each is model)


def test_two_way_switching_matches_a_simulation_once_the_start_is_forgotten():
    spreads = simulated(TWO_WAY, 10, 0.5)
    error = 3 * spreads.std() / np.sqrt(len(spreads))
    assert TWO_WAY.expected_basis(np.array([10]), 0.5)[0] == pytest.approx(spreads.mean(), abs=error)


def chosen(setting):
    return load_config({"basis_model": setting}).basis_model


def test_a_model_is_chosen_by_name_and_brings_its_own_defaults():
    assert chosen(True) == chosen("single_bank") == PAPER
    assert chosen("panel") == chosen({"model": "panel"}) == PANEL
    assert PANEL.model_dump() == {
        "enabled": True,
        "model": "panel",
        "high_share": 0.6,
        "high": RECORDED["high"] | {"initial_pct": 0.1, "mean_pct": 2.5, "switch": 0.5},
        "low": RECORDED["low"] | {"reversion": 0.3, "mean_pct": 0.4},
    }
    assert chosen("gradual").model_dump() == RECORDED | {"model": "gradual", "high_share": 1}
    changed = chosen({"model": "panel", "high_share": 0, "high": RECORDED["high"]})
    assert (changed.high_share, changed.high, changed.low) == (0, PAPER.high, PANEL.low)


def test_a_record_that_names_no_model_is_single_bank_and_is_recorded_alike():
    assert chosen(RECORDED) == PAPER
    assert load_config(None).recorded()["basis_model"] == RECORDED


@pytest.mark.parametrize("setting", [False, "single_bank", "panel", {"model": "gradual", "high_share": 0.3}])
def test_recorded_settings_read_back(setting):
    config = load_config({"basis_model": setting})
    assert load_config(config.recorded()).basis_model == config.basis_model


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("pannel", "'single_bank', 'panel' or 'gradual'.*pannel"),
        ({"model": ["panel"]}, "'single_bank', 'panel' or 'gradual'"),
        ({"high_share": 0.5}, "high_share needs model: panel or gradual"),
        ({"model": "single_bank", "high_share": 1}, "high_share needs model: panel or gradual"),
        ({"model": "panel", "banks": 25}, "basis_model.banks"),
        ({"model": "gradual", "high_share": 60}, "basis_model.high_share"),
        ({"model": "gradual", "high_share": float("nan")}, "basis_model.high_share"),
    ],
)
def test_unknown_models_and_unused_or_impossible_parameters_are_refused(setting, message):
    with pytest.raises(InputError, match=message):
        chosen(setting)


def test_the_choice_reaches_the_filled_curves():
    default, panel = (ingested(EURO, basis_model=chosen(name))[0].curves["EURIBOR_1M"] for name in (True, "panel"))
    assert abs(default.zero_rate(np.ones(1)) - panel.zero_rate(np.ones(1))) > 1e-6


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
