"""The main job, on the real data that ship with the package and on a simulated shop."""

import shutil
import time
from pathlib import Path
from typing import Annotated

import typer

from jaxdiff.cli import demo_shop
from jaxdiff.cli.messages import say, say_all
from jaxdiff.errors import InputError

DATA = Path(__file__).resolve().parents[1] / "data" / "demo"
_CREDITS = "SOURCES.md"
_INPUTS = (_CREDITS, "names.csv", "earlier_names.csv", "devices.csv")
_RESULTS = (
    "prior.json",
    "forecast.csv",
    "fits.csv",
    "peaks.csv",
    "device_peaks.csv",
    "report.html",
    *demo_shop.FILES,
)
HORIZON = 12


def demo(
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="FOLDER", help="Where the files go.")
    ] = "jaxdiff-demo",
) -> None:
    """Forecast real life cycles and a simulated shop, and write a report to look at."""
    started, folder = time.perf_counter(), _prepared(Path(output).expanduser())
    say("First names rise and fall like products. A first run also compiles, so it is slower.")
    _names(folder)
    _devices(folder)
    say("5/5 Planning for a simulated shop, with prices, promotions, a season and successors")
    demo_shop.shop(folder)
    say_all(
        [
            "Data: US Social Security Administration; Krishnan, Feng and Jain; Apple. "
            "The shop is simulated.",
            f"Wrote to {folder} in {time.perf_counter() - started:.0f} s: {', '.join(_RESULTS)}",
            f"Open {folder / 'report.html'} or {folder / 'shop_report.html'} in a browser.",
        ]
    )


def _prepared(folder: Path) -> Path:
    """With copies of the data, for the user's own commands. Only an earlier demo is replaced."""
    credits = folder / _CREDITS
    ours = credits.is_file() and credits.read_bytes().startswith(b"# The demo's data")
    for name in (*_INPUTS, *_RESULTS):
        if not ours and (folder / name).exists():
            raise InputError(f"The demo would replace {folder / name}: give -o another folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for name in _INPUTS:
        shutil.copyfile(DATA / name, folder / name)
    return folder


def _names(folder: Path) -> None:
    import jaxdiff
    from jaxdiff.cli.progress import progress_of
    from jaxdiff.cli.reported import run_and_report
    from jaxdiff.cli.results import table_of
    from jaxdiff.cli.tables import print_table
    from jaxdiff.data.write import write_table

    names, fits = folder / "names.csv", folder / "fits.csv"
    say("1/5 Learning from the names launched from 1975 to 1994")
    jaxdiff.enable_cache()
    with progress_of("learn"):
        prior = jaxdiff.learn(folder / "earlier_names.csv", h=HORIZON)
    prior.save(folder / "prior.json")

    say("2/5 Finding the peaks of the names launched since, with 1,000 refits each")
    peaks = table_of("peak", names, {"prior": prior})
    write_table(peaks, folder / "peaks.csv")
    prefixes = table_of("peak", names, {"prior": prior, "prefixes": True, "draws": 0})

    say(f"3/5 Forecasting them, {HORIZON} years on from 2017")
    options = {"h": HORIZON, "prior": prior, "output": folder / "forecast.csv", "fits": fits}
    shown = {"peaks": peaks, "prefixes": prefixes, "title": "US first names launched since 1995"}
    run_and_report("forecast", names, options, folder / "report.html", **shown)
    print("\nThe names most likely to have their best year still to come:")
    rising = peaks.nsmallest(6, "prob_peaked")
    columns = ["unique_id", "n", "peak_period", "peak_period-lo-90", "peak_period-hi-90", "peak_ds"]
    print_table(rising[columns])
    print(flush=True)


def _devices(folder: Path) -> None:
    from jaxdiff.cli.results import table_of
    from jaxdiff.cli.tables import print_table
    from jaxdiff.data.write import write_table

    say("4/5 Trying the published rule on two products, as each year's sales came in")
    options = {"prior": "weak", "prefixes": True, "freq": "Y"}
    peaks = table_of("peak", folder / "devices.csv", options)
    write_table(peaks, folder / "device_peaks.csv")
    print("\nAnswering machines sold best in year 10, and the iPhone in year 9 of these 12:")
    print_table(peaks.loc[peaks["n"].between(5, 8), ["unique_id", "n", "t_star", "von", "verdict"]])
    print(flush=True)
