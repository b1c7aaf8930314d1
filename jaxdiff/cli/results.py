"""Call a verb, and show its table and its summary."""

import contextlib
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import fields

import pandas as pd

import jaxdiff
from jaxdiff.batch import Summary
from jaxdiff.cli.progress import progress_of
from jaxdiff.cli.tables import show
from jaxdiff.options import DataOptions
from jaxdiff.options.types import Json, Progress


@contextlib.contextmanager
def without_warnings() -> Iterator[None]:
    """The summary has them."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", jaxdiff.InputWarning)
        yield


@contextlib.contextmanager
def working_on(verb: str) -> Iterator[Progress]:
    jaxdiff.enable_cache()
    with without_warnings(), progress_of(verb) as progress:
        yield progress


def call(verb: str, first: object, options: Json, counted: bool = False) -> pd.DataFrame | Summary:
    """`counted` says that the verb reports its progress."""
    with working_on(verb) as progress:
        return getattr(jaxdiff, verb)(first, **options, **{"progress": progress} if counted else {})


def data_options(options: Json) -> Json:
    """Those that say how the sales are read."""
    return {one.name: options[one.name] for one in fields(DataOptions) if one.name in options}


def table_of(verb: str, first: object, options: Json) -> pd.DataFrame:
    """For a call with no output."""
    table = call(verb, first, options)
    assert isinstance(table, pd.DataFrame)
    return table


def present(
    result: pd.DataFrame | Summary,
    readable: bool,
    columns: Callable[[pd.DataFrame], Sequence[str]] = lambda table: (),
    summary_type: type[Summary] = Summary,
) -> Summary:
    """Show the table, unless it has gone to an output. `columns` picks those that matter."""
    if isinstance(result, Summary):
        return result
    show(result, readable, columns(result))
    return summary_type.from_json(result.attrs["summary"])
