"""The table of products as people keep it: its names, its totals and its marks for "none"."""

import re

import numpy as np
import pandas as pd

from jaxdiff.data.reading.cells import Remarks, column_matches, counted, is_text, listed, shown
from jaxdiff.data.reading.column_names import bare, folded, usual
from jaxdiff.data.reading.kinds import TOTAL
from jaxdiff.data.reading.names import joined_ids
from jaxdiff.data.reading.numbers import BROKEN, MISSING, parse_numbers
from jaxdiff.errors import InputError
from jaxdiff.options.reading import ReadOptions

_WHEN = "(?:date|dt|day|week|month|quarter|year|period|on|at)?"
_NAMES = {
    "unique_id": "uniqueid",
    "launch": f"(?:dateof|planned)?(?:launch(?:ed)?|released?|intro(?:duction|duced)?){_WHEN}"
    f"|(?:sales?)?startdate|salesstart|startofsales?|onsale{_WHEN}",
    "end": f"(?:dateof|planned)?(?:(?:sales?)?end|eol|endof(?:life|sales?)|discontinued?){_WHEN}",
    "group": "(?:product|item)?group(?:name)?",
    "volume": "(?:expected|lifetime|expectedlifetime)?volume",
}
_FAR_OFF = r"(?:.*\D)?(?:[3-9]999|2999|9998)(?:\D.*)?|[2-9]999[01]\d[0-3]\d|2958465"
_NO_DATE = r"0000\D00\D00.*|0{8}|0001-01-01.*|1899-12-3[01]|tb[dac]|open|ongoing|active|never"


def standard_name(name: str) -> str | None:
    """unique_id, launch, end, group or volume, if a column of this name holds that."""
    return next((each for each, names in _NAMES.items() if re.fullmatch(names, bare(name))), None)


def _with_standard_names(table: pd.DataFrame, remarks: Remarks) -> pd.DataFrame:
    renamed = {}
    meanings = {name: standard_name(str(name)) for name in table.columns}
    for standard in _NAMES:
        names = [name for name in table.columns if meanings[name] == standard]
        exact = [name for name in names if folded(str(name)) == folded(standard)]
        if len(exact or names) > 1:
            raise InputError(
                f"products has two columns named like {standard!r}, {listed(exact or names)}; "
                f"keep one, or call one {standard}."
            )
        for name in exact or names:
            renamed[name] = standard
            if not exact:
                remarks.notes.append(f"Took {standard} from {shown(name)}.")
    return table.rename(columns=renamed)


def _with_ids(table: pd.DataFrame, options: ReadOptions) -> pd.DataFrame:
    if "unique_id" in table.columns:
        return table
    names = {folded(str(name)): name for name in table.columns}
    wanted = options.id_col or ""
    parts = [folded(wanted)] if folded(wanted) in names else list(map(folded, wanted.split(",")))
    ids = [names[part] for part in parts] if wanted and names.keys() >= set(parts) else []
    if len(ids) > 1:
        return table.assign(unique_id=joined_ids(table, ids, True)).drop(columns=ids)
    if len(ids := ids or usual([name for name in table if isinstance(name, str)], "id")) == 1:
        return table.rename(columns={ids[0]: "unique_id"})
    index = table.index.name
    if isinstance(index, str) and (folded(index) == folded(wanted) or usual([index], "id")):
        return table.rename_axis("unique_id").reset_index()
    columns = ", ".join(map(str, table.columns[:8]))
    raise InputError(f"products has no column unique_id, only {columns}; rename its id column.")


def _without_total(table: pd.DataFrame, remarks: Remarks) -> pd.DataFrame:
    """A row called Total is a product if it has a launch, as the sales may have that series."""
    if not is_text(table["unique_id"]):
        return table
    totals = column_matches(table["unique_id"], rf"(?:{TOTAL})\W*")
    if "launch" in table.columns:
        totals = totals & table["launch"].isna().to_numpy()
    if not totals.any() or totals.all():
        return table
    remarks.notes.append(f"Left out the row {shown(table['unique_id'][totals].iloc[0])}.")
    return table.loc[~totals]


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


def _volumes(table: pd.DataFrame, options: ReadOptions, remarks: Remarks) -> np.ndarray:
    def where(row: int) -> str:
        return f"products' volume of {shown(table['unique_id'].iloc[row])}"

    volumes = parse_numbers(table["volume"], where, remarks, options.decimal, ".")
    if (bad := volumes <= 0).any():
        row = table.iloc[bad.argmax()]
        raise InputError(
            f"products gives '{row['unique_id']}' the volume '{row['volume']}'; "
            "use a positive number, or leave it empty."
        )
    return volumes


def tidy_products(table: pd.DataFrame, options: ReadOptions, remarks: Remarks) -> pd.DataFrame:
    """The table with standard names, a row for each product, and null for what is not stated."""
    table = _with_ids(_with_standard_names(table, remarks), options)
    if table.columns.has_duplicates:
        name = table.columns[table.columns.duplicated()][0]
        raise InputError(f"products has two columns named {name!r}; keep one.")
    times = table.columns.intersection(["launch", "end"])
    table = table.assign(**{name: _stated_times(table[name], name, remarks) for name in times})
    table = _without_total(table, remarks).reset_index(drop=True)
    if "volume" in table.columns:
        table = table.assign(volume=_volumes(table, options, remarks))
    return table
