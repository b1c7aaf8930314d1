"""Rows with no id or no date, which a streamed run treats as the reader does in memory."""

from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from jaxdiff.data.grouping import refuse_nulls
from jaxdiff.data.reading.cells import column_matches, counted, listed, shown, text_column
from jaxdiff.data.reading.layout.unlabelled import BLANK
from jaxdiff.data.reading.numbers import MISSING
from jaxdiff.errors import InputError

_EXAMPLES = 4


class NeedsWholeInput(Exception):
    """What some rows mean depends on the rest. The argument says which they are."""


@dataclass
class Unlabelled:
    """What was left out of one chunk of the input."""

    rows: int = 0
    """All that the chunk has."""
    nameless: int = 0
    sold: int = 0
    """How many of the nameless rows have a value."""
    examples: list[int] = field(default_factory=list)
    """The first of those, by their place in the chunk."""
    refusals: dict[str, str] = field(default_factory=dict)
    """For "id" and "date", the message about the first row that lacks it and has no value."""

    def sift(self, table: pa.Table, summing: bool, path: str, first_row: int) -> pa.Table:
        """The chunk's next rows, without the unlabelled. They start with id, time and sales."""
        before, self.rows = self.rows, self.rows + len(table)
        nameless = _lacking(table.column(0), BLANK if summing else None)
        undated = _lacking(table.column(1), f"{BLANK}|{MISSING}" if summing else None)
        if not (nameless | undated).any():
            return table
        valued = ~_lacking(table.column(2), "")
        if not summing:
            for lacking, what in ((nameless, "id"), (undated, "date")):
                refuse_nulls(lacking & valued, what, path, first_row)
                try:
                    refuse_nulls(lacking, what, path, first_row)
                except InputError as error:
                    self.refusals.setdefault(what, str(error))
        elif (undated & valued).any():
            row = first_row + np.argmax(undated & valued)
            raise NeedsWholeInput(f"row {row} of {path} has sales but no date")
        else:
            sold = before + np.flatnonzero(nameless & valued)
            self.nameless, self.sold = self.nameless + int(nameless.sum()), self.sold + len(sold)
            self.examples = (self.examples + sold[:_EXAMPLES].tolist())[:_EXAMPLES]
        return table.filter(~(nameless | undated))


def nameless_warnings(chunks: list[Unlabelled], id_name: str) -> tuple[str, ...]:
    """The reader's warning about the sales that were left out, with rows counted as it does."""
    starts = np.cumsum([0, *(each.rows for each in chunks)])
    if 2 * sum(each.nameless for each in chunks) > starts[-1]:
        raise NeedsWholeInput("most rows have no id")
    if not (sold := sum(each.sold for each in chunks)):
        return ()
    rows = [
        start + row for start, each in zip(starts, chunks, strict=False) for row in each.examples
    ]
    more = f" and {sold - _EXAMPLES:,} more" if sold > _EXAMPLES else ""
    return (
        f"Left out {counted(sold, 'row')} with no id in {shown(id_name)} "
        f"(row {listed(rows[:_EXAMPLES], show=str)}{more}): "
        "fill it in if they are sales of a product.",
    )


def _lacking(cells: pa.ChunkedArray, marks: str | None) -> np.ndarray:
    """Which cells are null, or are text that matches `marks`."""
    if marks is not None and cells.type == pa.large_string():
        return column_matches(text_column(cells), marks)
    return np.asarray(pc.is_null(cells, nan_is_null=True).to_numpy())
