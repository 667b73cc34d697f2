import numpy as np
import pandas as pd
import pytest

from firmgrid import InputError
from firmgrid.model.timeline import Timeline
from firmgrid.series import Series, lay_onto

START = pd.Timestamp("2024-05-13T00:00Z")


def series(values, minutes=60, start=START, **fields):
    return Series(np.array(values, float), start, minutes, file="a.csv", column="kW", **fields)


def span(first, last, zone="UTC", minutes=60):
    start, end = (pd.Timestamp(day, tz=zone).tz_convert("UTC") for day in (first, last))
    return Timeline(start, minutes, (end - start) // pd.Timedelta(minutes=minutes), zone)


def coded(timeline, code, **fields):
    """A series whose values tell its own local time."""
    return series(code(timeline.local), timeline.step_minutes, timeline.start, **fields)


def hour_of_week(local):
    return (local.day_of_week * 24 + local.hour).to_numpy()


def test_any_change_of_step_agrees_with_minute_by_minute_means():
    rng = np.random.default_rng(7)
    for _ in range(50):
        own, wanted = rng.choice([5, 10, 15, 20, 30, 60, 120], 2).tolist()
        values, delay = rng.uniform(0, 9, 2880 // own), int(rng.integers(0, 60))
        timeline = Timeline(START + pd.Timedelta(minutes=delay), wanted, 1440 // wanted, "UTC")
        expected = np.repeat(values, own)[delay : delay + 1440].reshape(-1, wanted).mean(axis=1)
        assert lay_onto(series(values, own), timeline)[0] == pytest.approx(expected)


def test_a_short_gap_is_bridged_and_reported():
    values, notes = lay_onto(series([1, np.nan, np.nan, 4]), Timeline(START, 60, 4, "UTC"))
    assert values.tolist() == [1, 2, 3, 4]
    assert "2 missing steps" in notes[0]


def test_a_long_gap_is_refused_filled_on_request_or_left_outside():
    whole = np.tile(np.arange(168.0), 2)
    holed = np.where((np.arange(336) >= 200) & (np.arange(336) < 230), np.nan, whole)
    timeline = Timeline(START, 60, 336, "UTC")
    with pytest.raises(InputError, match=r"2024-05-21 08:00 to 2024-05-22 14:00.*hours` = 30"):
        lay_onto(series(holed), timeline)
    assert lay_onto(series(holed, fill_gaps_hours=30), timeline)[0].tolist() == whole.tolist()
    assert lay_onto(series(holed), timeline.window(0, 200))[1] == ()


def test_other_dates_are_never_aligned_unasked():
    with pytest.raises(InputError, match="`align`"):
        lay_onto(series([1] * 48), span("2025-05-13", "2025-05-14"))


@pytest.mark.parametrize("zone", ["Europe/London", "Australia/Sydney", "America/Denver"])
def test_load_keeps_its_weekday_and_local_hour(zone):
    source = coded(span("2011-07-01", "2012-07-01", zone), hour_of_week, timezone=zone)
    target = span("2023-01-01", "2024-01-01", "Europe/London")
    values, _ = lay_onto(source, target, "weekdays")
    # Only the hour that the source's clock skipped has no match.
    assert np.count_nonzero(values != hour_of_week(target.local)) <= 1


def test_pv_keeps_the_calendar_and_the_sun():
    def code(local):
        utc = local.tz_convert("UTC")
        return (utc.month * 10_000 + utc.day * 100 + utc.hour).to_numpy()

    source = coded(span("2019-01-01", "2020-01-01"), code, timezone="UTC")
    target = span("2024-01-02", "2024-12-31", "Europe/Berlin")
    expected = code(target.local)
    ordinary = target.local.strftime("%m%d") != "0229"
    values, _ = lay_onto(source, target, "calendar")
    assert (values % 100 == expected % 100).all()
    assert (values == expected)[ordinary & (expected // 100 != 229)].all()


def test_pv_from_afar_shines_at_local_noon():
    source = coded(span("2019-01-01", "2020-01-01"), lambda t: t.hour == 20, longitude=-120.0)
    values, _ = lay_onto(source, span("2024-01-10", "2024-01-11", "Europe/Berlin"), "calendar")
    assert values.argmax() == 12


def test_a_typical_year_keeps_standard_time_and_a_typical_day_the_clock():
    target = span("2024-07-01", "2024-07-02", "Europe/Berlin")
    first = pd.Timestamp("2001-01-01T00:00Z")
    for days, noon in ((365, 13), (1, 12)):
        source = series(np.tile(np.arange(24) == 12, days), start=None, typical_start=first)
        assert lay_onto(source, target)[0].argmax() == noon


def test_another_season_stands_in_only_on_request():
    march, target = span("2023-03-01", "2023-04-01"), span("2024-08-01", "2024-09-01")
    with pytest.raises(InputError, match=r"finds nothing near.*fill_gaps_hours"):
        lay_onto(coded(march, hour_of_week), target, "weekdays")
    values, notes = lay_onto(coded(march, hour_of_week, fill_gaps_hours=4400), target, "weekdays")
    assert values.tolist() == hour_of_week(target.local).tolist()
    assert "another season" in notes[-1]
