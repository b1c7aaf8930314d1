"""What the columns of a table hold, for deciding its layout."""

import re

from jaxdiff.data.reading.cells import cell_text, column_matches, distinct
from jaxdiff.data.reading.column_names import is_counter, is_measure, is_year_name, rank
from jaxdiff.data.reading.columns import stated
from jaxdiff.data.reading.grid.table import Table
from jaxdiff.data.reading.kinds import (
    NUMBER,
    TEXT,
    TIME,
    cell_kinds,
    column_kinds,
    counts_periods,
    spaced,
)
from jaxdiff.data.reading.times.labels import parse_label, yearless
from jaxdiff.options.reading import ReadOptions

_MOST_COLUMNS = 60
_MOST_COUNTED = {None: 999, rank("day", "time"): 7, rank("week", "time"): 5}
_NO_PERIOD = re.compile("(?i)launch|release|intro|start|end|model|since|cohort|vintage")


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

    def is_whole(self, name: str) -> bool:
        return bool(column_matches(spaced(self.frame)[name], r"-?\d*").all())

    def is_guessed_count(self, name: str) -> bool:
        """Whether a column of times may as well count within the week or the month."""
        if self.options.time_col or self.kinds[name] != NUMBER:
            return False
        most = _MOST_COUNTED.get(rank(name, "time"), 0)
        return all(text.isdecimal() and int(text) <= most for text in self.labels(name))

    def years(self) -> list[str]:
        """Columns of years, by their name or else by their numbers."""
        return [name for name in self.free() if is_year_name(name)] or [
            name
            for name in self.free(NUMBER, TIME)[:_MOST_COLUMNS]
            if not (is_measure(name) or yearless(name) or _NO_PERIOD.search(name))
            and self._holds_years(name)
        ]

    def _holds_years(self, name: str) -> bool:
        labels = [parse_label(text) for text in self.labels(name)[:60]]
        years = {label.year if label and label.kind == "year" else 0 for label in labels}
        return bool(years) and 1950 <= min(years) <= max(years) < min(
            2100, min(years) + 2 * len(years)
        )

    def recurs(self, name: str) -> bool:
        """Whether values come back at other times, as products do and order numbers do not."""
        pairs = self.frame[[name, *self.roles["time"]]].drop_duplicates()
        return len(pairs) > self.variety(name)

    def lies_within(self, name: str, coarser: str) -> bool:
        """Whether each value goes with just one of another column's."""
        return len(self.frame[[name, coarser]].drop_duplicates()) == self.variety(name)

    def splits(self, name: str, coarser: str) -> bool:
        """Whether each value lies within one of another column's, and there are more of them."""
        return self.lies_within(name, coarser) and self.variety(name) > self.variety(coarser)

    def tells_apart(self, name: str) -> bool:
        """Whether each value stands once in a period, beside any ids already chosen."""
        return not self.frame.duplicated([name, *self.roles["id"], *self.roles["time"]]).any()

    def codes(self, names: list[str] | None = None) -> list[str]:
        """Columns of whole numbers that repeat as the numbers of products do."""
        return [
            name
            for name in (self.free(NUMBER) if names is None else names)[:_MOST_COLUMNS]
            if not (is_measure(name) or is_counter(name) or rank(name, "time") is not None)
            and self.is_whole(name)
            and 1 < self.variety(name) <= len(self.frame) / 2
            and self.recurs(name)
        ]

    def id_candidates(self) -> list[str]:
        """Columns with no role yet that could name series."""
        words = [name for name in self.describing()[:_MOST_COLUMNS] if not is_counter(name)]
        words = [name for name in words if self.variety(name) > 1 and self.recurs(name)]
        return words + self.codes()
