"""The options that say where a verb runs, and where its tables go. None changes a result."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from jaxdiff.errors import InputError
from jaxdiff.options.checks import path, path_or_true, positive, progress_function, whole
from jaxdiff.options.fields import Options, option
from jaxdiff.options.types import FilePath, Progress

if TYPE_CHECKING:
    from distributed import Client

WORKER_TIMEOUT = 600.0


@dataclass(frozen=True, kw_only=True)
class OutputOptions(Options):
    output: FilePath | None = option(
        "Where the table goes: a .parquet or .csv file, a folder for a Parquet data set, "
        "or - for standard output.",
        check=path,
        synonyms=("out", "path", "file", "save_to"),
    )
    overwrite: bool = option("Replace a Parquet file that jaxdiff did not write.", False)


@dataclass(frozen=True, kw_only=True)
class ProgressOptions(OutputOptions):
    progress: Progress | None = option(
        "A function of (done, total), which is told how many series are finished.",
        check=progress_function,
        synonyms=("callback", "verbose"),
        python_only=True,
    )


@dataclass(frozen=True, kw_only=True)
class RunOptions(ProgressOptions):
    restart: bool = option("Discard an interrupted run's work, and start again.", False)
    partition_rows: int = option(
        "About how many rows, read or written, one partition holds. Memory follows it.",
        1_000_000,
        check=whole(1, 10**9),
        synonyms=("chunksize", "batch_size"),
    )
    scheduler: str | None = option("The address of a Dask scheduler to send partitions to.")
    client: "Client | None" = option(
        "A dask.distributed Client to send partitions to.", python_only=True
    )
    worker_timeout: float = option(
        "The seconds to wait while a cluster has no workers, before giving up.",
        WORKER_TIMEOUT,
        check=positive(),
    )
    since: FilePath | None = option(
        "An earlier result: list the products whose forecast, peak, verdict or status has moved.",
        check=path,
    )
    moved: FilePath | bool | None = option(
        "Write all that has moved since then here.", check=path_or_true, table="moved"
    )
    summary: FilePath | None = option(
        "Write the run's summary here as JSON, or to standard output for -.", check=path
    )
    strict: bool = option("Exit with 1 if any series failed.", False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.scheduler is not None and self.client is not None:
            raise InputError("scheduler and client both name a cluster: give one of them.")
        if self.worker_timeout != WORKER_TIMEOUT and not self.clustered:
            raise InputError("worker_timeout is for a cluster: give scheduler, or leave it out.")
        if self.clustered and self.output in (None, "-"):
            raise InputError("A cluster writes to storage: give output a path its workers share.")

    @property
    def clustered(self) -> bool:
        return self.scheduler is not None or self.client is not None
