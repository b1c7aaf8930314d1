"""Forecast how new products will sell, when they will peak, and how far to trust that.

Names are imported on first use, so that importing the package is quick and touches no JAX setting.
Editors and type checkers read them from `__init__.pyi`.
"""

import importlib

from jaxdiff.errors import InputError, InputWarning
from jaxdiff.version import __version__

_HOMES = {
    "read": "api.read",
    "fit": "api.verbs",
    "forecast": "api.verbs",
    "sample": "api.verbs",
    "stock": "api.verbs",
    "peak": "api.verbs",
    "learn": "api.verbs",
    "backtest": "api.verbs",
    "score": "api.verbs",
    "study": "api.verbs",
    "compare": "api.compare",
    "plan": "api.verbs",
    "report": "api.report",
    "plot_forecast": "api.report",
    "plot_generations": "api.report",
    "plot_fitted": "api.report",
    "plot_buyers": "api.report",
    "plot_peak_draws": "api.report",
    "plot_peak_history": "api.report",
    "plot_scores": "api.report",
    "plot_skewness": "api.report",
    "simulate": "api.simulate",
    "Prior": "forecasters.prior",
    "Summary": "batch",
    "Coordinate": "models.curves.curve",
    "Curve": "models.curves.curve",
    "register": "forecasters.registry",
    "Forecaster": "api.forecaster",
    "Study": "verbs.study.study",
    "Method": "forecasters.base",
    "Fitted": "forecasters.base",
    "FitContext": "forecasters.base",
    "SeriesBatch": "forecasters.series",
    "ForecastDistribution": "forecasters.distribution",
    "NormalDistribution": "forecasters.normal",
    "Flag": "status",
    "Status": "status",
    "enable_cache": "engine.cache",
}

__all__ = ["InputError", "InputWarning", "__version__"]
__all__ += sorted(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'jaxdiff' has no attribute {name!r}")
    return getattr(importlib.import_module(f"jaxdiff.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
