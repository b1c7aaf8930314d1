"""The early peak estimates of finished products, each beside the peak that came true.

A fit's deviation is 100 * |T* - best period| / best period.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from jaxdiff.data.panel import Panel
from jaxdiff.forecasters.base import FitContext
from jaxdiff.forecasters.diagnostics import launch_unseen
from jaxdiff.forecasters.origins import every_origin
from jaxdiff.forecasters.preparation import Preparation, prepare
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.limits import MIN_PERIODS_FOR_PEAK
from jaxdiff.options.analysis import StudyOptions
from jaxdiff.status import status_words, words
from jaxdiff.verbs.chunks import chunks
from jaxdiff.verbs.peak.von import VonFit, peak_curve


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
        "launch_unseen": launch_unseen(whole),
        "peak_not_shown": after < options.after_peak,
        "peaked_early": through < MIN_PERIODS_FOR_PEAK,
    }
    status = _first_that_holds(reasons)
    last = np.where(status == "ok", through, 0)
    index, cutoffs = every_origin(np.full(len(panel), MIN_PERIODS_FOR_PEAK), last)
    parts = [
        _fits(prepare(panel, preparation, index[part], cutoffs[part]), peak, options)
        for part in chunks(cutoffs, 2**22, 2**15)
    ]
    return pd.concat(parts, ignore_index=True), index, status


def _fits(series: SeriesBatch, peak: np.ndarray, options: StudyOptions) -> pd.DataFrame:
    """The true peak is counted from the prefix's own take-off, as its estimate is."""
    curve = peak_curve(options.model)
    published = VonFit(curve, series, FitContext(options, None))
    figures, true_peak = published.columns, peak[series.index] - series.launch + 1
    deviation = 100 * abs(figures["t_star"] - true_peak) / np.maximum(true_peak, 1)
    reasons = {
        "failed": ~published.sound,
        "von_undefined": ~(np.isfinite(figures["von"]) & (figures["von"] > 0)),
        "large_error": (figures["t_star_se"] > options.max_relative_se * figures["t_star"])
        | (deviation > (options.max_deviation or np.inf)),
        "not_significant": ~published.significant & options.significant_only,
    }
    columns: dict[str, ArrayLike] = {
        "unique_id": series.ids,
        "cutoff": series.panel.calendar.to_ds(series.origin),
        "status": status_words(published.status),
        "n": figures["n"].astype(np.int64),
    }
    shown = (*curve.parameters, "t_star", "t_star_se", "voice", "noise", "von")
    columns |= {name: figures[name] for name in shown}
    columns |= {"significant": published.significant & published.sound, "true_peak": true_peak}
    columns |= {"deviation": deviation, "use": _first_that_holds(reasons)}
    return pd.DataFrame(columns)


def _first_that_holds(reasons: dict[str, np.ndarray]) -> pd.Index:
    return words([*reasons, "ok"], np.select(list(reasons.values()), range(len(reasons)), -1))
