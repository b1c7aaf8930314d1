import shutil

import pytest

sync_api = pytest.importorskip("playwright.sync_api")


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
    tab.on("console", lambda message: events.append(message.text))
    tab.on("pageerror", lambda error: events.append(error))
    tab.on("request", lambda sent: sent.is_navigation_request() or events.append(sent.url))

    def go(**arguments):
        tab.goto(page_of(**arguments).path.as_uri())
        return tab

    yield go
    tab.close()
    assert events == []


def listed(tab):
    return tab.locator("#table td.id").all_text_contents()


def sort_by(tab, head):
    tab.locator("#table th").get_by_text(head, exact=True).click()
    return listed(tab)


def test_the_table_sorts_searches_and_filters(visit, tables):
    tab = visit(**tables)
    assert sort_by(tab, "Product") == ["later", "open", "past", "short", "soon"]
    assert sort_by(tab, "Age at peak") == ["past", "soon", "later", "open", "short"]
    assert sort_by(tab, "Age at peak") == ["open", "later", "soon", "past", "short"]
    assert tab.locator("#table td.interval").first.text_content() == "15 – ∞"
    tab.fill("#search", "PEAKS LATER")
    assert listed(tab) == ["open", "later"] == tab.locator("article:visible h3").all_text_contents()
    tab.fill("#search", "no such thing")
    assert tab.text_content("#shown") == "No product matches."
    tab.locator(".overview .failed button").click()
    assert listed(tab) == ["short"]


def test_ids_stay_text(visit, renamed, odd_ids):
    tab = visit(**renamed(odd_ids))
    assert set(listed(tab)) == set(odd_ids) == set(tab.locator("h3").all_text_contents())
    assert tab.title() == "Product life cycles"
    for name in odd_ids:
        tab.fill("#search", name)
        assert listed(tab) == [name]


def test_50_000_rows_are_paged_and_lead_to_their_charts(visit, many_peaks):
    tab = visit(peaks=many_peaks(50_000), charts=40)
    assert sort_by(tab, "VON")[0] == "product-0049999"
    tab.click("#next")
    assert tab.text_content("#shown") == "16 to 30 of 50,000"
    sort_by(tab, "Product")
    card = tab.locator("article", has_text="product-0000012")
    assert card.is_hidden()
    tab.locator("#table").get_by_text("product-0000012").click()
    assert card.is_visible()
    tab.fill("#search", "0031416")
    assert listed(tab) == ["product-0031416"]
