"""The command `learn`, and its account of a prior."""

import contextlib
import json
import sys
import time
from typing import TYPE_CHECKING, Annotated, TextIO

from jaxdiff.cli.arguments import SALES_HELP, Readable, file_argument, file_option
from jaxdiff.cli.messages import say, say_all
from jaxdiff.cli.parameters import with_options
from jaxdiff.errors import InputError
from jaxdiff.options import DataOptions
from jaxdiff.options.types import Json
from jaxdiff.options.verbs import LearnOptions

if TYPE_CHECKING:
    from jaxdiff.forecasters.prior import Prior

_HELD_OUT = {"auto": "Forecasts", "peak": "The peak period"}


@with_options(LearnOptions, DataOptions, omit=("fixed",))
def learn(
    history: Annotated[str, file_argument("HISTORY", f"Earlier products' sales. {SALES_HELP}")],
    *,
    output: Annotated[
        str | None,
        file_option("Save the prior here as JSON, or - for standard output.", "--output", "-o"),
    ] = None,
    table: Readable = False,
    **options: object,
) -> None:
    """Learn a prior from earlier products."""
    import jaxdiff
    from jaxdiff.cli.progress import progress_of
    from jaxdiff.cli.tables import for_people
    from jaxdiff.data.write import check_writable

    if output not in (None, "-"):
        if not str(output).lower().endswith(".json"):
            raise InputError(f"A prior is JSON, but {output} is not: end its name in .json.")
        check_writable(str(output), (history, options.get("products")))
    started = time.perf_counter()
    jaxdiff.enable_cache()
    with progress_of("learn"):
        prior = jaxdiff.learn(history, **options)  # type: ignore[arg-type]
    saved = output not in (None, "-")
    if saved:
        prior.save(str(output))
    if output == "-" or not (saved or for_people(table)):
        print(json.dumps(prior.to_json()))
        describe(prior, sys.stderr)
    else:
        describe(prior, sys.stdout)
    say_all([f"learn: {prior.products:,} products, {time.perf_counter() - started:.1f} s"])
    if saved:
        say(f"Wrote {output}")
    elif output is None and for_people(table):
        say("The prior was not saved: give -o prior.json.")


def describe(prior: "Prior", file: TextIO) -> None:
    """What was learnt, and how well it did on the products that were held out."""
    import pandas as pd

    from jaxdiff.cli.tables import print_table
    from jaxdiff.forecasters.attributes import gains as attribute_gains
    from jaxdiff.forecasters.effects import gains as effect_gains

    with contextlib.redirect_stdout(file):
        held = [name for name in (*prior.curves, *prior.parts) if name != "networks"]
        print(f"Learnt from {prior.products:,} products: {', '.join(held)}")
        if prior.curves:
            print("\nThe typical curve:")
            print_table(pd.DataFrame(_typical_curves(prior)))
        for part, subject in _HELD_OUT.items():
            if scores := prior.parts.get(part, {}).get("held_out"):
                print(f"\n{subject}, on held-out products:")
                print_table(pd.DataFrame([{"model": name} | row for name, row in scores.items()]))
        if gains := effect_gains.gain_rows(prior.parts.get("effects")):
            print("\nThe share of the error that each effect saved on held-out products:")
            print_table(pd.DataFrame(gains))
        if gains := attribute_gains.gain_rows(prior.parts.get("attributes")):
            print("\nThe share that each attribute saved in held-out launches' size and shape:")
            print_table(pd.DataFrame(gains))
        print()


def _typical_curves(prior: "Prior") -> list[Json]:
    """The peak time at the mean of each curve's prior, and the noise around it."""
    from jaxdiff.engine import runtime
    from jaxdiff.models.curves.registry import CURVES

    rows = []
    for group, curves in {"": prior.curves, **prior.groups}.items():
        for key, learnt in curves.items():
            curve = CURVES[key.partition("/")[0]]
            with runtime.own_settings():
                peak = float(curve.peak_time(tuple(learnt.mean)))
            named = {"curve": key} | ({"group": group} if prior.groups else {})
            rows.append(
                named | {"products": learnt.products, "t_star": peak, "sigma": learnt.sigma}
            )
    return rows
