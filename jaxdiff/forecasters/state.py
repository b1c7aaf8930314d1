"""A fitted model as plain arrays and JSON, and back. Nothing that is read can run code."""

import dataclasses
import functools
from collections.abc import Callable, Mapping
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from jaxdiff.models.curves.curve import Curve
from jaxdiff.models.curves.registry import CURVES

Value = TypeVar("Value")
Kind = TypeVar("Kind", bound=type)

_STORABLE: dict[str, type | None] = {}
"""None where two classes have one name, so that a stored state could be either's."""


class State(NamedTuple):
    layout: object
    """JSON that says how the arrays make up the object."""
    arrays: dict[str, np.ndarray]


class Lazy(Generic[Value]):
    """A value that is computed on first use, or when it is stored."""

    def __init__(self, compute: Callable[[], Value]) -> None:
        self._compute = compute

    @functools.cached_property
    def value(self) -> Value:
        return self._compute()


def storable(kind: Kind) -> Kind:
    """Allow a dataclass or a named tuple in a state. Its name and its fields' names are stored."""
    _STORABLE[_name(kind)] = kind if _STORABLE.get(_name(kind), kind) is kind else None
    return kind


def to_state(tree: object) -> State:
    """Raises TypeError for anything but arrays, numbers, text, curves and what holds them."""
    arrays: dict[str, np.ndarray] = {}

    def encode(value: object) -> object:
        if value is None or type(value) in (bool, int, str):
            return value
        if isinstance(value, np.ndarray | np.generic | float):
            if np.asarray(value).dtype.hasobject:
                raise TypeError("it holds an array of Python objects")
            name = str(len(arrays))
            arrays[name] = np.asarray(value)
            return {"array": name}
        if isinstance(value, Lazy):
            return {"lazy": encode(value.value)}
        if _STORABLE.get(_name(type(value))) is type(value):
            fields = {name: encode(getattr(value, name)) for name in _fields(type(value))}
            return {"class": _name(type(value)), "fields": fields}
        if isinstance(value, Curve):
            return {"curve": value.name}
        if type(value) is tuple or type(value) is list:
            return {type(value).__name__: [encode(item) for item in value]}
        if type(value) is dict and all(isinstance(key, str) for key in value):
            return {"dict": {key: encode(item) for key, item in value.items()}}
        if _name(type(value)) in _STORABLE:
            raise TypeError(f"several classes are called {type(value).__name__}")
        raise TypeError(f"it holds a {type(value).__name__}")

    return State(encode(tree), arrays)


def from_state(layout: object, arrays: Mapping[str, np.ndarray]) -> object:
    """Raises KeyError or TypeError where a class or a field is no longer as it was stored."""
    match layout:
        case {"array": str(name)}:
            return arrays[name] if arrays[name].ndim else arrays[name].item()
        case {"lazy": inner}:
            value = from_state(inner, arrays)
            return Lazy(lambda: value)
        case {"curve": str(name)}:
            return CURVES[name]
        case {"class": str(name), "fields": dict(fields)}:
            if (kind := _STORABLE[name]) is None:
                raise TypeError(f"several classes are called {name}")
            return kind(**{k: from_state(x, arrays) for k, x in fields.items()})
        case {"tuple": list(items)}:
            return tuple(from_state(item, arrays) for item in items)
        case {"list": list(items)}:
            return [from_state(item, arrays) for item in items]
        case {"dict": dict(items)}:
            return {key: from_state(item, arrays) for key, item in items.items()}
    return layout


def _name(kind: type) -> str:
    """A built-in class is named without its module, so that it can move."""
    built_in = kind.__module__.startswith("jaxdiff.")
    return kind.__name__ if built_in else f"{kind.__module__}.{kind.__qualname__}"


def _fields(kind: type) -> tuple[str, ...]:
    if dataclasses.is_dataclass(kind):
        return tuple(field.name for field in dataclasses.fields(kind))
    return tuple(getattr(kind, "_fields"))  # noqa: B009
