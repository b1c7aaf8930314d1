"""`peak`: when each series will peak, and whether to believe it."""

from collections.abc import Generator, Iterator
from contextlib import AbstractContextManager

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from jaxdiff.data.panel import Panel
from jaxdiff.engine import kernels, runtime
from jaxdiff.forecasters import registry
from jaxdiff.forecasters.base import Columns
from jaxdiff.forecasters.curve.bootstrap import REFITTED, Bootstrap
from jaxdiff.forecasters.curve.drivers.fitted import fit_with_drivers
from jaxdiff.forecasters.curve.posterior.peaks import PosteriorPeaks
from jaxdiff.forecasters.diagnostics import data_flags, statuses
from jaxdiff.forecasters.network.calibrated import calibrated_peak, rehearse_networks
from jaxdiff.forecasters.network.peak import Best, with_disagreement
from jaxdiff.forecasters.network.stored import PEAK, has_networks, has_pretrained_peak
from jaxdiff.forecasters.origins import every_origin
from jaxdiff.forecasters.preparation import prepare
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.models.curves.driven import beta_name
from jaxdiff.options.verbs import PeakOptions
from jaxdiff.status import Status, flag_words, status_words
from jaxdiff.verbs.chunks import Progress, chunks
from jaxdiff.verbs.job import Job
from jaxdiff.verbs.peak import verdict
from jaxdiff.verbs.peak.draws import DrawSummary, summarise, with_von
from jaxdiff.verbs.peak.von import VonFit, fit_without_prior, peak_curve
from jaxdiff.verbs.tables import NamedTable

DRAWS_PER_CHUNK = 2**18
_MANY_DRAWS = 500
"""With so many, a series' own fit takes a hundredth or two of the time, even unoptimised."""
_DRAWN = ("t_star", "peak_sales", "peak_period", "voice", "noise", "von", "noise_ratio")


class PeakJob(Job[PeakOptions]):
    verb = "peak"
    options_type = PeakOptions

    @property
    def models(self) -> tuple[str, ...]:
        return (self.options.model,)

    @property
    def learners(self) -> tuple[str, ...]:
        return (PEAK, *self.models) if self._sampled else (PEAK,)

    @property
    def _sampled(self) -> bool:
        return self.options.method == "posterior"

    @property
    def attributes(self) -> set[str]:
        read = (
            *registry.attributes_read_by(self.learners, self.options),
            *self.preparation.attributes,
        )
        betas = map(beta_name, self.preparation.drivers)
        return {*peak_curve(self.options.model).parameters, *betas, *read}

    @property
    def rows_per_value(self) -> float:
        # Draws are most of the work, so they make partitions smaller even when they are not kept.
        return max(1, self.options.draws / 100) * (10 if self.options.prefixes else 1)

    @property
    def work_per_value(self) -> float:
        return (1 + self.options.draws) * (10 if self.options.prefixes else 1)

    def rehearse(self, nobody: SeriesBatch) -> None:
        """The slow kernels come first, so that the cores finish together."""
        options, context = self.options, self.context(PEAK)
        with self._fitting():
            fit, fitted = fit_without_prior(peak_curve(options.model), nobody, context)
        if options.draws and options.method in REFITTED:
            bootstrap = Bootstrap(fit, fitted, {}, options.method, options.draws, options.seed)
            bootstrap.draw(np.zeros(0, int), options.keep_draws is not None)
        if has_networks(context.prior):
            rehearse_networks(nobody, paths=True)
        self._published(nobody)

    def _fitting(self) -> AbstractContextManager[None]:
        return kernels.minor_work(self.options.draws >= _MANY_DRAWS)

    def _published(self, series: SeriesBatch) -> VonFit:
        with self._fitting():
            return VonFit(peak_curve(self.options.model), series, self.context(PEAK))

    def tables(self, panel: Panel, progress: Progress) -> Iterator[NamedTable]:
        index, cutoffs = np.arange(len(panel)), panel.lengths
        if self.options.prefixes:
            index, cutoffs = every_origin(np.minimum(cutoffs, 1), cutoffs)
        for part in chunks(cutoffs, 2**22, 2**15):
            cut = cutoffs[part] if self.options.prefixes else None
            series = prepare(panel, self.preparation, index[part], cut)

            def report(share: float, part: slice = part) -> None:
                progress((part.start + share * (part.stop - part.start)) / max(len(index), 1))

            published = self._published(series)
            drawn = yield from self._draw(published, report)
            table = self._table(published, drawn)
            yield "main", table
            whole = cutoffs[part] == panel.lengths[index[part]]
            shown = ["unique_id", "status", "flags", "t_star", "peak_period", "peak_ds", "verdict"]
            yield "status", table.loc[whole, shown]

    def _draw(self, published: VonFit, progress: Progress) -> Generator[NamedTable, None, Columns]:
        """Yields the draws if they are kept, and returns their summaries."""
        options, series = self.options, published.fit.series
        source, has_draws = self._source(published)
        keep, summary = options.keep_draws is not None, DrawSummary(tuple(options.level))
        per_tile = source.series_per_tile() if isinstance(source, Bootstrap) and not keep else 0

        def work(chosen: np.ndarray) -> tuple[np.ndarray, Columns, pd.DataFrame | None]:
            given = published.unit[chosen], series.length[chosen]
            if per_tile and isinstance(source, Bootstrap):
                return chosen, source.summarise(chosen, summary, given), None
            draws = source.draw(chosen, keep)
            table = (
                self._draws_table(published, chosen, with_von(draws, given[0])) if keep else None
            )
            return chosen, summary(draws, given), table

        chosen = np.flatnonzero(has_draws & (options.draws > 0))
        if per_tile:
            parts = np.split(chosen, range(per_tile, len(chosen), per_tile))
        else:
            costs = np.full(len(chosen), options.draws)
            parts = [chosen[part] for part in chunks(costs, DRAWS_PER_CHUNK, 2**30)]
        names = summarise(dict.fromkeys(_DRAWN, np.ones((1, 1))), np.ones(1), options.level)
        summaries, done = {name: np.full(len(series), np.nan) for name in names}, 0
        for members, summarised, table in runtime.parallel(work, filter(len, parts)):
            for name, values in summarised.items():
                summaries[name][members] = values
            done += len(members)
            progress(done / len(chosen))
            if table is not None:
                yield "draws", table
        if keep and not done:
            columns = dict.fromkeys((*published.fit.curve.parameters, *_DRAWN), np.empty((0, 0)))
            yield "draws", self._draws_table(published, chosen, columns)
        if isinstance(source, PosteriorPeaks):
            return summaries | {"ess": source.ess, "flags": source.flags}
        del summaries["t_star_median"]
        return summaries

    def _source(self, published: VonFit) -> tuple[Bootstrap | PosteriorPeaks, np.ndarray]:
        """What makes the draws, and the series that get any."""
        options, fit = self.options, published.fit
        if not self._sampled:
            fitted = fit, published.fitted, published.columns
            return Bootstrap(*fitted, options.method, options.draws, options.seed), published.sound
        curve, context = peak_curve(options.model), self.context(options.model)
        under_prior, mode = fit_with_drivers(curve, fit.series, context, fit.objective.errors)
        return PosteriorPeaks(under_prior, mode, options.draws, options.seed), mode.known

    def _keys(self, series: SeriesBatch) -> dict[str, pd.Index]:
        cutoff = (
            {"cutoff": series.panel.calendar.to_ds(series.origin)} if self.options.prefixes else {}
        )
        return {"unique_id": series.ids} | cutoff

    def _draws_table(self, published: VonFit, chosen: np.ndarray, draws: Columns) -> pd.DataFrame:
        count, series = self.options.draws, published.fit.series.take(chosen)
        columns = {name: key.repeat(count) for name, key in self._keys(series).items()}
        columns["draw"] = np.tile(np.arange(count), len(series))
        names = (*published.fit.curve.parameters, *_DRAWN)
        table = pd.DataFrame(columns | {name: draws[name].ravel() for name in names})
        return table[table["t_star"].notna()]

    def _table(self, published: VonFit, drawn: Columns) -> pd.DataFrame:
        series, figures = published.fit.series, published.columns
        calendar = series.panel.calendar
        flags, yearly = published.flags | data_flags(series), calendar.periods_per_year == 1
        fit_status = np.where(
            series.unsold & (series.n_slow == 0), Status.NO_SALES, published.status
        )
        age, thresholds = (
            series.origin - series.launch + 1,
            verdict.read_thresholds(self.options.thresholds),
        )
        judged = verdict.judge(
            figures, fit_status, flags, published.significant, age, thresholds, yearly
        )
        deviation = verdict.expected_deviation(
            figures["von"], figures["n"], calendar.year(series.launch)
        )

        def family(name: str) -> Columns:
            return {key: x for key, x in drawn.items() if key.startswith((f"{name}_", f"{name}-"))}

        columns: dict[str, ArrayLike] = {
            **self._keys(series),
            "status": status_words(statuses(series, published.status)),
            "flags": flag_words(flags | drawn.get("flags", 0)),
            "n": figures["n"].astype(np.int64),
            "n_slow": series.n_slow,
        }
        for name in published.fit.curve.parameters:
            columns |= {name: figures[name], f"{name}_se": figures[f"{name}_se"]}
        columns |= {
            "sigma": figures["sigma"],
            "t_star": figures["t_star"],
            "t_star_se": figures["t_star_se"],
        }
        for name in ("t_star", "peak_sales", "voice", "noise", "von"):
            columns |= {name: figures[name]} | family(name)
        columns |= {
            "draws": np.nan_to_num(drawn["draws"]).astype(np.int64),
            "share_no_peak": drawn["share_no_peak"],
        }
        columns |= {"ess": drawn["ess"]} if "ess" in drawn else {}
        known_yearly = calendar.periods_per_year in (None, 1)
        columns |= {"expected_deviation": deviation if known_yearly else np.nan * deviation}
        columns |= {"verdict": judged[0], "reason": judged[1]}

        period = np.where(drawn["draws"] > 0, drawn["peak_period"], figures["peak_period"])
        periods = {"peak_period": period} | family("peak_period")
        columns |= (periods := Best.of(series).unbeaten(periods, series.length))
        columns |= {
            "peak_ds": calendar.to_ds(series.launch - 1 + periods["peak_period"]),
            "prob_peaked": drawn["prob_peaked"],
        }
        columns["calibrated"] = np.zeros(len(series), bool)
        context = self.context(PEAK)
        if learnt := calibrated_peak(series, context, self.options.level):
            coming = (series.length == 0) & ~np.isnan(learnt["peak_period"])
            columns["status"] = status_words(
                np.where(coming, Status.PRE_LAUNCH, statuses(series, published.status))
            )
            columns |= learnt | {"calibrated": ~np.isnan(learnt["peak_period"])}
            columns["peak_ds"] = calendar.to_ds(series.launch - 1 + learnt["peak_period"])
            columns["reason"] = with_disagreement(
                judged[1], figures["peak_period"], learnt, has_pretrained_peak(context.prior)
            )
        return pd.DataFrame(columns, copy=False)
