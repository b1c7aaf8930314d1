"""One schema for parts that were written at different times, or by different tools."""

from collections.abc import Mapping

import pyarrow as pa

from jaxdiff.errors import InputError

_INT64_DIGITS = 19


def plain_text(kind: pa.DataType) -> pa.DataType:
    """A dictionary's values, and one type for every kind of string."""
    if pa.types.is_dictionary(kind):
        return plain_text(kind.value_type)
    return pa.large_string() if kind in (pa.string(), pa.string_view()) else kind


def is_row_number(field: pa.Field) -> bool:
    """Whether this is the unnamed index that pandas stores after a filter or a sort."""
    return bool(field.name.startswith("__index_level_") and pa.types.is_integer(field.type))


def common_type(one: pa.DataType, other: pa.DataType) -> pa.DataType | None:
    """A type that holds the values of both with their meaning, if there is one."""
    if one == other:
        return one
    kinds = [plain_text(one), plain_text(other)]
    for first, second in (kinds, kinds[::-1]):
        if first == second or pa.types.is_null(second):
            return first
        if pa.types.is_timestamp(first) and pa.types.is_date(second):
            return first if first.tz is None else None
        if first == pa.large_string() and pa.types.is_integer(second):
            return first
        if pa.types.is_floating(first) and pa.types.is_decimal(second):
            return pa.float64()
        if pa.types.is_integer(first) and pa.types.is_boolean(second):
            return first
        if pa.types.is_decimal(first) and pa.types.is_integer(second):
            digits = max(first.precision, _INT64_DIGITS + 1 + first.scale)
            return (pa.decimal128 if digits <= 38 else pa.decimal256)(digits, first.scale)
    try:
        both = [pa.schema({"column": kind}) for kind in kinds]
        return pa.unify_schemas(both, promote_options="permissive").field(0).type
    except pa.ArrowException:
        return None


def joint_schema(parts: Mapping[str, pa.Schema]) -> tuple[pa.Schema, dict[str, InputError]]:
    """The columns of all parts, given by file, and what is wrong with those that not all share.

    A column whose types cannot be joined is left out. One that some parts lack is not.
    """
    files_by_schema: dict[pa.Schema, str] = {}
    for file, schema in parts.items():
        fields = [field for field in schema if not is_row_number(field)]
        files_by_schema.setdefault(pa.schema([(f.name, f.type) for f in fields]), file)
    if len(files_by_schema) == 1:
        return next(iter(files_by_schema)), {}
    kinds: dict[str, pa.DataType | None] = {}
    holders: dict[str, str] = {}
    faults: dict[str, InputError] = {}
    for schema, file in files_by_schema.items():
        for field in schema:
            holder, kind = holders.setdefault(field.name, file), kinds.get(field.name, field.type)
            kinds[field.name] = None if kind is None else common_type(kind, field.type)
            if kind is not None and kinds[field.name] is None:
                faults[field.name] = InputError(
                    f"The column {field.name!r} is {field.type} in {file}, and {kind} in "
                    f"{holder}: write it with one type."
                )
    for schema, file in files_by_schema.items():
        for name in kinds.keys() - set(schema.names) - faults.keys():
            faults[name] = lacks_column(file, name, holders[name])
    return pa.schema({name: kind for name, kind in kinds.items() if kind is not None}), faults


def lacks_column(file: str, name: str, holder: str) -> InputError:
    return InputError(
        f"{file} lacks the column {name!r} of {holder}: give files that have the same columns."
    )
