import time
from dataclasses import replace
from itertools import product

import pytest

import firmgrid
from firmgrid.checker import check
from firmgrid.model.equations import physics
from firmgrid.model.run import TIMED_OUT, Run
from firmgrid.solving.fixed_costs import solve_with_fixed_costs
from firmgrid.solving.methods import run_method
from tests.money import sunny, with_money
from tests.problems import random_microgrid


def by_brute_force(problem):
    """Every set of assets is barred in turn, and the rest sized by the plain program."""
    free = problem.with_prices([replace(prices, fixed_cost=0.0) for prices in problem.prices])
    method, costs = "milp" if problem.policy == "feedback" else "auto", []
    for barred in product([False, True], repeat=len(problem.purchases)):
        held = {
            at for i, bar in zip(problem.purchases, barred, strict=True) for at in i.existing if bar
        }
        choices = [
            c.fixed_at(c.low) if at in held else c for at, c in enumerate(free.catalogue.choices)
        ]
        if plan := run_method(free.with_choices(choices), method, Run()).plan:
            fixed = physics.total_cost(problem, plan.sizes, 0) - physics.total_cost(
                free, plan.sizes, 0
            )
            costs.append(plan.cost + fixed)
    return min(costs, default=None)


@pytest.mark.parametrize("policy", ["feedback", "open_loop"])
@pytest.mark.parametrize("seed", range(8))
def test_the_optimum_is_that_of_brute_force(seed, policy):
    problem = with_money(random_microgrid(seed, 5, policy=policy), seed)
    found, cheapest = run_method(problem, "auto", Run()), by_brute_force(problem)
    if cheapest is None:
        assert found.infeasible
        return
    checked, near = check(problem, found.plan), pytest.approx(cheapest, rel=1e-5)
    assert checked.robust
    assert (found.plan.cost, found.lower_bound, checked.cost) == (near, near, near)
    assert all(item.lower_bound <= cheapest + 1e-5 * abs(cheapest) for item in found.rounds)


@pytest.mark.parametrize("policy", ["feedback", "open_loop"])
@pytest.mark.parametrize(
    ("keys", "pv_kw", "cost"),
    [
        ({"pv.fixed_cost": 5000}, 20, 17_000),
        ({"pv.fixed_cost": 6000}, 0, 17_520),
        ({"pv.fixed_cost": 6000, "pv.tax_credit": 0.1}, 20, 16_200),
        ({"pv.fixed_cost": 6000, "pv.capacity_kw.min": 1}, 20, 18_000),
        ({"pv.fixed_cost": 6000, "grid.import_limit_kw": 9}, 20, 18_000),
        ({"pv.fixed_cost": 3000, "pv.existing_kw": 10}, 10, 8760),
        ({"pv.fixed_cost": 2000, "pv.existing_kw": 10}, 20, 8000),
        ({"pv.fixed_cost": 70, "pv.capacity_kw": 20, "pv.cost_per_kw": 0}, 20, 70),
    ],
)
def test_it_is_paid_if_any_is_bought(tmp_path, policy, keys, pv_kw, cost):
    result = firmgrid.solve(sunny(tmp_path), overrides=keys | {"policy": policy})
    assert result.status == "robust"
    assert (result.pv_kw, result.cost, result.lower_bound) == pytest.approx((pv_kw, cost, cost))


def test_more_power_alone_is_a_purchase_of_battery(tmp_path):
    battery = {"capacity_kwh": 50, "existing_kwh": 50, "power_kw": {"max": 5}, "existing_kw": 1}
    battery |= {"cost_per_kw": 10, "fixed_cost": 300}
    load = {"value": 1, "periods": [{"from": "12:00", "to": "13:00", "value": 12}]}
    keys = {"battery": battery, "load": load, "pv": None, "grid.import_limit_kw": 9}
    assert firmgrid.solve(sunny(tmp_path), overrides=keys).finance.capital == pytest.approx(320)


@pytest.mark.parametrize("method", ["milp", "nlp", "scenario"])
def test_other_methods_pay_it_but_cannot_choose(tmp_path, method):
    keys = {"pv.fixed_cost": 6000, "policy": "open_loop", "time.step_minutes": 360}
    with pytest.raises(firmgrid.InputError, match=f"pv.fixed_cost: the method {method}"):
        firmgrid.solve(sunny(tmp_path), overrides=keys, method=method)
    keys["pv.capacity_kw.min"] = 1
    result = firmgrid.solve(sunny(tmp_path), overrides=keys, method=method)
    assert result.cost == pytest.approx(18_000, rel=1e-4)


def test_out_of_time_it_keeps_a_true_cost_and_bound(tmp_path):
    problem = firmgrid.solve(sunny(tmp_path), overrides={"pv.fixed_cost": 6000}).problem
    found = solve_with_fixed_costs(
        problem, lambda branch, _: run_method(branch, "auto", Run()), Run(time.monotonic())
    )
    assert found.stopped == TIMED_OUT
    assert (found.plan.cost, found.lower_bound) == pytest.approx((18_000, 12_000))
