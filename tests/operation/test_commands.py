import pandas as pd
import pytest

from tests.shared import ROOT

INSTALLED = ["--set", "battery.capacity_kwh=150", "--set", "pv.capacity_kw=100"]


@pytest.fixture
def run(command):
    return lambda name, *more: command(name, ROOT / "examples/year.toml", *more)


def test_schedule_prints_a_plan_and_saves_its_steps(run):
    options = ["--soc", "0.6", "--start", "2026-01-01", "--hours", "6", *INSTALLED]
    printed, saved = run("schedule", *options), run("schedule", *options, "--json", "--out", "plan")
    assert (printed.exit_code, saved.exit_code) == (0, 0)
    assert "Thu 05:00" in printed.stdout
    steps = pd.DataFrame(saved.json["steps"])
    pd.testing.assert_frame_equal(pd.read_csv("plan/schedule.csv"), steps)
    assert {"charge_kw", "discharge_kw", "soc_floor", "soc_ceiling"} < set(steps)
    assert steps["timestamp"][0] == "2026-01-01T00:00:00+01:00"


def test_a_least_breach_is_still_an_action(run):
    tight = ["--set", "grid.import_limit_kw=1", "--json"]
    done = run("schedule", "--soc", "0", "--start", "2026-01-01", *INSTALLED, *tight)
    assert (done.exit_code, done.json["status"]) == (0, "breach")


def test_backtest_gives_the_fixed_fields_and_a_report(run, tmp_path):
    done = run("backtest", *INSTALLED, "--set", "time.start=2025-12-29", "--json")
    found = done.json
    assert {"bill", "breach_steps", "breach_kwh", "final_soc", "range_coverage"} < set(found)
    released = ["no_battery", "greedy", "keep_full", "hindsight"]
    assert list(found["baselines"]) == [*released, "load_following"]
    assert (tmp_path / "year-backtest/report.html").exists()


def test_sizes_still_to_choose_are_bad_input(run):
    done = run("backtest")
    assert done.exit_code == 2
    assert "--sizes DIR" in done.stderr
