"""The options of `simulate`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal

from jaxdiff.errors import InputError
from jaxdiff.limits import MAX_PERIODS, MAX_SEED
from jaxdiff.options.checks import path_or_true, whole, whole_number
from jaxdiff.options.fields import Options, option
from jaxdiff.options.types import Date, FilePath
from jaxdiff.options.verbs import SEED_SYNONYMS

MAX_SERIES = 10**9
MAX_NOISE = 10


@dataclass(frozen=True, kw_only=True)
class SimulateOptions(Options):
    n_series: int = option("The number of series.", 100, check=whole(1, MAX_SERIES))
    model: str = option("Any registered curve, or tigo-ets.", "bass", synonyms=("curve",))
    length: int | tuple[int, int] = option(
        "The periods in each series, or the fewest and the most: 52, or 5:52.",
        52,
        synonyms=("periods", "n_periods"),
    )
    parameters: Mapping[str, float | tuple[float, float]] | None = option(
        "Parameters by name, each a value or a range to draw from: m=5000,p=0.01:0.03. "
        "The others are random, with the peak inside the longest series.",
        synonyms=("params", "fixed"),
    )
    errors: Literal["log", "additive", "poisson"] | None = option(
        "log, additive, or poisson for counts. The default is the model's own."
    )
    noise: float = option(
        "The errors' standard deviation: on logs, or as a share of a series' best expected "
        "period. Poisson counts do not use it.",
        0.1,
        synonyms=("sigma",),
    )
    start: Date | None = option("The first date. Without one, periods are numbered from 1.")
    freq: str | None = option("With start, the length of a period: D, W (the default), M, Q, Y.")
    stagger: bool = option(
        "All series end in the same period, so that the shorter were launched later.", False
    )
    seed: int = option(
        "Series keep their values when n_series grows.",
        0,
        check=whole(0, MAX_SEED),
        synonyms=SEED_SYNONYMS,
    )
    truth: FilePath | bool | None = option(
        "Write each series' true parameters here.", False, check=path_or_true, table="truth"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        for end in _ends("length", self.length):
            whole_number("length", end, 1, MAX_PERIODS)
        if not isinstance(self.parameters, Mapping | None):
            raise InputError(f"parameters is {self.parameters!r}: give values by name: m=5000.")
        for name, value in (self.parameters or {}).items():
            _ends(name, value)
        if not (isinstance(self.noise, Real) and 0 <= float(self.noise) <= MAX_NOISE):
            raise InputError(f"noise is {self.noise!r}: use a number from 0 to {MAX_NOISE}.")
        if self.freq is not None and self.start is None:
            raise InputError("freq is the step between dates: give start too, or leave it out.")
        if self.stagger and self.lengths[0] == self.lengths[1]:
            raise InputError("stagger needs series of different ages: give length a range, 5:52.")

    @property
    def lengths(self) -> tuple[int, int]:
        return _ends("length", self.length)

    @property
    def stated(self) -> dict[str, tuple[float, float]]:
        """The range of each stated parameter."""
        return {name: _ends(name, value) for name, value in (self.parameters or {}).items()}


def _ends(name: str, value: object) -> tuple[Any, Any]:
    ends = tuple(value) if isinstance(value, tuple | list) else (value, value)
    finite = all(isinstance(end, Real) and math.isfinite(end) for end in ends)
    if not (len(ends) == 2 and finite and ends[0] <= ends[1]):
        raise InputError(f"{name} is {value!r}: give one number, or the least and then the most.")
    return ends[0], ends[1]
