"""A backtest's rows in partitions of whole series, whatever order they are stored in.

A row's weight in a score depends on how many steps and origins its series has, and its duplicate
may lie anywhere. Both are known once the series is whole.
"""

import tempfile
from collections.abc import Generator, Iterator
from contextlib import closing
from itertools import chain

import numpy as np
import pandas as pd

from jaxdiff.data.ids import show_ids
from jaxdiff.data.ragged import offsets_of
from jaxdiff.data.time.stamps import to_stamps
from jaxdiff.errors import InputError
from jaxdiff.verbs.score.columns import TIMES, by_model, check_columns, numbers
from jaxdiff.verbs.score.table import Backtest, distinct_ids

PARTITION_ROWS = 2**17
"""A partition has at most this many rows, and the rest of its last series."""


class Partition:
    """All rows of some series. `series` indexes the backtest's ids; times are stamps."""

    def __init__(self, table: Backtest, records: np.ndarray) -> None:
        self.series, self.ds, self.cutoff = (records[key] for key in ("series", "ds", "cutoff"))
        self.y, *forecasts = np.ascontiguousarray(records["values"].T)
        self.models = by_model(table.columns, forecasts)
        self.origin = table.calendar.ordinals_of(self.cutoff)
        self.step = table.calendar.ordinals_of(self.ds) - self.origin


def partitions(table: Backtest) -> Generator[Partition, None, None]:
    with closing(_whole_series(table)) as parts:
        for records in parts:
            if len(_duplicates(records)):
                # The message names the table's first, which may be in a later partition.
                twice = np.concatenate([_duplicates(part)[:2] for part in chain([records], parts)])
                ids = table.ids[twice["series"][np.argsort(twice["row"])]]
                raise InputError(
                    f"{show_ids(ids, 1)} has two rows for one cutoff and ds: "
                    "join backtests side by side, and do not stack them."
                )
            yield Partition(table, records)


def _whole_series(table: Backtest) -> Generator[np.ndarray, None, None]:
    """Each partition's records. Those of one series keep their order."""
    series, rows = table.series, table.series["rows"].to_numpy()
    partition = pd.factorize(offsets_of(rows)[:-1] // PARTITION_ROWS)[0]
    sizes = np.bincount(partition, rows).astype(np.int64)
    batches = (_records(table, batch) for batch in table.rows)
    if len(sizes) == 1 or (series["last_row"] - series["first_row"] + 1 == rows).all():
        yield from _in_sequence(batches, sizes)
    elif (frame := table.rows.frame) is not None:
        order = np.argsort(partition[pd.factorize(frame["unique_id"])[0]], kind="stable")
        for chosen in np.split(order, np.cumsum(sizes)[:-1]):
            yield _records(table, frame.iloc[chosen].set_axis(chosen))
    else:
        yield from _through_file(batches, partition, sizes, _record_type(table))


def _record_type(table: Backtest) -> np.dtype:
    keys = [(name, np.int64) for name in ("row", "series", "ds", "cutoff")]
    return np.dtype([*keys, ("values", float, (1 + len(table.columns),))])


def _records(table: Backtest, batch: pd.DataFrame) -> np.ndarray:
    check_columns(batch)
    records = np.empty(len(batch), _record_type(table))
    codes, ids = distinct_ids(batch["unique_id"])
    records["row"], records["series"] = batch.index, table.ids.get_indexer(ids)[codes]
    if (records["series"] < 0).any():
        raise _changed()
    for name in TIMES:
        records[name] = to_stamps(batch[name])[0]
    for position, column in enumerate(["y", *table.columns]):
        records["values"][:, position] = numbers(batch, column)
    return records


def _in_sequence(batches: Iterator[np.ndarray], sizes: np.ndarray) -> Iterator[np.ndarray]:
    """The same records, cut to these sizes."""
    held, count, done = [], 0, 0
    for batch in batches:
        held.append(batch)
        count += len(batch)
        while done < len(sizes) and count >= (size := sizes[done]):
            records = np.concatenate(held)
            held, count, done = [records[size:].copy()], count - size, done + 1
            yield records[:size]
    if count or done < len(sizes):
        raise _changed()


def _through_file(
    batches: Iterator[np.ndarray], partition: np.ndarray, sizes: np.ndarray, kind: np.dtype
) -> Iterator[np.ndarray]:
    """Write each record to its partition's stretch of a temporary file, then read those in turn.

    The file has no name, so it is gone however the process ends.
    """
    offsets = offsets_of(sizes)
    written = offsets[:-1].copy()
    try:
        with tempfile.TemporaryFile(prefix="jaxdiff-score-") as file:
            for batch in batches:
                target = partition[batch["series"]]
                order = np.argsort(target, kind="stable")
                present, starts = np.unique(target[order], return_index=True)
                for number, rows in zip(present, np.split(batch[order], starts[1:]), strict=True):
                    file.seek(written[number] * kind.itemsize)
                    file.write(rows.tobytes())
                    written[number] += len(rows)
            if (written != offsets[1:]).any():
                raise _changed()
            file.seek(0)
            for size in sizes:
                yield np.frombuffer(file.read(size * kind.itemsize), kind)
    except OSError as error:
        raise InputError(
            f"Cannot sort the backtest in a temporary file ({error.strerror}): set TMPDIR to a "
            f"folder with {offsets[-1] * kind.itemsize / 1e9:.2g} GB free, or sort it by unique_id."
        ) from error


def _duplicates(records: np.ndarray) -> np.ndarray:
    """The records that repeat an earlier one, in the table's order."""
    keys = pd.DataFrame({name: records[name] for name in ("series", "ds", "cutoff")})
    return records[keys.duplicated().to_numpy()]


def _changed() -> InputError:
    return InputError("The backtest changed while it was read: score it again.")
