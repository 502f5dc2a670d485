"""The conventions of each index that can be priced."""

from functools import cache
from importlib.resources import files
from typing import Literal

import yaml
from pydantic import BaseModel, ConfigDict


class Index(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    currency: str
    kind: Literal["overnight", "inflation"]
    calendar: str
    discount_curve: str
    fixed_day_count: str
    days_in_year: Literal[360, 365] = 365
    lag_months: int = 0


@cache
def built_in_indices() -> dict[str, Index]:
    text = files(__package__).joinpath("indices.yaml").read_text(encoding="utf-8")
    return {name: Index(**fields) for name, fields in yaml.safe_load(text).items()}
