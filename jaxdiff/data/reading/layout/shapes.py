"""How a table is laid out: long, a column per series, or a row per series."""

from dataclasses import dataclass, field, replace

from jaxdiff.data.columns import PeriodColumn
from jaxdiff.data.reading.cells import distinct, listed, matches, shown
from jaxdiff.data.reading.column_names import is_counter, usual
from jaxdiff.data.reading.columns import NOUNS, AbsentDriver, at_most_one, missing, only, per_period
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
from jaxdiff.data.reading.layout.roles import id_columns, time_columns, value_columns
from jaxdiff.data.reading.times.labels import (
    counted_period,
    parse_label,
    part_of_year,
    shared_years,
)
from jaxdiff.errors import InputError
from jaxdiff.options.reading import ReadOptions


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
    counted: bool = False
    """The times are small numbers, in a column that only they suggested."""

    @property
    def used(self) -> list[str]:
        return [*self.ids, *self.times, *self.values, *self.per_period.values()]


def _period_columns(columns: ColumnTypes) -> tuple[list[str], bool]:
    """The columns whose names are periods, and whether those are dates rather than counts."""
    names = [name for name in columns.free() if name not in columns.table.unnamed]
    whole = [name for name in names if name.isdecimal() and columns.kinds[name] != TIME]
    dated = [name for name in names if parse_label(name) and columns.kinds[name] != TIME]
    if len(dated) >= 2:
        return dated, True
    if measured := shared_years([name for name in names if columns.kinds[name] == NUMBER]):
        return list(measured), True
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
        if years := columns.years():
            raise InputError(
                f"The column {shown(years[0])} holds years, but the other columns' names are no "
                "months, quarters or weeks: call them Jan, Feb..., Q1, Q2... or W1, W2..."
            )
        ids = _row_ids(columns, columns.free(NUMBER))
        return Layout(
            "rows", [name for name in columns.free(NUMBER, EMPTY) if name not in ids], ids
        )
    if not periods or options.layout not in (None, "rows"):
        return None
    if options.layout is None:
        if options.time_col or options.target_col or options.in_order:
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
    if not dated and (years := [name for name in columns.years() if name not in periods]):
        others = [name for name in columns.free() if name not in (*periods, years[0])]
        ids = columns.roles["id"] or at_most_one(usual(others, "id"), "id")
        words = [name for name in columns.describing() if name in others]
        ids = ids or words or [name for name in others[:1] if name == columns.names[0]]
        # Beside ages such as Week 1, a year is the launch's, unless products stand once a year.
        repeats = ids and columns.frame.duplicated(ids).any()
        if ids and (
            repeats
            or (part_of_year(periods[0]) and not counted_period(periods[0]))
            or periods[0][:1] in "qQ"
        ):
            ids = columns.roles["id"] or at_most_one(ids, "id")
            return Layout("rows", periods, ids, years[:1])
    return Layout("rows", periods, _row_ids(columns, periods))


def _refuse_untimed(columns: ColumnTypes) -> None:
    """Rows are numbered as periods only where nothing else in the table could be the time."""
    if columns.options.layout is not None or columns.options.in_order:
        return
    if any(map(is_counter, columns.free())):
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
                "name it with time_col; or give in_order=True to number the rows "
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


def find_layout(table: Table, options: ReadOptions) -> tuple[Layout, ColumnTypes]:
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
        columns.roles["time"] = time_columns(columns)
        if options.layout != "columns":
            columns.roles["id"] = id_columns(columns)
        if not columns.roles["time"]:
            _refuse_untimed(columns)
        values = value_columns(columns)
        if options.layout == "long":
            only(values, "target")
        shape = "long" if len(values) == 1 else "columns"
        layout = Layout(shape, values, columns.roles["id"], columns.roles["time"], beside)
        layout = replace(layout, counted=any(map(columns.is_guessed_count, layout.times[-1:])))
    elif options.drivers:
        raise AbsentDriver(
            "A table with a row per series has no column of drivers: give the sales with a row "
            "per series and period, or leave out drivers.",
            options.drivers[0],
        )
    elif given := [role for role, names in columns.roles.items() if names and role != "id"]:
        nouns = NOUNS | {column.name: column.meaning for column in beside}
        raise InputError(
            f"A table with a row per series has no column of {nouns[given[0]]}: "
            f"leave out {given[0]}_col."
        )
    if not layout.values:
        raise missing("target", columns.names)
    if options.target_col or (layout.shape == "long" and layout.ids):
        return layout, columns
    used = {*layout.values, *layout.ids, *layout.times}
    spare = [name for name in columns.free(NUMBER) if name not in used and not is_total(name)]
    return replace(
        layout, spare=[name for name in spare if not (columns.counts(name) or is_counter(name))]
    ), columns
