"""For each public function, a small call that leaves nearly every keyword at its default."""

import warnings

import jaxdiff
from tests.released import stored


def least_call(name, folder):
    """The first argument, and the keywords without which there is no answer."""
    sound = stored.sales("sound")
    forecast, peaks = stored.SAMPLES / "forecast-1.parquet", stored.SAMPLES / "peaks-1.parquet"
    return {
        "learn": (stored.sales("history")[:120], {}),
        "score": (stored.sales("backtest"), {}),
        "study": (stored.sales("history")[:600], {}),
        "plan": (None, {"p": 0.03, "q": 0.38, "m": 50_000}),
        "simulate": (100, {}),
        "report": (folder / "page.html", {"sales": sound, "forecast": forecast, "peaks": peaks}),
        "plot_forecast": (forecast, {"sales": sound, "unique_id": "brief"}),
        "plot_peak_history": (stored.SAMPLES / "prefixes-1.parquet", {}),
        "plot_scores": (stored.sales("backtest"), {}),
        "plot_skewness": (stored.SAMPLES / "fits-1", {}),
    }.get(name, (sound, {}))


def call(name, *arguments, **keywords):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", jaxdiff.InputWarning)
        return getattr(jaxdiff, name)(*arguments, **keywords)


def refuses(name, keyword, folder):
    """Whether a value that makes no sense for this keyword gives an InputError."""
    first, needed = least_call(name, folder)
    try:
        call(name, first, **needed | {keyword: object()})
    except jaxdiff.InputError:
        return True
    return False
