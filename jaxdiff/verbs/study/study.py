"""`study`: whether a higher VON meant a better early peak estimate (Krishnan, Feng and Jain)."""

import json
import os
from collections.abc import Iterator
from dataclasses import replace
from typing import ClassVar

import numpy as np
import pandas as pd

from jaxdiff.data.ids import id_text, show_ids
from jaxdiff.data.panel import Panel
from jaxdiff.data.seasons import pool_seasons
from jaxdiff.data.write import replacing
from jaxdiff.errors import InputError
from jaxdiff.forecasters.base import Columns
from jaxdiff.forecasters.preparation import Preparation
from jaxdiff.forecasters.registry import check_models
from jaxdiff.limits import MIN_PERIODS_FOR_PEAK
from jaxdiff.options.analysis import StudyOptions
from jaxdiff.options.types import Json
from jaxdiff.verbs.peak.verdict import STUDY_FORMAT, STUDY_VERSION
from jaxdiff.verbs.peak.von import peak_curve
from jaxdiff.verbs.study.fits import early_fits
from jaxdiff.verbs.study.regression import regress

PUBLISHED_LINE = {
    "intercept": 6.5017,
    "log_von": -0.5832,
    "log_n": -1.1177,
    "since_2000": -0.5759,
}
FEWEST_FITS = 8
"""A smaller sample gets no regression."""
MOST_LEVELS = 50
SMALLEST_DEVIATION = 0.01
"""In percent. A closer hit counts as this, so that its log is finite."""


class Study(pd.DataFrame):
    """The regressions. A frame made from this one is a plain frame, without the rest."""

    _metadata: ClassVar = ["fits", "thresholds", "group_thresholds", "counts", "freq"]
    fits: pd.DataFrame
    """Every prefix's fit. Its `use` is ok, or says why it was dropped."""
    thresholds: dict[str, float]
    """Empty where a higher VON did not go with a smaller deviation."""
    group_thresholds: dict[str, dict[str, float]]
    """Those of each attribute's groups, by sample."""
    counts: dict[str, dict[str, int]]
    """The products by status, and the fits by use."""
    freq: str | None

    def save(self, path: str | os.PathLike[str]) -> None:
        """All but the fits, as JSON."""
        known = self.replace([np.inf, -np.inf], np.nan)
        saved = {
            "format": STUDY_FORMAT,
            "version": STUDY_VERSION,
            "freq": self.freq,
            "thresholds": self.thresholds,
            "group_thresholds": self.group_thresholds,
            "counts": self.counts,
            "regressions": known.astype(object).where(known.notna(), None).to_dict("records"),
        }
        with replacing(path) as draft:
            draft.write_text(json.dumps(saved, indent=2, allow_nan=False) + "\n", "utf-8")


def run_study(panel: Panel, preparation: Preparation, options: StudyOptions) -> tuple[Study, Json]:
    """The study, and the fields of the run's summary."""
    check_models([peak_curve(options.model).name], options)
    if preparation.season_length:
        preparation = replace(preparation, seasons=pool_seasons(panel, preparation.season_length))
    attributes = _attributes(panel, options.attributes)
    fits, series, status = early_fits(panel, preparation, options)
    counts = {
        name: {word: int(count) for word, count in column.value_counts().items()}
        for name, column in (("products", status), ("fits", fits["use"]))
    }
    kept = (fits["use"] == "ok").to_numpy()
    used, series = fits[kept], series[kept]
    if len(used) < FEWEST_FITS:
        raise InputError(
            f"The study needs {FEWEST_FITS} usable early fits and has {len(used)} (products: "
            f"{_listed(counts['products'])}): give more products that peaked after period "
            f"{MIN_PERIODS_FOR_PEAK}."
        )
    controls, groups = _controls(attributes.take(series), panel.ids.take(series))
    quiet = (used["noise"] <= used["noise"].quantile(options.least_noise)).to_numpy()
    samples = {"all": np.ones(len(used), bool), "least_noise": quiet} | groups
    small = [name for name, rows in samples.items() if rows.sum() < FEWEST_FITS]

    tables, thresholds = [], {}
    for sample, rows in samples.items():
        if sample not in small:
            in_sample = {name: column[rows] for name, column in controls.items()}
            for predictor, table, terms in _regressions(used[rows], in_sample, series[rows]):
                tables.append(table.assign(sample=sample, predictor=predictor))
                if predictor == "log_von":
                    thresholds[sample] = _thresholds(table, terms, options.deviations)
    table = pd.concat(tables, ignore_index=True)
    main = (table["sample"] == "all") & (table["predictor"] == "log_von")
    table["published"] = table["term"].map(PUBLISHED_LINE).where(main)

    study = Study(table[list(dict.fromkeys(["sample", "predictor", *table.columns]))])
    study.fits, study.counts, study.freq = fits, counts, panel.calendar.freq
    study.thresholds = thresholds["all"]
    study.group_thresholds = {name: thresholds[name] for name in groups if thresholds.get(name)}

    notes = [*panel.notes, f"Early fits: {_listed(counts['fits'])}."]
    if small:
        notes.append(f"Samples of under {FEWEST_FITS} fits were skipped: {', '.join(small)}.")
    statuses = {
        word: {"count": count, "ids": id_text(panel.ids[status == word][:3]).to_pylist()}
        for word, count in counts["products"].items()
    }
    return study, {
        "series": len(panel),
        "statuses": statuses,
        "notes": notes + list(_track_record(used, study.thresholds)),
        "warnings": panel.warnings + _doubts(table[main], used, study.thresholds),
    }


def _attributes(panel: Panel, names: tuple[str, ...]) -> pd.DataFrame:
    """By series. `since_2000` is the paper's indicator, wherever launches have years."""
    known, year = panel.attributes.drop(columns="end"), panel.calendar.year(panel.launch)
    if year is not None and "since_2000" not in known:
        known = known.assign(since_2000=(year >= 2000).astype(np.int64))
    for name in names:
        if name not in known:
            raise InputError(f"attributes names {name!r}: add that column to products, or drop it.")
    chosen = dict.fromkeys([*(names or ("group",)), "since_2000"])
    attributes = known[[name for name in chosen if name in known]]
    if "group" in attributes:
        # Groups are labels even where they are numbers, and a product need not have one.
        group = attributes["group"]
        labels = pd.Series(id_text(group).to_pandas()).where(group.notna(), "none")
        attributes = attributes.assign(group=labels)
    return attributes


def _controls(attributes: pd.DataFrame, ids: pd.Index) -> tuple[Columns, Columns]:
    """The attributes' terms, and the rows of their groups.

    Labels get an indicator for each level but the first. Numbers enter as they are, and are
    grouped at the products' median unless they have only two values.
    """
    terms: Columns = {}
    groups: Columns = {}
    for name, column in attributes.infer_objects().items():
        numeric = column.dtype.kind in "biuf"
        values = column.to_numpy(float, na_value=np.nan) if numeric else column.astype(str)
        empty = ~np.isfinite(values) if numeric else column.isna().to_numpy()
        if empty.any():
            raise InputError(
                f"products gives {show_ids(ids[empty].unique())} no {name}: fill it in, or leave "
                "it out of attributes."
            )
        levels = sorted(pd.unique(values))
        if len(levels) < 2:
            continue
        if numeric and len(levels) > 2:
            middle = np.median(values[~ids.duplicated()])
            members = {
                f"{name}<={middle:g}": values <= middle,
                f"{name}>{middle:g}": values > middle,
            }
        elif len(levels) > MOST_LEVELS:
            raise InputError(
                f"The attribute {name} has {len(levels)} levels: merge them to {MOST_LEVELS} or "
                "fewer, or name other attributes."
            )
        else:
            shown = [f"{level:g}" for level in levels] if numeric else levels
            members = {
                f"{name}={text}": np.asarray(values == level)
                for text, level in zip(shown, levels, strict=True)
            }
        groups |= members
        terms |= (
            {name: values} if numeric else {k: members[k].astype(float) for k in list(members)[1:]}
        )
    return terms, groups


def _regressions(
    fits: pd.DataFrame, controls: Columns, series: np.ndarray
) -> Iterator[tuple[str, pd.DataFrame, Columns]]:
    """log(deviation) on each predictor in turn, with log(n) and the attributes."""
    predictors = {"log_von": fits["von"]}
    if "p" in fits and "q" in fits:
        predictors["log_q_over_p"] = fits["q"] / fits["p"]
    predictors["log_voice"] = fits["voice"]
    y = np.log(np.maximum(fits["deviation"].to_numpy(), SMALLEST_DEVIATION))
    for name, values in predictors.items():
        terms = {"intercept": np.ones(len(y)), name: np.log(values.to_numpy())}
        terms |= {"log_n": np.log(fits["n"].to_numpy(float))} | controls
        table = regress(y, terms, series)
        yield name, table.assign(n_fits=len(y), n_products=len(np.unique(series))), terms


def _thresholds(
    line: pd.DataFrame, terms: Columns, deviations: tuple[float, ...]
) -> dict[str, float]:
    """The median, over the fits, of the VON at which the line gives each accepted deviation."""
    slopes = dict(zip(line["term"], line["estimate"], strict=True))
    slope = slopes.pop("log_von", 0)
    if slope >= 0:
        return {}
    rest = sum(value * terms[name] for name, value in slopes.items())
    with np.errstate(over="ignore"):
        vons = [float(np.median(np.exp((np.log(x) - rest) / slope))) for x in deviations]
    names = (
        ["tight", "medium", "slack"] if len(vons) == 3 else [f"within-{x:g}" for x in deviations]
    )
    return {name: von for name, von in zip(names, vons, strict=True) if 0 < von < np.inf}


def _track_record(fits: pd.DataFrame, thresholds: dict[str, float]) -> Iterator[str]:
    early = (fits["t_star"] < fits["true_peak"] - 1).mean()
    yield (
        f"The median fit missed the peak by {fits['deviation'].median():.0f}%, and {early:.0%} of "
        "the fits put it in too early a period."
    )
    for name, von in thresholds.items():
        missed = fits.loc[fits["von"] >= von, "deviation"]
        record = f", with a median miss of {missed.median():.0f}%" if len(missed) else ""
        yield f"Threshold {name}: VON {von:.3g}, reached by {len(missed):,} of the fits{record}."


def _doubts(line: pd.DataFrame, fits: pd.DataFrame, thresholds: dict[str, float]) -> list[str]:
    if not thresholds:
        return ["A higher VON did not go with a smaller miss, so the study has no thresholds."]
    doubts = []
    if not line.set_index("term").at["log_von", "p_clustered"] < 0.05:
        doubts.append("VON is not significant with errors clustered by product: add products.")
    if max(thresholds.values()) > fits["von"].max():
        doubts.append(
            f"No fit had a VON above {fits['von'].max():.3g}, so higher thresholds are "
            "extrapolated: accept larger deviations."
        )
    return doubts


def _listed(counts: dict[str, int]) -> str:
    return ", ".join(f"{count:,} {word}" for word, count in counts.items())
