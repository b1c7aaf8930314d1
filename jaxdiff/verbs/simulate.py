"""Synthetic sales from any curve, a block of series at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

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

BLOCK_VALUES = 2**20
TYPICAL_PEAK = 1000.0
"""The median of a random series' sales at its peak."""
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
        streams = np.random.default_rng(options.seed).spawn(4)
        self.for_lengths, self.for_outlines, self.for_shapes, self.for_errors = streams

    def blocks(self) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
        """The sales of some series, and a row of true parameters for each."""
        size, count = max(BLOCK_VALUES // self.longest, 1), self.options.n_series
        for first in range(0, count, size):
            with runtime.running_on(), np.errstate(over="ignore", invalid="ignore"):
                block = self._block(np.arange(first, min(first + size, count)))
            yield block

    def _block(self, numbers: np.ndarray) -> tuple[pd.DataFrame, pd.DataFrame]:
        fewest, most = self.options.lengths
        length = fewest + (self.for_lengths.random(len(numbers)) * (most - fewest + 1)).astype(int)
        theta, truth = self._curves(len(numbers))
        periods = np.tile(np.arange(1.0, most + 1), len(numbers))
        inputs = tuple(np.repeat(x, most) for x in theta), periods
        expected = map_lanes(_Expected(self.curve), inputs).reshape(-1, most)
        y, sigma = self._observe(np.maximum(expected, 0), truth)
        series, age = np.nonzero(np.arange(most) < length[:, None])
        if not np.isfinite(y := y[series, age]).all():
            raise InputError("These sales are not finite: state other parameters, or less noise.")
        launch = (most - length) * self.options.stagger
        digits = pa.array(numbers + 1).cast(pa.string())
        ids = pd.Index(pc.binary_join_element_wise("s", digits, "").to_pandas())
        sales = {"unique_id": ids.take(series), "ds": self.ds.take(launch[series] + age), "y": y}
        parameters = {"unique_id": ids, "launch": self.ds.take(launch), "n": length}
        parameters |= {name: truth[name] for name in (*self.curve.parameters, "t_star")}
        return pd.DataFrame(sales, copy=False), pd.DataFrame(parameters | {"sigma": sigma})

    def _curves(self, count: int) -> tuple[Theta, Columns]:
        """Shapes near the curve's own first guess for a bell that peaks within the series."""
        curve, span = self.curve, np.full(count, max(self.longest, 8.0))
        when, wide, *shares = self.for_outlines.random((count, 2 + len(curve.parameters))).T
        size, *jitter = self.for_shapes.standard_normal((count, 1 + len(curve.shape))).T
        peak, width = span * (0.3 + 0.35 * when), span * (0.17 + 0.08 * wide)
        guess = curve.starts(Outline(span, np.ceil(peak), peak, width, peak, width))[0]
        shape = [
            np.clip(x + 0.15 * c.spread * z, c.lower, c.upper)
            for x, z, c in zip(guess, jitter, curve.shape, strict=True)
        ]
        height = map_lanes(_Expected(curve), ((np.zeros(count), *shape), np.ceil(peak)))
        level = np.log(TYPICAL_PEAK / np.where(height > 0, height, 1)) + size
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
