"""Sweeps of an island whose sizes are known by hand: 4 kW for two hours, from wind or fuel."""

import pandas as pd
import pytest

import firmgrid
from firmgrid import InputError, Sweep
from firmgrid.reporting import page_of

CASE = """
[time]
timezone = "UTC"
start = "2024-01-01 00:00"
end = "2024-01-01 02:00"
step_minutes = 60
[load]
value = 4
[grid]
connected = false
[[generators]]
name = "diesel"
unit_kw = 3
units = { max = 5 }
cost_per_kw = 1
fuel_per_kwh = 1
"""
SOURCE = """
[[sources]]
name = "{name}"
output = 0.5
rated_kw = 1
capacity_kw = {{ max = {kw} }}
cost_per_kw = 1
"""


def case(folder, *names, kw=20):
    sources = "".join(SOURCE.format(name=name, kw=kw) for name in names)
    (folder / "case.toml").write_text(CASE + sources)
    return folder / "case.toml"


def charts(sweep):
    return {chart.name: chart.figure["data"][0] for chart in page_of(sweep).charts}


def test_a_named_asset_s_key_varies_and_every_size_has_a_column_and_a_chart(tmp_path):
    vary, out = {"sources.wind.cost_per_kw": [0.5, 9]}, tmp_path / "out"
    sweep = firmgrid.sweep(case(tmp_path, "wind"), vary, jobs=1, out=out)
    # 8 kW of wind at 0.5; or two sets of 3 kW at 1, and 8 kWh of fuel at 1.
    known = {"wind_kw": [8, 0], "diesel_kw": [0, 6], "diesel_units": [0, 2], "cost": [4, 14]}
    resumed = firmgrid.sweep(tmp_path / "case.toml", vary, jobs=1, out=out)
    for table in (
        sweep.table,
        resumed.table,
        Sweep.load(out).table,
        pd.read_csv(out / "sweep.csv"),
    ):
        for column, values in known.items():
            assert table[column].tolist() == pytest.approx(values)
    drawn = charts(sweep)
    assert drawn["size_wind"]["y"] == pytest.approx([8, 0])
    assert drawn["size_diesel"]["y"] == [0, 2]
    assert drawn["renewable_share"]["y"] == pytest.approx([100, 0])
    assert "8 kW of wind" in page_of(sweep).answer.lead
    assert "wind_kw" in repr(sweep)
    assert "sources.0.cost_per_kw" not in sweep.inputs


def test_an_asset_has_its_column_when_no_cell_has_a_plan(tmp_path):
    sweep = firmgrid.sweep(case(tmp_path), {"load.value": [20, 30]}, jobs=1)
    assert sweep.table.status.tolist() == ["infeasible"] * 2
    assert sweep.table.diesel_kw.isna().all()
    assert page_of(sweep).answer.headline == "No case has a plan that is proven safe."


def test_many_assets_share_one_map(tmp_path):
    names = [f"wind {k}" for k in range(49)]
    sweep = firmgrid.sweep(case(tmp_path, *names, kw=1), {"load.value": [2, 20]}, jobs=1)
    wind_kw = sweep.table[[f"{name}_kw" for name in names]].sum(axis=1)
    assert wind_kw.tolist() == pytest.approx([4, 40])
    assert len(charts(sweep)["sizes"]["y"]) == 50
    assert len(charts(sweep)) < 5


def test_a_name_is_never_a_formula_or_markup(tmp_path):
    name = "=cmd()<b>"
    firmgrid.sweep(case(tmp_path, name), {"load.value": [1, 2]}, jobs=1, out=tmp_path / "out")
    assert f"'{name}_kw" in pd.read_csv(tmp_path / "out" / "sweep.csv")
    assert Sweep.load(tmp_path / "out").table[f"{name}_kw"].tolist() == pytest.approx([2, 4])
    assert name not in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_an_unknown_name_is_one_error_before_any_work(tmp_path):
    with pytest.raises(InputError, match="'deisel' is not in"):
        firmgrid.sweep(case(tmp_path), {"generators.deisel.cost_per_kw": [1, 2]}, jobs=1)
