"""Forecast how new products will sell, when they will peak, and how far to trust that.

Names are imported on first use, so that importing the package is quick and touches no JAX setting.
"""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING, Any

from jaxdiff.errors import InputError, InputWarning
from jaxdiff.version import __version__

if TYPE_CHECKING:
    from jaxdiff.api import backtest, fit, forecast, learn, peak, plan, read, score, study
    from jaxdiff.batch import Summary
    from jaxdiff.engine.cache import enable_cache
    from jaxdiff.models.curve import Coordinate, Curve
    from jaxdiff.models.registry import register
    from jaxdiff.showing import plot_forecast, plot_peak_history, plot_scores, plot_skewness, report
    from jaxdiff.simulation import simulate
    from jaxdiff.tasks.prior import Prior

_HOMES = {
    "read": "api",
    "fit": "api",
    "forecast": "api",
    "peak": "api",
    "learn": "api",
    "backtest": "api",
    "score": "api",
    "study": "api",
    "plan": "api",
    "report": "showing",
    "plot_forecast": "showing",
    "plot_peak_history": "showing",
    "plot_scores": "showing",
    "plot_skewness": "showing",
    "simulate": "simulation",
    "Prior": "tasks.prior",
    "Summary": "batch",
    "Coordinate": "models.curve",
    "Curve": "models.curve",
    "register": "models.registry",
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


class _ReportPackage(ModuleType):
    """`jaxdiff.report` is both a sub-package and a verb, so calling the one calls the other."""

    @property
    def __wrapped__(self) -> Any:
        """The verb. Under this name `inspect.signature` finds its arguments."""
        return __getattr__("report")

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return self.__wrapped__(*arguments, **options)


importlib.import_module("jaxdiff.report").__class__ = _ReportPackage
