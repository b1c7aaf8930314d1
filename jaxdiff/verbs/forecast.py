"""`forecast`: one row per series and future period."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from jaxdiff.data.panel import Panel
from jaxdiff.forecasters.registry import estimate, predict
from jaxdiff.forecasters.series import chunks, prepare
from jaxdiff.options.verbs import ForecastOptions
from jaxdiff.verbs.fit import VALUES_PER_CHUNK, fit_pieces
from jaxdiff.verbs.job import Job, NamedTable, in_chunks
from jaxdiff.verbs.tables import forecast_columns, request_for, status_table


class ForecastJob(Job[ForecastOptions]):
    verb = "forecast"
    options_type = ForecastOptions

    @property
    def models(self) -> tuple[str, ...]:
        return self.options.model

    @property
    def rows_per_value(self) -> float:
        return max(1, self.options.h / 24)

    def pieces(self, panel: Panel, progress: Callable[[float], None]) -> Iterator[NamedTable]:
        options = self.options

        def work(part: slice) -> list[NamedTable]:
            lanes = prepare(panel, self.preparation, np.arange(part.start, part.stop))
            found = estimate(options.model[0], lanes, self.setting)
            prediction = predict(found, request_for(options))
            ordinals = lanes.origin[:, None] + np.arange(1, options.h + 1)
            keys = {
                "unique_id": lanes.ids.repeat(options.h),
                "ds": panel.calendar.to_ds(ordinals.ravel()),
            }
            table = pd.DataFrame(
                keys | forecast_columns(options.model[0], prediction, options.level), copy=False
            )
            if options.fits is None and options.weights is None:
                return [("main", table), ("status", status_table(found))]
            return [("main", table), *fit_pieces(found, "fits", options.weights)]

        costs = panel.lengths + 4 * options.h
        for pieces in in_chunks(work, chunks(costs, VALUES_PER_CHUNK), progress):
            yield from pieces
