"""The VON papers' study on any panels of finished products, as Markdown tables.

    python bench/von_study.py PANEL... [--takeoff auto] [--freq Y] [--regressions]

Each panel is a file that `jaxdiff.read` understands, with series that go by their own age.
"""

import argparse
import warnings
from pathlib import Path

import pandas as pd

import jaxdiff
from jaxdiff.verbs.peak.verdict import PUBLISHED
from jaxdiff.verbs.study.study import PUBLISHED_LINE, Study

TIGHT = PUBLISHED["2023"]["tight"]
COEFFICIENTS = {
    "Intercept": ("all", "log_von", "intercept"),
    "log VON": ("all", "log_von", "log_von"),
    "log n": ("all", "log_von", "log_n"),
    "log VON, least noise": ("least_noise", "log_von", "log_von"),
    "log(q/p) in its place": ("all", "log_q_over_p", "log_q_over_p"),
    "log voice in its place": ("all", "log_voice", "log_voice"),
}


def figures(study: Study) -> dict[str, str]:
    """A coefficient has its plain and its clustered standard error in brackets."""
    lines = study.set_index(["sample", "predictor", "term"])
    used = study.fits[study.fits["use"] == "ok"]
    passed = used[used["significant"] & (used["von"] >= TIGHT)]
    products = study.counts["products"]
    shown = {
        "Products used": f"{used['unique_id'].nunique():,} of {sum(products.values()):,}",
        "Peak not shown": f"{products.get('peak_not_shown', 0):,}",
        "Early fits used": f"{len(used):,} of {len(study.fits):,}",
    }
    for label, key in COEFFICIENTS.items():
        if key in lines.index:
            estimate, se, clustered = lines.loc[key, ["estimate", "se", "se_clustered"]]
            shown[label] = f"{estimate:.2f} ({se:.2f}, {clustered:.2f})"
    return shown | {
        "R squared": f"{study['r_squared'].iloc[0]:.2f}",
        "Thresholds": ", ".join(f"{von:.0f}" for von in study.thresholds.values()) or "none",
        "Highest VON": f"{used['von'].max():.0f}",
        "Median miss": f"{used['deviation'].median():.0f}%",
        "Fits with T* before the true peak": f"{(used['t_star'] < used['true_peak']).mean():.0%}",
        f"Fits that pass at {TIGHT}": f"{len(passed):,}",
        "Their median miss": f"{passed['deviation'].median():.0f}%" if len(passed) else "",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("panels", nargs="+", type=Path)
    parser.add_argument("--takeoff", help="drop the slow periods: auto, or how many")
    parser.add_argument("--freq", help="the frequency, where it cannot be inferred")
    parser.add_argument("--regressions", action="store_true", help="print every regression too")
    given = parser.parse_args()
    jaxdiff.enable_cache()
    warnings.simplefilter("ignore", jaxdiff.InputWarning)

    published = {label: PUBLISHED_LINE[key[2]] for label, key in list(COEFFICIENTS.items())[:3]}
    columns = {"VonFit": {label: f"{value:.2f}" for label, value in published.items()}}
    columns["VonFit"]["Thresholds"] = ", ".join(map(str, PUBLISHED["2023"].values()))
    for path in given.panels:
        study = jaxdiff.study(path, by_age=True, takeoff=given.takeoff, freq=given.freq)
        columns[path.stem] = figures(study)
        if given.regressions:
            print(path.stem, study.to_string(), *study.attrs["summary"]["warnings"], "", sep="\n")
    labels = dict.fromkeys(label for own in reversed(columns.values()) for label in own)
    table = pd.DataFrame(columns, index=list(labels)).fillna("").reset_index(names="")
    for row in (table.columns, ["---"] * table.shape[1], *table.to_numpy()):
        print("|", " | ".join(row), "|")


if __name__ == "__main__":
    main()
