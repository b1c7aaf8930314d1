"""The table of products as people keep it: its names, its totals and its marks for "none"."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from jaxdiff.data.reading.cells import Remarks, column_matches, counted, is_text, listed, shown
from jaxdiff.data.reading.column_names import bare, folded, usual
from jaxdiff.data.reading.kinds import TEXT, TIME, TOTAL, cell_kinds, column_kinds
from jaxdiff.data.reading.names import joined_ids
from jaxdiff.data.reading.numbers import BROKEN, MISSING, parse_numbers
from jaxdiff.data.relatives import RELATIVES
from jaxdiff.errors import InputError
from jaxdiff.options import DataOptions
from jaxdiff.options.reading import ReadOptions

_LAUNCH = "launch(?:ed)?|released?|intro(?:duction|duced)?|salesstart|startofsales?|onsale"
_END = "(?:sales?)?end|eol|endof(?:life|sales?)|discontinued?"
_WHEN = "(?:dt|day|week|month|quarter|year|period|on|at)?"
_NAMES = {
    "unique_id": "uniqueid",
    "launch": f"(?:planned)?(?:{_LAUNCH}|start)date|dateof(?:{_LAUNCH})|launchperiod",
    "end": f"(?:planned)?(?:{_END})date|dateof(?:{_END})|endperiod",
    "group": "(?:product|item)?group(?:name)?",
    "volume": "(?:expected|lifetime|expectedlifetime)volume",
    "predecessor": "(?:predecessor|replaces)(?:id|sku|item|product)?",
    "like": "like(?:id|sku|item|product)",
}
_LOOSE_NAMES = {
    "launch": f"(?:planned)?(?:{_LAUNCH}){_WHEN}",
    "end": f"(?:planned)?(?:{_END}){_WHEN}",
}
"""These may as well head a flag, a version or the number of a month."""
_EXACT, _PLAIN, _LOOSE = range(3)
GIVEN_NAMES = "given_names"
"""The key, in a tidy table's `attrs`, of the user's name for each renamed column."""
_DAY_CODE = r"(?:19|20)\d\d[01]\d[0-3]\d"
_FAR_OFF = r"(?:.*\D)?(?:[3-9]999|2999|9998)(?:\D.*)?|[2-9]999[01]\d[0-3]\d|2958465"
_NO_DATE = r"0000\D00\D00.*|0{8}|0001-01-01.*|1899-12-3[01]|tb[dac]|open|ongoing|active|never"


def _holds_dates(cells: pd.Series) -> bool:
    """Whether the column has dates and nothing else. A bare number, even a year, is none."""
    stated = cells[~column_matches(cells, f"{MISSING}|{_NO_DATE}|{_FAR_OFF}")].drop_duplicates()
    if stated.empty:
        return False
    dates = cell_kinds(stated.to_frame())[:, 0] == TIME
    return bool((dates | column_matches(stated, _DAY_CODE)).all())


def _meaning(name: str, cells: pd.Series) -> tuple[str | None, int]:
    """The standard name for a column, and how surely its own name says so."""
    for standard, names in _NAMES.items():
        if folded(name) == folded(standard):
            return standard, _EXACT
        # Volume (ml) is a size.
        if re.fullmatch(names, folded(name) if standard == "volume" else bare(name)):
            return standard, _PLAIN
    for standard, names in _LOOSE_NAMES.items():
        if re.fullmatch(names, bare(name)) and _holds_dates(cells):
            return standard, _LOOSE
    return None, _LOOSE


def standard_name(name: str, cells: pd.Series) -> str | None:
    """The standard name, such as launch or group, of a column with this name and these cells."""
    return _meaning(name, cells)[0]


def _given_names(table: pd.DataFrame, kept: Sequence[str], remarks: Remarks) -> dict[str, str]:
    """The column that stands for each standard name."""
    given = {}
    meanings = [(name, *_meaning(str(name), cells)) for name, cells in table.items()]
    for standard in _NAMES:
        best = min((doubt for _, each, doubt in meanings if each == standard), default=None)
        names = [str(name) for name, *meaning in meanings if meaning == [standard, best]]
        # An attribute that stands for a standard column is kept under both names.
        names = [standard] if standard in names and set(names) <= {standard, *kept} else names
        if len(names) > 1:
            raise InputError(
                f"products has two columns named like {standard!r}, {listed(names)}; "
                f"keep one, or call one {standard}."
            )
        if names:
            given[standard] = names[0]
        if best == _PLAIN:
            remarks.notes.append(f"Took {standard} from {shown(names[0])}.")
        elif best == _LOOSE:
            remarks.warnings.append(
                f"Took {standard} from {shown(names[0])}: call it {standard} if that is right, "
                "or else give it another name."
            )
    return given


def given_name(table: pd.DataFrame, standard: str) -> str:
    """A column of a tidy table as messages name it: products.End date."""
    return f"products.{table.attrs.get(GIVEN_NAMES, {}).get(standard, standard)}"


def _with_ids(table: pd.DataFrame, options: ReadOptions, remarks: Remarks) -> pd.DataFrame:
    if "unique_id" in table.columns:
        return table
    names = {folded(str(name)): name for name in table.columns}
    wanted = options.id_col or ""
    parts = [folded(wanted)] if folded(wanted) in names else list(map(folded, wanted.split(",")))
    ids = [names[part] for part in parts] if wanted and names.keys() >= set(parts) else []
    if len(ids) > 1:
        return table.assign(unique_id=joined_ids(table, ids, True)).drop(columns=ids)
    if len(ids := ids or usual([name for name in table if isinstance(name, str)], "id")) == 1:
        if not wanted:
            remarks.notes.append(f"Took unique_id from {shown(ids[0])}.")
        return table.rename(columns={ids[0]: "unique_id"})
    index = table.index.name
    if isinstance(index, str) and (folded(index) == folded(wanted) or usual([index], "id")):
        return table.rename_axis("unique_id").reset_index()
    columns = ", ".join(map(str, table.columns[:8]))
    raise InputError(f"products has no column unique_id, only {columns}; rename its id column.")


def valid_cells(table: pd.DataFrame, key: str, rows: np.ndarray) -> pd.DataFrame:
    """For each cell of `rows`, whether it could be a product's value, judged by the other rows."""
    cells, others = table.loc[rows], table.loc[~rows]
    kinds = cell_kinds(cells)
    typed = (
        np.array(column_kinds(others)) >= TIME if len(others) else np.zeros(table.shape[1], bool)
    )
    typed |= [standard_name(str(n), c) in ("launch", "end", "volume") for n, c in others.items()]
    valid = (kinds >= TIME) | ((kinds == TEXT) & ~typed)
    return pd.DataFrame(valid, columns=table.columns).drop(columns=key)


def _is_sum(cells: pd.Series, total: np.ndarray) -> bool:
    try:
        numbers = parse_numbers(cells, str, Remarks(), likely=".")
    except InputError:
        return False
    return bool(np.isclose(numbers[total], np.nansum(numbers[~total]), rtol=0.005).all())


def total_rows(table: pd.DataFrame, key: str) -> np.ndarray:
    """The rows called Total that state nothing but sums. Others may be a series of that name."""
    totals = column_matches(table[key], rf"(?:{TOTAL})\W*")
    if not totals.any() or totals.all():
        return np.zeros(len(table), bool)
    valid = valid_cells(table, key, totals)
    for name in valid.columns[valid.any()]:
        # Several totals are those of groups, whose names and sums they may give.
        if standard_name(str(name), table[name]) not in ("launch", "end"):
            valid[name] &= not (len(valid) > 1 or _is_sum(table[name], totals))
    totals[totals] = ~valid.any(axis=1).to_numpy()
    return totals


def _without_totals(table: pd.DataFrame, remarks: Remarks) -> pd.DataFrame:
    if not is_text(table["unique_id"]):
        return table
    if (totals := total_rows(table, "unique_id")).any():
        remarks.warnings.append(f"Left out {listed(table['unique_id'][totals])} as a total.")
        table = table.loc[~totals]
    undated = table[table.columns.intersection(["launch", "end"])].isna().all(axis=1).to_numpy()
    if (kept := undated & column_matches(table["unique_id"], rf"(?:{TOTAL})\W*")).any():
        remarks.warnings.append(
            f"Read {listed(table['unique_id'][kept])} as a product: if it is a total, remove it."
        )
    return table


def _stated_times(cells: pd.Series, name: str, remarks: Remarks) -> pd.Series:
    """Null where a cell says that there is no such date: -, open, 9999-12-31."""
    broken = column_matches(cells, BROKEN)
    if broken.any():
        remarks.warnings.append(
            f"Read {shown(cells[broken].iloc[0])} as no {name}: mend the spreadsheet's errors."
        )
    marks = column_matches(cells, f"{_NO_DATE}|{_FAR_OFF}" if name == "end" else _NO_DATE)
    if marks.any():
        values = counted(int(marks.sum()), "value")
        remarks.notes.append(f"Read {values} such as {shown(cells[marks].iloc[0])} as no {name}.")
    none = (marks | column_matches(cells, MISSING)) & cells.notna().to_numpy()
    if not none.any():
        return cells
    return (cells.astype("Int64") if cells.dtype.kind in "iu" else cells).mask(none)


def _stated_ids(cells: pd.Series) -> pd.Series:
    """Null where a cell names no product."""
    none = column_matches(cells, MISSING) & cells.notna().to_numpy()
    return cells.mask(none) if none.any() else cells


def _volumes(table: pd.DataFrame, name: str, options: ReadOptions, remarks: Remarks) -> np.ndarray:
    def where(row: int) -> str:
        return f"products' {name} of {shown(table['unique_id'].iloc[row])}"

    volumes = parse_numbers(table["volume"], where, remarks, options.decimal, ".")
    if (bad := volumes <= 0).any():
        row = table.iloc[bad.argmax()]
        raise InputError(
            f"products gives '{row['unique_id']}' the {name} '{row['volume']}'; "
            "use a positive number, or leave it empty."
        )
    return volumes


def tidy_products(table: pd.DataFrame, options: DataOptions, remarks: Remarks) -> pd.DataFrame:
    """The table with standard names, a row for each product, and null for what is not stated."""
    given, earlier = (
        _given_names(table, options.attributes or (), remarks),
        table.attrs.get(GIVEN_NAMES, {}),
    )
    table = table.rename(columns={name: standard for standard, name in given.items()})
    table = _with_ids(table, options, remarks)
    if table.columns.has_duplicates:
        name = table.columns[table.columns.duplicated()][0]
        raise InputError(f"products has two columns named {name!r}; keep one.")
    times = table.columns.intersection(["launch", "end"])
    table = table.assign(**{name: _stated_times(table[name], name, remarks) for name in times})
    for name in table.columns.intersection(RELATIVES):
        table = table.assign(**{name: _stated_ids(table[name])})
    table = _without_totals(table, remarks).reset_index(drop=True)
    if "volume" in table.columns:
        table = table.assign(volume=_volumes(table, given["volume"], options, remarks))
    table.attrs = {GIVEN_NAMES: given | earlier}
    return table
