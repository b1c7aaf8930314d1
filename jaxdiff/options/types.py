"""The kinds of value that options and arguments take."""

import datetime
import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol

FilePath = str | os.PathLike[str]

Date = str | int | datetime.date
"""A date, a period's label such as "2024Q1", or a period's number."""

Progress = Callable[[float, float], None]
"""Told how many series are done, and how many there are."""

Json = dict[str, Any]


class Frame(Protocol):
    """A pandas, Polars, Arrow or DuckDB table."""

    @property
    def columns(self) -> object: ...


class ArrowStream(Protocol):
    """Anything else that can give Arrow batches."""

    def __arrow_c_stream__(self) -> object: ...


class Vector(Protocol):
    """A NumPy array, or a pandas or Polars series."""

    def __array__(self) -> object: ...


Table = Frame | ArrowStream | FilePath
"""A frame, or the path of a file, a folder or a glob."""

Sales = Table | Vector | Sequence[float | None]
"""A table of sales, or the values of one series."""

Thresholds = FilePath | float | Mapping[str, float] | Sequence[float] | Frame
"""A publication's year, values with or without names, or a study and its saved JSON."""
