"""The commands by name, as a typer application."""

import functools
import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated

import typer
from typer.core import TyperArgument, TyperCommand, TyperGroup

from jaxdiff.cli import analysis, demo, learning, machine, verbs
from jaxdiff.cli.parameters import parameters_of
from jaxdiff.version import __version__

if TYPE_CHECKING:
    from typer._click import Command, Context, HelpFormatter, Parameter

COMMANDS: tuple[Callable[..., None], ...] = (
    verbs.read,
    verbs.fit,
    verbs.forecast,
    verbs.sample,
    verbs.stock,
    verbs.peak,
    learning.learn,
    verbs.backtest,
    analysis.score,
    analysis.study,
    analysis.compare,
    analysis.plan,
    analysis.simulate,
    analysis.report,
    demo.demo,
    machine.info,
    machine.bench,
)


class _AsTyped:
    """Every parameter is text or a flag, which typer would import pydantic to confirm."""

    def coerce(self, value: object, **where: object) -> object:
        return value

    @classmethod
    def for_all(cls, parameters: list["Parameter"]) -> list["Parameter"]:
        for parameter in parameters:
            vars(parameter)["get_runtime_param"] = cls
        return parameters


class _Program(TyperGroup):
    def get_params(self, ctx: "Context") -> list["Parameter"]:
        return _AsTyped.for_all(super().get_params(ctx))


class GroupedHelp(TyperCommand):
    """Options under their panels' headings. Typer's own panels take most of 0.3 s to import."""

    def get_params(self, ctx: "Context") -> list["Parameter"]:
        return _AsTyped.for_all(super().get_params(ctx))

    def format_options(self, ctx: "Context", formatter: "HelpFormatter") -> None:
        panels: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, TyperArgument):
                panels["Arguments"].append((str(parameter.metavar), str(parameter.help)))
            elif record := parameter.get_help_record(ctx):
                panel = getattr(parameter, "rich_help_panel", None) or "Options"
                panels.setdefault(panel, []).append(record)
        for heading, records in panels.items():
            if records:
                with formatter.section(heading):
                    formatter.write_dl(records)


def build(*wanted: str | None) -> "Command":
    """The program. Only the commands `wanted` get their options, which take time to make."""
    app = typer.Typer(
        cls=_Program,
        add_completion=False,
        rich_markup_mode=None,
        context_settings={"max_content_width": 100},
    )
    app.callback()(_program)
    for command in COMMANDS:
        named = app.command(command.__name__, cls=GroupedHelp, help=command.__doc__)
        named(_configurable(command) if command.__name__ in wanted else lambda: None)
    return typer.main.get_command(app)


def _configurable(command: Callable[..., None]) -> Callable[..., None]:
    """With the option `--config`, which is read before all others and sets their defaults."""

    @functools.wraps(command)
    def run(config: str | None, **given: object) -> None:
        command(**given)

    text = "A TOML file of options. Flags win over it."
    option = typer.Option("--config", help=text, metavar="FILE", is_eager=True, callback=_configure)
    kind = Annotated[str | None, option]
    added = inspect.Parameter(
        "config", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind
    )
    parameters = [*parameters_of(command), added]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def _configure(context: typer.Context, path: str | None) -> None:
    if path is not None:
        from jaxdiff.cli.config import defaults_from

        names = [command.__name__ for command in COMMANDS]
        context.default_map = defaults_from(
            path, context.command, lambda: vars(build(*names))["commands"], names
        )


def _print_version(asked: bool) -> None:
    if asked:
        print(f"jaxdiff {__version__}")
        raise typer.Exit


def _program(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_print_version)
    ] = False,
) -> None:
    """Forecast how new products will sell, when they will peak, and how far to trust that.

    Start with `jaxdiff demo`, or with `jaxdiff forecast sales.csv`.
    """
