"""What a plan makes of awkward history, and what it says about it."""

import numpy as np
import pandas as pd
import pytest

from firmgrid import InputError, backtest, schedule
from tests.operation.sites import case_for, measurements

MONDAY = "2025-03-31"


def office(days=56, minutes=60, end=MONDAY, zone="UTC"):
    """10 kW in working hours and else 2, with 5 kW of PV at noon and none from 18:00 to 06:00."""
    stop = pd.Timestamp(end, tz=zone)
    times = pd.date_range(end=stop, periods=round(days * 1440 / minutes) + 1, freq=f"{minutes}min")
    hour = times.hour + times.minute / 60
    load_kw = 2.0 + 8 * ((times.day_of_week < 5) & (hour >= 8) & (hour < 17))
    pv_kw = np.maximum(5 - 5 * abs(hour - 12) / 6, 0)
    return pd.DataFrame({"load_kw": load_kw, "pv_kw": pv_kw}, times)[:-1]


def planned(folder, table, start=MONDAY, hours=24, **changes):
    return schedule(case_for(folder, table, **changes), soc=0.5, start=start, hours=hours)


def said(result, *words):
    return [note for note in result.notes if all(word in note for word in words)]


def night_kw(plan, dusk="18:00", dawn="06:00"):
    return plan.steps.between_time(dusk, dawn)[["pv_kw", "pv_high_kw"]].to_numpy().max()


def test_a_forecast_that_ends_at_dusk_is_not_carried_into_the_night(tmp_path):
    """Nine hours at 1.5 kW over the limit take 13.5 kWh, and the battery holds 10."""
    table = office(1, end="2025-06-04").between_time("06:00", "20:00")
    case = case_for(
        tmp_path,
        table,
        battery={"capacity_kwh": 10, "soc_min": 0, "soc_max": 1, "discharge_efficiency": 1},
        grid={"import_limit_kw": 3},
    )
    case["load"] = {"value": 1, "periods": [{"from": "21:00", "to": "06:00", "value": 4.5}]}
    plan = schedule(case, soc=0.5, start="2025-06-03 06:00")
    assert (plan.status, plan.breach_kwh, night_kw(plan)) == ("breach", pytest.approx(3.5), 0)
    assert said(plan, "pv.output", "taken as 0")


@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize("days", [1, 2, 20])
@pytest.mark.parametrize("start", ["2025-03-30 17:00", MONDAY])
def test_an_inverter_that_writes_no_rows_at_night(tmp_path, minutes, days, start):
    table = office(days, minutes)
    table.loc[table["pv_kw"] == 0, "pv_kw"] = np.nan
    plan = planned(tmp_path, table[: start + ":00" * (len(start) > 10)], start)
    assert night_kw(plan) == 0
    assert plan.steps["pv_kw"].at_time("12:00").item() == pytest.approx(5)


def test_a_short_gap_in_the_only_day_is_not_a_night(tmp_path):
    table = office(1)
    table.loc["2025-03-30 10:00", "pv_kw"] = np.nan
    assert planned(tmp_path, table).steps["pv_kw"].iloc[10] == pytest.approx(10 / 3, abs=1e-3)


def test_evenings_that_have_gone_dark_stay_dark(tmp_path):
    table = office(40)
    table.loc[(table.index < "2025-03-20") & table.index.hour.isin([18, 19]), "pv_kw"] = 1.0
    assert night_kw(planned(tmp_path, table)) == 0


def test_a_backtest_does_not_hold_the_last_light_through_its_first_night(tmp_path):
    table = office(3)
    table.loc[table["pv_kw"] == 0, "pv_kw"] = np.nan
    window = {"start": "2025-03-28 07:00", "end": "2025-03-30 17:00"}
    run = backtest(case_for(tmp_path, table, output={"fill_gaps_hours": 14}, time=window))
    assert run.steps["pv_kw"].between_time("18:00", "06:00").max() == 0


@pytest.mark.parametrize(
    ("column", "readings", "options"),
    [
        ("load_kw", {"2025-03-24 10:00": 6553.5}, {}),
        ("load_kw", {"2025-03-24 10:00": 35}, {}),
        ("load_kw", {"2025-03-24 10:00": -999}, {}),
        ("load_kw", {"2025-03-24 10:00": 0}, {}),
        ("load_kw", {"2025-03-24 10:15": 655}, {"minutes": 15}),
        ("load_kw", {"2025-03-30 23:00": 655}, {}),
        ("load_kw", {"2025-03-24 10:00": 655}, {"days": 8}),
        ("load_kw", {"2025-03-30 03:00": 655}, {"days": 1}),
        ("load_kw", {"2025-03-24 10:00": 655, "2025-03-24 11:00": 655}, {}),
        ("load_kw", {"2025-03-17 14:00": 655, "2025-03-24 10:00": 655}, {}),
        ("load_kw", {"2025-03-17 14:00": 60, "2025-03-24 10:00": 6553.5}, {}),
        ("pv_kw", {"2025-03-30 12:00": 65}, {}),
        ("pv_kw", {"2025-03-30 12:00": 6553.5}, {}),
        ("pv_kw", {"2025-03-30 12:00": -5000}, {"days": 3}),
        ("pv_kw", {"2025-03-29 02:00": 4}, {}),
    ],
)
def test_a_bad_reading_is_left_out_and_named(tmp_path, column, readings, options):
    table = office(**options)
    clean = planned(tmp_path, table)
    for time, value in readings.items():
        table.loc[time, column] = value
    plan = planned(tmp_path, table)
    assert np.abs(plan.steps[column] - clean.steps[column]).max() < 0.3
    assert len(said(plan, "leaves out", *readings)) == 1
    assert not said(clean, "leaves out")


@pytest.mark.parametrize(
    ("peaks_kw", "hours"),
    [([60] * 8, 1), ([900] * 8, 1), ([900, 900], 1), ([45, 60, 30], 1), ([60], 5)],
)
def test_a_peak_that_comes_back_or_lasts_is_kept(tmp_path, peaks_kw, hours):
    table = office()
    for weeks, peak_kw in enumerate(peaks_kw, 1):
        first = pd.Timestamp(f"{MONDAY} 10:00", tz="UTC") - pd.Timedelta(weeks=weeks)
        table.loc[first : first + pd.Timedelta(hours=hours - 1), "load_kw"] = peak_kw
    plan = planned(tmp_path, table)
    assert not said(plan, "leaves out")
    assert plan.steps["load_kw"].iloc[10] > (0.9 if len(peaks_kw) == 8 else 0.3) * peaks_kw[0]


def test_a_car_that_charges_at_odd_times_is_kept(tmp_path):
    table = office().assign(load_kw=0.4)
    table.loc[["2025-03-12 19:00", "2025-03-22 07:00", "2025-03-27 13:00"], "load_kw"] = 11.4
    assert not said(planned(tmp_path, table), "leaves out")


def test_pv_in_the_wrong_unit_is_still_refused(tmp_path):
    with pytest.raises(InputError, match="cannot come from 10 kW of PV"):
        planned(tmp_path, office() * 1000)


def test_a_bad_reading_sets_neither_a_backtests_forecast_nor_its_cap(tmp_path):
    tariff = {"buy": 0.2, "demand": [{"per_kw_month": 10}]}
    table, runs = office(), []
    for value in (10, 6553.5):
        table.loc["2025-03-21 10:00", "load_kw"] = value
        window = {"start": "2025-03-24", "end": "2025-03-29"}
        runs.append(backtest(case_for(tmp_path, table, time=window, tariff=tariff)))
    assert runs[1].bill == pytest.approx(runs[0].bill, rel=0.01)
    assert said(runs[1], "load", "2025-03-21 10:00")


def priced(folder, table, **buy):
    clock = table.index
    table = table.assign(buy=0.1 + 0.01 * clock.hour + 0.0001 * clock.minute)
    tariff = {"buy": {"file": str(folder / "site.csv"), "column": "buy", **buy}}
    return case_for(folder, table, tariff=tariff)


@pytest.mark.parametrize("minutes", [30, 60])
@pytest.mark.parametrize(
    ("zone", "end", "start"),
    [
        ("Europe/Berlin", "2025-03-30", "2025-03-30"),
        ("Europe/Berlin", "2025-03-31", "2025-03-31"),
        ("Europe/Berlin", "2025-03-28", "2025-04-01"),
        ("Europe/Berlin", "2025-10-25 13:00", "2025-10-25"),
        ("Europe/Berlin", "2025-10-27", "2025-10-27"),
        ("America/New_York", "2025-10-20", "2025-11-01 18:00"),
        ("Australia/Sydney", "2025-04-06", "2025-04-05 12:00"),
    ],
)
def test_prices_repeat_by_the_clock(tmp_path, minutes, zone, end, start):
    case = priced(tmp_path, office(10, minutes, end, zone))
    prices = schedule(case, soc=0.5, start=start, hours=48).steps["buy_per_kwh"]
    np.testing.assert_allclose(prices, 0.1 + 0.01 * prices.index.hour + 1e-4 * prices.index.minute)


def test_what_is_repeated_keeps_its_range(tmp_path):
    case = priced(tmp_path, office(3).assign(gain=0.9), error=0.1)
    gain = {"file": str(tmp_path / "site.csv"), "column": "gain", "low": 0.8, "high": 0.95}
    case["battery"]["charge_efficiency"] = gain
    words = schedule(case | {"grid": {}}, soc=0.5, start=MONDAY).to_dict()["ranges"]
    assert "tariff.buy ±10%, battery.charge_efficiency 0.8 to 0.95" in words


def test_what_is_assumed_about_history_reaches_the_notes(tmp_path):
    table = measurements(20, minutes=30)
    table.iloc[100:103, 0], table.iloc[200, 1] = np.nan, -0.1
    case = case_for(tmp_path, table.rename(columns={"load_kw": "load"}), load={"column": "load"})
    case["load"]["unit"], case["time"]["step_minutes"] = "kW", 60
    later = schedule(case, soc=0.5, start="2024-03-21")
    much_later = schedule(case, soc=0.5, start="2024-06-21")
    inside = schedule(case, soc=0.5, start="2024-03-12")
    replayed = backtest(case, overrides={"time.start": "2024-03-19"})
    for result in (later, much_later, inside, replayed):
        assert len(said(result, "load: ", "lacks 2 steps", "2024-03-03 02:00")) == 1
        assert len(said(result, "load: ", "Averaged from 30 to 60")) == 1
        assert len(said(result, "pv.output: ", "negative")) == 1
        assert not said(result, "Filled")


def test_the_readers_own_notes_reach_a_plan_that_is_all_forecast(tmp_path):
    path = tmp_path / "load.csv"
    load_kw = office(9)["load_kw"].tz_localize(None)
    pd.concat([load_kw, load_kw[5:6]]).to_csv(path, index_label="time")
    case = {"time": {"timezone": "UTC"}, "load": {"file": str(path)}, "tariff": {"buy": 0.2}}
    inside = said(schedule(case, soc=0, start="2025-03-22"), "load: ")
    read = {note for note in inside if "exact forecast" not in note}
    assert read
    assert read <= set(schedule(case, soc=0, start=MONDAY).notes)


def test_gaps_in_a_range_and_in_the_day_after_the_plan_are_named(tmp_path):
    table = office(4).assign(p90=12.0)
    table.loc["2025-03-28 05:00", "p90"] = table.loc["2025-03-29 12:00", "pv_kw"] = np.nan
    plan = planned(tmp_path, table, "2025-03-28", load={"high": "p90"})
    assert said(plan, "load: Filled", "2025-03-28 05:00")
    assert said(plan, "pv.output: Filled", "2025-03-29 12:00")
    table.loc["2025-03-29 06:00":"2025-03-29 20:00", "load_kw"] = np.nan
    assert said(planned(tmp_path, table, "2025-03-28"), "load: ", "used to look ahead")
