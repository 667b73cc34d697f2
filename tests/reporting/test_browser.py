"""Each kind of report, opened in headless Chromium."""

import shutil
from contextlib import contextmanager
from dataclasses import replace

import pytest

import firmgrid
from firmgrid.reporting import page_of
from tests.reporting import answers

sync_api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="no chromium on PATH to open reports in")

MARKUP = '</script><script>window.ran=1</script><b>=cmd()</b><a href="#x">&amp;%{x}$y$'
DRAWN = """charts => charts.filter(
    chart => chart.querySelector(".cartesianlayer :is(.js-line, .point, .hm image)")
).map(chart => chart.id)"""
CLIPPED = """texts => texts.filter(text => {
    const box = text.getBoundingClientRect();
    const frame = text.closest(".chart").getBoundingClientRect();
    return box.width && (box.left < frame.left - 1 || box.right > frame.right + 1
        || box.top < frame.top - 1 || box.bottom > frame.bottom + 1);
}).map(text => text.textContent)"""


@pytest.fixture(scope="module")
def browser():
    with sync_api.sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=CHROMIUM)
        # The reader's own time zone must not move the site's clock.
        yield chromium.new_context(timezone_id="America/Los_Angeles", offline=True)
        chromium.close()


@contextmanager
def opened(browser, answer, folder, width):
    """The page, with every chart drawn. It must log no error and ask for nothing."""
    address = firmgrid.report(answer, out=folder).as_uri()
    tab, errors, requests = browser.new_page(), [], []
    tab.set_default_timeout(120_000)
    tab.set_viewport_size({"width": width, "height": 800})
    tab.on("console", lambda message: message.type == "error" and errors.append(message.text))
    tab.on("pageerror", lambda error: errors.append(str(error)))
    tab.on("request", lambda request: requests.append(request.url))
    tab.goto(address)
    tab.wait_for_selector("body[data-drawn]")
    names = [chart.name for chart in page_of(answer).charts]
    assert tab.eval_on_selector_all(".chart", DRAWN) == names
    yield tab
    tab.close()
    assert errors == []
    assert [url for url in requests if not url.startswith("data:")] == [address]


# Plotly takes seconds to start, so the other kinds are opened once each, in the tests below.
@pytest.mark.parametrize("kind", ["year", "unproven", "sweep_curve", "backtest"])
def test_the_page_fits_a_phone(browser, tmp_path, kind):
    with opened(browser, answers.KINDS[kind](), tmp_path, 375) as tab:
        assert tab.eval_on_selector_all(".chart text", CLIPPED) == []
        assert tab.evaluate("document.documentElement.scrollWidth") <= 375


def test_a_day_keeps_the_site_s_clock_and_fits_the_paper(browser, tmp_path):
    with opened(browser, answers.day(), tmp_path, 1280) as tab:
        assert tab.text_content("#grid .xtick") == "00:001 May 2016"
        widths = "charts => [...new Set(charts.map(chart => chart.layout.width))]"
        assert tab.eval_on_selector_all(".chart", widths) == [1056]
        tab.evaluate("dispatchEvent(new Event('beforeprint'))")
        assert tab.eval_on_selector_all(".chart", widths) == [670]


def test_a_legend_stays_above_its_plot_when_the_page_widens(browser, tmp_path):
    with opened(browser, answers.infeasible(), tmp_path, 375) as tab:
        tab.set_viewport_size({"width": 1280, "height": 800})
        tab.wait_for_selector("#prices[data-width='1056']")
        legend, plot = (
            tab.locator(f"#failure .{p}").bounding_box() for p in ("legend", "nsewdrag")
        )
        assert legend["y"] + legend["height"] <= plot["y"]


def test_markup_in_an_infeasible_result_stays_text(browser, tmp_path):
    result = answers.infeasible()
    case = replace(result.case, name=MARKUP, currency=MARKUP, inputs={MARKUP: MARKUP})
    with opened(browser, replace(result, case=case, notes=(MARKUP,)), tmp_path, 1280) as tab:
        for place in ("h1", "header .facts div:last-child dd", ".listing dt", ".listing dd"):
            assert tab.text_content(place) == MARKUP
        assert tab.text_content("#prices .ytitle") == f"Price ({MARKUP} per kWh)"
        tab.hover("#prices .nsewdrag")
        tab.wait_for_selector("#prices .hoverlayer text")
        assert f"0.12 {MARKUP} per kWh" in tab.text_content("#prices .hoverlayer")
        assert tab.evaluate("window.ran") is None
        assert tab.locator("b, main a:not(.modebar-btn)").count() == 0


def test_markup_in_a_sweep_s_maps_stays_text(browser, tmp_path):
    sweep = answers.sweep(
        {MARKUP: ["<b>a</b>", "<br>"], "load.column": ["<a href='#'>c</a>", "&lt;"]}
    )
    with opened(browser, replace(sweep, currency=MARKUP), tmp_path, 1280) as tab:
        assert tab.text_content("#cost .ytitle") == MARKUP
        assert tab.locator("#cost .ytick").all_text_contents() == ["<b>a</b>", "<br>"]
        assert tab.locator("#cost .xtick").all_text_contents() == ["<a href='#'>c</a>", "&lt;"]
        assert tab.evaluate("window.ran") is None
        assert tab.locator("b, main a:not(.modebar-btn)").count() == 0


def test_assets_names_stay_text_and_fit_a_phone(browser, tmp_path):
    wind, diesel, pump = "<b>w</b>%{x}", MARKUP, "<img src=x>"
    with opened(browser, answers.island(wind, diesel, pump), tmp_path, 375) as tab:
        assert wind in tab.locator("#monthly_supply .legendtext").all_text_contents()
        assert {wind, diesel, pump} <= set(tab.locator("td, th").all_text_contents())
        assert tab.evaluate("window.ran") is None
        assert tab.locator("b, img, main a:not(.modebar-btn)").count() == 0
        assert tab.eval_on_selector_all(".chart text", CLIPPED) == []
        assert tab.evaluate("document.documentElement.scrollWidth") <= 375
