"""A run's settings, from YAML or a mapping, checked before anything starts."""

import datetime as dt
import logging
import os
import re
from collections.abc import Mapping
from operator import length_hint
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, ValidationInfo, model_validator

from liqstress.checks import ALARMS, CHECKS, STOP
from liqstress.dates.parsing import parse_date, period_ends
from liqstress.errors import InputError, unknown
from liqstress.ingest.readers.labels.matcher import DEFAULT_MARGIN, DEFAULT_THRESHOLD, LabelMatcher
from liqstress.ingest.readers.sources import InputSettings
from liqstress.market.basis_model import BasisModel
from liqstress.scenarios.assumptions import Assumptions, FundSelection, Settings, listed
from liqstress.scenarios.scenario import Scenario, parallel
from liqstress.validation import read_yaml, spelt_plainly, validated

DEFAULT_SHOCKS = (100.0, 150.0, 200.0, 250.0, 300.0)


def _curve_day(given: Any) -> Any:
    return parse_date(given) if isinstance(given, str | int) and str(given).isdigit() else given


def _shock_list(given: Any, info: ValidationInfo) -> Any:
    text, most = given if isinstance(given, str) else "", 20_000
    if isinstance(given, str):
        given = [spelt_plainly(part).removeprefix("parallel").removesuffix("bp") for part in given.split(",")]
    if length_hint(given) > most:
        raise ValueError(f"give at most {most:,} shocks, not {len(given):,}")
    shocks = listed(given.tolist() if hasattr(given, "tolist") else list(given) if isinstance(given, range) else given)
    if any(isinstance(shock, bool) or re.match(r"[+-]?0\d", str(shock)) for shock in shocks or ()):
        raise ValueError("write each shock as a plain number of basis points, with no thousands separator")
    # A comma that could mark thousands or decimals. Options are checked alone first, and that pass keeps quiet.
    if re.search(r"(?<![\d.])[1-5],\d{3}(?!\d)|\d,[1-9](?![\d.])", text) and info.context != "Bad option":
        read = f"{len(shocks)} shocks, of {'bp, '.join(shocks[:-1])}bp and {shocks[-1]}bp"
        logging.getLogger("liqstress").warning("'%s' is read as %s. For one shock, write 1500 or 12.5.", text, read)
    return shocks


def _alarm_list(given: Any) -> Any:
    names = [part.strip().lower().replace("-", "_") for each in listed(given) or () for part in str(each).split(",")]
    for name in names:
        if name in CHECKS and CHECKS[name].level == STOP:
            raise ValueError(f"{name} stops a run, and cannot be accepted")
        if name != "all" and name not in CHECKS:
            raise ValueError(str(unknown("check", name, ["all", *ALARMS])).rstrip("."))
    return names


def _scenario_list(given: Any) -> Any:
    return [part.strip() for part in given.split(",")] if isinstance(given, str) else listed(given) or ()


InputSources = Annotated[tuple[InputSettings, ...], BeforeValidator(listed)]
_IN_THE_FOLDER = (InputSettings(),)


class InputsSettings(Settings):
    emir: InputSources = _IN_THE_FOLDER
    sftr: InputSources = _IN_THE_FOLDER
    aifmd: InputSources = _IN_THE_FOLDER
    market: InputSources = _IN_THE_FOLDER
    entities: InputSources = _IN_THE_FOLDER
    holdings: InputSources = _IN_THE_FOLDER


class LabelSettings(Settings):
    aliases: dict[str, str] = Field(default_factory=dict)
    threshold: float = DEFAULT_THRESHOLD
    margin: float = DEFAULT_MARGIN

    def matcher(self) -> LabelMatcher:
        return LabelMatcher(self.aliases, self.threshold, self.margin)


class SparkSettings(Settings):
    engine: Literal["auto", "spark", "sail"] = Field(
        default_factory=lambda: os.environ.get("LIQSTRESS_ENGINE") or "auto", validate_default=True
    )
    master: str | None = None
    remote: str | None = None
    jars_dir: str | None = None
    repository: str | None = None
    conf: dict[str, Annotated[str, BeforeValidator(lambda v: str(v).lower() if isinstance(v, bool) else str(v))]] = (
        Field(default_factory=dict)
    )


class Limits(Settings):
    """A run that breaches one of these still writes its results, and exits with status 3."""

    min_priced_share: float | None = Field(default=None, ge=0, le=1)
    max_shortfall: float | None = Field(default=None, ge=0)
    max_funds_short: int | None = Field(default=None, ge=0)
    min_yield_buffer_bp: float | None = Field(default=None, gt=0, le=1000)


class Config(Assumptions):
    shocks: Annotated[tuple[Annotated[float, Field(ge=-5000, le=5000)], ...] | None, BeforeValidator(_shock_list)] = (
        None
    )
    # Names, files and mappings, until the job turns them into Scenario objects.
    scenarios: Annotated[tuple[Any, ...], BeforeValidator(_scenario_list)] = ()
    funds: FundSelection = FundSelection()
    curve_date: Annotated[dt.date | Literal["business-day"] | None, BeforeValidator(_curve_day)] = None
    basis_model: BasisModel = BasisModel()
    inputs: InputsSettings = InputsSettings()
    limits: Limits = Limits()
    accept: Annotated[tuple[str, ...], BeforeValidator(_alarm_list)] = ()
    labels: LabelSettings = LabelSettings()
    spark: SparkSettings = Field(default_factory=dict, validate_default=True)

    @model_validator(mode="after")
    def _buffer_is_measured(self) -> "Config":
        if self.limits.min_yield_buffer_bp and self.reverse.direction != "up":
            raise ValueError("limits.min_yield_buffer_bp needs reverse.direction: up")
        return self

    def curves_dated(self, date: dt.date) -> dt.date:
        """The day whose curves value the book on `date`."""
        if self.curve_date == "business-day":
            return period_ends(date - dt.timedelta(10), date, "day")[-1]
        return self.curve_date or date

    def all_scenarios(self) -> list[Scenario]:
        """The default shocks are run only if nothing else is asked for."""
        shocks = DEFAULT_SHOCKS if self.shocks is None and not self.scenarios else self.shocks or ()
        if not shocks and not self.scenarios:
            raise InputError("There is nothing to run: give at least one shock.")
        return [parallel(shock, self.shocked_currencies) for shock in dict.fromkeys(shocks)] + self.own_scenarios()

    def own_scenarios(self) -> list[Scenario]:
        return [scenario for scenario in self.scenarios if isinstance(scenario, Scenario)]

    def recorded_scenarios(self) -> list[dict[str, Any]]:
        return [scenario.model_dump(mode="json", exclude_defaults=True) for scenario in self.all_scenarios()]

    def recorded(self) -> dict[str, Any]:
        """Spark's settings can hold credentials, and do not change results."""
        scenarios = [scenario.name for scenario in self.own_scenarios()]
        return self.model_dump(mode="json", exclude={"spark", "scenarios"}) | {"scenarios": scenarios}


ConfigSource = str | os.PathLike[str] | Mapping[str, Any] | None
# These take effect when files are read, so a later stress cannot change them.
INGEST_SETTINGS = ("inputs", "labels", "curve_date", "basis_model")


def load_config(
    source: ConfigSource, base: Mapping[str, Any] | None = None, engine: str | None = None, **overrides: Any
) -> Config:
    """`source` is laid over `base`, and the overrides that are not None over that."""
    is_file = source is not None and not isinstance(source, Mapping)
    if is_file and not isinstance(source, str | os.PathLike):
        raise InputError(f"config is a YAML file or a mapping, not {source!r:.60}.")
    given = read_yaml(source) if is_file else source
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"{source} must hold settings as 'name: value' lines.")
    if is_file and given and given.get("scenarios"):
        given = {**given, "scenarios": [_beside(source, item) for item in _scenario_list(given["scenarios"])]}
    overrides = {name: value for name, value in overrides.items() if value is not None}
    validated(Config, overrides, "Bad option")
    config = validated(
        Config, {**(base or {}), **(given or {}), **overrides}, str(source) if is_file else "Bad setting"
    )
    config.labels.matcher()
    config.what_if_indices()
    config.all_scenarios()
    return config.model_copy(update={"spark": config.spark.model_copy(update={"engine": engine})}) if engine else config


def _beside(settings_file: Any, scenario: Any) -> Any:
    """A scenario file that a settings file names is looked for beside it first."""
    is_there = isinstance(scenario, str) and (Path(settings_file).parent / scenario).is_file()
    return str(Path(settings_file).parent / scenario) if is_there else scenario
