"""The trained networks and the scaling of their inputs, read from JSON."""

import base64
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxdiff.engine.rows import map_rows
from jaxdiff.forecasters.network.stored import damaged
from jaxdiff.models.network.features import SHAPE_FEATURES, Features
from jaxdiff.models.network.layout1 import INPUTS, SHAPES, NetworkOutput, apply_ensemble
from jaxdiff.models.network.network import Weights
from jaxdiff.options.types import Json

MEMBERS = 8
_LAUNCH_KEYS = ("level", "floor", "whole")
_SCALING_KEYS = ("centre", "spread", "typical")


class Launch(NamedTuple):
    """What stands for a series' own level, floor and kind of number until it has a sale."""

    level: float
    floor: float
    whole: bool


def with_launch(features: Features, launch: Launch) -> Features:
    unsold = features.best == 0
    level, floor, whole = (
        np.where(unsold, *pair)
        for pair in zip(launch, (features.level, features.floor, features.whole), strict=True)
    )
    return features._replace(volume=(level, *features.volume[1:]), floor=floor, whole=whole)


class Scaling(NamedTuple):
    centre: np.ndarray
    spread: np.ndarray
    typical: np.ndarray
    """The logs of the earlier products' median total and median best period."""

    def inputs(self, features: Features) -> Float[np.ndarray, "series input"]:
        """Clipping makes a series unlike any earlier one look like the nearest."""
        inputs = np.zeros((INPUTS, len(features.best)), "f4")
        rows = [*range(SHAPE_FEATURES), *range(SHAPE_FEATURES + 1, SHAPE_FEATURES + 4)]
        values = (*features.shape, *features.volume)
        for row, feature, centre, spread in zip(
            rows, values, self.centre, self.spread, strict=True
        ):
            inputs[row] = np.clip((feature - centre) / spread, -5, 5)
        # Shares of a typical life tell of saturation, which their logs hardly show.
        shares = np.exp(
            np.minimum(np.array(features.volume[1:]) - self.typical[:, None], np.log(2))
        )
        inputs[-3:-1], inputs[-1] = 3 * shares - 1.5, 1
        unsold = features.best == 0
        inputs[:, unsold], inputs[SHAPE_FEATURES] = 0, 4 * unsold
        return np.ascontiguousarray(inputs.T)


@dataclass(frozen=True)
class Ensemble:
    members: Weights
    """Stacked on the first axis: float32 that float16 holds exactly."""
    scaling: Scaling
    launch: Launch
    max_horizon: int
    """The furthest step ahead that was learnt."""
    volumes: tuple[float, float]
    """Outside these logs of the best period's sales, volume says nothing that was learnt."""

    def output(self, features: Features, volume_weight: float) -> NetworkOutput:
        log_max, (least, most) = features.volume[2], self.volumes
        familiar = np.clip(1 - np.maximum(least - log_max, log_max - most), 0, 1)
        shares = np.full((len(log_max), MEMBERS), 1 / MEMBERS)
        rows = (
            self.scaling.inputs(features),
            (volume_weight * familiar).astype("f4"),
            shares.astype("f4"),
        )
        return NetworkOutput(
            *(x.astype(float) for x in map_rows(apply_ensemble, rows, self.members, tile=512))
        )

    @classmethod
    def from_json(cls, saved: Json) -> "Ensemble":
        try:
            packed = np.frombuffer(base64.b64decode(saved["weights_float16"]), "<f2").astype("f4")
            ends = MEMBERS * np.cumsum([np.prod(shape) for shape in SHAPES.values()])
            parts = zip(SHAPES.items(), np.split(packed, ends[:-1]), strict=True)
            members: Weights = {
                name: part.reshape(MEMBERS, *shape) for (name, shape), part in parts
            }
            scaling = Scaling(*(np.array(saved["scaling"][name], float) for name in _SCALING_KEYS))
            level, floor, whole = (float(saved["launch"][name]) for name in _LAUNCH_KEYS)
            (least, most), max_horizon = map(float, saved["volumes"]), int(saved["reach"])
            sizes = [len(values) for values in scaling] == [SHAPE_FEATURES + 3] * 2 + [2]
            finite = np.isfinite(np.concatenate([packed, *scaling, [level, least, most]])).all()
            if not (sizes and finite and min(max_horizon, floor, *scaling.spread) > 0):
                raise ValueError("some of its numbers are missing or out of range")
        except (KeyError, TypeError, ValueError) as error:
            raise damaged(error) from error
        return cls(members, scaling, Launch(level, floor, bool(whole)), max_horizon, (least, most))
