"""`sample`: one row per series, future period and path."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from jaxdiff.data.panel import Panel
from jaxdiff.data.storage.partial_sums import values_of
from jaxdiff.errors import InputError
from jaxdiff.forecasters.base import Columns
from jaxdiff.forecasters.distribution import accumulate
from jaxdiff.forecasters.draws import Streams
from jaxdiff.forecasters.future import Future
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.limits import MAX_PATH_ROWS, MAX_PATH_ROWS_RETURNED
from jaxdiff.options.verbs import PathOptions, SampleOptions
from jaxdiff.status import Flag
from jaxdiff.verbs.families import Families
from jaxdiff.verbs.predicting import (
    VALUES_PER_STEP,
    PredictingJob,
    flagged,
    period_keys,
    side_tables,
)
from jaxdiff.verbs.sums import Summation, Term, Terms, count_column, shares_of, sum_keys
from jaxdiff.verbs.tables import Fits, NamedTable


class SampleJob(PredictingJob[SampleOptions]):
    verb = "sample"
    options_type = SampleOptions

    @property
    def rows_per_value(self) -> float:
        options = self.options
        return max(1, options.h * (1 if options.sum_by else options.paths) / 24)

    @property
    def horizon(self) -> int:
        return self.options.h

    def check_size(self, series: int, returned: bool) -> None:
        if not self.options.sum_by:
            check_rows(series, self.options, returned)

    def costs(self, panel: Panel) -> np.ndarray:
        options = self.options
        return panel.lengths + options.h * (VALUES_PER_STEP if options.sum_by else options.paths)

    def by_product(self, series: SeriesBatch, fits: Fits) -> list[NamedTable]:
        options, future, paths = self.options, Future.of(series), {}
        for model, fitted in fits.items():
            shares = shares_of(self.context(model).prior, (), len(series))
            streams = Streams(series.hashes, np.empty((len(series), 0), np.uint64), shares)
            drawn = fitted.predict(options.h, future).paths(streams, options.paths, options.seed)
            paths[model] = drawn
            if options.totals:
                accumulate(drawn)
        main = self._table(period_keys(series, options.h), paths)
        return [("main", main), *side_tables(series, fits, options)]

    def summation(self, panel: Panel, families: Families) -> Summation:
        options = self.options
        return Summation(
            families, panel.calendar, options.h, options.totals, options.paths, options.seed
        )

    def terms(
        self, series: SeriesBatch, fits: Fits, families: Families
    ) -> tuple[Terms, list[NamedTable]]:
        h, future = self.options.h, Future.of(series)
        terms, noted = Terms(series.hashes, {}), {}
        for model, fitted in fits.items():
            distribution = fitted.predict(h, future)
            known = ~np.isnan(distribution.quantiles([0.5])[0]).any(1)
            shares = self.shares(model, series, families)
            terms.models[model] = Term(distribution, known[:, None].repeat(h, 1), shares)
            noted[model] = flagged(fitted, Flag.NOT_IN_SUM, ~known)
        return terms, side_tables(series, noted, self.options)

    def finish_sums(self, sums: pd.DataFrame) -> pd.DataFrame:
        values = values_of(sums)
        paths = {
            model: values[model] + np.where(values[count_column(model)] > 0, 0, np.nan)[:, None]
            for model in self.models
        }
        return self._table(sum_keys(sums), paths)

    def _table(self, keys: Mapping[str, pd.Index], paths: Columns) -> pd.DataFrame:
        """A single model's sales are called `y`."""
        count = self.options.paths
        columns = {name: key.repeat(count) for name, key in keys.items()}
        numbers = np.tile(np.arange(count), len(keys["ds"]))
        sales = {"y" if len(paths) == 1 else model: x.ravel() for model, x in paths.items()}
        return pd.DataFrame({**columns, "path": numbers, **sales}, copy=False)


def check_rows(series: int, options: PathOptions, returned: bool) -> None:
    rows = series * options.h * options.paths
    if rows > (most := MAX_PATH_ROWS_RETURNED if returned else MAX_PATH_ROWS):
        otherwise = "give output" if rows <= MAX_PATH_ROWS else "sum with sum_by"
        raise InputError(
            f"{series:,} series would have {rows:,} rows of paths, and the limit is {most:,}: "
            f"lower h or paths, or {otherwise}."
        )
