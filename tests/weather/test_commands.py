import tomllib
from pathlib import Path

import pandas as pd
import pytest

import firmgrid
from firmgrid.series.types import Place
from firmgrid.weather.site_fit import likely_zone
from tests.weather.skies import Sky, case_of, tables, written


def pvwatts(folder, name, latitude, longitude):
    hours = pd.date_range("2023-01-01", periods=24 * 70, freq="h")
    lines = [
        f'"Location","{name}"',
        f'"Latitude (DD)","{latitude}"',
        f'"Longitude (DD)","{longitude}"',
        '"DC System Size (kW)","1"',
        '"Month","Day","Hour","AC System Output (W)"',
        *(f"{t.month},{t.day},{t.hour},{max(700 - 25 * (t.hour - 11.5) ** 2, 0)}" for t in hours),
    ]
    return written(folder, "\n".join(lines), "pvwatts.csv")


def warnings(notes):
    return [note for note in notes if "Warning" in note]


@pytest.mark.parametrize(
    ("latitude", "longitude", "zone", "fault"),
    [
        (3.1, 35.6, "America/Los_Angeles", "has its noon at 01:40"),
        (36.1, -80.0, "America/Los_Angeles", "has its noon at 09:20"),
        (33.5, -112.0, "America/New_York", "has its noon at 14:30"),
        (-33.9, 18.4, "Europe/Berlin", "86° south"),
        (3.1, 35.6, "Africa/Nairobi", None),
        (42.9, -8.5, "Europe/Madrid", None),
        (39.5, 76.0, "Asia/Shanghai", None),
        (71.3, -156.8, "America/Anchorage", None),
        (-13.8, -171.8, "Pacific/Apia", None),
        (47.6, -122.3, "Etc/GMT+8", None),
    ],
)
def test_a_file_from_elsewhere_is_warned_of(tmp_path, latitude, longitude, zone, fault):
    output = {"file": pvwatts(tmp_path, "TOWN", latitude, longitude)}
    notes = case_of(output, zone, overrides={"pv.rated_kw": 1}).notes
    assert any("pvwatts.csv is for TOWN (" in note for note in notes)
    assert [fault in note for note in warnings(notes)] == [True] * bool(fault)


def test_a_file_with_no_place_is_judged_by_its_peak(tmp_path):
    hours = pd.date_range("2025-03-01", periods=96, freq="h")
    rows = [f"{t:%FT%H:%M}Z,{max(4 - abs(t.hour - 11.5), 0)}" for t in hours]
    output = {"file": written(tmp_path, "\n".join(["time,pv_kw", *rows]))}
    rated = {"pv.rated_kw": 5}
    assert not warnings(case_of(output, "Europe/Berlin", overrides=rated).notes)
    (note,) = warnings(case_of(output, "America/Los_Angeles", overrides=rated).notes)
    assert "peaks at 04:00" in note


def test_init_and_the_report_name_the_place_and_warn(command, tmp_path):
    kenya = pvwatts(tmp_path, "LODWAR <b>, KENYA", 3.12, 35.62)
    made = command("init", "--pv", kenya, "--timezone", "America/Los_Angeles", "--json")
    assert len(warnings(made.json["assumed"])) == 1
    assert "Warning" in Path("case.toml").read_text(encoding="utf-8")
    command("solve", "case.toml", "--set", "time.end=2023-01-03", "--out", "out")
    command("report", "out")
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert "is for LODWAR &lt;b&gt;, KENYA (3.12° N, 35.62° E)" in page
    assert "does not fit the site" in page


@pytest.mark.parametrize("flag", ["--weather", "--pv"])
def test_init_from_weather_solves_as_it_is(command, tmp_path, flag):
    made = command("init", flag, written(tmp_path, Sky().epw(), "sky.epw"), "--json")
    assert any("Madeup, NSW, AUS" in note for note in made.json["assumed"])
    assert not warnings(made.json["assumed"])
    case = tomllib.loads(Path("case.toml").read_text(encoding="utf-8"))
    assert case["pv"]["output"]["weather"] == "sky.epw"
    assert case["battery"]["life_years"] > 0
    assert command("solve", "case.toml", "--json").json["pv_kw"] > 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--location", "151.2,-33.9"], "--location cannot be"),
        (["--location", "Sydney"], "--location cannot be"),
        (["--location", "1,2", "--weather", "a.epw"], "--weather and --location both"),
    ],
)
def test_init_refuses(command, arguments, message):
    made = command("init", *arguments)
    assert made.exit_code == 2
    assert message in made.stderr


def test_the_likely_zone_keeps_a_stated_standard_time():
    assert likely_zone(Place(40.4, -3.7), None) == "Europe/Berlin"
    assert likely_zone(Place(36.1, -80.0), -5 * 3600) == "America/New_York"
    assert likely_zone(Place(33.5, -112.0), -7 * 3600) == "America/Phoenix"
    assert likely_zone(Place(33.5, -112.0), 5 * 3600) is None


@pytest.fixture
def site(tmp_path):
    sky = {"weather": written(tmp_path, Sky(days=12).epw()), "error": 0.2}
    wind = sky | {"power_curve": [[3, 0], [13, 1], [25, 1]], "hub_m": 10}
    return tables(sky, start="2025-03-09", end="2025-03-11") | {
        "load": {"value": 1, "annual_kwh": 17520, "growth_per_year": 0.05},
        "sources": [{"name": "wind", "capacity_kw": 2, "output": wind}],
        "battery": {"capacity_kwh": 2, "power_kw": 1},
        "economics": {"years": 10},
    }


def test_a_schedule_and_a_backtest_take_the_weather_and_the_load_of_today(site):
    plan = firmgrid.schedule(site, soc=0.5, start="2025-03-09 00:00")
    nominal = plan._result.problem.nominal
    assert nominal["load_kw"] == pytest.approx(2)
    assert nominal["wind_per_kw"] == pytest.approx(0.2)
    assert nominal["pv_per_kw"].max() > 0.6
    assert any("no forecast" in note for note in plan._result.notes)
    bare = firmgrid.backtest(site).to_dict()["baselines"]["no_battery"]["bill"]
    sun_kwh = case_of(site["pv"]["output"], start="2025-03-09", end="2025-03-11").problem.nominal
    assert bare == pytest.approx(0.2 * (48 * 1.6 - sun_kwh["pv_per_kw"].sum()))


def test_a_sweep_varies_the_array(site):
    costs = firmgrid.sweep(site, {"pv.output.azimuth": [0, 180]}, jobs=1).table["cost"]
    assert costs[0] < costs[1]
