"""The one way in: run a job on an input, in memory or to an output."""

import json
import math
import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pandas as pd

from jaxdiff.batch.in_memory import WholeRun, joined
from jaxdiff.batch.input.scan import scan
from jaxdiff.batch.input.staging import HeldInput, StreamedInput
from jaxdiff.batch.output.folders import check_folder, is_folder
from jaxdiff.batch.output.parts import PartWriter, part_files, read_digest
from jaxdiff.batch.output.publish import publish, read_parts
from jaxdiff.batch.output.workspace import Workspace, claim
from jaxdiff.batch.protocol import Job, Progress
from jaxdiff.batch.record import metadata_of
from jaxdiff.batch.resumable import most_values, run_partitioned
from jaxdiff.batch.since import compare, read_earlier
from jaxdiff.batch.summary import Summary
from jaxdiff.data.load import read_sales
from jaxdiff.data.long import LongTable
from jaxdiff.data.write import (
    Place,
    check_output,
    check_writable,
    local_path,
    replacing,
    to_pandas,
    unwritable,
)
from jaxdiff.errors import InputError, InputWarning
from jaxdiff.limits import MAX_PARTITIONS
from jaxdiff.options import DataOptions, RunOptions


def run(
    job: Job,
    source: Any,
    data: DataOptions,
    options: RunOptions,
    *,
    side_outputs: Mapping[str, Place] | None = None,
    progress: Progress | None = None,
    inputs: tuple[Any, ...] = (),
) -> pd.DataFrame | Summary:
    """Run a job on every series of `source`.

    Without `options.output`, returns the main table, with the summary's JSON in
    `attrs["summary"]`. With it, streams the table there and returns the `Summary`.
    `side_outputs` says where the job's other tables go, and "moved" is the list for `since`.
    `inputs` are further paths, such as the history's, that no output may replace.
    """
    started = time.perf_counter()
    outputs = {"main": options.output, **(side_outputs or {})}
    places = {name: place for name, place in outputs.items() if place is not None}
    _check_places(places, options, (source, data.products, *inputs))
    # A nightly command compares with its own output, which is not there on the first night.
    own = options.since is not None and str(options.since) in map(str, places.values())
    first = own and not local_path(str(options.since)).exists()
    earlier = None if options.since is None or first else read_earlier(options.since)
    report = progress or (lambda done, total: None)
    tables = tuple({*places, *["status"] * (earlier is not None)} - {"moved"})
    main: list[pd.DataFrame] | None = None if options.output else []
    folders: list[Path] = []
    metadata: dict[str, Any] = {}

    with ExitStack() as stack:
        spaces = {name: stack.enter_context(claim(place)) for name, place in places.items()}
        if earlier is not None and not spaces:
            spaces["status"] = stack.enter_context(claim("-"))
        space = next(iter(spaces.values()), None)
        try:
            staged = _sized(job, source, data, options) if options.output else source
            if isinstance(staged, StreamedInput | HeldInput):
                folders, summary, metadata = run_partitioned(
                    job, staged, data, options, tables, spaces["main"], report
                )
                for folder in folders:
                    summary.add(read_digest(folder))
            else:
                whole = WholeRun(job, staged, data)
                summary = whole.summary
                if not options.output:
                    for warning in summary.warnings:
                        warnings.warn(warning, InputWarning, stacklevel=3)
                pieces = whole.pieces(report, main)
                if space is None:
                    for _ in pieces:
                        pass
                else:
                    metadata = metadata_of(whole.job, whole.record(), whole.settled)
                    folders = [_write(pieces, space, "whole", tables, metadata)]
            if earlier is not None and space is not None:
                statuses = map(to_pandas, read_parts(part_files(folders, "status")))
                summary.since, moved = compare(earlier, statuses, str(options.since))
                pieces = iter([("moved", moved)])
                folders.append(_write(pieces, space, "moved", ("moved",), metadata))
            publish({name: part_files(folders, name) for name in places}, places, spaces, metadata)
        except OSError as error:
            if not places or isinstance(error, BrokenPipeError):
                raise
            raise unwritable(next(iter(places.values())), error) from error
        if "main" in spaces:
            spaces["main"].clear()

    if first:
        summary.notes.append(f"There was no {options.since} yet, so nothing is compared.")
    summary.verb, summary.seconds = job.verb, time.perf_counter() - started
    summary.outputs = {name: str(place) for name, place in places.items()}
    if options.summary is not None:
        with replacing(options.summary) as draft:
            draft.write_text(json.dumps(summary.to_json(), indent=2) + "\n", "utf-8")
    if main is None:
        return summary
    table = joined(main)
    table.attrs["summary"] = summary.to_json()
    return table


def _sized(
    job: Job, source: Any, data: DataOptions, options: RunOptions
) -> StreamedInput | HeldInput | LongTable:
    """The input in the form that its size calls for. A `LongTable` is run whole."""

    def partitions(rows: int) -> int:
        return min(math.ceil(rows / most_values(job, options)), MAX_PARTITIONS)

    found = scan(source, data, options.partition_rows)
    if found is not None and found.rows > options.partition_rows:
        return StreamedInput(found, data, partitions(found.rows), options.partition_rows)
    long = read_sales(source, data)
    count = partitions(len(long.frame))
    return HeldInput(long, max(count, 1)) if count > 1 or options.clustered else long


def _write(
    pieces: Iterator[tuple[str, pd.DataFrame]],
    space: Workspace,
    name: str,
    tables: tuple[str, ...],
    metadata: dict[str, Any],
) -> Path:
    """A partition that is not worth resuming, and so goes with the drafts."""
    with PartWriter(space.drafts, tables, metadata) as writer:
        writer.write(pieces, space.drafts / name)
    return space.drafts / name


def _check_places(places: dict[str, Place], options: RunOptions, inputs: tuple[Any, ...]) -> None:
    if "moved" in places and options.since is None:
        raise InputError("A table of what has moved needs since; give an earlier result.")
    for place in places.values():
        if is_folder(place):
            check_folder(place, inputs)
        else:
            check_output(place, inputs, options.overwrite)
    named = dict(places)
    if options.summary is not None:
        check_writable(options.summary, (*inputs, options.since))
        named["summary"] = options.summary
    paths = {name: local_path(place) for name, place in named.items()}
    for name, path in paths.items():
        for other in paths:
            if other != name and paths[other].is_relative_to(path):
                both = " and ".join("output" if n == "main" else n for n in (name, other))
                raise InputError(f"{both} would both be written to {named[name]}; change one.")
