"""Makes every failure that a wrong argument causes an InputError that names it.

Most arguments are looked at only once a call has failed, so that whatever worked is still taken.
"""

import collections.abc
import inspect
import os
import re
from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from numbers import Real
from types import UnionType
from typing import Any, Literal, TypeVar, Union, cast, get_args, get_origin

from liqstress.errors import ArgumentError, InputError, unknown

Public = TypeVar("Public", bound=Callable[..., Any])


def public(target: Public) -> Public:
    """For a function, or for a class with its constructor and methods."""
    if not isinstance(target, type):
        return cast(Public, _checked(target))
    for name, member in list(vars(target).items()):
        if inspect.isfunction(member) and (name == "__init__" or not name.startswith("_")):
            setattr(target, name, _checked(member))
    return target


def _checked(function: Callable[..., Any]) -> Callable[..., Any]:
    signature, called = inspect.signature(function), function.__qualname__.removesuffix(".__init__")
    parameters = signature.parameters

    @wraps(function)
    def call(*args: Any, **keywords: Any) -> Any:
        if not any(each.kind == each.VAR_KEYWORD for each in parameters.values()):
            for name in keywords.keys() - parameters.keys():
                raise ArgumentError(f"{called}: {unknown('argument', name, parameters.keys() - {'self'})}")
        try:
            given = signature.bind(*args, **keywords).arguments
        except TypeError as error:
            raise ArgumentError(f"{called}: {error}.") from None
        for name in (name for name in given if parameters[name].annotation is bool and isinstance(given[name], str)):
            raise ArgumentError(f"{name} is True or False, not {given[name]!r:.60}.")  # "no" would count as True.
        try:
            return function(*args, **keywords)
        except (TypeError, AttributeError, ValueError, LookupError) as error:
            if not isinstance(error, ArgumentError) and (named := _blamed(error, given, parameters)):
                raise named from (None if isinstance(error, InputError) else error)
            raise

    return call


def _blamed(
    error: Exception, given: Mapping[str, Any], parameters: Mapping[str, inspect.Parameter]
) -> Exception | None:
    def fits(name: str) -> bool:
        hint, kind = parameters[name].annotation, parameters[name].kind
        values = given[name] if kind == inspect.Parameter.VAR_POSITIONAL else [given[name]]
        return kind == inspect.Parameter.VAR_KEYWORD or all(_fits(value, hint) for value in values)

    misfits = [name for name in given if not fits(name)]
    if not isinstance(error, InputError):
        wrong = (f"{name} cannot be {given[name]!r:.60}. See help() for what it takes." for name in misfits)
        return next(map(ArgumentError, wrong), None)
    quoted = (name for name, value in given.items() if any(_is_quoted(each, str(error)) for each in _values(value)))
    name = next(iter([*quoted, *misfits]), None)
    if name is None or re.search(rf"\b{name}\b", re.sub("'.*?'", "", str(error))):
        return None
    return ArgumentError(f"{name}: {error}", error.check)


def _values(value: Any) -> list[Any]:
    return list(value[:100]) if isinstance(value, list | tuple) else [value]


def _is_quoted(value: Any, message: str) -> bool:
    if isinstance(value, str | os.PathLike):
        return f"'{value}'" in message
    return isinstance(value, Real) and bool(re.search(rf"\(found {re.escape(str(value))}(\.0)?\)", message))


def _fits(value: Any, hint: Any) -> bool:
    origin, options = get_origin(hint) or hint, get_args(hint)
    if origin in (Union, UnionType):
        return any(_fits(value, option) for option in options)
    if origin is Literal:
        return isinstance(value, str) and value in options
    if origin in (collections.abc.Sequence, collections.abc.Iterable):
        return isinstance(value, str) or (
            isinstance(value, Iterable) and all(_fits(each, options[0]) for each in value)
        )
    if isinstance(origin, str):  # A class that is imported only for type checkers.
        return value is None or any(kind.__name__ in origin.split(" | ") for kind in type(value).__mro__)
    if origin in (Any, inspect.Parameter.empty) or not isinstance(origin, type):
        return True
    return isinstance(value, Real if origin is float else origin)
