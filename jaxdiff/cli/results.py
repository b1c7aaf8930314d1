"""Where a table that is held in memory goes: to a file, or to standard output."""

from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from jaxdiff.cli.tables import show
from jaxdiff.data.write import check_output, write_table


def check_target(output: str | None, inputs: Iterable[Any], overwrite: bool = False) -> None:
    """Refuse, before the work is done, an output that could not or should not be written."""
    if output is not None:
        check_output(output, inputs, overwrite)


def deliver(
    frame: pd.DataFrame, output: str | None, readable: bool = False, columns: Sequence[str] = ()
) -> list[str]:
    """Returns what the summary should say of it."""
    if output is None:
        show(frame, readable, columns)
    else:
        write_table(frame, output)
    return [] if output in (None, "-") else [f"Wrote {output}"]
