"""A job computed on stored partitions, here or on workers."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from jaxdiff.batch.executors import Executor, Threads
from jaxdiff.batch.input.partitions import Partition
from jaxdiff.batch.output.checkpoints import Checkpoint
from jaxdiff.batch.output.parts import PartWriter
from jaxdiff.batch.protocol import Job, NamedTable
from jaxdiff.batch.stages import counting
from jaxdiff.batch.sums import Group
from jaxdiff.data.aggregate import aggregate
from jaxdiff.data.build import Layout
from jaxdiff.data.timeline import Timeline
from jaxdiff.options import DataOptions
from jaxdiff.options.types import Json

Report = Callable[[float], None]
"""Told how many series are done."""
_STAGE = "Computing partitions"


class Assignment(NamedTuple):
    partition: Partition
    folder: Path
    """Where its results go."""
    series: int


@dataclass(frozen=True)
class Work:
    """What is the same for every partition of a run."""

    job_type: type[Job]
    job: Json
    timeline: Timeline
    most_values: int
    drafts: Path
    tables: tuple[str, ...]
    metadata: Json

    def here(self, job: Job, left: list[Assignment], report: Report) -> list[Checkpoint]:
        """One partition is computed while the next is read and the one before is written."""
        count = 0
        with Threads(1) as reader, PartWriter(self.drafts, self.tables, self.metadata) as writer:
            layouts = reader.in_order(
                partial(each.partition.layout, self.timeline) for each in left
            )
            for layout, each in zip(counting(_STAGE, layouts, len(left)), left, strict=True):
                within = partial(lambda before, more: report(before + more), count)
                writer.write(self._pieces(job, layout, each.partition.options, within), each.folder)
                count += each.series
                report(count)
        return writer.finished

    def on_workers(
        self, left: list[Assignment], executor: Executor, report: Report
    ) -> list[Checkpoint]:
        results = executor.run(_STAGE, [partial(self._on_worker, each) for each in left])
        finished, count = [], 0
        for checkpoint, each in zip(results, left, strict=True):
            finished.append(checkpoint)
            count += each.series
            report(count)
        return finished

    def add_up(self, group: Group, folder: Path, job: Job | None) -> Checkpoint:
        """A worker has no `job`, and makes its own."""
        main = (job or self.job_type.from_json(self.job)).finish_sums(group.added())
        with PartWriter(self.drafts, self.tables, self.metadata) as writer:
            writer.write([("main", main)], folder)
        return writer.finished[0]

    def _on_worker(self, assignment: Assignment) -> Checkpoint:
        job, partition = self.job_type.from_json(self.job), assignment.partition
        job.start_worker()
        layout = partition.layout(self.timeline)
        with PartWriter(self.drafts, self.tables, self.metadata) as writer:
            pieces = self._pieces(job, layout, partition.options, lambda _: None)
            writer.write(pieces, assignment.folder)
        return writer.finished[0]

    def _pieces(
        self, job: Job, layout: Layout, options: DataOptions, progress: Report
    ) -> Iterator[NamedTable]:
        done = 0
        for panel in layout.pieces(self.most_values):

            def report(fraction: float, before: int = done, count: int = len(panel)) -> None:
                progress(before + fraction * count)

            yield from job.run(replace(aggregate(panel, options), is_partition=True), report)
            done += len(panel)
