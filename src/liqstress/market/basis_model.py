"""The expected basis of a term rate whose panel of banks gets replaced, and the EURIBOR curves that it fills in."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from liqstress.dates.days import Floats
from liqstress.market.curves import Curve
from liqstress.market.indices import Index

_QUADRATURE_NODES = 64


class Bank(BaseModel):
    """A kind of panel bank. Its default intensity, in percent a year, is a CIR process that starts when it joins."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    initial_pct: float = Field(ge=0, le=20)
    reversion: float = Field(ge=0.01, le=10)
    mean_pct: float = Field(ge=0.001, le=20)
    volatility_pct: float = Field(ge=0.01, le=100)
    replacements_per_year: float = Field(ge=0.001, le=10)
    # The chance that its successor is of the other kind.
    switch: float = Field(ge=0, le=1)

    def log_survival(self, years: Floats) -> Floats:
        speed, variance = self.reversion, (self.volatility_pct / 100) ** 2
        root = np.sqrt(speed**2 + 2 * variance)
        grown = -np.expm1(-root * years)
        less = (speed - root) * grown / (2 * root)
        level = 2 * speed * self.mean_pct / 100 / variance * ((speed - root) * years / 2 - np.log1p(less))
        return level - self.initial_pct / 100 * grown / (root * (1 + less))

    def spread(self, age: Floats, tenor: float) -> Floats:
        """On a deposit that starts `age` years after the bank joined, per unit of loss given default."""
        return np.expm1(self.log_survival(age) - self.log_survival(age + tenor)) / tenor


# In each model the low-risk bank's initial_pct is assumed. Its reversion, mean and volatility are uncertain readings
# of a published illustration.
_PANEL_DEFAULTS = {
    "high_share": 15 / 25,
    "high": Bank(initial_pct=0.1, reversion=1, mean_pct=2.5, volatility_pct=1, replacements_per_year=0.2, switch=0.5),
    "low": Bank(initial_pct=0, reversion=0.3, mean_pct=0.4, volatility_pct=1, replacements_per_year=4, switch=0),
}


class BasisModel(BaseModel):
    """The panel is one bank that starts high-risk, many banks replaced one by one, or a mix that turns over steadily.

    A mean is linear in the banks, so the three share one formula and differ only in their parameters.
    """

    model_config = ConfigDict(frozen=True, extra="forbid")

    enabled: bool = True
    model: Literal["single_bank", "panel", "gradual"] = "single_bank"
    # The part of today's panel that is of the high-risk kind.
    high_share: float = Field(default=1.0, ge=0, le=1)
    high: Bank = Bank(
        initial_pct=0.06, reversion=1, mean_pct=1.8, volatility_pct=1, replacements_per_year=0.2, switch=0.4
    )
    low: Bank = Bank(initial_pct=0, reversion=0.5, mean_pct=0.5, volatility_pct=1, replacements_per_year=4, switch=0)

    @model_validator(mode="before")
    @classmethod
    def _from_choice(cls, given: Any) -> Any:
        if isinstance(given, bool | str):
            given = {"enabled" if isinstance(given, bool) else "model": given}
        is_panel = isinstance(given, Mapping) and given.get("model") == "panel"
        return {**_PANEL_DEFAULTS, **given} if is_panel else given

    @model_validator(mode="after")
    def _share_is_used(self) -> "BasisModel":
        if self.model == "single_bank" and "high_share" in self.model_fields_set:
            raise ValueError("high_share needs model: panel or gradual, since single_bank starts with a high-risk bank")
        return self

    @model_serializer(mode="wrap")
    def _recorded(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Runs are compared by their records, so single_bank's must equal those that name no model."""
        left_out = ("model", "high_share") if self.model == "single_bank" else ()
        return {name: value for name, value in dump(self).items() if name not in left_out}

    def expected_basis(self, starts: Floats, tenor: float) -> Floats:
        """Per unit of loss given default: today's banks if they last, else averaged over when the last one joined."""
        high, low, share = self.high, self.low, self.high_share
        nodes, weights = np.polynomial.legendre.leggauss(_QUADRATURE_NODES)
        age = np.outer(starts, (nodes + 1) / 2)
        down, up = high.replacements_per_year * high.switch, low.replacements_per_year * low.switch
        settled = up / (up + down) if down else 1.0
        was_high = settled + (share - settled) * np.exp(-(up + down) * (starts[:, None] - age))
        high_leaves, low_leaves = was_high * high.replacements_per_year, (1 - was_high) * low.replacements_per_year
        high_joins = high_leaves * (1 - high.switch) + low_leaves * low.switch

        def if_still_there(bank: Bank, years: Floats) -> Floats:
            return np.exp(-bank.replacements_per_year * years) * bank.spread(years, tenor)

        low_joins = high_leaves + low_leaves - high_joins
        replaced = high_joins * if_still_there(high, age) + low_joins * if_still_there(low, age)
        original = share * if_still_there(high, starts) + (1 - share) * if_still_there(low, starts)
        return original + replaced @ weights * starts / 2


def modelled_euribor(curves: Mapping[str, Curve], indices: Mapping[str, Index], model: BasisModel) -> dict[str, Curve]:
    """The tenors that have no curve, if ESTR and another tenor have one."""
    tenors = {
        name: index.tenor_months / 12
        for name, index in indices.items()
        if name.startswith("EURIBOR_") and index.kind == "term"
    }
    quoted = {tenor: curves[name] for name, tenor in tenors.items() if name in curves}
    if not (model.enabled and quoted and "ESTR" in curves):
        return {}
    return {name: _filled(tenor, quoted, curves["ESTR"], model) for name, tenor in tenors.items() if name not in curves}


def _filled(tenor: float, quoted: Mapping[float, Curve], overnight: Curve, model: BasisModel) -> Curve:
    """The model's basis, scaled on each date as the neighbouring tenors' must be to match their quotes."""
    horizon = max(curve.tenors[-1] for curve in quoted.values())
    starts = tenor * np.arange(np.ceil(horizon / tenor))
    known, scale = sorted(quoted), np.zeros(len(starts))
    for other, alone in zip(known, np.eye(len(known)), strict=True):
        if weight := np.interp(tenor, known, alone):
            start, end = (quoted[other].rate_time(t) - overnight.rate_time(t) for t in (starts, starts + other))
            scale += weight * (end - start) / other / model.expected_basis(starts, other)
    ends = starts + tenor
    basis = Curve(ends, np.cumsum(scale * model.expected_basis(starts, tenor) * tenor) / ends)
    pillars = np.union1d(ends.round(9), overnight.tenors.round(9))
    return Curve(pillars, overnight.zero_rate(pillars) + basis.zero_rate(pillars))
