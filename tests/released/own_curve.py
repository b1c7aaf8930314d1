"""A user's curve. It is a program that prints JSON, since a registered curve stays registered."""

import json

import jax.numpy as jnp
import numpy as np

import jaxdiff
from jaxdiff import Coordinate
from jaxdiff.models import special
from tests.released import frames, stored

OUTLINES = []


class LogLogistic(jaxdiff.Curve):
    name = "log-logistic"
    parameters = ("median_time", "steepness", "m")
    shape = (
        Coordinate("log_median_time", -3, 12, typical=3, spread=1.2),
        Coordinate("log_steepness", -3, 4, 1, 0.5, (False, False), 2.0),
    )

    def params(self, theta):
        m, median_time, steepness = map(jnp.exp, theta)
        return {"median_time": median_time, "steepness": steepness, "m": m}

    def coords(self, params):
        return tuple(jnp.log(params[name]) for name in ("m", "median_time", "steepness"))

    def starts(self, outline):
        OUTLINES.append(outline)
        return [(np.log(outline.centre), 1.0), (np.log(2 * outline.length), 0.5)]

    def log_survival(self, theta, t):
        odds = (jnp.where(t > 0, t, 1) / jnp.exp(theta[1])) ** jnp.exp(theta[2])
        return jnp.where(t > 0, -special.log1p(odds), 0)

    def log_rate(self, theta, t):
        steepness, x = jnp.exp(theta[2]), t / jnp.exp(theta[1])
        rise = theta[2] - theta[1] + (steepness - 1) * special.log(x)
        return theta[0] + rise + 2 * self.log_survival(theta, t)

    def peak_time(self, theta):
        k = jnp.exp(theta[2])
        return jnp.exp(theta[1]) * (jnp.maximum(k - 1, 0) / (k + 1)) ** (1 / k)

    def extras(self, theta):
        return {"half_market": jnp.exp(self.log_market(theta)) / 2}


class Creeping(LogLogistic):
    """Its steps are too short to arrive."""

    name = "creeping"
    shape = tuple(coordinate._replace(reach=1e-4) for coordinate in LogLogistic.shape)


if __name__ == "__main__":
    jaxdiff.enable_cache()
    jaxdiff.register(LogLogistic())
    jaxdiff.register(Creeping())
    sales = stored.sales("sound")
    fits = jaxdiff.fit(sales, model="log-logistic")
    outline = OUTLINES[0]
    names = [name for name in dir(outline) if isinstance(getattr(outline, name), np.ndarray)]
    found = {
        "outline": {name: sorted(getattr(outline, name).tolist()) for name in names},
        "outline_order": list(outline._fields),
        "fits": frames.values(fits),
        "creeping": list(jaxdiff.fit(sales, model="creeping")["status"]),
    }
    print(json.dumps(found))
