"""How far a run has come: a bar on a terminal, and elsewhere a log line now and then."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

from jaxdiff.cli.messages import say

LOG_EVERY = 10.0
"""Seconds between log lines."""


@contextlib.contextmanager
def progress_of(verb: str, unit: str = "series") -> Iterator[Callable[[float, float], None]]:
    """A `progress(done, total)` for a verb. Until it is first called, the bar only pulses."""
    if not sys.stderr.isatty():
        yield Log(verb, unit)
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn(verb),
        progress.BarColumn(),
        progress.TextColumn("{task.fields[count]}"),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.fields[left]}"),
    )
    console, pace = Console(stderr=True), Pace()
    with progress.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(verb, total=None, count="", left="")

        def update(done: float, total: float) -> None:
            rate = pace.rate(done)
            left = f"{duration((total - done) / rate)} left" if rate else ""
            count = f"{done:,.0f} of {total:,.0f} {unit}"
            bar.update(task, completed=done, total=total, count=count, left=left)
            # The result may be about to go to the same terminal.
            if done >= total and sys.stdout.isatty():
                bar.stop()

        yield update


class Pace:
    """The rate since the first report, which on resuming already counts the earlier work."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self.clock = clock
        self.first: tuple[float, float] | None = None

    def rate(self, done: float) -> float:
        now = self.clock()
        self.first = self.first or (now, done)
        return (done - self.first[1]) / (now - self.first[0]) if now > self.first[0] else 0.0


class Log:
    def __init__(self, verb: str, unit: str, clock: Callable[[], float] = time.monotonic) -> None:
        self.verb, self.unit, self.clock = verb, unit, clock
        self.pace, self.last = Pace(clock), clock()

    def __call__(self, done: float, total: float) -> None:
        rate = self.pace.rate(done)
        if self.clock() - self.last < LOG_EVERY or done >= total:
            return
        self.last = self.clock()
        line = f"{self.verb}: {done:,.0f} of {total:,.0f} {self.unit} ({done / total:.0%})"
        if rate > 0:
            speed = f"{rate:,.0f}" if rate >= 10 else f"{rate:.2g}"
            line += f", {speed} a second, {duration((total - done) / rate)} left"
        say(line)


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
