import json
import tomllib

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from firmgrid import InputError, init, solve
from firmgrid.case import load_case
from firmgrid.cli import app
from tests.shared import SHARED, needs_shared


def write(path, heading, times, values):
    rows = (f"{time},{value:g}" for time, value in zip(times, values, strict=True))
    path.write_text("\n".join([heading, *rows]), encoding="utf-8")
    return path


@pytest.fixture
def files(tmp_path):
    """From three years, zones, steps and seasons; the load has a long gap and no unit."""
    used = pd.date_range("2023-03-20", "2023-03-30", freq="30min", tz="Europe/Berlin")[:-1]
    used = used.delete(slice(100, 120)).tz_localize(None)
    sun = pd.date_range("2019-07-01", periods=24 * 8, freq="h")
    paid = pd.date_range("2021-03-15", periods=96 * 20, freq="15min", tz="Asia/Tokyo")
    shine = 4000 * np.maximum(np.cos((sun.hour - 12) / 3.8), 0)
    return {
        "load": write(tmp_path / "meter.csv", "time,GC", used, 1 + (used.hour == 18) * 3),
        "pv": write(tmp_path / "pv.csv", "DC System Size (kW),5\ntime,AC (W)", sun, shine),
        "prices": write(tmp_path / "spot.csv", "time,EUR/MWh", paid, 100 + 9 * paid.hour),
    }


@pytest.mark.parametrize(
    "given", ["load pv prices", "pv prices", "load prices", "load pv", "pv", ""]
)
def test_the_case_solves_as_written(tmp_path, files, given):
    case = init(**{name: files[name] for name in given.split()}, out=tmp_path / "a" / "case.toml")
    assert solve(case.path).status == "robust"


def test_what_was_settled_is_written_and_said(tmp_path, files):
    case = init(**files, out=tmp_path / "case.toml")
    text = case.path.read_text()
    tables = tomllib.loads(text)
    assert (tables["currency"], tables["policy"]) == ("EUR", "feedback")
    assert tables["time"] == {"timezone": "Europe/Berlin", "step_minutes": 15}
    assert tables["load"] == {
        "file": "meter.csv", "column": "GC", "unit": "kW", "fill_gaps_hours": 10, "risk": 0.1,
    }  # fmt: skip
    assert tables["pv"]["rated_kw"] == 5
    assert "cost_per_kwh = 450  # PLACEHOLDER" in text
    assert any(note.startswith("load: The file names no unit") for note in case.assumed)
    problem = load_case(case.path).problem
    dearest = problem.timeline.local[problem.ranges.buy_per_kwh.nominal.argmax()]
    assert dearest.hour == 23


def test_a_day_whose_date_order_is_open(tmp_path):
    times = [f"03/04/2024 {hour:02}:00" for hour in range(24)]
    case = init(load=write(tmp_path / "a.csv", "time,kW", times, [1] * 24), out=tmp_path / "c.toml")
    assert 'date_order = "day_first"' in case.path.read_text()
    assert load_case(case.path).problem.steps == 24


def test_names_stay_text(tmp_path):
    name = "a \\ 'b' [c] # \x1b[31m \x7f 電力 kW"
    times = pd.date_range("2024-01-01", periods=24, freq="h")
    load = write(tmp_path / "it's [1] #é.csv", f"time,{name},other", times, [2] * 24)
    case = init(load=load, out=tmp_path / "case.toml")
    assert tomllib.loads(case.path.read_text("utf-8"))["load"]["column"] == name
    assert load_case(case.path).problem.ranges["load_kw"].nominal.tolist() == [2] * 24


def test_nothing_is_overwritten_unasked(tmp_path, files):
    out = tmp_path / "case.toml"
    out.write_text("mine")
    refused = CliRunner().invoke(app, ["init", "--out", str(out)])
    assert (refused.exit_code, out.read_text()) == (2, "mine")
    assert "--force" in refused.stderr
    with pytest.raises(InputError, match="cannot read"):
        init(load=tmp_path / "gone.csv", out=out, force=True)
    with pytest.raises(InputError, match="one of the data files"):
        init(load=files["load"], out=files["load"], force=True)
    assert out.read_text() == "mine"
    forced = CliRunner().invoke(app, ["init", "--out", str(out), "--force", "--json"])
    assert json.loads(forced.stdout)["path"] == str(out)
    assert "PLACEHOLDER" in out.read_text()


@needs_shared
@pytest.mark.parametrize(
    "names",
    [
        ("enedis_courbe_de_charge.csv", "pvgis_hourly.csv", "entsoe_dayahead_fr_2020.csv"),
        ("nem12_solar_month.csv", "pvwatts_hourly_current.csv", "octopus_agile_prices.csv"),
        ("bare_8760_load_kw.csv", "nem12_solar_month.csv", "smard_dayahead_2024.csv"),
    ],
)
def test_real_downloads_from_three_sources(tmp_path, names):
    load, pv, prices = (SHARED / "data" / "formats" / name for name in names)
    problem = load_case(init(load=load, pv=pv, prices=prices, out=tmp_path / "c.toml").path).problem
    sun = pd.Series(problem.nominal["pv_per_kw"]).groupby(problem.timeline.local.hour).mean()
    assert 11 <= sun.idxmax() <= 13
    assert problem.nominal["import_limit_kw"].min() >= problem.ranges["load_kw"].high.max()
