import numpy as np
import pandas as pd

from jaxdiff.data import results
from jaxdiff.reporting import content, encoding, table
from jaxdiff.reporting import sales as sales_module
from jaxdiff.reporting.chart import Chart, Layer


def test_50_000_series_are_all_listed_in_under_10_mb(many_peaks, page_of):
    peaks = many_peaks(50_000)
    keys = {"unique_id": np.repeat(peaks["unique_id"], 3), "ds": np.tile([31, 32, 33], 50_000)}
    median = np.random.default_rng(0).lognormal(5, 2, 150_000)
    page = page_of(peaks=peaks, forecast=pd.DataFrame(keys).assign(bass=median))
    assert page.path.stat().st_size < 10**7
    assert len(page.column("Peak")) == 50_000
    largest = peaks["unique_id"][np.argsort(-median.reshape(-1, 3).sum(1))[:100]]
    assert {*largest, peaks["unique_id"].iloc[-2]} <= set(page.drawn)
    assert "the sales of 200 of 50,000 products, the largest and those that need" in page.text


def test_long_ids_cannot_swell_the_page(many_peaks, page_of):
    peaks = many_peaks(10_000, "{}" + "<" * 300)
    page = page_of(peaks=peaks, charts=4)
    listed = page.column("Outlook")
    assert page.path.stat().st_size < 10**7
    assert f"It leaves out {10_000 - len(listed):,}." in page.text
    assert peaks["unique_id"].iloc[-2] in listed


def test_the_budgets_leave_room_for_the_rest_of_the_page(tables, backtest, page_of):
    rest = page_of(**tables, backtest=backtest).path.stat().st_size
    assert table.MOST_BYTES + content.MOST_CARD_BYTES + content.MOST_SUM_BYTES + 10 * rest < 10**7


def test_those_asked_for_are_drawn_in_order_while_there_is_room(tables, page_of, monkeypatch):
    page = page_of(**tables, ids=["open", "past", "open"])
    assert page.drawn == ["open", "past"] == page.ids[:2]
    monkeypatch.setattr(content, "MOST_CARD_BYTES", len(encoding.dumps(page.cards["open"])) + 100)
    page = page_of(**tables, ids=["open", "past"])
    assert page.drawn == ["open"]
    assert "the first of the 2 asked for. It has the details of 1." in page.text


def test_parquet_read_in_pieces_gives_the_same_charts(tables, page_of, tmp_path, monkeypatch):
    whole = page_of(**tables)
    for name, frame in tables.items():
        (tmp_path / name).mkdir()
        shuffled = frame.sample(frac=1, random_state=0)
        for part in range(3):
            shuffled.iloc[part::3].to_parquet(tmp_path / name / f"{part}.parquet", index=False)
    monkeypatch.setattr(results, "BATCH_ROWS", 2)
    monkeypatch.setattr(sales_module, "MOST_ROWS_HELD", 10)
    page = page_of(**{name: tmp_path / name for name in tables})
    for part in ("conclusion", "chart", "history", "periods"):
        assert [x.get(part) for x in page.cards.values()] == [
            x.get(part) for x in whole.cards.values()
        ]


def test_a_long_line_is_thinned_but_keeps_its_spike_and_its_gap():
    y = np.ones(20_000)
    y[7777], y[12_000:13_000] = 10, np.nan
    chart = Chart("", [Layer("line", "", "", np.arange(20_000), y)], (0, 20_000), (0, 10))
    drawn = encoding.chart_json(chart)["layers"][0]["y"].split()
    assert len(drawn) <= encoding.MOST_POINTS + 3
    assert (drawn.count("10"), drawn.count("-")) == (1, 1)
