"""A large backtest in plain CSV, as jaxdiff and pandas write it, read a few rows at a time.

Plain means UTF-8, commas, the names in the first row, bare numbers, and times that begin with the
year. The reader of all other text settles its format from every cell, so it holds them all.
"""

import os
from collections.abc import Iterator

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as pacsv

from jaxdiff.data.batches import gathered
from jaxdiff.data.reading import parse_times
from jaxdiff.data.reading.frames import from_arrow
from jaxdiff.data.reading.names import text_ids
from jaxdiff.data.storage.faults import naming
from jaxdiff.data.storage.listing import locate
from jaxdiff.errors import InputError
from jaxdiff.options.types import FilePath, Table
from jaxdiff.verbs.score.columns import KEYS, TIMES

MIN_BYTES = 2**22
"""A smaller file is read whole."""
_PLAIN_TIME = r"-?\d+|\d{4}[-Q][\d:+./ TZ-]+"
_QUOTED_LINES = pacsv.ParseOptions(newlines_in_values=True)


class NotPlainError(Exception):
    """The file needs the tolerant reader."""


class PlainCsv:
    """Making one reads the file through, to check that it is plain and to settle its times."""

    def __init__(self, source: FilePath, rows: int) -> None:
        self._source, self._rows = source, rows
        self._system, self._path = locate(source)
        if (self._system.get_file_info(self._path).size or 0) < MIN_BYTES:
            raise NotPlainError
        self._types = self._column_types()
        self._labels = self._time_labels()
        self._times = {name: parse_times(cells.to_pandas()) for name, cells in self._labels.items()}

    def batches(self) -> Iterator[pd.DataFrame]:
        with naming(self._source):
            for table in self._tables():
                ids = pc.utf8_trim_whitespace(table["unique_id"])
                batch = from_arrow(table.drop_columns(list(KEYS)))
                batch["unique_id"] = text_ids(from_arrow(pa.table({"id": ids}))["id"])
                for name, labels in self._labels.items():
                    # A label that was not there at first becomes null, and is then refused.
                    codes = pc.index_in(table[name], labels).fill_null(-1).to_numpy()
                    batch[name] = self._times[name].array.take(codes, allow_fill=True)
                yield batch

    def _column_types(self) -> dict[str, pa.DataType]:
        with self._system.open_input_stream(self._path) as stream:
            names = pacsv.open_csv(stream, parse_options=_QUOTED_LINES).schema.names
        if names[0] == "":  # The row numbers that pandas writes.
            names = names[1:]
        tidy = all(name and name == name.strip() for name in names)
        if not tidy or len(set(names)) < len(names) or not set(KEYS) <= set(names):
            raise NotPlainError
        return {name: pa.string() if name in KEYS else pa.float64() for name in names}

    def _time_labels(self) -> dict[str, pa.Array]:
        """The distinct cells of each column of times."""
        labels = dict.fromkeys(TIMES, pa.array([], pa.string()))
        for table in self._tables():
            for name in TIMES:
                labels[name] = pa.chunked_array([labels[name], *table[name].chunks]).unique()
        for cells in labels.values():
            if not pc.all(pc.match_substring_regex(cells, f"^({_PLAIN_TIME})$")).as_py():
                raise NotPlainError
        return labels

    def _tables(self) -> Iterator[pa.Table]:
        convert = pacsv.ConvertOptions(
            column_types=self._types, include_columns=list(self._types), null_values=[""]
        )
        with self._system.open_input_stream(self._path) as stream:
            reader = pacsv.open_csv(stream, parse_options=_QUOTED_LINES, convert_options=convert)
            yield from gathered(reader, reader.schema, self._rows)


def open_plain_csv(source: Table, rows: int) -> PlainCsv | None:
    """None for any other source. A fault is left to the tolerant reader, which names its row."""
    if not isinstance(source, str | os.PathLike) or source == "-":
        return None
    try:
        return PlainCsv(source, rows)
    except (NotPlainError, InputError, OSError, UnicodeError, pa.ArrowInvalid):
        return None
