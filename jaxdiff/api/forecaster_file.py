"""A saved `Forecaster`: a ZIP archive of JSON, Parquet and NumPy arrays.

`forecaster.json` holds the options, the prior and the layout of each fit, `sales.parquet`,
`products.parquet` and `future.parquet` the inputs, and `fits/` the arrays. The inputs alone are
enough to fit again, which `load` does for a fit that it cannot restore.
"""

import io
import json
import zipfile
import zlib
from dataclasses import fields
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from jaxdiff.batch import Summary
from jaxdiff.data.columns import PeriodColumn
from jaxdiff.data.load import load_panel
from jaxdiff.data.long import LongTable
from jaxdiff.data.updates import per_period
from jaxdiff.data.write import check_writable, local_path, replacing
from jaxdiff.errors import InputError, warn
from jaxdiff.forecasters import registry
from jaxdiff.forecasters.base import Fitted
from jaxdiff.forecasters.preparation import KNOWLEDGE, prepare
from jaxdiff.forecasters.state import from_state
from jaxdiff.options.data import DataOptions
from jaxdiff.options.types import FilePath, Json
from jaxdiff.verbs.forecaster import FittedPanel, ForecasterJob
from jaxdiff.verbs.predicting import FittedChunk
from jaxdiff.version import __version__

FORMAT, VERSION = "jaxdiff-forecaster", 1
_INDEX, _SALES = "forecaster.json", "sales.parquet"
_TABLES = {"products": "products.parquet", "future": "future.parquet"}


class ForecasterState(NamedTuple):
    """All that a fitted `Forecaster` holds."""

    fitted: FittedPanel
    rows: LongTable
    """As they were given: running totals are not yet differenced."""
    data: DataOptions
    """With `products` and `future` as frames."""
    summary: Summary
    inputs: tuple[object, ...] = ()
    """The paths that it was read from, which no output may replace. They are not saved."""


def write_forecaster(state: ForecasterState, path: FilePath) -> None:
    check_writable(path, state.inputs)
    data = {field.name: getattr(state.data, field.name) for field in fields(state.data)}
    tables, as_of = {entry: data.pop(name) for name, entry in _TABLES.items()}, data["as_of"]
    data = {name: x for name, x in data.items() if x is not None or name not in KNOWLEDGE}
    data["as_of"] = as_of if as_of is None or isinstance(as_of, str | int) else str(as_of)
    with (
        replacing(path) as draft,
        zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, True, 1) as file,
    ):
        file.writestr(_SALES, _parquet(state.rows.frame))
        for entry, table in tables.items():
            if table is not None:
                file.writestr(entry, _parquet(table))
        index = {
            "format": FORMAT,
            "version": VERSION,
            "written_by": __version__,
            "job": state.fitted.job.to_json(),
            "data": data,
            "columns": [column.dumps() for column in state.rows.columns],
            "has_times": state.rows.has_times,
            "summary": state.summary.to_json(),
            "parts": [_write_part(file, i, part) for i, part in enumerate(state.fitted.parts)],
        }
        file.writestr(_INDEX, json.dumps(index))


def read_forecaster(path: FilePath) -> ForecasterState:
    try:
        with zipfile.ZipFile(local_path(path)) as file:
            return _read(file, path)
    except InputError:
        raise
    except OSError as error:
        raise InputError(
            f"Cannot read the forecaster {path}: {error.strerror or error}."
        ) from error
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"{path} is damaged, or is no saved Forecaster ({error}): save it again."
        ) from error


def _write_part(file: zipfile.ZipFile, number: int, part: FittedChunk) -> Json:
    layouts = []
    for place, (model, fitted) in enumerate(part.fits.items()):
        try:
            layout, arrays = fitted.state
        except TypeError as error:
            if number == 0:
                warn(f"The fit of {model} cannot be saved, as {error}: load will fit it again.")
            layout, arrays = None, {}
        layouts.append(layout)
        for name, array in arrays.items():
            with file.open(f"fits/{number}/{place}/{name}.npy", "w", force_zip64=True) as entry:
                np.save(entry, array, allow_pickle=False)
    return {"series": len(part.series), "periods": int(part.series.length.sum()), "fits": layouts}


def _read(file: zipfile.ZipFile, path: FilePath) -> ForecasterState:
    index = json.loads(file.read(_INDEX))
    if index["format"] != FORMAT:
        raise ValueError(f"its format is {index['format']!r}")
    if index["version"] != VERSION:
        raise InputError(
            f"{path} has format version {index['version']}, and this jaxdiff reads version "
            f"{VERSION}: upgrade jaxdiff."
        )
    job = ForecasterJob.from_json(index["job"])
    if missing := [model for model in job.models if model not in registry.METHODS]:
        raise InputError(f"{path} uses the model {missing[0]!r}: register it before loading.")
    held = {name: entry for name, entry in _TABLES.items() if entry in file.namelist()}
    data = DataOptions(**index["data"] | {name: _frame(file, at) for name, at in held.items()})
    columns = tuple(map(PeriodColumn.loads, index["columns"]))
    rows = LongTable(_frame(file, _SALES), columns=columns, has_times=index["has_times"])
    panel, summary = load_panel(per_period(rows, data), data), Summary.from_json(index["summary"])

    bounds = np.cumsum([0, *(part["series"] for part in index["parts"])])
    if bounds[-1] != len(panel):
        warn(f"The sales in {path} are read otherwise by this jaxdiff, so they were fitted again.")
        return ForecasterState(FittedPanel.fit(job, panel), rows, data, summary)
    parts, refitted, current = [], {}, job.current(panel)
    with job.running(panel):
        for number, saved in enumerate(index["parts"]):
            series = prepare(current, job.preparation, np.arange(*bounds[number : number + 2]))
            fits, same_sales = {}, saved["periods"] == series.length.sum()
            for place, (model, layout) in enumerate(zip(job.models, saved["fits"], strict=True)):
                fitted = _restore(file, f"fits/{number}/{place}/", layout) if same_sales else None
                if fitted is None:
                    fitted = refitted[model] = registry.fit(model, series, job.context(model))
                fits[model] = fitted
            parts.append(FittedChunk(series, fits))
    if refitted:
        warn(f"{path} holds no usable fit of {', '.join(refitted)}, so that was fitted again.")
    return ForecasterState(FittedPanel(job, panel, parts), rows, data, summary)


def _restore(file: zipfile.ZipFile, folder: str, layout: object) -> Fitted | None:
    arrays = {
        name.removeprefix(folder).removesuffix(".npy"): np.load(
            io.BytesIO(file.read(name)), allow_pickle=False
        )
        for name in file.namelist()
        if name.startswith(folder)
    }
    try:
        fitted = from_state(layout, arrays)
    except (KeyError, TypeError):
        return None
    return fitted if isinstance(fitted, Fitted) else None


def _parquet(frame: pd.DataFrame) -> bytes:
    """A column of mixed Python objects, as a spreadsheet may give, is stored as text."""
    frame, buffer = frame.rename(columns=str), io.BytesIO()
    for name in frame.columns[frame.dtypes == np.dtype(object)]:
        try:
            pa.array(frame[name], from_pandas=True)
        except (pa.ArrowInvalid, pa.ArrowTypeError):
            frame = frame.astype({name: "string"})
    frame.attrs = {}
    pq.write_table(pa.Table.from_pandas(frame, preserve_index=False), buffer)
    return buffer.getvalue()


def _frame(file: zipfile.ZipFile, name: str) -> pd.DataFrame:
    return pq.read_table(io.BytesIO(file.read(name))).to_pandas()
