"""The rule of Krishnan, Feng and Jain (2020, 2023): whether to believe an early peak estimate."""

import itertools
import json
import math
import os
from collections.abc import Mapping
from numbers import Real
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from jaxdiff.errors import InputError
from jaxdiff.forecasters.base import Columns
from jaxdiff.limits import MIN_PERIODS_FOR_PEAK
from jaxdiff.status import Flag, Status, words

STUDY_FORMAT, STUDY_VERSION = "jaxdiff-study", 1
PUBLISHED = {
    "2023": {"tight": 28.7, "medium": 19.6, "slack": 14.3},
    "2020": {"high": 70.0, "medium": 43.0, "low": 25.0},
}


def read_thresholds(given: object) -> dict[str, float]:
    """By name, the tightest first: from a year, a number, a mapping, a study or its saved JSON."""
    if str(given) in PUBLISHED:
        return dict(PUBLISHED[str(given)])
    if isinstance(given, str | os.PathLike):
        try:
            given = json.loads(Path(given).read_text("utf-8-sig"))
        except (OSError, ValueError) as error:
            raise InputError(
                f"thresholds is {str(given)!r}: use 2023, 2020, named values or a saved study."
            ) from error
        saved = isinstance(given, Mapping) and given.get("format") == STUDY_FORMAT
        if saved and given.get("version") != STUDY_VERSION:
            raise InputError("The study was saved in another format version: run it again.")
    given = getattr(given, "thresholds", given)
    if isinstance(given, Mapping):
        given = given.get("thresholds", given)
    elif isinstance(given, Real):
        given = {"passed": given}
    elif isinstance(given, list | tuple):
        given = {f"above-{value}": value for value in given}
    if isinstance(given, Mapping) and not given:
        raise InputError("thresholds is empty, as in a study where VON did not help: give others.")
    if not (
        isinstance(given, Mapping) and "wait" not in given and all(map(_sound, given.values()))
    ):
        raise InputError("thresholds must be positive numbers by name, as in tight=30,slack=15.")
    return {str(name): float(x) for name, x in sorted(given.items(), key=lambda item: -item[1])}


def _sound(threshold: object) -> bool:
    return isinstance(threshold, Real) and 0 < float(threshold) < math.inf


def expected_deviation(
    von: np.ndarray, n: np.ndarray, launch_year: np.ndarray | None
) -> np.ndarray:
    """The 2023 regression's typical miss, in percent. An unknown year counts as before 2000."""
    recent = 0 if launch_year is None else launch_year >= 2000
    with np.errstate(all="ignore"):
        return np.exp(6.5017 - 0.5832 * np.log(von) - 1.1177 * np.log(n) - 0.5759 * recent)


def significant(columns: Columns, names: tuple[str, ...], dof: np.ndarray) -> np.ndarray:
    """Whether all these estimates pass a two-sided t test at 5%. A fixed one needs no test."""
    distinct, back = np.unique(np.maximum(dof, 1), return_inverse=True)
    critical = stdtrit(distinct, 0.975)[back]
    return np.all([~(abs(columns[name]) <= critical * columns[f"{name}_se"]) for name in names], 0)


def judge(
    columns: Columns,
    status: np.ndarray,
    flags: np.ndarray,
    passes_tests: np.ndarray,
    age: np.ndarray,
    thresholds: dict[str, float],
    yearly: bool,
) -> tuple[pd.Index, pd.Index]:
    """Each series' verdict and its reason. `status` is that of the fit alone."""
    von, time, lowest = columns["von"], columns["t_star"], min(thresholds.values())
    unidentified, falls = status == Status.NOT_IDENTIFIED, (flags & Flag.PEAK_AT_LAUNCH) > 0
    waits = {
        "No sales yet.": np.isin(status, (Status.NO_SALES, Status.PRE_LAUNCH)),
        f"Too short: the method needs {MIN_PERIODS_FOR_PEAK} periods or more.": status
        == Status.TOO_SHORT,
        "Peaked at launch: the fitted sales only fall, so VON is undefined.": (time == 0)
        | (unidentified & falls),
        "Not identified: sales are flat or growing with no peak in sight.": unidentified
        & ((flags & Flag.NO_PEAK_IN_SIGHT) > 0),
        "Not identified: the sales so far do not pin the curve down.": unidentified,
        "The fit did not converge.": status == Status.NOT_CONVERGED,
        "Not significant: a parameter or the peak time fails the t test at 5%.": ~passes_tests,
        "VON is undefined for a curve that starts at zero.": np.isnan(von),
        f"VON too low: below {lowest:.3g}. If you must act, expect a miss of about 50%.": von
        < lowest,
    }
    passes = {
        f"VON passes the {name} threshold of {value:.3g}. Check it against a similar product.": von
        >= value
        for name, value in thresholds.items()
    }
    cases = waits | passes
    case = np.argmax(list(cases.values()), 0)
    verdict = words(["wait"] * len(waits) + list(thresholds), case)

    long_ago = (age > 1.5 * time) & (age > time + 3) & passes_tests
    past = (time > 0) * ((age > time + 1).astype(int) + long_ago)
    when = "", " The fitted peak has passed.", " It peaked long ago, and needs no early estimate."
    caveat = (
        ""
        if yearly
        else " The data are not known to be yearly, so the published figures do not carry over."
    )
    reasons = [first + second + caveat for first, second in itertools.product(cases, when)]
    return verdict, words(reasons, case * len(when) + past)
