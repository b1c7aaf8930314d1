"""The rows of `future`, shared out among the partitions and stored."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from jaxdiff.batch.input.shuffle import merged_remarks, stored_batch
from jaxdiff.batch.output.checkpoints import Checkpoint, Draft
from jaxdiff.data.columns import PeriodColumn, PeriodColumns, driver_kinds, united
from jaxdiff.data.drivers.future import FutureTable, in_future
from jaxdiff.data.drivers.rows import FutureRows
from jaxdiff.data.ragged import offsets_of
from jaxdiff.data.reading.cells import Remarks
from jaxdiff.data.timeline import Timeline

_ID, _STAMP, _ORDINAL = "unique_id", "ds", "y"
"""No driver can have these names."""


@dataclass(frozen=True)
class StoredFuture:
    """Each file has a record batch for each partition, or one for all."""

    stored: Checkpoint

    @classmethod
    def of(
        cls,
        future: FutureTable,
        ids: list[pd.Index],
        timeline: Timeline,
        columns: Sequence[PeriodColumn],
        folder: Path,
        drafts: Path,
    ) -> "StoredFuture":
        """`ids` are those of each partition, and `columns` those of the sales."""
        bounds, every = offsets_of(np.array(list(map(len, ids)))), ids[0].append(ids[1:])
        parts, tables, remarks = future.rows(every, timeline, driver_kinds(columns)), [], []
        with Draft(drafts) as draft:
            for number, (series, rows, said) in enumerate(parts):
                if series is None:
                    batches = [_batch(rows)]
                else:
                    order = np.argsort(series, stable=True)
                    batch, cuts = _batch(rows.take(order)), np.searchsorted(series[order], bounds)
                    batches = [batch.slice(low, high - low) for low, high in pairwise(cuts)]
                draft.save_batches(f"rows.{number:09d}", batches[0].schema, batches)
                tables.append(list(rows.columns.arrays))
                remarks.append(said)
            digest = {
                "for_all": not future.ids,
                "columns": [column.dumps() for column in united(*tables)],
                "notes": merged_remarks([each.notes for each in remarks]),
                "warnings": merged_remarks([each.warnings for each in remarks]),
            }
            return cls(draft.commit(folder, digest))

    @property
    def columns(self) -> list[PeriodColumn]:
        return list(map(PeriodColumn.loads, self.stored.digest["columns"]))

    @property
    def remarks(self) -> Remarks:
        return Remarks(*(in_future(self.stored.digest[kind]) for kind in ("notes", "warnings")))

    def rows(self, partition: int, columns: Sequence[PeriodColumn]) -> FutureRows:
        """With the `columns` of the whole input."""
        number = 0 if self.stored.digest["for_all"] else partition
        batches = [
            stored_batch(self.stored.folder / name, file.size, number)
            for name, file in self.stored.files.items()
        ]
        return FutureRows.joined(list(map(_rows, batches)), columns)


def _batch(rows: FutureRows) -> pa.RecordBatch:
    keys = {_STAMP: rows.stamps, _ORDINAL: rows.ordinals}
    keys |= {} if rows.hashes is None else {_ID: rows.hashes}
    declared = {column.name: column.dumps() for column in rows.columns.arrays}
    return pa.record_batch(keys | rows.columns.by_name(), metadata=declared)


def _rows(batch: pa.RecordBatch) -> FutureRows:
    hashes = batch[_ID].to_numpy() if _ID in batch.schema.names else None
    declared = map(PeriodColumn.loads, batch.schema.metadata.values())
    columns = PeriodColumns({column: batch[column.name].to_numpy() for column in declared})
    return FutureRows(hashes, batch[_STAMP].to_numpy(), batch[_ORDINAL].to_numpy(), columns)
