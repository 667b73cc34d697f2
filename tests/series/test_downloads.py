"""Real downloads against the answers published beside them."""

import json

import pandas as pd
import pytest
from typer.testing import CliRunner

from firmgrid.case import load_case
from firmgrid.cli import app
from tests.shared import SHARED, needs_shared

pytestmark = needs_shared
DATA = SHARED / "data"

# The file, its options, its first instant in UTC, steps, missing steps, and kWh or mean price.
ANSWERS = [
    ("pvgis_hourly.csv", {}, "2023-01-01 00:00", 8760, 0, 1018483.860),
    ("pvwatts_hourly_current.csv", {}, None, 8760, 0, 1657.323),
    (
        "greenbutton_pge.csv",
        {"timezone": "America/Los_Angeles"},
        "2025-11-14 08:00",
        912,
        0,
        775.01,
    ),
    ("greenbutton_espi.xml", {}, "2014-01-01 05:00", 216, 0, 199.563),
    ("octopus_consumption.csv", {}, "2023-01-01 00:00", 27888, 0, 5666.885),
    ("octopus_agile_prices.csv", {}, "2022-11-01 00:00", 19920, 2, 0.253960),
    (
        "octopus_agile_prices.csv",
        {"column": "export", "timezone": "Europe/London"},
        "2022-11-01 00:00",
        19920,
        2,
        0.127864,
    ),
    ("entsoe_dayahead_fr_2020.csv", {}, "2019-12-31 23:00", 8784, 0, 0.0322031),
    ("smard_dayahead_2024.csv", {"column": "deutsch"}, "2023-12-31 23:00", 8784, 0, 0.0785120),
    ("enedis_courbe_de_charge.csv", {}, "2023-08-08 22:00", 16848, 0, 5830.467),
    ("fluvius_quarter_hours.csv", {}, "2023-10-21 22:00", 1637, 0, 343.565),
    ("fluvius_quarter_hours.csv", {"column": "injection"}, "2023-10-21 22:00", 1637, 0, 61.352),
    ("nem12_solar_month.csv", {}, "2023-02-28 14:00", 8928, 0, 270.738),
    ("nem12_solar_month.csv", {"column": "B1"}, "2023-02-28 14:00", 8928, 0, 589.172),
    ("uk_halfhourly_48col.csv", {}, "2019-08-05 00:00", 4224, 0, 8284.252),
    ("home_assistant_history.csv", {}, "2023-01-01 12:00", 12836, 0, 3386.173),
    ("bare_8760_load_kw.csv", {}, None, 8760, 0, 5_000_000),
    (
        "eredes_15min.xlsx",
        {"timezone": "Europe/Lisbon", "stamps": "end"},
        "2024-09-12 23:00",
        35040,
        0,
        12632.109,
    ),
]


@pytest.mark.parametrize(("name", "options", "start", "steps", "missing", "amount"), ANSWERS)
def test_inspect_and_a_case_give_the_right_answer(name, options, start, steps, missing, amount):
    file = str(DATA / "formats" / name)
    flags = [f"--{key}={value}" for key, value in options.items()]
    found = json.loads(CliRunner().invoke(app, ["inspect", file, "--json", *flags]).stdout)
    assert found["start"] == (start and pd.Timestamp(start, tz="UTC").isoformat())
    assert (found["steps"], found["missing"]) == (steps, missing)

    priced, signal = found["quantity"] == "price", {"file": file, **options}
    tables = {"load": 1 if priced else signal, "tariff": {"buy": signal if priced else 0.2}}
    zone = "Europe/London" if "agile" in name else "UTC"
    problem = load_case({"time": {"timezone": zone}, **tables}).problem
    assert problem.steps == steps
    if priced:
        assert found["mean_price_per_kwh"] == pytest.approx(amount, abs=5e-7)
        assert problem.ranges.buy_per_kwh.nominal.mean() == pytest.approx(amount, rel=1e-3)
    else:
        energy_kwh = problem.ranges["load_kw"].nominal.sum() * problem.timeline.step_hours
        assert [found["energy_kwh"], energy_kwh] == pytest.approx([amount] * 2, abs=5e-4)


@pytest.mark.parametrize("zone", [{}, {"timezone": "Australia/Sydney"}])
def test_a_sydney_home_keeps_its_clock_under_british_prices(zone):
    home = DATA / "sites" / "ausgrid_home12_30min.csv"
    problem = load_case(
        {
            "time": {"timezone": "Europe/London", "start": "2022-11-01", "end": "2023-11-01"},
            "load": {"file": str(home), "column": "GC", "unit": "kW", "align": True, **zone},
            "tariff": {"buy": {"file": str(DATA / "sites" / "prices_gb_agile_2022_2023.csv")}},
        }
    ).problem
    written = pd.read_csv(home, index_col=0, parse_dates=True)["GC"]
    laid = pd.Series(problem.ranges["load_kw"].nominal, problem.timeline.wall_clock)
    # Wednesdays in winter and in summer.
    for day, source in (("2023-01-11", "2012-01-11"), ("2023-06-14", "2012-06-13")):
        assert laid.loc[day].tolist() == pytest.approx(written.loc[source].tolist())
