"""Seasons from the changes in log sales from one period to the next.

Changes are free of a product's size, and can be averaged over products however short their lives.
With the part that goes with age taken out, their mean by date is the change in a seasonal lift, a
trend and noise. That is regressed on the date basis, for the portfolio and then for each family.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from jaxdiff.data.time.calendar import Calendar
from jaxdiff.forecasters.effects.dates import HOUR, WEEKDAY, YEAR, DateBasis
from jaxdiff.forecasters.effects.regression import MIN_NOISE, TAIL_DOF, innovations
from jaxdiff.forecasters.effects.seasons import FOLDS_PER_YEAR, Folds, Seasons

MAX_YEARS = 8
MAX_DATES = 20_000
MAX_CELLS = 3_000_000
"""Of families times dates times columns, which limits how many families have their own."""
MAX_CHANGE = 2.5
"""In a product's standard deviations from the date's mean. Larger changes are cut to it."""
HALF_WEIGHT_COUNT = 3
"""A date with so many products has half the weight of one with very many."""
SMOOTHINGS = 0.1, 0.3, 0.6, 0.95
ITERATIONS = 8
_RANGE = 1e-8, 4.0
TRUST = 0.8
"""How much of one year's season is expected to come again, until a second year shows it."""
MIN_LIFT = 0.01
"""A lift whose logs have a smaller standard deviation is not worth applying."""
FIRST_BENDS, BENDS_PER_YEAR = 5, 1.5
"""Of the trend, so that a life cycle that the products share is not taken for a season."""


class Changes(NamedTuple):
    """Flat, over products and periods."""

    values: Float[np.ndarray, " change"]
    weights: Float[np.ndarray, " change"]
    series: Int[np.ndarray, " change"]
    ordinals: Int[np.ndarray, " change"]
    since: Int[np.ndarray, " change"]
    """The ordinal of the last period that was seen before."""
    ages: Int[np.ndarray, " change"]
    """0 where the launch came before the data."""


def learn_seasons(
    changes: Changes,
    calendar: Calendar,
    basis: DateBasis,
    families: dict[str, tuple[tuple[str, ...], Int[np.ndarray, " series"]]],
) -> Seasons | None:
    """None where no lift is shared."""
    if not len(basis.kinds) or not len(changes.values):
        return None
    per_year, last = float(calendar.periods_per_year or 1), int(changes.ordinals.max())
    recent = changes.ordinals > last - min(MAX_YEARS * per_year, MAX_DATES)
    # A change counts if it spans only dates on which no product was seen, such as closed days.
    ordinals = np.union1d(changes.since[recent], changes.ordinals[recent])
    dates = np.searchsorted(ordinals, changes.ordinals)
    recent &= ordinals[dates - 1] == changes.since
    if not recent.any():
        return None
    changes, dates = Changes(*(each[recent] for each in changes)), dates[recent]
    folds = Folds(int(ordinals[0]), per_year, 0)
    quarters = folds.of(ordinals)
    folds = folds._replace(n_quarters=int(quarters[-1]) + 1)
    columns = basis.at(calendar, ordinals)
    steps = np.diff(columns, axis=0, prepend=columns[:1])
    by_date, rest, weights = _date_means(changes, dates, len(ordinals))

    counts = np.bincount(dates, weights, len(ordinals))
    blocks, kept = [_regress(by_date[:, None], counts[:, None], steps, basis, quarters)], {}
    for column, (labels, codes) in families.items():
        labels = labels[: MAX_CELLS // steps.size]
        code = codes[changes.series]
        inside = (code >= 0) & (code < len(labels))
        if not inside.any():
            continue
        cells, shape = (dates * len(labels) + code)[inside], (len(ordinals), len(labels))
        counts = np.bincount(cells, weights[inside], np.prod(shape)).reshape(shape)
        means = _means(cells, rest[inside], weights[inside], counts.size).reshape(shape)
        block = _regress(means, counts, steps, basis, quarters)
        if _matters(block, columns):
            rest[inside] -= (steps @ block[-1].T).take(cells)
            blocks.append(block)
            kept[column] = labels
    coefficients = np.concatenate([*blocks, np.zeros_like(blocks[0])], 1).round(4)
    return Seasons(coefficients, kept, folds) if _matters(coefficients, columns) else None


def _matters(
    coefficients: Float[np.ndarray, "fold group column"], columns: Float[np.ndarray, "date column"]
) -> bool:
    return bool((columns @ coefficients[-1].T).std(0).max() >= MIN_LIFT)


def _means(cells: np.ndarray, values: np.ndarray, weights: np.ndarray, size: int) -> np.ndarray:
    totals = np.bincount(cells, weights, size)
    return np.bincount(cells, weights * values, size) / np.maximum(totals, 1e-12)


def _date_means(
    changes: Changes, dates: Int[np.ndarray, " change"], size: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The mean change by date, free of age; what it leaves of each change; and their weights."""
    values, series = changes.values, changes.series
    ages = np.where(changes.ages > 0, 1 + 3 * np.log2(np.maximum(changes.ages, 1)), 0).astype(int)
    by_date, by_age, weights = np.zeros(size), np.zeros(ages.max() + 1), changes.weights
    rest, limit = values, np.full(len(values), np.inf)
    for _ in range(ITERATIONS):
        by_age += _means(ages, np.clip(rest, -limit, limit), weights, len(by_age))
        rest = values - by_age[ages] - by_date[dates]
        by_date += _means(dates, np.clip(rest, -limit, limit), weights, size)
        rest = values - by_age[ages] - by_date[dates]
        # Each product's spread is shrunk to the typical one, so that none takes all the weight.
        sizes = np.abs(rest) * np.sqrt(changes.weights)
        typical = max(float(sizes.mean()), MIN_NOISE)
        spread = (np.bincount(series, sizes) + 5 * typical) / (np.bincount(series) + 5)
        limit = MAX_CHANGE * 1.25 * spread[series] / np.sqrt(changes.weights)
        weights = changes.weights * (2 / (1 + (spread / typical) ** 2))[series]
    return by_date, np.clip(rest, -limit, limit), weights


def _regress(
    means: Float[np.ndarray, "date group"],
    counts: Float[np.ndarray, "date group"],
    steps: Float[np.ndarray, "date column"],
    basis: DateBasis,
    quarters: Int[np.ndarray, " date"],
) -> Float[np.ndarray, "fold group column"]:
    """Each group's coefficients without each fold's year, and last with all years.

    The variance of each kind of column is the likeliest (MacKay's updates).

    Until the year has come twice, nothing tells its season from chance. A move that goes back is
    then taken for the season, and a slow one for the trend. After that, each wave of the year has
    its own variance, and a date that stands out from other years counts for less.
    """
    years, size = (int(quarters[-1]) + 1) / FOLDS_PER_YEAR, len(basis.kinds)
    repeats = years > 2
    bends = np.arange(1, int(BENDS_PER_YEAR * years) + 1 if repeats else FIRST_BENDS + 1)
    kinds = np.array([*basis.kinds, *["bend"] * len(bends), "trend"])
    relative = np.concatenate([basis.relative_variances, 1 / bends**2, [1.0]])
    scale = np.sqrt(counts / (counts + HALF_WEIGHT_COUNT))[..., None]
    time = np.linspace(0, 1, len(steps))
    columns = np.column_stack([steps, np.cos(np.pi * time[:, None] * bends), np.ones(len(steps))])
    levels = np.cumsum(np.concatenate([scale * columns[:, None], scale * means[..., None]], 2), 0)
    seen = counts > 0
    seen[:-1] |= seen[1:]

    def whitened(smoothing: float) -> tuple[np.ndarray, np.ndarray]:
        values = levels.copy()
        weights = innovations(values, seen, smoothing) / (1 + smoothing)
        values *= np.sqrt(weights * (1 + smoothing))[..., None]
        return values[..., :-1].transpose(1, 0, 2).copy(), values[..., -1].T.copy()

    variances = np.where(kinds == "trend", 1.0, 0.003 * relative)
    tried = SMOOTHINGS if repeats else SMOOTHINGS[:2]
    fits = [_fit(*whitened(each), seen.T, variances, kinds, relative, 3) for each in tried]
    best = int(np.argmin([fit.cost for fit in fits]))
    x, y = whitened(SMOOTHINGS[best])
    fit = _fit(x, y, seen.T, variances, kinds, relative, ITERATIONS, repeats)
    spread = fit.noise[:, None]
    robust = (TAIL_DOF + 1) / (TAIL_DOF + fit.errors**2 / spread)
    weights = np.where(repeats, robust, 1.0) / spread

    count = int(quarters[-1]) + 1
    grams = np.zeros((count + FOLDS_PER_YEAR + 1, len(x), len(kinds), len(kinds) + 1))
    both = np.concatenate([x, y[..., None]], 2)
    for quarter, (start, end) in enumerate(_spans(quarters)):
        weighed = x[:, start:end] * weights[:, start:end, None]
        grams[quarter + 1] = weighed.transpose(0, 2, 1) @ both[:, start:end]
    grams = np.cumsum(grams, 0)
    without = grams[-1] - (grams[FOLDS_PER_YEAR:] - grams[:-FOLDS_PER_YEAR])
    solved = np.linalg.solve(without[..., :-1] + np.diag(1 / fit.variances), without[..., -1:])
    coefficients = solved[..., 0]

    coefficients[..., kinds == YEAR] *= 1 if repeats else TRUST * (years >= 1)
    # These come so often that no one date is fitted, and a short history has no other year.
    often = np.isin(kinds, (WEEKDAY, HOUR))
    coefficients[..., often] = coefficients[-1][..., often]
    return coefficients[..., :size]


def _spans(quarters: np.ndarray) -> list[tuple[int, int]]:
    edges = np.searchsorted(quarters, np.arange(quarters[-1] + 2)).tolist()
    return list(pairwise(edges))


class _Fit(NamedTuple):
    variances: Float[np.ndarray, " column"]
    noise: Float[np.ndarray, " group"]
    errors: Float[np.ndarray, "group date"]
    cost: float
    """Minus twice the log marginal likelihood."""


def _fit(
    x: Float[np.ndarray, "group date column"],
    y: Float[np.ndarray, "group date"],
    seen: Bool[np.ndarray, "group date"],
    variances: Float[np.ndarray, " column"],
    kinds: np.ndarray,
    relative: Float[np.ndarray, " column"],
    iterations: int,
    by_wave: bool = False,
) -> _Fit:
    gram, shift = x.transpose(0, 2, 1) @ x, np.einsum("gdc,gd->gc", x, y)
    count = seen.sum(1)
    noise = np.maximum((y**2).sum(1) / np.maximum(count, 1), MIN_NOISE)
    variances = variances.copy()
    for _ in range(iterations):
        precision = gram / noise[:, None, None] + np.diag(1 / variances)
        covariance = np.linalg.inv(precision)
        mean = np.einsum("gij,gj->gi", covariance, shift) / noise[:, None]
        errors = y - np.einsum("gdc,gc->gd", x, mean)
        squares = (errors**2).sum(1)
        cost = (squares / noise + count * np.log(noise)).sum() + (mean**2 / variances).sum()
        cost += np.linalg.slogdet(precision * variances)[1].sum()
        known = 1 - np.diagonal(covariance, 0, 1, 2) / variances
        dof = np.maximum(count - known.sum(1), 0)
        typical = squares.sum() / max(dof.sum(), 1)
        noise = np.maximum((squares + 2 * typical) / (dof + 2), MIN_NOISE)
        for kind in set(kinds[:-1]):
            at = kinds == kind
            sizes = mean[:, at] ** 2 / relative[at]
            variance = sizes.sum() / max(known[:, at].sum(), 1e-9)
            variances[at] = relative[at] * np.clip(variance, *_RANGE)
            if kind == YEAR and by_wave:
                # The variance of all waves counts as one more value of each.
                own, dof = (x.sum(0).reshape(-1, 2).sum(1) for x in (sizes, known[:, at]))
                variances[at] = relative[at] * np.clip(
                    (own + variance) / (dof + 1), *_RANGE
                ).repeat(2)
    return _Fit(variances, noise, errors, float(cost))
