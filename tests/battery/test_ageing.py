"""Fade by a warranty, and by the LFP law."""

from dataclasses import replace

import numpy as np
import pytest

from firmgrid import solve
from firmgrid.checker import check
from firmgrid.model.battery import Ageing
from firmgrid.model.wear.ageing import fade, lfp_first_year_loss
from tests.battery.cases import hourly, small_case


@pytest.mark.parametrize(
    ("low", "high", "celsius", "first", "tenth"),
    [
        (0.5, 0.5, 25, 0.9575, 0.8656),
        (1.0, 1.0, 25, 0.9323, 0.7858),
        (0.1, 0.9, 25, 0.9395, 0.8085),
        (0.1, 0.9, 35, 0.9295, 0.7772),
        (0.6, 1.0, 25, 0.9364, 0.7989),
    ],
)
def test_the_law_gives_the_capacities_of_five_known_duties(low, high, celsius, first, tenth):
    socs = np.interp(np.arange(97) / 4, [10, 14, 18, 22], [low, high, high, low])
    kept = fade(Ageing(10, 10), lfp_first_year_loss(socs, np.full(96, 0.25), celsius)).by_year
    assert (kept[0], kept[9]) == pytest.approx((first, tenth), abs=3e-4)


def test_a_warranty_s_fade_starts_again_with_each_new_battery():
    faded = fade(Ageing(life_years=2, years=5, end_capacity=0.8))
    assert faded.by_year == pytest.approx([0.9, 0.8, 0.9, 0.8, 0.9])
    assert (faded.mean, faded.least) == pytest.approx(((4 * 0.9 + 0.95) / 5, 0.8))
    assert fade(Ageing(life_years=20, years=10, end_capacity=0.6)).least == pytest.approx(0.8)


@pytest.mark.parametrize("policy", ["feedback", "open_loop"])
def test_a_solve_reports_the_fade_of_an_idle_battery(policy):
    still = {"soc_min": 0.5, "soc_max": 0.5, "soc_initial": 0.5, "life_years": 10}
    result = solve(small_case([1, 1], [1, 1], ageing={"law": "lfp"}, policy=policy, **still))
    kept = result.to_dict()["ageing"]["capacity_by_year"]
    assert (result.status, len(kept)) == ("robust", 10)
    assert (kept[0], kept[9]) == pytest.approx((0.9575, 0.8656), abs=1e-4)


def test_a_battery_is_sized_for_the_fade_that_its_own_reserve_causes():
    case = small_case([0] * 22 + [8], [1], ageing={"law": "lfp"}, life_years=10, cost_per_kwh=1)
    case["battery"] |= {"capacity_kwh": {"max": 50}, "soc_initial": "free", "soc_final": "initial"}
    case["grid"], case["outages"] = {"import_limit_kw": hourly([9])}, [{"hours": 23}]
    result = solve(case)
    last = result.ageing.capacity_by_year[-1]
    assert result.status == "robust"
    assert 0.78 < last < 0.83  # Nearly as if idle at full, and far from the 0.8656 of half.
    assert 8 / last <= result.battery_kwh <= 1.01 * 8 / last
    battery = result.problem.battery
    hopeful = replace(result.problem, battery=battery.aged(battery.health, last + 0.01))
    broken = [item.limit for item in check(hopeful, result.plan).margins if item.violation > 1e-4]
    assert "capacity in the battery's worst year" in broken
