"""Checking the arguments of public functions against their signatures."""

import functools
import inspect
from collections.abc import Callable, Collection, Iterable
from numbers import Integral, Real
from types import NoneType, UnionType
from typing import Any, Literal, ParamSpec, TypeVar, Union, get_args, get_origin

import numpy as np

from canonpy.errors import OptionError, listed, suggestion

P = ParamSpec("P")
R = TypeVar("R")

_KINDS: dict[object, tuple[str, Callable[[object], bool]]] = {
    NoneType: ("None", lambda value: value is None),
    bool: ("True, False", lambda value: isinstance(value, bool | np.bool_)),
    int: ("a whole number", lambda v: isinstance(v, Integral) and not isinstance(v, bool)),
    float: ("a number", lambda v: isinstance(v, Real) and not isinstance(v, bool) and v == v),
    str: ("text", lambda value: isinstance(value, str)),
}


def checked(function: Callable[P, R]) -> Callable[P, R]:
    """Refuse unknown keywords, and values outside a `Literal` or a plain scalar annotation."""
    parameters = inspect.signature(function).parameters
    positional = [name for name, p in parameters.items() if p.kind is p.POSITIONAL_OR_KEYWORD]
    keywords = [
        name for name, p in parameters.items() if p.kind is not p.VAR_POSITIONAL and name != "self"
    ]
    allowed = {name: _alternatives(parameters[name].annotation) for name in keywords}

    @functools.wraps(function)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> R:
        for name in kwargs.keys() - allowed.keys():
            raise OptionError(
                f"{function.__name__}() has no argument '{name}'{suggestion(name, keywords)}\n"
                f"Its arguments are: {', '.join(keywords) or 'none'}."
            )
        for name, value in (*zip(positional, args, strict=False), *kwargs.items()):
            if alternatives := allowed.get(name):
                _check(name, value, alternatives)
        return function(*args, **kwargs)

    return wrapper


def _alternatives(annotation: object) -> list[Any]:
    """The literal values and scalar types of an annotation; none if it allows anything else."""
    parts = get_args(annotation) if get_origin(annotation) in (Union, UnionType) else [annotation]
    found: list[Any] = []
    for part in parts:
        if get_origin(part) is Literal:
            found += get_args(part)
        elif part in _KINDS:
            found.append(part)
        else:
            return []
    return found


def _check(name: str, value: object, alternatives: list[Any]) -> None:
    for allowed in alternatives:
        kind = allowed if allowed in _KINDS else type(allowed)
        if _KINDS[kind][1](value) and (kind is allowed or value == allowed):
            return
    choices = ", ".join(_KINDS[a][0] if a in _KINDS else repr(a) for a in alternatives)
    words = [a for a in alternatives if isinstance(a, str)]
    raise OptionError(f"{name} can't be {value!r:.60}{suggestion(value, words)}\nUse: {choices}.")


def check_choice(name: str, value: object, choices: Collection[str]) -> str:
    """Refuse a `value` that is not one of `choices`."""
    _check(name, value, list(choices))
    return str(value)


def check_known(noun: str, names: Iterable[object], known: Collection[object]) -> None:
    """Refuse a name that the user's own tables don't have."""
    for name in names:
        if name not in known:
            raise OptionError(
                f"there is no {noun} {name!r}{suggestion(name, known)}\n"
                f"Known: {listed(known, most=12) or 'none'}."
            )


def check_range(name: str, value: float, low: float, high: float = np.inf) -> None:
    """Refuse a number outside [low, high]."""
    if not low <= value <= high:
        span = f"at least {low:g}" if high == np.inf else f"from {low:g} to {high:g}"
        raise OptionError(f"{name} must be {span}, not {value!r}.")


def axis_positions(choices: object, available: int) -> list[int]:
    """Positions, from 0, of axes numbered from 1; the default pair is cut if there are fewer."""
    numbers: list[Any] = list(choices) if isinstance(choices, Iterable) else [choices]
    if not numbers or not all(_KINDS[int][1](k) and k >= 1 for k in numbers):
        raise OptionError(f"choices are axis numbers, which count from 1; got {choices!r:.60}.")
    if len(set(numbers)) < len(numbers):
        raise OptionError(f"choices names an axis twice: {choices!r:.60}.")
    if numbers != [1, 2] and max(numbers) > available:
        raise OptionError(f"there is no axis {max(numbers)}: the number of axes is {available}.")
    return [int(k) - 1 for k in numbers if k <= available]
