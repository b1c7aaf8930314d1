"""Command-line options made from the fields of the option classes, so each is defined once."""

import functools
import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import Field, fields
from typing import Annotated, Any, NamedTuple

import typer

from jaxdiff.cli import values

Command = Callable[..., None]


class Form(NamedTuple):
    """How a value is typed. Those that are lists may also be given by repeating the option."""

    metavar: str
    parse: Callable[[str, str], Any] = lambda flag, text: text
    repeats: bool = False


_FORMS: dict[Any, Form] = {
    int: Form("N", values.whole),
    int | None: Form("N", values.whole),
    float: Form("X", values.number),
    float | None: Form("X", values.number),
    int | tuple[int, int]: Form("N[:N]", values.whole_or_range),
    tuple[int, ...]: Form("N,...", values.wholes, True),
    tuple[float, ...]: Form("X,...", values.numbers, True),
    tuple[str, ...]: Form("NAME,...", values.words, True),
    Mapping[str, float] | None: Form("NAME=X,...", values.named_numbers, True),
    Mapping[str, float | tuple[float, float]] | None: Form(
        "NAME=X[:X],...", values.named_ranges, True
    ),
}
_FILES = ("output", "products", "history", "save_prior", "since", "summary", "sales", "save")
_FORMS_BY_NAME = dict.fromkeys(_FILES, Form("FILE")) | {
    "thresholds": Form("TEXT", values.thresholds),
    "prior": Form("FILE|weak|self"),
    "as_of": Form("DATE"),
}
_PANELS = {
    "PriorOptions": "Learning from earlier products",
    "ModelOptions": "Estimation",
    "DataOptions": "From sales to series",
    "ReadOptions": "Reading the input",
    "RunOptions": "Large and nightly runs",
}
"""By the class that declares a field, in the order shown. Other fields are the command's own."""


def with_options(*kinds: type, omit: Collection[str] = ()) -> Callable[[Command], Command]:
    """Give a command an option for each field of these classes.

    Its `**options` gets only those that were typed, so the defaults stay with the classes.
    """

    def decorate(command: Command) -> Command:
        own = list(inspect.signature(command).parameters.values())[:-1]
        taken = {*omit, *(parameter.name for parameter in own)}
        offered = {
            field.name: (field, _panel(kind, field.name))
            for kind in kinds
            for field in fields(kind)
            if field.name not in taken and not field.metadata.get("python_only")
        }

        @functools.wraps(command)
        def parsed(**given: Any) -> None:
            for name, (field, _) in offered.items():
                if (value := given.pop(name)) is not None:
                    given[name] = _parse(field, value)
            command(**given)

        order = [None, *_PANELS.values()]
        made = [
            _parameter(*entry)
            for entry in sorted(offered.values(), key=lambda e: order.index(e[1]))
        ]
        first = [p for p in own if p.kind != p.KEYWORD_ONLY]
        parameters = [*first, *made, *own[len(first) :]]
        parsed.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        parsed.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return parsed

    return decorate


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def _panel(kind: type, name: str) -> str | None:
    owner = next(base for base in kind.__mro__ if name in inspect.get_annotations(base))
    return None if name == "output" else _PANELS.get(owner.__name__)


def _form(field: Field[Any]) -> Form:
    if "table" in field.metadata:
        return Form("FILE")
    return _FORMS_BY_NAME.get(field.name) or _FORMS.get(field.type) or Form("TEXT")


def _parse(field: Field[Any], value: Any) -> Any:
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
        if field.default not in (None, ()):
            text += f"  [default: {_as_typed(field.default)}]"
    elif field.default is not False:
        flags = [f"{flags[0]}/{flag_of('no_' + field.name)}"]
    flags += ["-o"] * (field.name == "output")
    option = typer.Option(
        *flags, help=text, metavar=metavar, rich_help_panel=panel, show_default=False
    )
    return inspect.Parameter(
        field.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind, option]
    )


def _as_typed(value: Any) -> str:
    if isinstance(value, tuple):
        return ",".join(map(_as_typed, value))
    return f"{value:g}" if isinstance(value, float) else str(value)
