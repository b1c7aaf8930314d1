import json
import re

import numpy as np
import pandas as pd
import pytest

import jaxdiff

MONTHS = pd.date_range("2023-01-01", periods=40, freq="MS")


@pytest.fixture
def tables():
    """Five products with 12 months of sales each: one of each outlook, the largest first."""
    ids = ["past", "later", "soon", "open", "short"]
    sales = pd.DataFrame(
        {
            "unique_id": np.repeat(ids, 12),
            "ds": np.tile(MONTHS[:12], 5),
            "y": np.outer([500, 40, 30, 20, 1], [1, 3, 2, 5, 4, 7, 6, 9, 8, 11, 10, 12]).ravel(),
        }
    )
    median = np.repeat([100.0, 90, 80, 70, np.nan], 3)
    forecast = pd.DataFrame(
        {"unique_id": np.repeat(ids, 3), "ds": np.tile(MONTHS[12:15], 5), "bass": median}
    ).assign(**{"bass-lo-90": median / 2, "bass-hi-90": median * 2})
    peaks = pd.DataFrame(
        {
            "unique_id": ids,
            "status": ["ok", "ok", "ok", "ok", "too_short"],
            "flags": "",
            "n": 12,
            "von": [30, 25, 40, 3, np.nan],
            "verdict": ["tight", "medium", "tight", "wait", "wait"],
            "reason": ["Passes.", "Passes.", "Passes.", "VON too low.", "Too short."],
            "peak_period": [6, 20, 14, 30, np.nan],
            "peak_period-lo-90": [5, 17, 13, 15, np.nan],
            "peak_period-hi-90": [7, 24, 16, np.inf, np.nan],
            "peak_ds": [*MONTHS[[5, 19, 13, 29]], pd.NaT],
            "prob_peaked": [1, 0, 0.02, 0, np.nan],
            "calibrated": True,
        }
    )
    fits = pd.DataFrame(
        {
            "unique_id": ids,
            "model": "bass",
            "status": peaks["status"],
            "flags": "",
            "n": 12,
            "t_star": peaks["peak_period"] - 0.5,
            "market_remaining": [10, 2000, 1500, 9000, np.nan],
            "market_remaining-lo-90": [5, 1000, 1200, 800, np.nan],
            "market_remaining-hi-90": [20, 4000, 1900, np.inf, np.nan],
            "local_skew": [0.5, 0.5, -0.5, 0, np.nan],
        }
    )
    prefixes = peaks.loc[peaks.index.repeat(12)].assign(
        cutoff=np.tile(MONTHS[:12], 5), n=np.tile(np.arange(1, 13), 5)
    )
    prefixes["peak_period"] += 12 - prefixes["n"]
    prefixes.loc[prefixes["n"] < 5, "peak_period"] = np.nan
    prefixes.loc[prefixes["n"] == 6, "peak_period"] = np.inf
    return {
        "sales": sales,
        "forecast": forecast,
        "fits": fits,
        "peaks": peaks,
        "prefixes": prefixes,
    }


@pytest.fixture
def backtest():
    """`good` is exact. `poor` is off by the step, and its interval holds only step 1."""
    step = np.tile([1, 2], 4)
    cutoff = np.tile([3, 3, 4, 4], 2)
    table = {"unique_id": np.repeat(["a", "b"], 4), "ds": cutoff + step, "cutoff": cutoff}
    table["y"] = np.full(8, 10.0)
    for model, median in {"poor": 10.0 + step, "good": table["y"]}.items():
        table |= {model: median, f"{model}-lo-90": median - 1.5, f"{model}-hi-90": median + 1.5}
    return pd.DataFrame(table)


@pytest.fixture
def odd_ids():
    return [
        "=1+1",
        "</script><script>document.title='x'</script>",
        "[red] <!-- &amp;",
        "$x$",
        "007",
    ]


@pytest.fixture
def renamed(tables):
    def rename(ids):
        names = dict(zip(tables["peaks"]["unique_id"], ids, strict=True))
        return {k: t.assign(unique_id=t["unique_id"].map(names)) for k, t in tables.items()}

    return rename


class Page:
    """What a report holds, without a browser."""

    def __init__(self, path):
        self.path, self.html = path, path.read_text("utf-8")
        body = re.sub(r"<(script|style).*?</\1>", "", self.html, flags=re.S)
        self.text = " ".join(re.sub("<.*?>", " ", body).split())
        self.table, cards = self.data("table") or {"cards": {}}, self.data("cards")
        self.ids = self.table["columns"][0]["values"] if cards is not None else []
        self.cards = {self.ids[int(row)]: cards[n] for row, n in self.table["cards"].items()}
        self.drawn = [name for name, card in self.cards.items() if "chart" in card]

    def data(self, name):
        found = re.search(f'id="{name}-data">(.*?)</script>', self.html, re.S)
        return found and json.loads(found[1])

    def card(self, name):
        """All its words."""
        card = self.cards[name]
        parts = ("conclusion", "remarks", "published", "drivers", "overrides")
        return " ".join(
            [*(x for part in parts for x in card.get(part, [])), *card.get("figures", {}).values()]
        )

    def layers(self, name, chart="chart"):
        return [layer["label"] for layer in self.cards[name][chart]["layers"]]

    def column(self, head):
        """The table's values under this head, by product. A column with no values is left out."""
        column = next((one for one in self.table["columns"] if one["head"] == head), None)
        if column is None:
            values = [""] * len(self.ids)
        elif "numbers" in column:
            values = [None if x == "-" else float(x) for x in column["numbers"].split()]
        else:
            values = [column["words"][x] if "words" in column else x for x in column["values"]]
        return dict(zip(self.ids, values, strict=True))


@pytest.fixture(scope="session")
def read_page():
    return Page


@pytest.fixture
def page_of(tmp_path):
    return lambda **arguments: Page(jaxdiff.report(tmp_path / "report.html", **arguments))


@pytest.fixture(scope="session")
def many_peaks():
    def make(count, name="product-{:07d}"):
        rank = np.arange(count)
        period = 5.0 + rank % 50
        return pd.DataFrame(
            {
                "unique_id": [name.format(i) for i in rank],
                "status": np.where(rank == count - 1, "not_converged", "ok"),
                "flags": np.where(rank == count - 2, "outlier", ""),
                "n": 30,
                "m": 1e7 - rank,
                "von": 1 + rank / 997,
                "verdict": "tight",
                "peak_period": period,
                "peak_period-lo-90": period - 2,
                "peak_period-hi-90": period + 3,
                "peak_ds": period.astype(int),
            }
        )

    return make
