"""Lines of a long table that leave out their date or their product."""

from dataclasses import replace

import numpy as np
import pandas as pd

from jaxdiff.data.reading.cells import Remarks, column_matches, counted, is_text, listed, shown
from jaxdiff.data.reading.grid.table import Table
from jaxdiff.data.reading.layout.shapes import Layout
from jaxdiff.data.reading.numbers import BROKEN
from jaxdiff.options.reading import ReadOptions

BLANK = rf"|-+|\((?:blank|leer|vide)\)|{BROKEN}"
_MOST_COLUMNS = 100
_LEAST_UNDATED_SHARE = 0.2


def _blank(cells: pd.Series) -> np.ndarray:
    return column_matches(cells, BLANK) if is_text(cells) else cells.isna().to_numpy()


def _dates_by_order(dates: pd.Series, undated: np.ndarray, keys: pd.Series) -> pd.Series | None:
    """The date of each line's order, if `keys` number orders that each have just one."""
    orders = pd.factorize(keys)[0]
    known = dates.mask(undated).groupby(orders)
    if _blank(keys[undated]).any() or (known.nunique() > 1).any():
        return None
    dates = known.transform("first")
    return None if dates[undated].isna().any() else dates


def with_order_dates(table: Table, layout: Layout, options: ReadOptions, remarks: Remarks) -> Table:
    """Give each line of an order the date that stands on its first."""
    frame = table.frame
    if len(layout.times) != 1 or not (table.from_file or options.duplicates == "sum"):
        return table
    (name,) = layout.times
    undated = column_matches(frame[name], "") if table.from_file else _blank(frame[name])
    if not undated.any() or undated.all() or _blank(frame[layout.values[0]][undated]).all():
        return table
    lines = counted(int(undated.sum()), "line")
    others = [other for other in frame.columns[:_MOST_COLUMNS] if other not in layout.used]
    for other in others:
        if (dates := _dates_by_order(frame[name], undated, frame[other])) is not None:
            remarks.notes.append(f"Gave {lines} with no date that of the same {shown(other)}.")
            return replace(table, frame=frame.assign(**{name: dates.mask(~undated, frame[name])}))
    # Without an order number, what else an order states once is empty on the same lines.
    together = any(np.array_equal(_blank(frame[other]), undated) for other in others)
    common = options.duplicates == "sum" and undated.mean() >= _LEAST_UNDATED_SHARE
    if undated[0] or not layout.ids or not (together or common):
        return table
    remarks.warnings.append(
        f"Gave {lines} with no date that of the line above, first in row "
        f"{frame.index[undated.argmax()]}: fill in {shown(name)} if they are not of one order."
    )
    return replace(table, frame=frame.assign(**{name: frame[name].mask(undated).ffill()}))


def _fills_a_hole(frame: pd.DataFrame, layout: Layout, nameless: np.ndarray) -> bool:
    """Whether a nameless row stands within a series that lacks its period, and so is that one's."""
    if layout.shape != "long" or not layout.times:
        return False
    ids = pd.Series(frame.groupby(layout.ids, dropna=False).ngroup().to_numpy()).mask(nameless)
    keys = frame[layout.times].reset_index(drop=True).assign(**{"(id)": ids.ffill()})
    return bool((nameless & (ids.ffill() == ids.bfill()) & ~keys.duplicated(keep=False)).any())


def without_nameless(table: Table, layout: Layout, options: ReadOptions, remarks: Remarks) -> Table:
    """Leave out the rows that name no product, such as fees, unless they are most of the rows."""
    frame = table.frame
    if not layout.ids or not (table.from_file or options.duplicates == "sum"):
        return table
    nameless = np.all([_blank(frame[name]) for name in layout.ids], axis=0)
    if not nameless.any() or nameless.mean() > 0.5:
        return table
    if options.duplicates != "sum" and _fills_a_hole(frame, layout, nameless):
        return table
    values = frame.loc[nameless, layout.values]
    valued = values.index[(values.notna() & values.astype(object).ne("")).any(axis=1)]
    if len(valued):
        remarks.warnings.append(
            f"Left out {counted(len(valued), 'row')} with no id in {listed(layout.ids)} "
            f"(row {listed(valued, 4, str)}): fill it in if they are sales of a product."
        )
    return replace(table, frame=frame.loc[~nameless])
