"""A typical year, laid onto years that begin on other weekdays."""

import numpy as np
import pandas as pd
import pytest

from firmgrid.case import load_case
from firmgrid.series.time.weekly_pattern import first_weekday
from tests.shared import SHARED, needs_shared

# The height of the daytime load, from Monday to Sunday.
WEEKS = {
    "office": [5, 5, 5, 5, 5, 1, 1],
    "half a Saturday": [5, 5, 5, 5, 5, 3, 1],
    "shop": [5, 5, 5, 5, 5, 5, 1],
    "home": [2, 2, 2, 2, 2, 3, 3],
    "four-day week": [5, 5, 5, 5, 1, 1, 1],
}


def year(week, first, per_hour=1, days=365, seed=0):
    rng = np.random.default_rng(seed)
    day = np.arange(days)
    season = 2 + np.cos(day / 58) + rng.normal(0, 0.3, days)
    heights = np.array(week)[(day + first) % 7]
    daytime = np.abs(np.arange(24 * per_hour) / per_hour - 13) < 5
    return (season[:, None] + heights[:, None] * daytime).ravel().round(3)


def laid(file, start, end, zone="UTC", **keys):
    time = {"timezone": zone, **({"start": start, "end": end} if start else {})}
    load = {"file": str(file), "unit": "kW", **keys}
    built = load_case({"time": time, "load": load, "tariff": {"buy": 0.2}})
    values = pd.Series(built.problem.ranges["load_kw"].nominal, built.problem.timeline.wall_clock)
    return values, " ".join(built.notes)


@pytest.mark.parametrize("week", WEEKS.values(), ids=WEEKS)
def test_the_first_weekday_is_found(week):
    assert [first_weekday(year(week, first, seed=first), 0, 3600) for first in range(7)] == [
        *range(7)
    ]


def test_weather_is_no_weekly_pattern():
    found = {first_weekday(year([3] * 7, 0, seed=seed), 0, 3600) for seed in range(50)}
    assert found | {first_weekday(np.ones(8760), 0, 3600)} == {None}


@pytest.mark.parametrize(
    ("first", "per_hour", "days", "start", "end", "zone"),
    [
        (6, 1, 365, "2025-01-01", "2026-01-01", "UTC"),
        (0, 4, 365, "2024-01-01", "2025-01-01", "Europe/Berlin"),
        (2, 2, 366, "2022-07-01", "2023-07-01", "Australia/Sydney"),
        (4, 1, 365, "2025-12-20", "2026-01-10", "America/Denver"),
        (3, 1, 365, None, None, "Asia/Tokyo"),
    ],
)
def test_every_weekend_falls_on_a_weekend(save, first, per_hour, days, start, end, zone):
    file = save(map(str, year(WEEKS["office"], first, per_hour, days)))
    values, _ = laid(file, start, end, zone)
    noon, night = (values.at_time(time) for time in ("13:00", "04:00"))
    height = noon.to_numpy() - night.to_numpy()
    assert height == pytest.approx(np.where(noon.index.day_of_week < 5, 5, 1), abs=0.01)


def test_the_shift_is_named_and_can_be_turned_off(save):
    written = year(WEEKS["office"], 6)
    file = save(map(str, written))
    values, notes = laid(file, "2025-01-01", "2026-01-01")
    assert values.tolist() == [*written[72:], *written[24:96]]
    assert "begins on a Sunday" in notes
    assert "shifted by 3 days" in notes
    assert laid(file, "2025-01-01", "2026-01-01", align=False)[0].tolist() == written.tolist()
    assert "shifted" not in laid(file, "2023-01-01", "2024-01-01")[1]


@needs_shared
def test_a_simulated_office_rests_at_weekends():
    file = SHARED / "data" / "formats" / "bare_8760_load_kw.csv"
    values, _ = laid(file, "2025-01-01", "2026-01-01")
    assert set(values.groupby(values.index.day_of_week).mean().nsmallest(2).index) == {5, 6}


@needs_shared
def test_the_weekdays_of_measured_buildings_are_found():
    errors = [
        (found - pd.Timestamp(int(name), 1, 1).day_of_week) % 7
        for file in (SHARED / "data" / "buildings").glob("*.csv.gz")
        for name, column in pd.read_csv(file, nrows=8760).items()
        if (found := first_weekday(column.to_numpy(), 0, 3600)) is not None
    ]
    assert errors.count(0) >= 500
    assert np.count_nonzero(errors) <= 5
