"""A run on an input that is held whole, as one panel."""

from collections.abc import Iterator
from typing import Any

from jaxdiff.batch.protocol import Job, NamedTable
from jaxdiff.batch.record import data_record
from jaxdiff.batch.sample import Sampling
from jaxdiff.batch.summary import Summary
from jaxdiff.data.load import load
from jaxdiff.options import DataOptions
from jaxdiff.options.types import Progress


class InMemoryRun:
    """Reads the input and settles the job. The summary's counts grow as `pieces` are taken."""

    def __init__(self, job: Job, source: Any, data: DataOptions) -> None:
        loaded = load(source, data)
        self._data, self._products, self._panel = data, loaded.products, loaded.panel(data)
        self.timeline = loaded.layout.timeline
        self.job = job.learn_shared(Sampling.of(job).take(self._panel))
        job.save_shared(self.job)
        self.summary = Summary(
            settled=self.timeline.describe(),
            notes=[*loaded.notes, *self.job.notes],
            warnings=loaded.warnings,
        )

    def record(self) -> dict[str, Any]:
        return data_record(self._data, self._products)

    def pieces(self, progress: Progress) -> Iterator[NamedTable]:
        total = len(self._panel)
        progress(0, total)
        for name, piece in self.job.run(self._panel, lambda part: progress(part * total, total)):
            self.summary.see(name, piece)
            yield name, piece
        progress(total, total)
