"""Series that are sums of others: left out where that is certain, and else named."""

from dataclasses import replace

import numpy as np
import pandas as pd

from jaxdiff.data.reading.cells import Remarks, column_matches, is_text, listed
from jaxdiff.data.reading.grid.table import Table
from jaxdiff.data.reading.kinds import TOTAL, WITH_TOTAL
from jaxdiff.data.reading.layout.shapes import Layout
from jaxdiff.data.reading.layout.subtotals import find_subtotals

_MOST_ROWS = 1_000_000


def without_totals(table: Table, layout: Layout, remarks: Remarks) -> Table:
    """Leave out the rows whose id is Total."""
    frame = table.frame
    if not table.from_file and layout.shape == "long":
        return table
    totals = np.zeros(len(frame), dtype=bool)
    untimed = (
        (frame[layout.times[0]] == "").to_numpy(bool)
        if table.from_file and layout.times
        else totals
    )
    for name in filter(lambda name: is_text(frame[name]), layout.ids):
        totals = totals | column_matches(frame[name], rf"(?:{TOTAL})\W*")
        totals = totals | (column_matches(frame[name], WITH_TOTAL) & untimed)
    if not totals.any() or totals.all():
        return table
    remarks.notes.append(f"Left out totals (row {listed(frame.index[totals], 4, str)}).")
    return replace(table, frame=frame.loc[~totals])


def warn_of_last_row(values: np.ndarray, remarks: Remarks) -> None:
    """Without labels, only its values give away a row of totals."""
    if (
        values.shape[1] > 3
        and np.allclose(values[:, -1], np.nansum(values[:, :-1], axis=1), atol=0)
        and values[:, -1].any()
    ):
        remarks.warnings.append(
            "The last row is the sum of the others: remove it if it is a total."
        )


def without_subtotals(values: np.ndarray, ids: pd.Series, remarks: Remarks) -> np.ndarray:
    """Which rows of a table with a row per series to keep: all but the sums of their neighbours."""
    sums = find_subtotals(values, exact=True).certain
    if sums.any():
        remarks.warnings.append(
            f"Left out {listed(ids[sums])}, as each is the sum of the rows next to it in every "
            "period: to forecast them, put them in a table of their own."
        )
    return ~sums


def warn_of_subtotals(frame: pd.DataFrame, remarks: Remarks) -> None:
    """Name the series of a long table that are called totals, or add up their neighbours."""
    series, ids = pd.factorize(frame["unique_id"])
    doubtful = column_matches(pd.Series(ids), WITH_TOTAL)
    periods, times = pd.factorize(frame["ds"])
    if len(ids) * len(times) <= _MOST_ROWS:
        values = np.zeros((len(ids), len(times)))
        values[series, periods] = frame["y"]
        doubtful = doubtful | find_subtotals(values, exact=False).likely
    if doubtful.any():
        remarks.warnings.append(
            f"Read {listed(ids[doubtful])} as a series: if it is a sum of others, remove it."
        )
