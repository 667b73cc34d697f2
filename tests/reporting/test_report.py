"""The public functions and the command."""

import json
import subprocess
import sys

import pandas as pd
import pytest
from typer.testing import CliRunner

import firmgrid
from firmgrid.cli import app
from firmgrid.errors import InputError
from tests.reporting import answers

DAY = answers.EXAMPLES / "day.toml"
_PLAN = {"grid", "soc", "schedule"}
_WEEK = {"week_grid", "week_soc", "week_schedule", "heat_map", "monthly_bills", "monthly_peaks"}
NAMES = {
    "day": _PLAN | {"load", "prices", "monte_carlo", "scenarios"},
    "year": _PLAN | _WEEK | {"week_load", "load", "pv", "prices", "monte_carlo", "rounds"},
    "infeasible": {"failure", "load", "pv", "prices"},
    "unproven": _PLAN | {"load", "prices"},
    "island": {"monthly_supply", "week_supply", "monthly_fuel", "generator_map", "source_wind"},
    "outage": _PLAN | {"supply", "survival"},
    "sweep_map": {"cost", "battery", "pv"},
    "sweep_curve": {"cost", "battery", "pv"},
    "backtest": _PLAN | _WEEK | {"bills", "breaches", "forecast", "week_forecast"},
}


@pytest.mark.parametrize("kind", answers.KINDS)
def test_figures_pass_plotly_s_validation_under_stable_names(kind):
    figures = firmgrid.figures(answers.KINDS[kind]())
    assert NAMES[kind] <= set(figures)
    assert all(figure.data and figure.layout.title.text for figure in figures.values())


def test_a_year_is_under_10_mb_and_lists_every_input(tmp_path):
    result = answers.year()
    page = firmgrid.report(result, out=tmp_path)
    assert page.stat().st_size < 10e6
    text = page.read_text(encoding="utf-8")
    assert all(f"<dt>{key}</dt>" in text for key in result.case.inputs | result.case.defaults)


def test_solve_writes_a_report_without_importing_plotly(tmp_path):
    code = "import sys, firmgrid; firmgrid.solve(sys.argv[1], out=sys.argv[2]); print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", code, DAY, tmp_path / "out"], capture_output=True, check=True
    )
    assert b"plotly" not in done.stdout.split()
    assert "Buy 6,846 kWh" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_the_command_reports_an_edited_schedule_as_unproven(tmp_path):
    firmgrid.solve(DAY, out=tmp_path)
    schedule = pd.read_csv(tmp_path / "schedule.csv")
    schedule.loc[4, "discharge_kw"] = 0.0
    schedule.to_csv(tmp_path / "schedule.csv", index=False)
    done = CliRunner().invoke(app, ["report", str(tmp_path), "--json"])
    assert done.exit_code == 0
    assert json.loads(done.stdout) == {"report": str(tmp_path / "report.html")}
    assert "This plan is not proven safe." in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_sweep_and_a_backtest_write_reports_that_can_be_written_again(tmp_path):
    firmgrid.sweep(DAY, {"battery.soc_initial": [0.6, 7]}, jobs=1, out=tmp_path / "sweep")
    window = {"time.start": "2025-02-03", "time.end": "2025-02-05"}
    sizes = {"pv.capacity_kw": 100, "battery.capacity_kwh": 120}
    firmgrid.backtest(
        answers.EXAMPLES / "year.toml", overrides=window | sizes, out=tmp_path / "run"
    )
    for name, words in (("sweep", "1 of 2 cases has a plan"), ("run", "On 2 measured days")):
        page = tmp_path / name / "report.html"
        first = page.read_text(encoding="utf-8")
        page.unlink()
        assert firmgrid.report(tmp_path / name) == page
        assert words in first
        assert page.read_text(encoding="utf-8") == first


def test_out_is_a_file_or_a_folder_and_defaults_to_the_working_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for out, name in ((None, "report.html"), ("a/b.HTML", "a/b.HTML"), ("c/d", "c/d/report.html")):
        assert firmgrid.report(answers.sweep(), out=out).samefile(tmp_path / name)


def test_another_file_is_never_overwritten(tmp_path):
    (tmp_path / "case.toml").write_text("mine")
    with pytest.raises(InputError, match=r"case\.toml: .* ends in \.html"):
        firmgrid.report(answers.sweep(), out=tmp_path / "case.toml")
    assert (tmp_path / "case.toml").read_text() == "mine"


def test_what_is_not_a_result_is_refused_in_one_line(tmp_path):
    for folder, words in ((tmp_path, "has none of"), (tmp_path / "absent", "is not a folder")):
        done = CliRunner().invoke(app, ["report", str(folder)])
        assert done.exit_code == 2
        assert words in done.stderr
    with pytest.raises(InputError, match="A dict has no report"):
        firmgrid.figures({})


@pytest.mark.parametrize(
    "damage",
    [{"cells": []}, {"varied": {"a": [1, 2]}}, {"varied": 3}, {"cells": [{"a": 1}] * 6}],
)
def test_a_damaged_sweep_is_refused_in_one_line(tmp_path, damage):
    (tmp_path / "sweep.json").write_text(json.dumps(answers.sweep().to_dict() | damage))
    with pytest.raises(InputError, match="damaged"):
        firmgrid.report(tmp_path)
