"""The partitions' sums added up, in groups of keys that fit in memory."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from jaxdiff.batch.output.checkpoints import Checkpoint, reading_work
from jaxdiff.batch.output.parts import parts_of
from jaxdiff.batch.stages import logged
from jaxdiff.data.ids import id_text
from jaxdiff.data.storage.partial_sums import LABELS, SUMS, values_of, with_values
from jaxdiff.data.write import to_pandas

BYTES_PER_GROUP = 2**25


class Group(NamedTuple):
    keys: pa.Array
    """Ascending."""
    rows_per_key: int
    files: list[Path]
    """Those that hold any of the keys."""

    def added(self) -> pd.DataFrame:
        steps, count = np.arange(self.rows_per_key), len(self.keys)
        latest, source = np.full(count, -np.inf), np.zeros(count, np.int64)
        sums: dict[str, np.ndarray] = {}
        labels: list[pd.DataFrame] = []
        labelled = 0
        for path in self.files:
            with _mapped(path) as table:
                places = (
                    pc.index_in(table["key"][:: len(steps)], self.keys).fill_null(-1).to_numpy()
                )
                held = np.flatnonzero(places >= 0)
                places = places[held]
                for name, values in values_of(table).items():
                    values = values.reshape(-1, len(steps), *values.shape[1:])
                    if name not in sums:
                        sums[name] = np.zeros((count, *values.shape[1:]))
                    sums[name][places] += values[held]
                origin = table["origin"].to_numpy()[held * len(steps)]
                if len(new := np.flatnonzero(origin > latest[places])):
                    latest[places[new]] = origin[new]
                    source[places[new]] = labelled + np.arange(len(new))
                    labelled += len(new)
                    named = table.select([name for name in LABELS if name in table.column_names])
                    labels.append(to_pandas(named.take(_rows(held[new], steps))))
        if len({each["unique_id"].dtype for each in labels}) > 1:
            labels = [x.assign(unique_id=id_text(x["unique_id"]).to_pandas()) for x in labels]
        chosen = pd.concat(labels, ignore_index=True).take(_rows(source, steps))
        return with_values(chosen, {name: x.reshape(-1, *x.shape[2:]) for name, x in sums.items()})


def groups_of(partitions: Iterable[Checkpoint]) -> list[Group]:
    """None if the job makes no sums."""
    paths, keys = [part.path for part in parts_of(SUMS, partitions)], []
    if not paths:
        return []
    for path in logged("Sorting the sums", paths):
        with _mapped(path) as table:
            keys.append(table["key"].unique())
            rows_per_key, bytes_per_key = len(table) // len(keys[-1]), table.nbytes // len(keys[-1])
    every = pa.chunked_array(keys)
    distinct, size = every.unique().sort(), max(BYTES_PER_GROUP // bytes_per_key, 1)
    groups = [
        Group(distinct.take(np.arange(low, min(low + size, len(distinct)))), rows_per_key, [])
        for low in range(0, len(distinct), size)
    ]
    numbers = pc.index_in(every, distinct).to_numpy() // size
    ends = np.cumsum([len(each) for each in keys])
    for path, held in zip(paths, np.split(numbers, ends[:-1]), strict=True):
        for number in np.unique(held):
            groups[number].files.append(path)
    return groups


@contextmanager
def _mapped(path: Path) -> Iterator[pa.Table]:
    """Only what is used of it is read."""
    with reading_work(path), pa.memory_map(str(path)) as file:
        yield pa.ipc.open_file(file).read_all()


def _rows(keys: np.ndarray, steps: np.ndarray) -> np.ndarray:
    return (keys[:, None] * len(steps) + steps).ravel()
