"""How a table is laid out: long, a column per series, or a row per series."""

import re
from dataclasses import dataclass, field, replace

from jaxdiff.data.columns import PeriodColumn
from jaxdiff.data.reading.cells import distinct, listed, matches, shown
from jaxdiff.data.reading.column_types import Survey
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
from jaxdiff.data.reading.kinds import (
    EMPTY,
    NUMBER,
    TEXT,
    TIME,
    counts_periods,
    is_total,
)
from jaxdiff.data.reading.labels import counted_period, parse_label, part_of_year
from jaxdiff.data.reading.table import Table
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


def _period_columns(survey: Survey) -> tuple[list[str], bool]:
    """The columns whose names are periods, and whether those are dates rather than counts."""
    names = [name for name in survey.free() if name not in survey.table.unnamed]
    whole = [name for name in names if name.isdecimal() and survey.kinds[name] != TIME]
    dated = [name for name in names if parse_label(name) and survey.kinds[name] != TIME]
    if len(dated) >= 2:
        return dated, True
    if counts_periods(whole, least=2):
        return whole, int(whole[0]) > 1
    counts = {name: count for name in names if (count := counted_period(name))}
    if len(counts) >= 2 and len({prefix for prefix, _ in counts.values()}) == 1:
        return list(counts), False
    parts = [name for name in names if part_of_year(name)]
    return (parts, False) if len(parts) >= 3 else ([], False)


def _row_ids(survey: Survey, periods: list[str]) -> list[str]:
    if survey.roles["id"]:
        return survey.roles["id"]
    others = [name for name in survey.free(TEXT, NUMBER) if name not in set(periods)]
    words = [name for name in survey.describing() if name in others]
    known = usual(others, "id")
    # A column of ids that are numbers stands first, and has no usual name of another role.
    candidates = known + words or [name for name in others[:1] if name == survey.names[0]]
    unique = [name for name in candidates if survey.variety(name) == len(survey.frame)]
    varying = [name for name in candidates if survey.variety(name) > 1]
    if not unique and len(set(varying)) > 1 and survey.options.duplicates != "sum":
        raise InputError(
            f"No one column tells the rows apart: name the ids with --id-col, joining several of "
            f"{listed(dict.fromkeys(varying))} with commas."
        )
    return (known if survey.options.duplicates == "sum" else [])[:1] or (
        unique or varying or candidates
    )[:1]


def _by_rows(survey: Survey) -> Layout | None:
    options = survey.options
    periods, dated = _period_columns(survey)
    if options.layout == "rows" and not periods:
        ids = _row_ids(survey, survey.free(NUMBER))
        return Layout("rows", [name for name in survey.free(NUMBER, EMPTY) if name not in ids], ids)
    if not periods or options.layout not in (None, "rows"):
        return None
    if options.layout is None:
        if options.time_col or options.target_col:
            return None
        others = [name for name in survey.free() if name not in set(periods)]
        timed = any(survey.kinds[name] == TIME for name in others) or usual(others, "time")
        named = survey.roles["id"] or usual(others, "id") or survey.describing()
        if timed and (usual(others, "target") or not named):
            return None
        if (
            not named
            and not dated
            and not (
                others[:1] == survey.names[:1] and len(periods) > 5 and not survey.counts(others[0])
            )
        ):
            return None
    years = [name for name in survey.free() if is_year_name(name)]
    ids = survey.roles["id"] or usual(survey.free(), "id") or survey.describing()
    if years and ids and part_of_year(periods[0]):
        return Layout("rows", periods, survey.roles["id"] or at_most_one(ids, "id"), years[:1])
    return Layout("rows", periods, _row_ids(survey, periods))


def _time_columns(survey: Survey) -> list[str]:
    """The column of times; or those of the year, the month, quarter or week, and the day."""
    found = survey.roles["time"] or usual(survey.free(), "time")
    if len(found) > 1 and not survey.roles["time"]:
        only(found, "time")
    years = [name for name in survey.free() if is_year_name(name) and name not in found]
    if len(found) == 1 and years and survey.kinds[found[0]] != TIME:
        labels = survey.labels(found[0])
        small = all(text.isdecimal() and int(text) <= 53 for text in labels)
        if small or all(part_of_year(text) or counted_period(text) for text in labels):
            if rank(found[0], "time") == rank("day", "time"):
                months = [n for n in survey.free() if rank(n, "time") == rank("month", "time")]
                return [years[0], *months[:1], found[0]]
            if found[0].lower() not in ("ds", "t", "age"):
                return [years[0], found[0]]
    dated = survey.free(TIME)
    if survey.roles["time"] or (found and (rank(found[0], "time") or 0) <= 1):
        return found
    if found and (survey.kinds[found[0]] == TIME or not dated):
        return found
    if dated:
        return at_most_one(dated, "time")
    for name in survey.describing():
        if all(map(counted_period, survey.labels(name))) and rank(name, "id") is None:
            return [name]
    numbers = [name for name in survey.free(NUMBER) if rank(name, "target") is None]
    if len(survey.names) == 1:
        return []
    axes = [name for name in numbers[:3] + numbers[-1:] if survey.counts(name)]
    calendar = [name for name in axes if len(survey.labels(name)[0]) >= 4]
    return (calendar or [name for name in axes if name == numbers[0]])[:1]


def _id_columns(survey: Survey) -> list[str]:
    if survey.roles["id"]:
        return survey.roles["id"]
    known = usual(survey.free(), "id")
    times, rows = survey.roles["time"], len(survey.frame)
    repeated = bool(times) and survey.frame.duplicated(times).any()
    # Numbers under the name "ID" may also count the rows, or be the sales in Idaho.
    if known and not (
        rank(known[0], "id") == rank("id", "id")
        and survey.variety(known[0]) > rows / (1.001 if repeated else 3)
        and (survey.kinds[known[0]] == NUMBER or survey.variety(known[0]) == rows)
        and survey.variety(known[0]) > 1
    ):
        return at_most_one(known, "id")
    words = survey.describing()
    varying = [name for name in words if 1 < survey.variety(name) < rows + repeated]
    if not repeated:
        if not usual(survey.free(NUMBER), "target") and len(survey.free(NUMBER)) > 1:
            return []
        # With each time once, text names series only if it changes rarely and never goes back.
        varying = [
            name
            for name in varying
            if survey.frame[name].ne(survey.frame[name].shift()).iloc[1:].sum()
            < survey.variety(name)
            <= rows / 2
        ]
    # Two columns that group the rows alike are a name and its code.
    if varying and len(survey.frame[varying].drop_duplicates()) != survey.variety(varying[0]):
        only(varying, "id")
    constant = [name for name in words if survey.variety(name) == 1]
    return (varying or constant)[:1]


def _value_columns(survey: Survey) -> list[str]:
    if survey.roles["target"]:
        return survey.roles["target"]
    ids = survey.roles["id"]
    numbers = [
        name
        for name in survey.free(NUMBER, EMPTY)
        if not (_ROW_NUMBERS.fullmatch(name) and len(survey.names) > 1 and survey.counts(name))
        and (
            survey.options.layout == "columns"
            or (rank(name, "time") is None and rank(name, "id") is None)
        )
    ]
    known = usual(survey.free(), "target")
    if survey.options.layout == "columns":
        known = []
    if known and (ids or len(numbers) < 2 or rank(known[0], "target") != rank("value", "target")):
        return at_most_one(known, "target")
    if ids:
        filled = [name for name in numbers if survey.kinds[name] == NUMBER]
        return at_most_one(filled, "target")
    numbers += survey.half_numbers()
    series = [name for name in numbers if not is_total(name)] or numbers
    return series if NUMBER in map(survey.kinds.get, series) else []


def _refuse_untimed(survey: Survey) -> None:
    """Rows are numbered as periods only where nothing else in the table could be the time."""
    if survey.options.layout is not None:
        return
    if survey.roles["id"] and len(survey.free(NUMBER)) > 1:
        raise InputError(
            f"Found no times in the columns {listed(survey.names)}: name their column with "
            "--time-col, or give --layout rows if each row is a series."
        )
    if survey.roles["id"] or survey.describing():
        words = survey.roles["id"] or survey.describing()
        if not all(map(part_of_year, survey.labels(words[0]))):
            raise InputError(
                f"There is no column 'ds' or other column of times among {listed(survey.names)}: "
                "name it with --time-col; or give --layout long or columns to number the rows "
                "in order, or --layout rows if each row is a series."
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
    survey = Survey(table, options)
    beside = per_period(survey.roles, options)
    if (layout := _by_rows(survey)) is None:
        survey.roles["time"] = _time_columns(survey)
        if options.layout != "columns":
            survey.roles["id"] = _id_columns(survey)
        if not survey.roles["time"]:
            _refuse_untimed(survey)
        values = _value_columns(survey)
        if options.layout == "long":
            only(values, "target")
        shape = "long" if len(values) == 1 else "columns"
        layout = Layout(shape, values, survey.roles["id"], survey.roles["time"], beside)
    elif given := [role for role, names in survey.roles.items() if names and role != "id"]:
        nouns = NOUNS | {column.name: column.meaning for column in beside}
        raise InputError(
            f"A table with a row per series has no column of {nouns[given[0]]}: "
            f"leave out --{given[0]}-col."
        )
    if not layout.values:
        raise missing("target", survey.names)
    if options.target_col or (layout.shape == "long" and layout.ids):
        return layout
    used = {*layout.values, *layout.ids, *layout.times}
    spare = [name for name in survey.free(NUMBER) if name not in used and not is_total(name)]
    return replace(layout, spare=[name for name in spare if not survey.counts(name)])
