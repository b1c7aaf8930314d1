# Written by scripts/write_stubs.py from the options in jaxdiff/options. Do not edit.
# mypy: disable-error-code="overload-overlap"
# fmt: off
# ruff: noqa: I001, RUF022
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Literal, Self, overload

from distributed import Client
from matplotlib.axes import Axes
from pandas import DataFrame

from jaxdiff.errors import InputError as InputError, InputWarning as InputWarning
from jaxdiff.options.types import Date, FilePath, Progress, Sales, Table, Thresholds
from jaxdiff.version import __version__ as __version__
from jaxdiff.api.report import plot_buyers as plot_buyers
from jaxdiff.api.report import plot_fitted as plot_fitted
from jaxdiff.api.report import plot_peak_draws as plot_peak_draws
from jaxdiff.api.report import plot_peak_history as plot_peak_history
from jaxdiff.api.report import plot_scores as plot_scores
from jaxdiff.api.report import plot_skewness as plot_skewness
from jaxdiff.batch import Summary as Summary
from jaxdiff.engine.cache import enable_cache as enable_cache
from jaxdiff.forecasters.base import FitContext as FitContext
from jaxdiff.forecasters.base import Fitted as Fitted
from jaxdiff.forecasters.base import Method as Method
from jaxdiff.forecasters.distribution import ForecastDistribution as ForecastDistribution
from jaxdiff.forecasters.normal import NormalDistribution as NormalDistribution
from jaxdiff.forecasters.prior import Prior as Prior
from jaxdiff.forecasters.registry import register as register
from jaxdiff.forecasters.series import SeriesBatch as SeriesBatch
from jaxdiff.models.curves.curve import Coordinate as Coordinate
from jaxdiff.models.curves.curve import Curve as Curve
from jaxdiff.status import Flag as Flag
from jaxdiff.status import Status as Status
from jaxdiff.verbs.study.study import Study as Study

__all__ = [
    "InputError", "InputWarning", "__version__", "Coordinate", "Curve", "FitContext", "Fitted",
    "Flag", "ForecastDistribution", "Forecaster", "Method", "NormalDistribution", "Prior",
    "SeriesBatch", "Status", "Study", "Summary", "backtest", "compare", "enable_cache", "fit",
    "forecast", "learn", "peak", "plan", "plot_buyers", "plot_fitted", "plot_forecast",
    "plot_generations", "plot_peak_draws", "plot_peak_history", "plot_scores", "plot_skewness",
    "read", "register", "report", "sample", "score", "simulate", "stock", "study",
]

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
    def __init__(
        self, model: str | Sequence[str] | None = 'auto', *, h: int = 24,
        history: Sales | None = None, whole_lives: bool = False,
        prior: Prior | FilePath | None = None, save_prior: FilePath | None = None,
        pool: str | Sequence[str] | None = (), errors: Literal['log', 'additive'] | None = None,
        zeros: Literal['floor', 'missing'] = 'floor', fixed: Mapping[str, float] | None = None,
        solver: Literal['marquardt', 'jaxopt'] = 'marquardt',
        device: Literal['auto', 'cpu', 'gpu'] = 'auto',
        precision: Literal['float64', 'float32'] = 'float64',
        effect: Literal['lift', 'pace'] = 'lift', log_change: str | Sequence[str] | None = (),
        method: Literal['mode', 'posterior'] = 'mode', q_per_generation: bool = False,
        candidates: str | Sequence[str] | None = (),
        criterion: Literal['aicc', 'backtest'] | None = None, holdout: int | None = None,
        by_age: bool | None = None, as_of: Date | None = None,
        gaps: Literal['missing', 'zero'] | None = None, products: Table | None = None,
        future: Table | None = None, attributes: str | Sequence[str] | None = None,
        holidays: str | None = None, dates_mark: Literal['start', 'end'] | None = None,
        aggregate: Literal['week', 'month', 'quarter', 'year'] | None = None, fiscal_start: int = 1,
        partial: Literal['drop', 'keep', 'scale'] = 'drop', season_length: int | None = None,
        takeoff: int | str | None = None, id_col: str | None = None, time_col: str | None = None,
        target_col: str | None = None, exclude_col: str | None = None,
        drivers: str | Sequence[str] | None = None, freq: str | None = None,
        cumulative: bool = False, duplicates: Literal['error', 'sum'] = 'error',
        layout: Literal['long', 'columns', 'rows'] | None = None, in_order: bool = False,
        sheet: str | int | None = None, header_row: int | None = None, dayfirst: bool | None = None,
        date_format: str | None = None, decimal: Literal['.', ','] | None = None,
        separator: str | None = None, encoding: str | None = None,
    ) -> None:
        """Choose the models, what they learn from, and how sales are read."""
    def fit(self, sales: Sales | None) -> Self:
        """Learn a prior as `forecast` would, and fit every series. Returns the forecaster itself.

        `sales` is a frame or a path, or the values of one series. It may be None where `products`
        lists products that are not yet launched.
        """
    def update(
        self, new_rows: Sales | None, *, as_of: Date | None = None, products: Table | None = None,
        future: Table | None = None, id_col: str | None = None, time_col: str | None = None,
        target_col: str | None = None, exclude_col: str | None = None,
        drivers: str | Sequence[str] | None = None, freq: str | None = None,
        cumulative: bool = False, duplicates: Literal['error', 'sum'] = 'error',
        layout: Literal['long', 'columns', 'rows'] | None = None, in_order: bool = False,
        sheet: str | int | None = None, header_row: int | None = None, dayfirst: bool | None = None,
        date_format: str | None = None, decimal: Literal['.', ','] | None = None,
        separator: str | None = None, encoding: str | None = None,
    ) -> Self:
        """Add sales, and fit again with the prior and the pooled seasons that `fit` learnt.

        A row for a period already seen replaces the earlier one, or with `duplicates="sum"` adds
        to it. Rows with no times follow the last ones. `products` and `future` replace those
        tables. `as_of` is the new today, and is needed if there was one before. The new rows are
        read with the forecaster's options, and any that are given here.
        """
    @overload
    def predict(
        self, h: int = 12, *, future: Table | None = None, overrides: Table | None = None,
        sum_by: str | Sequence[str] | None = (),
        level: float | Sequence[float] | None = (50.0, 90.0),
        quantiles: float | Sequence[float] | None = (), mean: bool = False, totals: bool = False,
        fits: FilePath | Literal[False] | None = None,
        weights: FilePath | Literal[False] | None = None,
        effects: FilePath | Literal[False] | None = None, prob_active: bool = False,
        output: None = None, overwrite: bool = False,
    ) -> DataFrame:
        """One row per series and future period, as `forecast` gives it.

        `future` takes the place of the forecaster's own table of planned values, for this call.
        """
    @overload
    def predict(
        self, h: int = 12, *, future: Table | None = None, overrides: Table | None = None,
        sum_by: str | Sequence[str] | None = (),
        level: float | Sequence[float] | None = (50.0, 90.0),
        quantiles: float | Sequence[float] | None = (), mean: bool = False, totals: bool = False,
        fits: FilePath | bool | None = None, weights: FilePath | bool | None = None,
        effects: FilePath | bool | None = None, prob_active: bool = False, output: None = None,
        overwrite: bool = False,
    ) -> tuple[DataFrame, *tuple[DataFrame, ...]]: ...
    @overload
    def predict(
        self, h: int = 12, *, future: Table | None = None, overrides: Table | None = None,
        sum_by: str | Sequence[str] | None = (),
        level: float | Sequence[float] | None = (50.0, 90.0),
        quantiles: float | Sequence[float] | None = (), mean: bool = False, totals: bool = False,
        fits: FilePath | Literal[False] | None = None,
        weights: FilePath | Literal[False] | None = None,
        effects: FilePath | Literal[False] | None = None, prob_active: bool = False,
        output: FilePath, overwrite: bool = False,
    ) -> Summary: ...
    @overload
    def predict(
        self, h: int = 12, *, future: Table | None = None, overrides: Table | None = None,
        sum_by: str | Sequence[str] | None = (),
        level: float | Sequence[float] | None = (50.0, 90.0),
        quantiles: float | Sequence[float] | None = (), mean: bool = False, totals: bool = False,
        fits: FilePath | bool | None = None, weights: FilePath | bool | None = None,
        effects: FilePath | bool | None = None, prob_active: bool = False, output: FilePath,
        overwrite: bool = False,
    ) -> tuple[Summary, *tuple[DataFrame, ...]]: ...
    @overload
    def sample(
        self, h: int = 12, *, future: Table | None = None, overrides: Table | None = None,
        sum_by: str | Sequence[str] | None = (), paths: int = 200, seed: int = 0,
        totals: bool = False, output: None = None, overwrite: bool = False,
    ) -> DataFrame:
        """Possible futures: one row per series, period and `path`, with the sales in `y`.

        With several models, each has a column under its name. It is `sample`'s table.
        """
    @overload
    def sample(
        self, h: int = 12, *, future: Table | None = None, overrides: Table | None = None,
        sum_by: str | Sequence[str] | None = (), paths: int = 200, seed: int = 0,
        totals: bool = False, output: FilePath, overwrite: bool = False,
    ) -> Summary: ...
    @overload
    def stock(
        self, *, future: Table | None = None, overrides: Table | None = None,
        sum_by: str | Sequence[str] | None = (), service_level: float = 0.95, lead_time: int = 4,
        output: None = None, overwrite: bool = False,
    ) -> DataFrame:
        """One row per series, as `stock` gives it."""
    @overload
    def stock(
        self, *, future: Table | None = None, overrides: Table | None = None,
        sum_by: str | Sequence[str] | None = (), service_level: float = 0.95, lead_time: int = 4,
        output: FilePath, overwrite: bool = False,
    ) -> Summary: ...
    @overload
    def fits(
        self, *, weights: FilePath | Literal[False] | None = None,
        effects: FilePath | Literal[False] | None = None, output: None = None,
        overwrite: bool = False,
    ) -> DataFrame:
        """One row per series and model: its status, its parameters, and its peak and market."""
    @overload
    def fits(
        self, *, weights: FilePath | bool | None = None, effects: FilePath | bool | None = None,
        output: None = None, overwrite: bool = False,
    ) -> tuple[DataFrame, *tuple[DataFrame, ...]]: ...
    @overload
    def fits(
        self, *, weights: FilePath | Literal[False] | None = None,
        effects: FilePath | Literal[False] | None = None, output: FilePath, overwrite: bool = False,
    ) -> Summary: ...
    @overload
    def fits(
        self, *, weights: FilePath | bool | None = None, effects: FilePath | bool | None = None,
        output: FilePath, overwrite: bool = False,
    ) -> tuple[Summary, *tuple[DataFrame, ...]]: ...
    @overload
    def fitted_values(self, *, output: None = None, overwrite: bool = False) -> DataFrame:
        """One row per series and period seen: `y`, each model's value, and `y` less that.

        For a curve the value is the fitted curve, which `tigo-ets` moves with the periods before.
        For any other model it is the median forecast from the period before.
        """
    @overload
    def fitted_values(self, *, output: FilePath, overwrite: bool = False) -> Summary: ...
    @overload
    def peak(
        self, *, model: str = 'bass', draws: int = 1000,
        method: Literal['refit', 'residual', 'normal', 'paper', 'posterior'] = 'refit',
        level: float | Sequence[float] | None = (90.0,), seed: int = 0,
        thresholds: Thresholds = '2023', prefixes: bool = False,
        keep_draws: FilePath | Literal[False] | None = None, output: None = None,
        overwrite: bool = False,
    ) -> DataFrame:
        """One row per series, as `peak` gives it. The networks of `prior` calibrate it."""
    @overload
    def peak(
        self, *, model: str = 'bass', draws: int = 1000,
        method: Literal['refit', 'residual', 'normal', 'paper', 'posterior'] = 'refit',
        level: float | Sequence[float] | None = (90.0,), seed: int = 0,
        thresholds: Thresholds = '2023', prefixes: bool = False,
        keep_draws: FilePath | bool | None = None, output: None = None, overwrite: bool = False,
    ) -> tuple[DataFrame, *tuple[DataFrame, ...]]: ...
    @overload
    def peak(
        self, *, model: str = 'bass', draws: int = 1000,
        method: Literal['refit', 'residual', 'normal', 'paper', 'posterior'] = 'refit',
        level: float | Sequence[float] | None = (90.0,), seed: int = 0,
        thresholds: Thresholds = '2023', prefixes: bool = False,
        keep_draws: FilePath | Literal[False] | None = None, output: FilePath,
        overwrite: bool = False,
    ) -> Summary: ...
    @overload
    def peak(
        self, *, model: str = 'bass', draws: int = 1000,
        method: Literal['refit', 'residual', 'normal', 'paper', 'posterior'] = 'refit',
        level: float | Sequence[float] | None = (90.0,), seed: int = 0,
        thresholds: Thresholds = '2023', prefixes: bool = False,
        keep_draws: FilePath | bool | None = None, output: FilePath, overwrite: bool = False,
    ) -> tuple[Summary, *tuple[DataFrame, ...]]: ...
    @property
    def prior(self) -> Prior:
        """What was learnt or given; else the built-in prior that was used."""
    def save(self, path: FilePath) -> None:
        """Write the options, the prior, the fits and the sales to one file, which holds no code."""
    @classmethod
    def load(cls, path: FilePath) -> Self:
        """Open a file from `save`. A model of your own must be registered first."""

@overload
def backtest(
    sales: Sales, *, h: int = 12, overrides: Table | None = None,
    sum_by: str | Sequence[str] | None = (), level: float | Sequence[float] | None = (50.0, 90.0),
    quantiles: float | Sequence[float] | None = (), mean: bool = False, totals: bool = False,
    models: str | Sequence[str] | None = ('auto',), min_train: int = 1, step_size: int = 1,
    n_windows: int | None = None, output: None = None, overwrite: bool = False,
    progress: Progress | None = None, history: Sales | None = None, whole_lives: bool = False,
    prior: Prior | FilePath | None = None, save_prior: FilePath | None = None,
    pool: str | Sequence[str] | None = (), errors: Literal['log', 'additive'] | None = None,
    zeros: Literal['floor', 'missing'] = 'floor', fixed: Mapping[str, float] | None = None,
    solver: Literal['marquardt', 'jaxopt'] = 'marquardt',
    device: Literal['auto', 'cpu', 'gpu'] = 'auto',
    precision: Literal['float64', 'float32'] = 'float64', effect: Literal['lift', 'pace'] = 'lift',
    log_change: str | Sequence[str] | None = (), method: Literal['mode', 'posterior'] = 'mode',
    q_per_generation: bool = False, candidates: str | Sequence[str] | None = (),
    criterion: Literal['aicc', 'backtest'] | None = None, holdout: int | None = None,
    by_age: bool | None = None, as_of: Date | None = None,
    gaps: Literal['missing', 'zero'] | None = None, products: Table | None = None,
    future: Table | None = None, attributes: str | Sequence[str] | None = None,
    holidays: str | None = None, dates_mark: Literal['start', 'end'] | None = None,
    aggregate: Literal['week', 'month', 'quarter', 'year'] | None = None, fiscal_start: int = 1,
    partial: Literal['drop', 'keep', 'scale'] = 'drop', season_length: int | None = None,
    takeoff: int | str | None = None, id_col: str | None = None, time_col: str | None = None,
    target_col: str | None = None, exclude_col: str | None = None,
    drivers: str | Sequence[str] | None = None, freq: str | None = None, cumulative: bool = False,
    duplicates: Literal['error', 'sum'] = 'error',
    layout: Literal['long', 'columns', 'rows'] | None = None, in_order: bool = False,
    sheet: str | int | None = None, header_row: int | None = None, dayfirst: bool | None = None,
    date_format: str | None = None, decimal: Literal['.', ','] | None = None,
    separator: str | None = None, encoding: str | None = None, restart: bool = False,
    partition_rows: int = 1000000, scheduler: str | None = None, client: Client | None = None,
    worker_timeout: float = 600.0, since: FilePath | None = None,
    moved: FilePath | Literal[False] | None = None, summary: FilePath | None = None,
    strict: bool = False,
) -> DataFrame:
    """One row per series, origin and step that has an actual value, with each model's forecast.

    >>> import jaxdiff
    >>> sales = jaxdiff.simulate(3, length=30)
    >>> table = jaxdiff.backtest(sales, h=2, models=["bass", "naive"], n_windows=5, level=None)
    >>> list(table.columns), len(table)
    (['unique_id', 'ds', 'cutoff', 'y', 'bass', 'naive'], 30)
    """
@overload
def backtest(
    sales: Sales, *, h: int = 12, overrides: Table | None = None,
    sum_by: str | Sequence[str] | None = (), level: float | Sequence[float] | None = (50.0, 90.0),
    quantiles: float | Sequence[float] | None = (), mean: bool = False, totals: bool = False,
    models: str | Sequence[str] | None = ('auto',), min_train: int = 1, step_size: int = 1,
    n_windows: int | None = None, output: None = None, overwrite: bool = False,
    progress: Progress | None = None, history: Sales | None = None, whole_lives: bool = False,
    prior: Prior | FilePath | None = None, save_prior: FilePath | None = None,
    pool: str | Sequence[str] | None = (), errors: Literal['log', 'additive'] | None = None,
    zeros: Literal['floor', 'missing'] = 'floor', fixed: Mapping[str, float] | None = None,
    solver: Literal['marquardt', 'jaxopt'] = 'marquardt',
    device: Literal['auto', 'cpu', 'gpu'] = 'auto',
    precision: Literal['float64', 'float32'] = 'float64', effect: Literal['lift', 'pace'] = 'lift',
    log_change: str | Sequence[str] | None = (), method: Literal['mode', 'posterior'] = 'mode',
    q_per_generation: bool = False, candidates: str | Sequence[str] | None = (),
    criterion: Literal['aicc', 'backtest'] | None = None, holdout: int | None = None,
    by_age: bool | None = None, as_of: Date | None = None,
    gaps: Literal['missing', 'zero'] | None = None, products: Table | None = None,
    future: Table | None = None, attributes: str | Sequence[str] | None = None,
    holidays: str | None = None, dates_mark: Literal['start', 'end'] | None = None,
    aggregate: Literal['week', 'month', 'quarter', 'year'] | None = None, fiscal_start: int = 1,
    partial: Literal['drop', 'keep', 'scale'] = 'drop', season_length: int | None = None,
    takeoff: int | str | None = None, id_col: str | None = None, time_col: str | None = None,
    target_col: str | None = None, exclude_col: str | None = None,
    drivers: str | Sequence[str] | None = None, freq: str | None = None, cumulative: bool = False,
    duplicates: Literal['error', 'sum'] = 'error',
    layout: Literal['long', 'columns', 'rows'] | None = None, in_order: bool = False,
    sheet: str | int | None = None, header_row: int | None = None, dayfirst: bool | None = None,
    date_format: str | None = None, decimal: Literal['.', ','] | None = None,
    separator: str | None = None, encoding: str | None = None, restart: bool = False,
    partition_rows: int = 1000000, scheduler: str | None = None, client: Client | None = None,
    worker_timeout: float = 600.0, since: FilePath | None = None,
    moved: FilePath | bool | None = None, summary: FilePath | None = None, strict: bool = False,
) -> tuple[DataFrame, *tuple[DataFrame, ...]]: ...
@overload
def backtest(
    sales: Sales, *, h: int = 12, overrides: Table | None = None,
    sum_by: str | Sequence[str] | None = (), level: float | Sequence[float] | None = (50.0, 90.0),
    quantiles: float | Sequence[float] | None = (), mean: bool = False, totals: bool = False,
    models: str | Sequence[str] | None = ('auto',), min_train: int = 1, step_size: int = 1,
    n_windows: int | None = None, output: FilePath, overwrite: bool = False,
    progress: Progress | None = None, history: Sales | None = None, whole_lives: bool = False,
    prior: Prior | FilePath | None = None, save_prior: FilePath | None = None,
    pool: str | Sequence[str] | None = (), errors: Literal['log', 'additive'] | None = None,
    zeros: Literal['floor', 'missing'] = 'floor', fixed: Mapping[str, float] | None = None,
    solver: Literal['marquardt', 'jaxopt'] = 'marquardt',
    device: Literal['auto', 'cpu', 'gpu'] = 'auto',
    precision: Literal['float64', 'float32'] = 'float64', effect: Literal['lift', 'pace'] = 'lift',
    log_change: str | Sequence[str] | None = (), method: Literal['mode', 'posterior'] = 'mode',
    q_per_generation: bool = False, candidates: str | Sequence[str] | None = (),
    criterion: Literal['aicc', 'backtest'] | None = None, holdout: int | None = None,
    by_age: bool | None = None, as_of: Date | None = None,
    gaps: Literal['missing', 'zero'] | None = None, products: Table | None = None,
    future: Table | None = None, attributes: str | Sequence[str] | None = None,
    holidays: str | None = None, dates_mark: Literal['start', 'end'] | None = None,
    aggregate: Literal['week', 'month', 'quarter', 'year'] | None = None, fiscal_start: int = 1,
    partial: Literal['drop', 'keep', 'scale'] = 'drop', season_length: int | None = None,
    takeoff: int | str | None = None, id_col: str | None = None, time_col: str | None = None,
    target_col: str | None = None, exclude_col: str | None = None,
    drivers: str | Sequence[str] | None = None, freq: str | None = None, cumulative: bool = False,
    duplicates: Literal['error', 'sum'] = 'error',
    layout: Literal['long', 'columns', 'rows'] | None = None, in_order: bool = False,
    sheet: str | int | None = None, header_row: int | None = None, dayfirst: bool | None = None,
    date_format: str | None = None, decimal: Literal['.', ','] | None = None,
    separator: str | None = None, encoding: str | None = None, restart: bool = False,
    partition_rows: int = 1000000, scheduler: str | None = None, client: Client | None = None,
    worker_timeout: float = 600.0, since: FilePath | None = None,
    moved: FilePath | Literal[False] | None = None, summary: FilePath | None = None,
    strict: bool = False,
) -> Summary: ...
@overload
def backtest(
    sales: Sales, *, h: int = 12, overrides: Table | None = None,
    sum_by: str | Sequence[str] | None = (), level: float | Sequence[float] | None = (50.0, 90.0),
    quantiles: float | Sequence[float] | None = (), mean: bool = False, totals: bool = False,
    models: str | Sequence[str] | None = ('auto',), min_train: int = 1, step_size: int = 1,
    n_windows: int | None = None, output: FilePath, overwrite: bool = False,
    progress: Progress | None = None, history: Sales | None = None, whole_lives: bool = False,
    prior: Prior | FilePath | None = None, save_prior: FilePath | None = None,
    pool: str | Sequence[str] | None = (), errors: Literal['log', 'additive'] | None = None,
    zeros: Literal['floor', 'missing'] = 'floor', fixed: Mapping[str, float] | None = None,
    solver: Literal['marquardt', 'jaxopt'] = 'marquardt',
    device: Literal['auto', 'cpu', 'gpu'] = 'auto',
    precision: Literal['float64', 'float32'] = 'float64', effect: Literal['lift', 'pace'] = 'lift',
    log_change: str | Sequence[str] | None = (), method: Literal['mode', 'posterior'] = 'mode',
    q_per_generation: bool = False, candidates: str | Sequence[str] | None = (),
    criterion: Literal['aicc', 'backtest'] | None = None, holdout: int | None = None,
    by_age: bool | None = None, as_of: Date | None = None,
    gaps: Literal['missing', 'zero'] | None = None, products: Table | None = None,
    future: Table | None = None, attributes: str | Sequence[str] | None = None,
    holidays: str | None = None, dates_mark: Literal['start', 'end'] | None = None,
    aggregate: Literal['week', 'month', 'quarter', 'year'] | None = None, fiscal_start: int = 1,
    partial: Literal['drop', 'keep', 'scale'] = 'drop', season_length: int | None = None,
    takeoff: int | str | None = None, id_col: str | None = None, time_col: str | None = None,
    target_col: str | None = None, exclude_col: str | None = None,
    drivers: str | Sequence[str] | None = None, freq: str | None = None, cumulative: bool = False,
    duplicates: Literal['error', 'sum'] = 'error',
    layout: Literal['long', 'columns', 'rows'] | None = None, in_order: bool = False,
    sheet: str | int | None = None, header_row: int | None = None, dayfirst: bool | None = None,
    date_format: str | None = None, decimal: Literal['.', ','] | None = None,
    separator: str | None = None, encoding: str | None = None, restart: bool = False,
    partition_rows: int = 1000000, scheduler: str | None = None, client: Client | None = None,
    worker_timeout: float = 600.0, since: FilePath | None = None,
    moved: FilePath | bool | None = None, summary: FilePath | None = None, strict: bool = False,
) -> tuple[Summary, *tuple[DataFrame, ...]]: ...

@overload
def compare(
    finished_products: Sales, *, design: Literal['rolling', 'whole-life'] = 'rolling',
    models: str | Sequence[str] | None = (), h: int = 24, scale_to: float | None = None,
    seed: int = 0, output: None = None, overwrite: bool = False, by_age: bool | None = None,
    as_of: Date | None = None, gaps: Literal['missing', 'zero'] | None = None,
    products: Table | None = None, future: Table | None = None,
    attributes: str | Sequence[str] | None = None, holidays: str | None = None,
    dates_mark: Literal['start', 'end'] | None = None,
    aggregate: Literal['week', 'month', 'quarter', 'year'] | None = None, fiscal_start: int = 1,
    partial: Literal['drop', 'keep', 'scale'] = 'drop', season_length: int | None = None,
    takeoff: int | str | None = None, id_col: str | None = None, time_col: str | None = None,
    target_col: str | None = None, exclude_col: str | None = None,
    drivers: str | Sequence[str] | None = None, freq: str | None = None, cumulative: bool = False,
    duplicates: Literal['error', 'sum'] = 'error',
    layout: Literal['long', 'columns', 'rows'] | None = None, in_order: bool = False,
    sheet: str | int | None = None, header_row: int | None = None, dayfirst: bool | None = None,
    date_format: str | None = None, decimal: Literal['.', ','] | None = None,
    separator: str | None = None, encoding: str | None = None,
) -> DataFrame:
    """Scores as `score` gives them by band, when two folds each serve as the other's history.

    The series go by age. As in the paper, `season_length` and `scale_to` use each whole series.

    >>> import jaxdiff
    >>> sales = jaxdiff.simulate(20, length=30)
    >>> scores = jaxdiff.compare(sales, design="whole-life", models=["tigo", "naive"])
    >>> scores.query("metric == 'pinball'")["model"].tolist()
    ['tigo', 'naive']
    """
@overload
def compare(
    finished_products: Sales, *, design: Literal['rolling', 'whole-life'] = 'rolling',
    models: str | Sequence[str] | None = (), h: int = 24, scale_to: float | None = None,
    seed: int = 0, output: FilePath, overwrite: bool = False, by_age: bool | None = None,
    as_of: Date | None = None, gaps: Literal['missing', 'zero'] | None = None,
    products: Table | None = None, future: Table | None = None,
    attributes: str | Sequence[str] | None = None, holidays: str | None = None,
    dates_mark: Literal['start', 'end'] | None = None,
    aggregate: Literal['week', 'month', 'quarter', 'year'] | None = None, fiscal_start: int = 1,
    partial: Literal['drop', 'keep', 'scale'] = 'drop', season_length: int | None = None,
    takeoff: int | str | None = None, id_col: str | None = None, time_col: str | None = None,
    target_col: str | None = None, exclude_col: str | None = None,
    drivers: str | Sequence[str] | None = None, freq: str | None = None, cumulative: bool = False,
    duplicates: Literal['error', 'sum'] = 'error',
    layout: Literal['long', 'columns', 'rows'] | None = None, in_order: bool = False,
    sheet: str | int | None = None, header_row: int | None = None, dayfirst: bool | None = None,
    date_format: str | None = None, decimal: Literal['.', ','] | None = None,
    separator: str | None = None, encoding: str | None = None,
) -> Summary: ...

@overload
def fit(
    sales: Sales | None, *, weights: FilePath | Literal[False] | None = None,
    effects: FilePath | Literal[False] | None = None, model: str = 'bass', output: None = None,
    overwrite: bool = False, progress: Progress | None = None, history: Sales | None = None,
    whole_lives: bool = False, prior: Prior | FilePath | None = None,
    save_prior: FilePath | None = None, pool: str | Sequence[str] | None = (),
    errors: Literal['log', 'additive'] | None = None, zeros: Literal['floor', 'missing'] = 'floor',
    fixed: Mapping[str, float] | None = None, solver: Literal['marquardt', 'jaxopt'] = 'marquardt',
    device: Literal['auto', 'cpu', 'gpu'] = 'auto',
    precision: Literal['float64', 'float32'] = 'float64', effect: Literal['lift', 'pace'] = 'lift',
    log_change: str | Sequence[str] | None = (), method: Literal['mode', 'posterior'] = 'mode',
    q_per_generation: bool = False, candidates: str | Sequence[str] | None = (),
    criterion: Literal['aicc', 'backtest'] | None = None, holdout: int | None = None,
    by_age: bool | None = None, as_of: Date | None = None,
    gaps: Literal['missing', 'zero'] | None = None, products: Table | None = None,
    future: Table | None = None, attributes: str | Sequence[str] | None = None,
    holidays: str | None = None, dates_mark: Literal['start', 'end'] | None = None,
    aggregate: Literal['week', 'month', 'quarter', 'year'] | None = None, fiscal_start: int = 1,
    partial: Literal['drop', 'keep', 'scale'] = 'drop', season_length: int | None = None,
    takeoff: int | str | None = None, id_col: str | None = None, time_col: str | None = None,
    target_col: str | None = None, exclude_col: str | None = None,
    drivers: str | Sequence[str] | None = None, freq: str | None = None, cumulative: bool = False,
    duplicates: Literal['error', 'sum'] = 'error',
    layout: Literal['long', 'columns', 'rows'] | None = None, in_order: bool = False,
    sheet: str | int | None = None, header_row: int | None = None, dayfirst: bool | None = None,
    date_format: str | None = None, decimal: Literal['.', ','] | None = None,
    separator: str | None = None, encoding: str | None = None, restart: bool = False,
    partition_rows: int = 1000000, scheduler: str | None = None, client: Client | None = None,
    worker_timeout: float = 600.0, since: FilePath | None = None,
    moved: FilePath | Literal[False] | None = None, summary: FilePath | None = None,
    strict: bool = False,
) -> DataFrame:
    """One row per series: its status, its parameters, and its peak and market.

    `sales` is a frame or a path, or the values of one series. Without `history` or `prior`, a curve
    is fitted by plain maximum likelihood.

    >>> import jaxdiff
    >>> fits = jaxdiff.fit([850, 2200, 3000, 4220, 6450, 8800, 11100])
    >>> fits[["status", "t_star"]].round(2)
      status  t_star
    0     ok    7.08
    """
@overload
def fit(
    sales: Sales | None, *, weights: FilePath | bool | None = None,
    effects: FilePath | bool | None = None, model: str = 'bass', output: None = None,
    overwrite: bool = False, progress: Progress | None = None, history: Sales | None = None,
    whole_lives: bool = False, prior: Prior | FilePath | None = None,
    save_prior: FilePath | None = None, pool: str | Sequence[str] | None = (),
    errors: Literal['log', 'additive'] | None = None, zeros: Literal['floor', 'missing'] = 'floor',
    fixed: Mapping[str, float] | None = None, solver: Literal['marquardt', 'jaxopt'] = 'marquardt',
    device: Literal['auto', 'cpu', 'gpu'] = 'auto',
    precision: Literal['float64', 'float32'] = 'float64', effect: Literal['lift', 'pace'] = 'lift',
    log_change: str | Sequence[str] | None = (), method: Literal['mode', 'posterior'] = 'mode',
    q_per_generation: bool = False, candidates: str | Sequence[str] | None = (),
    criterion: Literal['aicc', 'backtest'] | None = None, holdout: int | None = None,
    by_age: bool | None = None, as_of: Date | None = None,
    gaps: Literal['missing', 'zero'] | None = None, products: Table | None = None,
    future: Table | None = None, attributes: str | Sequence[str] | None = None,
    holidays: str | None = None, dates_mark: Literal['start', 'end'] | None = None,
    aggregate: Literal['week', 'month', 'quarter', 'year'] | None = None, fiscal_start: int = 1,
    partial: Literal['drop', 'keep', 'scale'] = 'drop', season_length: int | None = None,
    takeoff: int | str | None = None, id_col: str | None = None, time_col: str | None = None,
    target_col: str | None = None, exclude_col: str | None = None,
    drivers: str | Sequence[str] | None = None, freq: str | None = None, cumulative: bool = False,
    duplicates: Literal['error', 'sum'] = 'error',
    layout: Literal['long', 'columns', 'rows'] | None = None, in_order: bool = False,
    sheet: str | int | None = None, header_row: int | None = None, dayfirst: bool | None = None,
    date_format: str | None = None, decimal: Literal['.', ','] | None = None,
    separator: str | None = None, encoding: str | None = None, restart: bool = False,
    partition_rows: int = 1000000, scheduler: str | None = None, client: Client | None = None,
    worker_timeout: float = 600.0, since: FilePath | None = None,
    moved: FilePath | bool | None = None, summary: FilePath | None = None, strict: bool = False,
) -> tuple[DataFrame, *tuple[DataFrame, ...]]: ...
@overload
def fit(
    sales: Sales | None, *, weights: FilePath | Literal[False] | None = None,
    effects: FilePath | Literal[False] | None = None, model: str = 'bass', output: FilePath,
    overwrite: bool = False, progress: Progress | None = None, history: Sales | None = None,
    whole_lives: bool = False, prior: Prior | FilePath | None = None,
    save_prior: FilePath | None = None, pool: str | Sequence[str] | None = (),
    errors: Literal['log', 'additive'] | None = None, zeros: Literal['floor', 'missing'] = 'floor',
    fixed: Mapping[str, float] | None = None, solver: Literal['marquardt', 'jaxopt'] = 'marquardt',
    device: Literal['auto', 'cpu', 'gpu'] = 'auto',
    precision: Literal['float64', 'float32'] = 'float64', effect: Literal['lift', 'pace'] = 'lift',
    log_change: str | Sequence[str] | None = (), method: Literal['mode', 'posterior'] = 'mode',
    q_per_generation: bool = False, candidates: str | Sequence[str] | None = (),
    criterion: Literal['aicc', 'backtest'] | None = None, holdout: int | None = None,
    by_age: bool | None = None, as_of: Date | None = None,
    gaps: Literal['missing', 'zero'] | None = None, products: Table | None = None,
    future: Table | None = None, attributes: str | Sequence[str] | None = None,
    holidays: str | None = None, dates_mark: Literal['start', 'end'] | None = None,
    aggregate: Literal['week', 'month', 'quarter', 'year'] | None = None, fiscal_start: int = 1,
    partial: Literal['drop', 'keep', 'scale'] = 'drop', season_length: int | None = None,
    takeoff: int | str | None = None, id_col: str | None = None, time_col: str | None = None,
    target_col: str | None = None, exclude_col: str | None = None,
    drivers: str | Sequence[str] | None = None, freq: str | None = None, cumulative: bool = False,
    duplicates: Literal['error', 'sum'] = 'error',
    layout: Literal['long', 'columns', 'rows'] | None = None, in_order: bool = False,
    sheet: str | int | None = None, header_row: int | None = None, dayfirst: bool | None = None,
    date_format: str | None = None, decimal: Literal['.', ','] | None = None,
    separator: str | None = None, encoding: str | None = None, restart: bool = False,
    partition_rows: int = 1000000, scheduler: str | None = None, client: Client | None = None,
    worker_timeout: float = 600.0, since: FilePath | None = None,
    moved: FilePath | Literal[False] | None = None, summary: FilePath | None = None,
    strict: bool = False,
) -> Summary: ...
@overload
def fit(
    sales: Sales | None, *, weights: FilePath | bool | None = None,
    effects: FilePath | bool | None = None, model: str = 'bass', output: FilePath,
    overwrite: bool = False, progress: Progress | None = None, history: Sales | None = None,
    whole_lives: bool = False, prior: Prior | FilePath | None = None,
    save_prior: FilePath | None = None, pool: str | Sequence[str] | None = (),
    errors: Literal['log', 'additive'] | None = None, zeros: Literal['floor', 'missing'] = 'floor',
    fixed: Mapping[str, float] | None = None, solver: Literal['marquardt', 'jaxopt'] = 'marquardt',
    device: Literal['auto', 'cpu', 'gpu'] = 'auto',
    precision: Literal['float64', 'float32'] = 'float64', effect: Literal['lift', 'pace'] = 'lift',
    log_change: str | Sequence[str] | None = (), method: Literal['mode', 'posterior'] = 'mode',
    q_per_generation: bool = False, candidates: str | Sequence[str] | None = (),
    criterion: Literal['aicc', 'backtest'] | None = None, holdout: int | None = None,
    by_age: bool | None = None, as_of: Date | None = None,
    gaps: Literal['missing', 'zero'] | None = None, products: Table | None = None,
    future: Table | None = None, attributes: str | Sequence[str] | None = None,
    holidays: str | None = None, dates_mark: Literal['start', 'end'] | None = None,
    aggregate: Literal['week', 'month', 'quarter', 'year'] | None = None, fiscal_start: int = 1,
    partial: Literal['drop', 'keep', 'scale'] = 'drop', season_length: int | None = None,
    takeoff: int | str | None = None, id_col: str | None = None, time_col: str | None = None,
    target_col: str | None = None, exclude_col: str | None = None,
    drivers: str | Sequence[str] | None = None, freq: str | None = None, cumulative: bool = False,
    duplicates: Literal['error', 'sum'] = 'error',
    layout: Literal['long', 'columns', 'rows'] | None = None, in_order: bool = False,
    sheet: str | int | None = None, header_row: int | None = None, dayfirst: bool | None = None,
    date_format: str | None = None, decimal: Literal['.', ','] | None = None,
    separator: str | None = None, encoding: str | None = None, restart: bool = False,
    partition_rows: int = 1000000, scheduler: str | None = None, client: Client | None = None,
    worker_timeout: float = 600.0, since: FilePath | None = None,
    moved: FilePath | bool | None = None, summary: FilePath | None = None, strict: bool = False,
) -> tuple[Summary, *tuple[DataFrame, ...]]: ...

@overload
def forecast(
    sales: Sales | None, *, model: str | Sequence[str] | None = 'auto', h: int = 12,
    overrides: Table | None = None, sum_by: str | Sequence[str] | None = (),
    level: float | Sequence[float] | None = (50.0, 90.0),
    quantiles: float | Sequence[float] | None = (), mean: bool = False, totals: bool = False,
    fits: FilePath | Literal[False] | None = None, weights: FilePath | Literal[False] | None = None,
    effects: FilePath | Literal[False] | None = None, prob_active: bool = False,
    output: None = None, overwrite: bool = False, progress: Progress | None = None,
    history: Sales | None = None, whole_lives: bool = False, prior: Prior | FilePath | None = None,
    save_prior: FilePath | None = None, pool: str | Sequence[str] | None = (),
    errors: Literal['log', 'additive'] | None = None, zeros: Literal['floor', 'missing'] = 'floor',
    fixed: Mapping[str, float] | None = None, solver: Literal['marquardt', 'jaxopt'] = 'marquardt',
    device: Literal['auto', 'cpu', 'gpu'] = 'auto',
    precision: Literal['float64', 'float32'] = 'float64', effect: Literal['lift', 'pace'] = 'lift',
    log_change: str | Sequence[str] | None = (), method: Literal['mode', 'posterior'] = 'mode',
    q_per_generation: bool = False, candidates: str | Sequence[str] | None = (),
    criterion: Literal['aicc', 'backtest'] | None = None, holdout: int | None = None,
    by_age: bool | None = None, as_of: Date | None = None,
    gaps: Literal['missing', 'zero'] | None = None, products: Table | None = None,
    future: Table | None = None, attributes: str | Sequence[str] | None = None,
    holidays: str | None = None, dates_mark: Literal['start', 'end'] | None = None,
    aggregate: Literal['week', 'month', 'quarter', 'year'] | None = None, fiscal_start: int = 1,
    partial: Literal['drop', 'keep', 'scale'] = 'drop', season_length: int | None = None,
    takeoff: int | str | None = None, id_col: str | None = None, time_col: str | None = None,
    target_col: str | None = None, exclude_col: str | None = None,
    drivers: str | Sequence[str] | None = None, freq: str | None = None, cumulative: bool = False,
    duplicates: Literal['error', 'sum'] = 'error',
    layout: Literal['long', 'columns', 'rows'] | None = None, in_order: bool = False,
    sheet: str | int | None = None, header_row: int | None = None, dayfirst: bool | None = None,
    date_format: str | None = None, decimal: Literal['.', ','] | None = None,
    separator: str | None = None, encoding: str | None = None, restart: bool = False,
    partition_rows: int = 1000000, scheduler: str | None = None, client: Client | None = None,
    worker_timeout: float = 600.0, since: FilePath | None = None,
    moved: FilePath | Literal[False] | None = None, summary: FilePath | None = None,
    strict: bool = False,
) -> DataFrame:
    """One row per series and future period: each model's median, and the ends of each interval.

    `sales` is a frame or a path, or the values of one series. It may be None where `products` lists
    products that are not yet launched.

    >>> import jaxdiff
    >>> sales = jaxdiff.simulate(3, length=30)
    >>> table, fits = jaxdiff.forecast(sales, h=4, model=["bass", "naive"], level=90, fits=True)
    >>> list(table.columns[2:])
    ['bass', 'bass-lo-90', 'bass-hi-90', 'naive', 'naive-lo-90', 'naive-hi-90']
    >>> len(table), len(fits)
    (12, 6)
    """
@overload
def forecast(
    sales: Sales | None, *, model: str | Sequence[str] | None = 'auto', h: int = 12,
    overrides: Table | None = None, sum_by: str | Sequence[str] | None = (),
    level: float | Sequence[float] | None = (50.0, 90.0),
    quantiles: float | Sequence[float] | None = (), mean: bool = False, totals: bool = False,
    fits: FilePath | bool | None = None, weights: FilePath | bool | None = None,
    effects: FilePath | bool | None = None, prob_active: bool = False, output: None = None,
    overwrite: bool = False, progress: Progress | None = None, history: Sales | None = None,
    whole_lives: bool = False, prior: Prior | FilePath | None = None,
    save_prior: FilePath | None = None, pool: str | Sequence[str] | None = (),
    errors: Literal['log', 'additive'] | None = None, zeros: Literal['floor', 'missing'] = 'floor',
    fixed: Mapping[str, float] | None = None, solver: Literal['marquardt', 'jaxopt'] = 'marquardt',
    device: Literal['auto', 'cpu', 'gpu'] = 'auto',
    precision: Literal['float64', 'float32'] = 'float64', effect: Literal['lift', 'pace'] = 'lift',
    log_change: str | Sequence[str] | None = (), method: Literal['mode', 'posterior'] = 'mode',
    q_per_generation: bool = False, candidates: str | Sequence[str] | None = (),
    criterion: Literal['aicc', 'backtest'] | None = None, holdout: int | None = None,
    by_age: bool | None = None, as_of: Date | None = None,
    gaps: Literal['missing', 'zero'] | None = None, products: Table | None = None,
    future: Table | None = None, attributes: str | Sequence[str] | None = None,
    holidays: str | None = None, dates_mark: Literal['start', 'end'] | None = None,
    aggregate: Literal['week', 'month', 'quarter', 'year'] | None = None, fiscal_start: int = 1,
    partial: Literal['drop', 'keep', 'scale'] = 'drop', season_length: int | None = None,
    takeoff: int | str | None = None, id_col: str | None = None, time_col: str | None = None,
    target_col: str | None = None, exclude_col: str | None = None,
    drivers: str | Sequence[str] | None = None, freq: str | None = None, cumulative: bool = False,
    duplicates: Literal['error', 'sum'] = 'error',
    layout: Literal['long', 'columns', 'rows'] | None = None, in_order: bool = False,
    sheet: str | int | None = None, header_row: int | None = None, dayfirst: bool | None = None,
    date_format: str | None = None, decimal: Literal['.', ','] | None = None,
    separator: str | None = None, encoding: str | None = None, restart: bool = False,
    partition_rows: int = 1000000, scheduler: str | None = None, client: Client | None = None,
    worker_timeout: float = 600.0, since: FilePath | None = None,
    moved: FilePath | bool | None = None, summary: FilePath | None = None, strict: bool = False,
) -> tuple[DataFrame, *tuple[DataFrame, ...]]: ...
@overload
def forecast(
    sales: Sales | None, *, model: str | Sequence[str] | None = 'auto', h: int = 12,
    overrides: Table | None = None, sum_by: str | Sequence[str] | None = (),
    level: float | Sequence[float] | None = (50.0, 90.0),
    quantiles: float | Sequence[float] | None = (), mean: bool = False, totals: bool = False,
    fits: FilePath | Literal[False] | None = None, weights: FilePath | Literal[False] | None = None,
    effects: FilePath | Literal[False] | None = None, prob_active: bool = False, output: FilePath,
    overwrite: bool = False, progress: Progress | None = None, history: Sales | None = None,
    whole_lives: bool = False, prior: Prior | FilePath | None = None,
    save_prior: FilePath | None = None, pool: str | Sequence[str] | None = (),
    errors: Literal['log', 'additive'] | None = None, zeros: Literal['floor', 'missing'] = 'floor',
    fixed: Mapping[str, float] | None = None, solver: Literal['marquardt', 'jaxopt'] = 'marquardt',
    device: Literal['auto', 'cpu', 'gpu'] = 'auto',
    precision: Literal['float64', 'float32'] = 'float64', effect: Literal['lift', 'pace'] = 'lift',
    log_change: str | Sequence[str] | None = (), method: Literal['mode', 'posterior'] = 'mode',
    q_per_generation: bool = False, candidates: str | Sequence[str] | None = (),
    criterion: Literal['aicc', 'backtest'] | None = None, holdout: int | None = None,
    by_age: bool | None = None, as_of: Date | None = None,
    gaps: Literal['missing', 'zero'] | None = None, products: Table | None = None,
    future: Table | None = None, attributes: str | Sequence[str] | None = None,
    holidays: str | None = None, dates_mark: Literal['start', 'end'] | None = None,
    aggregate: Literal['week', 'month', 'quarter', 'year'] | None = None, fiscal_start: int = 1,
    partial: Literal['drop', 'keep', 'scale'] = 'drop', season_length: int | None = None,
    takeoff: int | str | None = None, id_col: str | None = None, time_col: str | None = None,
    target_col: str | None = None, exclude_col: str | None = None,
    drivers: str | Sequence[str] | None = None, freq: str | None = None, cumulative: bool = False,
    duplicates: Literal['error', 'sum'] = 'error',
    layout: Literal['long', 'columns', 'rows'] | None = None, in_order: bool = False,
    sheet: str | int | None = None, header_row: int | None = None, dayfirst: bool | None = None,
    date_format: str | None = None, decimal: Literal['.', ','] | None = None,
    separator: str | None = None, encoding: str | None = None, restart: bool = False,
    partition_rows: int = 1000000, scheduler: str | None = None, client: Client | None = None,
    worker_timeout: float = 600.0, since: FilePath | None = None,
    moved: FilePath | Literal[False] | None = None, summary: FilePath | None = None,
    strict: bool = False,
) -> Summary: ...
@overload
def forecast(
    sales: Sales | None, *, model: str | Sequence[str] | None = 'auto', h: int = 12,
    overrides: Table | None = None, sum_by: str | Sequence[str] | None = (),
    level: float | Sequence[float] | None = (50.0, 90.0),
    quantiles: float | Sequence[float] | None = (), mean: bool = False, totals: bool = False,
    fits: FilePath | bool | None = None, weights: FilePath | bool | None = None,
    effects: FilePath | bool | None = None, prob_active: bool = False, output: FilePath,
    overwrite: bool = False, progress: Progress | None = None, history: Sales | None = None,
    whole_lives: bool = False, prior: Prior | FilePath | None = None,
    save_prior: FilePath | None = None, pool: str | Sequence[str] | None = (),
    errors: Literal['log', 'additive'] | None = None, zeros: Literal['floor', 'missing'] = 'floor',
    fixed: Mapping[str, float] | None = None, solver: Literal['marquardt', 'jaxopt'] = 'marquardt',
    device: Literal['auto', 'cpu', 'gpu'] = 'auto',
    precision: Literal['float64', 'float32'] = 'float64', effect: Literal['lift', 'pace'] = 'lift',
    log_change: str | Sequence[str] | None = (), method: Literal['mode', 'posterior'] = 'mode',
    q_per_generation: bool = False, candidates: str | Sequence[str] | None = (),
    criterion: Literal['aicc', 'backtest'] | None = None, holdout: int | None = None,
    by_age: bool | None = None, as_of: Date | None = None,
    gaps: Literal['missing', 'zero'] | None = None, products: Table | None = None,
    future: Table | None = None, attributes: str | Sequence[str] | None = None,
    holidays: str | None = None, dates_mark: Literal['start', 'end'] | None = None,
    aggregate: Literal['week', 'month', 'quarter', 'year'] | None = None, fiscal_start: int = 1,
    partial: Literal['drop', 'keep', 'scale'] = 'drop', season_length: int | None = None,
    takeoff: int | str | None = None, id_col: str | None = None, time_col: str | None = None,
    target_col: str | None = None, exclude_col: str | None = None,
    drivers: str | Sequence[str] | None = None, freq: str | None = None, cumulative: bool = False,
    duplicates: Literal['error', 'sum'] = 'error',
    layout: Literal['long', 'columns', 'rows'] | None = None, in_order: bool = False,
    sheet: str | int | None = None, header_row: int | None = None, dayfirst: bool | None = None,
    date_format: str | None = None, decimal: Literal['.', ','] | None = None,
    separator: str | None = None, encoding: str | None = None, restart: bool = False,
    partition_rows: int = 1000000, scheduler: str | None = None, client: Client | None = None,
    worker_timeout: float = 600.0, since: FilePath | None = None,
    moved: FilePath | bool | None = None, summary: FilePath | None = None, strict: bool = False,
) -> tuple[Summary, *tuple[DataFrame, ...]]: ...

def learn(
    history: Sales, *, models: str | Sequence[str] | None = (), h: int = 24,
    whole_lives: bool = False, errors: Literal['log', 'additive'] | None = None,
    zeros: Literal['floor', 'missing'] = 'floor', fixed: Mapping[str, float] | None = None,
    solver: Literal['marquardt', 'jaxopt'] = 'marquardt',
    device: Literal['auto', 'cpu', 'gpu'] = 'auto',
    precision: Literal['float64', 'float32'] = 'float64', effect: Literal['lift', 'pace'] = 'lift',
    log_change: str | Sequence[str] | None = (), by_age: bool | None = None,
    as_of: Date | None = None, gaps: Literal['missing', 'zero'] | None = None,
    products: Table | None = None, future: Table | None = None,
    attributes: str | Sequence[str] | None = None, holidays: str | None = None,
    dates_mark: Literal['start', 'end'] | None = None,
    aggregate: Literal['week', 'month', 'quarter', 'year'] | None = None, fiscal_start: int = 1,
    partial: Literal['drop', 'keep', 'scale'] = 'drop', season_length: int | None = None,
    takeoff: int | str | None = None, id_col: str | None = None, time_col: str | None = None,
    target_col: str | None = None, exclude_col: str | None = None,
    drivers: str | Sequence[str] | None = None, freq: str | None = None, cumulative: bool = False,
    duplicates: Literal['error', 'sum'] = 'error',
    layout: Literal['long', 'columns', 'rows'] | None = None, in_order: bool = False,
    sheet: str | int | None = None, header_row: int | None = None, dayfirst: bool | None = None,
    date_format: str | None = None, decimal: Literal['.', ','] | None = None,
    separator: str | None = None, encoding: str | None = None,
) -> Prior:
    """All that `models` can learn from earlier products. By default it serves `auto` and `peak`.

    >>> import jaxdiff
    >>> prior = jaxdiff.learn(jaxdiff.simulate(20, length=30), models="bass")
    >>> jaxdiff.fit([40, 55], prior=prior)["flags"].tolist()
    ['prior_led']
    """

@overload
def peak(
    sales: Sales | None, *, model: str = 'bass', draws: int = 1000,
    method: Literal['refit', 'residual', 'normal', 'paper', 'posterior'] = 'refit',
    level: float | Sequence[float] | None = (90.0,), seed: int = 0, thresholds: Thresholds = '2023',
    prefixes: bool = False, keep_draws: FilePath | Literal[False] | None = None,
    output: None = None, overwrite: bool = False, progress: Progress | None = None,
    history: Sales | None = None, whole_lives: bool = False, prior: Prior | FilePath | None = None,
    save_prior: FilePath | None = None, pool: str | Sequence[str] | None = (),
    errors: Literal['log', 'additive'] | None = None, zeros: Literal['floor', 'missing'] = 'floor',
    fixed: Mapping[str, float] | None = None, solver: Literal['marquardt', 'jaxopt'] = 'marquardt',
    device: Literal['auto', 'cpu', 'gpu'] = 'auto',
    precision: Literal['float64', 'float32'] = 'float64', effect: Literal['lift', 'pace'] = 'lift',
    log_change: str | Sequence[str] | None = (), by_age: bool | None = None,
    as_of: Date | None = None, gaps: Literal['missing', 'zero'] | None = None,
    products: Table | None = None, future: Table | None = None,
    attributes: str | Sequence[str] | None = None, holidays: str | None = None,
    dates_mark: Literal['start', 'end'] | None = None,
    aggregate: Literal['week', 'month', 'quarter', 'year'] | None = None, fiscal_start: int = 1,
    partial: Literal['drop', 'keep', 'scale'] = 'drop', season_length: int | None = None,
    takeoff: int | str | None = None, id_col: str | None = None, time_col: str | None = None,
    target_col: str | None = None, exclude_col: str | None = None,
    drivers: str | Sequence[str] | None = None, freq: str | None = None, cumulative: bool = False,
    duplicates: Literal['error', 'sum'] = 'error',
    layout: Literal['long', 'columns', 'rows'] | None = None, in_order: bool = False,
    sheet: str | int | None = None, header_row: int | None = None, dayfirst: bool | None = None,
    date_format: str | None = None, decimal: Literal['.', ','] | None = None,
    separator: str | None = None, encoding: str | None = None, restart: bool = False,
    partition_rows: int = 1000000, scheduler: str | None = None, client: Client | None = None,
    worker_timeout: float = 600.0, since: FilePath | None = None,
    moved: FilePath | Literal[False] | None = None, summary: FilePath | None = None,
    strict: bool = False,
) -> DataFrame:
    """One row per series: the published T*, VON and verdict, and the peak period to plan on.

    `sales` is a frame or a path, or the values of one series.

    >>> import jaxdiff
    >>> peaks = jaxdiff.peak([850, 2200, 3000, 4220, 6450, 8800, 11100], draws=200)
    >>> peaks[["t_star", "von", "verdict"]].round(2)
       t_star    von verdict
    0    7.08  15.63   slack
    """
@overload
def peak(
    sales: Sales | None, *, model: str = 'bass', draws: int = 1000,
    method: Literal['refit', 'residual', 'normal', 'paper', 'posterior'] = 'refit',
    level: float | Sequence[float] | None = (90.0,), seed: int = 0, thresholds: Thresholds = '2023',
    prefixes: bool = False, keep_draws: FilePath | bool | None = None, output: None = None,
    overwrite: bool = False, progress: Progress | None = None, history: Sales | None = None,
    whole_lives: bool = False, prior: Prior | FilePath | None = None,
    save_prior: FilePath | None = None, pool: str | Sequence[str] | None = (),
    errors: Literal['log', 'additive'] | None = None, zeros: Literal['floor', 'missing'] = 'floor',
    fixed: Mapping[str, float] | None = None, solver: Literal['marquardt', 'jaxopt'] = 'marquardt',
    device: Literal['auto', 'cpu', 'gpu'] = 'auto',
    precision: Literal['float64', 'float32'] = 'float64', effect: Literal['lift', 'pace'] = 'lift',
    log_change: str | Sequence[str] | None = (), by_age: bool | None = None,
    as_of: Date | None = None, gaps: Literal['missing', 'zero'] | None = None,
    products: Table | None = None, future: Table | None = None,
    attributes: str | Sequence[str] | None = None, holidays: str | None = None,
    dates_mark: Literal['start', 'end'] | None = None,
    aggregate: Literal['week', 'month', 'quarter', 'year'] | None = None, fiscal_start: int = 1,
    partial: Literal['drop', 'keep', 'scale'] = 'drop', season_length: int | None = None,
    takeoff: int | str | None = None, id_col: str | None = None, time_col: str | None = None,
    target_col: str | None = None, exclude_col: str | None = None,
    drivers: str | Sequence[str] | None = None, freq: str | None = None, cumulative: bool = False,
    duplicates: Literal['error', 'sum'] = 'error',
    layout: Literal['long', 'columns', 'rows'] | None = None, in_order: bool = False,
    sheet: str | int | None = None, header_row: int | None = None, dayfirst: bool | None = None,
    date_format: str | None = None, decimal: Literal['.', ','] | None = None,
    separator: str | None = None, encoding: str | None = None, restart: bool = False,
    partition_rows: int = 1000000, scheduler: str | None = None, client: Client | None = None,
    worker_timeout: float = 600.0, since: FilePath | None = None,
    moved: FilePath | bool | None = None, summary: FilePath | None = None, strict: bool = False,
) -> tuple[DataFrame, *tuple[DataFrame, ...]]: ...
@overload
def peak(
    sales: Sales | None, *, model: str = 'bass', draws: int = 1000,
    method: Literal['refit', 'residual', 'normal', 'paper', 'posterior'] = 'refit',
    level: float | Sequence[float] | None = (90.0,), seed: int = 0, thresholds: Thresholds = '2023',
    prefixes: bool = False, keep_draws: FilePath | Literal[False] | None = None, output: FilePath,
    overwrite: bool = False, progress: Progress | None = None, history: Sales | None = None,
    whole_lives: bool = False, prior: Prior | FilePath | None = None,
    save_prior: FilePath | None = None, pool: str | Sequence[str] | None = (),
    errors: Literal['log', 'additive'] | None = None, zeros: Literal['floor', 'missing'] = 'floor',
    fixed: Mapping[str, float] | None = None, solver: Literal['marquardt', 'jaxopt'] = 'marquardt',
    device: Literal['auto', 'cpu', 'gpu'] = 'auto',
    precision: Literal['float64', 'float32'] = 'float64', effect: Literal['lift', 'pace'] = 'lift',
    log_change: str | Sequence[str] | None = (), by_age: bool | None = None,
    as_of: Date | None = None, gaps: Literal['missing', 'zero'] | None = None,
    products: Table | None = None, future: Table | None = None,
    attributes: str | Sequence[str] | None = None, holidays: str | None = None,
    dates_mark: Literal['start', 'end'] | None = None,
    aggregate: Literal['week', 'month', 'quarter', 'year'] | None = None, fiscal_start: int = 1,
    partial: Literal['drop', 'keep', 'scale'] = 'drop', season_length: int | None = None,
    takeoff: int | str | None = None, id_col: str | None = None, time_col: str | None = None,
    target_col: str | None = None, exclude_col: str | None = None,
    drivers: str | Sequence[str] | None = None, freq: str | None = None, cumulative: bool = False,
    duplicates: Literal['error', 'sum'] = 'error',
    layout: Literal['long', 'columns', 'rows'] | None = None, in_order: bool = False,
    sheet: str | int | None = None, header_row: int | None = None, dayfirst: bool | None = None,
    date_format: str | None = None, decimal: Literal['.', ','] | None = None,
    separator: str | None = None, encoding: str | None = None, restart: bool = False,
    partition_rows: int = 1000000, scheduler: str | None = None, client: Client | None = None,
    worker_timeout: float = 600.0, since: FilePath | None = None,
    moved: FilePath | Literal[False] | None = None, summary: FilePath | None = None,
    strict: bool = False,
) -> Summary: ...
@overload
def peak(
    sales: Sales | None, *, model: str = 'bass', draws: int = 1000,
    method: Literal['refit', 'residual', 'normal', 'paper', 'posterior'] = 'refit',
    level: float | Sequence[float] | None = (90.0,), seed: int = 0, thresholds: Thresholds = '2023',
    prefixes: bool = False, keep_draws: FilePath | bool | None = None, output: FilePath,
    overwrite: bool = False, progress: Progress | None = None, history: Sales | None = None,
    whole_lives: bool = False, prior: Prior | FilePath | None = None,
    save_prior: FilePath | None = None, pool: str | Sequence[str] | None = (),
    errors: Literal['log', 'additive'] | None = None, zeros: Literal['floor', 'missing'] = 'floor',
    fixed: Mapping[str, float] | None = None, solver: Literal['marquardt', 'jaxopt'] = 'marquardt',
    device: Literal['auto', 'cpu', 'gpu'] = 'auto',
    precision: Literal['float64', 'float32'] = 'float64', effect: Literal['lift', 'pace'] = 'lift',
    log_change: str | Sequence[str] | None = (), by_age: bool | None = None,
    as_of: Date | None = None, gaps: Literal['missing', 'zero'] | None = None,
    products: Table | None = None, future: Table | None = None,
    attributes: str | Sequence[str] | None = None, holidays: str | None = None,
    dates_mark: Literal['start', 'end'] | None = None,
    aggregate: Literal['week', 'month', 'quarter', 'year'] | None = None, fiscal_start: int = 1,
    partial: Literal['drop', 'keep', 'scale'] = 'drop', season_length: int | None = None,
    takeoff: int | str | None = None, id_col: str | None = None, time_col: str | None = None,
    target_col: str | None = None, exclude_col: str | None = None,
    drivers: str | Sequence[str] | None = None, freq: str | None = None, cumulative: bool = False,
    duplicates: Literal['error', 'sum'] = 'error',
    layout: Literal['long', 'columns', 'rows'] | None = None, in_order: bool = False,
    sheet: str | int | None = None, header_row: int | None = None, dayfirst: bool | None = None,
    date_format: str | None = None, decimal: Literal['.', ','] | None = None,
    separator: str | None = None, encoding: str | None = None, restart: bool = False,
    partition_rows: int = 1000000, scheduler: str | None = None, client: Client | None = None,
    worker_timeout: float = 600.0, since: FilePath | None = None,
    moved: FilePath | bool | None = None, summary: FilePath | None = None, strict: bool = False,
) -> tuple[Summary, *tuple[DataFrame, ...]]: ...

@overload
def plan(
    assumptions: Table | None = None, *, h: int = 36, max_sales: float | None = None,
    growth_periods: float | None = None, first_sales: float | None = None, p: float | None = None,
    q: float | None = None, m: float | None = None, launch: Date | None = None,
    sales: Sales | None = None, loss: Literal['squares', 'absolute'] = 'squares',
    errors: Literal['additive', 'log'] = 'additive', output: None = None, overwrite: bool = False,
    by_age: bool | None = None, as_of: Date | None = None,
    gaps: Literal['missing', 'zero'] | None = None, products: Table | None = None,
    future: Table | None = None, attributes: str | Sequence[str] | None = None,
    holidays: str | None = None, dates_mark: Literal['start', 'end'] | None = None,
    aggregate: Literal['week', 'month', 'quarter', 'year'] | None = None, fiscal_start: int = 1,
    partial: Literal['drop', 'keep', 'scale'] = 'drop', season_length: int | None = None,
    takeoff: int | str | None = None, id_col: str | None = None, time_col: str | None = None,
    target_col: str | None = None, exclude_col: str | None = None,
    drivers: str | Sequence[str] | None = None, freq: str | None = None, cumulative: bool = False,
    duplicates: Literal['error', 'sum'] = 'error',
    layout: Literal['long', 'columns', 'rows'] | None = None, in_order: bool = False,
    sheet: str | int | None = None, header_row: int | None = None, dayfirst: bool | None = None,
    date_format: str | None = None, decimal: Literal['.', ','] | None = None,
    separator: str | None = None, encoding: str | None = None,
) -> DataFrame:
    """One row per scenario, region and period, from stated assumptions and any actual `sales`.

    State `max_sales`, `growth_periods` and `first_sales`, or Bass's `p`, `q` and `m`: as options,
    or as columns of `assumptions` beside `region`, `scenario` and `launch`.

    >>> import jaxdiff
    >>> table = jaxdiff.plan(max_sales=1000, growth_periods=12, first_sales=50, h=3)
    >>> table["plan"].round().tolist()
    [50.0, 71.0, 99.0]
    """
@overload
def plan(
    assumptions: Table | None = None, *, h: int = 36, max_sales: float | None = None,
    growth_periods: float | None = None, first_sales: float | None = None, p: float | None = None,
    q: float | None = None, m: float | None = None, launch: Date | None = None,
    sales: Sales | None = None, loss: Literal['squares', 'absolute'] = 'squares',
    errors: Literal['additive', 'log'] = 'additive', output: FilePath, overwrite: bool = False,
    by_age: bool | None = None, as_of: Date | None = None,
    gaps: Literal['missing', 'zero'] | None = None, products: Table | None = None,
    future: Table | None = None, attributes: str | Sequence[str] | None = None,
    holidays: str | None = None, dates_mark: Literal['start', 'end'] | None = None,
    aggregate: Literal['week', 'month', 'quarter', 'year'] | None = None, fiscal_start: int = 1,
    partial: Literal['drop', 'keep', 'scale'] = 'drop', season_length: int | None = None,
    takeoff: int | str | None = None, id_col: str | None = None, time_col: str | None = None,
    target_col: str | None = None, exclude_col: str | None = None,
    drivers: str | Sequence[str] | None = None, freq: str | None = None, cumulative: bool = False,
    duplicates: Literal['error', 'sum'] = 'error',
    layout: Literal['long', 'columns', 'rows'] | None = None, in_order: bool = False,
    sheet: str | int | None = None, header_row: int | None = None, dayfirst: bool | None = None,
    date_format: str | None = None, decimal: Literal['.', ','] | None = None,
    separator: str | None = None, encoding: str | None = None,
) -> Summary: ...

def plot_forecast(
    forecast: Table, *, sales: Sales | None = None, peaks: Table | None = None,
    unique_id: object = None, model: str | None = None, totals: bool = False,
    ax: Axes | None = None, by_age: bool | None = None, as_of: Date | None = None,
    gaps: Literal['missing', 'zero'] | None = None, products: Table | None = None,
    future: Table | None = None, attributes: str | Sequence[str] | None = None,
    holidays: str | None = None, dates_mark: Literal['start', 'end'] | None = None,
    aggregate: Literal['week', 'month', 'quarter', 'year'] | None = None, fiscal_start: int = 1,
    partial: Literal['drop', 'keep', 'scale'] = 'drop', season_length: int | None = None,
    takeoff: int | str | None = None, id_col: str | None = None, time_col: str | None = None,
    target_col: str | None = None, exclude_col: str | None = None,
    drivers: str | Sequence[str] | None = None, freq: str | None = None, cumulative: bool = False,
    duplicates: Literal['error', 'sum'] = 'error',
    layout: Literal['long', 'columns', 'rows'] | None = None, in_order: bool = False,
    sheet: str | int | None = None, header_row: int | None = None, dayfirst: bool | None = None,
    date_format: str | None = None, decimal: Literal['.', ','] | None = None,
    separator: str | None = None, encoding: str | None = None,
) -> Axes:
    """One product's forecast fan, after its `sales` and with the interval from `peaks`.

    `unique_id` picks the product where there are several, and `totals` says that the forecast is a
    running total. Of several models, each median is drawn, and the intervals of `model` or else of
    the first. The options for reading apply to `sales`.

    >>> import jaxdiff
    >>> sales = jaxdiff.simulate(1, length=30)
    >>> ax = jaxdiff.plot_forecast(jaxdiff.forecast(sales, model="bass"), sales=sales)
    """

def plot_generations(
    forecast: Table | None = None, *, sales: Sales | None = None, unique_id: object = None,
    model: str | None = None, ax: Axes | None = None, by_age: bool | None = None,
    as_of: Date | None = None, gaps: Literal['missing', 'zero'] | None = None,
    products: Table | None = None, future: Table | None = None,
    attributes: str | Sequence[str] | None = None, holidays: str | None = None,
    dates_mark: Literal['start', 'end'] | None = None,
    aggregate: Literal['week', 'month', 'quarter', 'year'] | None = None, fiscal_start: int = 1,
    partial: Literal['drop', 'keep', 'scale'] = 'drop', season_length: int | None = None,
    takeoff: int | str | None = None, id_col: str | None = None, time_col: str | None = None,
    target_col: str | None = None, exclude_col: str | None = None,
    drivers: str | Sequence[str] | None = None, freq: str | None = None, cumulative: bool = False,
    duplicates: Literal['error', 'sum'] = 'error',
    layout: Literal['long', 'columns', 'rows'] | None = None, in_order: bool = False,
    sheet: str | int | None = None, header_row: int | None = None, dayfirst: bool | None = None,
    date_format: str | None = None, decimal: Literal['.', ','] | None = None,
    separator: str | None = None, encoding: str | None = None,
) -> Axes:
    """One chain's generations, stacked: their `sales`, and then the medians of any forecast.

    `products` gives the chain by its column `predecessor`, and `unique_id` names any product of it
    where there are several. Of several models it shows `model`, or else the first. The options
    for reading apply to `sales`.

    >>> import jaxdiff
    >>> sales, products = jaxdiff.simulate(
    ...     3, length=(10, 40), stagger=True, generations=3, products=True
    ... )
    >>> ax = jaxdiff.plot_generations(sales=sales, products=products)
    """

@overload
def read(
    path: Sales, *, output: None = None, overwrite: bool = False, by_age: bool | None = None,
    as_of: Date | None = None, gaps: Literal['missing', 'zero'] | None = None,
    products: Table | None = None, future: Table | None = None,
    attributes: str | Sequence[str] | None = None, holidays: str | None = None,
    dates_mark: Literal['start', 'end'] | None = None,
    aggregate: Literal['week', 'month', 'quarter', 'year'] | None = None, fiscal_start: int = 1,
    partial: Literal['drop', 'keep', 'scale'] = 'drop', season_length: int | None = None,
    takeoff: int | str | None = None, id_col: str | None = None, time_col: str | None = None,
    target_col: str | None = None, exclude_col: str | None = None,
    drivers: str | Sequence[str] | None = None, freq: str | None = None, cumulative: bool = False,
    duplicates: Literal['error', 'sum'] = 'error',
    layout: Literal['long', 'columns', 'rows'] | None = None, in_order: bool = False,
    sheet: str | int | None = None, header_row: int | None = None, dayfirst: bool | None = None,
    date_format: str | None = None, decimal: Literal['.', ','] | None = None,
    separator: str | None = None, encoding: str | None = None,
) -> DataFrame:
    """The clean long table, with `unique_id`, `ds` and `y`: the sales as every verb sees them.

    `path` is a file, a folder, a glob or a URL, a frame, or the values of one series.

    >>> import jaxdiff, pandas as pd
    >>> wide = pd.DataFrame({"Year": [2021, 2022, 2023], "Lamps": [5, 9, 14], "Fans": [7, 8, 6]})
    >>> jaxdiff.read(wide).shape
    (6, 3)
    """
@overload
def read(
    path: Sales, *, output: FilePath, overwrite: bool = False, by_age: bool | None = None,
    as_of: Date | None = None, gaps: Literal['missing', 'zero'] | None = None,
    products: Table | None = None, future: Table | None = None,
    attributes: str | Sequence[str] | None = None, holidays: str | None = None,
    dates_mark: Literal['start', 'end'] | None = None,
    aggregate: Literal['week', 'month', 'quarter', 'year'] | None = None, fiscal_start: int = 1,
    partial: Literal['drop', 'keep', 'scale'] = 'drop', season_length: int | None = None,
    takeoff: int | str | None = None, id_col: str | None = None, time_col: str | None = None,
    target_col: str | None = None, exclude_col: str | None = None,
    drivers: str | Sequence[str] | None = None, freq: str | None = None, cumulative: bool = False,
    duplicates: Literal['error', 'sum'] = 'error',
    layout: Literal['long', 'columns', 'rows'] | None = None, in_order: bool = False,
    sheet: str | int | None = None, header_row: int | None = None, dayfirst: bool | None = None,
    date_format: str | None = None, decimal: Literal['.', ','] | None = None,
    separator: str | None = None, encoding: str | None = None,
) -> Summary: ...

def report(
    output: FilePath, *, sales: Sales | None = None, forecast: Table | None = None,
    fits: Table | None = None, peaks: Table | None = None, prefixes: Table | None = None,
    backtest: Table | None = None, scores: Table | None = None, running_totals: Table | None = None,
    paths: Table | None = None, effects: Table | None = None, weights: Table | None = None,
    moved: Table | None = None, overrides: Table | None = None, family: str | None = None,
    model: str | None = None, ids: Iterable[object] | str | int | None = None,
    title: str | None = None, charts: int = 200, soon: int | None = None, totals: bool = False,
    by_age: bool | None = None, as_of: Date | None = None,
    gaps: Literal['missing', 'zero'] | None = None, products: Table | None = None,
    future: Table | None = None, attributes: str | Sequence[str] | None = None,
    holidays: str | None = None, dates_mark: Literal['start', 'end'] | None = None,
    aggregate: Literal['week', 'month', 'quarter', 'year'] | None = None, fiscal_start: int = 1,
    partial: Literal['drop', 'keep', 'scale'] = 'drop', season_length: int | None = None,
    takeoff: int | str | None = None, id_col: str | None = None, time_col: str | None = None,
    target_col: str | None = None, exclude_col: str | None = None,
    drivers: str | Sequence[str] | None = None, freq: str | None = None, cumulative: bool = False,
    duplicates: Literal['error', 'sum'] = 'error',
    layout: Literal['long', 'columns', 'rows'] | None = None, in_order: bool = False,
    sheet: str | int | None = None, header_row: int | None = None, dayfirst: bool | None = None,
    date_format: str | None = None, decimal: Literal['.', ','] | None = None,
    separator: str | None = None, encoding: str | None = None,
) -> Path:
    """Write one self-contained HTML page from any of the tables, and return its path.

    The options for reading apply to `sales`.

    >>> import jaxdiff
    >>> sales = jaxdiff.simulate(3, length=30)
    >>> forecast, fits = jaxdiff.forecast(sales, model="bass", fits=True)
    >>> jaxdiff.report("report.html", sales=sales, forecast=forecast, fits=fits).name
    'report.html'
    """

@overload
def sample(
    sales: Sales | None, *, model: str | Sequence[str] | None = 'auto', h: int = 12,
    overrides: Table | None = None, sum_by: str | Sequence[str] | None = (),
    fits: FilePath | Literal[False] | None = None, weights: FilePath | Literal[False] | None = None,
    effects: FilePath | Literal[False] | None = None, paths: int = 200, seed: int = 0,
    totals: bool = False, output: None = None, overwrite: bool = False,
    progress: Progress | None = None, history: Sales | None = None, whole_lives: bool = False,
    prior: Prior | FilePath | None = None, save_prior: FilePath | None = None,
    pool: str | Sequence[str] | None = (), errors: Literal['log', 'additive'] | None = None,
    zeros: Literal['floor', 'missing'] = 'floor', fixed: Mapping[str, float] | None = None,
    solver: Literal['marquardt', 'jaxopt'] = 'marquardt',
    device: Literal['auto', 'cpu', 'gpu'] = 'auto',
    precision: Literal['float64', 'float32'] = 'float64', effect: Literal['lift', 'pace'] = 'lift',
    log_change: str | Sequence[str] | None = (), method: Literal['mode', 'posterior'] = 'mode',
    q_per_generation: bool = False, candidates: str | Sequence[str] | None = (),
    criterion: Literal['aicc', 'backtest'] | None = None, holdout: int | None = None,
    by_age: bool | None = None, as_of: Date | None = None,
    gaps: Literal['missing', 'zero'] | None = None, products: Table | None = None,
    future: Table | None = None, attributes: str | Sequence[str] | None = None,
    holidays: str | None = None, dates_mark: Literal['start', 'end'] | None = None,
    aggregate: Literal['week', 'month', 'quarter', 'year'] | None = None, fiscal_start: int = 1,
    partial: Literal['drop', 'keep', 'scale'] = 'drop', season_length: int | None = None,
    takeoff: int | str | None = None, id_col: str | None = None, time_col: str | None = None,
    target_col: str | None = None, exclude_col: str | None = None,
    drivers: str | Sequence[str] | None = None, freq: str | None = None, cumulative: bool = False,
    duplicates: Literal['error', 'sum'] = 'error',
    layout: Literal['long', 'columns', 'rows'] | None = None, in_order: bool = False,
    sheet: str | int | None = None, header_row: int | None = None, dayfirst: bool | None = None,
    date_format: str | None = None, decimal: Literal['.', ','] | None = None,
    separator: str | None = None, encoding: str | None = None, restart: bool = False,
    partition_rows: int = 1000000, scheduler: str | None = None, client: Client | None = None,
    worker_timeout: float = 600.0, since: FilePath | None = None,
    moved: FilePath | Literal[False] | None = None, summary: FilePath | None = None,
    strict: bool = False,
) -> DataFrame:
    """Possible futures: one row per series, period and `path`, with the sales in `y`.

    A path is one future of all the products together, so its rows may be added up in any way. With
    several models, each has a column under its name.

    >>> import jaxdiff
    >>> paths = jaxdiff.sample(jaxdiff.simulate(3, length=30), h=4, paths=100, model="naive")
    >>> list(paths.columns), len(paths)
    (['unique_id', 'ds', 'path', 'y'], 1200)
    """
@overload
def sample(
    sales: Sales | None, *, model: str | Sequence[str] | None = 'auto', h: int = 12,
    overrides: Table | None = None, sum_by: str | Sequence[str] | None = (),
    fits: FilePath | bool | None = None, weights: FilePath | bool | None = None,
    effects: FilePath | bool | None = None, paths: int = 200, seed: int = 0, totals: bool = False,
    output: None = None, overwrite: bool = False, progress: Progress | None = None,
    history: Sales | None = None, whole_lives: bool = False, prior: Prior | FilePath | None = None,
    save_prior: FilePath | None = None, pool: str | Sequence[str] | None = (),
    errors: Literal['log', 'additive'] | None = None, zeros: Literal['floor', 'missing'] = 'floor',
    fixed: Mapping[str, float] | None = None, solver: Literal['marquardt', 'jaxopt'] = 'marquardt',
    device: Literal['auto', 'cpu', 'gpu'] = 'auto',
    precision: Literal['float64', 'float32'] = 'float64', effect: Literal['lift', 'pace'] = 'lift',
    log_change: str | Sequence[str] | None = (), method: Literal['mode', 'posterior'] = 'mode',
    q_per_generation: bool = False, candidates: str | Sequence[str] | None = (),
    criterion: Literal['aicc', 'backtest'] | None = None, holdout: int | None = None,
    by_age: bool | None = None, as_of: Date | None = None,
    gaps: Literal['missing', 'zero'] | None = None, products: Table | None = None,
    future: Table | None = None, attributes: str | Sequence[str] | None = None,
    holidays: str | None = None, dates_mark: Literal['start', 'end'] | None = None,
    aggregate: Literal['week', 'month', 'quarter', 'year'] | None = None, fiscal_start: int = 1,
    partial: Literal['drop', 'keep', 'scale'] = 'drop', season_length: int | None = None,
    takeoff: int | str | None = None, id_col: str | None = None, time_col: str | None = None,
    target_col: str | None = None, exclude_col: str | None = None,
    drivers: str | Sequence[str] | None = None, freq: str | None = None, cumulative: bool = False,
    duplicates: Literal['error', 'sum'] = 'error',
    layout: Literal['long', 'columns', 'rows'] | None = None, in_order: bool = False,
    sheet: str | int | None = None, header_row: int | None = None, dayfirst: bool | None = None,
    date_format: str | None = None, decimal: Literal['.', ','] | None = None,
    separator: str | None = None, encoding: str | None = None, restart: bool = False,
    partition_rows: int = 1000000, scheduler: str | None = None, client: Client | None = None,
    worker_timeout: float = 600.0, since: FilePath | None = None,
    moved: FilePath | bool | None = None, summary: FilePath | None = None, strict: bool = False,
) -> tuple[DataFrame, *tuple[DataFrame, ...]]: ...
@overload
def sample(
    sales: Sales | None, *, model: str | Sequence[str] | None = 'auto', h: int = 12,
    overrides: Table | None = None, sum_by: str | Sequence[str] | None = (),
    fits: FilePath | Literal[False] | None = None, weights: FilePath | Literal[False] | None = None,
    effects: FilePath | Literal[False] | None = None, paths: int = 200, seed: int = 0,
    totals: bool = False, output: FilePath, overwrite: bool = False,
    progress: Progress | None = None, history: Sales | None = None, whole_lives: bool = False,
    prior: Prior | FilePath | None = None, save_prior: FilePath | None = None,
    pool: str | Sequence[str] | None = (), errors: Literal['log', 'additive'] | None = None,
    zeros: Literal['floor', 'missing'] = 'floor', fixed: Mapping[str, float] | None = None,
    solver: Literal['marquardt', 'jaxopt'] = 'marquardt',
    device: Literal['auto', 'cpu', 'gpu'] = 'auto',
    precision: Literal['float64', 'float32'] = 'float64', effect: Literal['lift', 'pace'] = 'lift',
    log_change: str | Sequence[str] | None = (), method: Literal['mode', 'posterior'] = 'mode',
    q_per_generation: bool = False, candidates: str | Sequence[str] | None = (),
    criterion: Literal['aicc', 'backtest'] | None = None, holdout: int | None = None,
    by_age: bool | None = None, as_of: Date | None = None,
    gaps: Literal['missing', 'zero'] | None = None, products: Table | None = None,
    future: Table | None = None, attributes: str | Sequence[str] | None = None,
    holidays: str | None = None, dates_mark: Literal['start', 'end'] | None = None,
    aggregate: Literal['week', 'month', 'quarter', 'year'] | None = None, fiscal_start: int = 1,
    partial: Literal['drop', 'keep', 'scale'] = 'drop', season_length: int | None = None,
    takeoff: int | str | None = None, id_col: str | None = None, time_col: str | None = None,
    target_col: str | None = None, exclude_col: str | None = None,
    drivers: str | Sequence[str] | None = None, freq: str | None = None, cumulative: bool = False,
    duplicates: Literal['error', 'sum'] = 'error',
    layout: Literal['long', 'columns', 'rows'] | None = None, in_order: bool = False,
    sheet: str | int | None = None, header_row: int | None = None, dayfirst: bool | None = None,
    date_format: str | None = None, decimal: Literal['.', ','] | None = None,
    separator: str | None = None, encoding: str | None = None, restart: bool = False,
    partition_rows: int = 1000000, scheduler: str | None = None, client: Client | None = None,
    worker_timeout: float = 600.0, since: FilePath | None = None,
    moved: FilePath | Literal[False] | None = None, summary: FilePath | None = None,
    strict: bool = False,
) -> Summary: ...
@overload
def sample(
    sales: Sales | None, *, model: str | Sequence[str] | None = 'auto', h: int = 12,
    overrides: Table | None = None, sum_by: str | Sequence[str] | None = (),
    fits: FilePath | bool | None = None, weights: FilePath | bool | None = None,
    effects: FilePath | bool | None = None, paths: int = 200, seed: int = 0, totals: bool = False,
    output: FilePath, overwrite: bool = False, progress: Progress | None = None,
    history: Sales | None = None, whole_lives: bool = False, prior: Prior | FilePath | None = None,
    save_prior: FilePath | None = None, pool: str | Sequence[str] | None = (),
    errors: Literal['log', 'additive'] | None = None, zeros: Literal['floor', 'missing'] = 'floor',
    fixed: Mapping[str, float] | None = None, solver: Literal['marquardt', 'jaxopt'] = 'marquardt',
    device: Literal['auto', 'cpu', 'gpu'] = 'auto',
    precision: Literal['float64', 'float32'] = 'float64', effect: Literal['lift', 'pace'] = 'lift',
    log_change: str | Sequence[str] | None = (), method: Literal['mode', 'posterior'] = 'mode',
    q_per_generation: bool = False, candidates: str | Sequence[str] | None = (),
    criterion: Literal['aicc', 'backtest'] | None = None, holdout: int | None = None,
    by_age: bool | None = None, as_of: Date | None = None,
    gaps: Literal['missing', 'zero'] | None = None, products: Table | None = None,
    future: Table | None = None, attributes: str | Sequence[str] | None = None,
    holidays: str | None = None, dates_mark: Literal['start', 'end'] | None = None,
    aggregate: Literal['week', 'month', 'quarter', 'year'] | None = None, fiscal_start: int = 1,
    partial: Literal['drop', 'keep', 'scale'] = 'drop', season_length: int | None = None,
    takeoff: int | str | None = None, id_col: str | None = None, time_col: str | None = None,
    target_col: str | None = None, exclude_col: str | None = None,
    drivers: str | Sequence[str] | None = None, freq: str | None = None, cumulative: bool = False,
    duplicates: Literal['error', 'sum'] = 'error',
    layout: Literal['long', 'columns', 'rows'] | None = None, in_order: bool = False,
    sheet: str | int | None = None, header_row: int | None = None, dayfirst: bool | None = None,
    date_format: str | None = None, decimal: Literal['.', ','] | None = None,
    separator: str | None = None, encoding: str | None = None, restart: bool = False,
    partition_rows: int = 1000000, scheduler: str | None = None, client: Client | None = None,
    worker_timeout: float = 600.0, since: FilePath | None = None,
    moved: FilePath | bool | None = None, summary: FilePath | None = None, strict: bool = False,
) -> tuple[Summary, *tuple[DataFrame, ...]]: ...

@overload
def score(
    backtest_table: Table, *, by: str | Sequence[str] | None = (),
    bands: int | Sequence[int] | None = (12, 24), baseline: str | None = None,
    sales: Sales | None = None, output: None = None, overwrite: bool = False,
    by_age: bool | None = None, as_of: Date | None = None,
    gaps: Literal['missing', 'zero'] | None = None, products: Table | None = None,
    future: Table | None = None, attributes: str | Sequence[str] | None = None,
    holidays: str | None = None, dates_mark: Literal['start', 'end'] | None = None,
    aggregate: Literal['week', 'month', 'quarter', 'year'] | None = None, fiscal_start: int = 1,
    partial: Literal['drop', 'keep', 'scale'] = 'drop', season_length: int | None = None,
    takeoff: int | str | None = None, id_col: str | None = None, time_col: str | None = None,
    target_col: str | None = None, exclude_col: str | None = None,
    drivers: str | Sequence[str] | None = None, freq: str | None = None, cumulative: bool = False,
    duplicates: Literal['error', 'sum'] = 'error',
    layout: Literal['long', 'columns', 'rows'] | None = None, in_order: bool = False,
    sheet: str | int | None = None, header_row: int | None = None, dayfirst: bool | None = None,
    date_format: str | None = None, decimal: Literal['.', ','] | None = None,
    separator: str | None = None, encoding: str | None = None,
) -> DataFrame:
    """One row per model, group of `by` and metric, with its standard error over series.

    The table is a backtest, or a forecast if `sales` gives what followed. The options for reading
    apply to `sales`.

    >>> import jaxdiff
    >>> table = jaxdiff.backtest(jaxdiff.simulate(3, length=30), h=2, models="naive")
    >>> scores = jaxdiff.score(table, by="step")
    >>> scores.query("metric == 'mae'")["step"].tolist()
    [1, 2]
    """
@overload
def score(
    backtest_table: Table, *, by: str | Sequence[str] | None = (),
    bands: int | Sequence[int] | None = (12, 24), baseline: str | None = None,
    sales: Sales | None = None, output: FilePath, overwrite: bool = False,
    by_age: bool | None = None, as_of: Date | None = None,
    gaps: Literal['missing', 'zero'] | None = None, products: Table | None = None,
    future: Table | None = None, attributes: str | Sequence[str] | None = None,
    holidays: str | None = None, dates_mark: Literal['start', 'end'] | None = None,
    aggregate: Literal['week', 'month', 'quarter', 'year'] | None = None, fiscal_start: int = 1,
    partial: Literal['drop', 'keep', 'scale'] = 'drop', season_length: int | None = None,
    takeoff: int | str | None = None, id_col: str | None = None, time_col: str | None = None,
    target_col: str | None = None, exclude_col: str | None = None,
    drivers: str | Sequence[str] | None = None, freq: str | None = None, cumulative: bool = False,
    duplicates: Literal['error', 'sum'] = 'error',
    layout: Literal['long', 'columns', 'rows'] | None = None, in_order: bool = False,
    sheet: str | int | None = None, header_row: int | None = None, dayfirst: bool | None = None,
    date_format: str | None = None, decimal: Literal['.', ','] | None = None,
    separator: str | None = None, encoding: str | None = None,
) -> Summary: ...

@overload
def simulate(
    n_series: int = 100, *, model: str = 'bass', length: int | tuple[int, int] = 52,
    parameters: Mapping[str, float | tuple[float, float]] | None = None,
    errors: Literal['log', 'additive', 'poisson'] | None = None, noise: float = 0.1,
    start: Date | None = None, freq: str | None = None, stagger: bool = False,
    life: int | None = None, elasticity: float | tuple[float, float] | None = None,
    uplift: float | tuple[float, float] | None = None, season: float = 0.0,
    families: int | None = None, generations: int = 1,
    cannibalisation: float | tuple[float, float] | None = None, seed: int = 0,
    truth: FilePath | Literal[False] | None = False,
    products: FilePath | Literal[False] | None = False, output: None = None,
    overwrite: bool = False, progress: Progress | None = None,
) -> DataFrame:
    """Synthetic sales from any curve, as a long table. With `output` they are streamed there.

    >>> import jaxdiff
    >>> sales, truth = jaxdiff.simulate(3, length=20, parameters={"m": 5000}, truth=True)
    >>> len(sales), truth["m"].tolist()
    (60, [5000.0, 5000.0, 5000.0])
    """
@overload
def simulate(
    n_series: int = 100, *, model: str = 'bass', length: int | tuple[int, int] = 52,
    parameters: Mapping[str, float | tuple[float, float]] | None = None,
    errors: Literal['log', 'additive', 'poisson'] | None = None, noise: float = 0.1,
    start: Date | None = None, freq: str | None = None, stagger: bool = False,
    life: int | None = None, elasticity: float | tuple[float, float] | None = None,
    uplift: float | tuple[float, float] | None = None, season: float = 0.0,
    families: int | None = None, generations: int = 1,
    cannibalisation: float | tuple[float, float] | None = None, seed: int = 0,
    truth: FilePath | bool | None = False, products: FilePath | bool | None = False,
    output: None = None, overwrite: bool = False, progress: Progress | None = None,
) -> tuple[DataFrame, *tuple[DataFrame, ...]]: ...
@overload
def simulate(
    n_series: int = 100, *, model: str = 'bass', length: int | tuple[int, int] = 52,
    parameters: Mapping[str, float | tuple[float, float]] | None = None,
    errors: Literal['log', 'additive', 'poisson'] | None = None, noise: float = 0.1,
    start: Date | None = None, freq: str | None = None, stagger: bool = False,
    life: int | None = None, elasticity: float | tuple[float, float] | None = None,
    uplift: float | tuple[float, float] | None = None, season: float = 0.0,
    families: int | None = None, generations: int = 1,
    cannibalisation: float | tuple[float, float] | None = None, seed: int = 0,
    truth: FilePath | Literal[False] | None = False,
    products: FilePath | Literal[False] | None = False, output: FilePath, overwrite: bool = False,
    progress: Progress | None = None,
) -> Summary: ...
@overload
def simulate(
    n_series: int = 100, *, model: str = 'bass', length: int | tuple[int, int] = 52,
    parameters: Mapping[str, float | tuple[float, float]] | None = None,
    errors: Literal['log', 'additive', 'poisson'] | None = None, noise: float = 0.1,
    start: Date | None = None, freq: str | None = None, stagger: bool = False,
    life: int | None = None, elasticity: float | tuple[float, float] | None = None,
    uplift: float | tuple[float, float] | None = None, season: float = 0.0,
    families: int | None = None, generations: int = 1,
    cannibalisation: float | tuple[float, float] | None = None, seed: int = 0,
    truth: FilePath | bool | None = False, products: FilePath | bool | None = False,
    output: FilePath, overwrite: bool = False, progress: Progress | None = None,
) -> tuple[Summary, *tuple[DataFrame, ...]]: ...

@overload
def stock(
    sales: Sales | None, *, model: str | Sequence[str] | None = 'auto',
    overrides: Table | None = None, sum_by: str | Sequence[str] | None = (),
    fits: FilePath | Literal[False] | None = None, weights: FilePath | Literal[False] | None = None,
    effects: FilePath | Literal[False] | None = None, service_level: float = 0.95,
    lead_time: int = 4, output: None = None, overwrite: bool = False,
    progress: Progress | None = None, history: Sales | None = None, whole_lives: bool = False,
    prior: Prior | FilePath | None = None, save_prior: FilePath | None = None,
    pool: str | Sequence[str] | None = (), errors: Literal['log', 'additive'] | None = None,
    zeros: Literal['floor', 'missing'] = 'floor', fixed: Mapping[str, float] | None = None,
    solver: Literal['marquardt', 'jaxopt'] = 'marquardt',
    device: Literal['auto', 'cpu', 'gpu'] = 'auto',
    precision: Literal['float64', 'float32'] = 'float64', effect: Literal['lift', 'pace'] = 'lift',
    log_change: str | Sequence[str] | None = (), method: Literal['mode', 'posterior'] = 'mode',
    q_per_generation: bool = False, candidates: str | Sequence[str] | None = (),
    criterion: Literal['aicc', 'backtest'] | None = None, holdout: int | None = None,
    by_age: bool | None = None, as_of: Date | None = None,
    gaps: Literal['missing', 'zero'] | None = None, products: Table | None = None,
    future: Table | None = None, attributes: str | Sequence[str] | None = None,
    holidays: str | None = None, dates_mark: Literal['start', 'end'] | None = None,
    aggregate: Literal['week', 'month', 'quarter', 'year'] | None = None, fiscal_start: int = 1,
    partial: Literal['drop', 'keep', 'scale'] = 'drop', season_length: int | None = None,
    takeoff: int | str | None = None, id_col: str | None = None, time_col: str | None = None,
    target_col: str | None = None, exclude_col: str | None = None,
    drivers: str | Sequence[str] | None = None, freq: str | None = None, cumulative: bool = False,
    duplicates: Literal['error', 'sum'] = 'error',
    layout: Literal['long', 'columns', 'rows'] | None = None, in_order: bool = False,
    sheet: str | int | None = None, header_row: int | None = None, dayfirst: bool | None = None,
    date_format: str | None = None, decimal: Literal['.', ','] | None = None,
    separator: str | None = None, encoding: str | None = None, restart: bool = False,
    partition_rows: int = 1000000, scheduler: str | None = None, client: Client | None = None,
    worker_timeout: float = 600.0, since: FilePath | None = None,
    moved: FilePath | Literal[False] | None = None, summary: FilePath | None = None,
    strict: bool = False,
) -> DataFrame:
    """One row per series: the stock that covers its lead time, and a last buy for all that remains.

    Each is enough with the chance `service_level`. Neither takes off what is on hand or on order.

    >>> import jaxdiff
    >>> table = jaxdiff.stock(jaxdiff.simulate(3, length=30), service_level=98, model="bass")
    >>> list(table.columns[4:])
    ['lead_time_demand', 'safety_stock', 'stock_needed', 'last_buy']
    """
@overload
def stock(
    sales: Sales | None, *, model: str | Sequence[str] | None = 'auto',
    overrides: Table | None = None, sum_by: str | Sequence[str] | None = (),
    fits: FilePath | bool | None = None, weights: FilePath | bool | None = None,
    effects: FilePath | bool | None = None, service_level: float = 0.95, lead_time: int = 4,
    output: None = None, overwrite: bool = False, progress: Progress | None = None,
    history: Sales | None = None, whole_lives: bool = False, prior: Prior | FilePath | None = None,
    save_prior: FilePath | None = None, pool: str | Sequence[str] | None = (),
    errors: Literal['log', 'additive'] | None = None, zeros: Literal['floor', 'missing'] = 'floor',
    fixed: Mapping[str, float] | None = None, solver: Literal['marquardt', 'jaxopt'] = 'marquardt',
    device: Literal['auto', 'cpu', 'gpu'] = 'auto',
    precision: Literal['float64', 'float32'] = 'float64', effect: Literal['lift', 'pace'] = 'lift',
    log_change: str | Sequence[str] | None = (), method: Literal['mode', 'posterior'] = 'mode',
    q_per_generation: bool = False, candidates: str | Sequence[str] | None = (),
    criterion: Literal['aicc', 'backtest'] | None = None, holdout: int | None = None,
    by_age: bool | None = None, as_of: Date | None = None,
    gaps: Literal['missing', 'zero'] | None = None, products: Table | None = None,
    future: Table | None = None, attributes: str | Sequence[str] | None = None,
    holidays: str | None = None, dates_mark: Literal['start', 'end'] | None = None,
    aggregate: Literal['week', 'month', 'quarter', 'year'] | None = None, fiscal_start: int = 1,
    partial: Literal['drop', 'keep', 'scale'] = 'drop', season_length: int | None = None,
    takeoff: int | str | None = None, id_col: str | None = None, time_col: str | None = None,
    target_col: str | None = None, exclude_col: str | None = None,
    drivers: str | Sequence[str] | None = None, freq: str | None = None, cumulative: bool = False,
    duplicates: Literal['error', 'sum'] = 'error',
    layout: Literal['long', 'columns', 'rows'] | None = None, in_order: bool = False,
    sheet: str | int | None = None, header_row: int | None = None, dayfirst: bool | None = None,
    date_format: str | None = None, decimal: Literal['.', ','] | None = None,
    separator: str | None = None, encoding: str | None = None, restart: bool = False,
    partition_rows: int = 1000000, scheduler: str | None = None, client: Client | None = None,
    worker_timeout: float = 600.0, since: FilePath | None = None,
    moved: FilePath | bool | None = None, summary: FilePath | None = None, strict: bool = False,
) -> tuple[DataFrame, *tuple[DataFrame, ...]]: ...
@overload
def stock(
    sales: Sales | None, *, model: str | Sequence[str] | None = 'auto',
    overrides: Table | None = None, sum_by: str | Sequence[str] | None = (),
    fits: FilePath | Literal[False] | None = None, weights: FilePath | Literal[False] | None = None,
    effects: FilePath | Literal[False] | None = None, service_level: float = 0.95,
    lead_time: int = 4, output: FilePath, overwrite: bool = False, progress: Progress | None = None,
    history: Sales | None = None, whole_lives: bool = False, prior: Prior | FilePath | None = None,
    save_prior: FilePath | None = None, pool: str | Sequence[str] | None = (),
    errors: Literal['log', 'additive'] | None = None, zeros: Literal['floor', 'missing'] = 'floor',
    fixed: Mapping[str, float] | None = None, solver: Literal['marquardt', 'jaxopt'] = 'marquardt',
    device: Literal['auto', 'cpu', 'gpu'] = 'auto',
    precision: Literal['float64', 'float32'] = 'float64', effect: Literal['lift', 'pace'] = 'lift',
    log_change: str | Sequence[str] | None = (), method: Literal['mode', 'posterior'] = 'mode',
    q_per_generation: bool = False, candidates: str | Sequence[str] | None = (),
    criterion: Literal['aicc', 'backtest'] | None = None, holdout: int | None = None,
    by_age: bool | None = None, as_of: Date | None = None,
    gaps: Literal['missing', 'zero'] | None = None, products: Table | None = None,
    future: Table | None = None, attributes: str | Sequence[str] | None = None,
    holidays: str | None = None, dates_mark: Literal['start', 'end'] | None = None,
    aggregate: Literal['week', 'month', 'quarter', 'year'] | None = None, fiscal_start: int = 1,
    partial: Literal['drop', 'keep', 'scale'] = 'drop', season_length: int | None = None,
    takeoff: int | str | None = None, id_col: str | None = None, time_col: str | None = None,
    target_col: str | None = None, exclude_col: str | None = None,
    drivers: str | Sequence[str] | None = None, freq: str | None = None, cumulative: bool = False,
    duplicates: Literal['error', 'sum'] = 'error',
    layout: Literal['long', 'columns', 'rows'] | None = None, in_order: bool = False,
    sheet: str | int | None = None, header_row: int | None = None, dayfirst: bool | None = None,
    date_format: str | None = None, decimal: Literal['.', ','] | None = None,
    separator: str | None = None, encoding: str | None = None, restart: bool = False,
    partition_rows: int = 1000000, scheduler: str | None = None, client: Client | None = None,
    worker_timeout: float = 600.0, since: FilePath | None = None,
    moved: FilePath | Literal[False] | None = None, summary: FilePath | None = None,
    strict: bool = False,
) -> Summary: ...
@overload
def stock(
    sales: Sales | None, *, model: str | Sequence[str] | None = 'auto',
    overrides: Table | None = None, sum_by: str | Sequence[str] | None = (),
    fits: FilePath | bool | None = None, weights: FilePath | bool | None = None,
    effects: FilePath | bool | None = None, service_level: float = 0.95, lead_time: int = 4,
    output: FilePath, overwrite: bool = False, progress: Progress | None = None,
    history: Sales | None = None, whole_lives: bool = False, prior: Prior | FilePath | None = None,
    save_prior: FilePath | None = None, pool: str | Sequence[str] | None = (),
    errors: Literal['log', 'additive'] | None = None, zeros: Literal['floor', 'missing'] = 'floor',
    fixed: Mapping[str, float] | None = None, solver: Literal['marquardt', 'jaxopt'] = 'marquardt',
    device: Literal['auto', 'cpu', 'gpu'] = 'auto',
    precision: Literal['float64', 'float32'] = 'float64', effect: Literal['lift', 'pace'] = 'lift',
    log_change: str | Sequence[str] | None = (), method: Literal['mode', 'posterior'] = 'mode',
    q_per_generation: bool = False, candidates: str | Sequence[str] | None = (),
    criterion: Literal['aicc', 'backtest'] | None = None, holdout: int | None = None,
    by_age: bool | None = None, as_of: Date | None = None,
    gaps: Literal['missing', 'zero'] | None = None, products: Table | None = None,
    future: Table | None = None, attributes: str | Sequence[str] | None = None,
    holidays: str | None = None, dates_mark: Literal['start', 'end'] | None = None,
    aggregate: Literal['week', 'month', 'quarter', 'year'] | None = None, fiscal_start: int = 1,
    partial: Literal['drop', 'keep', 'scale'] = 'drop', season_length: int | None = None,
    takeoff: int | str | None = None, id_col: str | None = None, time_col: str | None = None,
    target_col: str | None = None, exclude_col: str | None = None,
    drivers: str | Sequence[str] | None = None, freq: str | None = None, cumulative: bool = False,
    duplicates: Literal['error', 'sum'] = 'error',
    layout: Literal['long', 'columns', 'rows'] | None = None, in_order: bool = False,
    sheet: str | int | None = None, header_row: int | None = None, dayfirst: bool | None = None,
    date_format: str | None = None, decimal: Literal['.', ','] | None = None,
    separator: str | None = None, encoding: str | None = None, restart: bool = False,
    partition_rows: int = 1000000, scheduler: str | None = None, client: Client | None = None,
    worker_timeout: float = 600.0, since: FilePath | None = None,
    moved: FilePath | bool | None = None, summary: FilePath | None = None, strict: bool = False,
) -> tuple[Summary, *tuple[DataFrame, ...]]: ...

@overload
def study(
    finished_products: Sales, *, model: str = 'bass', attributes: str | Sequence[str] | None = (),
    deviations: float | Sequence[float] | None = (8.0, 10.0, 12.0), after_peak: int = 2,
    max_relative_se: float = 1.0, max_deviation: float | None = None,
    significant_only: bool = False, least_noise: float = 0.25,
    fits: FilePath | Literal[False] | None = None, save: FilePath | None = None,
    output: None = None, overwrite: bool = False, errors: Literal['log', 'additive'] | None = None,
    zeros: Literal['floor', 'missing'] = 'floor', fixed: Mapping[str, float] | None = None,
    solver: Literal['marquardt', 'jaxopt'] = 'marquardt',
    device: Literal['auto', 'cpu', 'gpu'] = 'auto',
    precision: Literal['float64', 'float32'] = 'float64', by_age: bool | None = None,
    as_of: Date | None = None, gaps: Literal['missing', 'zero'] | None = None,
    products: Table | None = None, future: Table | None = None, holidays: str | None = None,
    dates_mark: Literal['start', 'end'] | None = None,
    aggregate: Literal['week', 'month', 'quarter', 'year'] | None = None, fiscal_start: int = 1,
    partial: Literal['drop', 'keep', 'scale'] = 'drop', season_length: int | None = None,
    takeoff: int | str | None = None, id_col: str | None = None, time_col: str | None = None,
    target_col: str | None = None, exclude_col: str | None = None,
    drivers: str | Sequence[str] | None = None, freq: str | None = None, cumulative: bool = False,
    duplicates: Literal['error', 'sum'] = 'error',
    layout: Literal['long', 'columns', 'rows'] | None = None, in_order: bool = False,
    sheet: str | int | None = None, header_row: int | None = None, dayfirst: bool | None = None,
    date_format: str | None = None, decimal: Literal['.', ','] | None = None,
    separator: str | None = None, encoding: str | None = None,
) -> Study:
    """The regressions of early peak estimates' misses on VON, one row per sample and term.

    The frame also has `fits`, `thresholds` and `save(path)`, and `peak` takes it as `thresholds`.

    >>> import jaxdiff
    >>> study = jaxdiff.study(jaxdiff.simulate(20, length=30))
    >>> study.query("sample == 'all' and predictor == 'log_von'")["term"].tolist()
    ['intercept', 'log_von', 'log_n']
    """
@overload
def study(
    finished_products: Sales, *, model: str = 'bass', attributes: str | Sequence[str] | None = (),
    deviations: float | Sequence[float] | None = (8.0, 10.0, 12.0), after_peak: int = 2,
    max_relative_se: float = 1.0, max_deviation: float | None = None,
    significant_only: bool = False, least_noise: float = 0.25, fits: FilePath | bool | None = None,
    save: FilePath | None = None, output: None = None, overwrite: bool = False,
    errors: Literal['log', 'additive'] | None = None, zeros: Literal['floor', 'missing'] = 'floor',
    fixed: Mapping[str, float] | None = None, solver: Literal['marquardt', 'jaxopt'] = 'marquardt',
    device: Literal['auto', 'cpu', 'gpu'] = 'auto',
    precision: Literal['float64', 'float32'] = 'float64', by_age: bool | None = None,
    as_of: Date | None = None, gaps: Literal['missing', 'zero'] | None = None,
    products: Table | None = None, future: Table | None = None, holidays: str | None = None,
    dates_mark: Literal['start', 'end'] | None = None,
    aggregate: Literal['week', 'month', 'quarter', 'year'] | None = None, fiscal_start: int = 1,
    partial: Literal['drop', 'keep', 'scale'] = 'drop', season_length: int | None = None,
    takeoff: int | str | None = None, id_col: str | None = None, time_col: str | None = None,
    target_col: str | None = None, exclude_col: str | None = None,
    drivers: str | Sequence[str] | None = None, freq: str | None = None, cumulative: bool = False,
    duplicates: Literal['error', 'sum'] = 'error',
    layout: Literal['long', 'columns', 'rows'] | None = None, in_order: bool = False,
    sheet: str | int | None = None, header_row: int | None = None, dayfirst: bool | None = None,
    date_format: str | None = None, decimal: Literal['.', ','] | None = None,
    separator: str | None = None, encoding: str | None = None,
) -> tuple[Study, *tuple[DataFrame, ...]]: ...
@overload
def study(
    finished_products: Sales, *, model: str = 'bass', attributes: str | Sequence[str] | None = (),
    deviations: float | Sequence[float] | None = (8.0, 10.0, 12.0), after_peak: int = 2,
    max_relative_se: float = 1.0, max_deviation: float | None = None,
    significant_only: bool = False, least_noise: float = 0.25,
    fits: FilePath | Literal[False] | None = None, save: FilePath | None = None, output: FilePath,
    overwrite: bool = False, errors: Literal['log', 'additive'] | None = None,
    zeros: Literal['floor', 'missing'] = 'floor', fixed: Mapping[str, float] | None = None,
    solver: Literal['marquardt', 'jaxopt'] = 'marquardt',
    device: Literal['auto', 'cpu', 'gpu'] = 'auto',
    precision: Literal['float64', 'float32'] = 'float64', by_age: bool | None = None,
    as_of: Date | None = None, gaps: Literal['missing', 'zero'] | None = None,
    products: Table | None = None, future: Table | None = None, holidays: str | None = None,
    dates_mark: Literal['start', 'end'] | None = None,
    aggregate: Literal['week', 'month', 'quarter', 'year'] | None = None, fiscal_start: int = 1,
    partial: Literal['drop', 'keep', 'scale'] = 'drop', season_length: int | None = None,
    takeoff: int | str | None = None, id_col: str | None = None, time_col: str | None = None,
    target_col: str | None = None, exclude_col: str | None = None,
    drivers: str | Sequence[str] | None = None, freq: str | None = None, cumulative: bool = False,
    duplicates: Literal['error', 'sum'] = 'error',
    layout: Literal['long', 'columns', 'rows'] | None = None, in_order: bool = False,
    sheet: str | int | None = None, header_row: int | None = None, dayfirst: bool | None = None,
    date_format: str | None = None, decimal: Literal['.', ','] | None = None,
    separator: str | None = None, encoding: str | None = None,
) -> Summary: ...
@overload
def study(
    finished_products: Sales, *, model: str = 'bass', attributes: str | Sequence[str] | None = (),
    deviations: float | Sequence[float] | None = (8.0, 10.0, 12.0), after_peak: int = 2,
    max_relative_se: float = 1.0, max_deviation: float | None = None,
    significant_only: bool = False, least_noise: float = 0.25, fits: FilePath | bool | None = None,
    save: FilePath | None = None, output: FilePath, overwrite: bool = False,
    errors: Literal['log', 'additive'] | None = None, zeros: Literal['floor', 'missing'] = 'floor',
    fixed: Mapping[str, float] | None = None, solver: Literal['marquardt', 'jaxopt'] = 'marquardt',
    device: Literal['auto', 'cpu', 'gpu'] = 'auto',
    precision: Literal['float64', 'float32'] = 'float64', by_age: bool | None = None,
    as_of: Date | None = None, gaps: Literal['missing', 'zero'] | None = None,
    products: Table | None = None, future: Table | None = None, holidays: str | None = None,
    dates_mark: Literal['start', 'end'] | None = None,
    aggregate: Literal['week', 'month', 'quarter', 'year'] | None = None, fiscal_start: int = 1,
    partial: Literal['drop', 'keep', 'scale'] = 'drop', season_length: int | None = None,
    takeoff: int | str | None = None, id_col: str | None = None, time_col: str | None = None,
    target_col: str | None = None, exclude_col: str | None = None,
    drivers: str | Sequence[str] | None = None, freq: str | None = None, cumulative: bool = False,
    duplicates: Literal['error', 'sum'] = 'error',
    layout: Literal['long', 'columns', 'rows'] | None = None, in_order: bool = False,
    sheet: str | int | None = None, header_row: int | None = None, dayfirst: bool | None = None,
    date_format: str | None = None, decimal: Literal['.', ','] | None = None,
    separator: str | None = None, encoding: str | None = None,
) -> tuple[Summary, *tuple[DataFrame, ...]]: ...
