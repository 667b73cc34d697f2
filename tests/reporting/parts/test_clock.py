import numpy as np
import pandas as pd
import pytest

from firmgrid.model.timeline import Timeline
from firmgrid.reporting.parts.clock import MAX_POINTS, Clock


def timeline(start, step_minutes, steps, zone="Europe/Berlin"):
    return Timeline(pd.Timestamp(start, tz=zone).tz_convert("UTC"), step_minutes, steps, zone)


def test_a_25_hour_day_never_runs_back_and_says_why():
    clock = Clock(timeline("2025-10-26", 60, 25))
    times = [stamp[11:16] for stamp in clock.x]
    assert times[:6] == ["00:00", "01:00", "02:00", "02:30", "03:00", "04:00"]
    assert clock.x[-1] == "2025-10-27T00:00:00"
    assert "goes back" in clock.chart("", "", "", [], "").caption


def test_a_23_hour_day_skips_its_missing_hour():
    clock = Clock(timeline("2025-03-30", 60, 23))
    assert [stamp[11:16] for stamp in clock.x[:3]] == ["00:00", "01:00", "03:00"]


@pytest.mark.parametrize(
    ("step_minutes", "steps", "group"),
    [(15, 96, None), (1, 10_081, "7-minute span"), (15, 35_040, "day"), (60, 87_660, "week")],
)
def test_thinning_keeps_each_group_s_extremes_and_mean(step_minutes, steps, group):
    clock = Clock(timeline("2024-01-01 07:00", step_minutes, steps))
    values = np.random.default_rng(steps).normal(size=steps)
    assert clock.group == group
    assert len(clock.x) <= MAX_POINTS + 1
    assert clock.x == sorted(set(clock.x))
    lower, upper = clock.band("Load", values, values, "#000000", "kW")
    mean = clock.line("Load", values, "#000000", "kW")
    stamps = clock.timeline.wall_clock
    expected = pd.Series(values).groupby(pd.to_datetime(clock.x).searchsorted(stamps, "right"))
    for trace, wanted in (
        (lower, expected.min()),
        (upper, expected.max()),
        (mean, expected.mean()),
    ):
        assert trace["y"][:-1] == pytest.approx(wanted.tolist(), abs=1e-5)


def test_thinned_states_keep_the_first_and_the_last():
    states = np.r_[-3.0, np.zeros(719), 5.0]
    lower, upper = Clock(timeline("2024-01-01", 60, 720)).band("", states, states, "#000000", "")
    assert (lower["y"][0], upper["y"][-1]) == (-3, 5)


@pytest.mark.parametrize(("step", "first_day"), [(0, 0), (24 * 10 + 5, 7), (720, 23)])
def test_a_week_stays_inside_the_timeline(step, first_day):
    clock = Clock.week(timeline("2024-01-01", 60, 720), step)
    assert (clock.first, clock.stop) == (24 * first_day, 24 * first_day + 168)
    assert clock.shows(step)
