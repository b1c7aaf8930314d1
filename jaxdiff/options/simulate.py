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
MAX_FAMILIES, MAX_GENERATIONS = 10**6, 100
MAX_SEASON = 5
_EFFECT_LIMITS = {"elasticity": (-10, 10), "uplift": (-1, 100), "cannibalisation": (0, 1)}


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
    life: int | None = option(
        "Random curves rise and fall within about this many periods. The default is the most.",
        check=whole(1, MAX_PERIODS),
    )
    elasticity: float | tuple[float, float] | None = option(
        "Add a price column, with this elasticity or a range to draw from: -2, or -2.5:-1."
    )
    uplift: float | tuple[float, float] | None = option(
        "Add a promo column, whose periods sell this share more: 0.5, or 0.2:0.8."
    )
    season: float = option(
        "With start, a yearly wave in all log sales, of this height at the start of December.", 0.0
    )
    families: int | None = option(
        "Deal the products into this many families, which differ in size.",
        check=whole(1, MAX_FAMILIES),
    )
    generations: int = option(
        "With stagger, products come in lines of this many, and each replaces the one before.",
        1,
        check=whole(1, MAX_GENERATIONS),
    )
    cannibalisation: float | tuple[float, float] | None = option(
        "The share of its sales that a product loses to its successor. The default is 0.5.",
        synonyms=("cannibalization",),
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
    products: FilePath | bool | None = option(
        "Write each product's launch, family and predecessor here.",
        False,
        check=path_or_true,
        table="products",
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
        self._check_effects()

    def _check_effects(self) -> None:
        for name, (low, high) in self.effects.items():
            least, most = _EFFECT_LIMITS[name]
            if low < least or high > most:
                value = getattr(self, name)
                raise InputError(f"{name} is {value!r}: use numbers from {least} to {most}.")
        if not (isinstance(self.season, Real) and 0 <= float(self.season) <= MAX_SEASON):
            raise InputError(f"season is {self.season!r}: use a number from 0 to {MAX_SEASON}.")
        if self.season and (self.start is None or self.freq == "Y"):
            raise InputError("season needs dates less than a year apart: give start, and freq.")
        if self.generations == 1 and self.cannibalisation is not None:
            raise InputError("cannibalisation needs successors: give generations, such as 3.")
        fewest, most = self.lengths
        if self.generations > (most - fewest + 1 if self.stagger else 1):
            raise InputError(
                f"{self.generations} generations need as many launch dates: give stagger, and "
                "length a range that wide, such as 5:156."
            )
        if self.n_series % self.generations:
            raise InputError(
                f"{self.n_series} series do not make whole lines of {self.generations} "
                f"generations: make n_series a multiple of {self.generations}."
            )

    @property
    def effects(self) -> dict[str, tuple[float, float]]:
        """The range of the elasticity, uplift and cannibalisation, where there is one."""
        given = {name: getattr(self, name) for name in _EFFECT_LIMITS}
        if self.generations > 1 and self.cannibalisation is None:
            given["cannibalisation"] = 0.5
        return {name: _ends(name, value) for name, value in given.items() if value is not None}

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
