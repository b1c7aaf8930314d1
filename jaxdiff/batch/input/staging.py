"""Any input to stored partitions of whole series."""

import hashlib
from dataclasses import dataclass, fields
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from jaxdiff.batch.executors import Map
from jaxdiff.batch.input.scan import Scan
from jaxdiff.batch.input.shuffle import (
    Stored,
    gather,
    merged_remarks,
    read_stored,
    settle_reading,
    split,
    store,
)
from jaxdiff.batch.output.workspace import Workspace, fingerprint
from jaxdiff.data.grouping import Grouped, group_rows
from jaxdiff.data.ids import id_hashes
from jaxdiff.data.long import LongTable
from jaxdiff.errors import InputError
from jaxdiff.options import DataOptions
from jaxdiff.options.reading import ReadOptions


@dataclass(frozen=True)
class Staged:
    folders: list[Path]
    stored: list[Stored]
    notes: list[str]
    warnings: list[str]


class StreamedInput:
    """A data set, shuffled on disk. Its `key` changes with its content or the way it is read."""

    def __init__(self, found: Scan, options: DataOptions, count: int, most: int) -> None:
        self._scan, self._options, self._count, self._most = found, options, count, most
        self._states = found.states()
        identities, shape = found.identities(), (str(found.schema), count, most)
        # A chunk is named by its own files, so mending one file keeps the work on the others.
        self._names = [
            fingerprint(shape, [(s.path, identities[s.path], s.groups) for s in chunk])
            for chunk in found.chunks
        ]
        self.key = fingerprint(self._names, _read_options(options))

    def stage(self, space: Workspace, home: Path, run: Map) -> Staged:
        found, folders = self._scan, [home / f"{number:05d}" for number in range(self._count)]
        notes_file = home / "notes"
        if not (notes_file.exists() and all(folder.is_dir() for folder in folders)):
            splits = self._split(space, run)
            reading, notes = settle_reading(splits, found.columns, self._options)
            tasks = (
                partial(gather, splits, number, reading, folder, space.drafts)
                for number, folder in enumerate(folders)
            )
            for _ in run(tasks):
                pass
            space.write(notes_file, "\n".join(notes))
        space.discard(space.folder / "split")
        stored = [read_stored(folder) for folder in folders]
        notes = found.remarks.notes + notes_file.read_text("utf-8").splitlines()
        notes += merged_remarks([each.notes for each in stored])
        warnings = found.remarks.warnings + merged_remarks([each.warnings for each in stored])
        return Staged(folders, stored, list(dict.fromkeys(notes)), warnings)

    def _split(self, space: Workspace, run: Map) -> list[Path]:
        home = space.folder / "split"
        home.mkdir(exist_ok=True)
        splits = [home / name for name in self._names]
        for stale in set(home.iterdir()) - set(splits):
            space.discard(stale)
        sizes = self._scan.schema, self._count, self._most
        tasks = (
            partial(split, chunk, *sizes, folder, space.drafts)
            for chunk, folder in zip(self._scan.chunks, splits, strict=True)
        )
        try:
            for _ in run(tasks):
                pass
        finally:
            if self._scan.states() != self._states:
                space.discard(home)
                raise InputError("The input changed while it was read; run again once it is whole.")
        return splits


class HeldInput:
    """A table in memory, cut into runs of series in their own order."""

    def __init__(self, long: LongTable, count: int) -> None:
        self._remarks = long.notes, long.warnings
        self._grouped, self._count = group_rows(long), count
        grouped, content = self._grouped, hashlib.sha256()
        for column in (id_hashes(grouped.ids), grouped.offsets, grouped.stamps, grouped.y):
            content.update(np.ascontiguousarray(column).data)
        for values in grouped.columns.arrays.values():
            content.update(np.ascontiguousarray(values).data)
        self.key = fingerprint(content.hexdigest(), grouped.ids.dtype, grouped.time_type, count)

    def stage(self, space: Workspace, home: Path, run: Map) -> Staged:
        runs = _runs(self._grouped, self._count)
        folders = [home / f"{number:05d}" for number in range(len(runs))]
        stored = [
            read_stored(folder)
            if folder.is_dir()
            else store(self._grouped.between(low, high), None, folder, space.drafts)
            for folder, (low, high) in zip(folders, runs, strict=True)
        ]
        return Staged(folders, stored, *self._remarks)


def _runs(grouped: Grouped, count: int) -> list[tuple[int, int]]:
    cuts = np.searchsorted(grouped.offsets, np.linspace(0, len(grouped.y), count + 1))
    return list(pairwise(np.unique(cuts).tolist())) or [(0, 0)]


def _read_options(options: DataOptions) -> dict[str, Any]:
    return {field.name: getattr(options, field.name) for field in fields(ReadOptions)}
