"""The parts of a table as fragments of one Arrow data set."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from operator import and_

import pyarrow as pa
import pyarrow.dataset as pads

from jaxdiff.data.storage.decimals import fits_floats
from jaxdiff.data.storage.faults import naming
from jaxdiff.data.storage.listing import Listing
from jaxdiff.errors import InputError

CHECKED_PAGES = pads.ParquetFragmentScanOptions(page_checksum_verification=True)
FORMATS = {
    "parquet": pads.ParquetFileFormat(default_fragment_scan_options=CHECKED_PAGES),
    "ipc": pads.IpcFileFormat(),
}


@dataclass(frozen=True)
class Part:
    path: str
    format: pads.FileFormat
    stored: pa.Schema
    keys: Mapping[str, str | None]
    """The Hive keys of its folders, but for those that it has as columns."""
    content: pa.Buffer | None = None
    """What is read in place of the file, where that had to be tidied."""


def open_part(listing: Listing, file: str, form: pads.FileFormat) -> Part:
    """Only the footer is read."""
    with naming(file):
        stored = form.inspect(file, listing.system)
    keys = {key: text for key, text in listing.hive_keys(file).items() if key not in stored.names}
    return Part(file, form, stored, keys)


def schemas_with_keys(parts: list[Part]) -> dict[str, pa.Schema]:
    """By file. A key is an integer where that loses nothing, so that the id 007 stays text."""
    kinds: dict[str, pa.DataType] = {}
    for part in parts:
        for key, text in part.keys.items():
            whole = text is None or re.fullmatch(r"0|-?[1-9]\d{0,17}", text)
            kinds[key] = kinds.get(key, pa.int64()) if whole else pa.string()
    return {p.path: pa.schema([*p.stored, *((key, kinds[key]) for key in p.keys)]) for p in parts}


def as_dataset(listing: Listing, parts: list[Part], schema: pa.Schema) -> pads.FileSystemDataset:
    def equals(key: str, text: str | None) -> pads.Expression:
        if text is None:
            return pads.field(key).is_null()
        return pads.field(key) == pa.scalar(text).cast(schema.field(key).type)

    fragments = []
    for part in parts:
        keys = [equals(key, text) for key, text in part.keys.items() if key in schema.names]
        where = reduce(and_, keys) if keys else None
        file = (part.path, listing.system) if part.content is None else (part.content, None)
        fragments.append(part.format.make_fragment(*file, where))
    return pads.FileSystemDataset(fragments, schema, parts[0].format, listing.system)


def refuse_copy(listing: Listing, part: Part, typed: list[Part], schema: pa.Schema) -> None:
    """Refuse a CSV part whose first row is in the typed parts too, but for its floats."""
    names = [f.name for f in schema if pa.types.is_temporal(f.type) or _is_label(f.type)]
    with naming(part.path):
        rows = as_dataset(listing, [part], schema).head(1, columns=names).to_pydict()
    same = [
        pads.field(name) == pa.scalar(values[0], schema.field(name).type)
        for name, values in rows.items()
        if values and values[0] is not None
    ]
    with naming(listing.base):
        if same and as_dataset(listing, typed, schema).count_rows(filter=reduce(and_, same)):
            raise InputError(
                f"{part.path} repeats rows of the other files, so it may be a copy: move it, "
                "or give a glob such as *.parquet."
            )


def refuse_rounded_ids(listing: Listing, parts: list[Part], name: str) -> None:
    """Where some parts hold the ids as floats, refuse exact ones that a float would change."""
    stored = [(part, part.stored.field(name)) for part in parts if name in part.stored.names]
    floats = [part for part, field in stored if pa.types.is_floating(field.type)]
    for part, field in stored if floats else ():
        if not (pa.types.is_decimal(field.type) or pa.types.is_integer(field.type)):
            continue
        with naming(part.path):
            batches = as_dataset(listing, [part], pa.schema([field])).to_batches()
            if not all(fits_floats(batch.column(0)) for batch in batches):
                raise InputError(
                    f"The ids in {name!r} are floats in {floats[0].path}, and those in "
                    f"{part.path} have more digits than a float holds: write all of them as "
                    "text or decimals."
                )


def _is_label(kind: pa.DataType) -> bool:
    return pa.types.is_integer(kind) or kind in (pa.string(), pa.large_string())
