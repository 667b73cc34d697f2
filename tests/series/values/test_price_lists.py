import numpy as np
import pandas as pd
import pytest

from firmgrid.case import load_case

ZONE = "Europe/Berlin"


def listed(changes, days=3, first="2025-03-03", zone=None):
    """Rows for the same changes on each day, and the price in each quarter-hour of those days."""
    dates = pd.date_range(first, periods=days)
    pairs = [(day + pd.Timedelta(hours=h), price) for day in dates for h, price in changes.items()]
    prices = pd.Series(dict(pairs)).tz_localize(zone or "UTC")
    end = (prices.index[0].tz_localize(None) + pd.Timedelta(days=days)).tz_localize(zone or "UTC")
    quarters = pd.date_range(prices.index[0], end, freq="15min", inclusive="left")
    return [f"{time:%F %H:%M},{price}" for time, price in pairs], prices.reindex(quarters).ffill()


def quarters(series):
    return np.repeat(series.values, series.step_seconds // 900).tolist()


@pytest.mark.parametrize(
    "changes",
    [
        {6: 0.1, 9: 0.3, 11: 0.4, 18: 0.3},
        {0.5: 0.08, 4.5: 0.3},
        {0: 0.1, 7: 0.3, 23: 0.1},
        {0: 0.1, 6: 0.2, 12: 0.3, 18: 0.4, 20.25: 0.2},
        {0: 0.1, 6: 0.2, 7: 0.3, 8: 0.4, 9: 0.2, 17: 0.5, 18: 0.6, 19: 0.2},
        {hour: hour / 100 for hour in range(6, 23)},
    ],
)
@pytest.mark.parametrize(("first", "zone"), [("2025-03-03", None), ("2025-10-25", ZONE)])
def test_a_price_holds_until_the_next(read, changes, first, zone):
    lines, prices = listed(changes, first=first, zone=zone)
    for rows in (lines, lines[::-1]):
        series = read(["time,EUR/kWh", *rows], timezone=zone)
        assert (series.start, quarters(series)) == (prices.index[0], prices.tolist())
        assert any("holds until the next" in note for note in series.notes)


def test_one_day_holds_to_midnight(read):
    lines, prices = listed({0: 0.1, 7: 0.3, 8: 0.2}, days=1)
    assert quarters(read(["from,price", *lines])) == prices.tolist()


@pytest.mark.parametrize("missing", [range(20, 26), [3, 17, 18, 40], range(10, 58)])
@pytest.mark.parametrize("rates", [2, 1000])
@pytest.mark.parametrize("minutes", [30, 60])
def test_a_gap_in_a_regular_list_stays_a_gap(read, missing, rates, minutes):
    times = pd.date_range("2025-03-03", periods=72, freq=f"{minutes}min")
    prices = np.random.default_rng(1).integers(rates, size=72)
    lines = [f"{times[at]},{prices[at]}" for at in range(72) if at not in missing]
    assert np.flatnonzero(np.isnan(read(["time,EUR/MWh", *lines]).values)).tolist() == [*missing]


def test_a_sensor_that_is_unavailable_has_no_price(read):
    states = {0: 0.1, 1: 0.2, 2: 0.3, 3: 0.4, 4: 0.5, 7: "unavailable", 9: 0.1, 10: 0.2}
    lines = [f"sensor.price,{v},2025-03-03T{h:02}:00:0{h % 3}.120Z" for h, v in states.items()]
    values = read(["entity_id,state,last_changed", *lines]).values
    np.testing.assert_equal(
        values[:11], [0.1, 0.2, 0.3, 0.4, 0.5, 0.5, 0.5, np.nan, np.nan, 0.1, 0.2]
    )


@pytest.mark.parametrize(
    "lines",
    [
        ["date,price", "2025-01-01,0.3", "2025-02-01,0.2", "2025-04-01,0.4"],
        ["from,to,price", "2025-01-01,2025-02-01,0.3", "2025-02-01,2025-04-01,0.2"],
        ["from,to,price", "2025-01-01,2025-01-31,0.3", "2025-02-01,2025-03-31,0.2"],
        [
            "from,to,price",
            "2025-01-01 00:00,2025-01-31 23:59,0.3",
            "2025-02-01 00:00,2025-03-31 23:59,0.2",
        ],
    ],
)
def test_prices_that_last_months(read, lines):
    assert read(lines, timezone=ZONE).values[:2159].tolist() == [0.3] * 744 + [0.2] * 1415


def test_a_bill_from_a_typical_day_of_changes(save):
    file = save(["time,price", "06:00,0.1", "09:00,0.3", "11:00,0.4", "18:00,0.3"])
    time = {"timezone": ZONE, "start": "2025-03-03", "end": "2025-03-04"}
    problem = load_case({"time": time, "load": 1, "tariff": {"buy": {"file": str(file)}}}).problem
    assert problem.ranges.buy_per_kwh.nominal.sum() == pytest.approx(7.3)


def test_a_late_logger_lists_no_changes(read):
    late = pd.to_timedelta(np.random.default_rng(0).integers(200, size=48), unit="s")
    times = pd.date_range("2025-03-03", periods=48, freq="h") + late
    series = read(["time,EUR/MWh", *(f"{time},{at}" for at, time in enumerate(times) if at != 9)])
    assert (series.step_minutes, np.flatnonzero(np.isnan(series.values)).tolist()) == (60, [9])
