"""Checks of an option's value. Each is given the name and the value, and returns the value."""

import math
import os
from collections.abc import Callable, Iterable
from numbers import Integral, Real
from typing import Any

from jaxdiff.errors import InputError

Check = Callable[[str, Any], object]


def as_tuple(value: object) -> tuple[Any, ...]:
    """One value, several, or None, as a tuple without repeats."""
    if value is None:
        return ()
    if not isinstance(value, Iterable) or isinstance(value, str):
        return (value,)
    try:
        return tuple(dict.fromkeys(value))
    except TypeError as error:
        raise InputError(
            f"{value!r} is no flat list: give one value, or a list of them."
        ) from error


def several(name: str, value: object) -> tuple[object, ...]:
    return as_tuple(value)


def each(check: Check) -> Check:
    return lambda name, values: tuple(check(name, value) for value in as_tuple(values))


def one_of(*choices: object) -> Check:
    def check(name: str, value: object) -> object:
        if value not in choices:
            raise InputError(f"{name} is {value!r}: use one of {', '.join(map(repr, choices))}.")
        return value

    return check


yes_or_no = one_of(False, True)


def whole_number(name: str, value: object, least: int, most: int, besides: str = "") -> int:
    if isinstance(value, bool) or not (isinstance(value, Integral) and least <= int(value) <= most):
        raise InputError(
            f"{name} is {value!r}: use {besides}a whole number from {least} to {most:,}."
        )
    return int(value)


def whole(least: int, most: int) -> Check:
    return lambda name, value: whole_number(name, value, least, most)


def positive(most: float = math.inf) -> Check:
    def check(name: str, value: object) -> float:
        if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) <= most:
            limit = f" and up to {most:g}" if most < math.inf else ""
            raise InputError(f"{name} is {value!r}: use a number above 0{limit}.")
        return float(value)

    return check


def between_zero_and(top: float) -> Check:
    def check(name: str, value: object) -> float:
        if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < top:
            raise InputError(f"{name} is {value!r}: use numbers above 0 and below {top:g}.")
        return float(value)

    return check


def text(name: str, value: object) -> str:
    if not (isinstance(value, str) and value):
        raise InputError(f"{name} is {value!r}: give it as text, or leave it out.")
    return value


def names(name: str, value: object) -> tuple[str, ...]:
    return tuple(text(name, one) for one in as_tuple(value))


def path(name: str, value: object) -> object:
    if not (isinstance(value, str | os.PathLike) and str(value)):
        raise InputError(f"{name} is a {type(value).__name__} with no path: give a path.")
    return value


def path_or_true(name: str, value: object) -> object:
    """False is as good as leaving the option out."""
    return (value or None) if isinstance(value, bool | None) else path(name, value)


def progress_function(name: str, value: object) -> object:
    if not callable(value):
        raise InputError(f"{name} is {value!r}: give a function of (done, total).")
    return value
