"""A result on standard output: a table to read on a terminal, and elsewhere all of it as CSV."""

import datetime
import math
import re
import shutil
import sys
from collections.abc import Sequence
from fnmatch import fnmatchcase

import pandas as pd
from rich.cells import cell_len, set_cell_size

from jaxdiff.cli.messages import plain, say_all
from jaxdiff.data.write import write_csv

MOST_ROWS = 40
LONGEST_CELL = 32
_CSV_ROWS = 2**15
_GAP = "  "
_BOUND = re.compile(r"(.+)-((?:lo|hi)-[\d.]+)")


def for_people(readable: bool) -> bool:
    return readable or sys.stdout.isatty()


def show(frame: pd.DataFrame, readable: bool = False, columns: Sequence[str] = ()) -> None:
    """`columns` are patterns for those that matter, the most important first; by default all.

    `readable` asks for the table off a terminal too, where it keeps every row of those columns.
    """
    if not for_people(readable):
        for row in range(0, max(len(frame), 1), _CSV_ROWS):
            write_csv(frame.iloc[row : row + _CSV_ROWS], sys.stdout, header=row == 0)
        return
    matches = (name for pattern in columns or "*" for name in frame if fnmatchcase(name, pattern))
    wanted = list(dict.fromkeys(matches))
    cut = sys.stdout.isatty() and len(frame) > MOST_ROWS and not readable
    rows = frame.head(MOST_ROWS) if cut else frame
    if columns and len(rows):
        wanted = [name for name in wanted if any(_cells(rows[name]))]
    shown = print_table(rows[wanted], list(frame.columns))
    left_out = [f"{len(rows):,} of {len(frame):,} rows"] * cut
    left_out += [f"{len(shown)} of {frame.shape[1]} columns"] * (len(shown) < frame.shape[1])
    if left_out:
        say_all([f"Showing {' and '.join(left_out)}; -o FILE writes them all."])


def print_table(frame: pd.DataFrame, order: Sequence[str] | None = None) -> list[str]:
    """Print every row, and return the columns shown.

    With `order` they come in that order, and are only as many of the first as fit a terminal.
    """
    fitted = order is not None and sys.stdout.isatty()
    room = shutil.get_terminal_size().columns + len(_GAP) if fitted else math.inf
    texts: dict[str, list[str]] = {}
    for name, column in frame.items():
        # An interval's ends follow the column that they belong to, so its name can go.
        bound = _BOUND.fullmatch(name)
        heading = bound[2] if fitted and bound and bound[1] in texts else name
        cells = [plain(heading), *_cells(column)]
        width = min(max(map(cell_len, cells)), LONGEST_CELL if fitted else sys.maxsize)
        room -= width + len(_GAP)
        if room < 0 and texts:
            break
        texts[name] = [_padded(cell, width, column.dtype.kind in "iuf") for cell in cells]
    shown = [name for name in order or frame.columns if name in texts]
    head, *lines = (
        _GAP.join(row).rstrip() for row in zip(*map(texts.__getitem__, shown), strict=True)
    )
    rule = _GAP.join("-" * cell_len(texts[name][0]) for name in shown)
    print(head, rule, *lines, sep="\n")
    return shown


def _padded(text: str, width: int, right: bool) -> str:
    if cell_len(text) > width:
        return set_cell_size(text, width - 3) + "..."
    space = " " * (width - cell_len(text))
    return space + text if right else text + space


def _cells(column: pd.Series) -> list[str]:
    if column.dtype.kind != "f":
        return [_text(value) for value in column]
    values = column.to_numpy(float, na_value=math.nan)
    finite = values[abs(values) < math.inf]
    whole = bool((finite == finite.round()).all())
    return [_number(value, whole) for value in values]


def _number(value: float, whole: bool = False) -> str:
    """Four significant digits, or all those before the point."""
    if math.isnan(value):
        return ""
    if value == 0 or not 1e-4 <= abs(value) < 1e12:
        return f"{value:.3g}"
    decimals = 0 if whole else max(3 - math.floor(math.log10(abs(value))), 0)
    return f"{value:,.{decimals}f}"


def _text(value: object) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, float):
        return _number(value)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return str(value.date())
    return plain(value)
