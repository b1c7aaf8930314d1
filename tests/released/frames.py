"""Tables as plain data, and their comparison with the release's."""

import itertools
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

EXACT = 1e-6
LOOSE = 2e-5
"""For the network and the draws, which use float32, and for standard errors."""
UNFROZEN = ("iterations", "reason")
"""The solver's path, and wording for people. Their names and types are frozen all the same."""
LATER_METRICS = ("wape", "mase", "bias_percent")


def types(table):
    """As "name:type name:type", for a frame or a Parquet path. Units of time are left out."""
    if isinstance(table, Path):
        kinds = {field.name: _arrow_type(field.type) for field in pq.ParquetDataset(table).schema}
    else:
        kinds = {name: _pandas_type(column) for name, column in table.items()}
    return " ".join(f"{name}:{kind}" for name, kind in kinds.items())


def values(table):
    """Each column as a list that JSON can hold."""
    frame = pd.read_parquet(table) if isinstance(table, Path) else table
    return {name: [_plain(x) for x in frame[name]] for name in frame if name not in UNFROZEN}


def assert_keeps_types(table, released):
    """The released columns are all there, in their order and with their types."""
    wanted = released.split()
    names = {entry.rpartition(":")[0] for entry in wanted}
    assert [entry for entry in types(table).split() if entry.rpartition(":")[0] in names] == wanted


def assert_keeps_values(table, released, rtol=EXACT):
    found = values(table)
    if "metric" in found:
        # Scores have a row for each metric, so a new metric adds rows as others add columns.
        kept = [metric not in LATER_METRICS for metric in found["metric"]]
        found = {name: list(itertools.compress(column, kept)) for name, column in found.items()}
    for name, wanted in released.items():
        assert name in found, f"the column {name} is gone"
        if any(isinstance(x, float) for x in wanted):
            got, wanted = (np.array(x, float) for x in (found[name], wanted))
            if rtol == LOOSE:
                got = _forgiving_rounding(got, wanted)
            own = LOOSE if name.endswith("_se") else rtol
            np.testing.assert_allclose(got, wanted, rtol=own, atol=1e-9, err_msg=name)
        else:
            assert found[name] == wanted, name


def assert_contains(found, released, rtol=EXACT, where="the top"):
    """JSON content that may have gained keys, and has lost or changed none."""
    if isinstance(released, dict):
        assert isinstance(found, dict), where
        for key, value in released.items():
            assert key in found, f"{where} lacks {key}"
            assert_contains(found[key], value, rtol, f"{where}/{key}")
    elif isinstance(released, list):
        assert len(found) == len(released), where
        for i, value in enumerate(released):
            assert_contains(found[i], value, rtol, f"{where}/{i}")
    elif isinstance(released, float):
        assert math.isclose(found, released, rel_tol=rtol, abs_tol=1e-9), (where, found, released)
    else:
        assert found == released, (where, found, released)


def keys(content):
    """JSON content with each value replaced by its kind, and each list by its first item."""
    if isinstance(content, dict):
        return {key: keys(value) for key, value in content.items()}
    if isinstance(content, list | tuple):
        return {"item": keys(content[0])} if content else {}
    return {int: "number", float: "number"}.get(type(content), type(content).__name__)


def _forgiving_rounding(got, wanted):
    """A large forecast of whole sales may round the other way in float32."""
    with np.errstate(invalid="ignore"):
        return np.where((wanted > 500) & (wanted % 1 == 0) & (abs(got - wanted) == 1), wanted, got)


def _plain(value):
    if pd.isna(value):
        return None
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return float(f"{value:.10g}") if math.isfinite(value) else str(value)
    return value.isoformat()[:10] if isinstance(value, pd.Timestamp) else value


def _pandas_type(column):
    if isinstance(column.dtype, pd.CategoricalDtype):
        return "category"
    if column.dtype.kind == "M":
        return "timestamp"
    if pd.api.types.infer_dtype(column, skipna=True) == "string":
        return "text"
    return str(column.dtype)


def _arrow_type(kind):
    if pa.types.is_string(kind) or pa.types.is_large_string(kind):
        return "text"
    if pa.types.is_timestamp(kind):
        return "timestamp"
    return "float64" if pa.types.is_float64(kind) else str(kind)
