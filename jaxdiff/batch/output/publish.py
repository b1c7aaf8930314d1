"""Part files to the user's outputs, with one schema throughout."""

import os
import shutil
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO

import pyarrow as pa

from jaxdiff.batch.output.checkpoints import Draft
from jaxdiff.batch.output.folders import is_folder, swap_in
from jaxdiff.batch.output.joining import common_schema, read_parts
from jaxdiff.batch.output.parts import Part
from jaxdiff.batch.output.workspace import Workspace
from jaxdiff.batch.stages import logged
from jaxdiff.data.storage.faults import retrying
from jaxdiff.data.write import (
    OutputPath,
    local_path,
    parquet_writer,
    put_in_place,
    sync,
    table_format,
    to_pandas,
    unwritable,
    write_csv,
)
from jaxdiff.options.types import Json


def publish(
    parts: Mapping[str, list[Part]],
    outputs: Mapping[str, OutputPath],
    spaces: Mapping[str, Workspace],
    metadata: Json,
) -> None:
    """Write every output in full, and only then put each in place, the main one last."""
    stored = [name for name in outputs if str(outputs[name]) != "-"]
    drafts = {}
    for name in sorted(stored, key=lambda name: name == "main"):
        with _writing(outputs[name]):
            write = partial(_draft, parts[name], outputs[name], spaces[name], metadata)
            drafts[name] = retrying(write)
    for name in outputs.keys() - stored:
        _to_csv(parts[name], common_schema(parts[name]), sys.stdout)
    for name, draft in drafts.items():
        with _writing(outputs[name]):
            if draft.is_dir():
                swap_in(draft, local_path(outputs[name]), spaces[name].folder)
            else:
                put_in_place(draft, local_path(outputs[name]))


@contextmanager
def _writing(output: OutputPath) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise unwritable(output, error) from error


def _draft(parts: list[Part], output: OutputPath, space: Workspace, metadata: Json) -> Path:
    """The whole output, safely on disk among the drafts."""
    schema, folder = common_schema(parts), Draft(space.drafts).folder
    each = logged(f"Writing {output}", parts)
    if is_folder(output):
        for number, part in enumerate(each):
            _copy(part, schema, folder / f"part-{number:05d}.parquet", metadata)
        if not parts:
            _to_parquet([], schema, folder / "part-00000.parquet", metadata)
        return folder
    path = folder / "table"
    if table_format(output) == "csv":
        with path.open("w", encoding="utf-8", newline="") as file:
            _to_csv(each, schema, file)
        sync(path)
    elif len(parts) == 1:
        _copy(next(each), schema, path, metadata)
    else:
        _to_parquet(each, schema, path, metadata)
    return path


def _copy(part: Part, schema: pa.Schema, path: Path, metadata: Json) -> None:
    if not part.schema().equals(schema):
        _to_parquet([part], schema, path, metadata)
        return
    try:
        os.link(part.path, path)
    except OSError:
        shutil.copyfile(part.path, path)
        sync(path)


def _to_parquet(parts: Iterable[Part], schema: pa.Schema, path: Path, metadata: Json) -> None:
    with parquet_writer(path, schema, metadata) as writer:
        for table in read_parts(parts, schema):
            writer.write_table(table)
    sync(path)


def _to_csv(parts: Iterable[Part], schema: pa.Schema, file: IO[str]) -> None:
    write_csv(to_pandas(schema.empty_table()), file)
    for table in read_parts(parts, schema):
        write_csv(to_pandas(table), file, header=False)
