"""`auto`: the default forecaster."""

from jaxdiff.models.registry import CURVES
from jaxdiff.tasks.curves import estimate_curve
from jaxdiff.tasks.estimate import Estimate, Setting
from jaxdiff.tasks.lanes import Lanes


def estimate_auto(lanes: Lanes, setting: Setting) -> Estimate:
    return estimate_curve(CURVES["tigo-ets"], lanes, setting, "log")
