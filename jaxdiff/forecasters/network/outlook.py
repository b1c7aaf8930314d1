"""From the networks' output to a distribution at any steps, however far."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from jaxtyping import Bool, Float, Int, Shaped
from scipy.special import expit

from jaxdiff.engine.tiles import take
from jaxdiff.forecasters.attributes.profile import interpolate
from jaxdiff.forecasters.distribution import LARGEST_LOG
from jaxdiff.forecasters.effects.fitted import FittedEffects
from jaxdiff.forecasters.network.distribution import MIDDLE, EnsembleDistribution
from jaxdiff.forecasters.network.ensemble import Ensemble
from jaxdiff.forecasters.network.inputs import Profiles, is_open, steps_of
from jaxdiff.forecasters.network.tuning import Calibration
from jaxdiff.forecasters.state import storable
from jaxdiff.models.network.network import MEDIAN, NEVER, Origin, PeakOutput, StepOutput
from jaxdiff.models.network.paths import KNOTS

SHIFT_STEPS = np.array([1.0, 2, 4, 8, 16, 32, 64])
"""Where `Outlook.shift` is given."""
_SPANS = np.diff(KNOTS)
_FAR_TAIL = 0.5
"""Past the last quantile, the log sales rise this much as fast as before it."""
_SHORTEST_FADE = 48
_FADE = 0.5
"""Past the furthest learnt step, the share of the decline that comes from falling sales.
The rest comes from stopping."""
_WIDENING = 0.25
"""Past the furthest learnt step, intervals grow with this power of the step."""


def mean_remaining_life(max_horizon: int) -> int:
    """Past the furthest learnt step, mean sales fall by a factor of e in this long at most."""
    return max(2 * max_horizon, _SHORTEST_FADE)


@storable
@dataclass(frozen=True, eq=False)
class Outlook:
    """All that the networks need to give the distribution at any steps."""

    ensemble: Ensemble
    calibration: Calibration
    effects: FittedEffects
    origin: Origin
    level: Float[np.ndarray, " series"]
    """The log sales that the output is relative to."""
    unit: Float[np.ndarray, " series"]
    """The log sales beside which a forecast counts as small or large."""
    most: Float[np.ndarray, " series"]
    """The log of the most that a period may sell."""
    familiarity: Float[np.ndarray, " series"]
    sold: Bool[np.ndarray, " series"]
    whole: Bool[np.ndarray, " series"]
    profiles: Profiles
    shift: Float[np.ndarray, "series knot"]
    narrowing: Float[np.ndarray, " series"]
    """What a stated `like` or `volume` adds to the log sales, and takes from their error."""
    member: Int[np.ndarray, " series"] | None = None
    """One network for each series, to forecast a product that it never saw."""

    def __len__(self) -> int:
        return len(self.level)

    def take(self, chosen: np.ndarray | slice) -> "Outlook":
        names = "origin level unit most familiarity sold whole profiles shift narrowing member"
        parts = take({name: getattr(self, name) for name in names.split()}, chosen)
        return replace(self, effects=self.effects.take(chosen), **parts)

    def at(self, steps: Int[np.ndarray, " step"]) -> EnsembleDistribution:
        """With the lift of the drivers and the learnt seasons."""
        lift, lift_sd = self.effects.log_lift(steps[None]), self.effects.log_lift_sd(steps[None])
        output, _ = self._output(self.origin, steps, lift, lift_sd)
        open_lift = np.where(is_open(lift), lift, 0)
        base = (self.level - self.unit)[:, None] + open_lift
        median, gaps = self.calibration.adjust(np.asarray(output.quantiles), base, self.sold)
        no_sale = expit(output.zero)
        stopped = np.maximum.accumulate(no_sale * expit(output.stopped), 1)
        zero = np.maximum(no_sale - stopped, 0) / np.maximum(1 - stopped, 1e-12)
        if steps[-1] > (reach := self.ensemble.max_horizon):
            (drift, hazard), beyond = self._trends, np.maximum(steps - reach, 0)
            # Further growth is damped: nothing in the history vouches for it.
            median = median + drift * np.where(
                drift > 0, -np.expm1(-8 * beyond / reach) * reach / 8, beyond
            )
            median -= beyond * _FADE / mean_remaining_life(reach)
            stopped = 1 - (1 - stopped) * np.exp(-hazard * beyond)
            gaps *= (np.maximum(steps / reach, 1) ** _WIDENING)[:, None]
        shift = np.zeros_like(median)
        if self.shift.any():
            shift = interpolate(SHIFT_STEPS, self.shift, np.broadcast_to(steps, median.shape))
        logs = np.minimum(self._knots(self.level[:, None] + median, gaps), self.most[:, None, None])
        logs += (shift + open_lift)[..., None]
        return EnsembleDistribution(
            steps,
            np.clip(logs, -LARGEST_LOG, LARGEST_LOG, out=logs),
            np.where(is_open(lift), zero, 1),
            stopped,
            self.whole,
            spread=(gaps[..., MEDIAN - 1] + gaps[..., MEDIAN])
            / _SPANS[MIDDLE - 1 : MIDDLE + 1].sum(),
            log_noise=np.where(self.sold, self.origin.log_noise, np.nan),
            age=np.asarray(self.origin.age, float),
            copula=self.calibration.copula,
            narrowing=np.zeros(len(self)),
        ).narrowed(self.narrowing)

    def peak(self) -> PeakOutput:
        nothing = np.zeros((len(self), 1))
        return self._output(self.origin, np.ones(1), nothing, nothing)[1]

    def _output(
        self,
        origin: Origin,
        steps: Shaped[np.ndarray, " step"],
        lift: np.ndarray,
        lift_sd: np.ndarray,
    ) -> tuple[StepOutput, PeakOutput]:
        ahead = steps_of(steps[None], np.asarray(origin.age), self.profiles, lift, lift_sd)
        weight = self.calibration.volume_weight * self.familiarity
        return self.ensemble.output(origin, ahead, weight, self.member)

    def _knots(self, median: np.ndarray, gaps: np.ndarray) -> Float[np.ndarray, "series step knot"]:
        """From the gaps between the networks' quantiles to the log sales at all of `KNOTS`."""
        # [gap, knot]: the outer knots carry on from the outer gaps.
        rises = np.eye(len(_SPANS))[1:-1]
        rises[0, 0], rises[-1, -1] = _SPANS[0] / _SPANS[1], _FAR_TAIL * _SPANS[-1] / _SPANS[-2]
        rises[-1] *= self.calibration.tail
        heights = np.cumsum(np.pad(rises, ((0, 0), (1, 0))), 1)
        return median[..., None] + gaps @ (heights - heights[:, MIDDLE, None])

    @cached_property
    def _trends(self) -> tuple[np.ndarray, np.ndarray]:
        """Per step, over the last third of those learnt: the log sales' drift, and the hazard."""
        reach, nothing = self.ensemble.max_horizon, np.zeros((len(self), 2))
        plain = self.origin._replace(
            end=np.full_like(self.origin.end, NEVER),
            successors=np.where(
                self.origin.successors > reach / 1.5, NEVER, self.origin.successors
            ).astype("f4"),
        )
        output, _ = self._output(plain, np.array([reach / 1.5, reach]), nothing, nothing)
        log_active = np.log1p(-(1 - 1e-9) * expit(output.zero) * expit(output.stopped))
        drift, hazard = (
            np.diff(x) / (reach / 3) for x in (output.quantiles[..., MEDIAN], -log_active)
        )
        return drift, np.maximum(hazard, (1 - _FADE) / mean_remaining_life(reach))
