"""Command-line options made from the fields of the option classes, so each is defined once."""

import functools
import inspect
import os
from collections.abc import Callable, Collection, Mapping
from dataclasses import Field
from typing import Annotated, Any, NamedTuple, get_args

import typer

from jaxdiff.cli import values
from jaxdiff.options.fields import Option, Options, options_of, suggest

Command = Callable[..., None]
OFFERED: dict[str, dict[str, Option]] = {}
"""Each command's options."""


class Form(NamedTuple):
    """How a value is typed. Those that are lists may also be given by repeating the option."""

    metavar: str
    parse: Callable[[str, str], object] = lambda flag, text: text
    repeats: bool = False


_FORMS: dict[object, Form] = {
    int: Form("N", values.whole),
    int | None: Form("N", values.whole),
    float: Form("X", values.number),
    float | None: Form("X", values.number),
    int | tuple[int, int]: Form("N[:N]", values.whole_or_range),
    float | tuple[float, float] | None: Form("X[:X]", values.number_or_range),
    tuple[int, ...]: Form("N,...", values.wholes, True),
    tuple[float, ...]: Form("X,...", values.numbers, True),
    tuple[str, ...]: Form("NAME,...", values.words, True),
    tuple[str, ...] | None: Form("NAME,...", values.words, True),
    Mapping[str, float] | None: Form("NAME=X,...", values.named_numbers, True),
    Mapping[str, float | tuple[float, float]] | None: Form(
        "NAME=X[:X],...", values.named_ranges, True
    ),
}
_FORMS_BY_NAME = {
    "thresholds": Form("TEXT", values.thresholds),
    "prior": Form("FILE|pretrained|weak|self"),
    "as_of": Form("DATE"),
}


def with_options(
    *groups: type[Options], omit: Collection[str] = ()
) -> Callable[[Command], Command]:
    """Give a command an option for each field of these classes.

    Its `**options` gets only those that were typed, so the defaults stay with the classes.
    `parameters_of` lists them.
    """

    def decorate(command: Command) -> Command:
        declared = list(inspect.signature(command).parameters.values())[:-1]
        taken = {*omit, *(parameter.name for parameter in declared)}
        offered = {
            name: one
            for name, one in options_of(groups).items()
            if name not in taken and not one.field.metadata["python_only"]
        }

        @functools.wraps(command)
        def parsed(**given: str | list[str] | bool | None) -> None:
            typed = {name: given.pop(name) for name in offered}
            options = {
                name: _parse(offered[name].field, value)
                for name, value in typed.items()
                if value is not None
            }
            command(**given, **options)

        OFFERED[command.__name__] = offered
        return parsed

    return decorate


def parameters_of(command: Command) -> list[inspect.Parameter]:
    """As typer is to read them. They take time to make, so only the command in use gets them."""
    declared = [
        p for p in inspect.signature(command).parameters.values() if p.kind != p.VAR_KEYWORD
    ]
    first = [p for p in declared if p.kind != p.KEYWORD_ONLY]
    made = [_parameter(*one) for one in OFFERED.get(command.__name__, {}).values()]
    return [*first, *made, *declared[len(first) :]]


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def suggest_flag(command: str | None, typed: str) -> str | None:
    name = suggest(typed.lstrip("-").replace("-", "_"), OFFERED.get(command or "", {}))
    return None if name is None else flag_of(name)


def _form(field: Field[Any]) -> Form:
    takes_a_path = os.PathLike[str] in get_args(field.type)
    form = _FORMS_BY_NAME.get(field.name) or _FORMS.get(field.type)
    return form or Form("FILE" if takes_a_path else "TEXT")


def _parse(field: Field[Any], value: str | list[str] | bool) -> object:
    if isinstance(value, bool):
        return value
    text = value if isinstance(value, str) else ",".join(value)
    return _form(field).parse(flag_of(field.name), text)


def _parameter(field: Field[Any], panel: str | None) -> inspect.Parameter:
    flags, text, metavar = [flag_of(field.name)], field.metadata["help"], None
    kind: Any = bool | None
    if field.type not in (bool, bool | None):
        form = _form(field)
        kind, metavar = list[str] | None if form.repeats else str | None, form.metavar
        if field.default not in (None, ()) and field.default is not False:
            text += f"  [default: {_as_typed(field.default)}]"
    else:
        flags = [f"{flags[0]}/{flag_of('no_' + field.name)}"]
    flags += ["-o"] * (field.name == "output")
    option = typer.Option(
        *flags, help=text, metavar=metavar, rich_help_panel=panel, show_default=False
    )
    return inspect.Parameter(
        field.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind, option]
    )


def _as_typed(value: object) -> str:
    if isinstance(value, tuple):
        return ",".join(map(_as_typed, value))
    return f"{value:g}" if isinstance(value, float) else str(value)
