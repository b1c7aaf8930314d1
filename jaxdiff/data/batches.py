"""A Parquet or Arrow data set, read in order and a few rows at a time."""

from collections.abc import Iterable, Iterator

import pyarrow as pa
import pyarrow.dataset as pads

from jaxdiff.data.storage.faults import naming

_BUFFER_BYTES = 2**20
_SCAN_ROWS = 2**16


def read_batches(
    dataset: pads.Dataset, rows: int, columns: list[str] | None = None, name: str = "the data set"
) -> Iterator[pa.Table]:
    """At least one table, each of about `rows` rows however large or small the files are."""
    schema = pa.schema(map(dataset.schema.field, columns)) if columns else dataset.schema
    return gathered(_scan(dataset, min(rows, _SCAN_ROWS), columns, name), schema, rows)


def gathered(batches: Iterable[pa.RecordBatch], schema: pa.Schema, rows: int) -> Iterator[pa.Table]:
    """The batches, joined until they have `rows` rows. A table is empty only if all of them are."""
    held: list[pa.RecordBatch] = []
    count = 0
    for batch in filter(len, batches):
        if count >= rows:
            yield pa.Table.from_batches(held)
            held, count = [], 0
        held.append(batch)
        count += len(batch)
    yield pa.Table.from_batches(held) if held else schema.empty_table()


def _scan(
    dataset: pads.Dataset, rows: int, columns: list[str] | None, name: str
) -> Iterator[pa.RecordBatch]:
    """A file whose pages are corrupt is named."""
    options = {"columns": columns, "batch_size": rows, "use_threads": False}
    options |= {"batch_readahead": 0, "fragment_readahead": 0}
    if isinstance(getattr(dataset, "format", None), pads.ParquetFileFormat):
        # By default Arrow fetches each file's columns whole.
        options["fragment_scan_options"] = pads.ParquetFragmentScanOptions(
            pre_buffer=False,
            use_buffered_stream=True,
            buffer_size=_BUFFER_BYTES,
            page_checksum_verification=True,
        )
    with naming(name):
        try:
            yield from dataset.to_batches(**options)
        except (OSError, pa.ArrowException):
            for fragment in _fragments(dataset):
                with naming(getattr(fragment, "path", name)):
                    for _ in fragment.to_batches(schema=dataset.schema, **options):
                        pass
            raise


def _fragments(dataset: pads.Dataset) -> list[pads.Fragment]:
    try:
        return list(dataset.get_fragments())
    except ValueError:  # Arrow does not list those of a filtered data set.
        return []
