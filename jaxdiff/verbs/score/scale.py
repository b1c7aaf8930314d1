"""The scale of MASE: a series' mean absolute change from one period to the next, up to a cutoff.

That is the in-sample error of the naive forecast (Hyndman and Koehler 2006).
"""

import numpy as np
import pandas as pd

from jaxdiff.data.ragged import owners
from jaxdiff.verbs.score.partitions import Partition
from jaxdiff.verbs.score.table import Backtest


def naive_errors(table: Backtest, part: Partition) -> np.ndarray:
    """For each row, from the sales or else from the table's own `y`. NaN where there is none."""
    if table.sales is None:
        seen = pd.DataFrame({"series": part.series, "at": part.origin + part.step, "y": part.y})
        seen = seen.dropna().drop_duplicates()
        # Running totals give one period several values, and none of them is its sales.
        seen = seen[~seen["series"].isin(seen["series"][seen.duplicated(["series", "at"])])]
    else:
        series = np.unique(part.series)
        series = series[table.in_sales[series] >= 0]
        sales = table.sales.take(table.in_sales[series])
        owner = series[owners(sales.offsets)]
        seen = pd.DataFrame({"series": owner, "at": sales.ordinals, "y": sales.values})
    seen = seen.sort_values(["series", "at"])
    follows = (seen["series"].diff() == 0) & (seen["at"].diff() == 1)
    change = seen["y"].diff().abs().where(follows)
    totals = pd.DataFrame({"sum": change.fillna(0), "count": change.notna().astype(int)})
    totals = totals.groupby(seen["series"]).cumsum()
    seen = seen.assign(scale=totals["sum"] / totals["count"]).sort_values("at")
    order = np.argsort(part.origin)
    origins = pd.DataFrame({"series": part.series[order], "at": part.origin[order]})
    scale = np.empty(len(order))
    scale[order] = pd.merge_asof(origins, seen, "at", by="series")["scale"]
    return scale
