"""A backtest's rows from any source, in batches that can be read more than once."""

from collections.abc import Iterator

import pandas as pd
import pyarrow.dataset as pads

from jaxdiff.data.batches import read_batches
from jaxdiff.data.reading import open_dataset, read_table
from jaxdiff.data.reading.frames import from_arrow
from jaxdiff.options.types import Table
from jaxdiff.verbs.score.plain_csv import open_plain_csv

BATCH_ROWS = 2**16


class Rows:
    """Parquet, Arrow and plain CSV stay on disk; any other table is held in `frame`."""

    def __init__(self, source: Table) -> None:
        self._dataset = open_dataset(source)
        self._csv = open_plain_csv(source, BATCH_ROWS) if self._dataset is None else None
        in_memory = self._dataset is None or isinstance(self._dataset, pads.InMemoryDataset)
        self.frame = read_table(source) if in_memory and self._csv is None else None

    def __iter__(self) -> Iterator[pd.DataFrame]:
        """At least one batch. They keep the table's order, and are indexed by row number."""
        done = 0
        for batch in self._batches():
            yield batch.set_axis(pd.RangeIndex(done, done + len(batch)))
            done += len(batch)

    def _batches(self) -> Iterator[pd.DataFrame]:
        if self.frame is not None:
            frame, starts = self.frame, range(0, max(len(self.frame), 1), BATCH_ROWS)
            return (frame.iloc[start : start + BATCH_ROWS] for start in starts)
        if self._csv is not None:
            return self._csv.batches()
        return map(from_arrow, read_batches(self._dataset, BATCH_ROWS))
