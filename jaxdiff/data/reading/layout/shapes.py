"""How a table is laid out: long, a column per series, or a row per series."""

import re
from dataclasses import dataclass, field, replace

from jaxdiff.data.columns import PeriodColumn
from jaxdiff.data.reading.cells import distinct, listed, matches, shown
from jaxdiff.data.reading.columns import (
    NOUNS,
    at_most_one,
    is_year_name,
    missing,
    only,
    per_period,
    rank,
    usual,
)
from jaxdiff.data.reading.grid.table import Table
from jaxdiff.data.reading.kinds import (
    EMPTY,
    NUMBER,
    TEXT,
    TIME,
    counts_periods,
    is_total,
)
from jaxdiff.data.reading.layout.column_types import ColumnTypes
from jaxdiff.data.reading.times.labels import counted_period, parse_label, part_of_year
from jaxdiff.errors import InputError
from jaxdiff.options.reading import ReadOptions

_ROW_NUMBERS = re.compile(r"(?i)unnamed: ?\d+|index|#|no\.?|nr\.?|row(names?| ?id)?|column 1|")


@dataclass(frozen=True)
class Layout:
    """`values` is the one column of sales if long, else a column for each series or period."""

    shape: str
    values: list[str]
    ids: list[str] = field(default_factory=list)
    times: list[str] = field(default_factory=list)
    per_period: dict[PeriodColumn, str] = field(default_factory=dict)
    spare: list[str] = field(default_factory=list)
    """Columns of numbers that were left out, though they might be sales."""


def _period_columns(columns: ColumnTypes) -> tuple[list[str], bool]:
    """The columns whose names are periods, and whether those are dates rather than counts."""
    names = [name for name in columns.free() if name not in columns.table.unnamed]
    whole = [name for name in names if name.isdecimal() and columns.kinds[name] != TIME]
    dated = [name for name in names if parse_label(name) and columns.kinds[name] != TIME]
    if len(dated) >= 2:
        return dated, True
    if counts_periods(whole, least=2):
        return whole, int(whole[0]) > 1
    counts = {name: count for name in names if (count := counted_period(name))}
    if len(counts) >= 2 and len({prefix for prefix, _ in counts.values()}) == 1:
        return list(counts), False
    parts = [name for name in names if part_of_year(name)]
    return (parts, False) if len(parts) >= 3 else ([], False)


def _row_ids(columns: ColumnTypes, periods: list[str]) -> list[str]:
    if columns.roles["id"]:
        return columns.roles["id"]
    others = [name for name in columns.free(TEXT, NUMBER) if name not in set(periods)]
    words = [name for name in columns.describing() if name in others]
    known = usual(others, "id")
    # A column of ids that are numbers stands first, and has no usual name of another role.
    candidates = known + words or [name for name in others[:1] if name == columns.names[0]]
    unique = [name for name in candidates if columns.variety(name) == len(columns.frame)]
    varying = [name for name in candidates if columns.variety(name) > 1]
    if not unique and len(set(varying)) > 1 and columns.options.duplicates != "sum":
        raise InputError(
            f"No one column tells the rows apart: name the ids with id_col, joining several of "
            f"{listed(dict.fromkeys(varying))} with commas."
        )
    return (known if columns.options.duplicates == "sum" else [])[:1] or (
        unique or varying or candidates
    )[:1]


def _by_rows(columns: ColumnTypes) -> Layout | None:
    options = columns.options
    periods, dated = _period_columns(columns)
    if options.layout == "rows" and not periods:
        ids = _row_ids(columns, columns.free(NUMBER))
        return Layout(
            "rows", [name for name in columns.free(NUMBER, EMPTY) if name not in ids], ids
        )
    if not periods or options.layout not in (None, "rows"):
        return None
    if options.layout is None:
        if options.time_col or options.target_col:
            return None
        others = [name for name in columns.free() if name not in set(periods)]
        timed = any(columns.kinds[name] == TIME for name in others) or usual(others, "time")
        named = columns.roles["id"] or usual(others, "id") or columns.describing()
        if timed and (usual(others, "target") or not named):
            return None
        if (
            not named
            and not dated
            and not (
                others[:1] == columns.names[:1]
                and len(periods) > 5
                and not columns.counts(others[0])
            )
        ):
            return None
    years = [name for name in columns.free() if is_year_name(name)]
    ids = columns.roles["id"] or usual(columns.free(), "id") or columns.describing()
    if years and ids and part_of_year(periods[0]):
        return Layout("rows", periods, columns.roles["id"] or at_most_one(ids, "id"), years[:1])
    return Layout("rows", periods, _row_ids(columns, periods))


def _time_columns(columns: ColumnTypes) -> list[str]:
    """The column of times; or those of the year, the month, quarter or week, and the day."""
    found = columns.roles["time"] or usual(columns.free(), "time")
    if len(found) > 1 and not columns.roles["time"]:
        only(found, "time")
    years = [name for name in columns.free() if is_year_name(name) and name not in found]
    if len(found) == 1 and years and columns.kinds[found[0]] != TIME:
        labels = columns.labels(found[0])
        small = all(text.isdecimal() and int(text) <= 53 for text in labels)
        if small or all(part_of_year(text) or counted_period(text) for text in labels):
            if rank(found[0], "time") == rank("day", "time"):
                months = [n for n in columns.free() if rank(n, "time") == rank("month", "time")]
                return [years[0], *months[:1], found[0]]
            if found[0].lower() not in ("ds", "t", "age"):
                return [years[0], found[0]]
    dated = columns.free(TIME)
    if columns.roles["time"] or (found and (rank(found[0], "time") or 0) <= 1):
        return found
    if found and (columns.kinds[found[0]] == TIME or not dated):
        return found
    if dated:
        return at_most_one(dated, "time")
    for name in columns.describing():
        if all(map(counted_period, columns.labels(name))) and rank(name, "id") is None:
            return [name]
    numbers = [name for name in columns.free(NUMBER) if rank(name, "target") is None]
    if len(columns.names) == 1:
        return []
    axes = [name for name in numbers[:3] + numbers[-1:] if columns.counts(name)]
    calendar = [name for name in axes if len(columns.labels(name)[0]) >= 4]
    return (calendar or [name for name in axes if name == numbers[0]])[:1]


def _id_columns(columns: ColumnTypes) -> list[str]:
    if columns.roles["id"]:
        return columns.roles["id"]
    known = usual(columns.free(), "id")
    times, rows = columns.roles["time"], len(columns.frame)
    repeated = bool(times) and columns.frame.duplicated(times).any()
    # Numbers under the name "ID" may also count the rows, or be the sales in Idaho.
    if known and not (
        rank(known[0], "id") == rank("id", "id")
        and columns.variety(known[0]) > rows / (1.001 if repeated else 3)
        and (columns.kinds[known[0]] == NUMBER or columns.variety(known[0]) == rows)
        and columns.variety(known[0]) > 1
    ):
        return at_most_one(known, "id")
    words = columns.describing()
    varying = [name for name in words if 1 < columns.variety(name) < rows + repeated]
    if not repeated:
        if not usual(columns.free(NUMBER), "target") and len(columns.free(NUMBER)) > 1:
            return []
        # With each time once, text names series only if it changes rarely and never goes back.
        varying = [
            name
            for name in varying
            if columns.frame[name].ne(columns.frame[name].shift()).iloc[1:].sum()
            < columns.variety(name)
            <= rows / 2
        ]
    # Two columns that group the rows alike are a name and its code.
    if varying and len(columns.frame[varying].drop_duplicates()) != columns.variety(varying[0]):
        only(varying, "id")
    constant = [name for name in words if columns.variety(name) == 1]
    return (varying or constant)[:1]


def _value_columns(columns: ColumnTypes) -> list[str]:
    if columns.roles["target"]:
        return columns.roles["target"]
    ids = columns.roles["id"]
    numbers = [
        name
        for name in columns.free(NUMBER, EMPTY)
        if not (_ROW_NUMBERS.fullmatch(name) and len(columns.names) > 1 and columns.counts(name))
        and (
            columns.options.layout == "columns"
            or (rank(name, "time") is None and rank(name, "id") is None)
        )
    ]
    known = usual(columns.free(), "target")
    if columns.options.layout == "columns":
        known = []
    if known and (ids or len(numbers) < 2 or rank(known[0], "target") != rank("value", "target")):
        return at_most_one(known, "target")
    if ids:
        filled = [name for name in numbers if columns.kinds[name] == NUMBER]
        return at_most_one(filled, "target")
    numbers += columns.half_numbers()
    series = [name for name in numbers if not is_total(name)] or numbers
    return series if NUMBER in map(columns.kinds.get, series) else []


def _refuse_untimed(columns: ColumnTypes) -> None:
    """Rows are numbered as periods only where nothing else in the table could be the time."""
    if columns.options.layout is not None:
        return
    if columns.roles["id"] and len(columns.free(NUMBER)) > 1:
        raise InputError(
            f"Found no times in the columns {listed(columns.names)}: name their column with "
            "time_col, or give layout='rows' if each row is a series."
        )
    if columns.roles["id"] or columns.describing():
        words = columns.roles["id"] or columns.describing()
        if not all(map(part_of_year, columns.labels(words[0]))):
            raise InputError(
                f"There is no column 'ds' or other column of times among {listed(columns.names)}: "
                "name it with time_col; or give layout='long' or 'columns' to number the rows "
                "in order, or layout='rows' if each row is a series."
            )


def _refuse_shifted_cells(table: Table) -> None:
    """A nameless last column of numbers is what an unquoted 1,234 leaves in a CSV file."""
    last = table.frame.columns[-1]
    if last in table.unnamed and len(table.unnamed) < table.frame.shape[1]:
        codes, labels = distinct(table.frame[last])
        if (stray := matches(labels, r"[-\d.]+")[codes]).any():
            raise InputError(
                f"Row {table.frame.index[stray.argmax()]} has more cells than the header has "
                "names: put quotes around values that hold the separator, or name the last column."
            )


def find_layout(table: Table, options: ReadOptions) -> Layout:
    """Decide by the options, then by the columns' names, then by what the columns hold."""
    names = table.frame.columns
    if names.has_duplicates:
        twice = names[names.duplicated()][0]
        places = listed([i + 1 for i, name in enumerate(names) if name == twice], show=str)
        raise InputError(f"{shown(twice)} names columns {places}: correct or remove all but one.")
    _refuse_shifted_cells(table)
    columns = ColumnTypes(table, options)
    beside = per_period(columns.roles, options)
    if (layout := _by_rows(columns)) is None:
        columns.roles["time"] = _time_columns(columns)
        if options.layout != "columns":
            columns.roles["id"] = _id_columns(columns)
        if not columns.roles["time"]:
            _refuse_untimed(columns)
        values = _value_columns(columns)
        if options.layout == "long":
            only(values, "target")
        shape = "long" if len(values) == 1 else "columns"
        layout = Layout(shape, values, columns.roles["id"], columns.roles["time"], beside)
    elif given := [role for role, names in columns.roles.items() if names and role != "id"]:
        nouns = NOUNS | {column.name: column.meaning for column in beside}
        raise InputError(
            f"A table with a row per series has no column of {nouns[given[0]]}: "
            f"leave out {given[0]}_col."
        )
    if not layout.values:
        raise missing("target", columns.names)
    if options.target_col or (layout.shape == "long" and layout.ids):
        return layout
    used = {*layout.values, *layout.ids, *layout.times}
    spare = [name for name in columns.free(NUMBER) if name not in used and not is_total(name)]
    return replace(layout, spare=[name for name in spare if not columns.counts(name)])
