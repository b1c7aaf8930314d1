"""The sales behind a report: how much each product sold, and the series of those that are drawn."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from jaxdiff.data.ids import id_text
from jaxdiff.data.load import load_panel
from jaxdiff.data.panel import Panel
from jaxdiff.data.ragged import owners
from jaxdiff.data.reading import Columns, find_columns, open_dataset
from jaxdiff.data.results import batches, text_index
from jaxdiff.errors import InputError
from jaxdiff.options import DataOptions
from jaxdiff.options.types import Sales
from jaxdiff.reporting.sources import among

MOST_ROWS_HELD = 5_000_000


class ReportedSales:
    """Read as the verbs read them. Large Parquet is scanned instead, and `panel` is None.

    `sizes` orders the products. It is what each has sold, unless `exact` is false.
    """

    def __init__(self, given: Sales, options: DataOptions) -> None:
        # Drawing a gap as a gap misleads nobody, so the report does not insist on a choice.
        self.options = replace(options, gaps=options.gaps or "missing", future=None)
        self.dataset = open_dataset(given, options)
        self.columns = self._scannable()
        self.panel: Panel | None = None
        if self.columns is None:
            self.panel = panel = load_panel(given, self.options)
            sold = np.bincount(owners(panel.offsets), np.nan_to_num(panel.values), len(panel))
            self.sizes, self.exact = pd.Series(sold, text_index(panel.ids), float), True
        else:
            self.sizes = self._scan_sizes(self.columns)
            changed = (options.as_of, options.products, options.aggregate, options.exclude_col)
            self.exact = not options.cumulative and all(one is None for one in changed)

    def panel_of(self, ids: Sequence[str]) -> Panel | None:
        """A panel of those of `ids` that have sales, or None."""
        panel = self.panel
        if self.columns is not None:
            pieces = batches(self.dataset, None, "sales")
            rows = pa.concat_tables([among(piece, str(self.columns.id), ids) for piece in pieces])
            panel = load_panel(rows, self.options) if len(rows) else None
        return None if panel is None else panel.take(text_index(panel.ids).isin(ids))

    def _scannable(self) -> Columns | None:
        if self.dataset is None or self.dataset.count_rows() <= MOST_ROWS_HELD:
            return None
        try:
            columns = find_columns(self.dataset.schema, self.options)
        except InputError:
            return None
        kind = self.dataset.schema.field(columns.target).type
        numeric = (
            pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)
        )
        return columns if numeric and columns.id is not None else None

    def _scan_sizes(self, columns: Columns) -> pd.Series:
        how, parts = "max" if self.options.cumulative else "sum", []
        for piece in batches(self.dataset, [str(columns.id), columns.target], "sales"):
            piece = piece.drop_null()
            sold = piece[columns.target].cast(pa.float64(), safe=False).to_numpy()
            ids = text_index(id_text(piece[columns.id]))
            parts.append(pd.Series(sold, ids).groupby(level=0, sort=False).agg(how))
        return pd.concat(parts).groupby(level=0, sort=False).agg(how)


def series_of(panel: Panel | None) -> dict[str, pd.DataFrame]:
    """`ds` and `y` by id, for a panel of a few series."""
    if panel is None:
        return {}
    rows = pd.DataFrame({"ds": panel.calendar.to_ds(panel.ordinals), "y": panel.values})
    spans = zip(text_index(panel.ids), panel.offsets[:-1], panel.offsets[1:], strict=True)
    return {name: rows.iloc[start:stop] for name, start, stop in spans if stop > start}
