"""The commands by name, as a typer application."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated

import typer
from typer.core import TyperArgument, TyperCommand

from jaxdiff.cli import analysis, demo, learning, machine, verbs
from jaxdiff.version import __version__

if TYPE_CHECKING:
    from typer._click import Command, Context, HelpFormatter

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


class GroupedHelp(TyperCommand):
    """Options under their panels' headings. Typer's own panels take most of 0.3 s to import."""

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


def build(wanted: str | None = None) -> "Command":
    """The program. Only the command `wanted` gets its options, which take time to make."""
    app = typer.Typer(
        add_completion=False, rich_markup_mode=None, context_settings={"max_content_width": 100}
    )
    app.callback()(_program)
    for command in COMMANDS:
        named = app.command(command.__name__, cls=GroupedHelp, help=command.__doc__)
        named(command if command.__name__ == wanted else lambda: None)
    return typer.main.get_command(app)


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
