import numpy as np
import pandas as pd
import pytest

from firmgrid import InputError

START = pd.Timestamp("2024-05-13")


def rows(minutes, values, heading="time,kWh"):
    pairs = zip(minutes, values, strict=True)
    return [heading, *(f"{START + pd.Timedelta(seconds=round(60 * m))},{v}" for m, v in pairs)]


@pytest.mark.parametrize("side", ["start", "end"])
def test_a_step_that_changes_keeps_the_energy(read, side):
    edges = [*range(0, 1440, 60), *range(1440, 2881, 15)]
    series = read(rows(edges[:-1] if side == "start" else edges[1:], [1] * 120), stamps=side)
    assert series.start == START.tz_localize("UTC")
    assert series.values.tolist() == [1] * 96 + [4] * 96


def test_a_missing_row_is_a_gap_and_not_a_longer_step(read):
    series = read(rows([0, 15, 30, 60, 75], [1] * 5))
    np.testing.assert_array_equal(series.values, [4, 4, 4, np.nan, 4, 4])


def test_stamps_a_little_off_are_rounded(read):
    series = read(rows([0.05, 15, 29.95, 45.1, 60], [1, 2, 3, 4, 5]))
    assert (series.step_minutes, series.values.tolist()) == (15, [4, 8, 12, 16, 20])


def test_stamps_at_59_minutes_end_their_hour(read):
    series = read(rows([59, 119, 179], [1, 2, 3]))
    assert (series.start, series.values.tolist()) == (START.tz_localize("UTC"), [1, 2, 3])


def test_a_log_of_changes_is_averaged(read):
    series = read(rows([0, 2, 5, 6, 13, 15], [10, 20, 5, 0, 10, 1], "time,kW"))
    assert series.values == pytest.approx([16, 1, 4, 1])


def test_nights_that_an_inverter_leaves_out_are_zero(read):
    minutes = [day * 1440 + hour * 60 for day in range(3) for hour in range(6, 19)]
    day = [0.1, *range(1, 12), 0.1]
    series = read(rows(minutes, day * 3))
    assert series.values.tolist() == ([*day, *[0] * 11] * 3)[:-11]


def test_days_yet_to_come_are_cut_off(read):
    series = read(rows(range(0, 600, 60), [1, 2, 3, *["-"] * 7]))
    assert series.values.tolist() == [1, 2, 3]
    assert "7 hours without values" in series.notes[-1]


def test_a_span_past_the_limit_is_refused(read):
    with pytest.raises(InputError, match="past the limit of 6,000,000"):
        read(rows([0, 1, 2, 3, 7_000_000], [1, 2, 1, 2, 1]))


def test_days_in_utc_on_a_clock_one_hour_ahead_are_not_end_stamps(read):
    times = pd.date_range("2024-01-01", periods=48, freq="h", tz="UTC")
    series = read(["time,kW", *(f"{time},1" for time in times.tz_convert("Europe/Berlin"))])
    assert series.start == times[0]
    assert "`stamps`" in series.notes[0]


@pytest.mark.parametrize("side", ["start", "end"])
@pytest.mark.parametrize(
    "runs",
    [
        *([(5, 12), (30, 48)], [(5, 2), (30, 6)], [(5, 36), (30, 4)], [(15, 4), (60, 5)]),
        *([(60, 24), (15, 4), (60, 24)], [(30, 48), (5, 6)], [(5, 6), (15, 6), (60, 30)]),
        *([(60, 48), (180, 8)], [(15, 96), (60, 8), (15, 96)], [(1, 15), (15, 40)]),
    ],
)
def test_a_few_rows_of_another_step_keep_their_detail(read, runs, side):
    lengths = np.repeat(*zip(*runs, strict=True))
    edges = np.append(0, np.cumsum(lengths)) + (50 if runs[0] == (5, 2) else 0)
    prices = np.arange(len(lengths)) * 7 % 11
    stamps = (edges[:-1] if side == "start" else edges[1:]).tolist()
    for heading in ("time,EUR/kWh", "time,kW"):
        series = read(rows(stamps, prices, heading), stamps=side)
        assert series.step_minutes == lengths.min()
        assert series.values.tolist() == np.repeat(prices, lengths // lengths.min()).tolist()


def test_a_few_missing_rows_are_no_other_step(read):
    minutes = [m for m in range(0, 1440, 15) if m not in (300, 330, 360)]
    assert np.isnan(read(rows(minutes, [1] * 93)).values).sum() == 3


def test_unavailable_ends_the_value_before_it(read):
    minutes = [0, 4, 11, 14, 20, 80, 83, 91, 95]
    series = read(rows(minutes, [1, 1, 1, 1, "unavailable", 2, 2, 2, 2], "time,kW"))
    assert np.isnan(series.values).sum() * series.step_minutes == 60


def test_nights_that_a_load_lacks_are_gaps(read):
    hours = [hour for hour in range(72) if 6 <= hour % 24 <= 19]
    values = [0.1 if hour % 24 in (6, 19) else 5 for hour in hours]
    assert np.isnan(read(rows([60 * h for h in hours], values, "time,Load kW")).values).sum() == 20
