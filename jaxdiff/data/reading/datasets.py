"""Parquet and Arrow data: a file, a folder, a glob, a Hive data set or a URL."""

import os
from collections.abc import Collection, Mapping
from functools import partial
from importlib import import_module
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.dataset as pads
import pyarrow.fs as pafs

from jaxdiff.data.reading.cells import Remarks, column_matches, listed, text_column
from jaxdiff.data.reading.column_names import usual
from jaxdiff.data.reading.columns import NOUNS, find_columns, stated
from jaxdiff.data.reading.frames import may_hold_ids
from jaxdiff.data.reading.numbers import MISSING, parse_numbers
from jaxdiff.data.storage.csv_parts import open_csv_part
from jaxdiff.data.storage.faults import naming, retrying
from jaxdiff.data.storage.file_kinds import sort_files
from jaxdiff.data.storage.fragments import (
    FORMATS,
    Part,
    as_dataset,
    open_part,
    refuse_copy,
    refuse_rounded_ids,
    schemas_with_keys,
)
from jaxdiff.data.storage.listing import Listing, left_out, list_files, locate
from jaxdiff.data.storage.schemas import is_row_number, joint_schema
from jaxdiff.errors import InputError, warn
from jaxdiff.options.reading import ReadOptions
from jaxdiff.options.types import FilePath


def open_dataset(
    source: object, options: ReadOptions | None = None, remarks: Remarks | None = None
) -> pads.Dataset | None:
    """The Parquet or Arrow data at `source`, or None if it is a frame or another kind of file.

    Only footers are read. A missing or corrupt file raises an `InputError` that names it. With
    `options` the data are sales, whose parts may differ in columns that are not used. Files that
    are left out are named in `remarks`, or else in a warning.
    """
    if isinstance(source, pads.Dataset):
        return source
    if not isinstance(source, str | os.PathLike) or source == "-":
        return None
    # Importing this registers the Arrow type in which pandas stores periods.
    import_module("pandas.core.arrays.arrow.extension_types")
    system, path = locate(source)
    if isinstance(system, pafs.LocalFileSystem) and Path(path).is_fifo():
        return None
    dataset, said = retrying(partial(_open, source, options))
    pass_on(said, remarks)
    return dataset


def pass_on(said: Remarks, remarks: Remarks | None) -> None:
    """Add to the caller's remarks, or warn if it keeps none."""
    if remarks is None:
        for text in said.warnings:
            warn(text)
    else:
        remarks.notes += said.notes
        remarks.warnings += said.warnings


def columns_to_drop(
    names: list[str], faults: Mapping[str, InputError], options: ReadOptions | None
) -> Collection[str] | None:
    """Of the columns on which parts differ, those that are surely not used, or None if unknown.

    Raises the fault of a column that is used.
    """
    known = True
    if options is None or not faults:
        used = names
    else:
        try:
            used = find_columns(names, options).names
        except InputError:
            roles = stated(names, options)
            used = [name for role in NOUNS for name in roles[role] or usual(names, role)]
            used += [name for named in roles.values() for name in named]
            known = False
    for name in filter(faults.__contains__, used):
        raise faults[name]
    return list(faults) if known else None


def differing_columns(names: Collection[str], dropped: bool, remarks: Remarks) -> None:
    """Tell what became of the columns on which parts differ."""
    if names and dropped:
        remarks.notes.append(f"Left out {listed(sorted(names))}, in which the files differ.")
    elif names:
        remarks.warnings.append(
            f"Not all files have {listed(sorted(names))}, which is empty where they do not: "
            "if it is used, check the export."
        )


def _id_columns(names: list[str], options: ReadOptions | None) -> list[str]:
    try:
        return list(filter(None, [find_columns(names, options or ReadOptions()).id]))
    except InputError:
        return [name for name in names if may_hold_ids(name, options.id_col if options else None)]


def _needed_columns(typed: list[Part], options: ReadOptions | None) -> list[str]:
    """The id, time and sales columns; or, where names do not tell, all that the parts share."""
    each = [[f.name for f in s if not is_row_number(f)] for s in schemas_with_keys(typed).values()]
    shared = [name for name in each[0] if all(name in names for names in each)]
    if options is None:
        return shared
    try:
        columns = find_columns(shared, options)
    except InputError:
        return shared
    return [*filter(None, [columns.id]), columns.time, columns.target]


def _csv_parts(
    listing: Listing,
    files: list[str],
    typed: list[Part],
    options: ReadOptions | None,
    remarks: Remarks,
) -> list[Part]:
    """Those of the text files that are parts of the same table as the `typed` ones."""

    def missing(texts: pa.ChunkedArray, place: str) -> np.ndarray:
        cells = text_column(texts)
        marked = column_matches(cells, MISSING)
        if marked.any():
            # Only for what it remarks on the marks.
            parse_numbers(cells[marked], lambda _: place, remarks)
        return marked

    needed = _needed_columns(typed, options)
    parts = [open_csv_part(listing, file, typed[0].stored, needed, missing) for file in files]
    return [part for part in parts if part is not None]


def _open(source: FilePath, options: ReadOptions | None) -> tuple[pads.Dataset | None, Remarks]:
    listing, remarks = list_files(source), Remarks()
    kinds = sort_files(listing)
    if not kinds.columnar:
        return None, remarks
    typed = [open_part(listing, file, FORMATS[form]) for file, form in kinds.columnar.items()]
    # People keep files of their own beside the parts of a result.
    is_result = b"jaxdiff" in (typed[0].stored.metadata or {})
    beside = [] if is_result else kinds.text
    texts = _csv_parts(listing, beside, typed, options, remarks) if beside else []
    schemas = schemas_with_keys(typed + texts)
    schema, faults = joint_schema(schemas)
    names = list(dict.fromkeys([*schema.names, *faults]))
    if (unused := columns_to_drop(names, faults, options)) is not None:
        schema = pa.schema([field for field in schema if field.name not in unused])
    for name in faults.keys() - set(schema.names) if unused is None else ():
        raise faults[name]
    differing_columns(faults, unused is not None, remarks)
    for name in _id_columns(schema.names, options):
        refuse_rounded_ids(listing, typed + texts, name)
    for part in texts:
        refuse_copy(listing, part, typed, schema)
    strays = [listing.name(file) for file in listing.files if file not in schemas]
    remarks.warnings += listing.warnings + left_out(strays, "no part of the table beside it")
    if texts:
        remarks.warnings.append(
            f"Read {listed([listing.name(part.path) for part in texts], 3, str)} as part of the "
            "Parquet or Arrow table beside it: if it is not, move it."
        )
    with naming(source):
        return as_dataset(listing, typed + texts, schema), remarks
