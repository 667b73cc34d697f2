"""The page, driven in headless Chromium."""

import json
import re
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import firmgrid
from tests.server.served import SMALL, Served
from tests.shared import YEAR

sync_api = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="no chromium on PATH to open the page in")

MARKUP = "<script>window.ran=1</script><b>x</b>"
SECTIONS = ("Site", "Load", "Equipment", "Grid and tariff", "Risk", "Money", "Text")
UNLABELLED = """controls => controls.filter(
    one => !one.hidden && !one.labels[0]?.textContent && !one.ariaLabel
).map(one => one.outerHTML)"""
PATIENCE_MS = 90_000
expect = sync_api.expect


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=PATIENCE_MS)
    with sync_api.sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=CHROMIUM)
        yield chromium
        chromium.close()


@pytest.fixture
def tab(browser):
    """It must raise no error, and ask nothing of any other machine."""
    page, errors, requests = browser.new_page(), [], []
    page.set_default_timeout(PATIENCE_MS)
    page.on("pageerror", lambda error: errors.append(str(error)))
    page.on("console", lambda m: m.type == "error" and errors.append(m.text))
    page.on("request", lambda request: requests.append(request.url))
    yield page
    page.close()
    assert [error for error in errors if not error.startswith("Failed to load resource")] == []
    assert [url for url in requests if not re.match(r"http://127.0.0.1:|data:|blob:", url)] == []


def press(tab, name):
    tab.get_by_role("button", name=name).first.click()


def section(tab, title):
    tab.click(f"[data-section='{title}']")
    tab.wait_for_selector(f"[data-section='{title}'][aria-current]")


def enter(tab, key, text):
    tab.fill(f"[id='key-{key}']", text)
    tab.keyboard.press("Tab")


def saved(tab, path):
    expect(tab.locator(".bar [role=status]")).to_contain_text("Saved")
    return tomllib.loads(path.read_text())


def solved(tab, server, status="Proven"):
    expect(tab.locator(".heading .badge").first).to_have_text(status)
    run = tab.evaluate("new URLSearchParams(location.hash.split('?')[1]).get('name')")
    return json.loads((server.folder / run / "result.json").read_text())


def downloads():
    """A week of a meter that names no unit, of PV, and of prices."""
    times = pd.date_range("2025-06-02", periods=7 * 48, freq="30min")
    sun = np.maximum(np.sin((times.hour + times.minute / 60 - 6) * np.pi / 12), 0).round(2)
    columns = {
        "meter.csv": ("value", 5 + 4 * (times.hour // 6 == 2)),
        "roof.csv": ("PV (kW)", 8 * sun),
        "spot.csv": ("Price (EUR/MWh)", 150 + 100 * (times.hour > 16)),
    }
    texts = {
        n: pd.DataFrame({"time": times, c: v}).to_csv(index=False) for n, (c, v) in columns.items()
    }
    return [upload(name, text.encode()) for name, text in texts.items()]


def upload(name, content):
    return {"name": name, "mimeType": "text/csv", "buffer": content}


def test_from_three_downloads_to_the_report_that_the_command_gives(served, tab, command):
    tab.goto(served.url)
    tab.set_input_files("input[type=file]", [upload("bill.pdf", b"%PDF-1.4"), *downloads()])
    expect(tab.locator(".notice.bad")).to_contain_text("bill.pdf: PDF is not read")
    expect(tab.locator(".plot .js-line")).to_have_count(3)
    for label, name in (("Load", "meter"), ("PV output", "roof"), ("Price", "spot")):
        expect(tab.get_by_label(f"{label} file", exact=True)).to_have_value(f"{name}.csv")
    unit = tab.locator(".asks").first.get_by_label("In what unit?")
    for choice, peak in (("kW", "9 kW"), ("kWh", "18 kW")):
        unit.select_option(choice)
        expect(tab.locator(".facts").first.locator("dd").last).to_have_text(peak)
    tab.get_by_label("Name of the site").fill("Corner bakery")
    press(tab, "Create the case")

    section(tab, "Equipment")
    enter(tab, "battery.cost_per_kwh", "120")
    case = served.folder / "corner-bakery.toml"
    tables = saved(tab, case)
    assert (tables["load"]["unit"], tables["battery"]["cost_per_kwh"]) == ("kWh", 120)
    assert 18 < tables["grid"]["import_limit_kw"] < 30
    press(tab, "Solve")
    result = solved(tab, served)
    expect(tab.frame_locator("iframe").locator("h1")).to_have_text("Corner bakery")
    expect(tab.frame_locator("iframe").locator(".js-line").first).to_be_attached()

    printed = command("solve", case, "--json").json
    for document in (result, printed):
        document["rounds"] = [one | {"seconds": 0} for one in document["rounds"]]
        document["solve_seconds"] = 0
    assert printed == {key: result[key] for key in printed}
    assert result["pv_kw"] > 0
    expect(tab.locator(".heading .badge").last).to_have_text("Draft")
    assert {"battery.cost_per_kwh", "pv.cost_per_kw"} & {*result["placeholders"]} == {
        "pv.cost_per_kw"
    }
    workbook = served.folder / "corner-bakery-result" / "result.xlsx"
    for name, ours in {"Case": case, "Workbook": workbook}.items():
        with tab.expect_download() as download:
            tab.get_by_role("link", name=name, exact=True).click()
        assert Path(download.value.path()).read_bytes() == ours.read_bytes()


def test_runs_are_listed_and_compared_as_operated_and_as_drafts(served, tab):
    month = {"time.start": "2025-03-01", "time.end": "2025-04-01"}
    operated = firmgrid.solve(YEAR, overrides=month, out=served.folder / "replayed").operated
    draft = firmgrid.init(out=served.folder / "made-up.toml").path
    firmgrid.solve(draft, out=served.folder / "made-up-result")
    tab.goto(f"{served.url}#/runs")
    row = tab.locator("li", has=tab.get_by_label("Compare replayed"))
    expect(row).to_contain_text(
        f"As operated: saves {float(f'{operated.saving_per_year:.3g}'):,.0f}"
    )
    for run in ("replayed", "made-up-result"):
        tab.get_by_label(f"Compare {run}").check()
    press(tab, "Compare")
    row = tab.locator("tr", has_text="Net present value, as operated")
    expect(row).to_contain_text(f"{operated.net_present_value:,.0f}")
    expect(tab.locator("th", has_text="made-up-result")).to_contain_text("Draft")


def test_the_island_example_on_a_phone(served, tab):
    tab.set_viewport_size({"width": 375, "height": 740})
    tab.goto(served.url)
    press(tab, "island.toml")
    for title in SECTIONS:
        section(tab, title)
        tab.eval_on_selector_all("[data-more]", "folds => folds.forEach(f => f.open = true)")
        tab.evaluate("new Promise(requestAnimationFrame)")
        assert tab.eval_on_selector_all("input, select, textarea", UNLABELLED) == []
        assert tab.evaluate("document.documentElement.scrollWidth") <= 375
    press(tab, "Solve")
    result = solved(tab, served)
    assert result["sizes"]["diesel"]["units"] >= 2
    expect(tab.frame_locator("iframe").locator("body")).to_contain_text("desalination")


def test_a_bad_value_shows_at_its_field_and_is_mended_by_keyboard(served, tab):
    path = served.write("typed.toml", SMALL)
    tab.goto(f"{served.url}#/case?name=typed.toml")
    tab.wait_for_selector(".tabs")

    def tab_to(selector):
        for _ in range(80):
            tab.keyboard.press("Tab")
            if tab.evaluate("wanted => document.activeElement.matches(wanted)", selector):
                return
        pytest.fail(f"The keyboard does not reach {selector}.")

    tab_to("[data-section=Risk]")
    tab.keyboard.press("Enter")
    field = tab.get_by_label("Margin either way").first
    field.wait_for()
    tab_to("[id='key-load.error']")
    tab.keyboard.type("15")
    tab_to(".bar .primary")
    tab.keyboard.press("Enter")
    expect(field).to_have_accessible_description(re.compile("Write 15% as 0.15"))
    expect(field).to_have_attribute("aria-invalid", "true")
    expect(field).to_be_focused()
    tab.keyboard.press("Control+A")
    tab.keyboard.type("15%\n")
    expect(tab.locator("[aria-invalid]")).to_have_count(0)
    assert path.read_text() == SMALL.replace("error = 0.1", "error = 0.15")


def test_forms_add_tables_expand_numbers_and_undo(served, tab):
    path = served.write("grown.toml", SMALL)
    tab.goto(f"{served.url}#/case?name=grown.toml&section=Equipment")
    press(tab, "Add generator")
    expect(tab.locator("[data-key='generators.0.name'] .error")).to_have_text("This is missing.")
    enter(tab, "generators.0.name", "diesel")
    enter(tab, "generators.0.capacity_kw", "30")
    tab.select_option("[id='mode-generators.0.capacity_kw']", "chosen")
    enter(tab, "generators.0.cost_per_kw", "500")
    enter(tab, "generators.0.fuel_per_kwh.value", "0.4")
    section(tab, "Grid and tariff")
    enter(tab, "grid.import_limit_kw.value", "")
    press(tab, "Add period")
    for key, text in {"days": "sat, sun", "from": "07:00", "to": "09:00", "value": "0.1"}.items():
        enter(tab, f"tariff.buy.periods.0.{key}", text)
    period = {"days": ["sat", "sun"], "from": "07:00", "to": "09:00", "value": 0.1}
    diesel = {"name": "diesel", "capacity_kw": {"min": 0, "max": 30}, "cost_per_kw": 500}
    assert saved(tab, path) == tomllib.loads(SMALL) | {
        "generators": [diesel | {"fuel_per_kwh": 0.4}],
        "grid": {},
        "tariff": {"buy": {"value": 0.25, "periods": [period]}},
    }
    expect(tab.locator(".bar [role=status]")).to_have_text("Saved.")
    before = path.read_text()
    press(tab, "Remove Tariff")
    assert "tariff" not in saved(tab, path)
    press(tab, "Undo")
    expect(tab.locator("[id='key-tariff.buy.value']")).to_have_value("0.25")
    assert path.read_text() == before


def test_a_fault_in_the_data_leads_back_to_its_field(served, tab):
    served.write("dull.csv", "just words\n")
    served.write("dull.toml", SMALL.replace("buy = 0.25", 'buy = { file = "dull.csv" }'))
    tab.goto(f"{served.url}#/case?name=dull.toml")
    press(tab, "Solve")
    expect(tab.locator("[data-key='tariff.buy'] > .error")).to_contain_text("dull.csv")


def test_one_click_applies_a_remedy_and_the_runs_compare(served, tab):
    text = SMALL.replace("max = 500", "max = 30")
    path = served.write("tight.toml", text)
    tab.goto(f"{served.url}#/case?name=tight.toml")
    press(tab, "Solve")
    solved(tab, served, "Infeasible")
    tab.locator(".remedies li", has_text="import limit of 51 kW").get_by_role("button").click()
    assert solved(tab, served)["battery_kwh"] == pytest.approx(30, rel=1e-4)
    assert path.read_text() == text.replace("import_limit_kw = 40", "import_limit_kw = 51.0")

    tab.get_by_role("link", name="Runs").click()
    for run in ("tight-result", "tight-result-2"):
        tab.get_by_label(f"Compare {run}", exact=True).check()
    press(tab, "Compare")
    differing = tab.locator("tbody", has_text="Inputs that differ").locator("th[scope=row], td")
    expect(differing).to_have_text(["grid.import_limit_kw", "40", "51"])


def test_markup_in_names_stays_text(served, tab):
    file = "<script>window.ran=1<\uff0fscript><b>.csv"
    generator = f'[[generators]]\nname = "{MARKUP}"\ncapacity_kw = 5\nfuel_per_kwh = 1\n'
    text = SMALL.replace("Workshop", MARKUP).replace("EUR", MARKUP) + generator
    served.write(f"{file}.toml", text)

    def shows(selector, wanted):
        expect(tab.locator(selector).filter(has_text=wanted).first).to_be_attached()
        assert tab.evaluate("window.ran") is None
        assert tab.locator("main b, main script").count() == 0

    tab.goto(served.url)
    rows = f"time,{MARKUP} kW\n2025-03-03 00:00,1\n2025-03-03 01:00,2\n"
    tab.set_input_files("input[type=file]", [upload(file, rows.encode())])
    shows("figcaption", MARKUP)
    shows("option:checked", file)
    tab.get_by_role("link", name="Cases").click()
    shows(".rows .help", file)
    tab.get_by_role("link", name=MARKUP).click()
    section(tab, "Equipment")
    shows("legend", MARKUP)
    press(tab, "Solve")
    solved(tab, served)
    expect(tab.frame_locator("iframe").locator("h1")).to_have_text(MARKUP)
    assert tab.frames[1].evaluate("window.ran") is None
    shows("h1", MARKUP)
    tab.get_by_role("link", name="Runs").click()
    shows(".rows p", f"{MARKUP} 5 kW")


def test_a_cancel_and_a_server_killed_during_a_solve(tab, tmp_path):
    token = "made-up-token-for-a-test"
    shutil.copy(YEAR.with_suffix(".csv"), tmp_path)
    for name, minutes in (("long", 1), ("short", 15)):
        text = YEAR.read_text().replace("[time]", f"[time]\nstep_minutes = {minutes}")
        (tmp_path / f"{name}.toml").write_text(text)
    with Served(tmp_path, "--token", token) as server:
        tab.goto(f"{server.url}#/case?name=long.toml")
        tab.get_by_label("Token").fill(token)
        tab.keyboard.press("Enter")
        press(tab, "Solve")
        expect(tab.locator(".stage")).to_contain_text(re.compile("Reading|Round|Compiling"))
        press(tab, "Cancel")
        expect(tab.locator(".notice")).to_contain_text("Cancelled")

        tab.goto(f"{server.url}#/case?name=short.toml")
        press(tab, "Solve")
        tab.wait_for_selector(".stage")
        while not list(tmp_path.glob(".firmgrid/*.progress")):
            assert not (tmp_path / "short-result").exists()
            tab.wait_for_timeout(10)
        server.process.kill()
    expect(tab.locator(".stage")).to_contain_text("does not answer")
    assert not list(tmp_path.glob("*-result"))
    with Served(tmp_path, "--token", token, port=server.port) as server:
        assert solved(tab, server)["inputs"]["time.step_minutes"] == 15
    left = {path.name for path in [*tmp_path.iterdir(), *tmp_path.glob(".firmgrid/*")]}
    assert left == {".firmgrid", "long.toml", "short.toml", "short-result", "year.csv"}
