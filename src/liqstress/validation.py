"""Reads YAML strictly, and turns a model's complaints into one message."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, get_args

import yaml
from pydantic import BaseModel, ValidationError

from liqstress.errors import InputError, unknown

MAX_SETTINGS_BYTES = 2**22
_MAX_VALUES, _MAX_DEPTH = 200_000, 50


class _TooLarge(Exception):
    pass


class _StrictLoader(yaml.SafeLoader):
    def __init__(self, stream: bytes) -> None:
        super().__init__(stream)
        self._values, self._depth = 0.0, 0
        self._sizes: dict[yaml.Node | None, float] = {}

    def compose_node(self, parent: yaml.Node | None, index: int) -> yaml.Node | None:
        """Counts an alias as all that it stands for, since a few lines of them can stand for billions of values."""
        before, is_alias, line = self._values, self.check_event(yaml.AliasEvent), self.peek_event().start_mark.line + 1
        self._depth += 1
        if self._depth > _MAX_DEPTH:
            raise _TooLarge(f"is nested over {_MAX_DEPTH} levels deep on line {line}")
        node = super().compose_node(parent, index)
        self._depth -= 1
        if is_alias:  # One with no size yet is inside its own anchor, and never ends.
            self._values += self._sizes.get(node, math.inf)
        else:
            self._values += 1 + (len(node.value) // 100 if isinstance(node, yaml.ScalarNode) else 0)
            self._sizes[node] = self._values - before
        if self._values > _MAX_VALUES:
            raise _TooLarge(f"holds over {_MAX_VALUES:,} values by line {line}, counting what each alias stands for")
        return node

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        """YAML would keep the last of two equal keys without a word."""
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and (key.value in seen or seen.add(key.value)):  # type: ignore[func-returns-value]
                raise yaml.YAMLError(f"'{key.value}' is set twice, the second time on line {key.start_mark.line + 1}")
        return super().construct_mapping(node, deep)


def _decimal(loader: yaml.SafeLoader, node: yaml.ScalarNode) -> int | str:
    """YAML 1.1 reads 0100 as octal and 1:30 as ninety."""
    return int(node.value) if re.fullmatch(r"[+-]?(0|[1-9][\d_]*)", node.value) else node.value


_StrictLoader.add_constructor("tag:yaml.org,2002:int", _decimal)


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
    except _TooLarge as error:
        raise InputError(f"{path} {error}. Write the settings out plainly, or check the path.") from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, OverflowError, RecursionError) as error:
        raise InputError(f"{path} is not valid YAML: {' '.join(str(error).split())}") from None
    except (TypeError, LookupError, AttributeError):  # PyYAML's own, for a value such as `!!bool x`.
        raise InputError(f"{path} is not valid YAML: a value does not fit its !! tag. Remove the tag.") from None


def validated(model: Any, given: Any, where: str) -> Any:
    with explained(model, where):
        return model.model_validate(given, context=where)


@contextmanager
def explained(model: Any, where: str) -> Iterator[None]:
    try:
        yield
    except ValidationError as error:
        problems = []
        for problem in error.errors()[:5]:
            place = [str(part)[:200] for part in problem["loc"]]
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


def spelt_plainly(name: object) -> str:
    """As names are compared: whatever their case, spacing and kind of minus sign."""
    return " ".join(str(name).replace("−", "-").casefold().split())


def shock_named(name: object) -> float | None:
    """The size in 300, +300bp or parallel+300bp."""
    size = re.fullmatch(r"(?:parallel ?)?([+-]?\d*\.?\d+|[+-]?\d+\.) ?(?:bp)?", spelt_plainly(name))
    return float(size[1]) if size else None
