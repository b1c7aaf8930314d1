"""What is recorded of a run, in its manifest and in the metadata of its Parquet files."""

import hashlib
from dataclasses import fields

import pandas as pd

from jaxdiff.batch.output.workspace import fingerprint
from jaxdiff.batch.protocol import Job
from jaxdiff.data.drivers.future import FutureTable
from jaxdiff.data.timeline import Timeline
from jaxdiff.options import DataOptions
from jaxdiff.options.types import Json

_BULKY = ("prior", "seasons", "overrides")


def data_record(
    options: DataOptions, products: pd.DataFrame | None, future: FutureTable | None
) -> Json:
    """The options that are not at their defaults, with each table as a hash of its content."""
    record = {
        field.name: value if isinstance(value, str | int) else str(value)
        for field in fields(options)
        if field.name not in ("products", "future")
        and (value := getattr(options, field.name)) is not None
        and not _is_unset(value, field.default)
    }
    if products is not None:
        content = hashlib.sha256(products.to_csv(index=False).encode(errors="replace"))
        record["products"] = fingerprint(content.hexdigest(), products["unique_id"].dtype)
    if future is not None:
        record["future"] = future.digest
    return record


def _is_unset(value: object, default: object) -> bool:
    """A NumPy scalar would compare itself with each item of a tuple."""
    return (not value or value == default) if isinstance(value, tuple) else bool(value == default)


def metadata_of(job: Job, record: Json, timeline: Timeline) -> Json:
    options = {
        name: fingerprint(value) if name in _BULKY and isinstance(value, dict | list) else value
        for name, value in job.to_json().items()
    }
    return {"verb": job.verb, "job": options, "data": record, "settled": timeline.describe()}
