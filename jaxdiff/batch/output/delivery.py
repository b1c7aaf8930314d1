"""The one way in which a verb hands over its tables: to their outputs, or back to the caller."""

import sys
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from types import TracebackType
from typing import Literal, Self

import pandas as pd

from jaxdiff.batch.output.folders import check_folder, is_folder
from jaxdiff.batch.output.parts import PartWriter, part_files
from jaxdiff.batch.output.publish import publish, read_parts
from jaxdiff.batch.output.workspace import Workspace, claim
from jaxdiff.batch.protocol import NamedTable
from jaxdiff.batch.summary import Summary
from jaxdiff.data.write import (
    OutputPath,
    check_output,
    check_writable,
    local_path,
    to_arrow,
    to_pandas,
    unwritable,
    write_csv,
)
from jaxdiff.errors import InputError, warn
from jaxdiff.options.run import OutputOptions
from jaxdiff.options.types import Json

Result = pd.DataFrame | Summary | tuple[pd.DataFrame | Summary, ...]
"""The main table, or the summary if that went to an output; then any side tables given as True."""
SideTables = Mapping[str, OutputPath | Literal[True]]

_CSV_ROWS = 2**15
"""Text is slow to make, so a pipe gets it a little at a time."""


class Delivery:
    """Made before the work, so that an output that cannot be written is refused at once.

    Inside its `with` block the outputs are held against other runs. They appear, whole, when the
    block ends without an error. `inputs` are paths that no output may replace, and `files` are
    what else the verb writes, by option.
    """

    def __init__(
        self,
        verb: str,
        options: OutputOptions,
        side_tables: SideTables | None = None,
        inputs: Iterable[object] = (),
        files: Mapping[str, OutputPath | None] | None = None,
    ) -> None:
        targets: SideTables = {"main": options.output or True, **(side_tables or {})}
        self.verb, self.started = verb, time.perf_counter()
        self.paths = {name: target for name, target in targets.items() if target is not True}
        self.files = {name: path for name, path in (files or {}).items() if path is not None}
        self.spaces: dict[str, Workspace] = {}
        self._returned: dict[str, list[pd.DataFrame]] = {
            name: [] for name, target in targets.items() if target is True
        }
        self._folders: list[Path] = []
        self._printed: set[str] = set()
        self._metadata: Json = {"verb": verb}
        self._stack = ExitStack()
        _check(self.paths, self.files, tuple(inputs), options.overwrite)

    @property
    def tables(self) -> tuple[str, ...]:
        """The names of all that are wanted."""
        return (*self.paths, *self._returned)

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self.spaces = {name: stack.enter_context(claim(p)) for name, p in self.paths.items()}
            self._stack = stack.pop_all()
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None
    ) -> None:
        with self._stack:
            if error is None:
                try:
                    self._publish()
                except OSError as failure:
                    self._blame_the_output(failure)
                    raise
            elif isinstance(error, OSError):
                self._blame_the_output(error)

    def send(self, pieces: Iterable[NamedTable], metadata: Json | None = None) -> None:
        """Take pieces of tables as they are made. Those that nobody wants are dropped."""
        self._metadata = metadata or self._metadata
        stored = [name for name, path in self.paths.items() if str(path) != "-"]
        if not stored:
            for _ in self._passed_on(pieces):
                pass
            return
        # These pieces are not worth resuming, so they go with the drafts.
        drafts = self.spaces[stored[0]].drafts
        folder = drafts / f"sent-{len(self._folders)}"
        with PartWriter(drafts, stored, self._metadata) as writer:
            writer.write(self._passed_on(pieces), folder)
        self._folders.append(folder)

    def adopt(self, folders: list[Path], metadata: Json) -> None:
        """Take partitions that are already stored."""
        self._folders += folders
        self._metadata = metadata
        for name, pieces in self._returned.items():
            pieces += map(to_pandas, read_parts(part_files(folders, name)))

    def complete(self, summary: Summary) -> None:
        """Add the verb, its time and its outputs."""
        summary.verb, summary.seconds = self.verb, time.perf_counter() - self.started
        summary.outputs |= {name: str(path) for name, path in self.paths.items()}

    def warn(self, texts: Iterable[str]) -> None:
        """A caller who gets a table, and not the summary, would miss its warnings."""
        for text in texts if "main" in self._returned else ():
            warn(text)

    def result(self, summary: Summary) -> Result:
        """What the verb returns. Each table carries the summary in its `attrs`."""
        tables = [joined(pieces) for pieces in self._returned.values()]
        for table in tables:
            table.attrs["summary"] = summary.to_json()
        results = tables if "main" in self._returned else [summary, *tables]
        return results[0] if len(results) == 1 else tuple(results)

    def hand_over(self, tables: Mapping[str, pd.DataFrame], summary: Summary) -> Result:
        """All the steps at once, for tables that were computed whole."""
        with self:
            self.send(tables.items())
        summary.rows = len(tables["main"])
        self.complete(summary)
        self.warn(summary.warnings)
        return self.result(summary)

    def _passed_on(self, pieces: Iterable[NamedTable]) -> Iterator[NamedTable]:
        for name, piece in pieces:
            if name in self._returned:
                self._returned[name].append(piece)
            elif str(self.paths.get(name)) == "-":
                self._print(name, to_pandas(to_arrow(piece)))
            yield name, piece

    def _print(self, name: str, piece: pd.DataFrame) -> None:
        for row in range(0, max(len(piece), 1), _CSV_ROWS):
            write_csv(piece[row : row + _CSV_ROWS], sys.stdout, header=name not in self._printed)
            self._printed.add(name)

    def _publish(self) -> None:
        paths = {name: path for name, path in self.paths.items() if name not in self._printed}
        parts = {name: part_files(self._folders, name) for name in paths}
        publish(parts, paths, self.spaces, self._metadata)
        if "main" in self.spaces:
            self.spaces["main"].clear()

    def _blame_the_output(self, error: OSError) -> None:
        if self.paths and not isinstance(error, BrokenPipeError):
            raise unwritable(next(iter(self.paths.values())), error) from error


def _check(
    paths: Mapping[str, OutputPath],
    files: Mapping[str, OutputPath],
    inputs: tuple[object, ...],
    overwrite: bool,
) -> None:
    for path in paths.values():
        if is_folder(path):
            check_folder(path, inputs)
        else:
            check_output(path, inputs, overwrite)
    for path in files.values():
        check_writable(path, inputs)
    named = {**paths, **files}
    places = {name: local_path(path) for name, path in named.items()}
    for name, place in places.items():
        for other in places:
            if other != name and places[other].is_relative_to(place):
                both = " and ".join("output" if n == "main" else n for n in (name, other))
                raise InputError(f"{both} would both be written to {named[name]}; change one.")


def joined(pieces: list[pd.DataFrame]) -> pd.DataFrame:
    """One table, whose categorical columns stay so although the pieces' categories differ."""
    pieces = [piece for piece in pieces if len(piece)] or pieces[:1] or [pd.DataFrame()]
    if len(pieces) == 1:
        return pieces[0] if _in_order(pieces[0]) else pieces[0].reset_index(drop=True)
    shared = {}
    for name in pieces[0].columns:
        kinds = [piece[name].dtype if name in piece else None for piece in pieces]
        if all(isinstance(kind, pd.CategoricalDtype) for kind in kinds) and len(set(kinds)) > 1:
            labels = dict.fromkeys(
                label for piece in pieces for label in piece[name].cat.categories
            )
            shared[name] = pd.CategoricalDtype(list(labels))
    if shared:
        pieces = [piece.astype(shared) for piece in pieces]
    return pd.concat(pieces, ignore_index=True)


def _in_order(piece: pd.DataFrame) -> bool:
    return piece.index.equals(pd.RangeIndex(len(piece)))
