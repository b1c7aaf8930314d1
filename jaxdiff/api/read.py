"""The verb `read`."""

from dataclasses import dataclass

from jaxdiff.api.signatures import expand_options
from jaxdiff.batch import Summary
from jaxdiff.batch.output.delivery import Delivery, Result
from jaxdiff.data.load import read_clean
from jaxdiff.options.data import FOR_FITTING, DataOptions
from jaxdiff.options.run import OutputOptions
from jaxdiff.options.types import Sales


@dataclass
class ReadSummary(Summary):
    """With what the clean table holds."""

    missing: int = 0
    freq: str | None = None
    by_age: bool = False
    first: str | None = None
    last: str | None = None

    def headlines(self) -> list[str]:
        lines = [f"read: {self.series:,} series, {self.rows:,} rows, {self.missing:,} missing"]
        if self.rows:
            clock = "each series by its own age" if self.by_age else "on one calendar"
            span = f"from {self.first} to {self.last}"
            lines.append(f"Periods: {self.freq or 'numbered'}, {span}, {clock}")
        return lines


@expand_options(hidden=FOR_FITTING)
def read(path: Sales, data: DataOptions, output: OutputOptions) -> Result:
    """The clean long table, with `unique_id`, `ds` and `y`: the sales as every verb sees them.

    `path` is a file, a folder, a glob or a URL, a frame, or the values of one series.

    >>> import jaxdiff, pandas as pd
    >>> wide = pd.DataFrame({"Year": [2021, 2022, 2023], "Lamps": [5, 9, 14], "Fans": [7, 8, 6]})
    >>> jaxdiff.read(wide).shape
    (6, 3)
    """
    delivery = Delivery("read", output, inputs=(path, *data.tables))
    clean = read_clean(path, data)
    summary = ReadSummary(**clean.attrs["summary"])
    summary.warnings += data.unused_by("read")
    return delivery.hand_over({"main": clean}, summary)
