"""Each key of a real battery, in a case that can be worked by hand."""

import pytest

from firmgrid import InputError, Result, solve, verify
from tests.battery.cases import hourly, small_case

BOTH = pytest.mark.parametrize("policy", ["feedback", "open_loop"])
TO_BUY = {"capacity_kwh": {"max": 100}, "cost_per_kwh": 1.0}


def solved(case, **options):
    result = solve(case, **options)
    assert result.status == "robust", result.reason
    assert result.lower_bound <= result.cost + 1e-9
    return result


def test_the_loss_curve_multiplies_both_efficiencies():
    # 1 kW out takes 1 / (0.8 × 0.5) kWh. To store it, 0.9 × η(c) × c = 2.5 with η(c) = 0.4 + c/10.
    curve = {"loss_curve": [[0.1, 0.5], [0.5, 0.9]]}
    losses = {"charge_efficiency": 0.9, "discharge_efficiency": 0.8}
    result = solved(small_case([0, 1], [1, 100], **curve, **losses))
    assert result.cost == pytest.approx(-2 + (4 + 25 / 0.9) ** 0.5, rel=1e-3)


def test_a_small_load_is_not_worth_an_inverter_s_losses():
    case = small_case([0, 1, 5], [1, 1.5, 1.5], loss_curve=[[0, 0], [0.1, 0.5], [0.5, 1.0]])
    assert list(solved(case).schedule.discharge_kw) == pytest.approx([0, 0, 5], abs=1e-2)


@BOTH
def test_standby_drains_the_store_all_the_time(policy):
    # 4 kWh for the load and 3 × 0.5 for standby are bought in the cheap hour.
    case = small_case([0, 0, 4], [1, 3, 3], standby_kw=0.5, policy=policy)
    assert solved(case).cost == pytest.approx(5.5)


@BOTH
@pytest.mark.parametrize(("standby_kw", "kwh", "cost"), [(0.1, 4.2, 8.5), (2, 0, 12)])
def test_a_battery_that_is_not_bought_draws_no_standby(policy, standby_kw, kwh, cost):
    case = small_case([0, 0, 4], [1, 3, 3], standby_kw=standby_kw, policy=policy, **TO_BUY)
    result = solved(case)
    assert (result.battery_kwh, result.cost, result.gap) == pytest.approx((kwh, cost, 0), abs=1e-6)


def test_self_discharge_takes_its_share_of_what_is_stored_in_a_month():
    case = small_case([0], [1], self_discharge_per_month=0.1, soc_initial=0.5, charge_kw=0)
    case["time"]["end"] = "2024-05-31 10:00"  # 730 hours, a twelfth of a year
    case["battery"]["export_to_grid"] = False
    assert solved(case).schedule.soc.iloc[-1] == pytest.approx(0.45)


def test_the_taper_judges_a_power_by_the_end_of_its_step():
    # Above 5 kWh the limit is 2 × (10 − E), so an hour from empty ends at E = 20/3.
    result = solved(small_case([0, 10], [1, 3], charge_taper=0.5))
    assert result.cost == pytest.approx(20 / 3 + 3 * 10 / 3)


def test_a_taper_calls_for_a_larger_battery():
    # 8 kWh must be stored at 8 kW, which the taper allows up to a state of 0.6.
    limit = {"import_limit_kw": hourly([20, 0])}
    result = solved(small_case([0, 8], [0, 0], charge_taper=0.5, grid=limit, **TO_BUY))
    assert result.battery_kwh == pytest.approx(8 / 0.6, rel=1e-4)


@BOTH
def test_charge_kw_limits_charging_and_not_discharging(policy):
    result = solved(small_case([0, 0, 10], [1, 2, 5], charge_kw=3, policy=policy))
    assert result.cost == pytest.approx(3 + 6 + 20)
    assert result.schedule.discharge_kw.iloc[-1] == pytest.approx(6)


@BOTH
def test_without_grid_charging_only_the_site_s_own_output_is_stored(policy):
    # The PV's 3 kWh may go to the battery while the grid serves the load.
    case = small_case([2, 10], [1, 5], pv=[3, 0], charge_from_grid=False, policy=policy)
    assert solved(case).cost == pytest.approx(2 + 7 * 5)


@BOTH
def test_without_export_the_battery_serves_only_the_load(policy):
    case = small_case([0, 2], [1, 5], sell=[0, 4], policy=policy)
    assert solved(case).cost == pytest.approx(10 - 8 * 4)
    case["battery"]["export_to_grid"] = False
    assert solved(case).cost == pytest.approx(2)


def test_a_shared_inverter_clips_and_the_battery_stores_what_it_clips():
    # 4 kW pass in each hour. The first hour's other 3 are stored, and 2 are wanted later.
    case = small_case([6, 6, 6], [1, 1, 1], pv=[7, 4, 2], power_kw=4, shared_inverter=True)
    assert solved(case).cost == pytest.approx(6)
    case["battery"]["shared_inverter"] = False
    assert solved(case).cost == pytest.approx(5)


def test_a_shared_inverter_is_sized_for_the_pv_too():
    power = {"power_kw": {"max": 50}, "cost_per_kw": 0.5, "shared_inverter": "pv"}
    result = solved(small_case([6], [1], pv=[7], **power))
    assert (result.battery_kw, result.cost) == pytest.approx((6, 3))
    assert result.finance.bill_before == pytest.approx(0)


@BOTH
def test_a_reserve_is_kept_in_its_hours_and_spent_after_them(policy):
    reserve = hourly([0.6, 0.6, 0])
    case = small_case([0, 10, 10], [9, 5, 2], soc_initial=1.0, soc_reserve=reserve, policy=policy)
    assert solved(case).cost == pytest.approx(6 * 5 + 4 * 2)


def test_an_outage_may_spend_the_reserve():
    case = small_case([4, 4], [1, 1], soc_reserve=0.5, soc_initial=1.0, **TO_BUY)
    case["battery"]["cost_per_kwh"] = 10
    result = solved(case | {"outages": [{"hours": 1}]})
    assert result.battery_kwh == pytest.approx(4)


def test_a_reserve_that_cannot_be_reached_is_named():
    result = solve(small_case([0, 0], [1, 1], soc_reserve=0.5, charge_kw=1))
    assert "cannot hold battery.soc_reserve in the step from 2024-05-01 00:00" in result.reason
    assert {"battery.soc_reserve": None} in [r.overrides for r in result.diagnosis.remedies]


@BOTH
def test_the_gauge_s_error_is_lost_at_both_ends(policy):
    limit = {"import_limit_kw": hourly([20, 0])}
    result = solved(small_case([0, 8], [0, 0], soc_error=0.1, grid=limit, policy=policy, **TO_BUY))
    assert result.battery_kwh == pytest.approx(10)


@BOTH
@pytest.mark.parametrize(("per_kwh", "cost"), [(0.5, 3 + 3), (2, 3 + 6)])
def test_a_terminal_cost_is_paid_only_if_charging_is_dearer(policy, per_kwh, cost):
    wish = {"soc": 0.6, "per_kwh": per_kwh}
    result = solved(small_case([3], [1], terminal_cost=wish, policy=policy))
    assert (result.cost, result.gap) == pytest.approx((cost, 0))


def test_open_loop_pays_the_terminal_cost_of_the_worst_efficiency():
    efficiency = {"value": 0.8, "low": 0.5, "high": 0.8}
    wish = {"terminal_cost": {"soc": 0.4, "per_kwh": 3}, "charge_efficiency": efficiency}
    assert solved(small_case([0], [1], policy="open_loop", **wish)).cost == pytest.approx(8)


@BOTH
def test_the_guarantee_is_for_the_end_capacity(policy):
    limit, ageing = {"import_limit_kw": hourly([20, 0])}, {"end_capacity": 0.8}
    result = solved(small_case([0, 8], [0, 0], ageing=ageing, grid=limit, policy=policy, **TO_BUY))
    assert result.battery_kwh == pytest.approx(10)


@pytest.mark.parametrize(("policy", "kwh"), [("feedback", 9), ("open_loop", 8)])
def test_the_cost_is_at_the_mean_capacity_unless_powers_are_fixed(policy, kwh):
    result = solved(small_case([0, 10], [1, 3], ageing={"end_capacity": 0.8}, policy=policy))
    assert result.cost == pytest.approx(kwh + 3 * (10 - kwh))
    assert result.schedule.soc.max() == pytest.approx(1)


def test_a_folder_with_every_trait_verifies_and_an_edit_of_it_does_not(tmp_path):
    traits = {
        "loss_curve": [[0.1, 0.9], [0.5, 0.97]],
        "standby_kw": 0.05,
        "self_discharge_per_month": 0.03,
        "charge_taper": [[0.8, 1], [1, 0.2]],
        "charge_kw": 8,
        "charge_from_grid": False,
        "export_to_grid": False,
        "shared_inverter": True,
        "soc_reserve": 0.1,
        "soc_error": 0.02,
        "terminal_cost": {"soc": 0.5, "per_kwh": 0.1},
        "ageing": {"end_capacity": 0.7},
    }
    case = small_case(
        [1, 1, 8, 2], [1, 1, 1, 1], pv=[7, 7, 0, 0], grid={"import_limit_kw": 2}, **traits, **TO_BUY
    )
    case["battery"]["soc_initial"], case["load"]["error"] = 0.3, 0.1
    result = solved(case, out=tmp_path / "out")
    assert verify(tmp_path / "out", samples=200).to_dict()["feasible_share"] == 1
    again = Result.load(tmp_path / "out")
    assert (again.status, again.to_dict()["ageing"]) == ("robust", result.to_dict()["ageing"])
    table = result.schedule
    table["aged_floor"] *= 0.98
    table.to_csv(tmp_path / "out" / "schedule.csv")
    assert "when aged" in Result.load(tmp_path / "out").reason


@pytest.mark.parametrize(
    ("key", "value", "options", "words"),
    [
        ("loss_curve", [[0.5, 0.9]], {"policy": "open_loop"}, "open loop cannot"),
        ("charge_taper", 0.8, {"policy": "open_loop"}, "open loop cannot"),
        ("self_discharge_per_month", 0.1, {"policy": "open_loop"}, "open loop cannot"),
        ("shared_inverter", True, {"policy": "open_loop"}, "open loop cannot"),
        ("charge_taper", 0.8, {"method": "milp"}, "Use the method auto"),
        ("standby_kw", 0.1, {"policy": "open_loop", "method": "scenario"}, "Use the method auto"),
        ("loss_curve", [[10, 93]], {}, "Write 10% as 0.1"),
        ("loss_curve", [[0.1, 0.9, 1]], {}, "list of pairs"),
        ("loss_curve", [[0.1, 0.1], [0.2, 0.9]], {}, "less energy"),
        ("charge_taper", [[0.5, 0.2], [1, 1]], {}, "may only fall"),
        ("charge_taper", 80, {}, "Write 80% as 0.8"),
        ("soc_error", 0.6, {}, "no reading"),
        ("soc_reserve", 20, {}, "from 0 to soc_max"),
        ("shared_inverter", "pw", {}, "pv"),
        ("ageing", {"law": "lfp"}, {}, "life_years"),
        ("ageing", {"law": "lfp", "end_capacity": 0.8}, {}, "Remove one"),
    ],
)
def test_what_cannot_be_done_is_refused_by_name(key, value, options, words):
    case = small_case([1], [1], pv=[1], policy=options.get("policy", "feedback"), **{key: value})
    with pytest.raises(InputError, match=rf"battery\.{key}.*{words}"):
        solve(case, method=options.get("method", "auto"))
