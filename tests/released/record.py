"""Make `samples` and `expected`. Run it with a release installed, and never with work in progress.

In a copy of release 0.1.0 that has this folder: `python -m tests.released.record`. It replaces both
folders. Only `keywords` and `special_names` look inside that release, whose signatures hide most
keywords in `**options`.
"""

import contextlib
import dataclasses
import importlib.util
import inspect
import json
import shutil
import tempfile
from pathlib import Path

import pyarrow.parquet as pq

import jaxdiff
from jaxdiff.cli.app import build
from jaxdiff.models import special
from jaxdiff.options import DataOptions
from tests.released import calls, cases, frames, made_up, processes, runs, stored, surface
from tests.released.stored import EXPECTED, PRIOR, SAMPLES, STUDY

RELEASE = "0.1.0"
TESTED = {"models": ["bass", "naive"], "h": 3, "min_train": 6, "step_size": 4, "mean": True}
WORDS = ("unique_id", "model", "status", "flags", "verdict")
TIMES = ("ds", "cutoff", "peak_ds", "launch")


def record_inputs():
    for name, table in made_up.tables().items():
        table.to_csv(SAMPLES / f"{name}.csv", index=False)
    jaxdiff.backtest(stored.sales("sound"), output=SAMPLES / "backtest.csv", **TESTED)
    jaxdiff.backtest(stored.sales("sound"), output=SAMPLES / "backtest-1.parquet", **TESTED)


def record_prior():
    history, groups = stored.sales("history", "dated"), stored.products("groups", "history")
    options = {"products": groups, "h": 12, "by_age": True}
    saved = jaxdiff.learn(history, models=[*cases.MODELS, "peak"], **options).to_json()
    additive = jaxdiff.learn(history, models=["bass"], errors="additive", **options).to_json()
    saved["curves"] |= additive["curves"]
    for group, curves in additive["groups"].items():
        saved["groups"][group] |= curves
    # This history gives the curve no weight, and a setting that is 0 could be ignored unnoticed.
    saved["parts"]["auto"]["curve_weight"] = 0.15
    jaxdiff.Prior.from_json(saved).save(PRIOR)


def record_results():
    history, sound = stored.sales("history")[:600], stored.sales("sound")
    calls.call("study", history, products=stored.products("groups", "history"), save=STUDY)
    jaxdiff.forecast(sound, model="bass", h=3, output=SAMPLES / "forecast-1.parquet")
    jaxdiff.peak(sound, draws=20, output=SAMPLES / "peaks-1.parquet")
    brief = sound[sound["unique_id"] == "brief"]
    jaxdiff.peak(brief, draws=20, prefixes=True, output=SAMPLES / "prefixes-1.parquet")
    runs.bring_sales()
    runs.partitioned(SAMPLES / "fits-1")
    jaxdiff.backtest("sound.csv", output=SAMPLES / "backtest-1", partition_rows=20, **TESTED)
    runs.interrupt()
    shutil.copytree(runs.WORK, SAMPLES / "work-1")
    runs.nightly(shutil.copyfile(SAMPLES / "peaks-1.parquet", "peaks-1.parquet"))
    shutil.copyfile("summary.json", SAMPLES / "summary-1.json")


def formats():
    metadata = json.loads(pq.read_schema(SAMPLES / "forecast-1.parquet").metadata[b"jaxdiff"])
    # The rest of `job` is the run's own state, which the manual does not describe.
    metadata["job"] = {"options": metadata["job"]["options"]}
    learnt = jaxdiff.learn(stored.sales("history")[:600], models=["bass", "analogues", "naive"])
    return {
        "metadata": metadata,
        "since-folder": runs.nightly(shutil.copytree(SAMPLES / "fits-1", "fits-1")).since,
        "bench": frames.keys(runs.bench()),
        "learnt": learnt.to_json(),
        "learnt-by-default": frames.keys(
            jaxdiff.learn(calls.least_call("learn", Path())[0]).to_json()
        ),
        "own-curve": json.loads(processes.output("-m", "tests.released.own_curve", folder=".")),
    }


def tables():
    """Types and summary keys on both clocks, and values. Dated numbers repeat the numbered."""
    types, values, summaries = {}, {}, {}
    for clock in stored.CLOCKS:
        for name, case in cases.cases(clock).items():
            for written in (False, True)[: 1 if case.verb == "read" else 2]:
                found, summary = cases.run(case, Path(), written)
                place = f"{clock}/{'parquet' if written else 'memory'}"
                for side, table in found.items():
                    layouts = types.setdefault(name, {}).setdefault(side, {})
                    layouts.setdefault(frames.types(table), []).append(place)
                    if not written:
                        own = values.setdefault(f"{name}/{clock}", {})
                        own[side] = _frozen(name, table, values.get(f"{name}/numbered"), clock)
                summaries[case.verb] = sorted(summary)
    return types, values, summaries


def _frozen(name, table, numbered, clock):
    columns = frames.values(table)
    if name.startswith("odd-"):
        # A fit that is not identified stops wherever rounding leaves it.
        return {key: columns[key] for key in WORDS if key in columns and "status" in columns}
    if clock == "dated" and numbered is not None:
        return {key: x for key, x in columns.items() if key in WORDS + TIMES}
    return columns


def special_names():
    own = (name for name, x in vars(special).items() if not name.startswith("_"))
    homes = {name: getattr(getattr(special, name), "__module__", None) for name in own}
    return sorted(["Scalar", *(name for name, home in homes.items() if home == special.__name__)])


def names():
    study = calls.call("study", stored.sales("history")[:600])
    classes = ("Curve", "Coordinate", "Prior", "Summary")
    return {
        "all": jaxdiff.__all__,
        "classes": {name: surface.public(getattr(jaxdiff, name)) for name in classes},
        "methods": {name: surface.positional(x) for name, x in surface.methods().items()},
        "abstract": sorted(jaxdiff.Curve.__abstractmethods__),
        "constructors": {name: surface.positional(getattr(jaxdiff, name)) for name in classes[1:]},
        "coordinate": jaxdiff.Coordinate._field_defaults,
        "summary": jaxdiff.Summary().to_json(),
        "study": surface.study_names(study),
        "special": special_names(),
        "data_options": dataclasses.asdict(DataOptions()),
    }


def keywords():
    analysis, verbs, simulation, shared = (
        importlib.import_module(f"jaxdiff.{name}")
        for name in ("analysis_options", "verb_options", "simulate_options", "options")
    )
    run, small = (DataOptions, shared.RunOptions), (DataOptions, analysis.OutputOptions)
    hidden = {
        "read": (DataOptions,),
        "fit": (verbs.FitOptions, *run),
        "forecast": (verbs.ForecastOptions, *run),
        "peak": (verbs.PeakOptions, *run),
        "backtest": (verbs.BacktestOptions, *run),
        "learn": (verbs.LearnOptions, DataOptions),
        "score": (analysis.ScoreOptions, *small),
        "study": (analysis.StudyOptions, *small),
        "plan": (analysis.PlanOptions, *small),
        "simulate": (simulation.SimulateOptions,),
        "report": (DataOptions,),
        "plot_forecast": (DataOptions,),
    }
    found = {}
    for name in jaxdiff.__all__:
        function = getattr(jaxdiff, name)
        if not callable(function) or inspect.isclass(function):
            continue
        kinds = hidden.get(name, ())
        defaults = {f.name: f.default for kind in kinds for f in dataclasses.fields(kind)}
        defaults |= {"progress": None} if shared.RunOptions in kinds else {}
        parameters = inspect.signature(function).parameters.values()
        defaults |= {p.name: p.default for p in parameters if p.default is not p.empty}
        first = surface.positional(function)
        tried = [key for key in defaults if key not in first]
        found[name] = {
            "positional": first,
            "defaults": defaults,
            "checked": [key for key in tried if _refused(name, key)],
        }
    return found


def _refused(name, keyword):
    with contextlib.suppress(Exception):
        return calls.refuses(name, keyword, Path())
    return False


def commands(functions):
    """Where the help states no default, that of the Python function is the one that applies."""
    found = {"": {"arguments": [], "options": surface.options(build())}}
    for name in build().commands:
        own, defaults = surface.command(name), functions.get(name, {}).get("defaults", {})
        options = surface.options(own)
        for flag, facts in options.items():
            default = surface.as_typed(defaults.get(flag[2:].replace("-", "_")))
            options[flag] = facts | {"applies": facts["default"] or default}
        found[name] = {"arguments": surface.arguments(own), "options": options}
    return found


def save(name, content, depth):
    """As JSON with a line for each entry at this depth."""

    def text(value, level):
        if level == depth or not isinstance(value, dict) or not value:
            return json.dumps(value, allow_nan=False)
        lines = (f"{' ' * level} {json.dumps(k)}: {text(x, level + 1)}" for k, x in value.items())
        return "{\n" + ",\n".join(lines) + f"\n{' ' * level}}}"

    (EXPECTED / f"{name}.json").write_text(text(content, 0) + "\n", "utf-8")


def main():
    # Work in progress keeps the last release's number, so a module of the release is sought too.
    if jaxdiff.__version__ != RELEASE or importlib.util.find_spec("jaxdiff.verb_options") is None:
        raise SystemExit(f"This records release {RELEASE}: run it in a copy of that.")
    jaxdiff.enable_cache()
    for folder in (SAMPLES, EXPECTED):
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        record_inputs()
        record_prior()
        record_results()
        types, values, summaries = tables()
        save("types", types, 3)
        save("values", values, 3)
        save("formats", formats() | {"summaries": summaries}, 2)
        save("names", names(), 2)
        functions = keywords()
        save("keywords", functions, 3)
        save("commands", commands(functions), 3)


if __name__ == "__main__":
    main()
