import numpy as np
import pandas as pd
import pytest

from firmgrid.model.timeline import Timeline
from firmgrid.operation.forecast.forecaster import Forecaster
from firmgrid.operation.forecast.ranges import calibrated
from firmgrid.operation.forecast.usual_day import calendar, usual_values
from tests.operation.sites import measurements


def timeline_of(days, start="2024-01-01", minutes=60, zone="Europe/Berlin"):
    first = pd.Timestamp(start, tz=zone).tz_convert("UTC")
    return Timeline(first, minutes, round(days * 1440 / minutes), zone)


def forecast(timeline, values, now, steps, weekly=True):
    return Forecaster(timeline, weekly=weekly).forecast(values[:now], steps)


@pytest.mark.parametrize("closed", [(5, 6), (4, 5), (0,)])
def test_it_learns_which_weekdays_are_alike(closed):
    timeline = timeline_of(50)
    clock = timeline.wall_clock
    load = 2.0 + 8 * (~np.isin(clock.day_of_week, closed) & (clock.hour >= 9) & (clock.hour < 17))
    found = forecast(timeline, load, 42 * 24 + 5, 7 * 24)
    np.testing.assert_allclose(found.nominal, load[42 * 24 + 5 :][: 7 * 24], atol=0.3)


@pytest.mark.parametrize("start", ["2024-03-01", "2024-09-27"])
def test_over_a_clock_change_load_keeps_to_the_clock_and_pv_to_the_sun(start):
    timeline = timeline_of(34, start)
    load = 1.0 + (timeline.wall_clock.hour == 7)
    pv = 1.0 * (timeline.local.tz_convert("UTC").hour == 11)
    for values, weekly in ((load, True), (pv, False)):
        found = forecast(timeline, values, 29 * 24, 72, weekly)
        np.testing.assert_allclose(found.nominal, values[29 * 24 :][:72], atol=1e-9)


def test_a_day_that_runs_high_is_expected_to_stay_high():
    timeline, rng = timeline_of(62, zone="UTC"), np.random.default_rng(1)
    levels = 10 + rng.standard_normal(62)
    levels[60] = 12
    found = forecast(timeline, np.repeat(levels, 24), 60 * 24 + 9, 39)
    assert found.nominal[:15] == pytest.approx(12, abs=0.5)
    assert found.nominal[15:] == pytest.approx(10, abs=0.7)


@pytest.mark.parametrize("coverage", [0.5, 0.8, 0.95])
def test_ranges_hold_new_days_as_often_as_asked(coverage):
    table, timeline = measurements(260, start="2024-01-01").to_numpy().T, timeline_of(260)
    forecasters = [Forecaster(timeline, weekly=weekly) for weekly in (True, False)]
    inside = []
    for now in range(60 * 24, 258 * 24, 24):
        made = [f.forecast(values[:now], 24) for f, values in zip(forecasters, table, strict=True)]
        low, high = np.array([(box.low, box.high) for box in calibrated(made, coverage)]).swapaxes(
            0, 1
        )
        actual = table[:, now : now + 24]
        inside.append(((low <= actual) & (actual <= high)).all(axis=0))
    assert np.mean(inside) == pytest.approx(coverage, abs=0.04)


def test_little_history_gives_a_wide_range_and_none_gives_no_forecast():
    timeline = timeline_of(5)
    assert forecast(timeline, np.full(120, np.nan), 30, 24) is None
    (box,) = calibrated([forecast(timeline, np.full(120, 4.0), 3, 24)], 0.9)
    assert box.nominal == pytest.approx(4)
    assert (box.high > 5.5).all()


def test_a_load_that_goes_negative_is_not_cut_at_zero():
    timeline = timeline_of(20, zone="UTC")
    load = np.where(timeline.wall_clock.hour == 12, -3.0, 1.0)
    assert forecast(timeline, load, 15 * 24, 24).nominal[12] == pytest.approx(-3)


def test_the_mean_that_has_lately_done_best_gets_the_most_weight():
    timeline, days = timeline_of(85, zone="UTC"), np.arange(84)
    growing = 10 + 0.2 * days
    quick, plain = np.average(growing, weights=0.5 ** (-days / 7)), growing[-31:].mean()
    table = calendar(timeline, by_clock=False)
    assert usual_values(np.repeat(growing, 24), table, weekly=False)[0, -1] == pytest.approx(
        quick, abs=0.05 * (quick - plain)
    )


def test_a_correction_that_has_lately_failed_is_dropped():
    """Spells lasted for days, until five weeks ago. Since then each day has undone the last."""
    timeline, days = timeline_of(85, zone="UTC"), np.arange(84)
    levels = 10 + np.where(days < 49, 6 * (-1.0) ** (days // 5), (-1.0) ** days)
    usual = usual_values(np.repeat(levels, 24), calendar(timeline, by_clock=False), weekly=False)
    found = forecast(timeline, np.repeat(levels, 24), 84 * 24, 24, weekly=False)
    np.testing.assert_allclose(found.nominal, usual[0, -24:])


def test_one_forecaster_along_the_days_agrees_with_a_new_one_each_time():
    load, timeline = (
        measurements(40, start="2024-01-01")["load_kw"].to_numpy().copy(),
        timeline_of(43),
    )
    load[35 * 24 + 4] = 900
    kept = Forecaster(timeline, weekly=True)
    for now in range(30 * 24, 40 * 24, 5):
        found, fresh = kept.forecast(load[:now], 48), forecast(timeline, load, now, 48)
        np.testing.assert_allclose(found.nominal, fresh.nominal)
        np.testing.assert_allclose(found.errors, fresh.errors)
        assert found.nominal.max() < 20
