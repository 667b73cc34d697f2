"""Files are written from known instants, in each way that portals show a clock change."""

import numpy as np
import pandas as pd
import pytest

from firmgrid import InputError

STEP = pd.Timedelta("30min")
CHANGES = [
    *(("Europe/Berlin", "2024-03-30"), ("Europe/Berlin", "2024-10-26")),
    *(("America/Los_Angeles", "2024-03-09"), ("America/Los_Angeles", "2024-11-02")),
    *(("Australia/Sydney", "2024-04-06"), ("America/Santiago", "2024-04-05")),
]
SPRING, AUTUMN = CHANGES[:2]


def days(zone, first, step=STEP):
    last = pd.Timestamp(first) + pd.Timedelta(days=3)
    starts = pd.date_range(first, last, freq=step, tz=zone, inclusive="left")
    return starts, np.random.default_rng(1).integers(1, 99, len(starts))


def lines(labels, values):
    return [f"{label:%Y-%m-%d %H:%M},{value}" for label, value in zip(labels, values, strict=True)]


def check(series, starts, values):
    assert series.start == starts[0]
    assert series.values.tolist() == values.tolist()


@pytest.mark.parametrize(("zone", "first"), CHANGES)
@pytest.mark.parametrize("way", ["start", "end", "end on the old clock"])
@pytest.mark.parametrize("order", ["oldest first", "newest first", "interleaved"])
def test_both_changes_in_every_way(read, zone, first, way, order):
    starts, values = days(zone, first)
    labels = {"start": starts, "end": starts + STEP}.get(way, starts.tz_localize(None) + STEP)
    rows = lines(labels, values)
    rows = sorted(rows, key=lambda row: row[:16]) if order == "interleaved" else rows
    rows = rows[::-1] if order == "newest first" else rows
    check(read(["time,kW", *rows], timezone=zone), starts, values)


@pytest.mark.parametrize(("zone", "first"), CHANGES[:2])
def test_the_zone_is_inferred_and_said(read, zone, first):
    starts, values = days(zone, first)
    series = read(["time,kW", *lines(starts, values)])
    check(series, starts, values)
    assert "timezone" in series.guessed
    assert any("`timezone`" in note for note in series.notes)


def test_end_stamps_show_in_the_clock_change_alone(read):
    starts, values = (part[5:-5] for part in days(*SPRING))
    series = read(["time,kW", *lines(starts.tz_localize(None) + STEP, values)], site=SPRING[0])
    check(series, starts, values)
    assert series.stamps == "end"


@pytest.mark.parametrize("filler", ["", "0"])
def test_empty_rows_in_the_skipped_hour(read, filler):
    starts, values = days(*SPRING)
    rows = [*lines(starts, values), f"2024-03-31 02:00,{filler}", f"2024-03-31 02:30,{filler}"]
    check(read(["time,kW", *sorted(rows)], timezone=SPRING[0]), starts, values)


def test_a_repeated_hour_listed_once_leaves_a_gap(read):
    starts, values = days(*AUTUMN)
    once = ~starts.tz_localize(None).duplicated()
    series = read(["time,kW", *lines(starts[once], values[once])], timezone=AUTUMN[0])
    np.testing.assert_array_equal(series.values, np.where(once, values, np.nan))


def test_a_file_on_standard_time_keeps_every_row(read):
    starts, values = days("Etc/GMT-1", SPRING[1])
    series = read(["time,kW", *lines(starts, values)], site=SPRING[0])
    check(series, starts, values)
    assert "standard time" in series.notes[0]


@pytest.mark.parametrize("change", [SPRING, AUTUMN])
def test_a_wrong_zone_is_refused_with_the_right_one(read, change):
    starts, values = days(*change)
    with pytest.raises(InputError, match="They fit Europe/Berlin"):
        read(["start,kW", *lines(starts, values)], timezone="Europe/London")


@pytest.mark.parametrize("change", [SPRING, AUTUMN])
def test_hours_numbered_to_23_or_25(read, change):
    starts, values = days(*change, step="h")
    hours = pd.Series(values).groupby(starts.date).cumcount() + 1
    rows = [f"{t:%d/%m/%Y};{h};{v}" for t, h, v in zip(starts, hours, values, strict=True)]
    check(read(["Fecha;Hora;AE_kWh", *rows], timezone=change[0]), starts, values)


@pytest.mark.parametrize("change", [SPRING, AUTUMN])
@pytest.mark.parametrize("slots", [48, 50])
def test_day_rows_of_46_or_50_values(read, change, slots):
    starts, values = days(*change)
    slots = max(slots, len(starts) - 96)
    by_day = pd.Series(values).astype(str).groupby(starts.date).agg(",".join)
    heading = ",".join(["date", *(f"kW {n + 1}" for n in range(slots))])
    rows = [f"{day},{cells}" for day, cells in by_day.items()]
    check(read([heading, *rows], timezone=change[0]), starts, values)


def test_an_interval_that_ends_across_the_change(read):
    starts, values = days(*SPRING)
    rows = [f"{t:%F %R},{t + STEP:%F %R},{v}" for t, v in zip(starts, values, strict=True)]
    check(read(["from,to,kW", *rows]), starts, values)


@pytest.mark.parametrize(
    "above", [["MTU (CET/CEST),kW"], ["Time zone: Europe/Paris", "time,kW"], ["Time (UTC+2),kW"]]
)
def test_a_zone_that_the_file_names_beats_the_sites(read, above):
    starts, values = days("Europe/Berlin", "2024-07-01")
    check(read([*above, *lines(starts, values)], site="Asia/Tokyo"), starts, values)


def test_a_leap_day(read):
    starts, values = days("UTC", "2024-02-28")
    assert read(["time,kW", *lines(starts, values)]).end == pd.Timestamp("2024-03-02T00:00Z")


def test_the_option_beats_the_files_zone_and_says_so(read):
    starts, values = days("Asia/Tokyo", "2024-07-01")
    series = read(["time (UTC),kW", *lines(starts, values)], timezone="asia/tokyo")
    check(series, starts, values)
    assert "The file is in UTC" in series.notes[0]


@pytest.mark.parametrize(
    ("zone", "first"),
    [
        *(("America/Chicago", "2025-03-08"), ("America/Chicago", "2022-11-05")),
        *(("Europe/Berlin", "2024-03-30"), ("Europe/London", "2024-10-26")),
        ("Australia/Sydney", "2024-04-06"),
    ],
)
@pytest.mark.parametrize("step", ["5min", "15min", "30min"])
@pytest.mark.parametrize("ranges", [False, True])
def test_the_first_stamp_after_a_change_may_be_on_the_old_clock(read, zone, first, step, ranges):
    edges = pd.date_range(
        first, periods=pd.Timedelta("3D") // pd.Timedelta(step), freq=step, tz=zone
    )
    wall = edges.tz_localize(None)
    stamps = [wall[0], *(wall[:-1] + pd.Timedelta(step))]
    values = np.arange(len(edges) - 1) * 7 % 11 + 1
    rows = [
        f"{start:%F %H:%M},{f'{end:%F %H:%M},' * ranges}{value}"
        for start, end, value in zip(stamps, stamps[1:], values, strict=False)
    ]
    series = read([f"start,{'end,' * ranges}kW", *rows], timezone=zone)
    assert (series.start, series.timezone) == (edges[0], zone)
    assert series.values.tolist() == values.tolist()


@pytest.mark.parametrize("first", ["2025-03-08", "2022-11-05"])
def test_an_hour_on_the_old_clock(read, first):
    starts = pd.date_range(first, periods=72, freq="h", tz="America/Chicago")
    wall = starts.tz_localize(None)
    values = np.arange(72) * 7 % 11 + 1
    rows = map("{},{}".format, [wall[0], *(wall[:-1] + pd.Timedelta("1h"))], values)
    series = read(["start,kW", *rows], timezone="America/Chicago")
    assert (series.timezone, series.values.tolist()) == ("America/Chicago", values.tolist())


def test_one_extra_row_in_the_skipped_hour_does_not_end_summer_time(read):
    starts = pd.date_range("2025-03-08", periods=288, freq="15min", tz="America/Chicago")
    rows = [f"{start:%F %H:%M},{at % 7 + 1}" for at, start in enumerate(starts)]
    rows.insert(104, "2025-03-09 02:00,5")
    series = read(["start,kW", *rows], timezone="America/Chicago")
    assert series.values.tolist() == [at % 7 + 1 for at in range(288)]
    assert any("Left out 1 row" in note for note in series.notes)
