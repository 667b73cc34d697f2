"""Whole years, against optima that other tools found."""

import json

import numpy as np
import pytest

import firmgrid
from firmgrid.api.verify import verify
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
