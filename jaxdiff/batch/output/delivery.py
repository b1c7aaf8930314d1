"""The one way in which a verb hands over its tables: to their outputs, or back to the caller."""

import errno
import logging
import sys
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from types import TracebackType
from typing import Literal, Self, TypeAlias

import pandas as pd
import pyarrow as pa

from jaxdiff.batch.output.checkpoints import Checkpoint, DamagedWorkError
from jaxdiff.batch.output.joining import common_schema, joined, read_parts
from jaxdiff.batch.output.parts import PartWriter, parts_of
from jaxdiff.batch.output.places import check_outputs
from jaxdiff.batch.output.publish import publish
from jaxdiff.batch.output.workspace import Workspace, claim
from jaxdiff.batch.protocol import NamedTable
from jaxdiff.batch.summary import Summary
from jaxdiff.data.write import (
    OutputPath,
    to_arrow,
    to_pandas,
    unwritable,
    write_csv,
)
from jaxdiff.errors import warn
from jaxdiff.options.run import OutputOptions
from jaxdiff.options.types import Json

Result: TypeAlias = pd.DataFrame | Summary | tuple[pd.DataFrame | Summary, ...]
"""The main table, or the summary if that went to an output; then any side tables given as True."""
SideTables = Mapping[str, OutputPath | Literal[True]]

_CSV_ROWS = 2**15
"""Text is slow to make, so a pipe gets it a little at a time."""
_DISK_ERRORS = {errno.EDQUOT, errno.EFBIG, errno.EIO, errno.ENOSPC, errno.EROFS, errno.ESTALE}
_log = logging.getLogger("jaxdiff")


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
        self._stored: list[Checkpoint] = []
        self._printed: set[str] = set()
        self._metadata: Json = {"verb": verb}
        self._stack = ExitStack()
        check_outputs(self.paths, self.files, tuple(inputs), options.overwrite)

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
            try:
                if error is None:
                    self._publish()
            except DamagedWorkError as damage:
                self._failed(damage)
                raise
            if error is not None:
                self._failed(error)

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
        folder = drafts / f"sent-{len(self._stored)}"
        with PartWriter(drafts, stored, self._metadata) as writer:
            writer.write(self._passed_on(pieces), folder)
        self._stored += writer.finished

    def adopt(self, partitions: list[Checkpoint], metadata: Json) -> None:
        """Take partitions that are already stored."""
        self._stored += partitions
        self._metadata = metadata
        for name, pieces in self._returned.items():
            parts = parts_of(name, partitions)
            schema = common_schema(parts)
            if parts:
                table = pa.concat_tables([schema.empty_table(), *read_parts(parts, schema)])
                pieces.append(to_pandas(table))

    def complete(self, summary: Summary) -> None:
        """Add the verb, its time and its outputs."""
        summary.verb, summary.seconds = self.verb, time.perf_counter() - self.started
        summary.outputs |= {name: str(path) for name, path in self.paths.items()}

    def warn(self, texts: Iterable[str]) -> None:
        """A caller who gets a table, and not the summary, would miss its warnings."""
        for text in texts if "main" in self._returned else ():
            warn(text)

    def remark(self, summary: Summary, notes: list[str], warnings: list[str]) -> None:
        """Add what is known only once the work is done."""
        summary.notes += notes
        summary.warnings += warnings
        self.warn(warnings)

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
        parts = {name: parts_of(name, self._stored) for name in paths}
        publish(parts, paths, self.spaces, self._metadata)
        if "main" in self.spaces:
            try:
                self.spaces["main"].clear()
            except OSError as error:
                _log.warning("The result is written, but its work folder stays (%s)", error)

    def _failed(self, error: BaseException) -> None:
        """Name the output behind an error of the disk. Other errors are not the output's."""
        if isinstance(error, DamagedWorkError):
            # Its checksum may be right, if it was damaged before it was finished.
            with suppress(OSError):
                Path(error.args[0]).unlink()
        stored = {name: path for name, path in self.paths.items() if str(path) != "-"}
        if not isinstance(error, OSError) or not stored:
            return
        for name, path in stored.items():
            # pyarrow gives the file's name only in the text.
            if self.spaces[name].folder.name in str(error):
                raise unwritable(path, error) from error
        if error.errno in _DISK_ERRORS and error.filename is None:
            raise unwritable(next(iter(stored.values())), error) from error
