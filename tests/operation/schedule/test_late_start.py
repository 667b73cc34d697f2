"""A plan that starts inside a step has only the rest of that step."""

import numpy as np
import pytest

from firmgrid import InputError, Result, Schedule, schedule, set_point, verify

pytestmark = pytest.mark.parametrize("policy", ["feedback", "open_loop"])


def cheap_hour(policy, efficiency=1, **changes):
    losses = {"charge_efficiency": efficiency, "discharge_efficiency": 1}
    return {
        "policy": policy,
        "time": {"timezone": "UTC"},
        "load": 1,
        "battery": {"capacity_kwh": 10, "power_kw": 5, **losses},
        "tariff": {
            "buy": {"value": 0.5, "periods": [{"from": "04:00", "to": "05:00", "value": 0.1}]}
        },
    } | changes


@pytest.mark.parametrize(
    ("start", "minutes", "efficiency", "soc"),
    [
        ("04:45", 60, 1, 0.125),
        ("04:30", 60, 0.8, 0.2),
        ("04:59:24", 60, 1, 0.005),
        ("04:51", 15, 1, 0.075),
        ("04:59:59", 30, 1, 0.5 / 3600),
    ],
)
def test_it_stores_only_what_the_time_left_allows(policy, start, minutes, efficiency, soc):
    case = cheap_hour(policy, efficiency, time={"timezone": "UTC", "step_minutes": minutes})
    plan = schedule(case, soc=0, start=f"2025-03-03T{start}", hours=6)
    first = plan.steps.iloc[0]
    assert (plan.status, plan.to_dict()["ranges"][:4]) == ("robust", "none")
    assert (first["charge_kw"], first["soc"]) == pytest.approx((5, soc), abs=1e-6)
    action = set_point(plan, time=f"2025-03-03T{start}", soc=0, load_kw=1)
    assert action.battery_kw == pytest.approx(5)


def test_the_bill_and_the_folder_count_only_the_time_left(tmp_path, policy):
    """A quarter of an hour buys 1.5 kWh at 0.1, and two more hours 0.75 kWh at 0.5."""
    case = cheap_hour(policy)
    case["battery"]["wear_per_kwh"] = 0.02
    case["load"] = {"value": 1, "periods": [{"from": "07:00", "to": "04:00", "value": 0}]}
    plan = schedule(case, soc=0, start="2025-03-03T04:45", hours=2.25, out=tmp_path / "plan")
    assert plan.cost == pytest.approx(0.15 + 0.375 + 0.025)
    assert plan.to_dict()["start"] == "2025-03-03T04:00:00+00:00"
    assert any("15 minutes that are left" in note for note in plan.notes)
    assert Schedule.load(tmp_path / "plan").to_dict() == plan.to_dict()
    assert Result.load(tmp_path / "plan").finance.import_kwh == pytest.approx(2.25)
    sampled = verify(tmp_path / "plan", samples=5).to_dict()
    assert (sampled["robust"], sampled["cost_max"]) == (True, pytest.approx(plan.cost))
    marker = tmp_path / "plan/result.json"
    marker.write_text(marker.read_text().replace('"late_minutes": 45', '"late_minutes": 60'))
    with pytest.raises(InputError, match="late_minutes"):
        verify(tmp_path / "plan")


def test_a_short_dear_step_is_served_at_full_power(policy):
    """1 kWh covers 4 kW for the quarter of an hour in which it is dearest."""
    buy = {"value": 0.3, "periods": [{"from": "04:00", "to": "05:00", "value": 0.4}]}
    case = cheap_hour(policy, load=4, tariff={"buy": buy})
    steps = schedule(case, soc=0.1, start="2025-03-03T04:45", hours=1).steps
    np.testing.assert_allclose(steps[["discharge_kw", "soc"]].iloc[0], [4, 0], atol=1e-6)


def test_a_breach_in_the_first_step_lasts_as_long_as_that_step(policy):
    case = cheap_hour(policy, load=7, grid={"import_limit_kw": 4})
    plan = schedule(case, soc=0, start="2025-03-03T04:40", hours=0.3)
    assert (plan.status, plan.breach_kwh) == ("breach", pytest.approx(1))


def test_demand_charges_and_budgets_agree_with_the_checker(policy):
    case = cheap_hour(
        policy, {"value": 0.9, "low": 0.8, "high": 1}, load={"value": 2, "error": 0.3}
    )
    if policy == "open_loop":
        case["load"]["budget_hours"] = case["battery"]["charge_efficiency"]["budget_hours"] = 1.5
    else:
        case["tariff"]["demand"] = [{"per_kw_month": 9}]
    plan = schedule(case, soc=0.1, start="2025-03-03T04:20", hours=5)
    assert (plan.status, plan.cost) == ("robust", pytest.approx(plan._result.check.cost))
