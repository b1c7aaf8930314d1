"""The trained networks with the scaling of their inputs, and their JSON."""

import base64
from dataclasses import dataclass

import jax
import numpy as np
from jaxtyping import Float, Int

from jaxdiff.engine.rows import map_rows
from jaxdiff.forecasters.network.history import N_FOLDS
from jaxdiff.forecasters.network.inputs import OWN_INPUTS, TREND_INPUTS, Scaling, Typical
from jaxdiff.forecasters.network.stored import LAYOUT
from jaxdiff.forecasters.state import storable
from jaxdiff.models.network.network import (
    HIDDEN,
    INPUTS,
    SHAPES,
    Horizon,
    Origin,
    PeakOutput,
    StepOutput,
    Steps,
    Weights,
    apply_ensemble,
)
from jaxdiff.options.types import Json

MEMBERS = N_FOLDS
_STEPS_AT_ONCE = 13
"""One kernel serves any horizon. This size wastes little on 12 months, or 13, 26 or 52 weeks."""
_TILE = 384
"""A CPU multiplies matrices in blocks of 6 or 16 rows, and rounds those left over differently."""


@storable
@dataclass(frozen=True, eq=False)
class Ensemble:
    members: Weights
    """Stacked on the first axis: float32 that float16 holds exactly."""
    scaling: Scaling
    typical: Typical
    max_horizon: int
    """The furthest step ahead that was learnt."""
    volumes: tuple[float, float] | None
    """Outside these logs of the best period's sales, volume says nothing that was learnt. None
    for networks that never saw a volume."""
    lifts: tuple[float, float, float]
    """The least and the largest log lift that was learnt from, and its largest standard error.
    The networks are shown none beyond these, so a further lift acts in full."""
    whole: bool
    """Whether a product that has not sold yet will sell in whole numbers."""
    time_scale: int
    """As in `Horizon`."""

    @property
    def is_pretrained(self) -> bool:
        """Then it knows no volumes, and so nothing of a product until that sells."""
        return self.volumes is None

    @property
    def horizon(self) -> Horizon:
        return Horizon.of(self.max_horizon, self.time_scale)

    def familiarity(self, log_max: Float[np.ndarray, " series"]) -> Float[np.ndarray, " series"]:
        """1 for a volume within the history's, and 0 for one far outside."""
        if self.volumes is None:
            return np.zeros(len(log_max))
        least, most = self.volumes
        return np.clip(1 - np.maximum(least - log_max, log_max - most), 0, 1)

    def output(
        self,
        origin: Origin,
        steps: Steps,
        volume_weight: Float[np.ndarray, " series"],
        member: Int[np.ndarray, " series"] | None = None,
    ) -> tuple[StepOutput, PeakOutput]:
        """Of all members, or of one for each series."""
        (count, h), (least, most, least_sure) = steps.step.shape, self.lifts
        steps = steps._replace(
            lift=np.clip(steps.lift, least, most), lift_sd=np.minimum(steps.lift_sd, least_sure)
        )
        shares = (
            np.full((count, MEMBERS), 1 / MEMBERS) if member is None else np.eye(MEMBERS)[member]
        )
        # A row is a series at some of its steps, so that a few series fill one tile.
        pieces = -(-h // _STEPS_AT_ONCE)
        padded = np.minimum(np.arange(pieces * _STEPS_AT_ONCE), h - 1)
        steps = Steps(*(x[:, padded].reshape(-1, _STEPS_AT_ONCE) for x in steps))
        origin, *weights = jax.tree.map(
            lambda x: x.repeat(pieces, 0), (origin, volume_weight.astype("f4"), shares.astype("f4"))
        )
        rows, shared = (origin, steps, *weights), (self.members, self.horizon)
        output, peak = map_rows(apply_ensemble, rows, *shared, tile=_TILE, dense=True)
        by_series = (x.reshape(count, len(padded), *x.shape[2:])[:, :h] for x in output)
        return (
            StepOutput(*(x.astype(float) for x in by_series)),
            PeakOutput(*(x[::pieces].astype(float) for x in peak)),
        )

    def to_json(self) -> Json:
        packed = np.concatenate([self.members[name].ravel() for name in SHAPES]).astype("<f2")
        return {
            "layout": LAYOUT,
            "reach": self.max_horizon,
            "volumes": self.volumes and list(self.volumes),
            "time_scale": self.time_scale,
            "lifts": list(self.lifts),
            "whole": self.whole,
            "typical": self.typical._asdict(),
            "scaling": {name: x.tolist() for name, x in self.scaling._asdict().items()},
            "weights_float16": base64.b64encode(packed.tobytes()).decode(),
        }

    @classmethod
    def from_json(cls, saved: Json) -> "Ensemble":
        packed = np.frombuffer(base64.b64decode(saved["weights_float16"]), "<f2").astype("f4")
        # An input that an older layout lacks gets no weight.
        lacks = np.full(TREND_INPUTS * (saved["layout"] == 2), OWN_INPUTS - TREND_INPUTS)
        shapes = SHAPES | {"w1": (INPUTS - len(lacks), HIDDEN)}
        ends = MEMBERS * np.cumsum([np.prod(shape) for shape in shapes.values()])
        parts = zip(shapes.items(), np.split(packed, ends[:-1]), strict=True)
        members: Weights = {name: part.reshape(MEMBERS, *shape) for (name, shape), part in parts}
        members["w1"] = np.insert(members["w1"], lacks, 0, 1)
        scaling = Scaling(
            **{
                name: np.insert(np.array(x, float), lacks, 0).reshape(INPUTS)
                for name, x in saved["scaling"].items()
            }
        )
        typical = Typical(**{name: float(x) for name, x in saved["typical"].items()})
        volumes, max_horizon = None, int(saved["reach"])
        if saved["volumes"] is not None:
            least, most = map(float, saved["volumes"])
            volumes = least, most
        time_scale = int(saved.get("time_scale") or max_horizon)
        low, high, error = map(float, saved["lifts"])
        lifts, whole = (low, high, error), bool(saved["whole"])
        numbers = np.concatenate([packed, *scaling, typical, volumes or [], lifts])
        if not (np.isfinite(numbers).all() and min(max_horizon, time_scale) > 0):
            raise ValueError("some of its numbers are missing or out of range")
        return cls(members, scaling, typical, max_horizon, volumes, lifts, whole, time_scale)
