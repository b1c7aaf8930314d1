"""How an option is declared and checked. The command line is generated from these fields."""

from dataclasses import field
from numbers import Integral
from typing import Any

from jaxdiff.errors import InputError


def option(text: str, default: Any = None, **more: Any) -> Any:
    """A dataclass field with its help text, and any more that the command line should know."""
    return field(default=default, metadata={"help": text, **more})


def check_choices(options: Any, choices: dict[str, tuple[Any, ...]]) -> None:
    """Each of these fields that `options` has must hold one of its choices."""
    for name, known in choices.items():
        if hasattr(options, name) and getattr(options, name) not in known:
            allowed = ", ".join(repr(choice) for choice in known if choice is not None)
            raise InputError(f"{name} is {getattr(options, name)!r}: use one of {allowed}.")


def whole_number(name: str, value: Any, least: int, most: int, besides: str = "") -> int:
    whole = isinstance(value, Integral) and not isinstance(value, bool)
    if not (whole and least <= int(value) <= most):
        raise InputError(
            f"{name} is {value!r}: use {besides}a whole number from {least} to {most:,}."
        )
    return int(value)
