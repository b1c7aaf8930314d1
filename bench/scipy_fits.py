"""The curves written again in plain NumPy, in the papers' own parameters, and fitted by SciPy.

This shares no code with jaxdiff. It is the second opinion of `quality.py` and of the tests.
"""

import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.signal import lfilter
from scipy.special import expit

Array = np.ndarray


def bass(x: Array, t: Array) -> Array:
    p, q = np.exp(x[1:])
    s = p + q
    ends = np.log(p + q * np.exp(-s * (t - 1))) + np.log(p + q * np.exp(-s * t))
    return x[0] + np.log(-p * s * np.expm1(-s)) - s * (t - 1) - ends


def tigo(x: Array, t: Array) -> Array:
    height, lam, kappa, u = x[0], x[1], np.exp(x[2]), t - x[3]
    z = -lam * u
    bend = np.where(abs(z) < 1e-4, 0.5 + z / 6, (np.expm1(z) - z) / z**2)
    return height - kappa * u * u * bend


def gsg(x: Array, t: Array) -> Array:
    b, beta, mu = np.exp(x[1:])
    before, after = (
        np.log1p(-np.exp(-b * s)) - mu * np.log1p(beta * np.exp(-b * s)) for s in (t - 1, t)
    )
    return x[0] + after + np.log(-np.expm1(before - after))


def gompertz(x: Array, t: Array) -> Array:
    decay = x[2] - np.exp(x[1]) * t
    return x[0] + decay - np.exp(decay)


def weibull(x: Array, t: Array) -> Array:
    before, after = ((s / np.exp(x[1])) ** np.exp(x[2]) for s in (t - 1, t))
    return x[0] - before + np.log(-np.expm1(before - after))


def logistic(x: Array, t: Array) -> Array:
    return x[0] - np.logaddexp(0, x[2] - np.exp(x[1]) * (t - 1))


def trapezoid(x: Array, t: Array) -> Array:
    a, b, c, t1, flat = np.exp(x)
    height, t2 = a * t1 + b, t1 + flat

    def total(s: Array) -> Array:
        up, down = np.minimum(s, t1), np.clip(s - t2, 0, height / c)
        return a * up**2 / 2 + b * up + height * (np.clip(s, t1, t2) - t1 + down) - c * down**2 / 2

    return np.log(np.maximum(total(t) - total(t - 1), 1e-300))


def smoothed(x: Array, departures: Array) -> Array:
    """The one-step errors of `tigo-ets`, as a linear filter on the departures from `tigo`."""
    phi, alpha = np.exp(-x[1]), expit(x[4])
    beta = alpha * expit(x[5])
    return lfilter(
        [1, -1 - phi, phi], [1, alpha + phi * beta - 1 - phi, phi * (1 - alpha)], departures
    )


class Family(NamedTuple):
    log_sales: Callable[[Array, Array], Array]
    start: Callable[[float, float, float], list[float]]
    """From a peak time, a width and a standard normal, for sales that reach 1."""
    finite: Callable[[Array, int], bool]
    """Whether an optimum for n periods lies well inside the parameters' range."""


FAMILIES = {
    "bass": Family(
        bass,
        lambda peak, w, z: [np.log(2.5 * w), np.log(1.6 / w) - 1.6 * peak / w, np.log(1.6 / w)],
        lambda x, n: x[0] < np.log(n) + 8,
    ),
    "tigo": Family(
        tigo,
        lambda peak, w, z: [0, 0.7 * z / w, -2 * np.log(w), peak],
        lambda x, n: x[0] < 8 and -n < x[3] < 5 * n and abs(x[1]) < min(3, 10 * np.exp(x[2] / 2)),
    ),
    "gsg": Family(
        gsg,
        lambda peak, w, z: [np.log(2.5 * w), np.log(1.3 / w), 1.3 * peak / w - z, z],
        lambda x, n: x[0] < np.log(n) + 8 and x[1] < 1.5 and abs(x[3]) < 5 and x[2] < 100,
    ),
    "gompertz": Family(
        gompertz,
        lambda peak, w, z: [1, -np.log(w), min(peak / w, 3)],
        lambda x, n: x[0] < 8 and x[1] < 1.5,
    ),
    "weibull": Family(
        weibull,
        lambda peak, w, z: [np.log(2.5 * w), np.log(peak + w / 2), np.log(1 + peak / w)],
        lambda x, n: x[0] < np.log(n) + 8,
    ),
    "logistic": Family(
        logistic,
        lambda peak, w, z: [-0.5, np.log(4 / w), 2 * peak / w],
        lambda x, n: x[0] < 8 and x[1] < 1.5 and x[2] > -10,
    ),
    "trapezoid": Family(
        trapezoid,
        lambda peak, w, z: [
            -np.log(peak),
            -2,
            -np.log(2 * w),
            np.log(0.8 * peak),
            np.log(w) + z - 1,
        ],
        lambda x, n: x[2] > -np.log(100 * n) and np.exp(x[3:]).sum() < n,
    ),
}
FAMILIES["tigo-ets"] = FAMILIES["tigo"]


def search(model: str, errors: str, y: Array, starts: int = 10) -> tuple[float, bool]:
    """The least sse from seeded random starts, and whether it is at a finite optimum.

    `tigo-ets` takes no negative or missing sales.
    """
    family, rng, t, top = (
        FAMILIES[model],
        np.random.default_rng(0),
        np.arange(1.0, len(y) + 1),
        y.max(),
    )
    least = np.minimum.accumulate(np.where(y > 0, y, np.inf))
    n_log = np.log(np.where(y > 0, y, least / 2) / top)

    def residuals(x: Array) -> Array:
        curve = family.log_sales(x, t)
        errors_at = (curve - n_log)[..., y >= 0] if errors == "log" else np.exp(curve) - y / top
        if model == "tigo-ets":
            each = zip(x.reshape(6, -1).T, np.atleast_2d(errors_at), strict=True)
            errors_at = np.reshape([smoothed(*one) for one in each], errors_at.shape)
        return np.where(np.isnan(errors_at), 1e6, errors_at.clip(-1e6, 1e6))

    def jacobian(x: Array) -> Array:
        """SciPy's own forward differences, with all parameters in one evaluation."""
        steps = np.where(x >= 0, 1, -1) * np.maximum(1, abs(x)) * np.finfo(float).eps ** 0.5
        points = np.vstack([x, x + np.diag(steps)])
        at = residuals(points.T[..., None])
        return (at[1:] - at[0]).T / (x + steps - x)

    fits = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for _ in range(starts):
            peak = (y.argmax() + 1) * np.exp(0.5 * rng.normal())
            width = len(y) / 4 * np.exp(0.6 * rng.normal())
            start = family.start(peak, width, rng.normal())
            start += list(2 * rng.normal(size=2)) if model == "tigo-ets" else []
            most = 150 * len(start)
            fits.append(least_squares(residuals, start, jacobian, method="lm", max_nfev=most))
        best = min(fits, key=lambda fit: fit.cost)
        finite = bool(best.status > 0 and family.finite(best.x, len(y)))
    return 2 * best.cost * (1 if errors == "log" else top**2), finite
