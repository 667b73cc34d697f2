import pandas as pd
import pytest

from firmgrid.model.timeline import Timeline


def hourly(start, steps, zone):
    return Timeline(pd.Timestamp(start, tz=zone).tz_convert("UTC"), 60, steps, zone)


def lengths(parts):
    return [part.stop - part.start for part in parts]


@pytest.mark.parametrize(
    ("start", "zone", "days"),
    [
        ("2024-03-30", "Europe/Zurich", [24, 23, 24]),
        ("2024-10-26", "Europe/Zurich", [24, 25, 24]),
        ("2024-04-05", "America/Santiago", [24, 25, 24]),  # The clock goes back at midnight.
        ("2024-02-28 18:00", "Asia/Tokyo", [6, 24, 2]),
    ],
)
def test_days_follow_the_local_clock(start, zone, days):
    assert lengths(hourly(start, sum(days), zone).days()) == days


def test_months_hold_the_leap_day_and_the_clock_change():
    assert lengths(hourly("2024-02-01", 1440, "Europe/London").months()) == [696, 743, 1]


def test_the_repeated_hour_has_two_offsets():
    line = hourly("2024-10-27", 25, "Europe/Zurich")
    assert [f"{line.instant(n):%H:%M%z}" for n in (2, 3, 25)] == [
        "02:00+0200",
        "02:00+0100",
        "00:00+0100",
    ]


def test_a_window_may_lie_outside():
    window = hourly("2024-01-02", 24, "UTC").window(-24, 6)
    assert (window.start, window.hours) == (pd.Timestamp("2024-01-01", tz="UTC"), 30)


def test_summer_time_goes_on_after_2037():
    timeline = Timeline(pd.Timestamp("2050-07-01", tz="UTC"), 60, 1, "Europe/Zurich")
    assert timeline.wall_clock[0].hour == timeline.instant(0).hour == 2
