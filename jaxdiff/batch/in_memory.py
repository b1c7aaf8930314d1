"""A run on an input that is held whole, as one panel."""

from collections.abc import Iterator

from jaxdiff.batch.protocol import Job, NamedTable
from jaxdiff.batch.record import data_record
from jaxdiff.batch.sample import Sampling
from jaxdiff.batch.stages import begin
from jaxdiff.batch.summary import Summary
from jaxdiff.data.load import load
from jaxdiff.data.long import LongTable
from jaxdiff.data.products import unused_columns
from jaxdiff.data.storage.partial_sums import finished
from jaxdiff.options import DataOptions
from jaxdiff.options.types import Json, Progress


class InMemoryRun:
    """Checks the input and learns from it. The summary's counts grow as `pieces` are taken."""

    def __init__(self, job: Job, source: LongTable, data: DataOptions, returned: bool) -> None:
        begin("Checking the series")
        loaded = load(source, data)
        self._data, self._products, self._panel = data, loaded.products, loaded.panel(data)
        self._future = loaded.future
        self.timeline = loaded.layout.timeline
        job.check_size(len(self._panel), returned)
        begin("Learning what the series share")
        self.job = job.learn_shared(Sampling.of(job).take(self._panel))
        job.save_shared(self.job)
        unused = unused_columns(loaded.products, job.attributes)
        self.summary = Summary(
            settled=self.timeline.describe(),
            notes=[*loaded.notes, *self.job.notes],
            warnings=loaded.warnings + unused + job.usage.warnings(self._panel),
        )

    def record(self) -> Json:
        return data_record(self._data, self._products, self._future)

    def pieces(self, progress: Progress) -> Iterator[NamedTable]:
        total = len(self._panel)
        begin("Computing")
        progress(0, total)
        pieces = self.job.run(self._panel, lambda part: progress(part * total, total))
        for name, piece in finished(pieces, self.job.finish_sums):
            self.summary.see(name, piece)
            yield name, piece
        progress(total, total)
