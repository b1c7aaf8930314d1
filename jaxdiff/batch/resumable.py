"""A run in partitions, under a manifest, which the same call resumes."""

import logging
from functools import partial
from pathlib import Path
from typing import NamedTuple

from jaxdiff.batch.cluster import Cluster
from jaxdiff.batch.executors import Executor, Threads
from jaxdiff.batch.input.planning import Plan, plan, survey, with_future
from jaxdiff.batch.input.staging import HeldInput, StreamedInput
from jaxdiff.batch.kept import KeptWork
from jaxdiff.batch.output.checkpoints import Checkpoint, DamagedWorkError
from jaxdiff.batch.output.workspace import Workspace, fingerprint
from jaxdiff.batch.protocol import Job
from jaxdiff.batch.record import data_record, metadata_of
from jaxdiff.batch.sample import Sampling
from jaxdiff.batch.stages import begin
from jaxdiff.batch.summary import Digest, Summary
from jaxdiff.batch.sums import groups_of
from jaxdiff.batch.work import Assignment, Work
from jaxdiff.data.drivers.future import FutureTable
from jaxdiff.data.placed_rows import DuplicateRows
from jaxdiff.data.products import read_products, unused_columns
from jaxdiff.data.reading.cells import Remarks
from jaxdiff.data.relatives import Families
from jaxdiff.data.storage.faults import retrying
from jaxdiff.data.timeline import Timeline
from jaxdiff.options import DataOptions, RunOptions
from jaxdiff.options.types import Json, Progress

_log = logging.getLogger("jaxdiff")


def most_values(job: Job, options: RunOptions) -> int:
    """How many values a partition holds: fewer where each gives many rows."""
    return max(int(options.partition_rows / max(job.rows_per_value, 1)), 1)


class Finished(NamedTuple):
    partitions: list[Checkpoint]
    summary: Summary
    job: Job
    timeline: Timeline
    metadata: Json


class ResumableRun:
    """`tables` are those of the job's that are stored."""

    def __init__(
        self,
        job: Job,
        source: StreamedInput | HeldInput,
        data: DataOptions,
        options: RunOptions,
        tables: tuple[str, ...],
        space: Workspace,
    ) -> None:
        self._job, self._source, self._data, self._options = job, source, data, options
        self._tables, self._space, self._kept = tables, space, KeptWork(space)
        self._remarks = Remarks()
        self._products, self._most = read_products(data, self._remarks), most_values(job, options)
        source.keep_together(Families.of_table(self._products))
        self._future = FutureTable.of(data)
        self._record = data_record(data, self._products, self._future)
        self._key = fingerprint(
            source.key, self._record, job.verb, job.to_json(), sorted(tables), self._most
        )
        self._manifest: Json = {}
        self._resumed: set[Path] | None = None

    def finish(self, progress: Progress) -> Finished:
        """Every partition, checked. A fault of storage is met by resuming, as a new call would."""
        attempt = partial(self._attempt, progress)
        try:
            return retrying(attempt)
        except DamagedWorkError as error:
            _log.warning("The work file %s is missing or damaged; making it again", error.args[0])
            return retrying(attempt)

    def _attempt(self, progress: Progress) -> Finished:
        options, space = self._options, self._space
        with Cluster(options, space.folder) if options.clustered else Threads() as executor:
            self._manifest = self._manifest or self._kept.manifest(
                self._source.key, self._key, options.restart
            )
            try:
                staged = self._source.stage(self._kept, executor)
                shared = plan(staged, self._products, self._data, self._most, executor)
            except DuplicateRows as error:
                self._source.explain_duplicates(error.series)
                raise
            if self._future is not None:
                shared = with_future(shared, self._future, self._kept, executor)
            job = self._learnt_job(shared, executor)
            metadata = metadata_of(job, self._record, shared.timeline)
            work = Work(
                type(job),
                self._manifest["job"],
                shared.timeline,
                self._most,
                space.drafts,
                self._tables,
                metadata,
            )
            partitions = self._compute(job, work, shared, executor, progress)
            list(executor.run("Checking the results", [each.verify for each in partitions]))
            sums = self._add_up(job, work, partitions, executor)

        notes = self._kept.notes + staged.notes + self._remarks.notes + shared.notes
        warnings = staged.warnings + self._remarks.warnings + shared.warnings
        warnings += unused_columns(self._products, job.attributes)
        summary = Summary(
            settled=shared.timeline.describe(),
            notes=notes + self._manifest["notes"],
            warnings=warnings + self._manifest.get("warnings", []),
            partitions=len(partitions),
            resumed=len(self._resumed or ()),
        )
        for partition in partitions + sums:
            summary.add(Digest(**partition.digest))
        return Finished(partitions + sums, summary, job, shared.timeline, metadata)

    def _learnt_job(self, shared: Plan, executor: Executor) -> Job:
        if "job" in self._manifest:
            job = type(self._job).from_json(self._manifest["job"])
        else:
            sampling, usage = Sampling.of(self._job), self._job.usage
            sizes, sample, said = survey(shared, sampling, usage, self._most, executor)
            self._job.check_size(sum(sizes), False)
            begin("Learning what the series share")
            job = self._job.learn_shared(sample, on_cpu=self._options.clustered)
            manifest = self._manifest | {
                "job": job.to_json(),
                "sizes": sizes,
                "notes": [*said.notes, *job.notes],
                "settled": shared.timeline.to_json(),
            }
            manifest |= {"warnings": said.warnings} if said.warnings else {}
            retrying(partial(self._space.save, manifest))
            self._manifest = manifest
        self._job.save_shared(job)
        return job

    def _compute(
        self, job: Job, work: Work, shared: Plan, executor: Executor, progress: Progress
    ) -> list[Checkpoint]:
        home, sizes = self._space.folder / f"done-{self._key}", self._manifest["sizes"]
        folders = [home / f"{number:05d}" for number in range(len(shared.partitions))]
        done = self._kept.checkpoints(home, folders, executor)
        self._resumed = set(done) if self._resumed is None else self._resumed & set(done)
        every = map(Assignment._make, zip(shared.partitions, folders, sizes, strict=True))
        left = [each for each in every if each.folder not in done]
        total = sum(sizes)
        before = total - sum(each.series for each in left)

        def report(count: float) -> None:
            progress(before + count, total)

        report(0)
        if self._options.clustered:
            computed = work.on_workers(left, executor, report)
        else:
            computed = work.here(job, left, report)
        done |= {checkpoint.folder: checkpoint for checkpoint in computed}
        return [done[folder] for folder in folders]

    def _add_up(
        self, job: Job, work: Work, partitions: list[Checkpoint], executor: Executor
    ) -> list[Checkpoint]:
        """The main table, where the partitions hold sums."""
        if not (groups := groups_of(partitions)):
            return []
        home, here = self._space.folder / f"sums-{self._key}", not self._options.clustered
        folders = [home / f"{number:05d}" for number in range(len(groups))]
        done = self._kept.checkpoints(home, folders, executor)
        tasks = [
            partial(work.add_up, group, folder, job if here else None)
            for group, folder in zip(groups, folders, strict=True)
            if folder not in done
        ]
        done |= {each.folder: each for each in executor.run("Adding up the partitions", tasks)}
        return [done[folder] for folder in folders]
