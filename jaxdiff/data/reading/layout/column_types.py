"""What the columns of a table hold, for deciding its layout."""

from jaxdiff.data.reading.cells import cell_text, distinct
from jaxdiff.data.reading.columns import stated
from jaxdiff.data.reading.grid.table import Table
from jaxdiff.data.reading.kinds import (
    NUMBER,
    TEXT,
    cell_kinds,
    column_kinds,
    counts_periods,
    spaced,
)
from jaxdiff.options.reading import ReadOptions


class ColumnTypes:
    """A table's columns by kind, apart from those that already have a role."""

    def __init__(self, table: Table, options: ReadOptions) -> None:
        self.table, self.frame, self.options = table, table.frame, options
        self.names: list[str] = list(self.frame.columns)
        self.kinds = dict(zip(self.names, column_kinds(self.frame), strict=True))
        self.roles = stated(self.names, options)

    def free(self, *kinds: int) -> list[str]:
        taken = {name for names in self.roles.values() for name in names}
        return [n for n in self.names if n not in taken and (not kinds or self.kinds[n] in kinds)]

    def labels(self, name: str) -> list[str]:
        return [text for text in distinct(self.frame[name])[1][:500].to_pylist() if text]

    def variety(self, name: str) -> int:
        return len(distinct(self.frame[name])[1])

    def describing(self) -> list[str]:
        """Text columns that are filled throughout, as ids are and comments are not."""
        sample = spaced(self.frame)
        return [
            name
            for name in self.free(TEXT)
            if self.frame[name].dtype.kind != "b"
            and sample[name].map(cell_text).ne("").mean() > 0.7
        ]

    def half_numbers(self) -> list[str]:
        """Text columns with enough numbers in them to be faulty sales."""
        names = self.free(TEXT)
        shares = (cell_kinds(spaced(self.frame)[names]) == NUMBER).mean(axis=0)
        return [name for name, share in zip(names, shares, strict=True) if share >= 0.2]

    def counts(self, name: str) -> bool:
        return counts_periods(self.labels(name))
