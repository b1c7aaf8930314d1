"""The verb `simulate`."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

import pandas as pd

from jaxdiff.api.run import split_options
from jaxdiff.batch import Summary
from jaxdiff.batch.protocol import Progress
from jaxdiff.data import write
from jaxdiff.errors import InputError
from jaxdiff.limits import MAX_FILLED
from jaxdiff.options.simulate import SimulateOptions
from jaxdiff.verbs.simulate import Simulation

_CSV_ROWS = 2**15
"""Text is slow to make, so a pipe gets it in smaller pieces than a block."""


def simulate(
    n_series: int = 100,
    *,
    truth: write.Place | bool = False,
    output: write.Place | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    **options: Any,
) -> Any:
    """A synthetic long table. `options` are the fields of `SimulateOptions`.

    `truth=True` returns a pair: the sales, and each series' true parameters. `truth=PATH` writes
    those. With `output` the sales are streamed there, and the `Summary` is returned.
    """
    started = time.perf_counter()
    (own,) = split_options(options | {"n_series": n_series}, SimulateOptions)
    simulation = Simulation(own)
    if output is None and own.n_series * sum(own.lengths) / 2 > MAX_FILLED:
        raise InputError(f"That is over {MAX_FILLED:,} rows: give output, or ask for fewer.")
    places = {"main": output, "truth": None if isinstance(truth, bool) else truth}
    files = {name: place for name, place in places.items() if place is not None}
    if len({write.local_path(place) for place in files.values()}) < len(files):
        raise InputError(f"output and truth would both be written to {output}; change one.")
    for place in files.values():
        write.check_output(place, overwrite=overwrite)

    summary = Summary(verb="simulate", outputs={name: str(file) for name, file in files.items()})
    held: dict[str, list[pd.DataFrame]] = {"main": [], "truth": []}
    with contextlib.ExitStack() as stack:
        sinks = {name: stack.enter_context(_appending(place)) for name, place in files.items()}
        for sales, facts in simulation.blocks():
            sinks.get("main", held["main"].append)(sales)
            if truth is True or "truth" in sinks:
                sinks.get("truth", held["truth"].append)(facts)
            summary.series, summary.rows = summary.series + len(facts), summary.rows + len(sales)
            if progress is not None:
                progress(summary.series, own.n_series)
    summary.seconds = time.perf_counter() - started
    result: Any = summary
    if output is None:
        result = pd.concat(held["main"], ignore_index=True)
        result.attrs["summary"] = summary.to_json()
    return (result, pd.concat(held["truth"], ignore_index=True)) if truth is True else result


@contextlib.contextmanager
def _appending(place: write.Place) -> Iterator[Callable[[pd.DataFrame], None]]:
    """Adds blocks to a file, which appears once it is whole."""
    with contextlib.ExitStack() as stack:
        draft = None if str(place) == "-" else stack.enter_context(write.replacing(place))
        parquet = draft is not None and write.table_format(place) == "parquet"
        sink: Any = None

        def append(block: pd.DataFrame) -> None:
            nonlocal sink
            first = sink is None
            if draft is not None and parquet:
                table = write.to_arrow(block)
                if first:
                    writer = write.parquet_writer(draft, table.schema, {"verb": "simulate"})
                    sink = stack.enter_context(writer)
                sink.write_table(table)
                return
            if draft is None:
                sink = sys.stdout
            elif first:
                sink = stack.enter_context(draft.open("w", encoding="utf-8", newline=""))
            for row in range(0, len(block), _CSV_ROWS):
                write.write_csv(block[row : row + _CSV_ROWS], sink, header=first and row == 0)

        yield append
