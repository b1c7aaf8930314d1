"""How far a run has come: a bar on a terminal, and elsewhere a log line now and then."""

import contextlib
import logging
import sys
import threading
import time
from collections.abc import Callable, Iterator

from jaxdiff.cli.messages import plain, say
from jaxdiff.options.types import Progress

LOG_EVERY = 10.0
"""Seconds between log lines."""


@contextlib.contextmanager
def progress_of(verb: str, unit: str = "series") -> Iterator[Progress]:
    """A `progress(done, total)` for a verb. The stages that it logs are shown as well."""
    with (_bar if sys.stderr.isatty() else _log_lines)(verb, unit) as progress:
        yield progress


@contextlib.contextmanager
def _log_lines(verb: str, unit: str) -> Iterator[Progress]:
    log, ended = Log(verb, unit), threading.Event()

    def beat() -> None:
        while not ended.wait(LOG_EVERY / 10):
            log.tick()

    heart = threading.Thread(target=beat, name="jaxdiff-progress", daemon=True)
    heart.start()
    try:
        with _listening(log.enter):
            yield log
    finally:
        ended.set()


@contextlib.contextmanager
def _bar(verb: str, unit: str) -> Iterator[Progress]:
    """Until it is given a count, the bar only pulses."""
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn(verb),
        progress.BarColumn(),
        progress.TextColumn("{task.fields[count]}"),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.fields[left]}"),
        progress.TextColumn("{task.fields[stage]}", markup=False),
    )
    console, pace = Console(stderr=True), Pace()
    with progress.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(verb, total=None, count="", left="", stage="")

        def update(done: float, total: float) -> None:
            rate = pace.rate(done)
            left = f"{duration((total - done) / rate)} left" if rate else ""
            count = f"{done:,.0f} of {total:,.0f} {unit}"
            bar.update(task, completed=done, total=total, count=count, left=left, stage="")
            # The result may be about to go to the same terminal.
            if done >= total and sys.stdout.isatty():
                bar.stop()

        with _listening(lambda stage: bar.update(task, stage=plain(stage))):
            yield update


class _Listener(logging.Handler):
    def __init__(self, on_stage: Callable[[str], None]) -> None:
        super().__init__(logging.INFO)
        self._on_stage = on_stage

    def emit(self, record: logging.LogRecord) -> None:
        (say if record.levelno >= logging.WARNING else self._on_stage)(record.getMessage())


@contextlib.contextmanager
def _listening(on_stage: Callable[[str], None]) -> Iterator[None]:
    """An INFO record of the logger `jaxdiff` names the present stage. A warning is said at once."""
    logger, listener = logging.getLogger("jaxdiff"), _Listener(on_stage)
    level, propagate = logger.level, logger.propagate
    logger.addHandler(listener)
    logger.setLevel(logging.INFO)
    logger.propagate = False
    try:
        yield
    finally:
        logger.removeHandler(listener)
        logger.setLevel(level)
        logger.propagate = propagate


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
    """A line every `LOG_EVERY` seconds: the count, or the stage while no count comes."""

    def __init__(self, verb: str, unit: str, clock: Callable[[], float] = time.monotonic) -> None:
        self.verb, self.unit, self.clock = verb, unit, clock
        self.pace, self.started, self.last = Pace(clock), clock(), clock()
        self.count: str | None = None
        self.stage: str | None = "Working"

    def __call__(self, done: float, total: float) -> None:
        rate = self.pace.rate(done)
        if done >= total:
            self.count = None
            return
        count = f"{done:,.0f} of {total:,.0f} {self.unit} ({done / total:.0%})"
        if rate > 0:
            speed = f"{rate:,.0f}" if rate >= 10 else f"{rate:.2g}"
            count += f", {speed} a second, {duration((total - done) / rate)} left"
        self.count, self.stage = count, None
        self.tick()

    def enter(self, stage: str) -> None:
        self.stage = stage

    def tick(self) -> None:
        """Say a line if one is due."""
        if self.clock() - self.last < LOG_EVERY:
            return
        self.last = self.clock()
        said = [text for text in (self.count, self.stage) if text] or ["Finishing"]
        so_far = "" if self.count else f", {duration(self.last - self.started)} so far"
        say(f"{self.verb}: {'; '.join(said)}{so_far}")


def duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
