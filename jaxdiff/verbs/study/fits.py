"""The early peak estimates of finished products, each beside the peak that came true."""

from typing import Any

import numpy as np
import pandas as pd

from jaxdiff.data.panel import Panel
from jaxdiff.forecasters.origins import every_origin
from jaxdiff.forecasters.series import Preparation, SeriesBatch, chunks, prepare
from jaxdiff.limits import MIN_PERIODS_FOR_PEAK
from jaxdiff.options.analysis import StudyOptions
from jaxdiff.status import Flag, status_words, words
from jaxdiff.verbs.peak.job import VonFit, peak_curve


def early_fits(
    panel: Panel, preparation: Preparation, options: StudyOptions
) -> tuple[pd.DataFrame, np.ndarray, pd.Index]:
    """A row for every prefix up to the peak, each row's series, and each series' status."""
    whole = prepare(panel, preparation)
    peak = whole.launch + whole.stats.best_period.astype(np.int64) - 1
    seen = np.append(0, np.cumsum(~np.isnan(panel.values)))
    through = np.clip(peak - panel.launch + 1, 0, panel.lengths)
    after = seen[panel.offsets[1:]] - seen[panel.offsets[:-1] + through]
    reasons = {
        "no_sales": whole.stats.positives == 0,
        "launch_unseen": (whole.flags & Flag.LAUNCH_UNSEEN) > 0,
        "peak_not_shown": after < options.after_peak,
        "peaked_early": through < MIN_PERIODS_FOR_PEAK,
    }
    status = _first_that_holds(reasons)
    last = np.where(status == "ok", through, 0)
    series, cutoffs = every_origin(np.full(len(panel), MIN_PERIODS_FOR_PEAK), last)
    parts = [
        _fits(prepare(panel, preparation, series[part], cutoffs[part]), peak, options)
        for part in chunks(cutoffs, 2**22, 2**15)
    ]
    return pd.concat(parts, ignore_index=True), series, status


def _fits(lanes: SeriesBatch, peak: np.ndarray, options: StudyOptions) -> pd.DataFrame:
    """The true peak is counted from the prefix's own take-off, as its estimate is."""
    curve = peak_curve(options.model)
    published = VonFit(curve, lanes, options)
    own, true_peak = published.columns, peak[lanes.series] - lanes.launch + 1
    deviation = 100 * abs(own["t_star"] - true_peak) / np.maximum(true_peak, 1)
    reasons = {
        "failed": ~published.fitted,
        "von_undefined": ~(np.isfinite(own["von"]) & (own["von"] > 0)),
        "large_error": (own["t_star_se"] > options.max_relative_se * own["t_star"])
        | (deviation > (options.max_deviation or np.inf)),
        "not_significant": ~published.significant & options.significant_only,
    }
    columns: dict[str, Any] = {
        "unique_id": lanes.ids,
        "cutoff": lanes.panel.calendar.to_ds(lanes.origin),
        "status": status_words(published.found.status),
        "n": own["n"].astype(np.int64),
    }
    shown = (*curve.parameters, "t_star", "t_star_se", "voice", "noise", "von")
    columns |= {name: own[name] for name in shown}
    columns |= {"significant": published.significant & published.fitted, "true_peak": true_peak}
    columns |= {"deviation": deviation, "use": _first_that_holds(reasons)}
    return pd.DataFrame(columns)


def _first_that_holds(reasons: dict[str, np.ndarray]) -> pd.Index:
    return words([*reasons, "ok"], np.select(list(reasons.values()), range(len(reasons)), -1))
