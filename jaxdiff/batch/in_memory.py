"""A run on an input that is held whole, as one panel."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from jaxdiff.batch.protocol import Job, Progress
from jaxdiff.batch.record import data_record
from jaxdiff.batch.sample import sample_of
from jaxdiff.batch.summary import Summary
from jaxdiff.data.load import load
from jaxdiff.options import DataOptions


class WholeRun:
    """Reads the input and settles the job. The summary's counts grow as `pieces` are taken."""

    def __init__(self, job: Job, source: Any, data: DataOptions) -> None:
        loaded = load(source, data)
        self._data, self._products, self._panel = data, loaded.products, loaded.panel(data)
        self.settled = loaded.layout.settled
        self.job = job.settle(sample_of(self._panel, job.sample_size))
        self.summary = Summary(
            settled=self.settled.describe(),
            notes=[*loaded.notes, *self.job.notes],
            warnings=loaded.warnings,
        )

    def record(self) -> dict[str, Any]:
        return data_record(self._data, self._products)

    def pieces(
        self, progress: Progress, main: list[pd.DataFrame] | None
    ) -> Iterator[tuple[str, pd.DataFrame]]:
        """The job's pieces. Those of the main table are also kept in `main`, if it is a list."""
        total = len(self._panel)
        progress(0, total)
        for name, piece in self.job.run(self._panel, lambda part: progress(part * total, total)):
            self.summary.see(name, piece)
            if name == "main" and main is not None:
                main.append(piece)
            yield name, piece
        progress(total, total)


def joined(pieces: list[pd.DataFrame]) -> pd.DataFrame:
    """One table, whose categorical columns stay so although the pieces' categories differ."""
    pieces = [piece for piece in pieces if len(piece)] or pieces[:1] or [pd.DataFrame()]
    if len(pieces) == 1:
        return pieces[0] if _in_order(pieces[0]) else pieces[0].reset_index(drop=True)
    shared = {}
    for name in pieces[0].columns:
        kinds = [piece[name].dtype if name in piece else None for piece in pieces]
        if all(isinstance(kind, pd.CategoricalDtype) for kind in kinds) and len(set(kinds)) > 1:
            labels = dict.fromkeys(
                label for piece in pieces for label in piece[name].cat.categories
            )
            shared[name] = pd.CategoricalDtype(list(labels))
    if shared:
        pieces = [piece.astype(shared) for piece in pieces]
    return pd.concat(pieces, ignore_index=True)


def _in_order(piece: pd.DataFrame) -> bool:
    return piece.index.equals(pd.RangeIndex(len(piece)))
