"""Call a verb, and show its table and its summary."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import pandas as pd

import jaxdiff
from jaxdiff.batch import Summary
from jaxdiff.cli.progress import progress_of
from jaxdiff.cli.tables import show


def call(verb: str, first: Any, options: dict[str, Any], counted: bool = False) -> Any:
    """`counted` says that the verb reports its progress."""
    jaxdiff.enable_cache()
    with warnings.catch_warnings(), progress_of(verb) as progress:
        # The summary has them.
        warnings.simplefilter("ignore", jaxdiff.InputWarning)
        return getattr(jaxdiff, verb)(first, **options, **{"progress": progress} if counted else {})


def present(
    result: pd.DataFrame | Summary,
    readable: bool,
    columns: Callable[[pd.DataFrame], Sequence[str]] = lambda table: (),
) -> Summary:
    """Show the table, unless it has gone to an output. `columns` picks those that matter."""
    if isinstance(result, Summary):
        return result
    show(result, readable, columns(result))
    return Summary.from_json(result.attrs["summary"])
