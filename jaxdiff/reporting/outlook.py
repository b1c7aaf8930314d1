"""Where each product stands, and what is in doubt. The table and the cards both read this."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from jaxdiff.reporting import words
from jaxdiff.reporting.forecasts import ENDS
from jaxdiff.reporting.portfolio import each

STOPPED, NOT_LAUNCHED, NO_ESTIMATE = "Stopped", "Not launched", "No estimate"
PAST, UNSURE, SOON, LATER = "Past its peak", "May have peaked", "Peaks soon", "Peaks later"
NO_PEAK = "No peak in sight"
UNSURE_FROM, PAST_FROM = 30, 80
"""The chance of having peaked, in whole percent, at which each outlook begins."""
RECENT = 3
"""A curve that has peaked is not believed while the best period is among the last so many."""
FAR_ABOVE, FAR_BELOW = 2, 0.25
"""The quantity is in doubt if its interval goes beyond these multiples of the forecast."""
_DOUBTS = np.array(["", "Quantity", "Peak date", "Both"], object)


def judged(rows: pd.DataFrame, soon: int) -> pd.DataFrame:
    """With the `outlook`, and the `doubt` about the quantity, the peak date or both."""
    status, ahead, chance = rows["status"], rows["ahead"], (100 * rows["prob_peaked"]).round()
    failed = ~status.isin(("", *words.SOUND))
    beats_best = (rows["highest"] > rows["best"]) & (rows["best"] > 0)
    overtaken = beats_best | (rows["by_curve"] & (rows["since_best"] < RECENT))
    outlooks = {
        # An override may give a product that has stopped a forecast.
        STOPPED: (status == "inactive") & ~(rows["total"] > 0),
        NO_ESTIMATE: failed & rows["next"].isna() & (ahead.isna() | rows["steps"].notna()),
        NOT_LAUNCHED: (status == "pre_launch") | (rows["launch_when"] != ""),
        UNSURE: ((chance >= UNSURE_FROM) & (chance < PAST_FROM)) | ((ahead <= 0) & overtaken),
        NO_PEAK: np.isposinf(ahead) | (ahead.isna() & has_flag(rows, ["no_peak_in_sight"])),
        PAST: (ahead <= 0) & ~(chance < PAST_FROM),
        SOON: (ahead > 0) & (ahead <= soon),
        LATER: ahead > soon,
    }
    outlook = pd.Series(np.select(list(outlooks.values()), list(outlooks), ""), rows.index, object)
    # Draws of a curve may put its peak in the past, and still think that unlikely.
    outlook[(outlook == "") & (ahead <= 0)] = UNSURE
    selling = ~outlook.isin((STOPPED, NO_ESTIMATE))

    has_total = rows["total_lo"].notna()
    median, low, high = (rows[f"total{end}"].where(has_total, rows[f"next{end}"]) for end in ENDS)
    wide = (high > FAR_ABOVE * median) | (low < FAR_BELOW * median)
    expected = rows["next"].notna() & ((rows["total"] != 0) | (high > 0))
    quantity = (wide | failed | has_flag(rows, words.CAUTIONS)) & expected & selling
    vague = (rows["high"] - rows["low"] > 2 * soon) | (
        ~rows["calibrated"] & (rows["verdict"] == "wait")
    )
    peak = outlook.isin((UNSURE, NO_PEAK)) | (vague & (ahead > 0) & selling)
    return rows.assign(
        outlook=outlook,
        beats_best=beats_best,
        width=high - low,
        wide=wide,
        quantity_doubt=quantity,
        peak_doubt=peak,
        doubt=_DOUBTS[quantity.to_numpy(int) + 2 * peak.to_numpy(int)],
        outside=(rows["actual"] < rows["actual_lo"]) | (rows["actual"] > rows["actual_hi"]),
    )


def has_flag(rows: pd.DataFrame, flags: Collection[str]) -> np.ndarray:
    return each(rows["flags"], lambda held: not set(flags).isdisjoint(held.split(","))).astype(bool)
