"""Arrow decimals, in which warehouses store ids and counts, to plain types without loss."""

from collections.abc import Iterable
from functools import reduce

import pyarrow as pa
import pyarrow.compute as pc

_WIDEST = 76


def plain_type(kind: pa.DataType, pieces: Iterable[pa.Array | pa.ChunkedArray]) -> pa.DataType:
    """For a column of decimals: int64 if whole, text if whole and too long, or else float64."""
    if kind.scale <= 0 and kind.precision - kind.scale <= 18:
        return pa.int64()
    order = [pa.int64(), pa.large_string(), pa.float64()]
    return reduce(lambda one, other: max(one, other, key=order.index), map(_fits, pieces), order[0])


def cast_exactly(values: pa.ChunkedArray, kind: pa.DataType) -> pa.ChunkedArray:
    """`values.cast`, but a decimal becomes the nearest float: Arrow makes 3.0000000000000004."""
    if not pa.types.is_decimal(values.type) or pa.types.is_decimal(kind):
        return values.cast(kind)
    if pa.types.is_floating(kind):
        return values.cast(pa.large_string()).cast(kind)
    return _whole(values).cast(kind)


def without_decimals(values: pa.ChunkedArray) -> pa.ChunkedArray:
    return cast_exactly(values, plain_type(values.type, [values]))


def _fits(values: pa.Array | pa.ChunkedArray) -> pa.DataType:
    try:
        ends = pc.min_max(_whole(values)).as_py().values()
    except pa.ArrowInvalid:
        return pa.float64()
    return pa.int64() if all(-(2**63) <= (end or 0) < 2**63 for end in ends) else pa.large_string()


def _whole(values: pa.ChunkedArray) -> pa.ChunkedArray:
    """Raises `ArrowInvalid` if any value has a fraction."""
    narrow = values.type.precision - values.type.scale <= 38
    return values.cast(pa.decimal128(38, 0) if narrow else pa.decimal256(_WIDEST, 0))
