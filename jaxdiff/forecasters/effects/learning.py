"""What products share, from their history. Each part stays only if it helps held-out products."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from jaxtyping import Float

from jaxdiff.forecasters.effects.closures import Closures
from jaxdiff.forecasters.effects.dates import OWN_HARMONICS, WEEKDAY, YEAR, DateBasis
from jaxdiff.forecasters.effects.design import MIN_OWN_YEARS, Design, blocks_of
from jaxdiff.forecasters.effects.families import families_of, label_codes
from jaxdiff.forecasters.effects.learn_seasons import Changes, learn_seasons
from jaxdiff.forecasters.effects.pooling import Pool, learn_pool
from jaxdiff.forecasters.effects.regression import Evidence, log_sales, posterior
from jaxdiff.forecasters.effects.seasons import FOLDS_PER_YEAR
from jaxdiff.forecasters.effects.terms import CURVE, LEVEL, MEMORY, Terms, Transforms, source_of
from jaxdiff.forecasters.effects.validation import N_FOLDS, Origins, gain
from jaxdiff.forecasters.preparation import Preparation
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.options.types import Json

MAX_PERIODS = 1_000_000
"""Of history, over all products. A sample of the products stands for a larger one."""
MAX_POOLED_PERIODS = 150_000
MAX_POOLED_SERIES = 1500
"""The same, for the prior of the coefficients, which is learnt several times."""
SMOOTHINGS = (0.1,), (0.2,), (0.35,), (0.6,), (0.9,), (0.25, 0.25), (0.5, 0.25), (0.9, 0.25)
MAX_ROUNDS = 4
"""Of learning the seasons given the drivers, and the drivers given the seasons."""
SETTLED = 0.01
"""A move of a coefficient, as a share of how large it may be."""
MAX_CURVED_LABELS = 6
"""A column with more labels has neither curves nor memory."""
STEADY = 0.8
"""The share of its periods in which a steady seller sells."""
MIN_GAIN = 0.001
"""Each further column slows every fit down, so it must gain this much."""


def learn_effects(history: SeriesBatch, preparation: Preparation) -> tuple[Design, Pool, Json]:
    """The design, its prior, and the share of held-out error that each part saved."""
    # In the order of their hashes, the first products are a sample that no order of rows changes.
    order = np.argsort(history.hashes, kind="stable")
    history = _first(history.take(order[history.stats.positives[order] > 0]), MAX_PERIODS)
    names = history.panel.drivers.names
    transforms = Transforms.of(history, names, pooled=True)
    basis = DateBasis.of(history.panel.calendar, preparation)
    terms, typical = _terms_that_vary(history, names, transforms)
    closures = Closures.learn(history, basis) if basis.weekdays else None
    design = Design(names, transforms, terms, basis, typical=typical, closures=closures)
    gains: Json = {"drivers": {source_of(name): 0.0 for name in names}}
    if not len(history) or not (names or len(basis.kinds)):
        return design, Pool.wide(design.sd), gains

    trials = _Trials(history, preparation, design)
    design = trials.with_seasons(trials.design)
    if basis.country:
        plain = replace(trials.design, basis=replace(basis, country=None, holidays=()))
        plain = trials.with_seasons(plain)
        gains["holidays"] = trials.gain(plain, design)
        design = design if gains["holidays"] > -MIN_GAIN else plain
    design, gains["seasons"] = _choose_seasons(trials, design)
    for source in gains["drivers"]:
        design, gains["drivers"][source] = _choose_terms(trials, design, source)
    return design, trials.pool(design), gains


def _choose_terms(trials: "_Trials", design: Design, source: str) -> tuple[Design, float]:
    """A column's curve and memory stay where they help, and its level unless it does harm."""
    ours = np.array([source_of(name) == source for name in design.names])

    def less(*kinds: int) -> Design:
        terms = tuple(term for term in design.terms if not (ours[term[0]] and term[1] in kinds))
        return replace(design, terms=terms)

    for kind in (MEMORY, CURVE):
        design = trials.better(less(kind), design)
    without = less(LEVEL, CURVE, MEMORY)
    never_shut = design.transforms._replace(shut_at=np.where(ours, -1, design.transforms.shut_at))
    saved = trials.gain(replace(without, transforms=never_shut), design)
    return without if saved < 0 else design, saved


def _choose_seasons(trials: "_Trials", design: Design) -> tuple[Design, float]:
    """The shared seasons, and then each way in which a product may differ, where they help."""
    if not len(design.basis.kinds):
        return design, 0.0
    none, kinds = replace(design, seasons=None), design.basis.kinds
    # Only a second year can show that a season helps. Until then it must only do no harm.
    repeats = design.seasons and design.seasons.folds.n_quarters > 2 * FOLDS_PER_YEAR
    if design.seasons and trials.gain(none, design) <= (0 if repeats else -MIN_GAIN):
        design = none
    if design.seasons and repeats:
        design = trials.better(design, replace(design, own_sensitivity=True))
    own = [np.flatnonzero(kinds == WEEKDAY)]
    per_year = trials.history.panel.calendar.periods_per_year or 1
    if trials.history.length.max() > MIN_OWN_YEARS * per_year:
        own.append(np.flatnonzero(kinds == YEAR)[: 2 * OWN_HARMONICS])
    for columns in filter(len, own):
        dates = *design.own_dates, *columns.tolist()
        design = trials.better(design, replace(design, own_dates=dates))
    return design, trials.gain(none, design)


class _Trials:
    """Learns the parts of a design, and scores designs on held-out products."""

    def __init__(self, history: SeriesBatch, preparation: Preparation, design: Design) -> None:
        self.history = history
        self.sample = _first(history.take(slice(MAX_POOLED_SERIES)), MAX_POOLED_PERIODS)
        self.folds = np.arange(len(self.sample)) % N_FOLDS
        self.families = {
            column: (labels, label_codes(history, column, labels))
            for column, labels in families_of(history, preparation).items()
        }
        self._errors: dict[tuple, np.ndarray] = {}
        designs = [replace(design, smoothing=smoothing) for smoothing in SMOOTHINGS]
        fits = [self._evidence(each) for each in designs]
        costs = [fit.periods @ np.log(fit.noise) / max(fit.periods.sum(), 1) for fit in fits]
        self.design = designs[int(np.argmin(costs))]

    def pool(self, design: Design) -> Pool:
        if not design.size:
            return Pool.wide(design.sd)
        return self._pool(design, self._evidence(design), self.folds >= 0)

    def with_seasons(self, design: Design) -> Design:
        """Promotions gather in high seasons, so the two are learnt in turn until they settle."""
        if not len(design.basis.kinds):
            return design
        calendar, pool = self.history.panel.calendar, self.pool(design)
        for _ in range(MAX_ROUNDS):
            seasons = learn_seasons(
                self._changes(design, pool), calendar, design.basis, self.families
            )
            design, before = replace(design, seasons=seasons), pool
            pool = self.pool(design)
            moves = abs(pool.mean - before.mean) / design.sd
            if (moves[: design.size] < SETTLED).all():
                break
        return design

    def gain(self, without: Design, design: Design) -> float:
        return gain(self._held_out(without), self._held_out(design))

    def better(self, design: Design, richer: Design) -> Design:
        return richer if self.gain(design, richer) >= MIN_GAIN else design

    @cached_property
    def _origins(self) -> Origins:
        return Origins.of(self.sample, self.folds, self.design.smoothing[0])

    def _held_out(self, design: Design) -> Float[np.ndarray, " origin"]:
        shut_at = design.transforms.shut_at.tobytes()
        key = design.terms, design.seasons, design.own_sensitivity, design.own_dates, shut_at
        if key not in self._errors:
            pools = [Pool.wide(design.sd)] * N_FOLDS
            if design.size:
                evidence = self._evidence(design)
                pools = [self._pool(design, evidence, self.folds != k) for k in range(N_FOLDS)]
            self._errors[key] = self._origins.errors(design, pools)
        return self._errors[key]

    def _pool(self, design: Design, evidence: Evidence, chosen: np.ndarray) -> Pool:
        at = np.flatnonzero(chosen)
        families = {name: (labels, codes[at]) for name, (labels, codes) in self.families.items()}
        evidence = Evidence(*(each[at] for each in evidence))
        return learn_pool(evidence, design.sd, design.is_shared, families if design.terms else {})

    def _evidence(self, design: Design) -> Evidence:
        """Of each product in the sample."""
        wide, parts, places = Pool.wide(design.sd), [], []
        terms = Terms.of(self.sample, design.names, design.transforms, design.terms)
        for block in blocks_of(design, self.sample, terms, False):
            mean = np.zeros((len(block.chosen), len(design.sd)))
            precision = np.linalg.inv(wide.covariance)
            parts.append(block.evidence(design.smoothing, mean, precision, wide.noise))
            places.append(block.chosen)
        order = np.argsort(np.concatenate(places))
        return Evidence(*(np.concatenate(each)[order] for each in zip(*parts, strict=True)))

    def _changes(self, design: Design, pool: Pool) -> Changes:
        """In the history's log sales, with the drivers' lift taken out."""
        history, stats, parts = self.history, self.history.stats, []
        last = np.where(stats.positives >= STEADY * stats.last_sale, stats.last_sale, np.inf)
        means, precision = pool.means(history), np.linalg.inv(pool.covariance)
        terms = Terms.of(history, design.names, design.transforms, design.terms)
        for block in blocks_of(design, history, terms, False):
            logs, response = log_sales(block.sales)
            lift = np.zeros(logs.shape)
            if design.terms:
                mean, size = means[block.chosen], len(design.terms)
                evidence = block.evidence(design.smoothing, mean, precision, pool.noise)
                own = posterior(evidence, mean, precision).mean[:, :size]
                lift = np.einsum("tsc,sc->ts", block.columns, own)
            # The silence of a steady seller that has just stopped says nothing of the date.
            seen = ~np.isnan(logs) & (np.arange(len(logs))[:, None] < last[block.chosen])
            at, periods = np.nonzero(seen.T)
            follows = at[1:] == at[:-1]
            at, now, before = at[1:][follows], periods[1:][follows], periods[:-1][follows]
            changes = (logs[now, at] - logs[before, at]) / response[now, at]
            changes -= lift[now, at] - lift[before, at]
            series = block.chosen[at]
            launch = history.launch[series]
            ages = np.where(launch > history.panel.first_ordinal, now, 0)
            weights = response[now, at] ** 2
            parts.append(Changes(changes, weights, series, launch + now, launch + before, ages))
        return Changes(*map(np.concatenate, zip(*parts, strict=True)))


def _first(series: SeriesBatch, periods: int) -> SeriesBatch:
    """As many as have about so many periods, and at least 20."""
    return series.take(slice(max(int(np.searchsorted(np.cumsum(series.length), periods)), 20)))


def _terms_that_vary(
    history: SeriesBatch, names: tuple[str, ...], transforms: Transforms
) -> tuple[tuple[tuple[int, int], ...], Float[np.ndarray, "driver kind"]]:
    """With the means of all terms.

    A flag has no curve. A driver that never moved keeps its level, for when it does.
    """
    every = tuple((driver, kind) for driver in range(len(names)) for kind in range(3))
    terms = Terms.of(history, names, transforms, every)
    owner = np.repeat(np.arange(len(history)), history.length)
    periods = np.arange(len(owner)) - (np.cumsum(history.length) - history.length)[owner]
    rows = terms.take(owner).rows(periods)
    values = terms.values[rows[~terms.shut[rows]]]
    varies = np.fmax.reduce(values, initial=-np.inf) > np.fmin.reduce(values, initial=np.inf) + 1e-6
    sources = [source_of(name) for name in names]
    is_plain = [sources.count(source) > MAX_CURVED_LABELS for source in sources]
    kept = tuple(
        (driver, kind)
        for (driver, kind), moves in zip(every, varies, strict=True)
        if kind == LEVEL or (moves and varies[3 * driver] and not is_plain[driver])
    )
    means = np.nansum(values, 0, float) / np.maximum((~np.isnan(values)).sum(0), 1)
    return kept, means.reshape(-1, 3)
