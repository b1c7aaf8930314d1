"""Synthetic sales from any curve, a block of series at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from jaxdiff.engine import runtime
from jaxdiff.engine.tiles import map_lanes
from jaxdiff.errors import InputError
from jaxdiff.forecasters.base import Columns
from jaxdiff.limits import MAX_SPAN_YEARS
from jaxdiff.models.curves.curve import Curve, Outline, Theta
from jaxdiff.models.curves.registry import CURVES
from jaxdiff.numerics.special import Scalar
from jaxdiff.options.simulate import SimulateOptions
from jaxdiff.options.types import Date
from jaxdiff.verbs import simulated_lifts as lifts

BLOCK_VALUES = 2**20
TYPICAL_PEAK = 1000.0
"""The median of a random series' sales at its peak."""
FAMILY_SHARE = 0.6
"""Of the variance of the log sizes, the part that lies between families."""
SUCCESSOR_SD = 0.2
"""Of a successor's log size, about its predecessor's."""
_STEPS = {"W": "7D", "M": "MS", "Q": "QS", "Y": "YS"}


@dataclass(frozen=True)
class _Expected:
    """The sales of one series in one period."""

    curve: Curve

    def __call__(self, inputs: tuple[Theta, Scalar]) -> Scalar:
        return self.curve.sales(self.curve.constants(inputs[0]), inputs[1])


@dataclass(frozen=True)
class _Truth:
    """A random curve, changed to have the stated parameters."""

    curve: Curve

    def __call__(self, inputs: tuple[Theta, dict[str, Scalar]]) -> tuple[Theta, dict[str, Scalar]]:
        curve, (theta, stated) = self.curve, inputs
        if stated:
            theta = tuple(curve.coords(curve.params(theta) | stated))
        truth = curve.params(theta) | {"t_star": curve.peak_time(theta)}
        return theta, {name: jnp.asarray(value, float) for name, value in truth.items()}


class Simulated(NamedTuple):
    """Some series. `truth` and `products` have a row for each."""

    sales: pd.DataFrame
    truth: pd.DataFrame
    products: pd.DataFrame


class Simulation:
    """Each random quantity has a stream of its own, so no series depends on the later ones."""

    def __init__(self, options: SimulateOptions) -> None:
        if not isinstance(options.model, str) or options.model not in CURVES:
            raise InputError(f"Cannot simulate {options.model!r}: use one of {', '.join(CURVES)}.")
        self.options, self.curve = options, CURVES[options.model]
        self.errors = options.errors or self.curve.errors[0]
        if self.curve.smoothing_priors and self.errors != "log":
            raise InputError(f"{options.model} is driven by log errors: leave errors out.")
        for name in options.stated.keys() - self.curve.parameters:
            known = ", ".join(self.curve.parameters)
            raise InputError(f"{options.model} has no parameter {name!r}: use {known}.")
        self.longest = options.lengths[1]
        self.ds = _calendar(options.start, options.freq, self.longest)
        streams = np.random.default_rng(options.seed).spawn(8)
        self.for_lengths, self.for_outlines, self.for_shapes, self.for_errors = streams[:4]
        self.for_effects, self.for_prices, self.for_promotions, for_families = streams[4:]
        self.family_sizes = for_families.standard_normal(options.families or 0)

    def blocks(self) -> Iterator[Simulated]:
        """Each holds whole lines of generations."""
        count, line = self.options.n_series, self.options.generations
        size = line * max(BLOCK_VALUES // (self.longest * line), 1)
        for first in range(0, count, size):
            periods = count * self.longest
            with runtime.running_on(periods=periods), np.errstate(over="ignore", invalid="ignore"):
                block = self._block(np.arange(first, min(first + size, count)))
            yield block

    def _block(self, numbers: np.ndarray) -> Simulated:
        options, most, length = self.options, self.longest, self._lengths(len(numbers))
        launch = (most - length) * options.stagger
        family = numbers // options.generations % (options.families or 1)
        theta, truth = self._curves(family)
        periods = np.tile(np.arange(1.0, most + 1), len(numbers))
        inputs = tuple(np.repeat(x, most) for x in theta), periods
        expected = np.maximum(map_lanes(_Expected(self.curve), inputs).reshape(-1, most), 0)
        lift, drivers, effects = self._lift(launch)
        y, sigma = self._observe(expected * lift, truth)
        series, age = np.nonzero(np.arange(most) < length[:, None])
        if not np.isfinite(y := y[series, age]).all():
            raise InputError("These sales are not finite: state other parameters, or less noise.")
        ids = _named("s", numbers)
        sales = {"unique_id": ids.take(series), "ds": self.ds.take(launch[series] + age), "y": y}
        sales |= {name: values[series, age] for name, values in drivers.items()}
        products = {"unique_id": ids, "launch": self.ds.take(launch)}
        parameters = {name: truth[name] for name in (*self.curve.parameters, "t_star")}
        parameters = products | {"n": length} | parameters | {"sigma": sigma} | effects
        if options.families:
            products["family"] = _named("f", family)
        if options.generations > 1:
            products["predecessor"] = _named("s", numbers - 1).where(
                numbers % options.generations > 0
            )
        return Simulated(*(pd.DataFrame(x, copy=False) for x in (sales, parameters, products)))

    def _lengths(self, count: int) -> np.ndarray:
        """In a line, each generation is at least a period younger than the one before."""
        (fewest, most), line = self.options.lengths, self.options.generations
        draws = np.sort(self.for_lengths.random((count // line, line)))
        lengths = fewest + (draws * (most - fewest + 2 - line)).astype(int) + np.arange(line)
        return lengths[:, ::-1].ravel()

    def _lift(self, launch: np.ndarray) -> tuple[np.ndarray | float, Columns, Columns]:
        """The factor on each period's sales, the drivers' values, and each series' effects."""
        options, shape = self.options, (len(launch), self.longest)
        draws = self.for_effects.random((len(launch), 3)).T
        drawn = dict(zip(("elasticity", "uplift", "cannibalisation"), draws, strict=True))
        effects = {k: low + (high - low) * drawn[k] for k, (low, high) in options.effects.items()}
        lift: np.ndarray | float = 1.0
        drivers = {}
        if "elasticity" in effects:
            drivers["price"], relative = lifts.prices(*shape, self.for_prices)
            lift *= relative ** effects["elasticity"][:, None]
        if "uplift" in effects:
            drivers["promo"] = lifts.promotions(*shape, self.for_promotions)
            lift *= 1 + drivers["promo"] * effects["uplift"][:, None]
        if options.season:
            days = pd.DatetimeIndex(self.ds).day_of_year.to_numpy()
            days = days.take(launch[:, None] + np.arange(self.longest), mode="clip")
            lift *= lifts.season_factors(days, options.season)
        if "cannibalisation" in effects:
            # The last of a line is never replaced.
            effects["cannibalisation"][options.generations - 1 :: options.generations] = 0
            wait = np.diff(launch, append=0).astype(float)
            lift *= lifts.kept_from_successor(wait, effects["cannibalisation"], self.longest)
        return lift, drivers, effects

    def _sizes(self, draws: np.ndarray, family: np.ndarray) -> np.ndarray:
        """From independent normal draws, to log sizes that families and lines have in common."""
        lines = draws.reshape(-1, self.options.generations).copy()
        lines[:, 1:] *= SUCCESSOR_SD
        if self.options.families:
            shared = self.family_sizes[family[:: self.options.generations]]
            lines[:, 0] = FAMILY_SHARE**0.5 * shared + (1 - FAMILY_SHARE) ** 0.5 * lines[:, 0]
        return lines.cumsum(1).ravel()

    def _curves(self, family: np.ndarray) -> tuple[Theta, Columns]:
        """Shapes near the curve's own first guess for a bell that peaks within the series."""
        curve, count = self.curve, len(family)
        span = np.full(count, max(self.options.life or self.longest, 8.0))
        when, wide, *shares = self.for_outlines.random((count, 2 + len(curve.parameters))).T
        size, *jitter = self.for_shapes.standard_normal((count, 1 + len(curve.shape))).T
        peak, width = span * (0.3 + 0.35 * when), span * (0.17 + 0.08 * wide)
        guess = curve.starts(Outline(span, np.ceil(peak), peak, width, peak, width))[0]
        shape = [
            np.clip(x + 0.15 * c.spread * z, c.lower, c.upper)
            for x, z, c in zip(guess, jitter, curve.shape, strict=True)
        ]
        height = map_lanes(_Expected(curve), ((np.zeros(count), *shape), np.ceil(peak)))
        level = np.log(TYPICAL_PEAK / np.where(height > 0, height, 1)) + self._sizes(size, family)
        share = dict(zip(curve.parameters, shares, strict=True))
        stated = {
            k: low + (high - low) * share[k] for k, (low, high) in self.options.stated.items()
        }
        theta, truth = map_lanes(_Truth(curve), ((level, *shape), stated))
        kept = [np.allclose(truth[name], x, 1e-6, 1e-5) for name, x in stated.items()]
        if not (all(kept) and np.isfinite(theta).all()):
            raise InputError(
                f"Not every {curve.name} curve can have these values of {', '.join(stated)}: check "
                f"their signs and sizes, or state all of {', '.join(curve.parameters)}."
            )
        return theta, truth | stated

    def _observe(self, expected: np.ndarray, truth: Columns) -> tuple[np.ndarray, np.ndarray]:
        """The sales, and each series' sigma."""
        sigma = np.full(len(expected), float(self.options.noise))
        if self.errors == "poisson":
            if not expected.max() < 1e18:
                raise InputError("These sales are too large to be counts: state a smaller size.")
            return self.for_errors.poisson(expected), np.nan * sigma
        errors = self.for_errors.standard_normal(expected.shape)
        if self.errors == "additive":
            sigma *= expected.max(1)
            return np.maximum(expected + sigma[:, None] * errors, 0), sigma
        errors *= self.options.noise
        errors += self.curve.carried_errors(truth, errors)
        return expected * np.exp(errors), sigma


def _named(prefix: str, numbers: np.ndarray) -> pd.Index:
    """Counted from 1."""
    digits = pa.array(numbers + 1).cast(pa.string())
    return pd.Index(pc.binary_join_element_wise(prefix, digits, "").to_pandas())


def _calendar(start: Date | None, freq: str | None, periods: int) -> pd.Index:
    if start is None:
        return pd.Index(np.arange(1, periods + 1))
    step = freq or "W"
    try:
        first = pd.Timestamp(str(start))
        if step in ("M", "Q", "Y"):
            first = first.to_period(step).start_time
        dates = pd.date_range(first, periods=periods, freq=_STEPS.get(step, step))
    except (ValueError, TypeError, OverflowError) as error:
        raise InputError(
            f"start {start!r} and freq {step!r} do not give {periods:,} dates: "
            "use a date such as 2024-01-01, and D, W, M, Q or Y."
        ) from error
    if not dates.is_monotonic_increasing or dates[-1].year - dates[0].year > MAX_SPAN_YEARS:
        raise InputError(
            f"Dates must run forward, over at most {MAX_SPAN_YEARS} years: change length or freq."
        )
    return dates
