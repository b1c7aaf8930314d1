"""The result tables of a report, of which one model is shown."""

from collections.abc import Callable, Iterator, Sequence

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from jaxdiff.data.ids import id_text
from jaxdiff.data.overrides.table import UNTOUCHED
from jaxdiff.data.reading.frames import from_arrow
from jaxdiff.data.results import ResultTable, batches, keyed, models_of, text_index, texts
from jaxdiff.errors import InputError
from jaxdiff.options.types import Table

_NEEDS = {
    "forecast": ("forecast", "unique_id", "ds"),
    "running_totals": ("forecast with totals", "unique_id", "ds"),
    "paths": ("sample with sum_by", "unique_id", "ds", "path"),
    "fits": ("fit", "unique_id", "model", "status"),
    "peaks": ("peak", "unique_id", "peak_period"),
    "prefixes": ("peak with prefixes", "unique_id", "cutoff", "peak_period"),
    "effects": ("forecast's effects", "unique_id", "driver", "measure", "effect"),
    "weights": ("forecast's weights", "unique_id", "rank", "analogue"),
    "moved": ("what moved since a forecast", "unique_id", "before", "after", "moved"),
    "backtest": ("backtest", "unique_id", "cutoff", "y"),
    "scores": ("score", "model", "metric", "value"),
}
_FORECASTS = ("forecast", "running_totals")


def among(table: pa.Table, column: str, ids: Sequence[str]) -> pa.Table:
    return table.filter(pc.is_in(id_text(table[column]), pa.array(list(ids), pa.large_string())))


class Source(ResultTable):
    """A result table that has the columns which its name calls for."""

    def __init__(self, name: str, given: Table) -> None:
        super().__init__(name, given)
        verb, *needed = _NEEDS[name]
        if absent := [column for column in needed if column not in self.columns]:
            raise InputError(f"{name} has no column {absent[0]!r}: give the table of {verb}.")
        alien = {"cutoff", "status", "path"} & set(self.columns)
        if name in _FORECASTS and (alien or not models_of(self.columns)):
            raise InputError(f"{name} is another kind of table: give the table of {verb}.")
        self._requested = ""

    def models(self) -> list[str]:
        """Those that a forecast has columns of, or that the rows of fits were requested for."""
        if self.name in _FORECASTS:
            return [name for name in models_of(self.columns) if not name.endswith(UNTOUCHED)]
        if "requested" not in self.columns:
            return []
        names = texts(self.reduced(["requested"], pd.DataFrame.drop_duplicates), "requested")
        if "" in names:
            raise InputError(
                f"The column requested of {self.name} has empty cells: give the table of one run."
            )
        return list(names)

    def select(self, model: str) -> None:
        """From now on a forecast gives this model first, and fits give its rows alone."""
        if self.name in _FORECASTS:
            self.columns.sort(key=lambda column: column != model)
        else:
            self._requested = model

    def pieces(self, columns: Sequence[str]) -> Iterator[pd.DataFrame]:
        """With the rows of the selected model alone."""
        kept = [column for column in self.columns if column in columns]
        read = [*kept, "requested"] if self._requested else kept
        return (self._selected(piece)[kept] for piece in super().pieces(read))

    def reduced(
        self,
        columns: Sequence[str],
        reduce: Callable[[pd.DataFrame], pd.DataFrame] = lambda piece: piece,
    ) -> pd.DataFrame:
        """Those of `columns` that exist. `reduce` is applied to each piece, then to their union."""
        reduced = list(map(reduce, self.pieces(columns)))
        return reduce(pd.concat(reduced, ignore_index=True)) if reduced[1:] else reduced[0]

    def rows_of(self, ids: Sequence[str]) -> dict[str, pd.DataFrame]:
        """The rows of each of a few ids. One that has none is left out."""
        if self.frame is not None:
            rows = self.frame[self.frame["unique_id"].isin(ids)]
        else:
            pieces = [among(p, "unique_id", ids) for p in batches(self.dataset, None, self.name)]
            rows = keyed(from_arrow(pa.concat_tables(pieces)))
        return dict(iter(self._selected(rows)[self.columns].groupby("unique_id", sort=False)))

    def _selected(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows[texts(rows, "requested") == self._requested] if self._requested else rows


Sources = dict[str, Source]


def open_sources(**given: Table | None) -> Sources:
    """The tables that were given, by name. Peaks with a `cutoff` are prefixes."""
    sources = {name: Source(name, table) for name, table in given.items() if table is not None}
    if "peaks" in sources and "cutoff" in sources["peaks"].columns:
        sources.setdefault("prefixes", sources["peaks"])
    if "prefixes" in sources:
        sources.setdefault("peaks", sources["prefixes"])
    for name in ("running_totals", "paths"):
        if name in sources and "forecast" not in sources:
            raise InputError(f"{name} adds to a forecast: give forecast too.")
    return sources


def per_id(
    sources: Sources,
    name: str,
    columns: Sequence[str],
    reduce: Callable[[pd.DataFrame], pd.DataFrame],
) -> pd.DataFrame:
    """One row for each id, by `reduce`. It is empty if that table was not given."""
    if name not in sources:
        return pd.DataFrame(index=text_index([]))
    return sources[name].reduced(["unique_id", *columns], reduce).set_index("unique_id")


def single(rows: pd.DataFrame) -> pd.DataFrame:
    """For `per_id`, where each id must have only one row."""
    if (twice := rows["unique_id"].duplicated()).any():
        raise InputError(
            f"The product {rows['unique_id'][twice].iloc[0]!r} has several rows of fits or peaks: "
            "give the table of one model and one run."
        )
    return rows
