"""Hand over a table that was computed whole, as the streaming verbs hand over theirs."""

import time
import warnings
from collections.abc import Iterable
from typing import Any

import pandas as pd

from jaxdiff.batch import Summary
from jaxdiff.data.write import check_output, write_table
from jaxdiff.errors import InputWarning
from jaxdiff.options.analysis import OutputOptions


class Delivery:
    """Made before the work, so that an output that cannot be written is refused at once."""

    def __init__(self, verb: str, options: OutputOptions, inputs: Iterable[Any]) -> None:
        if options.output is not None:
            check_output(options.output, inputs, options.overwrite)
        self.verb, self.output, self.started = verb, options.output, time.monotonic()

    def __call__(self, table: pd.DataFrame, account: dict[str, Any]) -> pd.DataFrame | Summary:
        """The table, or the summary if it went to a file. `account` holds summary fields."""
        summary = Summary(verb=self.verb, rows=len(table), **account)
        if self.output is not None:
            write_table(table, self.output, {"verb": self.verb})
            summary.outputs["main"] = str(self.output)
        summary.seconds = time.monotonic() - self.started
        if self.output is not None:
            return summary
        for text in summary.warnings:
            warnings.warn(text, InputWarning, stacklevel=3)
        table.attrs["summary"] = summary.to_json()
        return table
