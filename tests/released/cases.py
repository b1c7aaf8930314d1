"""The calls whose tables are frozen."""

import warnings
from typing import Any, NamedTuple

import pandas as pd

import jaxdiff
from tests.released import frames, stored
from tests.released.stored import PRIOR, STUDY

CURVES = ("bass", "gsg", "trapezoid", "logistic", "gompertz", "weibull", "tigo", "tigo-ets")
MODELS = (*CURVES, "bass-ols", "bass-ekf", "analogues", "naive", "auto")
PEAKING = ("bass", "gsg", "trapezoid", "gompertz", "weibull", "tigo")


class Case(NamedTuple):
    verb: str
    first: Any
    options: dict
    sides: tuple = ()
    """The options that name a file for a further table."""


def cases(clock):
    return {
        **_unlearnt(clock),
        **_from_the_prior(clock),
        **_with_options(clock),
        **_troubled(clock),
        **_analyses(clock),
    }


def run(case, folder, written=False):
    """The case's tables by name, and its summary. A table that went to a file is its path."""
    files = {name: folder / f"{name}.parquet" for name in (*case.sides, *["output"] * written)}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", jaxdiff.InputWarning)
        result = getattr(jaxdiff, case.verb)(case.first, **case.options, **files)
    summary = result.to_json() if written else result.attrs["summary"]
    return {"main": files.pop("output", result), **files}, summary


def with_released_default(case):
    """With too little to learn from, `auto` and the peak had the weak prior. It is now named."""
    model = case.options.get("model", "auto" if case.verb == "forecast" else "bass")
    networked = case.verb == "peak" or (case.verb in ("fit", "forecast") and model == "auto")
    if not networked or case.options.keys() & {"prior", "history"}:
        return case
    return case._replace(options=case.options | {"prior": "weak"})


def tolerance(case):
    learnt = case.options.get("prior") == PRIOR
    models = case.options.get("models", [case.options.get("model", "auto")])
    networked = learnt and "auto" in models and "errors" not in case.options
    return frames.LOOSE if networked or case.verb == "peak" else frames.EXACT


def _unlearnt(clock):
    sound, found = stored.sales("sound", clock), {}
    for model in (*CURVES, "bass-ols", "bass-ekf", "naive", "auto"):
        found[f"fit-{model}"] = Case("fit", sound, {"model": model})
        found[f"forecast-{model}"] = Case("forecast", sound, {"model": model, "h": 3, "mean": True})
    for model in PEAKING:
        found[f"peak-{model}"] = Case("peak", sound, {"model": model, "draws": 20, "seed": 7})
    for method in ("refit", "residual", "normal", "paper"):
        options = {"method": method, "draws": 5, "seed": 7}
        found[f"draws-{method}"] = Case("peak", sound, options, ("keep_draws",))
    brief = sound[sound["unique_id"] == "brief"]
    return found | {
        "forecast": Case("forecast", sound, {}),
        "peak": Case("peak", sound, {}),
        "prefixes": Case("peak", brief, {"prefixes": True, "draws": 2}, ("keep_draws",)),
        "thresholds-2020": Case("peak", sound, {"thresholds": "2020", "draws": 0}),
        "thresholds-study": Case("peak", sound, {"thresholds": STUDY, "draws": 0}),
    }


def _from_the_prior(clock):
    mixed, sound = stored.sales("mixed", clock), stored.sales("sound", clock)
    facts = stored.products("products", "mixed", clock)
    known, found = {"prior": PRIOR, "products": facts}, {}
    for model in MODELS:
        own = known | {"model": model}
        ahead = own | {"h": 3, "mean": True, "level": [80]}
        weights = ("weights",) if model == "analogues" else ()
        found[f"prior-fit-{model}"] = Case("fit", mixed, own, weights)
        found[f"prior-forecast-{model}"] = Case("forecast", mixed, ahead)
        found[f"prior-totals-{model}"] = Case("forecast", mixed, ahead | {"totals": True})
    unsold = facts[facts["unique_id"].str.startswith("coming")]
    alone = {"prior": PRIOR, "products": unsold, "h": 3, "freq": {"dated": "W"}.get(clock)}
    plain, short = {"prior": PRIOR}, {"prior": PRIOR, "h": 2}
    far = plain | {"h": 16, "mean": True, "level": [99]}
    analogues = short | {"model": "analogues"}
    return found | {
        "prior-unlaunched": Case("forecast", None, alone, ("fits",)),
        "prior-far": Case("forecast", sound, far),
        "prior-far-totals": Case("forecast", sound, far | {"totals": True}),
        "prior-additive": Case("fit", sound, plain | {"errors": "additive"}),
        "prior-weights": Case("forecast", sound, analogues, ("fits", "weights")),
        "prior-pool": Case("forecast", sound, analogues | {"pool": ["quick-1", "steady-2"]}),
        "prior-pool-group": Case("forecast", mixed, analogues | known | {"pool": ["group"]}),
        "prior-peak": Case("peak", mixed, known | {"draws": 0, "level": [50, 90]}),
        "prior-backtest": Case("backtest", sound, short | {"models": MODELS, "n_windows": 1}),
    }


def _with_options(clock):
    sound, history = stored.sales("sound", clock), stored.sales("history", clock)
    gappy = sound.drop(index=[4, 30])
    zeros = sound.assign(y=sound["y"].mask(sound.index == 5, 0))
    renamed = sound.set_axis(["a", "b", "c"], axis=1).assign(out=sound.index == 5, other=1)
    columns = {"id_col": "a", "time_col": "b", "target_col": "c", "exclude_col": "out"}
    running = sound.assign(y=sound.groupby("unique_id")["y"].cumsum())
    bass = {"model": "bass", "h": 2}
    found = {
        "additive": Case("fit", sound, {"errors": "additive"}),
        "fixed": Case("fit", sound, {"fixed": {"m": 31_000}}),
        "zeros-floor": Case("fit", zeros, {}),
        "zeros-missing": Case("fit", zeros, {"zeros": "missing"}),
        "weak": Case("fit", sound, {"prior": "weak"}),
        "self": Case("forecast", sound, bass | {"prior": "self"}),
        "history": Case("forecast", sound, bass | {"history": history[:600]}),
        "quantiles": Case("forecast", sound, bass | {"quantiles": [0.98]}, ("fits",)),
        "columns": Case("forecast", renamed, bass | columns),
        "cumulative": Case("forecast", running, bass | {"cumulative": True}),
        "duplicates": Case("forecast", pd.concat([sound] * 2), bass | {"duplicates": "sum"}),
        "gaps-zero": Case("forecast", gappy, bass | {"gaps": "zero"}),
        "gaps-missing": Case("forecast", gappy, bass | {"gaps": "missing"}),
        "as-of": Case("forecast", sound, bass | {"as_of": sound["ds"].iloc[21]}),
        "season": Case("forecast", sound, bass | {"season_length": 4}),
        "takeoff": Case("forecast", sound, bass | {"takeoff": 2}),
    }
    if clock == "dated":
        found["months"] = Case("read", sound, {"aggregate": "month", "partial": "scale"})
    return found


def _troubled(clock):
    """Between them, these have every flag and all but one status."""
    odd = stored.sales("odd", clock)
    known = {"products": stored.products("odd-products", "odd", clock)}
    return {
        "odd-fit": Case("fit", odd, known),
        "odd-regression": Case("fit", odd, {"model": "bass-ols"}),
        "odd-prior": Case("forecast", odd, known | {"model": "bass", "prior": PRIOR}, ("fits",)),
        "odd-far": Case("forecast", odd, {"model": "gompertz", "h": 40}, ("fits",)),
        "odd-peak": Case("peak", odd, {"draws": 0}),
    }


def _analyses(clock):
    sound, history = stored.sales("sound", clock), stored.sales("history", clock)
    dated = clock == "dated"
    origins = {"models": ["bass", "naive"], "h": 3, "min_train": 8, "step_size": 5, "mean": True}
    tested = stored.sales("backtest", "numbered")
    if dated:
        weeks = {name: pd.to_timedelta(7 * tested[name], unit="D") for name in ("ds", "cutoff")}
        tested = tested.assign(**{name: stored.TODAY + x for name, x in weeks.items()})
    groups = stored.products("groups", "history")
    launch = {"launch": "2026-01-01", "freq": "M"} if dated else {}
    stated = pd.DataFrame(
        {"region": ["mature", "brief"] * 2, "scenario": ["worst", "worst", "best", "best"]}
    ).assign(max_sales=[2000, 600, 3000, 900])
    growth = {"growth_periods": 6, "first_sales": 200, "h": 2}
    early = sound[sound["unique_id"] != "turning"].groupby("unique_id").head(5)
    if dated:
        age = early.groupby("unique_id").cumcount()
        early = early.assign(ds=stored.TODAY + pd.to_timedelta(7 * age, unit="D"))
    made = {"length": (4, 6), "seed": 3} | ({"start": "2025-01-06"} if dated else {})
    found = {
        "read": Case("read", sound, {}),
        "backtest": Case("backtest", sound, origins),
        "backtest-totals": Case("backtest", sound, origins | {"totals": True, "level": [80]}),
        "score": Case("score", tested, {}),
        "score-bands": Case("score", tested, {"by": ["band"], "bands": [1], "baseline": "naive"}),
        "study": Case("study", history[:600], {"products": groups}, ("fits",)),
        "plan": Case("plan", None, growth | launch | {"max_sales": 1000}),
        "plan-bass": Case("plan", None, launch | {"p": 0.03, "q": 0.38, "m": 50_000}),
        "plan-regions": Case("plan", stated, growth | launch),
        "plan-revised": Case("plan", stated, growth | {"sales": early}),
        "simulate-counts": Case("simulate", 2, made | {"errors": "poisson"}),
    }
    for key in ("step", "age", "unique_id", "cutoff", "ds"):
        found[f"score-by-{key}"] = Case("score", tested[:3], {"by": [key]})
    for model in CURVES:
        found[f"simulate-{model}"] = Case("simulate", 2, made | {"model": model}, ("truth",))
    return found
