"""Arrow decimals, in which warehouses store ids and counts, to plain types without loss."""

from collections.abc import Iterable

import pyarrow as pa
import pyarrow.compute as pc

_WIDEST = 76


def plain_type(
    kind: pa.DataType, pieces: Iterable[pa.Array | pa.ChunkedArray], ids: bool = False
) -> pa.DataType:
    """For a column of decimals: int64 if whole, text if whole and too long, or else float64.

    `ids` are also text where a float would change one.
    """
    if kind.scale <= 0 and kind.precision - kind.scale <= 18:
        return pa.int64()
    order = [pa.int64(), pa.large_string(), pa.float64()]
    plain, rounded = order[0], False
    for values in pieces:
        plain = max(plain, _fits(values), key=order.index)
        rounded = rounded or (ids and not fits_floats(values))
    return pa.large_string() if rounded and plain == pa.float64() else plain


def fits_floats(values: pa.Array | pa.ChunkedArray) -> bool:
    """Whether each of these decimals or integers is written the same once it is a float."""
    values = pc.unique(values).drop_null()
    floats = values.cast(pa.large_string()).cast(pa.float64())
    if pc.any(pc.greater_equal(pc.abs(floats), 2.0**53)).as_py():
        return False
    if pa.types.is_integer(values.type):
        return True
    try:
        return bool(floats.cast(pa.large_string()).cast(values.type).equals(values))
    except pa.ArrowInvalid:
        return False


def cast_exactly(values: pa.ChunkedArray, kind: pa.DataType) -> pa.ChunkedArray:
    """`values.cast`, but a decimal becomes the nearest float: Arrow makes 3.0000000000000004."""
    if not pa.types.is_decimal(values.type) or pa.types.is_decimal(kind):
        return values.cast(kind)
    if pa.types.is_floating(kind):
        return values.cast(pa.large_string()).cast(kind)
    try:
        return _whole(values).cast(kind)
    except pa.ArrowInvalid:
        if kind != pa.large_string():
            raise
    return _without_zeros(values.cast(kind))


def without_decimals(values: pa.ChunkedArray, ids: bool = False) -> pa.ChunkedArray:
    return cast_exactly(values, plain_type(values.type, [values], ids))


def _without_zeros(texts: pa.ChunkedArray) -> pa.ChunkedArray:
    """7.500 is 7.5 and 7.000 is 7, as it is where no value beside it has a fraction."""
    texts = pc.replace_substring_regex(texts, r"^0E.*", "0")
    return pc.replace_substring_regex(texts, r"\.0*$|(\.\d*[1-9])0+$", r"\1")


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
