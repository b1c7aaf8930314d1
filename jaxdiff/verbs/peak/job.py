"""`peak`: when each series will peak, and whether to believe it."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from jaxdiff.data.panel import Panel
from jaxdiff.engine import runtime
from jaxdiff.engine.tiles import map_lanes
from jaxdiff.errors import InputError
from jaxdiff.forecasters.base import Columns, Setting
from jaxdiff.forecasters.curve.bootstrap import Bootstrap, PeakOf
from jaxdiff.forecasters.curve.fitted import CurveEstimate
from jaxdiff.forecasters.network.peak import calibrated_peak, with_disagreement
from jaxdiff.forecasters.origins import every_origin
from jaxdiff.forecasters.registry import statuses
from jaxdiff.forecasters.series import SeriesBatch, chunks, prepare
from jaxdiff.limits import MIN_PERIODS_FOR_PEAK
from jaxdiff.models.curves.curve import Curve
from jaxdiff.models.curves.registry import CURVES
from jaxdiff.options.verbs import ModelOptions, PeakOptions
from jaxdiff.status import Status, flag_words, status_words
from jaxdiff.verbs.job import Job, NamedTable
from jaxdiff.verbs.peak import verdict
from jaxdiff.verbs.peak.draws import summarise

DRAWS_PER_CHUNK = 2**17


def peak_curve(model: str) -> Curve:
    usable = {name: c for name, c in CURVES.items() if c.peaks and not c.smoothing_priors}
    if not isinstance(model, str) or model not in usable:
        raise InputError(
            f"peak needs one fixed curve with a peak, not {model!r}: use {', '.join(usable)}."
        )
    return usable[model]


class VonFit:
    """The papers' figures for each lane. They never use a prior."""

    def __init__(self, curve: Curve, lanes: SeriesBatch, options: ModelOptions) -> None:
        self.found = found = CurveEstimate(curve, lanes, Setting(options, None))
        found.status[found.fit.n < MIN_PERIODS_FOR_PEAK] = Status.TOO_SHORT
        self.fitted, self.columns = found.status == Status.OK, found.describe()
        # Additive errors are measured against the mean sale, which log errors are to first order.
        mean = lanes.stats.total / np.maximum(lanes.stats.present, 1)
        self.unit = np.where(found.errors == "log", 1, mean) * np.sqrt(found.fit.n)
        peak = map_lanes(PeakOf(curve), found.fit.theta)
        for name in ("voice", "peak_period"):
            self.columns[name] = np.where(self.fitted, peak[name], np.nan)
        self.columns |= von_of(self.columns["voice"], self.columns["sse"], self.unit)
        tested = (*(name for name in curve.parameters if name not in ("lam", "t_center")), "t_star")
        self.significant = verdict.significant(self.columns, tested, found.fit.n - found.fit.free)


def von_of(voice: np.ndarray, sse: np.ndarray, unit: np.ndarray) -> Columns:
    """VON = voice/(sqrt(2)*noise). The papers' values match only with noise = sqrt(sse/n)."""
    with np.errstate(all="ignore"):
        noise = np.sqrt(sse) / unit
        return {"noise": noise, "von": voice / (np.sqrt(2) * noise)}


class PeakJob(Job[PeakOptions]):
    verb = "peak"
    options_type = PeakOptions

    @property
    def models(self) -> tuple[str, ...]:
        return ("peak",)

    @property
    def rows_per_value(self) -> float:
        # Draws are most of the work, so they make partitions smaller even when they are not kept.
        return max(1, self.options.draws / 100) * (10 if self.options.prefixes else 1)

    def pieces(self, panel: Panel, progress: Callable[[float], None]) -> Iterator[NamedTable]:
        series, cutoffs = np.arange(len(panel)), panel.lengths
        if self.options.prefixes:
            series, cutoffs = every_origin(np.minimum(cutoffs, 1), cutoffs)
        for part in chunks(cutoffs, 2**22, 2**15):
            cut = cutoffs[part] if self.options.prefixes else None
            lanes = prepare(panel, self.preparation, series[part], cut)

            def report(share: float, part: slice = part) -> None:
                progress((part.start + share * (part.stop - part.start)) / max(len(series), 1))

            published = VonFit(peak_curve(self.options.model), lanes, self.options)
            drawn = yield from self._draw(published, report)
            table = self._table(published, drawn)
            yield "main", table
            whole = cutoffs[part] == panel.lengths[series[part]]
            shown = ["unique_id", "status", "flags", "t_star", "peak_period", "peak_ds", "verdict"]
            yield "status", table.loc[whole, shown]

    def _draw(self, published: VonFit, progress: Callable[[float], None]) -> Any:
        """Yields the draws if they are kept, and returns their summaries."""
        options, lanes = self.options, published.found.lanes
        bootstrap = Bootstrap(
            published.found, published.columns, options.method, options.draws, options.seed
        )
        keep = options.keep_draws is not None

        def work(chosen: np.ndarray) -> tuple[np.ndarray, Columns, pd.DataFrame | None]:
            draws = bootstrap.draw(chosen, keep)
            draws |= von_of(draws["voice"], draws.pop("sse"), published.unit[chosen, None])
            table = self._draws_table(lanes.take(chosen), draws) if keep else None
            return chosen, summarise(draws, lanes.length[chosen], options.level), table

        chosen = np.flatnonzero(published.fitted & (options.draws > 0))
        parts = [
            chosen[part]
            for part in chunks(np.full(len(chosen), options.draws), DRAWS_PER_CHUNK, 2**30)
        ]
        names = summarise(dict.fromkeys(_DRAWN, np.ones((1, 1))), np.ones(1), options.level)
        summaries, done = {name: np.full(len(lanes), np.nan) for name in names}, 0
        for members, summary, table in runtime.parallel(work, filter(len, parts)):
            for name, values in summary.items():
                summaries[name][members] = values
            done += len(members)
            progress(done / len(chosen))
            if table is not None:
                yield "draws", table
        if keep and not done:
            columns = dict.fromkeys((*published.found.curve.parameters, *_DRAWN), np.empty((0, 0)))
            yield "draws", self._draws_table(lanes.take(chosen), columns)
        return summaries

    def _keys(self, lanes: SeriesBatch) -> dict[str, Any]:
        cutoff = (
            {"cutoff": lanes.panel.calendar.to_ds(lanes.origin)} if self.options.prefixes else {}
        )
        return {"unique_id": lanes.ids} | cutoff

    def _draws_table(self, lanes: SeriesBatch, draws: Columns) -> pd.DataFrame:
        count = self.options.draws
        columns = {name: key.repeat(count) for name, key in self._keys(lanes).items()}
        columns["draw"] = np.tile(np.arange(count), len(lanes))
        names = (*peak_curve(self.options.model).parameters, *_DRAWN)
        table = pd.DataFrame(columns | {name: draws[name].ravel() for name in names})
        return table[table["t_star"].notna()]

    def _table(self, published: VonFit, drawn: Columns) -> pd.DataFrame:
        found, own = published.found, published.columns
        lanes, calendar = found.lanes, found.lanes.panel.calendar
        flags, yearly = found.flags | lanes.flags, calendar.periods_per_year == 1
        fit_status = np.where(lanes.unsold & (lanes.slow == 0), Status.NO_SALES, found.status)
        age, thresholds = lanes.origin - lanes.launch + 1, self.options.thresholds
        judged = verdict.judge(
            own, fit_status, flags, published.significant, age, thresholds, yearly
        )
        deviation = verdict.expected_deviation(own["von"], own["n"], calendar.year(lanes.launch))

        def family(name: str) -> Columns:
            return {key: x for key, x in drawn.items() if key.startswith((f"{name}_", f"{name}-"))}

        columns = self._keys(lanes) | {
            "status": status_words(statuses(found)),
            "flags": flag_words(flags),
        }
        columns |= {
            "n": own["n"].astype(np.int64),
            "n_slow": lanes.slow,
        }
        for name in found.curve.parameters:
            columns |= {name: own[name], f"{name}_se": own[f"{name}_se"]}
        columns |= {"sigma": own["sigma"], "t_star": own["t_star"], "t_star_se": own["t_star_se"]}
        for name in ("t_star", "peak_sales", "voice", "noise", "von"):
            columns |= {name: own[name]} | family(name)
        columns |= {
            "draws": np.nan_to_num(drawn["draws"]).astype(np.int64),
            "share_no_peak": drawn["share_no_peak"],
        }
        known_yearly = calendar.periods_per_year in (None, 1)
        columns |= {"expected_deviation": deviation if known_yearly else np.nan * deviation}
        columns |= {"verdict": judged[0], "reason": judged[1]}

        period = np.where(drawn["draws"] > 0, drawn["peak_period"], own["peak_period"])
        columns |= {"peak_period": period} | family("peak_period")
        columns |= {
            "peak_ds": calendar.to_ds(lanes.launch - 1 + period),
            "prob_peaked": drawn["prob_peaked"],
        }
        columns["calibrated"] = np.zeros(len(lanes), bool)
        if learnt := calibrated_peak(lanes, self.setting.prior, self.options, self.options.level):
            coming = (lanes.length == 0) & ~np.isnan(learnt["peak_period"])
            columns["status"] = status_words(np.where(coming, Status.PRE_LAUNCH, statuses(found)))
            columns |= learnt | {"calibrated": ~np.isnan(learnt["peak_period"])}
            columns["peak_ds"] = calendar.to_ds(lanes.launch - 1 + learnt["peak_period"])
            columns["reason"] = with_disagreement(judged[1], own["peak_period"], learnt)
        return pd.DataFrame(columns, copy=False)


_DRAWN = ("t_star", "peak_sales", "peak_period", "voice", "noise", "von", "noise_ratio")
