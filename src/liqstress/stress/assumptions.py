"""The settings that change a stress test's figures."""

import fnmatch
import re
from contextlib import suppress
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, StringConstraints, model_validator

from liqstress.dates.days import Flags
from liqstress.errors import unknown

BondModel = Literal["duration_convexity", "full"]
Currency = Annotated[
    str,
    StringConstraints(pattern="^[A-Z]{3}$"),
    BeforeValidator(lambda code: code.upper() if isinstance(code, str) else code),
]


class Settings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class FundSelection(Settings):
    """The funds that are listed or whose name matches; all of them if neither is given."""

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
        listed, known = {lei.strip().upper() for lei in self.leis or ()}, set(leis) - {None}
        for lei in sorted(listed - known):
            raise unknown("fund", lei, known)
        return np.array([lei in listed or self._matches(name) for lei, name in zip(leis, names, strict=True)], bool)

    def _matches(self, name: str | None) -> bool:
        """As a wildcard pattern for the whole name, or as a regular expression anywhere in it."""
        if self.name_pattern is None or name is None:
            return False
        with suppress(re.error):
            if re.search(self.name_pattern, name, re.IGNORECASE):
                return True
        return fnmatch.fnmatchcase(name.casefold(), self.name_pattern.casefold())


class Assumptions(Settings):
    reporting_currency: Currency = "EUR"
    bond_model: BondModel = "duration_convexity"
    netting: Literal["counterparty", "fund"] = "counterparty"
    fallback_bond_years: int = Field(default=20, ge=1, le=100)
