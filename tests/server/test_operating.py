import inspect
import json
import shutil

import pytest

import firmgrid
from firmgrid.server.plans import ScheduleRequest
from firmgrid.server.routes.operating import Measurement
from tests.server.served import SMALL
from tests.shared import YEAR

INSTALLED = {"battery.capacity_kwh": 150, "pv.capacity_kw": 50}
ASKED = {"soc": 0.6, "start": "2026-01-01", "peak_kw": 30, "overrides": INSTALLED}


@pytest.fixture(scope="module")
def site(served):
    (served.folder / "running").mkdir()
    for file in (YEAR, YEAR.with_suffix(".csv")):
        shutil.copy(file, served.folder / "running")
    return {"case": "running/year.toml"} | ASKED


def test_the_routes_answer_as_the_library_does(served, site):
    answer = served.ask("POST", "/api/schedule", site).json
    plan = firmgrid.schedule(YEAR, **ASKED)
    assert answer == {"plan": "running/year-plan"} | json.loads(json.dumps(plan.to_dict()))
    for load_kw in (5, 45):
        measured = {"time": "2026-01-01 09:10", "soc": 0.6, "load_kw": load_kw, "pv_kw": 2}
        point = served.ask("POST", "/api/set_point", measured | {"plan": answer["plan"]}).json
        wanted = firmgrid.set_point(plan, **measured)
        assert point == {name: pytest.approx(getattr(wanted, name)) for name in point}
    assert point["battery_kw"] <= -5


def test_forecasts_in_the_request_are_of_the_plant_as_installed(served, site):
    def rows(values, **sides):
        return {"start": "2026-01-01T01:00+02:00", "step_minutes": 60, "values": values, **sides}

    series = {
        "load": rows([20, 22, 24], low=[19, 20, 21], high=[21, 30, 27]),
        "pv": rows([0, 10, 20]),
        "tariff.buy": rows([0.1, -0.05, 0.4]),
    }
    asked = site | {"hours": 3, "series": series, "plan": "told"}
    steps = served.ask("POST", "/api/schedule", asked).json["steps"]
    for column, wanted in {
        "load_kw": [20, 22, 24],
        "load_high_kw": [21, 30, 27],
        "pv_kw": [0, 10, 20],
        "pv_low_kw": [0, 8.5, 17],
        "buy_per_kwh": [0.1, -0.05, 0.4],
    }.items():
        assert [step[column] for step in steps] == pytest.approx(wanted), column


def test_measurements_in_the_request_are_forecast_from(served, site):
    day = [10] * 8 + [30] * 8 + [10] * 8
    history = {"start": "2026-05-01", "step_minutes": 60, "values": day * 14}
    history["values"][100] = None
    asked = site | {"start": "2026-05-15", "series": {"load": history}, "plan": "learnt"}
    steps = served.ask("POST", "/api/schedule", asked).json["steps"]
    assert [step["load_kw"] for step in steps] == pytest.approx(day, abs=1)


def test_a_plan_that_the_command_rewrites_is_followed(served, command):
    case = served.write("handed.toml", SMALL.replace("{ min = 0, max = 500 }", "100"))
    measured = {"plan": "handed", "time": "2025-03-03 17:30", "soc": 0.9, "load_kw": 66}
    for limit_kw in (40, 30):
        flags = ["--soc", 1, "--start", "2025-03-03", "--set", f"grid.import_limit_kw={limit_kw}"]
        assert command("schedule", case, *flags, "--out", served.folder / "handed").exit_code == 0
        point = served.ask(
            "POST", "/api/set_point", measured | {"load_kw": 100 + limit_kw + 5}
        ).json
        assert (point["battery_kw"], point["breach_kw"]) == pytest.approx((-100, 5))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"soc": 60}, "soc: must be a share"),
        ({"soc": "full"}, "soc: Input should be a valid number"),
        ({"hour": 3}, "hour: Extra inputs"),
        ({"overrides": {}}, "with sizes DIR"),
        ({"plan": "running"}, "left alone"),
        ({"series": {"lod": {"start": "now", "step_minutes": 5, "values": [1, 2]}}}, "mean load?"),
        (
            {"series": {"load": {"start": "now", "step_minutes": 5, "values": [1, 2], "low": [1]}}},
            "series.load: low has 1 rows, and values 2.",
        ),
    ],
)
def test_a_bad_request_is_explained(served, site, change, words):
    answer = served.ask("POST", "/api/schedule", site | change)
    assert answer.status == 422
    assert words in answer.json["error"]


def test_openapi_describes_the_two_routes_with_every_argument(served):
    described = served.ask("GET", "/openapi.json").json
    assert set(described["paths"]) == {"/api/schedule", "/api/set_point"}
    assert set(inspect.signature(firmgrid.set_point).parameters) == set(Measurement.model_fields)
    arguments = set(inspect.signature(firmgrid.schedule).parameters)
    assert arguments - set(ScheduleRequest.model_fields) == {"out"}
