"""What a scenario says."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field


class Scenario(BaseModel):
    """A parallel move of swap rates and bond yields in the given currencies."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    name: str
    shock_bp: float = Field(ge=-5000, le=5000)
    currencies: tuple[str, ...] = ("GBP",)


def parallel(shock_bp: float, currencies: Any = ("GBP",)) -> Scenario:
    return Scenario(name=f"parallel{shock_bp:+.10g}bp", shock_bp=shock_bp, currencies=currencies)
