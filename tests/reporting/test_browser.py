"""The page as a planner uses it, in Chromium and offline."""

import io
import shutil

import numpy as np
import pandas as pd
import pytest

sync_api = pytest.importorskip("playwright.sync_api")
expect = sync_api.expect

FAMILIES = pd.DataFrame(
    {"unique_id": ["past", "later", "soon", "open", "short"], "family": [*"aabbb"]}
)


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("there is no chromium on PATH")
    quiet = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
    with sync_api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=quiet)
        yield browser
        browser.close()


@pytest.fixture
def visit(browser, page_of):
    """Opens a report offline, and afterwards checks that it asked for nothing and broke nothing."""
    tab, events = browser.new_page(offline=True), []
    tab.set_default_timeout(10_000)
    tab.on("console", lambda message: events.append(message.text))
    tab.on("pageerror", lambda error: events.append(error))
    tab.on("request", lambda sent: sent.is_navigation_request() or events.append(sent.url))

    def go(link="", **arguments):
        tab.goto("about:blank")
        tab.goto(page_of(**arguments).path.as_uri() + link)
        return tab

    yield go
    tab.close()
    assert events == []


def listed(tab):
    return tab.locator("#table td.id").all_text_contents()


def sort_by(tab, head):
    tab.locator("#table th").get_by_text(head, exact=True).click()
    return listed(tab)


def cells(tab, table):
    return [row.locator("th, td").all_text_contents() for row in tab.locator(f"{table} tr").all()]


def focused(tab):
    return tab.evaluate("document.activeElement.textContent")


def opened(tab, name):
    expect(tab.locator("#product h2 bdi")).to_have_text(name)


def downloaded(tab, button):
    with tab.expect_download() as download:
        tab.click(button)
    return download.value.path().read_text("utf-8-sig")


def test_a_periods_figures_are_in_a_table_and_under_the_pointer(visit, tables):
    tab = visit("#product=soon", **tables)
    assert cells(tab, "#product table")[:2] == [
        ["Month", "Forecast", "90% range"],
        ["2024-01-01", "80", "40 to 160"],
    ]
    chart, readout = tab.locator("#product .chart").first, tab.locator("#product .readout").first
    chart.hover(position={"x": 50, "y": 100})
    assert readout.text_content() == "2023-01-01 · Sales: 30"
    chart.hover(position={"x": chart.bounding_box()["width"] - 5, "y": 100})
    assert readout.text_content() == "2024-03-01 · Forecast: 80 · 90%: 40 to 160"
    chart.press("Home")
    chart.press("ArrowRight")
    assert readout.text_content() == "2023-02-01 · Sales: 90"


def test_a_product_whose_sales_are_not_drawn_still_has_its_forecast(visit, tables):
    tab = visit("#product=soon", **tables, charts=0)
    tab.locator("#product .chart").press("End")
    assert tab.text_content("#product .readout") == "2024-03-01 · Forecast: 80 · 90%: 40 to 160"


def test_the_portfolio_a_family_and_a_filter_each_have_a_total(visit, tables):
    tab = visit(**tables, products=FAMILIES)
    assert "1,020" in tab.inner_text("#forecast .headline:visible")
    tab.locator("#families").get_by_text("b", exact=True).click()
    assert "450" in tab.inner_text("#forecast .headline:visible")
    assert listed(tab) == ["soon", "open", "short"]
    tab.click("#sum-summary")
    assert cells(tab, "#sum-periods")[1] == ["2024-01-01", "150", "75 to 300"]
    tab.click("#family-filter")
    tab.fill("#search", "peaks later")
    assert tab.text_content("#found").endswith("for the next 3 months add up to 480.")
    tab.click("#found-summary")
    expect(tab.locator("#found-periods tbody tr").first).to_have_text("2024-01-0116080 to 320")


def test_the_table_sorts(visit, tables):
    tab = visit(**tables)
    assert sort_by(tab, "Product") == ["later", "open", "past", "short", "soon"]
    assert sort_by(tab, "Peak") == ["past", "soon", "later", "open", "short"]
    assert sort_by(tab, "Peak") == ["open", "later", "soon", "past", "short"]
    assert sort_by(tab, "Still to sell") == ["open", "later", "soon", "past", "short"]
    assert tab.locator("#table td.peak_range").first.text_content() == "2024-03 or later"


def test_search_and_filters_work_together(visit, tables):
    tables["fits"].loc[0, "status"] = "inactive"
    tables["forecast"].iloc[:3, 2:] = 0
    tab = visit(**tables, soon=8)
    tab.fill("#search", "ACTIVE")
    assert listed(tab) == ["later", "soon", "open", "short"]
    tab.fill("#search", "inactive")
    assert listed(tab) == ["past"]
    tab.fill("#search", "ter")
    tab.click("#view-soon")
    assert (tab.input_value("#search"), listed(tab)) == ("ter", ["later"])
    tab.fill("#search", "")
    assert listed(tab) == ["later", "soon"]
    tab.fill("#search", "no such thing")
    assert tab.text_content("#found") == "No product matches."


def test_links_go_by_id_in_any_report_and_in_an_open_tab(visit, tables):
    tab = visit(**tables)
    link = tab.locator("#table").get_by_text("soon", exact=True).locator("..").get_attribute("href")
    fewer = {name: table[table["unique_id"] != "past"] for name, table in tables.items()}
    opened(tab := visit(link, **fewer), "soon")
    tab.goto(tab.url.replace("soon", "later"))
    opened(tab, "later")
    tab.goto(tab.url.replace("later", "past"))
    expect(tab.locator("#product .notice")).to_have_text("This report does not list that product.")


def test_ids_stay_text_in_the_page_its_links_and_its_downloads(visit, renamed, odd_ids):
    tab = visit(**renamed(odd_ids))
    assert listed(tab) == odd_ids and tab.title() == "Product life cycles"
    for position, name in enumerate(odd_ids):
        tab.locator("#table td.id a").nth(position).click()
        opened(tab, name)
        tab.click("#back")
    rows = pd.read_csv(io.StringIO(downloaded(tab, "#download-rows")), dtype=str)
    assert rows["unique_id"].tolist() == [f"'{odd_ids[0]}", *odd_ids[1:]]
    for name in odd_ids:
        tab.fill("#search", name)
        assert listed(tab) == [name]


def test_the_filtered_rows_and_their_forecasts_download(visit, tables):
    tables["forecast"]["bass"] *= 1234.567
    tab = visit(**tables, products=FAMILIES.replace("a", '-a, "é"'))
    tab.fill("#search", "é")
    rows = pd.read_csv(io.StringIO(downloaded(tab, "#download-rows")))
    assert rows[["unique_id", "family", "peak"]].to_numpy().tolist() == [
        ["past", '\'-a, "é"', "2023-06"],
        ["later", '\'-a, "é"', "2024-08"],
    ]
    assert rows["next"].tolist() == [123456.7, 111111] and rows["next_high_90"][0] == 200
    periods = pd.read_csv(io.StringIO(downloaded(tab, "#download-forecasts")), parse_dates=["ds"])
    expected = tables["forecast"][:6].set_axis(periods.columns, axis=1)
    assert list(periods.columns) == ["unique_id", "ds", "forecast", "low_90", "high_90"]
    pd.testing.assert_frame_equal(periods, expected, check_dtype=False, rtol=1e-6)


def test_the_keyboard_keeps_its_place_through_pages_products_and_a_reload(visit, many_peaks):
    tab = visit(peaks=many_peaks(50), charts=0)
    tab.press("#sort-unique_id", "Enter")
    tab.press("#next", "Enter")
    assert (tab.text_content("#shown"), focused(tab)) == ("26 to 50 of 50", "Next")
    tab.press("#row-30", "Enter")
    opened(tab, "product-0000030")
    assert focused(tab).startswith("product-0000030")
    tab.press("#later", "Enter")
    opened(tab, "product-0000031")
    assert focused(tab) == "Next product"
    tab.keyboard.press("Escape")
    expect(tab.locator("#row-31")).to_be_focused()
    tab.reload()
    expect(tab.locator("#row-31")).to_be_focused()
    assert tab.text_content("#shown") == "26 to 50 of 50"
    tab.keyboard.press("Tab")
    tab.keyboard.press("Enter")
    opened(tab, "product-0000032")
    tab.go_back()
    expect(tab.locator("#row-32")).to_be_focused()


def test_print_has_every_row_and_whole_names(visit, many_peaks, tables):
    name = "A product with a name that goes on and on and on, number {:03d}"
    tab = visit(peaks=many_peaks(60, name), charts=0)
    tab.set_viewport_size({"width": 700, "height": 900})
    tab.evaluate("addEventListener('beforeprint', () => { printed = byId('table').rows.length })")
    tab.pdf()
    assert (tab.evaluate("printed"), len(listed(tab))) == (61, 25)
    tab.emulate_media(media="print")
    cut = "all => all.filter((one) => one.scrollWidth > one.clientWidth + 1).length"
    assert tab.locator("#table td, #portfolio .scroll").evaluate_all(cut) == 0
    visit(**tables, products=FAMILIES)
    assert tab.locator("td, .scroll").evaluate_all(cut) == 0


@pytest.mark.parametrize("link", ["", "#product=soon"])
def test_a_phone_reads_it_without_zooming(visit, tables, backtest, link):
    tab = visit(link, **tables, backtest=backtest, products=FAMILIES)
    tab.set_viewport_size({"width": 390, "height": 800})
    for chart in tab.locator(".chart:visible").all():
        width = round(chart.bounding_box()["width"])
        expect(chart).to_have_attribute("viewBox", f"-46 -22 {width} 250")
    heights = tab.locator(".chart:visible text").evaluate_all(
        "all => all.filter((x) => x.textContent).map((x) => x.getBoundingClientRect().height)"
    )
    assert len(heights) > 10 and min(heights) >= 12
    assert tab.evaluate("document.documentElement.scrollWidth") == 390


@pytest.mark.parametrize("prefix, whole", [("SKU_120_", True), ("X" * 90, False)])
def test_a_phone_splits_only_very_long_names(visit, tables, prefix, whole):
    tab = visit(**{key: t.assign(unique_id=prefix + t.unique_id) for key, t in tables.items()})
    tab.set_viewport_size({"width": 390, "height": 800})
    lines = tab.locator("#table td.id bdi").evaluate_all(
        "all => all.map((x) => x.getClientRects().length)"
    )
    assert [count == 1 for count in lines] == [whole] * 5
    assert tab.evaluate("document.documentElement.scrollWidth") == 390


def test_50_000_rows_are_sorted_paged_and_searched(visit, many_peaks):
    tab = visit(peaks=many_peaks(50_000), charts=0)
    sort_by(tab, "Product")
    assert sort_by(tab, "Product")[0] == "product-0049999"
    tab.click("#next")
    assert tab.text_content("#shown") == "26 to 50 of 50,000"
    tab.fill("#search", "0031416")
    tab.locator("#table").get_by_text("product-0031416").click()
    expect(tab.locator("#product .notice")).to_contain_text("no more of this product")


def test_dates_get_round_ticks_and_numbers_are_written_as_python_writes_them(visit, tables):
    from jaxdiff.reporting.words import amount

    tab = visit(**tables)
    spans = {
        ("1958-06-01", "1971-06-01"): ["1960", "1965", "1970"],
        ("2023-11-20", "2024-08-01"): ["Jan 2024", "Apr 2024", "Jul 2024"],
        ("2024-02-27 12:00", "2024-03-01 12:00"): ["28 Feb", "29 Feb", "1 Mar"],
        ("2024-02-27 08:30", "2024-02-27 11:30"): ["09:00", "10:00", "11:00"],
    }
    for span, labels in spans.items():
        low, high = (pd.Timestamp(end).timestamp() / 86_400 for end in span)
        assert [label for _, label in tab.evaluate(f"dateTicks({low}, {high}, 4)")] == labels
    values = [0, 12.5, 9.996, *(float(f"{x:.7g}") for x in 10 ** np.linspace(-3, 12, 200))]
    assert tab.evaluate("all => all.map(amount)", values) == list(map(amount, values))
