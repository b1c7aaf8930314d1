"""A CSV file among Parquet or Arrow parts.

It is a part if it has their id, time and sales columns, and the input is then read whole. It needs
ISO dates and decimal points. One whose first row repeats one of theirs is refused as a copy.
"""

import re
from collections.abc import Callable, Collection, Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as pacsv
import pyarrow.dataset as pads

from jaxdiff.data.storage.faults import naming
from jaxdiff.data.storage.fragments import Part
from jaxdiff.data.storage.listing import Listing
from jaxdiff.data.storage.schemas import plain_text

FindMissing = Callable[[pa.ChunkedArray, str], np.ndarray]
"""Which cells of a column of numbers, given as text with its place, mark a missing value."""

_SEPARATORS = ",;\t|"


def open_csv_part(
    listing: Listing, file: str, like: pa.Schema, needed: Collection[str], missing: FindMissing
) -> Part | None:
    """The file with the types of the parts `like` it, or None if it lacks a `needed` column."""
    with naming(file), listing.system.open_input_stream(file) as stream:
        first_line = re.split(r"[\r\n]", stream.read(1 << 16).decode("utf-8-sig", "replace"))[0]
    separator = max(_SEPARATORS, key=first_line.count)
    names = {name.strip('"') for name in first_line.split(separator)}
    keys = {key: text for key, text in listing.hive_keys(file).items() if key not in names}
    if not first_line or not {*names, *keys}.issuperset(needed):
        return None
    parsing = pacsv.ParseOptions(delimiter=separator, newlines_in_values=True)
    converting = _as_text(f.name for f in like if plain_text(f.type) == pa.large_string())
    with naming(file), listing.system.open_input_stream(file) as stream:
        cells = pacsv.read_csv(stream, None, parsing, _as_text(names))
        # Arrow's own marks would hold for all columns, and NA may be a product or a country.
        numbers = {field.name for field in like if _is_number(field.type)}
        for at, name in enumerate(cells.column_names):
            if name in numbers:
                marked = missing(cells.column(at), f"column {name!r} of {listing.name(file)}")
                cells = cells.set_column(at, name, pc.if_else(marked, None, cells.column(at)))
        tidy = pa.BufferOutputStream()
        pacsv.write_csv(cells, tidy, pacsv.WriteOptions(delimiter=separator))
        content = tidy.getvalue()
        stored = pacsv.read_csv(content, None, parsing, converting).schema
    form = pads.CsvFileFormat(parsing, convert_options=converting)
    return Part(file, form, stored, keys, content)


def _as_text(names: Iterable[str]) -> pacsv.ConvertOptions:
    texts = dict.fromkeys(names, pa.string())
    return pacsv.ConvertOptions(column_types=texts, null_values=[""], strings_can_be_null=True)


def _is_number(kind: pa.DataType) -> bool:
    return bool(
        pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)
    )
