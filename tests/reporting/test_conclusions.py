"""No card's words contradict its numbers or each other, on simulated and real portfolios.

The words are read back with patterns, and held against the tables that the report was given.
"""

import re

import numpy as np
import pandas as pd
import pytest

import jaxdiff
from jaxdiff import cli

DATE = r"(\d{4}-\d\d-\d\d)"
PEAK_WORDS = {
    "Stopped": "stopped selling",
    "Past its peak": "is past its peak",
    "May have peaked": "may (not )?have peaked",
    "Peaks soon": "from now",
    "Peaks later": "from now",
    "No peak in sight": "No peak is in sight",
}

pytestmark = pytest.mark.filterwarnings("ignore::jaxdiff.InputWarning")


def number(text):
    sizes = {"k": 1e3, "M": 1e6, "B": 1e9}
    return float(text.replace(",", "").rstrip("kMB")) * sizes.get(text[-1], 1)


def check_quantity(text, ahead):
    figures = re.findall(
        r"([\d.,e-]+[MB]?) (over the next \d+ weeks|next week) \(90% range: (\S+) to (\S+)\)", text
    )
    for median, _, low, high in figures:
        assert number(low) <= number(median) <= number(high)
    for median, when, *_ in figures[-1:]:
        if when == "next week":
            assert number(median) == pytest.approx(ahead.iloc[0], rel=0.05, abs=1e-3)
    if "no more sales" in text or "No sales are expected" in text:
        assert ahead.max() < 1e-3 and "Expect" not in text
    if re.search("not the quantity|Neither the quantity", text) and figures:
        median, _, low, high = figures[0]
        assert number(high) <= 2.1 * number(median) and number(low) >= 0.22 * number(median)
    return len(figures)


def check_peak(text, outlook, sold, ahead, today):
    said = [name for name, words in PEAK_WORDS.items() if re.search(words, text)]
    assert outlook in said or outlook in ("Not launched", "No estimate", "")
    assert set(said) <= {"Peaks soon", "Peaks later"} or len(said) == 1
    for date in re.findall(f"(?:best week was|no later week beats) the week of {DATE}", text):
        assert sold[date] == sold.max()
    if "is past its peak" in text:
        assert not ahead.max() > sold.max()
        assert (
            "a chance of" in text or sold[-3:].max() < sold.max() or sold[:-3].max() == sold.max()
        )
        assert all(int(x) >= 80 for x in re.findall(r"a chance of (?:over )?(\d+)%", text))
        assert "still to come" not in text and "peak date are in doubt" not in text
    for chance in re.findall(r"has already been is (\d+)%", text):
        assert int(chance) < 50
    for chance in re.findall(r"beats .*? is (\d+)%", text):
        assert int(chance) < 80 and (int(chance) <= 50 or "More likely" not in text)
        assert re.search("about the peak date|Both the", text)
    for date, weeks in re.findall(rf"in the week of {DATE}, ([\d,]+) weeks? from now", text):
        assert pd.Timestamp(date) - today == pd.Timedelta(weeks=number(weeks))
        assert outlook == "Not launched" or (outlook == "Peaks soon") == (number(weeks) <= 13)
        for earliest, latest in re.findall(f"range is {DATE}(?: to {DATE})?", text):
            assert earliest <= date <= (latest or "9999")
    return len(said)


def check_cards(page, sales, forecast, model):
    outlooks, doubts, today = page.column("Outlook"), page.column("In doubt"), sales["ds"].max()
    sold, ahead = (dict(iter(x.groupby("unique_id"))) for x in (sales, forecast))
    assert set(page.cards) == set(outlooks)
    remaining_and_total = page.column("Still to sell"), page.column("Next 12 weeks")
    checked = 0
    for name, card in page.cards.items():
        text = " ".join(card.get("conclusion", []))
        medians = ahead[name][model] if name in ahead else pd.Series([np.nan])
        own = sold[name].set_index("ds")["y"] if name in sold else pd.Series(dtype=float)
        try:
            checked += check_quantity(text, medians) + check_peak(
                text, outlooks[name], own, medians, today
            )
            doubt = {
                "Both the": "Both",
                "about the quantity": "Quantity",
                "about the peak": "Peak date",
            }
            assert doubts[name] == next((x for words, x in doubt.items() if words in text), "")
            assert not (outlooks[name] == "No estimate" and medians.notna().all())
            left, total = (column[name] for column in remaining_and_total)
            assert left in (None, "") or total is None or left >= total
            everything = page.card(name)
            assert not re.search(
                r"\b(nan|inf|None|peak_period)\b|fitted peak has passed", everything
            )
            assert (
                "no peak in sight" not in " ".join(card.get("remarks", []))
                or "from now" not in text
            )
        except AssertionError as error:
            raise AssertionError(f"{name} ({outlooks[name]}): {text}") from error
    assert checked >= len(page.cards)


def check_portfolio(sales, products, tmp_path, read_page, page_of):
    """The page of `forecast --report`, then with `peak`'s table, and then for a curve."""
    paths = {name: tmp_path / f"{name}.parquet" for name in ("sales", "products", "f", "fits")}
    sales.to_parquet(paths["sales"])
    products.to_parquet(paths["products"])
    line = (
        "forecast {sales} --products {products} --gaps zero --prior pretrained -o {f} --fits {fits}"
    )
    assert cli.run([*line.format(**paths).split(), "--report", str(tmp_path / "own.html")]) == 0
    forecast = pd.read_parquet(paths["f"])
    check_cards(read_page(tmp_path / "own.html"), sales, forecast, "auto")

    data = {"products": products, "gaps": "zero"}
    peaks = jaxdiff.peak(sales, prior="pretrained", draws=0, **data)
    page = page_of(sales=sales, forecast=forecast, fits=paths["fits"], peaks=peaks, **data)
    check_cards(page, sales, forecast, "auto")
    forecast, fits = jaxdiff.forecast(sales, model="bass", prior="weak", fits=True, **data)
    for more in ({}, {"peaks": peaks}):
        page = page_of(sales=sales, forecast=forecast, fits=fits, **more, **data)
        check_cards(page, sales, forecast, "bass")


def test_a_simulated_portfolio(tmp_path, read_page, page_of):
    options = {"length": (2, 90), "life": 60, "start": "2023-01-02", "stagger": True}
    sales, products = jaxdiff.simulate(80, **options, season=0.2, families=3, products=True)
    sales = sales[sales["ds"] <= sales["ds"].max() - pd.Timedelta(weeks=6)]
    check_portfolio(sales, products, tmp_path, read_page, page_of)


def test_dells_computers(real_panel, tmp_path, read_page, page_of):
    sales = real_panel("dell_calendar").query("ds <= '2015-06-06'")
    products = sales.groupby("unique_id", as_index=False).agg(launch=("ds", "min"))
    check_portfolio(sales, products, tmp_path, read_page, page_of)
