"""All rows of an Arrow data set, checked as they are read."""

from collections.abc import Iterator
from functools import partial

import pyarrow as pa
import pyarrow.dataset as pads

from jaxdiff.data.storage.decimals import cast_exactly
from jaxdiff.data.storage.faults import naming, retrying
from jaxdiff.data.storage.fragments import CHECKED_PAGES


def load_dataset(dataset: pads.Dataset, columns: list[str] | None = None) -> pa.Table:
    """All rows of `dataset`, with page checksums verified. A corrupt file is named."""
    return retrying(partial(_load, dataset, columns))


def dataset_parts(dataset: pads.Dataset, columns: list[str], rows: int) -> Iterator[pa.Table]:
    """These columns in at least one table, each of about so many rows, with little read ahead."""
    schema = pa.schema(map(dataset.schema.field, columns))
    held, count = [schema.empty_table()], 0
    with naming("the data set"):
        for table in _tables(dataset, schema, columns, batch_readahead=1, fragment_readahead=1):
            if count >= rows:
                yield pa.concat_tables(held)
                held, count = [], 0
            held.append(table)
            count += len(table)
    yield pa.concat_tables(held)


def _load(dataset: pads.Dataset, columns: list[str] | None) -> pa.Table:
    schema = dataset.schema if columns is None else pa.schema(map(dataset.schema.field, columns))
    with naming("the data set"):
        try:
            # Batch by batch, so that Ctrl-C is heard.
            return pa.concat_tables([schema.empty_table(), *_tables(dataset, schema, columns)])
        except (OSError, pa.ArrowException):
            for fragment in dataset.get_fragments() if _is_plain_files(dataset) else ():
                with naming(fragment.path):
                    fragment.to_table(dataset.schema, columns, **_checks([fragment]))
            raise


def _tables(
    dataset: pads.Dataset, schema: pa.Schema, columns: list[str] | None, **ahead: int
) -> Iterator[pa.Table]:
    fragments = list(dataset.get_fragments()) if _is_plain_files(dataset) else []
    floats = {field.name for field in schema if pa.types.is_floating(field.type)}
    decimals = [
        {
            f.name: f
            for f in each.physical_schema
            if pa.types.is_decimal(f.type) and f.name in floats
        }
        for each in fragments
    ]
    if not any(decimals):
        batches = dataset.to_batches(columns=columns, **_checks(fragments), **ahead)
        yield from (pa.Table.from_batches([batch]) for batch in batches)
        return
    # Where some parts hold floats and others decimals, Arrow's own cast would round the latter.
    for fragment, stored in zip(fragments, decimals, strict=True):
        as_stored = pa.schema([stored.get(field.name, field) for field in dataset.schema])
        table = fragment.to_table(as_stored, columns, **_checks([fragment]))
        yield pa.table(list(map(cast_exactly, table.columns, schema.types)), schema=schema)


def _is_plain_files(dataset: pads.Dataset) -> bool:
    return isinstance(dataset, pads.FileSystemDataset) and not is_filtered(dataset)


def is_filtered(dataset: pads.Dataset) -> bool:
    """Whether a caller's data set has a filter, which its fragments know nothing of."""
    return getattr(dataset, "_scan_options", {}).get("filter") is not None


def _checks(fragments: list[pads.Fragment]) -> dict[str, pads.FragmentScanOptions]:
    """A caller's own data set is checked too."""
    parquet = fragments and all(isinstance(each, pads.ParquetFileFragment) for each in fragments)
    return {"fragment_scan_options": CHECKED_PAGES} if parquet else {}
