"""`Forecaster`: fit once, then predict, inspect, update and save."""

import os
from collections.abc import Iterator
from dataclasses import fields, replace
from typing import Any, Self

import pandas as pd

from jaxdiff.api.forecaster_file import ForecasterState, read_forecaster, write_forecaster
from jaxdiff.api.further_runs import with_family_values
from jaxdiff.api.run import make_job, with_overrides
from jaxdiff.api.signatures import expand_options
from jaxdiff.api.sums import with_sums_checked
from jaxdiff.batch import Summary
from jaxdiff.batch.output.delivery import Delivery, Result
from jaxdiff.batch.sample import Sampling
from jaxdiff.data.columns import driver_kinds
from jaxdiff.data.drivers.future import IN_FUTURE, FutureTable
from jaxdiff.data.load import load, read_sales
from jaxdiff.data.long import LongTable
from jaxdiff.data.panel import Panel
from jaxdiff.data.products import read_products, unused_columns
from jaxdiff.data.reading.cells import Remarks
from jaxdiff.data.updates import per_period, with_new_rows
from jaxdiff.errors import InputError, warn
from jaxdiff.forecasters.prior import Prior
from jaxdiff.forecasters.registry import check_models
from jaxdiff.options.data import DataOptions
from jaxdiff.options.fields import Options
from jaxdiff.options.reading import ReadOptions
from jaxdiff.options.run import OutputOptions
from jaxdiff.options.types import Date, FilePath, Sales, Table
from jaxdiff.options.verbs import (
    BootstrapOptions,
    CoverOptions,
    ForecasterOptions,
    ForecastOptions,
    PathOptions,
    PeakOptions,
    PredictOptions,
    SumOptions,
    WeightsOptions,
)
from jaxdiff.verbs.forecast import ForecastJob
from jaxdiff.verbs.forecaster import FittedPanel, ForecasterJob
from jaxdiff.verbs.peak.job import PeakJob
from jaxdiff.verbs.peak.verdict import read_thresholds
from jaxdiff.verbs.peak.von import peak_curve
from jaxdiff.verbs.predicting import PredictingJob
from jaxdiff.verbs.sample import SampleJob
from jaxdiff.verbs.stock import StockJob
from jaxdiff.verbs.tables import NamedTable

_SETTLED_BY_FIT = ("cumulative", "drivers", "duplicates", "freq")
"""These say what all the rows mean, so `update` cannot change them."""


class Forecaster:
    """Models that are fitted once, and then asked for any horizon, updated and saved.

    Its tables are those of `forecast` and `peak`. It holds all its series in memory.

    >>> import jaxdiff
    >>> sales = jaxdiff.simulate(3, length=30)
    >>> forecaster = jaxdiff.Forecaster(["bass", "naive"]).fit(sales[sales["ds"] <= 20])
    >>> forecaster.predict(2, level=None)["ds"].tolist()
    [21, 22, 21, 22, 21, 22]
    >>> forecaster.update(sales[sales["ds"] > 20]).predict(1, level=None).columns.tolist()
    ['unique_id', 'ds', 'bass', 'naive']
    """

    @expand_options(positional=("model",))
    def __init__(self, options: ForecasterOptions, data: DataOptions) -> None:
        """Choose the models, what they learn from, and how sales are read."""
        check_models(options.model, options, ["pool"] if options.pool else [])
        self._options, self._data = ForecastOptions(**_values(options)), data
        self._fit: ForecasterState | None = None

    def __repr__(self) -> str:
        state = "not fitted" if self._fit is None else f"{len(self._fit.fitted.panel):,} series"
        return f"Forecaster({', '.join(self._options.model)}; {state})"

    def fit(self, sales: Sales | None) -> Self:
        """Learn a prior as `forecast` would, and fit every series. Returns the forecaster itself.

        `sales` is a frame or a path, or the values of one series. It may be None where `products`
        lists products that are not yet launched.
        """
        job, data = make_job(ForecasterJob, sales, self._options, self._data)
        rows, remarks = read_sales(sales, data, keep_totals=True), Remarks()
        rows, data = (
            replace(rows, frame=rows.frame.copy()),
            _with_future_read(_with_products_read(data, remarks)),
        )
        panel, summary = _load(rows, data, remarks, job)
        learnt = job.learn_shared(Sampling.of(job).take(panel))
        job.save_shared(learnt)
        summary.notes += learnt.notes
        inputs = _paths(sales, *self._data.tables, self._options.history, self._options.prior)
        return self._adopt(
            ForecasterState(FittedPanel.fit(learnt, panel), rows, data, summary, inputs)
        )

    @expand_options(hidden=_SETTLED_BY_FIT)
    def update(
        self,
        new_rows: Sales | None,
        reading: ReadOptions,
        *,
        as_of: Date | None = None,
        products: Table | None = None,
        future: Table | None = None,
    ) -> Self:
        """Add sales, and fit again with the prior and the pooled seasons that `fit` learnt.

        A row for a period already seen replaces the earlier one, or with `duplicates="sum"` adds
        to it. Rows with no times follow the last ones. `products` and `future` replace those
        tables. `as_of` is the new today, and is needed if there was one before. The new rows are
        read with the forecaster's options, and any that are given here.
        """
        state = self._state
        job, before = state.fitted.job, state.fitted.panel.calendar
        if as_of is None and state.data.as_of is not None:
            raise InputError(f"The fit is as of {state.data.as_of}: give update the new as_of.")
        data, remarks = replace(state.data, as_of=as_of), Remarks()
        if products is not None:
            data = _with_products_read(replace(data, products=products), remarks)
        if future is not None:
            data = _with_future_read(replace(data, future=future))
        rows = replace(state.rows, notes=[], warnings=[])
        if not (new := _read_new(new_rows, rows, data, reading)).frame.empty:
            rows = with_new_rows(rows, new, before, data)
        panel, summary = _load(rows, data, remarks, job)
        if None not in (before.freq, panel.calendar.freq) and before.freq != panel.calendar.freq:
            raise InputError(
                f"The new rows change the frequency from {before.freq} to {panel.calendar.freq}: "
                "check their dates."
            )
        summary.notes += job.notes
        inputs = *state.inputs, *_paths(new_rows, products, future)
        self._adopt(ForecasterState(FittedPanel.fit(job, panel), rows, data, summary, inputs))
        self._data = data
        return self

    @expand_options(positional=("h",))
    def predict(
        self, options: PredictOptions, output: OutputOptions, *, future: Table | None = None
    ) -> Result:
        """One row per series and future period, as `forecast` gives it.

        `future` takes the place of the forecaster's own table of planned values, for this call.
        """
        models = self._options
        check_models(models.model, models, options.model_tables)
        return self._look_ahead(ForecastJob, options, output, future)

    @expand_options(positional=("h",))
    def sample(
        self, options: PathOptions, output: OutputOptions, *, future: Table | None = None
    ) -> Result:
        """Possible futures: one row per series, period and `path`, with the sales in `y`.

        With several models, each has a column under its name. It is `sample`'s table.
        """
        return self._look_ahead(SampleJob, options, output, future)

    @expand_options()
    def stock(
        self, options: CoverOptions, output: OutputOptions, *, future: Table | None = None
    ) -> Result:
        """One row per series, as `stock` gives it."""
        return self._look_ahead(StockJob, options, output, future)

    @expand_options()
    def fits(self, options: WeightsOptions, output: OutputOptions) -> Result:
        """One row per series and model: its status, its parameters, and its peak and market."""
        models = self._options
        check_models(models.model, models, options.model_tables)
        return self._deliver("fit", self._state.fitted.fits(options.model_tables), options, output)

    @expand_options()
    def fitted_values(self, output: OutputOptions) -> Result:
        """One row per series and period seen: `y`, each model's value, and `y` less that.

        For a curve the value is the fitted curve, which `tigo-ets` moves with the periods before.
        For any other model it is the median forecast from the period before.
        """
        return self._deliver("fitted_values", self._state.fitted.fitted_values(), Options(), output)

    @expand_options()
    def peak(self, options: BootstrapOptions, output: OutputOptions) -> Result:
        """One row per series, as `peak` gives it. The networks of `prior` calibrate it."""
        job, curve = self._state.fitted.job, peak_curve(options.model)
        ours = job.options
        fixed = {name: x for name, x in (ours.fixed or {}).items() if name in curve.parameters}
        settings = PeakOptions(
            **_values(replace(options, thresholds=read_thresholds(options.thresholds))),
            errors=ours.errors if ours.errors in curve.errors else None,
            fixed=fixed or None,
            zeros=ours.zeros,
            solver=ours.solver,
            device=ours.device,
            precision=ours.precision,
        )
        peaks = PeakJob(settings, job.preparation, self.prior)
        tables = peaks.run(self._state.fitted.panel, lambda share: None)
        return self._deliver("peak", tables, options, output)

    @property
    def prior(self) -> Prior:
        """What was learnt or given; else the built-in prior that was used."""
        return self._state.fitted.job.prior or Prior()

    def save(self, path: FilePath) -> None:
        """Write the options, the prior, the fits and the sales to one file, which holds no code."""
        write_forecaster(self._state, path)

    @classmethod
    def load(cls, path: FilePath) -> Self:
        """Open a file from `save`. A model of your own must be registered first."""
        state, forecaster = read_forecaster(path), cls.__new__(cls)
        job = state.fitted.job
        # The history is not saved, so a further `fit` uses what was learnt from it.
        source = job.prior if job.options.prior in ("history", "given") else job.options.prior
        forecaster._options = replace(job.options, prior=source, whole_lives=False)
        forecaster._data, forecaster._fit = state.data, state
        return forecaster

    @property
    def _state(self) -> ForecasterState:
        if self._fit is None:
            raise InputError("The Forecaster is not fitted yet: call fit(sales) first.")
        return self._fit

    def _adopt(self, state: ForecasterState) -> Self:
        for text in state.summary.warnings:
            warn(text)
        # Only a refusal needs the source again, and it may be a large frame.
        self._fit = state._replace(rows=replace(state.rows, recheck=None))
        return self

    def _look_ahead(
        self,
        kind: type[PredictingJob[Any]],
        options: SumOptions,
        output: OutputOptions,
        future: Table | None = None,
    ) -> Result:
        state, returned = self._state, not output.output
        job = state.fitted.job.for_verb(kind, with_sums_checked(options, state.data, returned))
        job.check_size(len(state.fitted.panel), returned)
        state = state if future is None else _planning(state, future)
        state = state._replace(inputs=(*state.inputs, *_paths(options.overrides)))
        job = with_family_values(with_overrides(job, state.data), state.fitted.forecast)
        return self._deliver(job.verb, state.fitted.tables(job), options, output, job, state)

    def _deliver(
        self,
        verb: str,
        tables: Iterator[NamedTable],
        options: Options,
        output: OutputOptions,
        job: PredictingJob[Any] | None = None,
        state: ForecasterState | None = None,
    ) -> Result:
        state = state or self._state
        summary, panel = Summary.from_json(state.summary.to_json()), state.fitted.panel
        unplanned = [] if job is None else job.usage.warnings_ahead(panel)

        def counted() -> Iterator[NamedTable]:
            for name, piece in tables:
                summary.see(name, piece)
                yield name, piece

        with Delivery(verb, output, options.side_tables(), state.inputs) as delivery:
            delivery.send(counted())
        # Only now is it known whether a column of products serves, as it may for sum_by.
        job = job or state.fitted.job
        notes, warnings = job.remarks(summary.to_json())
        unused = unused_columns(panel.attributes, job.attributes)
        delivery.remark(summary, notes, unused + unplanned + warnings)
        delivery.complete(summary)
        return delivery.result(summary)


def _paths(*sources: object) -> tuple[object, ...]:
    return tuple(source for source in sources if isinstance(source, str | os.PathLike))


def _read_new(
    source: Sales | None, earlier: LongTable, data: DataOptions, reading: ReadOptions
) -> LongTable:
    defaults = _values(ReadOptions())
    given = {name: value for name, value in _values(reading).items() if value != defaults[name]}
    for name in _SETTLED_BY_FIT:
        if name in given and given[name] != getattr(data, name):
            raise InputError(f"update cannot change {name}: give it to the Forecaster itself.")
    if isinstance(source, pd.DataFrame | pd.Series) and source.empty:
        source = None
    if isinstance(source, pd.Series) and source.index.dtype.kind in "iu" and not earlier.has_times:
        # The earlier index only counted rows, from 0, and so does this one.
        source = source.reset_index(drop=True)
    kinds = driver_kinds(earlier.columns)
    return read_sales(source, replace(data, **given), keep_totals=True, kinds=kinds)


def _values(options: Options) -> dict[str, Any]:
    return {field.name: getattr(options, field.name) for field in fields(options)}


def _with_products_read(data: DataOptions, remarks: Remarks) -> DataOptions:
    """A copy is kept, so that later changes to the caller's frame or file change nothing."""
    products = read_products(data, remarks)
    return replace(data, products=None if products is None else products.copy())


def _with_future_read(data: DataOptions) -> DataOptions:
    future = FutureTable.of(data)
    return replace(data, future=None if future is None else future.frame().copy())


def _planning(state: ForecasterState, future: Table) -> ForecasterState:
    """With other planned values of the drivers."""
    data = replace(state.data, future=future)
    loaded = load(per_period(state.rows, data), data)
    said = [text for text in loaded.warnings if text.startswith(IN_FUTURE)]
    for text in said:
        warn(text)
    kept = [text for text in state.summary.warnings if not text.startswith(IN_FUTURE)]
    return state._replace(
        fitted=state.fitted.with_drivers(loaded.panel(data).drivers),
        summary=replace(state.summary, warnings=kept + said),
        inputs=(*state.inputs, *_paths(future)),
    )


def _load(
    rows: LongTable, data: DataOptions, on_products: Remarks, job: ForecastJob
) -> tuple[Panel, Summary]:
    """The horizon is not known yet, so nothing is said of the planned values that are lacking."""
    loaded = load(per_period(rows, data), data)
    panel, usage = loaded.panel(data), replace(job.usage, h=None)
    summary = Summary(
        settled=loaded.layout.timeline.describe(),
        notes=loaded.notes + on_products.notes,
        warnings=loaded.warnings + on_products.warnings + usage.warnings(panel),
    )
    return panel, summary
