"""The arguments that several commands share, beyond the fields of the option classes."""

from typing import Annotated

import typer


def file_option(text: str, *flags: str) -> object:
    return typer.Option(*flags, help=text, metavar="FILE", show_default=False)


def file_argument(name: str, text: str) -> object:
    return typer.Argument(metavar=name, help=text, show_default=False)


SALES_HELP = "CSV, Excel, Parquet or Arrow; a folder, glob or URL; or - for standard input."
Sales = Annotated[str, file_argument("SALES", SALES_HELP)]
Report = Annotated[str | None, file_option("Write an HTML report here too.", "--report")]
Readable = Annotated[
    bool,
    typer.Option(
        "--table/--no-table", help="Print a table to read, with every row, even off a terminal."
    ),
]
