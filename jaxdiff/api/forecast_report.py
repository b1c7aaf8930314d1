"""A forecast with all the further tables that its report can show."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from jaxdiff.api.run import run_and_keep
from jaxdiff.api.signatures import expand_options
from jaxdiff.batch import Summary
from jaxdiff.batch.output.delivery import Result
from jaxdiff.data.products import family_column, family_names, read_products
from jaxdiff.data.results import ResultTable
from jaxdiff.forecasters.draws import PATHS
from jaxdiff.forecasters.registry import METHODS
from jaxdiff.options import DataOptions, RunOptions
from jaxdiff.options.types import Json, Sales
from jaxdiff.options.verbs import ALL, ForecastOptions, PathOptions, PredictOptions
from jaxdiff.verbs.forecast import ForecastJob
from jaxdiff.verbs.sample import SampleJob

_MOST_PATH_ROWS = 5_000_000
"""Families whose paths would be more than this are only added up."""
_MOST_TOTAL_ROWS = 5_000_000
"""The products of a larger forecast get no running totals."""


@expand_options()
def forecast_for_report(
    sales: Sales | None,
    folder: Path,
    family: str | None,
    options: ForecastOptions,
    data: DataOptions,
    run: RunOptions,
) -> tuple[Result, Json]:
    """The result of `forecast`, and the arguments of `report` that go with it.

    Side tables that the caller does not keep go to `folder`. The intervals of totals and sums take
    two further runs, which learn nothing anew.
    """
    products = read_products(data)
    family = family_column(products, family)
    takes = METHODS[options.model[0]].takes if options.model[0] in METHODS else ()
    wanted = ["fits", *(name for name in ("effects", "weights") if name in takes)]
    tables: Json = {name: getattr(options, name) or folder / f"{name}.parquet" for name in wanted}
    if run.since is not None:
        run = replace(run, moved=run.moved or folder / "moved.parquet")
    result, job, further = run_and_keep(
        ForecastJob, sales, replace(options, **tables), data, run, family
    )
    assert not isinstance(result, tuple)
    summary = result if isinstance(result, Summary) else Summary.from_json(result.attrs["summary"])
    # A model with no drivers or no launches writes a table with no columns.
    tables = {name: x for name, x in tables.items() if ResultTable(name, x).columns}
    if summary.since is not None and "total" in summary.since:
        tables["moved"] = run.moved
    if summary.series > 1:
        by_family = _has_paths(products, family, options.h)
        sum_by = (ALL, str(family)) if by_family else (ALL,)
        joint = PathOptions(h=options.h, sum_by=sum_by, paths=PATHS)
        tables["paths"] = further(job.for_verb(SampleJob, joint))[0]
    if not options.totals and options.h > 1 and summary.rows <= _MOST_TOTAL_ROWS:
        running = PredictOptions(h=options.h, level=options.level, totals=True)
        tables["running_totals"] = further(job.for_verb(ForecastJob, running))[0]
    return result, tables | {"family": family, "overrides": options.overrides}


def _has_paths(products: pd.DataFrame | None, family: str | None, h: int) -> bool:
    """Not where the families are too many, or one has the portfolio's id."""
    if products is None or family is None:
        return False
    names = set(family_names(products[family], family))
    return ALL not in names and len(names) * h * PATHS <= _MOST_PATH_ROWS
