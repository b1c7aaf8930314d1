"""What every model gives the verbs: estimate, then predict or describe."""

import abc
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from jaxdiff.forecasters.distribution import Prediction, Request
from jaxdiff.forecasters.prior import Prior
from jaxdiff.forecasters.series import SeriesBatch
from jaxdiff.options.verbs import ModelOptions

Columns = dict[str, np.ndarray]


@dataclass(frozen=True)
class Setting:
    options: ModelOptions
    prior: Prior | None
    """None for plain maximum likelihood."""


class Estimate(abc.ABC):
    """One model's estimates for some lanes. A lane that it cannot forecast gets NaN."""

    lanes: SeriesBatch
    model: np.ndarray
    """Indices into `names`: what made each lane's estimate."""
    names: tuple[str, ...]
    status: np.ndarray
    flags: np.ndarray

    def __init__(self, lanes: SeriesBatch, name: str) -> None:
        self.lanes, self.names = lanes, (name,)
        self.model, self.status, self.flags = np.zeros((3, len(lanes)), np.int64)

    @abc.abstractmethod
    def predict(self, request: Request) -> Prediction: ...

    @abc.abstractmethod
    def describe(self) -> Columns:
        """The model's own columns of the fit table. They are the same whatever the lanes."""

    def weights(self) -> pd.DataFrame | None:
        """For an ensemble, the members that each lane resembles."""
        return None


class Mixed(Estimate):
    """Different estimates for different lanes. A later part replaces an earlier one."""

    def __init__(self, lanes: SeriesBatch, parts: Sequence[tuple[np.ndarray, Estimate]]) -> None:
        super().__init__(lanes, "")
        self.parts, self.names = parts, ()
        for members, part in parts:
            self.model[members] = part.model + len(self.names)
            self.status[members], self.flags[members] = part.status, part.flags
            self.names += part.names

    def predict(self, request: Request) -> Prediction:
        result = Prediction.blank(len(self.lanes), request)
        for members, part in self.parts:
            if len(members):
                result.put(members, part.predict(request.take(members)))
        return result

    def describe(self) -> Columns:
        columns: Columns = {}
        for members, part in self.parts:
            described = part.describe()
            for name in columns | described:
                column = columns.setdefault(name, np.full(len(self.lanes), np.nan))
                column[members] = described.get(name, np.nan)
        return columns
