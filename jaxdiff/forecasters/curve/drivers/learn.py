"""The prior of the betas, from those of earlier products.

Each is normal, with the products' median and their spread less what their errors explain.
"""

import numpy as np

from jaxdiff.forecasters.curve.fitted import FittedCurve
from jaxdiff.forecasters.prior import BetaPriors
from jaxdiff.models.curves.driven import beta_name
from jaxdiff.options.verbs import BetaOptions

MIN_PRODUCTS = 3
"""In which a beta is known. With fewer it keeps the weak prior."""
_MAD_TO_SD = 1.4826
_LEAST_SPREAD = 0.25
"""Of the estimates' variance: the share that counts as real, however large their errors."""


def learn_betas(fitted: FittedCurve, drivers: tuple[str, ...], options: BetaOptions) -> BetaPriors:
    """The median, and a robust spread less what the estimates' own errors explain."""
    values, errors = fitted.estimates()
    learnt = {}
    for driver in drivers:
        beta, se = values[beta_name(driver)], errors[beta_name(driver)]
        usable = fitted.known & np.isfinite(beta + se)
        if (count := usable.sum()) < MIN_PRODUCTS:
            continue
        mean, noise = np.median(beta[usable]), np.median(se[usable]) ** 2
        spread = max((_MAD_TO_SD * np.median(abs(beta[usable] - mean))) ** 2, noise, 1e-300)
        variance = max(spread - noise, _LEAST_SPREAD * spread) + np.pi / 2 * spread / count
        learnt[driver] = float(mean), float(np.sqrt(variance))
    return BetaPriors(options.effect, options.log_change, learnt)
