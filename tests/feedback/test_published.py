"""Whole years, against optima that other tools found."""

import json

import numpy as np
import pytest

import firmgrid
from firmgrid.api.verify import verify
from firmgrid.case import load_case
from firmgrid.checker import check
from firmgrid.feedback.sizing.installed_bound import installed_bound
from firmgrid.feedback.sizing.search import search
from firmgrid.model.run import Run
from tests.shared import SHARED, needs_shared

pytestmark = needs_shared

CERTAIN = {
    "load.error": 0,
    "pv.output.error": 0,
    "battery.charge_efficiency.low": 0.95,
    "battery.discharge_efficiency.low": 0.95,
}


@pytest.mark.parametrize(
    ("name", "overrides", "sizes", "cost"),
    [
        ("swiss-year", {}, (95.40, 47.70, 73.614), 290798.76),
        ("swiss-year", CERTAIN, (68.110, 34.055, 70.070), 286772.36),
        ("dervet-year", {}, (11958, 1993, 0), 70140292.15),
        ("solar-home", {}, (8, 100, 4), 10.612008),
    ],
)
def test_published_optimum(name, overrides, sizes, cost):
    result = firmgrid.solve(SHARED / "cases" / f"{name}.toml", overrides=overrides)
    assert result.status == "robust"
    assert result.cost == pytest.approx(cost, rel=1e-6)
    assert result.lower_bound == pytest.approx(cost, rel=1e-6)
    assert (result.battery_kwh, result.battery_kw, result.pv_kw) == pytest.approx(sizes, rel=5e-3)


def test_the_swiss_guarantee_has_its_price_and_no_slack(tmp_path):
    result = firmgrid.solve(SHARED / "cases" / "swiss-year.toml", out=tmp_path)
    price = result.guarantee_price
    assert price.price == pytest.approx(290798.76 - 286772.36, abs=0.05)
    assert price.breach_steps > 0
    assert verify(tmp_path, samples=30).robust
    saved = json.loads((tmp_path / "result.json").read_text())
    for key in ("battery_kwh", "battery_kw"):
        saved[key] *= 0.99
    (tmp_path / "result.json").write_text(json.dumps(saved))
    verdict = verify(tmp_path, samples=30)
    assert not verdict.robust
    assert verdict.violations["grid"] > 0


def test_a_home_on_a_year_of_agile_prices():
    sites = SHARED / "data" / "sites"
    home = {"file": str(sites / "ausgrid_home12_30min.csv"), "unit": "kW", "align": True}
    home |= {"timezone": "Australia/Sydney", "error": 0.1}
    prices = {"file": str(sites / "prices_gb_agile_2022_2023.csv")}
    result = firmgrid.solve(
        {
            "time": {"timezone": "Europe/London", "start": "2022-12-01", "end": "2023-12-01"},
            "load": home | {"column": "GC"},
            "pv": {
                "output": home | {"column": "GG"},
                "rated_kw": 1.04,
                "capacity_kw": {"max": 10},
                "cost_per_kw": 1200,
            },
            "battery": {"capacity_kwh": {"max": 40}, "c_rate": 0.5, "cost_per_kwh": 300},
            "grid": {"import_limit_kw": 6, "export_limit_kw": 3.68},
            "tariff": {"buy": prices | {"column": "import"}, "sell": prices | {"column": "export"}},
            "economics": {"years": 15, "discount_rate": 0.05},
        }
    )
    assert result.status == "robust"
    assert result.battery_kwh > 1
    assert result.gap <= 0.005
    assert not np.minimum(result.schedule.charge_kw, result.schedule.discharge_kw).any()


def solved(name, overrides=None, **options):
    return firmgrid.solve(SHARED / "cases" / f"{name}.toml", overrides=overrides, **options)


def assert_optimum(result, cost, sizes, rel=1e-6):
    assert result.status == "robust"
    assert (result.cost, result.lower_bound) == pytest.approx((cost, cost), rel=rel)
    found = {name: size.get("kwh", size["kw"]) for name, size in result.sizes.items()}
    assert found == pytest.approx(sizes, rel=5e-3, abs=1e-6)


NO_ERRORS = {"load.error": 0, "pv.output.error": 0, "sources.wind.output.error": 0}
GREEN = {"goals.renewable_share": 0.9}


@pytest.mark.parametrize(
    ("overrides", "cost", "sizes"),
    [
        ({}, 16590416.41, (1107.39, 1188.93, 976.18, 1504.91)),
        (NO_ERRORS, 16483080.83, (1083.68, 1198.92, 860.27, 1359.24)),
        (GREEN, 20406654.52, (3732.85, 1565.60, 8324.60, 1188.38)),
        (NO_ERRORS | GREEN, 20290304.07, (3734.79, 1566.00, 8332.32, 1005.13)),
    ],
)
def test_the_island_of_ouessant(overrides, cost, sizes):
    names = ("pv", "wind", "battery", "diesel")
    assert_optimum(solved("ouessant", overrides), cost, dict(zip(names, sizes, strict=True)), 1e-7)


def test_a_generator_one_per_cent_smaller_fails_verify(tmp_path):
    solved("ouessant", out=tmp_path)
    saved = json.loads((tmp_path / "result.json").read_text())
    saved["sizes"]["diesel"]["kw"] *= 0.99
    (tmp_path / "result.json").write_text(json.dumps(saved))
    verdict = verify(tmp_path, samples=10)
    assert not verdict.robust
    assert verdict.violations["grid"] > 0


def test_the_model_energy_example_of_pypsa():
    result = solved("pypsa-model-energy")
    sizes = {"solar": 22071.0e3, "wind": 21467.3e3, "battery": 3 * 9305.5e3, "backup": 6271.2e3}
    assert_optimum(result, 5845665755.12, sizes)
    assert result.finance.shed_kwh == pytest.approx(15_038e3, rel=1e-4)


def test_a_week_with_a_minimum_load():
    problem = load_case(SHARED / "cases" / "ouessant-week.toml").problem
    plan = search(problem, Run()).plan
    assert check(problem, plan).robust
    assert plan.cost == pytest.approx(8953.458, rel=1e-3)
    assert 0.99 * 8953.458 < installed_bound(problem, plan) <= 8953.458


@pytest.mark.parametrize(
    ("overrides", "cost", "sizes"),
    [
        ({}, 318911.68, (75.366, 103.334, 15.338)),
        (
            {"outages.0.hours": 4, "generators.0.capacity_kw.max": 0},
            314632.94,
            (80.337, 181.798, 0),
        ),
        ({"outages": None}, 289556.20, (73.712, 89.814, 0)),
    ],
)
def test_the_swiss_business_through_outages(overrides, cost, sizes):
    result = solved("swiss-outages", overrides)
    assert_optimum(result, cost, dict(zip(("pv", "battery", "diesel"), sizes, strict=True)))
    for outage in result.problem.outages:
        assert result.survival.min_hours >= outage.hours
        assert result.outage_price.price == pytest.approx(cost - 289556.20, abs=0.02)
