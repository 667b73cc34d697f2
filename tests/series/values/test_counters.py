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
