"""The grids of cells of several text files, as the grid of one."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from jaxdiff.data.storage.schemas import lacks_column
from jaxdiff.errors import InputError

_TOP_ROWS = 50
_FILLED_SHARE = 0.6
"""A title has fewer cells than this share of the fullest row's."""


@dataclass(frozen=True)
class TextPart:
    path: str
    titles: pd.DataFrame
    """The rows above the header."""
    body: pd.DataFrame
    """The header and all below it. A column's label is its name, numbered if that repeats."""

    @classmethod
    def of(
        cls, path: str, grid: pd.DataFrame, header_row: int | None, keys: Mapping[str, str | None]
    ) -> "TextPart":
        """Hive keys become columns."""
        filled = (grid.iloc[:_TOP_ROWS] != "").to_numpy(bool).sum(axis=1)
        at = int((filled >= max(min(2, filled.max()), _FILLED_SHARE * filled.max())).argmax())
        at = min(header_row, len(grid)) - 1 if header_row else at
        names = pd.Series(grid.iloc[at].tolist())
        repeats = names.groupby(names).cumcount()
        labels = names.where(repeats == 0, names + " (" + (repeats + 1).astype(str) + ")").tolist()
        grid = grid.set_axis(labels, axis=1)
        body = grid.iloc[at:]
        has_cells = (body != "").to_numpy(bool).any(axis=1)
        for key in [key for key in keys if key not in labels]:
            cells = np.where(has_cells, keys[key] or "", "").astype(object)
            cells[0] = key
            body = body.assign(**{key: pd.array(cells, body.dtypes.iloc[0])})
        # The line break that ends a file makes an empty row, which is none of the table's.
        end = len(body) - int(has_cells[::-1].argmax())
        return cls(path, grid.iloc[:at], body.iloc[:end])


def unshared_columns(parts: list[TextPart]) -> dict[str, InputError]:
    """For each column that some parts lack, the error that says so."""
    holders = {name: part.path for part in parts[::-1] for name in part.body.columns}
    first = parts[0]
    for part in parts[1:]:
        shared = first.body.columns.intersection(part.body.columns)
        named = pd.to_numeric(shared, errors="coerce").isna().sum()
        if len(shared) < len(holders) and named < min(2, first.body.shape[1]):
            raise InputError(
                f"{part.path} and {first.path} start with different names: give the parts of one "
                "table, each with its header."
            )
    return {
        name: lacks_column(part.path, name, holder)
        for part in parts
        for name, holder in holders.items()
        if name not in part.body.columns
    }


def joined_grid(parts: list[TextPart], dropped: Collection[str]) -> pd.DataFrame:
    """Under the first part's titles and one header. Rows are numbered on through the parts."""
    headers = pd.concat([part.body.iloc[0] for part in parts])
    header = headers[~headers.index.duplicated() & ~headers.index.isin(dropped)]
    pieces = [parts[0].titles, header.to_frame(parts[0].body.index[0]).T]
    # A later part's titles and header take no numbers, since a gap stands for a blank row.
    last = parts[0].body.index[0]
    for part in parts:
        numbers = part.body.index - part.body.index[0] + last
        pieces.append(part.body.iloc[1:].set_axis(numbers[1:]))
        last = numbers[-1]
    kind = parts[0].body.dtypes.iloc[0]
    pieces = [piece.reindex(columns=header.index, fill_value="").astype(kind) for piece in pieces]
    return pd.concat(pieces).set_axis(range(len(header)), axis=1)
