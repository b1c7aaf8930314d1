"""Where and how a job runs."""

# ruff: noqa: RUF009
import os
from dataclasses import dataclass
from typing import Any

from jaxdiff.errors import InputError
from jaxdiff.options.data import _whole
from jaxdiff.options.fields import option


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    """Where and how a job runs. None of these changes its result."""

    output: str | os.PathLike[str] | None = option(
        "Where the table goes: a .parquet or .csv file, a folder for a Parquet data set, "
        "or - for standard output."
    )
    overwrite: bool = option("Replace a Parquet file that jaxdiff did not write.", False)
    restart: bool = option("Discard an interrupted run's work, and start again.", False)
    partition_rows: int = option(
        "About how many rows, read or written, one partition holds. Memory follows it.", 1_000_000
    )
    scheduler: str | None = option("The address of a Dask scheduler to send partitions to.")
    client: Any = option("A dask.distributed Client to send partitions to.", python_only=True)
    since: str | os.PathLike[str] | None = option(
        "An earlier result: list the products whose peak, verdict or status has moved."
    )
    summary: str | os.PathLike[str] | None = option("Write the run's summary here, as JSON.")
    strict: bool = option("Exit with 1 if any series failed.", False)

    def __post_init__(self) -> None:
        _whole(self, "partition_rows", 1, 10**9)
        for name in ("output", "since", "summary"):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, str | os.PathLike) and str(value)):
                raise InputError(f"{name} is a {type(value).__name__} with no path: give a path.")
        if self.scheduler is not None and self.client is not None:
            raise InputError("scheduler and client both name a cluster: give one of them.")
        if self.clustered and self.output in (None, "-"):
            raise InputError("A cluster writes to storage: give output a path its workers share.")

    @property
    def clustered(self) -> bool:
        return self.scheduler is not None or self.client is not None
