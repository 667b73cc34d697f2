"""What is done at equal cost, and what open loop leaves for the day after its plan."""

import pandas as pd
import pytest

from firmgrid import backtest, schedule, set_point
from tests.operation.sites import case_for, measurements

LOSSLESS = {"charge_efficiency": 1, "discharge_efficiency": 1}
UNSURE = {name: {"value": 0.95, "low": 0.9, "high": 0.98} for name in LOSSLESS}
both_policies = pytest.mark.parametrize("policy", ["feedback", "open_loop"])


def between(start, end, value, otherwise):
    return {"value": otherwise, "periods": [{"from": start, "to": end, "value": value}]}


def home(battery=(), **changes):
    return {
        "time": {"timezone": "UTC"},
        "load": {"value": 1, "error": 0.5},
        "battery": {"capacity_kwh": 10, "power_kw": 5, **dict(battery)},
        "tariff": {"buy": 0.30, "sell": 0.05},
    } | changes


MONDAY_NIGHT = {"days": ["mon"], "from": "00:00", "to": "04:00", "value": 0.05}
SUN = {"rated_kw": 5, "capacity_kw": 5, "output": between("09:00", "16:00", 5, 0)}


def live_a_day(case, efficiency):
    """Plan hourly from 16:00 and full, at a load of 0.5 kW. The kWh bought, and those sold."""
    soc, flows = 1.0, []
    for time in pd.date_range("2025-06-03 16:00", periods=24, freq="h"):
        plan = schedule(case, soc=soc, start=time)
        pv_kw = 5 * (9 <= time.hour < 16)
        kw, _, grid_kw = set_point(plan, time=time, soc=soc, load_kw=0.5, pv_kw=pv_kw)
        soc += kw * (efficiency if kw > 0 else 1 / efficiency) / 10
        flows.append(grid_kw)
    return sum(max(kw, 0) for kw in flows), -sum(min(kw, 0) for kw in flows)


@pytest.mark.parametrize(
    ("changes", "efficiency"),
    [
        ({}, 0.95),
        ({"load": 1}, 0.95),
        ({"battery": LOSSLESS}, 1),
        ({"battery": {"wear_per_kwh": 0.04}, "grid": {"import_limit_kw": 2}}, 0.95),
        ({"tariff": {"buy": 30, "sell": 5}}, 0.95),
    ],
)
def test_on_a_flat_tariff_the_battery_serves_the_load_at_once(changes, efficiency):
    bought, sold = live_a_day(home(pv=SUN, **changes), efficiency)
    assert (bought, sold) == pytest.approx((0, 7 * 4.5 - 17 * 0.5 / efficiency**2), abs=1e-6)


@both_policies
@pytest.mark.parametrize("battery", [LOSSLESS, {}, UNSURE])
def test_on_a_flat_tariff_nothing_is_bought_early_or_held_back(policy, battery):
    case = home(battery, load=1, policy=policy)
    steps = schedule(case, soc=0.5, start="2025-06-03", hours=4).steps
    assert steps["grid_kw"].tolist() == pytest.approx([0] * 4, abs=1e-6)


def test_the_battery_still_waits_for_dearer_hours():
    tariff = {"buy": between("20:00", "23:00", 0.3001, 0.3)}
    steps = schedule(home(load=2, tariff=tariff), soc=0.4, start="2025-06-03 16:00").steps
    assert steps["discharge_kw"].tolist()[:6] == pytest.approx([0, 0, 0, 0, 2, 1.8])


def test_at_equal_cost_it_keeps_what_may_hold_a_peak():
    """The range passes the month's peak by 1.5 kW for two hours, so 3 kWh wait for them."""
    load = between("20:00", "22:00", 3, 1) | {"error": 0.5}
    tariff = {"buy": 0.3, "demand": [{"per_kw_month": 10}]}
    case = home(LOSSLESS, load=load, tariff=tariff, pv=SUN)
    steps = schedule(case, soc=0.5, start="2025-06-03 16:00", peak_kw=3).steps
    assert steps["soc"].tolist()[:4] == pytest.approx([0.4, 0.3, 0.3, 0.3])


@pytest.mark.parametrize(
    ("changes", "soc"),
    [
        ({}, 0.9),
        ({"battery": {}}, 1 - 0.1 / 0.95),
        ({"battery": UNSURE}, 1 - 0.1 / 0.95),
        ({"load": {"value": 0.25, "error": 0.2, "budget_hours": 4}}, 0.88),
        ({"battery": LOSSLESS | {"soc_max": 0.95}}, 0.875),
        ({"tariff": {"buy": 0.3, "sell": 0.05, "demand": [{"per_kw_month": 5}]}}, 0.9),
        # Only the next day's 6 kWh are kept if selling pays best on this one.
        ({"tariff": {"buy": 0.3, "sell": {"value": 0.01, "periods": [MONDAY_NIGHT]}}}, 0.6),
    ],
)
def test_open_loop_does_not_sell_what_it_would_buy_back(changes, soc):
    case = home(**{"battery": LOSSLESS, "load": 0.25, "policy": "open_loop"} | changes)
    plan = schedule(case, soc=1, start="2025-03-03", hours=4)
    assert plan.status == "robust"
    assert plan.steps["soc"].iloc[-1] == pytest.approx(soc, abs=1e-5)
    assert plan.cost == pytest.approx(plan._result.check.cost)


def test_open_loop_sells_what_the_sun_will_replace():
    """Five hours of load lie between the plan's end and the sun."""
    tariff = {"buy": 0.3, "sell": between("04:00", "00:00", 0.01, 0.05)}
    case = home(LOSSLESS, load=0.25, pv=SUN, tariff=tariff, policy="open_loop")
    steps = schedule(case, soc=1, start="2025-03-03", hours=4).steps
    assert steps["soc"].iloc[-1] == pytest.approx(0.125)


@pytest.mark.parametrize("budget", [{}, {"budget_hours": 1}])
def test_open_loop_buys_cheaply_for_the_day_after(budget):
    gain = {"value": 0.9, "low": 0.8, "high": 1} | budget
    tariff = {"buy": between("00:00", "04:00", 0.1, 0.3)}
    case = home({"charge_efficiency": gain}, load=1, tariff=tariff, policy="open_loop")
    plan = schedule(case, soc=0, start="2025-03-03", hours=4)
    assert (plan.status, plan.steps["soc_high"].iloc[-1]) == ("robust", pytest.approx(1, abs=0.03))


@pytest.mark.parametrize("unit", [1e-3, 1, 1e3])
def test_open_loop_weighs_a_rise_of_the_peak_the_same_in_any_money(unit):
    """One more kW in the cheap hour saves 0.2, and costs 5 for the month."""
    buy = between("00:00", "01:00", 0.1 * unit, 0.3 * unit)
    tariff = {"buy": buy, "demand": [{"per_kw_month": 5 * unit}]}
    case = home(LOSSLESS, load=1, tariff=tariff, policy="open_loop")
    steps = schedule(case, soc=0, start="2025-03-30", hours=8, peak_kw=2).steps
    assert steps["grid_kw"].max() == pytest.approx(2)


def test_a_backtest_in_open_loop_charges_before_midnight_for_the_morning(tmp_path):
    tariff = {"buy": between("21:00", "00:00", 0.1, 0.3), "sell": 0.05}
    window = {"start": "2024-03-18", "end": "2024-03-21"}
    case = case_for(
        tmp_path, measurements(21), time=window, tariff=tariff, grid={}, policy="open_loop"
    )
    assert backtest(case).steps["soc"].at_time("23:00").tolist() == pytest.approx([0.9] * 3)
