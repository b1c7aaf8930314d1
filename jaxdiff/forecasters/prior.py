"""All that was learnt from earlier products, and its JSON."""

import json
import os
import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from jaxdiff.data.write import replacing
from jaxdiff.engine import runtime
from jaxdiff.errors import InputError
from jaxdiff.forecasters.preparation import KNOWLEDGE
from jaxdiff.models.curves.curve import Curve
from jaxdiff.models.curves.registry import CURVES
from jaxdiff.options.types import Json

FORMAT = "jaxdiff-prior"
VERSION = 1
PREPARATION = "preparation"
"""The entry of the file's `parts` that holds `Prior.preparation`."""
_SAVED = ("products", "coordinates", "mean", "covariance", "noise", "smoothing", "betas")
_BY_HAND = ("parameters", "sd", "sigma")
WEAK_NOISE_SHAPE = 2.0
WEAK_SIGMA = {"log": 0.3, "additive": 0.2}
"""Under additive errors, as a share of the largest sale."""


def normal_coordinates(curve: Curve) -> tuple[str, ...]:
    """The coordinates under the normal prior. Smoothing rates have beta priors instead."""
    return curve.without_smoothing.coordinates


@dataclass(frozen=True)
class BetaPriors:
    """Normal priors on the drivers' coefficients, with the options that give them their meaning."""

    effect: str
    log_change: tuple[str, ...]
    drivers: dict[str, tuple[float, float]]
    """Each one's mean and standard deviation."""

    def __str__(self) -> str:
        return f"effect {self.effect!r} and log_change {list(self.log_change)}"

    def to_json(self) -> Json:
        drivers = {name: list(pair) for name, pair in self.drivers.items()}
        return {"effect": self.effect, "log_change": list(self.log_change), "drivers": drivers}

    @classmethod
    def from_json(cls, saved: Json) -> "BetaPriors":
        _refuse_unknown(saved, ["effect", "log_change", "drivers"])
        drivers = {name: (float(mean), float(sd)) for name, (mean, sd) in saved["drivers"].items()}
        if not all(np.isfinite(mean) and 0 < sd < np.inf for mean, sd in drivers.values()):
            raise ValueError("each of the betas is a mean and a positive standard deviation")
        return cls(saved.get("effect", "lift"), tuple(sorted(saved.get("log_change", ()))), drivers)


@dataclass(frozen=True, eq=False)
class CurvePrior:
    """A normal prior on a curve's coordinates, and a Gamma(shape, rate) prior on 1/sigma^2."""

    mean: np.ndarray
    covariance: np.ndarray
    noise_shape: float
    noise_rate: float
    smoothing: tuple[tuple[float, float], ...] = ()
    """Beta(a, b) priors on alpha and beta/alpha."""
    products: int = 0
    """How many it was learnt from."""
    betas: BetaPriors | None = None

    @classmethod
    def weak(cls, curve: Curve, errors: str) -> "CurvePrior":
        """Its level, and under additive errors its noise, are set for each series."""
        shape = curve.shape[: len(normal_coordinates(curve)) - 1]
        return cls(
            np.array([0, *(c.typical for c in shape)]),
            np.diag([1, *(c.spread**2 for c in shape)]),
            WEAK_NOISE_SHAPE,
            (WEAK_NOISE_SHAPE - 1) * WEAK_SIGMA[errors] ** 2,
            curve.smoothing_priors,
        )

    @property
    def sigma(self) -> float:
        """The noise before any sale is seen."""
        return float(np.sqrt(self.noise_rate / (self.noise_shape - 1)))

    def to_json(self, key: str) -> Json:
        curve = CURVES.get(key.partition("/")[0])
        saved = {
            "products": self.products,
            "coordinates": list(normal_coordinates(curve)) if curve else None,
            "mean": self.mean.tolist(),
            "covariance": self.covariance.tolist(),
            "noise": {"shape": self.noise_shape, "rate": self.noise_rate},
        }
        saved |= {"betas": self.betas.to_json()} if self.betas else {}
        return saved | ({"smoothing": [list(x) for x in self.smoothing]} if self.smoothing else {})

    @classmethod
    def from_json(cls, key: str, saved: Json) -> "CurvePrior":
        """By hand, `parameters` stand for `mean`, `sd` for `covariance`, `sigma` for `noise`."""
        name, _, errors = key.partition("/")
        if name not in CURVES or errors not in CURVES[name].errors:
            raise ValueError(f"{key!r} is no registered curve and kind of error, like 'bass/log'")
        curve, weak = CURVES[name], cls.weak(CURVES[name], errors)
        _refuse_unknown(saved, [*_SAVED, *_BY_HAND])
        names = list(normal_coordinates(curve))
        if saved.get("coordinates", names) != names:
            raise ValueError(f"the coordinates of {key} are {names}")
        if "mean" in saved:
            mean = np.array(saved["mean"], float)
        else:
            given = {"alpha": 0.5, "beta": 0.1} | saved["parameters"]
            with runtime.own_settings():
                mean = np.array(curve.coords({k: float(v) for k, v in given.items()})[: len(names)])
        sd = np.array(saved.get("sd", np.sqrt(np.diag(weak.covariance))), float)
        covariance = np.array(saved.get("covariance", np.diag(sd * abs(sd))), float)
        if "noise" in saved:
            shape, rate = float(saved["noise"]["shape"]), float(saved["noise"]["rate"])
        else:
            sigma = saved["sigma"] if errors == "additive" else saved.get("sigma", weak.sigma)
            shape, rate = weak.noise_shape, (weak.noise_shape - 1) * sigma * abs(sigma)
        smoothing = tuple((float(a), float(b)) for a, b in saved.get("smoothing", weak.smoothing))
        if mean.shape != weak.mean.shape or not np.isfinite(mean).all():
            raise ValueError(f"the mean of {key} must be a finite number for each of {names}")
        square = covariance.shape == weak.covariance.shape and np.allclose(covariance, covariance.T)
        if not (square and np.linalg.eigvalsh(covariance).min() > 0):
            raise ValueError(f"the covariance of {key} must be positive definite, over {names}")
        if not (1 < shape < np.inf and 0 < rate < np.inf):
            raise ValueError(f"the noise of {key} needs a shape above 1 and a positive rate")
        if len(smoothing) != len(weak.smoothing) or not all(min(x) > 1 for x in smoothing):
            raise ValueError(f"smoothing is two pairs of numbers above 1, for tigo-ets ({key})")
        betas = BetaPriors.from_json(saved["betas"]) if "betas" in saved else None
        return cls(mean, covariance, shape, rate, smoothing, int(saved.get("products", 0)), betas)


@dataclass(frozen=True, eq=False, repr=False)
class Prior:
    """What `learn` returns. One with nothing in it is the built-in weak prior."""

    freq: str | None = None
    products: int = 0
    volumes: tuple[float, float] | None = None
    """The least and the most that the products sold in a period with a sale, on average."""
    curves: dict[str, CurvePrior] = field(default_factory=dict)
    """By curve and kind of error, as in "bass/log"."""
    groups: dict[str, dict[str, CurvePrior]] = field(default_factory=dict)
    parts: dict[str, Json] = field(default_factory=dict)
    """What the other models learnt, by their name."""
    preparation: Json | None = None
    """The options that it was learnt with and assumes of the sales, if it records them."""
    pretrained: bool = False
    """Whether the networks that ship in the package stand in where it has learnt none."""

    @property
    def is_weak(self) -> bool:
        """Whether it holds nothing that was learnt from the user's products."""
        return not (self.curves or self.parts or self.groups)

    @property
    def product_ids(self) -> tuple[str, ...]:
        """The earlier products that a `like` or a `predecessor` may name."""
        return tuple(self.parts.get("attributes", {}).get("ids", ()))

    @property
    def driver_names(self) -> tuple[str, ...]:
        """The drivers that it has seen. One that holds labels has a name for each: "promo=tv"."""
        return tuple((self.preparation or {}).get("driver_names", ()))

    def curve(self, name: str, errors: str) -> CurvePrior:
        if f"{name}/{errors}" not in self.curves:
            raise self.lacks(name, f", errors={errors!r}")
        return self.curves[f"{name}/{errors}"]

    def part(self, name: str) -> Json:
        if name not in self.parts:
            raise self.lacks(name)
        return self.parts[name]

    def check_preparation(self, options: Json) -> None:
        """Refuse sales that are prepared otherwise than the products that it was learnt from."""
        for name, learnt_with in (self.preparation or {}).items():
            if name in options and name not in KNOWLEDGE and options[name] != learnt_with:
                then, now = (
                    f"no {name}" if value is None else f"{name} {value!r}"
                    for value in (learnt_with, options[name])
                )
                raise InputError(
                    f"The prior was learnt with {then}, and this run has {now}: "
                    "use the same in both."
                )

    def lacks(self, model: str, more: str = "") -> InputError:
        held = ", ".join([*self.curves, *self.parts]) or "only the weak defaults"
        return InputError(
            f"The prior holds {held}, and nothing for this use of {model}: "
            f"learn one with models=[{model!r}]{more}."
        )

    def __repr__(self) -> str:
        if self.is_weak:
            return "Prior(pretrained)" if self.pretrained else "Prior(weak)"
        return f"Prior({self.products} products, {', '.join([*self.curves, *self.parts])})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Prior) and self.to_json() == other.to_json()

    def to_json(self) -> Json:
        def section(curves: dict[str, CurvePrior]) -> Json:
            return {key: prior.to_json(key) for key, prior in curves.items()}

        return {
            "format": FORMAT,
            "version": VERSION,
            "freq": self.freq,
            "products": self.products,
            "volumes": None if self.volumes is None else list(self.volumes),
            "curves": section(self.curves),
            "groups": {group: section(curves) for group, curves in self.groups.items()},
            "parts": self.parts | ({PREPARATION: self.preparation} if self.preparation else {}),
        } | ({"pretrained": True} if self.pretrained else {})

    @classmethod
    def from_json(cls, saved: object, source: str = "The prior") -> "Prior":
        def section(curves: Json) -> dict[str, CurvePrior]:
            return {key: CurvePrior.from_json(key, prior) for key, prior in curves.items()}

        if not isinstance(saved, dict) or saved.get("format") != FORMAT:
            raise InputError(f'{source} is not a prior: it lacks "format": "{FORMAT}".')
        if saved.get("version") != VERSION:
            raise InputError(
                f"{source} has format version {saved.get('version')}, and this jaxdiff reads "
                f"version {VERSION}; upgrade jaxdiff, or correct the file."
            )
        try:
            _refuse_unknown(saved, list(cls(pretrained=True).to_json()))
            volumes, parts = saved.get("volumes"), dict(saved.get("parts", {}))
            preparation = parts.pop(PREPARATION, None)
            if not isinstance(pretrained := saved.get("pretrained", False), bool):
                raise ValueError("pretrained is true or false")
            return cls(
                saved.get("freq"),
                int(saved.get("products", 0)),
                None if volumes is None else (float(volumes[0]), float(volumes[1])),
                section(saved.get("curves", {})),
                {group: section(curves) for group, curves in saved.get("groups", {}).items()},
                parts,
                None if preparation is None else dict(preparation),
                pretrained,
            )
        except KeyError as error:
            raise InputError(f"{source} lacks {error}; add it.") from error
        except (ValueError, TypeError, AttributeError, IndexError) as error:
            raise InputError(f"{source} is faulty: {error}; correct it.") from error

    def save(self, path: str | os.PathLike[str]) -> None:
        text = json.dumps(self.to_json(), indent=2, allow_nan=False)
        # A list of numbers reads best on one line.
        text = re.sub(r"\[\n[-+\d.e,\s]+\]", lambda match: json.dumps(json.loads(match[0])), text)
        with replacing(path) as draft:
            draft.write_text(text + "\n", "utf-8")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Prior":
        try:
            saved = json.loads(Path(path).expanduser().read_text("utf-8-sig"))
        except OSError as error:
            raise InputError(
                f"Cannot read the prior {path}: {error.strerror}; "
                "give a file, 'pretrained', 'weak' or 'self'."
            ) from error
        except ValueError as error:
            raise InputError(f"The prior {path} is not JSON: {error}.") from error
        return cls.from_json(saved, f"The prior {path}")


def _refuse_unknown(saved: Json, known: list[str]) -> None:
    for key in saved:
        if key not in known:
            raise ValueError(f"{key!r} is none of {', '.join(known)}")
