import numpy as np
import pandas as pd
import pytest

HOURS = pd.date_range("2024-05-13", periods=73, freq="h")
USED = np.random.default_rng(3).integers(1, 9, 72) / 4
READINGS = 5000 + np.append(0, np.cumsum(USED))


def rows(readings, heading="time,kWh", times=HOURS):
    return [heading, *(f"{time},{value}" for time, value in zip(times, readings, strict=True))]


@pytest.mark.parametrize("first", [0, 5000])
def test_readings_become_power(read, first):
    series = read(rows(READINGS - 5000 + first))
    assert (series.cumulative, series.start) == (True, HOURS[0].tz_localize("UTC"))
    assert series.values == pytest.approx(USED)


@pytest.mark.parametrize("false", [[0], [4000], [9000], [0, 0, 0], [9000, 9000]])
@pytest.mark.parametrize("at", [1, 30])
def test_false_readings_add_nothing(read, false, at):
    readings = READINGS.copy()
    readings[at : at + len(false)] = false
    series = read(rows(readings))
    assert series.values.sum() == pytest.approx(USED.sum())
    assert 0 < series.values.min() <= series.values.max() <= USED.max()


@pytest.mark.parametrize("at", [0, -1])
def test_a_zero_at_either_end_is_not_a_surge(read, at):
    readings = READINGS.copy()
    readings[at] = 0
    assert read(rows(readings)).values.max() <= USED.max()


def test_a_new_meter_starts_from_zero(read):
    readings = np.where(np.arange(73) > 40, READINGS - READINGS[40], READINGS)
    assert read(rows(readings)).values == pytest.approx(USED)


def test_a_daily_counter_needs_its_name_or_the_option(read):
    daily = np.append(0, USED.reshape(3, 24).cumsum(axis=1))
    assert read(rows(daily, "time,Yield today (kWh)")).values == pytest.approx(USED)
    assert read(rows(daily), cumulative=True).values == pytest.approx(USED)
    assert "`cumulative`" in read(rows(daily)).notes[0]


def test_irregular_readings_keep_the_total(read):
    rng = np.random.default_rng(5)
    times = HOURS[0] + pd.to_timedelta(np.cumsum(rng.integers(60, 20_000, 73)), unit="s")
    series = read(rows(READINGS, times=times))
    assert series.values.sum() * series.step_minutes / 60 == pytest.approx(USED.sum())
    assert any("longest gap" in note for note in series.notes)


def test_counters_for_two_tariffs_are_joined(read):
    night = (np.arange(72) % 24 < 7) * USED
    one, two = (np.append(0, np.cumsum(part)) + 900 for part in (night, USED - night))
    cells = [f"{a},{b},0" for a, b in zip(one, two, strict=True)]
    series = read(rows(cells, "time,Import T1 kWh,Import T2 kWh,Export T1 kWh"), column="import")
    assert series.values == pytest.approx(USED)


def test_what_only_looks_like_a_counter(read):
    assert not read(rows(USED, times=HOURS[:-1])).cumulative
    assert not read(rows([1, 2, 3, 4], times=HOURS[:4])).cumulative
    assert not read(rows(READINGS, "time,kW")).cumulative
    assert not read(rows(READINGS), cumulative=False).cumulative


def daily_counter(minutes, days=4, zone="UTC", solar=False):
    """The times in UTC, the readings of a counter that starts again at midnight, and the kW."""
    times = pd.date_range(
        "2024-03-29", periods=days * 1440 // minutes, freq=f"{minutes}min", tz=zone
    )
    kw = np.random.default_rng(minutes).uniform(1, 2, len(times))
    if solar:
        kw *= (np.abs(times.hour - 12) < 6) * np.where(times.day % 2, 0.05, 3)
    used = pd.Series(kw * minutes / 60)
    return times.tz_convert("UTC"), (used.groupby(times.date).cumsum() - used).to_numpy().copy(), kw


@pytest.mark.parametrize(
    ("minutes", "zone"), [(5, "UTC"), (15, "Europe/Berlin"), (60, "Asia/Tokyo")]
)
@pytest.mark.parametrize(
    ("hour", "false"),
    [(39, [0]), (39, [0] * 3), (26, [0]), (46, [0]), (39, [500]), (30, [60, 60]), (39, [-1])],
)
def test_false_readings_of_a_daily_counter_are_named(read, minutes, zone, hour, false):
    times, readings, kw = daily_counter(minutes, zone=zone)
    at = hour * 60 // minutes
    readings[at : at + len(false)] = false
    series = read(rows(readings, "time,Verbruik vandaag (kWh)", times))
    assert 1 <= np.nanmin(series.values) <= np.nanmax(series.values) <= 2
    assert np.nanmean(series.values) == pytest.approx(kw.mean(), rel=0.02)
    assert any(f"{false[0]} at {times[at]:%F %H:%M}" in note for note in series.notes)


@pytest.mark.parametrize("minutes", [5, 60])
def test_a_bright_morning_after_a_dull_day_is_no_false_zero(read, minutes):
    times, readings, kw = daily_counter(minutes, days=6, solar=True)
    series = read(rows(readings, "time,E-Today kWh", times))
    assert series.values == pytest.approx(kw[:-1])
    assert not any("false" in note for note in series.notes)


def test_the_step_before_a_restart_is_unknown_and_not_zero(read):
    times, readings, kw = daily_counter(60)
    values = read(rows(readings, "time,Energy today kWh", times)).values
    assert np.flatnonzero(np.isnan(values)).tolist() == [23, 47, 71]
    assert np.delete(values, [23, 47, 71]) == pytest.approx(np.delete(kw[:-1], [23, 47, 71]))


@pytest.mark.parametrize(("first", "stop"), [(400, 480), (560, 600), (575, 576)])
@pytest.mark.parametrize("written", ["zero", "stale", "spike"])
def test_a_logger_that_is_cut_off_makes_no_peak(read, first, stop, written):
    times, readings, _ = daily_counter(5)
    stop = first + 1 if written == "spike" else min(stop, 576) if written == "stale" else stop
    readings[first:stop] = {"zero": 0, "stale": readings[first - 1], "spike": 90}[written]
    assert np.nanmax(read(rows(readings, "time,Daily kWh", times)).values) <= 2


@pytest.mark.parametrize(
    ("dial", "unit"), [(100_000, "kWh"), (2**16, "kWh"), (2**32 / 1000, "kWh")]
)
def test_a_roll_over_loses_nothing(read, dial, unit):
    series = read(rows(((READINGS - READINGS[40] - 0.1) % dial).round(3), f"time,{unit}"))
    assert series.values == pytest.approx(USED)
    assert any("roll-over" in note for note in series.notes)


def test_long_zeros_of_a_lifetime_counter_keep_the_energy(read):
    readings = np.where((np.arange(73) > 5) & (np.arange(73) < 60), 0, READINGS)
    assert read(rows(readings, "time,Meter reading kWh")).values.sum() == pytest.approx(USED.sum())


@pytest.mark.parametrize("new", [300, 90_000])
def test_the_step_in_which_a_meter_is_changed_is_a_gap(read, new):
    series = read(rows(np.where(np.arange(73) > 40, READINGS - 5000 + new, READINGS)))
    np.testing.assert_allclose(series.values, np.where(np.arange(72) == 40, np.nan, USED))
    assert any("restart" in note and "05-14 17:00" in note for note in series.notes)


def test_a_monthly_counter(read):
    readings = np.where(np.arange(73) > 40, READINGS - READINGS[40], READINGS - 4800)
    assert read(rows(readings, "time,This month (kWh)")).values == pytest.approx(USED)


def test_real_peaks_after_a_rest_and_at_the_end_stay(read):
    used = np.random.default_rng(1).uniform(0.01, 0.02, 600)
    used[100:220], used[220], used[[400, -1]] = 0, 0.2, 0.9
    times = pd.date_range("2024-05-13", periods=601, freq="5min")
    series = read(rows(5000 + np.append(0, used.cumsum()), times=times))
    assert series.values == pytest.approx(12 * used)


def test_a_logged_sensor_needs_no_name_to_be_a_daily_counter(read):
    times, readings, _ = daily_counter(15)
    assert read(rows(readings, "last_changed,state", times), unit="kWh").cumulative
