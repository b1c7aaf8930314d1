"""The verbs that fit models or judge them.

Each returns a pandas frame whose `attrs["summary"]` describes the run. With `output=PATH` it
writes the table there instead, and returns the `Summary`.
"""

from dataclasses import replace

from jaxdiff.api.run import preparation_for, run_job
from jaxdiff.api.signatures import expand_options
from jaxdiff.api.sums import with_sums_checked
from jaxdiff.batch import Summary
from jaxdiff.batch.output.delivery import Delivery, Result
from jaxdiff.data.load import load_panel
from jaxdiff.data.products import read_products, unused_columns
from jaxdiff.data.usage import Usage
from jaxdiff.engine import runtime
from jaxdiff.errors import InputError, warn
from jaxdiff.forecasters.base import FitContext
from jaxdiff.forecasters.preparation import KNOWLEDGE
from jaxdiff.forecasters.prior import Prior
from jaxdiff.forecasters.registry import (
    LEARNT_BY_DEFAULT,
    PEAK,
    attributes_read_by,
    check_betas,
    check_models,
    use_drivers,
)
from jaxdiff.options.analysis import PlanOptions, ScoreOptions, StudyOptions
from jaxdiff.options.data import FOR_DRIVERS, FOR_FITTING, DataOptions
from jaxdiff.options.run import OutputOptions, RunOptions
from jaxdiff.options.types import Sales, Table
from jaxdiff.options.verbs import (
    BacktestOptions,
    FitOptions,
    ForecastOptions,
    LearnOptions,
    PeakOptions,
    SampleOptions,
    StockOptions,
)
from jaxdiff.verbs.backtest.job import BacktestJob
from jaxdiff.verbs.fit import FitJob
from jaxdiff.verbs.forecast import ForecastJob
from jaxdiff.verbs.job import learning_sample, usage_without_auto
from jaxdiff.verbs.learn import History, learn_prior, outlier_notes
from jaxdiff.verbs.peak.job import PeakJob
from jaxdiff.verbs.peak.verdict import read_thresholds
from jaxdiff.verbs.peak.von import peak_curve
from jaxdiff.verbs.plan.plan import plan_table
from jaxdiff.verbs.sample import SampleJob
from jaxdiff.verbs.score.metrics import score_table
from jaxdiff.verbs.score.table import Backtest
from jaxdiff.verbs.stock import StockJob
from jaxdiff.verbs.study.study import Study, run_study


@expand_options()
def fit(sales: Sales | None, options: FitOptions, data: DataOptions, run: RunOptions) -> Result:
    """One row per series: its status, its parameters, and its peak and market.

    `sales` is a frame or a path, or the values of one series. Without `history` or `prior`, a curve
    is fitted by plain maximum likelihood.

    >>> import jaxdiff
    >>> fits = jaxdiff.fit([850, 2200, 3000, 4220, 6450, 8800, 11100])
    >>> fits[["status", "t_star"]].round(2)
      status  t_star
    0     ok    7.08
    """
    return run_job(FitJob, sales, options, data, run)


@expand_options()
def forecast(
    sales: Sales | None, options: ForecastOptions, data: DataOptions, run: RunOptions
) -> Result:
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
    return run_job(ForecastJob, sales, with_sums_checked(options, data, not run.output), data, run)


@expand_options()
def sample(
    sales: Sales | None, options: SampleOptions, data: DataOptions, run: RunOptions
) -> Result:
    """Possible futures: one row per series, period and `path`, with the sales in `y`.

    A path is one future of all the products together, so its rows may be added up in any way. With
    several models, each has a column under its name.

    >>> import jaxdiff
    >>> paths = jaxdiff.sample(jaxdiff.simulate(3, length=30), h=4, paths=100, model="naive")
    >>> list(paths.columns), len(paths)
    (['unique_id', 'ds', 'path', 'y'], 1200)
    """
    return run_job(SampleJob, sales, with_sums_checked(options, data, not run.output), data, run)


@expand_options()
def stock(sales: Sales | None, options: StockOptions, data: DataOptions, run: RunOptions) -> Result:
    """One row per series: the stock that covers its lead time, and a last buy for all that remains.

    Each is enough with the chance `service_level`. Neither takes off what is on hand or on order.

    >>> import jaxdiff
    >>> table = jaxdiff.stock(jaxdiff.simulate(3, length=30), service_level=98, model="bass")
    >>> list(table.columns[4:])
    ['lead_time_demand', 'safety_stock', 'stock_needed', 'last_buy']
    """
    return run_job(StockJob, sales, with_sums_checked(options, data, not run.output), data, run)


@expand_options()
def peak(sales: Sales | None, options: PeakOptions, data: DataOptions, run: RunOptions) -> Result:
    """One row per series: the published T*, VON and verdict, and the peak period to plan on.

    `sales` is a frame or a path, or the values of one series.

    >>> import jaxdiff
    >>> peaks = jaxdiff.peak([850, 2200, 3000, 4220, 6450, 8800, 11100], draws=200)
    >>> peaks[["t_star", "von", "verdict"]].round(2)
       t_star    von verdict
    0    7.08  15.63   slack
    """
    peak_curve(options.model)
    options = replace(options, thresholds=read_thresholds(options.thresholds))
    return run_job(PeakJob, sales, options, data, run)


@expand_options()
def backtest(sales: Sales, options: BacktestOptions, data: DataOptions, run: RunOptions) -> Result:
    """One row per series, origin and step that has an actual value, with each model's forecast.

    >>> import jaxdiff
    >>> sales = jaxdiff.simulate(3, length=30)
    >>> table = jaxdiff.backtest(sales, h=2, models=["bass", "naive"], n_windows=5, level=None)
    >>> list(table.columns), len(table)
    (['unique_id', 'ds', 'cutoff', 'y', 'bass', 'naive'], 30)
    """
    return run_job(BacktestJob, sales, with_sums_checked(options, data, not run.output), data, run)


@expand_options(hidden=(*FOR_FITTING, *FOR_DRIVERS))
def score(
    backtest_table: Table, options: ScoreOptions, data: DataOptions, output: OutputOptions
) -> Result:
    """One row per model, group of `by` and metric, with its standard error over series.

    The table is a backtest, or a forecast if `sales` gives what followed. The options for reading
    apply to `sales`.

    >>> import jaxdiff
    >>> table = jaxdiff.backtest(jaxdiff.simulate(3, length=30), h=2, models="naive")
    >>> scores = jaxdiff.score(table, by="step")
    >>> scores.query("metric == 'mae'")["step"].tolist()
    [1, 2]
    """
    delivery = Delivery("score", output, inputs=(backtest_table, options.sales, *data.tables))
    sales = None if options.sales is None else load_panel(options.sales, data)
    backtest = Backtest(backtest_table, sales, data.freq)
    table, summary_fields = score_table(backtest, options, read_products(data))
    summary = Summary(**summary_fields)
    summary.warnings += data.unused_by("score", *FOR_DRIVERS)
    summary.warnings += [] if sales is None else [f"In sales: {text}" for text in sales.warnings]
    return delivery.hand_over({"main": table}, summary)


@expand_options()
def study(
    finished_products: Sales, options: StudyOptions, data: DataOptions, output: OutputOptions
) -> Study | Result:
    """The regressions of early peak estimates' misses on VON, one row per sample and term.

    The frame also has `fits`, `thresholds` and `save(path)`, and `peak` takes it as `thresholds`.

    >>> import jaxdiff
    >>> study = jaxdiff.study(jaxdiff.simulate(20, length=30))
    >>> study.query("sample == 'all' and predictor == 'log_von'")["term"].tolist()
    ['intercept', 'log_von', 'log_n']
    """
    # A study checks its own attributes, of which `since_2000` is no column of products.
    data = replace(data, attributes=None)
    inputs, files = (finished_products, *data.tables), {"save": options.save}
    delivery = Delivery("study", output, options.side_tables(), inputs, files)
    panel = load_panel(finished_products, data)
    # Each life is fitted at each of its ages.
    with runtime.running_on(options.device, options.precision, (panel.lengths**2).sum() / 2):
        table, summary_fields = run_study(panel, preparation_for(data, options.zeros), options)
    summary = Summary(**summary_fields)
    summary.warnings += Usage.without_effect(["study"], data.given(*KNOWLEDGE)).unused
    if options.save is not None:
        table.save(options.save)
        summary.outputs["save"] = str(options.save)
    return delivery.hand_over({"main": table, "fits": table.fits}, summary)


@expand_options(hidden=(*FOR_FITTING, *FOR_DRIVERS, "products"))
def plan(
    assumptions: Table | None = None,
    *,
    options: PlanOptions,
    data: DataOptions,
    output: OutputOptions,
) -> Result:
    """One row per scenario, region and period, from stated assumptions and any actual `sales`.

    State `max_sales`, `growth_periods` and `first_sales`, or Bass's `p`, `q` and `m`: as options,
    or as columns of `assumptions` beside `region`, `scenario` and `launch`.

    >>> import jaxdiff
    >>> table = jaxdiff.plan(max_sales=1000, growth_periods=12, first_sales=50, h=3)
    >>> table["plan"].round().tolist()
    [50.0, 71.0, 99.0]
    """
    delivery = Delivery("plan", output, inputs=(assumptions, options.sales))
    with runtime.running_on(periods=0):
        table, summary_fields = plan_table(assumptions, options, data)
    return delivery.hand_over({"main": table}, Summary(**summary_fields))


@expand_options()
def learn(history: Sales, options: LearnOptions, data: DataOptions) -> Prior:
    """All that `models` can learn from earlier products. By default it serves `auto` and `peak`.

    >>> import jaxdiff
    >>> prior = jaxdiff.learn(jaxdiff.simulate(20, length=30), models="bass")
    >>> jaxdiff.fit([40, 55], prior=prior)["flags"].tolist()
    ['prior_led']
    """
    models = options.models or LEARNT_BY_DEFAULT
    check_models([model for model in models if model != PEAK], options)
    check_betas(models, options, data.drivers or ())
    if options.whole_lives and data.as_of is not None:
        raise InputError(
            "as_of cuts the lives short, and whole_lives says they are whole: drop one."
        )
    panel = load_panel(history, data)
    preparation, usage = preparation_for(data, options.zeros), Usage(uses_drivers=True)
    if not use_drivers(models):
        usage = usage_without_auto(models, options, preparation)
    unused = unused_columns(
        panel.attributes, {*attributes_read_by(models, options), *preparation.attributes}
    )
    for text in (*panel.warnings, *unused, *usage.warnings(panel), *outlier_notes(panel)):
        warn(text)
    with runtime.running_on(options.device, options.precision, len(panel.values)):
        products = History.of(learning_sample(panel, models), preparation, options.whole_lives)
        return learn_prior(products, models, FitContext(options, None, h=options.h))
