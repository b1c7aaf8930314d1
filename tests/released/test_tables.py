"""Every table has the release's columns, types and values, in memory and as Parquet."""

import functools

import pytest

from tests.released import cases, frames, stored

TYPES, VALUES = stored.expected("types"), stored.expected("values")
STATUSES = "ok pre_launch inactive too_short no_sales not_identified"
FLAGS = (
    "runaway intermittent launch_unseen peak_at_launch no_peak_in_sight prior_led unusual_volume "
    "market_exceeded fallback"
)
CASES = [
    pytest.param(name, place, id=f"{name}-{place}")
    for name, sides in TYPES.items()
    for places in sides["main"].values()
    for place in places
]
all_cases = functools.cache(cases.cases)


@pytest.mark.parametrize(("name", "place"), CASES)
def test_a_table(name, place, tmp_path):
    clock, _, medium = place.partition("/")
    case = cases.with_released_default(all_cases(clock)[name])
    tables, summary = cases.run(case, tmp_path, written=medium == "parquet")
    for side, layouts in TYPES[name].items():
        (layout,) = (layout for layout, places in layouts.items() if place in places)
        frames.assert_keeps_types(tables[side], layout)
        released = VALUES[f"{name}/{clock}"][side]
        frames.assert_keeps_values(tables[side], released, cases.tolerance(case))
    assert set(stored.expected("formats")["summaries"][case.verb]) <= set(summary)


@pytest.mark.parametrize("name", ["forecast", "fit-auto", "peak"])
def test_the_pretrained_default_keeps_the_columns_and_the_published_method(name, tmp_path):
    table = cases.run(all_cases("dated")[name], tmp_path)[0]["main"]
    (layout,) = (x for x, places in TYPES[name]["main"].items() if "dated/memory" in places)
    frames.assert_keeps_types(table, layout)
    kept = ("unique_id", "ds", "status", "t_star", "von", "verdict")
    released = {k: x for k, x in VALUES[f"{name}/dated"]["main"].items() if k.startswith(kept)}
    frames.assert_keeps_values(table, released, frames.LOOSE)


@pytest.mark.parametrize(("column", "words"), [("status", STATUSES), ("flags", FLAGS)])
def test_the_frozen_tables_hold_every_word(column, words):
    """`not_converged` comes from a user's curve, in `test_names`."""
    cells = [x for sides in VALUES.values() for own in sides.values() for x in own.get(column, [])]
    assert set(words.split()) - set(",".join(cells).split(",")) == set()
