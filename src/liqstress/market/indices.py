"""The conventions of each index that can be priced."""

from functools import cache
from importlib.resources import files
from typing import Annotated, Literal

import yaml
from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from liqstress.dates.calendars import calendar
from liqstress.dates.day_counts import DAY_COUNTS


class Fallback(BaseModel):
    """An overnight rate, compounded over each period, and a spread that is not."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    index: str
    spread_pct: float


class Index(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    currency: str = Field(pattern="^[A-Z]{3}$")
    kind: Literal["overnight", "term", "inflation"]
    calendar: str
    discount_curve: str
    fixed_day_count: str
    days_in_year: Literal[360, 365] = 365
    # Overnight rates: business days from a quote to the start of its swap.
    spot_days: int = Field(default=0, ge=0, le=10)
    # Term rates
    tenor_months: int = Field(default=0, ge=0, le=12)
    fixing_days: int = Field(default=0, ge=0, le=10)
    fixed_frequency: str | None = Field(default=None, pattern="^[1-9][0-9]?M$")
    fallback: Fallback | None = None
    # Price indices
    lag_months: int = Field(default=0, ge=0, le=12)
    usually_zero_coupon: bool = False
    seasonality: tuple[Annotated[float, Field(gt=0.5, lt=2)], ...] | None = Field(
        default=None, min_length=12, max_length=12
    )

    @field_validator("fixed_day_count")
    @classmethod
    def _known_day_count(cls, name: str) -> str:
        if name not in DAY_COUNTS:
            raise ValueError(f"choose from {', '.join(DAY_COUNTS)}")
        return name

    @model_validator(mode="after")
    def _term_has_tenor(self) -> "Index":
        if (self.kind == "term") != (self.tenor_months > 0):
            raise ValueError("a term rate, and nothing else, has tenor_months")
        if self.fallback and self.kind != "term":
            raise ValueError("only a term rate has a fallback")
        return self

    @property
    def day_count(self) -> str:
        """Of a floating leg that states none."""
        return "1/1" if self.kind == "inflation" else {360: "ACT/360", 365: "ACT/365F"}[self.days_in_year]

    def check_calendar(self) -> None:
        """Not a validator, since building every calendar would slow each start."""
        calendar(self.calendar)


@cache
def built_in_indices() -> dict[str, Index]:
    text = files(__package__).joinpath("indices.yaml").read_text(encoding="utf-8")
    return {name: Index(**fields) for name, fields in yaml.safe_load(text).items()}
