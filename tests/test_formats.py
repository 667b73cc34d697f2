"""Files saved by an earlier release must open, whole."""

import json
import shutil
from dataclasses import asdict
from pathlib import Path

import pandas as pd
import pytest

import firmgrid
from tests.shared import ROOT

FIRST = ROOT / "tests" / "fixtures" / "format-1"
SECOND = ROOT / "tests" / "fixtures" / "format-2"


def short_name(value):
    return f"{value.parent.name}/{value.name}" if isinstance(value, Path) else ""


def assert_holds(now, saved):
    """Every saved number and flag is still there. Sentences may be reworded."""
    if isinstance(saved, dict):
        for key, value in saved.items():
            assert_holds(now[key], value)
    elif isinstance(saved, list):
        for ours, theirs in zip(now, saved, strict=True):
            assert_holds(ours, theirs)
    elif isinstance(saved, float):
        assert now == pytest.approx(saved, abs=1e-6)
    elif not (isinstance(saved, str) and " " in saved):
        assert now == saved


@pytest.mark.parametrize(
    ("source", "kind", "marker"),
    [
        (FIRST / "open-loop", firmgrid.Result, "result.json"),
        (FIRST / "feedback", firmgrid.Result, "result.json"),
        (FIRST / "infeasible", firmgrid.Result, "result.json"),
        (FIRST / "sweep", firmgrid.Sweep, "sweep.json"),
        (FIRST / "backtest", firmgrid.Backtest, "backtest.json"),
        (FIRST / "schedule", firmgrid.Schedule, "schedule.json"),
        (SECOND / "solve", firmgrid.Result, "result.json"),
        (SECOND / "sweep", firmgrid.Sweep, "sweep.json"),
        (SECOND / "backtest", firmgrid.Backtest, "backtest.json"),
        (SECOND / "schedule", firmgrid.Schedule, "schedule.json"),
    ],
    ids=short_name,
)
def test_a_saved_folder_opens_whole(tmp_path, source, kind, marker):
    folder = shutil.copytree(source, tmp_path / source.name)
    saved = json.loads((folder / marker).read_text())
    # `check` is worked out afresh, and its ties may fall on other steps.
    restoring = ("start", "alternatives") * (kind is firmgrid.Result)
    for key in ("format_version", "check", "problem", *restoring):
        saved.pop(key, None)
    assert_holds(json.loads(json.dumps(kind.load(folder).to_dict())), saved)
    title = "Format 1" if source.parent == FIRST else "Format 2"
    assert title in firmgrid.report(folder).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "folder",
    [
        *(FIRST / name for name in ("open-loop", "feedback", "schedule")),
        *(SECOND / name for name in ("solve", "schedule")),
    ],
    ids=short_name,
)
def test_a_saved_plan_still_verifies(folder):
    assert firmgrid.verify(folder, samples=100).robust


def test_the_saved_case_gives_the_saved_answer():
    """The saved cost counted 8,760 / 743 demand charges a year, where there are twelve."""
    overrides = {"policy": "feedback", "tariff.demand.0.per_kw_month": 8 * 8760 / 743 / 12}
    result = firmgrid.solve(FIRST / "case.toml", overrides=overrides)
    assert result.cost == pytest.approx(firmgrid.Result.load(FIRST / "feedback").cost, rel=1e-6)


@pytest.mark.parametrize(
    ("file", "kind", "table"),
    [
        ("solve/schedule.csv", firmgrid.Result, "schedule"),
        ("solve/cash_flow.csv", firmgrid.Result, "cash_flow"),
        ("schedule/schedule.csv", firmgrid.Schedule, "steps"),
        ("backtest/steps.csv", firmgrid.Backtest, "steps"),
        ("backtest/months.csv", firmgrid.Backtest, "months"),
        ("sweep/sweep.csv", firmgrid.Sweep, "table"),
    ],
)
def test_a_table_of_format_2_keeps_every_number(file, kind, table):
    saved = pd.read_csv(SECOND / file).select_dtypes("number").dropna(axis=1, how="all")
    now = getattr(kind.load((SECOND / file).parent), table).reset_index()
    assert saved.size
    assert now[saved.columns].to_numpy(float) == pytest.approx(
        saved.to_numpy(float), abs=1e-6, nan_ok=True
    )


def test_the_options_of_format_2_come_back():
    saved = json.loads((SECOND / "solve" / "result.json").read_text())["alternatives"]
    now = [asdict(other) for other in firmgrid.Result.load(SECOND / "solve").alternatives]
    assert len(saved) > 1
    assert_holds(now, saved)


def test_a_schedule_of_format_2_gives_the_set_points_that_it_gave():
    plan = firmgrid.Schedule.load(SECOND / "schedule")
    for row in pd.read_csv(SECOND / "set_points.csv", keep_default_na=False).itertuples():
        action = firmgrid.set_point(
            plan,
            time=row.time,
            soc=row.soc,
            load_kw=row.load_kw,
            pv_kw=row.pv_kw,
            measured_kw={"wind": row.wind_kw, "pump": row.pump_kw},
            lost=row.lost or None,
        )
        now = (*action, action.assets_kw["diesel"], action.breach_kw)
        saved = (row.battery_kw, row.curtailed_kw, row.grid_kw, row.diesel_kw, row.breach_kw)
        assert now == pytest.approx(saved, abs=1e-6), row


def test_the_case_of_format_2_gives_the_saved_answer():
    """The saved plan has a gap, so a later search may find a cheaper one."""
    saved = firmgrid.Result.load(SECOND / "solve")
    result = firmgrid.solve(SECOND / "case.toml", replay=False)
    assert result.status == "robust"
    assert saved.lower_bound <= result.cost <= saved.cost * 1.001
    assert result.finance.bill_before == pytest.approx(saved.finance.bill_before, rel=1e-4)
