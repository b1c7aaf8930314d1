"""Forecast how new products will sell, when they will peak, and how far to trust that.

Names are imported on first use, so that importing the package is quick and touches no JAX setting.
"""

import importlib
from typing import TYPE_CHECKING, Any

from jaxdiff.errors import InputError, InputWarning
from jaxdiff.version import __version__

if TYPE_CHECKING:
    from jaxdiff.api.read import read
    from jaxdiff.api.report import (
        plot_forecast,
        plot_peak_history,
        plot_scores,
        plot_skewness,
        report,
    )
    from jaxdiff.api.simulate import simulate
    from jaxdiff.api.verbs import backtest, fit, forecast, learn, peak, plan, score, study
    from jaxdiff.batch import Summary
    from jaxdiff.engine.cache import enable_cache
    from jaxdiff.forecasters.prior import Prior
    from jaxdiff.models.curves.curve import Coordinate, Curve
    from jaxdiff.models.curves.registry import register

_HOMES = {
    "read": "api.read",
    "fit": "api.verbs",
    "forecast": "api.verbs",
    "peak": "api.verbs",
    "learn": "api.verbs",
    "backtest": "api.verbs",
    "score": "api.verbs",
    "study": "api.verbs",
    "plan": "api.verbs",
    "report": "api.report",
    "plot_forecast": "api.report",
    "plot_peak_history": "api.report",
    "plot_scores": "api.report",
    "plot_skewness": "api.report",
    "simulate": "api.simulate",
    "Prior": "forecasters.prior",
    "Summary": "batch",
    "Coordinate": "models.curves.curve",
    "Curve": "models.curves.curve",
    "register": "models.curves.registry",
    "enable_cache": "engine.cache",
}

__all__ = [
    "Coordinate",
    "Curve",
    "InputError",
    "InputWarning",
    "Prior",
    "Summary",
    "__version__",
    "backtest",
    "enable_cache",
    "fit",
    "forecast",
    "learn",
    "peak",
    "plan",
    "plot_forecast",
    "plot_peak_history",
    "plot_scores",
    "plot_skewness",
    "read",
    "register",
    "report",
    "score",
    "simulate",
    "study",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'jaxdiff' has no attribute {name!r}")
    return getattr(importlib.import_module(f"jaxdiff.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
