"""The settings that change how swaps are priced."""

from dataclasses import replace
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from liqstress.errors import InputError, unknown
from liqstress.market.indices import Fallback, Index, built_in_indices
from liqstress.market.snapshot import Market
from liqstress.validation import validated


class Conventions(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    indices: dict[str, dict[str, Any]] = Field(default_factory=dict)
    discount_curves: dict[str, str] = Field(default_factory=dict)
    euribor_fallback_bp: dict[str, float] = Field(default_factory=dict)
    funding_spread_bp: float = Field(default=0, ge=0, le=5000)
    default_volatility_bp: float = Field(default=100, gt=0, le=1000)

    def defined_indices(self) -> dict[str, Index]:
        """The built-in ones, with the user's changes and additions."""
        indices = dict(built_in_indices())
        for given, changes in self.indices.items():
            name = given.upper()
            fields = (indices[name].model_dump() if name in indices else {}) | changes
            indices[name] = validated(Index, fields, f"indices.{given}")
            indices[name].check_calendar()
        for name, index in indices.items():
            for curve in (index.discount_curve, *([index.fallback.index] if index.fallback else [])):
                _require_overnight(indices, curve, index.currency, f"indices.{name}")
        return indices

    def what_if_indices(self) -> dict[str, Index]:
        indices = self.defined_indices()
        for currency, curve in self.discount_curves.items():
            _require_overnight(indices, curve.upper(), currency.upper(), "discount_curves")
            own = [name for name, index in indices.items() if index.currency == currency.upper()]
            indices |= {name: indices[name].model_copy(update={"discount_curve": curve.upper()}) for name in own}
        for tenor, spread_bp in self.euribor_fallback_bp.items():
            if (name := f"EURIBOR_{tenor.upper()}") not in indices:
                raise unknown("EURIBOR tenor", tenor, ("1M", "3M", "6M", "12M"))
            indices[name] = indices[name].model_copy(
                update={"fallback": Fallback(index="ESTR", spread_pct=spread_bp / 100)}
            )
        return indices

    def applied_to(self, market: Market) -> Market:
        spread, volatility = self.funding_spread_bp / 1e4, self.default_volatility_bp / 1e4
        return replace(market, indices=self.what_if_indices(), funding_spread=spread, default_volatility=volatility)


def _require_overnight(indices: dict[str, Index], name: str, currency: str, setting: str) -> None:
    known = [key for key, index in indices.items() if index.kind == "overnight" and index.currency == currency]
    if name not in known:
        raise InputError(f"{setting}: {unknown(f'{currency} overnight index', name, known)}")
