"""A run's settings, from YAML or a mapping, checked before anything starts."""

import datetime as dt
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, get_args

import yaml
from pydantic import BaseModel, BeforeValidator, Field, ValidationError

from liqstress.errors import InputError, unknown
from liqstress.ingest.labels.matcher import DEFAULT_MARGIN, DEFAULT_THRESHOLD, LabelMatcher
from liqstress.ingest.sources import InputSettings
from liqstress.stress.assumptions import Assumptions, FundSelection, Settings
from liqstress.stress.scenario import Scenario, parallel

DEFAULT_SHOCKS = (100.0, 150.0, 200.0, 250.0, 300.0)
MAX_SETTINGS_BYTES = 2**22


def _listed(given: Any) -> Any:
    return given if given is None or isinstance(given, list | tuple) else [given]


def _shock_list(given: Any) -> Any:
    if isinstance(given, str):
        return [part.strip().lower().removesuffix("bp") for part in given.split(",")]
    return _listed(given.tolist() if hasattr(given, "tolist") else list(given) if isinstance(given, range) else given)


Inputs = Annotated[tuple[InputSettings, ...], BeforeValidator(_listed)]
_IN_THE_FOLDER = (InputSettings(),)


class InputsSettings(Settings):
    emir: Inputs = _IN_THE_FOLDER
    sftr: Inputs = _IN_THE_FOLDER
    aifmd: Inputs = _IN_THE_FOLDER
    market: Inputs = _IN_THE_FOLDER
    entities: Inputs = _IN_THE_FOLDER


class LabelSettings(Settings):
    aliases: dict[str, str] = Field(default_factory=dict)
    threshold: float = DEFAULT_THRESHOLD
    margin: float = DEFAULT_MARGIN

    def matcher(self) -> LabelMatcher:
        return LabelMatcher(self.aliases, self.threshold, self.margin)


class SparkSettings(Settings):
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


class Config(Assumptions):
    shocks: Annotated[tuple[Annotated[float, Field(ge=-5000, le=5000)], ...] | None, BeforeValidator(_shock_list)] = (
        None
    )
    funds: FundSelection = FundSelection()
    curve_date: dt.date | None = None
    inputs: InputsSettings = InputsSettings()
    limits: Limits = Limits()
    labels: LabelSettings = LabelSettings()
    spark: SparkSettings = SparkSettings()

    def all_scenarios(self) -> list[Scenario]:
        shocks = DEFAULT_SHOCKS if self.shocks is None else self.shocks
        if not shocks:
            raise InputError("There is nothing to run: give at least one shock.")
        return [parallel(shock) for shock in dict.fromkeys(shocks)]

    def recorded(self) -> dict[str, Any]:
        """Spark's settings can hold credentials, and do not change results."""
        return self.model_dump(mode="json", exclude={"spark"})


ConfigSource = str | os.PathLike[str] | Mapping[str, Any] | None
# These take effect when files are read, so a later stress cannot change them.
INGEST_SETTINGS = ("inputs", "labels", "curve_date")


def load_config(source: ConfigSource, base: Mapping[str, Any] | None = None, **overrides: Any) -> Config:
    """`source` is laid over `base`, and the overrides that are not None over that."""
    is_file = source is not None and not isinstance(source, Mapping)
    given = read_yaml(source) if is_file else source
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"{source} must hold settings as 'name: value' lines.")
    overrides = {name: value for name, value in overrides.items() if value is not None}
    validated(Config, overrides, "Bad option")
    config = validated(
        Config, {**(base or {}), **(given or {}), **overrides}, str(source) if is_file else "Bad setting"
    )
    config.labels.matcher()
    config.all_scenarios()
    return config


class _StrictLoader(yaml.SafeLoader):
    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        """YAML would keep the last of two equal keys without a word."""
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and (key.value in seen or seen.add(key.value)):  # type: ignore[func-returns-value]
                raise yaml.YAMLError(f"'{key.value}' is set twice, the second time on line {key.start_mark.line + 1}")
        return super().construct_mapping(node, deep)


def read_yaml(path: Any) -> Any:
    try:
        with Path(path).expanduser().open("rb") as file:
            content = file.read(MAX_SETTINGS_BYTES + 1)
        if len(content) > MAX_SETTINGS_BYTES:
            raise InputError(f"{path} is over the {MAX_SETTINGS_BYTES >> 20} MB limit for settings. Check the path.")
        return yaml.load(content, _StrictLoader)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except yaml.reader.ReaderError:
        raise InputError(f"{path} is not UTF-8 or UTF-16 text. Save it as UTF-8.") from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid YAML: {' '.join(str(error).split())}") from None


def validated(model: Any, given: Any, where: str) -> Any:
    try:
        return model.model_validate(given)
    except ValidationError as error:
        problems = []
        for problem in error.errors()[:5]:
            place = [str(part) for part in problem["loc"]]
            name = ".".join(part for part in place if not part.isdigit())
            if problem["type"] == "extra_forbidden":
                problems.append(f"{name}: {unknown('setting', place[-1], _names_at(model, place[:-1]))}")
            else:
                message = problem["msg"].removeprefix("Value error, ")
                found = "" if isinstance(problem["input"], Mapping) else f" (found {problem['input']!r:.60})"
                problems.append(f"{name + ': ' if name else ''}{message}{found}.")
        raise InputError(f"{where}: {' '.join(problems)}") from None


def _names_at(model: Any, place: list[str]) -> list[str]:
    def inner(annotation: Any) -> Any:
        if isinstance(annotation, type) and issubclass(annotation, BaseModel):
            return annotation
        return next(filter(None, map(inner, get_args(annotation))), None)

    for part in place:
        if part in model.model_fields:
            model = inner(model.model_fields[part].annotation) or model
    return list(model.model_fields)
