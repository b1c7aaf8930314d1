"""Any input to stored partitions of whole series."""

import hashlib
from dataclasses import dataclass, fields
from functools import partial
from itertools import pairwise

import numpy as np

from jaxdiff.batch.executors import Executor
from jaxdiff.batch.input.scan import Scan
from jaxdiff.batch.input.shuffle import (
    Stored,
    explain_duplicates,
    gather,
    merged_remarks,
    row_files,
    settle_reading,
    split,
    store,
)
from jaxdiff.batch.kept import KeptWork
from jaxdiff.batch.output.checkpoints import Checkpoint
from jaxdiff.batch.output.workspace import fingerprint
from jaxdiff.batch.stages import logged
from jaxdiff.data.grouping import group_rows
from jaxdiff.data.ids import id_hashes
from jaxdiff.data.long import LongTable
from jaxdiff.data.reading.cells import Remarks
from jaxdiff.data.relatives import Families, first_relatives
from jaxdiff.errors import InputError
from jaxdiff.options import DataOptions
from jaxdiff.options.reading import ReadOptions


@dataclass(frozen=True)
class Staged:
    checkpoints: list[Checkpoint]
    stored: list[Stored]
    notes: list[str]
    warnings: list[str]


class StreamedInput:
    """A data set, shuffled on disk. Its `key` changes with its content or the way it is read."""

    def __init__(self, scan: Scan, options: DataOptions, count: int, most: int) -> None:
        self._scan, self._options, self._count, self._most = scan, options, count, most
        self._states = scan.states()
        self._summing = options.duplicates == "sum"
        self._identities = scan.identities()
        self.keep_together(None)

    def keep_together(self, families: Families | None) -> None:
        """Have each family in one partition."""
        self._families, scan = families, self._scan
        shape = str(scan.schema), self._count, self._most, self._summing, *_digest(families)
        # A chunk is named by its own files, so mending one file keeps the work on the others.
        self._names = [
            fingerprint(shape, [(s.path, self._identities[s.path], s.groups) for s in chunk])
            for chunk in scan.chunks
        ]
        self.key = fingerprint(self._names, _read_options(self._options))

    def stage(self, kept: KeptWork, executor: Executor) -> Staged:
        space, home = kept.space, kept.space.folder / f"clean-{self.key}"
        folders = [home / f"{number:05d}" for number in range(self._count)]
        clean = kept.checkpoints(home, folders, executor)
        if len(clean) < len(folders):
            splits = self._split(kept, executor)
            files = row_files(splits)
            reading = settle_reading(splits, self._scan, self._options)
            tasks = [
                partial(gather, files, number, reading, folder, space.drafts)
                for number, folder in enumerate(folders)
                if folder not in clean
            ]
            clean |= {each.folder: each for each in executor.run("Storing partitions", tasks)}
        space.discard(space.folder / "split")
        checkpoints = [clean[folder] for folder in folders]
        stored, remarks = list(map(Stored.of, checkpoints)), self._scan.remarks
        notes = remarks.notes + merged_remarks([each.notes for each in stored])
        warnings = remarks.warnings + merged_remarks([each.warnings for each in stored])
        warnings += self._scan.columns.warnings
        return Staged(checkpoints, stored, notes, warnings)

    def explain_duplicates(self, series: object) -> None:
        """Raise an error that says how the rows of `series` differ, if other columns tell."""
        explain_duplicates(self._scan, self._options, series)

    def _split(self, kept: KeptWork, executor: Executor) -> list[Checkpoint]:
        space, home = kept.space, kept.space.folder / "split"
        folders = [home / name for name in self._names]
        splits = kept.checkpoints(home, folders, executor)
        sizes = self._scan.schema, self._count, self._most, self._summing, self._families
        tasks = [
            partial(split, chunk, *sizes, folder, space.drafts)
            for chunk, folder in zip(self._scan.chunks, folders, strict=True)
            if folder not in splits
        ]
        try:
            splits |= {each.folder: each for each in executor.run("Sorting the input", tasks)}
        finally:
            if self._scan.states() != self._states:
                space.discard(home)
                raise InputError("The input changed while it was read; run again once it is whole.")
        return [splits[folder] for folder in folders]


class HeldInput:
    """A table in memory, cut into runs of series in their own order."""

    def __init__(self, long: LongTable, count: int) -> None:
        self._remarks = long.notes, long.warnings
        self._recheck = long.recheck
        self._grouped, self._count = group_rows(long), count
        grouped, content = self._grouped, hashlib.sha256()
        for column in (id_hashes(grouped.ids), grouped.offsets, grouped.stamps, grouped.y):
            content.update(np.ascontiguousarray(column).data)
        for values in grouped.columns.arrays.values():
            content.update(np.ascontiguousarray(values).data)
        kinds = grouped.ids.dtype, grouped.time_type, list(grouped.columns.by_name())
        self._content = content.hexdigest(), kinds, count
        self.keep_together(None)

    def keep_together(self, families: Families | None) -> None:
        """Have each family in one partition: its members move up to the first of them."""
        self._starts = np.arange(len(self._grouped.ids) + 1)
        if families is not None:
            first = first_relatives(families.hashes(self._grouped.ids))
            order = np.argsort(first, stable=True)
            self._grouped = self._grouped.take(order)
            self._starts = np.flatnonzero(np.diff(first[order], prepend=-1, append=len(first)))
        self.key = fingerprint(*self._content, *_digest(families))

    def stage(self, kept: KeptWork, executor: Executor) -> Staged:
        home, runs = kept.space.folder / f"clean-{self.key}", self._runs()
        folders = [home / f"{number:05d}" for number in range(len(runs))]
        clean = kept.checkpoints(home, folders, executor)
        for folder, run in zip(logged("Storing partitions", folders), runs, strict=True):
            if folder not in clean:
                series = self._grouped.between(*run)
                clean[folder] = store(series, Remarks(), folder, kept.space.drafts)
        checkpoints = [clean[folder] for folder in folders]
        return Staged(checkpoints, list(map(Stored.of, checkpoints)), *self._remarks)

    def explain_duplicates(self, series: object) -> None:
        """Raise an error that says how rows differ, if other columns tell."""
        if self._recheck is not None:
            self._recheck()

    def _runs(self) -> list[tuple[int, int]]:
        marks = np.linspace(0, len(self._grouped.y), self._count + 1)
        cuts = self._starts[np.searchsorted(self._grouped.offsets[self._starts], marks)]
        return list(pairwise(np.unique(cuts).tolist())) or [(0, 0)]


def _digest(families: Families | None) -> list[str]:
    return [] if families is None else [families.digest]


def _read_options(options: DataOptions) -> dict[str, object]:
    """Without drivers they are those of earlier versions, whose runs can then be resumed."""
    given = {field.name: getattr(options, field.name) for field in fields(ReadOptions)}
    return {name: value for name, value in given.items() if name != "drivers" or value}
