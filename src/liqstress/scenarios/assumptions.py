"""The settings that change a stress test's figures."""

import fnmatch
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, StringConstraints, model_validator

from liqstress.dates.days import Flags
from liqstress.errors import unknown
from liqstress.market.conventions import Conventions
from liqstress.validation import spelt_plainly

BondModel = Literal["duration_convexity", "full"]
Direction = Literal["up", "down"]
# Percent by tenor in years: Regulation (EU) 2024/856, and the EBA's guidelines of 2018.
FLOORS = {"eu-2024": {0: -1.5, 50: 0.0}, "eba-2018": {0: -1.0, 20: 0.0}}
Currency = Annotated[
    str,
    StringConstraints(pattern="^[A-Z]{3}$"),
    BeforeValidator(lambda code: code.upper() if isinstance(code, str) else code),
]


class Settings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class FundSelection(Settings):
    """The funds that are listed, by LEI or name, or whose name matches; all of them if neither is given."""

    leis: tuple[str, ...] | None = Field(default=None, min_length=1)
    name_pattern: str | None = Field(default=None, min_length=1)

    @model_validator(mode="before")
    @classmethod
    def _from_shorthand(cls, given: Any) -> Any:
        if isinstance(given, str):
            return {"leis": [given]} if re.fullmatch(r"[0-9A-Z]{18}\d\d", given) else {"name_pattern": given}
        return {"leis": given} if isinstance(given, list | tuple) else given

    def choose(self, leis: Any, names: Any) -> Flags:
        if self.leis is None and self.name_pattern is None:
            return np.ones(len(leis), bool)
        listed, keys = {spelt_plainly(each): each for each in self.leis or ()}, list(zip(leis, names, strict=True))
        known = {spelt_plainly(each): each for pair in keys for each in pair if isinstance(each, str)}
        for missing in sorted(listed.keys() - known.keys()):
            raise unknown("fund", listed[missing].strip(), known.values())
        is_listed = (any(spelt_plainly(each) in listed for each in pair) for pair in keys)
        return np.array([chosen or self._matches(name) for chosen, name in zip(is_listed, names, strict=True)], bool)

    def _matches(self, name: str | None) -> bool:
        """As a wildcard pattern for the whole name, or as a regular expression anywhere in it."""
        if self.name_pattern is None or name is None:
            return False
        if spelt_plainly(name) == spelt_plainly(self.name_pattern):
            return True
        with suppress(re.error):
            if re.search(self.name_pattern, name, re.IGNORECASE):
                return True
        return fnmatch.fnmatchcase(name.casefold(), self.name_pattern.casefold())


def listed(given: Any) -> Any:
    return given if given is None or isinstance(given, list | tuple) else [given]


def by_tenor(given: Any) -> Any:
    """A number, or values by tenor in years or as `6M` and `10Y`, as values by rising years."""
    if not isinstance(given, Mapping):
        return {0.0: given}
    years = {}
    for tenor, value in given.items():
        parts = re.fullmatch(r"(\d+\.?\d*(?:e-?\d+)?)\s*([dwmy]?)", str(tenor).strip().lower())
        if not parts:
            raise ValueError(f"'{tenor}' is not a tenor: write years, or 6M or 10Y")
        years[float(parts[1]) / {"d": 365, "w": 365 / 7, "m": 12}.get(parts[2], 1)] = value
    if not years or len(years) < len(given):
        raise ValueError("give at least one tenor, and each only once")
    return dict(sorted(years.items()))


def _floor(given: Any) -> Any:
    if isinstance(given, str) and given not in FLOORS:
        raise ValueError(f"give a rate in percent, rates by tenor, or one of {', '.join(FLOORS)}")
    return None if given is None else by_tenor(FLOORS[given] if isinstance(given, str) else given)


def not_a_switch(given: Any) -> Any:
    """YAML reads `yes` as true, which would pass for 1."""
    if isinstance(given, bool):
        raise ValueError("give a number, not yes or no")
    return given


def _switched(given: Any) -> Any:
    return {} if given is True else None if given is False else given


Lag = Annotated[int, Field(ge=0, le=1000), BeforeValidator(not_a_switch)]
Currencies = Annotated[
    tuple[Currency, ...],
    BeforeValidator(lambda given: given.replace(" ", "").split(",") if isinstance(given, str) else given),
    Field(min_length=1),
]


class ReverseSettings(Settings):
    direction: Direction = "up"
    bond_model: BondModel = "full"
    shares: tuple[Annotated[float, Field(gt=0, le=1)], ...] = Field(default=(0.05, 0.1, 0.25, 0.5), min_length=1)
    scenarios: bool = True


class SecondRoundSettings(Settings):
    # An assumption, not an estimate: a 10% discount over GBP 25-36bn of sales in 2022, at a duration of 20.
    impact_bp_per_billion: float = Field(default=1.7, ge=0)
    currency: Currency = "GBP"
    swap_pass_through: float = Field(default=1, ge=0, le=1)
    max_rounds: int = Field(default=50, ge=2, le=1000)
    # Past the peak of the duration/convexity formula, a fire sale would lower the calls.
    bond_model: BondModel = "full"


class LadderSettings(Settings):
    """Assumptions, not estimates. Lags are in business days."""

    mmf_days: Lag = 1
    bond_sale_days: Lag = 1
    recapitalisation_days: Lag = 5
    pledge_haircut_pct: Annotated[float, BeforeValidator(not_a_switch)] = Field(default=4, ge=0, lt=100)
    uncleared: Literal["bonds", "cash"] = "bonds"


class SimilaritySettings(Settings):
    threshold: float = Field(default=0.5, gt=0, lt=1)
    max_pairs_per_fund: int = Field(default=25, ge=1)


class Aggregation(Settings):
    """Unstated correlations are 1, and unstated mitigation 0, which together give the losses alone."""

    method: Literal["sum", "losses_only", "correlated"] = "sum"
    correlations: dict[Annotated[str, Field(pattern="^[A-Z]{3}/[A-Z]{3}$")], Annotated[float, Field(ge=-1, le=1)]] = (
        Field(default_factory=dict)
    )
    mitigation: float = Field(default=0, ge=0, le=1)

    @model_validator(mode="before")
    @classmethod
    def _from_method(cls, given: Any) -> Any:
        return {"method": given} if isinstance(given, str) else given

    def correlation(self, one: str, other: str) -> float:
        stated = self.correlations.get(f"{one}/{other}", self.correlations.get(f"{other}/{one}", 1.0))
        return 1.0 if one == other else stated


class Assumptions(Conventions):
    reporting_currency: Currency = "EUR"
    shocked_currencies: Currencies = ("GBP",)
    bond_model: BondModel = "duration_convexity"
    netting: Literal["counterparty", "fund"] = "counterparty"
    fallback_bond_years: int = Field(default=20, ge=1, le=100)
    rate_floor: Annotated[dict[float, float] | None, BeforeValidator(_floor)] = None
    reverse: ReverseSettings = ReverseSettings()
    ladder: LadderSettings = LadderSettings()
    currency_aggregation: Aggregation = Aggregation()
    similarity: SimilaritySettings = SimilaritySettings()
    second_round: Annotated[SecondRoundSettings | None, BeforeValidator(_switched)] = None
