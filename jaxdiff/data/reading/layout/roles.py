"""Which columns hold the times, the ids and the sales: by name, and then by what they hold.

With no usual name, the id is the column whose values stand once in each period: text, or else whole
numbers. A column whose values each have one date, as order numbers do, is passed over.
"""

import re

from jaxdiff.data.reading.column_names import (
    counts_units,
    is_counter,
    is_loose_id,
    is_year_name,
    names_a_product,
    rank,
    usual,
)
from jaxdiff.data.reading.columns import at_most_one, only
from jaxdiff.data.reading.kinds import EMPTY, NUMBER, TIME, is_total
from jaxdiff.data.reading.layout.column_types import ColumnTypes
from jaxdiff.data.reading.times.labels import counted_period, month_number, part_of_year
from jaxdiff.data.reading.times.words import unit_in_name

_ROW_NUMBERS = re.compile(r"(?i)unnamed: ?\d+|index|#|no\.?|nr\.?|row(names?| ?id)?|column 1|")


def _with_year(columns: ColumnTypes, part: str) -> list[str]:
    """The year's column and then `part`, if that counts within the year. Otherwise none."""
    years = [name for name in columns.years() if name != part]
    if not years or columns.kinds[part] == TIME or part.lower() in ("ds", "t", "age"):
        return []
    labels = columns.labels(part)
    small = all(text.isdecimal() and int(text) <= 53 for text in labels)
    if not (small or all(part_of_year(text) or counted_period(text) for text in labels)):
        return []
    # Numbers may be ages, so their year must be known by more than its size.
    if not (is_year_name(years[0]) or all(map(month_number, labels)) or unit_in_name(part)):
        return []
    if rank(part, "time") == rank("day", "time"):
        months = [name for name in columns.free() if rank(name, "time") == rank("month", "time")]
        return [years[0], *months[:1], part]
    return [years[0], part]


def time_columns(columns: ColumnTypes) -> list[str]:
    """The column of times; or those of the year, the month, quarter or week, and the day."""
    if columns.options.in_order:
        return []
    named = columns.roles["time"] or at_most_one(usual(columns.free(), "time"), "time")
    if len(named) == 1 and (joined := _with_year(columns, named[0])):
        return joined
    dated = columns.free(TIME)
    if named and columns.is_guessed_count(named[0]) and any(map(is_counter, columns.free())):
        named = []
    if columns.roles["time"] or (named and (rank(named[0], "time") or 0) <= 1):
        return named
    parts = [name for name in columns.describing() if all(map(part_of_year, columns.labels(name)))]
    if not dated and len(parts) == 1 and (joined := _with_year(columns, parts[0])):
        return joined
    if named and (columns.kinds[named[0]] == TIME or not dated):
        return named
    if dated:
        return at_most_one(dated, "time")
    for name in columns.describing():
        if all(map(counted_period, columns.labels(name))) and rank(name, "id") is None:
            return _with_year(columns, name) or [name]
    numbers = [name for name in columns.free(NUMBER) if rank(name, "target") is None]
    if len(columns.names) == 1:
        return []
    axes = [name for name in numbers[:3] + numbers[-1:] if columns.counts(name)]
    axes = [name for name in axes if not is_counter(name) and rank(name, "time") is None]
    calendar = [name for name in axes if len(columns.labels(name)[0]) >= 4]
    return (calendar or [name for name in axes if name == numbers[0]])[:1]


def _numbers_rows(columns: ColumnTypes, name: str, repeated: bool) -> bool:
    """Under the name "ID" may also stand row numbers, order numbers, or the sales in Idaho."""
    variety, rows = columns.variety(name), len(columns.frame)
    numerous = variety > max(1, rows / (1.001 if repeated else 3))
    if numerous and (columns.kinds[name] == NUMBER or variety == rows):
        return True
    return not columns.recurs(name) and any(map(columns.recurs, columns.id_candidates()))


def _loose_ids(columns: ColumnTypes, named: list[str], repeated: bool) -> list[str]:
    """A name such as Parent SKU yields to text that tells the series apart at least as well."""
    if named and repeated:
        words = [name for name in columns.id_candidates() if columns.kinds[name] != NUMBER]
        key = next(filter(columns.tells_apart, words), None)
        if key and rank(key, "id") is None and columns.lies_within(key, named[0]):
            return [key]
    return at_most_one(named, "id")


def _named_ids(columns: ColumnTypes, repeated: bool) -> list[str]:
    filled = [name for name in columns.free() if columns.kinds[name] != EMPTY]
    named = usual(filled, "id") or usual(columns.free(), "id")
    if named and not names_a_product(named[0]) and _numbers_rows(columns, named[0], repeated):
        named = usual(list(filter(is_loose_id, filled)), "id")
    if all(map(is_loose_id, named)):
        return _loose_ids(columns, named, repeated)
    return at_most_one(named, "id")


def id_columns(columns: ColumnTypes) -> list[str]:
    """The column that names the series, if there is one."""
    times, rows = columns.roles["time"], len(columns.frame)
    if columns.roles["id"]:
        return columns.roles["id"]
    repeated = bool(times) and columns.frame.duplicated(times).any()
    if named := _named_ids(columns, repeated):
        return named
    words = [name for name in columns.describing() if not is_counter(name)]
    varying = [name for name in words if 1 < columns.variety(name) < rows + repeated]
    if repeated:
        varying = list(filter(columns.recurs, varying)) or varying
        keys = [name for name in varying if columns.tells_apart(name)]
        # Numbers are taken for ids only where the times are more than a guess.
        if not keys and not columns.is_guessed_count(times[0]):
            codes = [name for name in columns.codes() if columns.tells_apart(name)]
            if codes and len(columns.free(NUMBER)) + len(columns.roles["target"]) > 1:
                return [min(codes, key=columns.variety)]
        varying = keys or varying
    else:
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


def value_columns(columns: ColumnTypes) -> list[str]:
    """The column of sales, or one for each series."""
    if columns.roles["target"]:
        return columns.roles["target"]
    ids, by_columns = columns.roles["id"], columns.options.layout == "columns"
    numbers = [
        name
        for name in columns.free(NUMBER, EMPTY)
        if not (_ROW_NUMBERS.fullmatch(name) and len(columns.names) > 1 and columns.counts(name))
        and (by_columns or not (is_counter(name) or rank(name, "time") is not None))
        and (by_columns or rank(name, "id") is None)
    ]
    named = [] if by_columns else usual(columns.free(), "target")
    if named and (ids or len(numbers) < 2 or rank(named[0], "target") != rank("value", "target")):
        return at_most_one(named, "target")
    if ids:
        filled = [name for name in numbers if columns.kinds[name] == NUMBER]
        return at_most_one(list(filter(counts_units, filled)) or filled, "target")
    numbers += columns.half_numbers()
    series = [name for name in numbers if not is_total(name)] or numbers
    return series if NUMBER in map(columns.kinds.get, series) else []
