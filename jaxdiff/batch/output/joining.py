"""One table from pieces whose columns and types differ, as those with failed series do."""

from collections.abc import Iterable, Iterator

import pandas as pd
import pyarrow as pa

from jaxdiff.batch.output.parts import Part


def common_schema(parts: Iterable[Part]) -> pa.Schema:
    kinds: dict[str, pa.DataType] = {}
    for schema in dict.fromkeys(part.schema() for part in parts):
        for field in schema:
            kinds[field.name] = _common_type(kinds.get(field.name, field.type), field.type)
    return pa.schema(kinds or {"unique_id": pa.large_string()})


def read_parts(parts: Iterable[Part], schema: pa.Schema) -> Iterator[pa.Table]:
    """The rows of the parts, a few at a time, cast to `schema`."""
    for part in parts:
        for table in part.tables():
            yield pa.table([_column(table, field) for field in schema], schema=schema)


def joined(pieces: list[pd.DataFrame]) -> pd.DataFrame:
    """One frame, whose categorical columns stay so although the pieces' categories differ."""
    pieces = [piece for piece in pieces if len(piece)] or pieces[:1] or [pd.DataFrame()]
    if len(pieces) == 1:
        return pieces[0] if _in_order(pieces[0]) else pieces[0].reset_index(drop=True)
    shared, dtypes = {}, [piece.dtypes.to_dict() for piece in pieces]
    for name in pieces[0].columns:
        kinds = [each.get(name) for each in dtypes]
        if all(isinstance(kind, pd.CategoricalDtype) for kind in kinds) and len(set(kinds)) > 1:
            labels = dict.fromkeys(
                label for piece in pieces for label in piece[name].cat.categories
            )
            shared[name] = pd.CategoricalDtype(list(labels))
    if shared:
        pieces = [piece.astype(shared) for piece in pieces]
    return pd.concat(pieces, ignore_index=True)


def _common_type(one: pa.DataType, other: pa.DataType) -> pa.DataType:
    try:
        both = [pa.schema({"column": kind}) for kind in (one, other)]
        return pa.unify_schemas(both, promote_options="permissive").field(0).type
    except pa.ArrowException:
        # pandas makes floats of a column with nothing in it, whatever it was meant to hold.
        meant = [kind for kind in (one, other) if not pa.types.is_floating(kind)]
        return meant[0] if len(meant) == 1 else pa.large_string()


def _column(table: pa.Table, field: pa.Field) -> pa.Array:
    if field.name not in table.column_names or table[field.name].null_count == len(table):
        return pa.nulls(len(table), field.type)
    return table[field.name].cast(field.type)


def _in_order(piece: pd.DataFrame) -> bool:
    return bool(piece.index.equals(pd.RangeIndex(len(piece))))
