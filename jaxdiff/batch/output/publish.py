"""Part files to the user's outputs, with one schema throughout."""

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

import pyarrow as pa
import pyarrow.parquet as pq

from jaxdiff.batch.output.folders import is_folder, swap_in
from jaxdiff.batch.output.parts import link_or_copy
from jaxdiff.batch.output.workspace import Workspace, new_draft
from jaxdiff.data.write import (
    OutputPath,
    local_path,
    parquet_writer,
    replacing,
    table_format,
    to_pandas,
    write_csv,
)
from jaxdiff.errors import InputError

_ROWS = 1 << 17


def publish(
    parts: Mapping[str, list[Path]],
    outputs: Mapping[str, OutputPath],
    spaces: Mapping[str, Workspace],
    metadata: dict[str, Any],
) -> None:
    """Write every output in full, and only then put each in place, the main one last."""
    folders = []
    with ExitStack() as files:
        for name in sorted(outputs, key=lambda name: name != "main"):
            output, space, schema = outputs[name], spaces[name], _common_schema(parts[name])
            if str(output) == "-":
                _to_csv(parts[name], schema, sys.stdout)
            elif is_folder(output):
                folder = new_draft(space.drafts)
                groups = [[part] for part in parts[name]] or [[]]
                for number, group in enumerate(groups):
                    _to_parquet(group, schema, folder / f"part-{number:05d}.parquet", metadata)
                folders.append((folder, local_path(output), space.folder))
            elif table_format(output) == "csv":
                draft = files.enter_context(replacing(output, space.drafts))
                with draft.open("w", encoding="utf-8", newline="") as file:
                    _to_csv(parts[name], schema, file)
            else:
                draft = files.enter_context(replacing(output, space.drafts))
                _to_parquet(parts[name], schema, draft, metadata)
    for folder, place, workspace in reversed(folders):
        swap_in(folder, place, workspace)


def read_parts(parts: list[Path], schema: pa.Schema | None = None) -> Iterator[pa.Table]:
    """The rows of the parts, a few at a time, cast to `schema` if one is given."""
    for part in parts:
        try:
            with pq.ParquetFile(part, page_checksum_verification=True) as file:
                for batch in file.iter_batches(_ROWS):
                    table = pa.Table.from_batches([batch])
                    yield table if schema is None else _conform(table, schema)
        except (OSError, pa.ArrowInvalid) as error:
            raise _damaged(part) from error


def _common_schema(parts: list[Path]) -> pa.Schema:
    schemas: list[pa.Schema] = []
    for part in parts:
        try:
            schema = pq.read_schema(part).remove_metadata()
        except (OSError, pa.ArrowInvalid) as error:
            raise _damaged(part) from error
        if schema not in schemas:
            schemas.append(schema)
    kinds: dict[str, pa.DataType] = {}
    for field in (field for schema in schemas for field in schema):
        kinds[field.name] = _common_type(kinds.get(field.name, field.type), field.type)
    return pa.schema(kinds or {"unique_id": pa.large_string()})


def _common_type(one: pa.DataType, other: pa.DataType) -> pa.DataType:
    try:
        both = [pa.schema({"column": kind}) for kind in (one, other)]
        return pa.unify_schemas(both, promote_options="permissive").field(0).type
    except pa.ArrowException:
        # pandas makes floats of a column with nothing in it, whatever it was meant to hold.
        meant = [kind for kind in (one, other) if not pa.types.is_floating(kind)]
        return meant[0] if len(meant) == 1 else pa.large_string()


def _conform(table: pa.Table, schema: pa.Schema) -> pa.Table:
    def column(field: pa.Field) -> pa.Array:
        if field.name not in table.column_names or table[field.name].null_count == len(table):
            return pa.nulls(len(table), field.type)
        return table[field.name].cast(field.type)

    return pa.table([column(field) for field in schema], schema=schema)


def _to_parquet(parts: list[Path], schema: pa.Schema, path: Path, metadata: dict[str, Any]) -> None:
    if len(parts) == 1 and pq.read_schema(parts[0]).equals(schema):
        link_or_copy(parts[0], path)
    else:
        with parquet_writer(path, schema, metadata) as writer:
            for table in read_parts(parts, schema):
                writer.write_table(table)
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def _to_csv(parts: list[Path], schema: pa.Schema, file: IO[str]) -> None:
    write_csv(to_pandas(schema.empty_table()), file)
    for table in read_parts(parts, schema):
        write_csv(to_pandas(table), file, header=False)


def _damaged(part: Path) -> InputError:
    return InputError(f"The saved partition {part} is damaged; run again with restart.")
