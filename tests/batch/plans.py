"""A portfolio with drivers and relatives, and a job with no model that reports what it sees."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from jaxdiff.data.usage import Usage
from tests.batch.toy import Toy, totals

WEEKS = pd.date_range("2024-01-01", periods=23, freq="7D", unit="us")
"""Twenty with sales, and three ahead."""
DRIVERS = ["price", "promo", "kind"]


def portfolio(count=48):
    """Shuffled sales, the products and the future. The last few products are yet to launch."""
    rng = np.random.default_rng(0)
    ids = np.array([f"sku{i}" for i in range(count)])
    launch = np.append(rng.integers(0, 12, count - 10), [17, 18, 19, 19, 20, 20, 21, 21, 22, 22])
    series, week = np.nonzero(np.arange(len(WEEKS)) >= launch[:, None])
    rows = pd.DataFrame(
        {
            "unique_id": ids[series],
            "ds": WEEKS[week],
            "y": rng.integers(5, 90, len(week)).astype(float),
            "price": rng.integers(8, 13, len(week)).astype(float),
            "promo": (rng.random(len(week)) < 0.2) & (series % 7 == 0),
            "kind": np.where(series == 3, "tv", rng.choice(["", "", "flyer"], len(week))),
        }
    )
    at = np.arange(count)
    products = pd.DataFrame(
        {
            "unique_id": ids,
            "launch": WEEKS[launch],
            "size": at / 8,
            "predecessor": pd.Series(ids[at - 21]).where(at >= 36),
            "like": pd.Series(ids[at - 1]).where(at % 5 == 2),
        }
    )
    products.loc[[44, 46, 47], "predecessor"] = None, None, None
    sales = rows[week < 20].sample(frac=1, random_state=0).reset_index(drop=True)
    return sales, products, rows[week >= 20].drop(columns="y").reset_index(drop=True)


@dataclass(frozen=True)
class Planned(Toy):
    """Each product's drivers around today, and the sales of its relatives."""

    usage = Usage(True, 3)
    attributes = ("size", "predecessor", "like")

    def learn_shared(self, sample, on_cpu=False):
        for column in ("predecessor", "like"):
            assert list(sample.relative(column) >= 0) == list(sample.attributes[column].notna())
        learnt = super().learn_shared(sample).learnt
        return replace(self, learnt=learnt + float(np.nansum(sample.drivers.values)))

    def run(self, panel, progress):
        series = np.repeat(np.arange(len(panel)), 6)
        ordinals = panel.origin[series] + np.tile(np.arange(-2, 4), len(panel))
        main = {"unique_id": panel.ids.take(series), "ds": panel.calendar.to_ds(ordinals)}
        main |= dict(zip(panel.drivers.names, panel.drivers.at(series, ordinals).T, strict=True))
        for column in ("predecessor", "like"):
            main[column] = np.append(totals(panel) + 1, -1)[panel.relative(column)][series]
        yield "main", pd.DataFrame(main).assign(learnt=self.learnt)
        yield "status", pd.DataFrame({"unique_id": panel.ids, "status": "ok", "flags": ""})
        progress(1)
