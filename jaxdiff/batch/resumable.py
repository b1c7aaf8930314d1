"""A run in partitions, under a manifest, which the same call resumes."""

import logging
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from jaxdiff.batch.executors import Map, executor, prefetched
from jaxdiff.batch.input.partitions import Partition, Work, pieces
from jaxdiff.batch.input.planning import plan, survey
from jaxdiff.batch.input.staging import HeldInput, StreamedInput
from jaxdiff.batch.output.parts import PartWriter
from jaxdiff.batch.output.workspace import Workspace, fingerprint
from jaxdiff.batch.protocol import Job
from jaxdiff.batch.record import data_record, metadata_of
from jaxdiff.batch.sample import Sampling
from jaxdiff.batch.summary import Summary
from jaxdiff.data.products import read_products
from jaxdiff.options import DataOptions, RunOptions
from jaxdiff.options.types import Progress

_log = logging.getLogger("jaxdiff")


def most_values(job: Job, options: RunOptions) -> int:
    """How many values a partition holds: fewer where each gives many rows."""
    return max(int(options.partition_rows / max(job.rows_per_value, 1)), 1)


def run_partitioned(
    job: Job,
    source: StreamedInput | HeldInput,
    data: DataOptions,
    options: RunOptions,
    tables: tuple[str, ...],
    space: Workspace,
    progress: Progress,
) -> tuple[list[Path], Summary, dict[str, Any]]:
    """Returns the finished partitions, the summary but for its counts, and the metadata."""
    products, most = read_products(data), most_values(job, options)
    record = data_record(data, products)
    key = fingerprint(source.key, record, job.verb, job.to_json(), sorted(tables), most)

    with executor(options, space.folder) as run:
        manifest, notes = _open(space, source.key, key, options.restart)
        clean, done = space.folder / f"clean-{source.key}", space.folder / f"done-{key}"
        clean.mkdir(exist_ok=True)
        done.mkdir(exist_ok=True)
        _log.info("Sorting the input into partitions")
        staged = source.stage(space, clean, run)
        shared = plan(staged, products, data, most, run)
        asked = job
        if "job" in manifest:
            job = type(job).from_json(manifest["job"])
        else:
            _log.info("Checking the series, and settling what they share")
            sizes, sample, found = survey(shared, Sampling.of(job), run)
            job = job.learn_shared(sample, on_cpu=options.clustered)
            del sample
            manifest |= {"job": job.to_json(), "sizes": sizes, "notes": [*found, *job.notes]}
            space.save(manifest | {"settled": shared.timeline.to_json()})
        asked.save_shared(job)
        metadata = metadata_of(job, record, shared.timeline)
        work = Work(
            type(job), manifest["job"], shared.timeline, most, space.drafts, tables, metadata
        )
        folders = [done / f"{number:05d}" for number in range(len(shared.partitions))]
        every = list(zip(shared.partitions, folders, manifest["sizes"], strict=True))
        left = [
            (partition, folder, size) for partition, folder, size in every if not folder.exists()
        ]
        total = sum(manifest["sizes"])
        finished = total - sum(size for _, _, size in left)
        progress(finished, total)
        compute = partial(_on_cluster, run) if options.clustered else partial(_here, job)
        compute(work, left, lambda count: progress(finished + count, total))

    summary = Summary(
        settled=shared.timeline.describe(),
        notes=notes + staged.notes + shared.notes + manifest["notes"],
        warnings=staged.warnings,
        partitions=len(folders),
        resumed=len(folders) - len(left),
    )
    return folders, summary, metadata


def _open(
    space: Workspace, input_key: str, key: str, restart: bool
) -> tuple[dict[str, Any], list[str]]:
    """The manifest to go on from. Work that does not belong to it is deleted."""
    earlier = space.manifest()
    if earlier and earlier.get("key") == key and not restart:
        return earlier, []
    notes = []
    if earlier is not None and not restart:
        cause = "the options or jaxdiff" if earlier.get("input") == input_key else "the input"
        cause = cause if earlier else "the format of its manifest"
        notes.append(f"An interrupted run's results were not used, as {cause} had changed.")
    space.clear(("drafts",) if restart else ("drafts", "split", f"clean-{input_key}"))
    manifest = {"input": input_key, "key": key}
    space.save(manifest)
    return manifest, notes


def _here(
    job: Job, work: Work, left: list[tuple[Partition, Path, int]], report: Callable[[float], None]
) -> None:
    """One partition is computed while the next is read and the one before is written."""
    layouts = prefetched(partial(partition.layout, work.timeline) for partition, _, _ in left)
    count = 0
    with PartWriter(work.drafts, work.tables, work.metadata) as writer:
        for layout, (partition, folder, size) in zip(layouts, left, strict=True):
            within = partial(lambda before, more: report(before + more), count)
            writer.write(pieces(job, layout, partition.options, work.most_values, within), folder)
            count += size
            report(count)


def _on_cluster(
    run: Map, work: Work, left: list[tuple[Partition, Path, int]], report: Callable[[float], None]
) -> None:
    tasks = (partial(work.compute, partition, folder) for partition, folder, _ in left)
    count = 0
    for _, (_, _, size) in zip(run(tasks), left, strict=True):
        count += size
        report(count)
