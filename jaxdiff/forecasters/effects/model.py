"""`Effects`: what products share of their lift. It is stored in a prior."""

from dataclasses import asdict, dataclass, field, replace

import numpy as np

from jaxdiff.engine.tiles import Slices
from jaxdiff.errors import InputError
from jaxdiff.forecasters.effects.closures import Closures
from jaxdiff.forecasters.effects.dates import HOLIDAY, OWN_HARMONICS, YEAR, DateBasis
from jaxdiff.forecasters.effects.design import Design
from jaxdiff.forecasters.effects.fitted import FittedEffects, fit_effects
from jaxdiff.forecasters.effects.learning import learn_effects
from jaxdiff.forecasters.effects.numbered import NumberedBasis
from jaxdiff.forecasters.effects.pooling import Offsets, Pool
from jaxdiff.forecasters.effects.repeats import repeats_since
from jaxdiff.forecasters.effects.seasons import Folds, Seasons
from jaxdiff.forecasters.effects.terms import LEVEL, MEMORY, Transforms
from jaxdiff.forecasters.preparation import Preparation
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.options.types import Json

VERSION = 1
WIDE_SD = 2.5
"""Of an elasticity or a log uplift, where no history says how large they are."""
WIDE_SEASON = 3.0
"""A yearly season that one product's sales prove is so many times as large as a usual one."""
WIDE_SMOOTHING = 0.25, 0.2


@dataclass(frozen=True, eq=False)
class Effects:
    learnt: tuple[Design, Pool] | None
    """None where there was no history, and each product's own sales decide."""
    holidays: str | None = None
    gains: Json = field(default_factory=dict)
    """The share of held-out error that each of the `drivers`, `seasons` and `holidays` saved."""
    numbered_seasons: bool = False
    """Whether a product's own seasons are sought in numbered periods too."""

    @classmethod
    def learn(cls, history: SeriesBatch, preparation: Preparation) -> "Effects":
        design, pool, gains = learn_effects(history, preparation)
        return cls((design, pool), preparation.holidays, gains)

    @classmethod
    def unlearnt(cls, preparation: Preparation, numbered_seasons: bool = False) -> "Effects":
        return cls(None, preparation.holidays, numbered_seasons=numbered_seasons)

    def fit(self, series: SeriesBatch, held_out: bool = False) -> tuple[FittedEffects, Slices]:
        """Each series' effects, and its sales without their lift: NaN where the shop was shut.

        With `held_out`, the shared seasons leave out the year after each origin, so that origins
        in the history are forecast no better than new ones will be.
        """
        if self.learnt is None or not (self.learnt[0].names or len(self.learnt[0].basis.kinds)):
            return fit_effects(*self._wide(series), series, held_out)
        design, pool = self.learnt
        if len(design.basis.kinds) and not series.panel.calendar.dated:
            shared = design.is_shared
            design = replace(design, basis=DateBasis(), seasons=None, own_dates=(), closures=None)
            design, pool = replace(design, own_sensitivity=False), pool.of_columns(shared)
        return fit_effects(design, pool, series, held_out)

    def _wide(self, series: SeriesBatch) -> tuple[Design, Pool]:
        """A design for this batch alone, in which no series depends on another."""
        names, calendar = series.panel.drivers.names, series.panel.calendar
        taken_out = None if series.seasons is None else series.seasons.shape[1]
        basis = DateBasis.of(calendar, Preparation(season_length=taken_out, holidays=self.holidays))
        basis = replace(basis, harmonics=min(basis.harmonics, OWN_HARMONICS))
        if self.numbered_seasons and not calendar.dated and taken_out is None:
            basis = NumberedBasis.for_calendar(calendar)
        since = np.full((len(series), len(basis.kinds)), np.inf, "f4")
        since[:, np.flatnonzero(basis.kinds == HOLIDAY)[:: len(basis.around_holidays)]] = 0
        for kind, cycle in basis.cycle_lengths(calendar).items():
            since[:, basis.kinds == kind] = repeats_since(series, cycle)[:, None]
        own = np.flatnonzero(np.isfinite(since).any(0))
        design = Design(
            names,
            Transforms.of(series, names, pooled=False),
            tuple((driver, LEVEL) for driver in range(len(names))),
            basis,
            own_dates=tuple(own.tolist()),
            smoothing=WIDE_SMOOTHING,
            closures=Closures(np.zeros((1, 7), bool)) if basis.weekdays else None,
            since=since[:, own],
        )
        sd = design.sd.copy()
        sd[: len(names)] = WIDE_SD
        sd[len(names) + np.flatnonzero(basis.kinds[own] == YEAR)] *= WIDE_SEASON
        return design, Pool.wide(sd)

    def to_json(self) -> Json:
        saved: Json = {"version": VERSION, "holidays": self.holidays, "gains": self.gains}
        if self.learnt is None:
            return saved
        design, pool = self.learnt
        saved["design"] = {
            "drivers": list(design.names),
            "transforms": {name: x[0].tolist() for name, x in design.transforms._asdict().items()},
            "terms": [list(term) for term in design.terms],
            "basis": asdict(design.basis) | {"holidays": list(design.basis.holidays)},
            "own_sensitivity": design.own_sensitivity,
            "own_dates": list(design.own_dates),
            "smoothing": list(design.smoothing),
            "typical": [] if design.typical is None else design.typical.ravel().tolist(),
        }
        if closures := design.closures:
            weekdays = np.flatnonzero(closures.weekdays).tolist()
            saved["design"]["closures"] = {"weekdays": weekdays, "holidays": [*closures.holidays]}
        if seasons := design.seasons:
            saved["seasons"] = {
                "coefficients": seasons.coefficients.tolist(),
                "families": [[name, list(labels)] for name, labels in seasons.families.items()],
                "folds": seasons.folds._asdict(),
            }
        saved["pool"] = {
            "mean": pool.mean.tolist(),
            "covariance": pool.covariance.tolist(),
            "noise": pool.noise,
            "offsets": [
                [name, list(x.labels), x.values.tolist()] for name, x in pool.offsets.items()
            ],
        }
        return saved

    @classmethod
    def from_json(cls, saved: Json) -> "Effects":
        try:
            if saved["version"] != VERSION:
                raise ValueError(f"they have version {saved['version']}, not {VERSION}")
            learnt = None
            if saved.keys() & {"design", "pool"}:
                design = _design_from(saved["design"], saved.get("seasons"))
                learnt = design, _pool_from(saved["pool"], len(design.sd))
            return cls(learnt, saved["holidays"], dict(saved["gains"]))
        except (LookupError, TypeError, ValueError, AttributeError) as error:
            raise InputError(
                f"The prior's effects cannot be used ({error}): learn the prior again."
            ) from error


def _numbers(saved: object, *shape: int) -> np.ndarray:
    numbers = np.array(saved, float)
    if numbers.shape != shape or not np.isfinite(numbers).all():
        raise ValueError("some numbers are missing")
    return numbers


def _design_from(saved: Json, seasons: Json | None) -> Design:
    names = tuple(saved["drivers"])
    is_log, scale, shut_at = (
        _numbers(saved["transforms"][name], len(names))[None] for name in Transforms._fields
    )
    terms = tuple((int(driver), int(kind)) for driver, kind in saved["terms"])
    smoothing = tuple(map(float, saved["smoothing"]))
    if not 0 < min(smoothing) <= max(smoothing) < 1 or (scale <= 0).any():
        raise ValueError("a number is out of range")
    if not all(0 <= driver < len(names) and LEVEL <= kind <= MEMORY for driver, kind in terms):
        raise ValueError("a term is unknown")
    basis = DateBasis(**saved["basis"] | {"holidays": tuple(saved["basis"]["holidays"])})
    shared = closures = None
    if shut := saved.get("closures"):
        weekdays = np.isin(np.arange(7), shut["weekdays"])[None]
        closures = Closures(weekdays, basis.country, tuple(shut["holidays"]))
    if seasons is not None:
        families = {name: tuple(labels) for name, labels in seasons["families"]}
        folds, rows = Folds(**seasons["folds"]), 2 + sum(map(len, families.values()))
        coefficients = _numbers(
            seasons["coefficients"], folds.n_quarters + 1, rows, len(basis.kinds)
        )
        shared = Seasons(coefficients, families, folds)
    return Design(
        names,
        Transforms(is_log > 0, scale, shut_at),
        terms,
        basis,
        shared,
        bool(saved["own_sensitivity"]),
        tuple(map(int, saved["own_dates"])),
        smoothing,
        _numbers(saved["typical"], 3 * len(names)).reshape(-1, 3),
        closures,
    )


def _pool_from(saved: Json, size: int) -> Pool:
    covariance = _numbers(saved["covariance"], size, size)
    if np.linalg.eigvalsh(covariance).min() <= 0 or not saved["noise"] > 0:
        raise ValueError("a variance is not positive")
    offsets = {
        name: Offsets(tuple(labels), _numbers(values, len(labels), size))
        for name, labels, values in saved["offsets"]
    }
    return Pool(_numbers(saved["mean"], size), covariance, float(saved["noise"]), offsets)
