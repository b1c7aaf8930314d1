"""Tables of a forecast with several models, against the pages of each model alone."""

import html
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import jaxdiff
from jaxdiff import InputError, cli
from jaxdiff.data import results
from jaxdiff.data.write import write_table

KEYS = ["unique_id", "ds"]


@pytest.fixture
def alone(tables):
    """Each model's own tables. `auto` forecasts three times as much, and fails on `later`."""
    forecast, fits = tables["forecast"], tables["fits"]
    tripled = (3 * forecast.set_index(KEYS)).rename(columns=lambda c: c.replace("bass", "auto"))
    other = fits.assign(
        model=["bass", "tigo", "tigo", "naive", "tigo"],
        status=["ok", "not_converged", "ok", "ok", "ok"],
        flags=["stock_out", "", "", "", ""],
        t_star=fits["t_star"] + 1,
        market_remaining=fits["market_remaining"] + 7,
        local_skew=-0.9,
    )
    return {
        "bass": {"forecast": forecast, "fits": fits},
        "auto": {"forecast": tripled.reset_index(), "fits": other},
    }


@pytest.fixture
def both(alone):
    fits = pd.concat([one["fits"].assign(requested=name) for name, one in alone.items()])
    forecast = alone["bass"]["forecast"].merge(alone["auto"]["forecast"], on=KEYS)
    return {"forecast": forecast, "fits": fits.sort_index(kind="stable")}


def notice(page):
    return html.unescape(
        "".join(re.findall('<p class="notice">(This page shows.*?)</p>', page.html))
    )


def without_charts(page):
    return [card | {"chart": None} for card in page.cards.values()]


@pytest.mark.parametrize("form", ["frame", "parquet", "csv"])
@pytest.mark.parametrize("model", [None, "bass", "auto"])
def test_the_chosen_model_is_shown_as_it_is_alone(
    tables, alone, both, page_of, model, form, tmp_path, monkeypatch
):
    monkeypatch.setattr(results, "BATCH_ROWS", 1)
    if form != "frame":
        for name, table in both.items():
            both[name] = tmp_path / f"{name}.{form}"
            write_table(table.reset_index(drop=True), both[name])
    shown, other = ("auto", "bass") if model == "auto" else ("bass", "auto")
    single = page_of(sales=tables["sales"], **alone[shown])
    page = page_of(sales=tables["sales"], **both, model=model)
    for head in ("Outlook", "Next month", "Still to sell", "Peak", "In doubt"):
        assert page.column(head) == single.column(head)
    assert without_charts(page) == without_charts(single)
    assert f"{shown}, 90%" in page.layers("past") and f"{other}, 90%" not in page.layers("past")
    assert f"shows the model {shown}. Of {other}, only the median is drawn." in notice(page)
    assert notice(single) == ""


def test_the_notice_names_what_is_not_drawn(both, alone, page_of):
    assert "shows the model bass. Not shown: auto." in notice(page_of(fits=both["fits"]))
    page = page_of(forecast=alone["auto"]["forecast"], fits=both["fits"])
    assert "shows the model auto. Not shown: bass." in notice(page)
    many = both["forecast"].assign(**{f"m{number}": 1.0 for number in range(8)})
    assert "m3, m4, only the median is drawn. Not shown: m5, m6." in notice(
        page_of(forecast=many, model="m7")
    )


def test_fits_that_name_no_requested_model_are_said_to(both, alone, page_of):
    page = page_of(forecast=both["forecast"], fits=alone["auto"]["fits"])
    assert "may be another model's" in notice(page)


def test_a_stored_row_number_is_no_model(tables, page_of, tmp_path):
    tables["forecast"].iloc[[0, 1, 5]].to_parquet(tmp_path / "forecast.parquet")
    assert notice(page_of(forecast=tmp_path / "forecast.parquet")) == ""


def test_the_names_of_models_are_text(both, page_of):
    page = page_of(forecast=both["forecast"].assign(**{"<b>mine</b>": 1.0}), model="<b>mine</b>")
    assert "model <b>mine</b>." in notice(page) and "<b>mine" not in page.html


def test_faults_name_their_cause(tables, alone, both, page_of):
    fits = both["fits"]
    faults = {
        "forecast has no model 'tigo': use one of 'bass', 'auto'": both | {"model": "tigo"},
        "fits has no model 'auto'": both | {"fits": fits[::2], "model": "auto"},
        "tables of one run": alone["auto"] | {"fits": fits[::2]},
        "no table has models to choose from": {"peaks": tables["peaks"], "model": "bass"},
        "requested of fits has empty cells": {"fits": pd.concat([fits, tables["fits"]])},
        "several rows": {"fits": pd.concat([fits, fits])},
        "model is": both | {"model": ["bass", "auto"]},
    }
    for message, arguments in faults.items():
        with pytest.raises(InputError, match=message):
            page_of(**arguments)


def test_the_command_takes_the_model(both, page_of, tmp_path):
    path, page = tmp_path / "fits.parquet", tmp_path / "command.html"
    both["fits"].to_parquet(path, index=False)
    assert cli.run(["report", str(page), "--fits", str(path), "--model", "auto"]) == 0
    assert page.read_text("utf-8") == page_of(fits=path, model="auto").html


def test_the_fan_has_the_intervals_of_the_chosen_model(both):
    ax = Figure().subplots()
    jaxdiff.plot_forecast(both["forecast"], unique_id="past", model="auto", ax=ax)
    assert [text.get_text() for text in ax.get_legend().get_texts()] == [
        "auto",
        "bass",
        "auto, 90%",
    ]
    assert set(ax.collections[0].get_paths()[0].vertices[:, 1]) == {150, 600}


@pytest.mark.parametrize(("model", "heights"), [(None, [1, 1, 2]), ("auto", [5, 0, 0])])
def test_the_histogram_does_not_mix_models(both, model, heights):
    ax = jaxdiff.plot_skewness(both["fits"], model=model, bins=3, ax=Figure().subplots())
    assert [bar.get_height() for bar in ax.patches] == heights
    assert f"life cycles by {model or 'bass'}" in ax.get_title()
    with pytest.raises(InputError, match=f"No fit of '{model or 'bass'}'"):
        jaxdiff.plot_skewness(both["fits"].assign(local_skew=np.nan), model=model)
