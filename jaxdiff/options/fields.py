"""How an option is declared. Signatures, `help()` and the command line are made from this."""

import difflib
import inspect
from collections.abc import Iterable
from dataclasses import Field, dataclass, field, fields
from typing import Any, Literal, NamedTuple, get_args, get_origin

from jaxdiff.options.checks import Check, one_of

_SECTIONS = {
    "PriorOptions": "Learning from earlier products",
    "ModelOptions": "Estimation",
    "MethodOptions": "Estimation",
    "BetaOptions": "Estimation",
    "DataOptions": "From sales to series",
    "ReadOptions": "Reading the input",
    "RunOptions": "Large and nightly runs",
}
"""Headings in the help, by the class that declares an option. Other options are a verb's own."""


def option(
    text: str,
    default: object = None,
    *,
    check: Check | None = None,
    synonyms: tuple[str, ...] = (),
    table: str | None = None,
    python_only: bool = False,
) -> Any:  # noqa: ANN401  It stands for the value of a field of any type.
    """A field with its meaning and its default.

    `check(name, value)` refuses a bad value, and returns a good one in its plain form. A `Literal`
    annotation is checked by itself. `synonyms` are what people may type in place of the name.
    `table` names the side table that this option asks for.
    """
    metadata = {"help": text, "check": check, "synonyms": synonyms, "table": table}
    return field(default=default, metadata=metadata | {"python_only": python_only})


@dataclass(frozen=True, kw_only=True)
class Options:
    """A group of options, each checked when the group is made."""

    def __post_init__(self) -> None:
        for declared in fields(self):
            value = getattr(self, declared.name)
            check = declared.metadata["check"] or _choice_check(declared.type)
            if check is not None and not (value is None and declared.default is None):
                self._set(declared.name, check(declared.name, value))

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def side_tables(self) -> dict[str, Any]:
        """Where each wanted side table goes: to a path, or for True back to the caller."""
        asked = {f.metadata["table"]: getattr(self, f.name) for f in fields(self)}
        return {table: target for table, target in asked.items() if table and target is not None}


class Option(NamedTuple):
    field: Field[Any]
    section: str | None


def options_of(groups: Iterable[type[Options]]) -> dict[str, Option]:
    """By name, in the order of the help: a verb's own, and then section by section."""
    declared: dict[str, Option] = {}
    for group in groups:
        for one in fields(group):
            owner = next(cls for cls in group.__mro__ if one.name in inspect.get_annotations(cls))
            declared.setdefault(one.name, Option(one, _SECTIONS.get(owner.__name__)))
    order = [None, *_SECTIONS.values()]
    return dict(sorted(declared.items(), key=lambda item: order.index(item[1].section)))


def suggest(typed: str, options: dict[str, Option]) -> str | None:
    """The option that was probably meant: by a synonym, or else by spelling."""
    meanings = {
        synonym: name for name, one in options.items() for synonym in one.field.metadata["synonyms"]
    } | {name: name for name in options}
    nearest = difflib.get_close_matches(typed.lower(), meanings, 1, cutoff=0.7)
    return meanings[nearest[0]] if nearest else None


def _choice_check(annotation: object) -> Check | None:
    members = (annotation,) if get_origin(annotation) is Literal else get_args(annotation)
    members = tuple(member for member in members if member is not type(None))
    if len(members) == 1 and get_origin(members[0]) is Literal:
        return one_of(*get_args(members[0]))
    return None
