from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from firmgrid.checker import check
from firmgrid.feedback.plain.solve import solve_plain
from firmgrid.feedback.sizing.safety import safe_sizes
from firmgrid.feedback.sizing.search import search
from firmgrid.feedback.solve import solve_feedback
from firmgrid.model.battery import Battery
from firmgrid.model.billing import DemandCharge
from firmgrid.model.money.economics import Prices
from firmgrid.model.run import TIMED_OUT, Run
from firmgrid.model.uncertainty import Box
from firmgrid.solving import monte_carlo
from tests.problems import choice, make_problem, random_problem, with_limits

SOLVERS = pytest.mark.parametrize("solve", [search, solve_plain])
SWITCHES = list(product([False, True], repeat=3))


def by_hand(steps, **fields):
    return make_problem(steps, policy="feedback", **fields)


@SOLVERS
def test_the_battery_is_sized_for_the_high_load_and_paid_at_the_nominal(solve):
    # The second hour may need 12 − 8 = 4 kW, so 5 kWh at a draw of 1.25.
    problem = by_hand(
        2,
        load=([2, 10], [2, 9], [2, 12]),
        draw=(1.0, 1.0, 1.25),
        import_limit_kw=8,
        kwh=(0, 99),
        kw=(0, 99),
        costs=(3, 2, 0),
    )
    plan = solve(problem, Run()).plan
    assert plan.sizes[:2] == pytest.approx((5, 5))  # Recharging 5 kWh in an hour sets the rating.
    assert plan.cost == pytest.approx(3 * 5 + 2 * 5 + 12)


@SOLVERS
def test_a_demand_charge_flattens_the_peak(solve):
    # Three hours of a 744-hour month at 2,480 a kW cost 10 a kW. The mean load is 4 kW.
    charge = DemandCharge.flat(2480, np.ones(3, dtype=bool))
    problem = by_hand(3, load=[1, 9, 2], kwh=(0, 99), kw=99, costs=(1, 0, 0), demand=(charge,))
    plan = solve(problem, Run()).plan
    assert plan.sizes.battery_kwh == pytest.approx(5)
    assert plan.cost == pytest.approx(5 + 12 + 10 * 4)


@SOLVERS
def test_a_full_battery_does_not_burn_energy_at_a_negative_price(solve):
    rules = Battery(soc_initial=1.0, soc_final="free")
    problem = by_hand(1, buy=-1, sell=-1, charge=0.5, draw=2, kwh=4, kw=4, battery=rules)
    assert solve(problem, Run()).plan.cost == pytest.approx(-1)


@pytest.mark.parametrize(("curtail", "whole", "demand"), SWITCHES)
@pytest.mark.parametrize("seed", range(6))
def test_the_fast_path_agrees_with_the_lp(seed, curtail, whole, demand):
    seed += 6 * SWITCHES.index((curtail, whole, demand))
    steps = (2, 7, 16)[seed % 3]
    problem = random_problem(
        seed, steps, policy="feedback", curtail=curtail, whole=whole, demand=demand
    )
    fast, plain = search(problem, Run()), solve_plain(problem, Run())
    assert fast.infeasible == plain.infeasible
    if plain.infeasible:
        return
    assert fast.plan.cost == pytest.approx(plain.plan.cost, rel=1e-6)
    assert fast.lower_bound == pytest.approx(plain.plan.cost, rel=1e-6)
    assert check(problem, fast.plan).robust
    assert check(problem, plain.plan).robust
    assert monte_carlo(problem, fast.plan, 200, seed).feasible_share == 1


@pytest.mark.parametrize("seed", range(16))
def test_awkward_prices_give_a_true_cost_and_a_true_bound(seed):
    curtail, whole, demand = SWITCHES[seed % 8]
    problem = random_problem(
        seed, 5, policy="feedback", curtail=curtail, whole=whole, demand=demand, awkward=True
    )
    fast, optimum = search(problem, Run()), solve_plain(problem, Run()).plan.cost
    verdict = check(problem, fast.plan)
    assert verdict.robust
    assert verdict.cost == pytest.approx(fast.plan.cost)
    assert fast.lower_bound - 1e-6 <= optimum <= fast.plan.cost + 1e-6
    assert solve_feedback(problem, Run()).plan.cost == pytest.approx(optimum, abs=1e-6)


def test_feasibility_agrees_with_the_lp_under_tight_limits():
    verdicts = []
    for seed in range(40):
        problem = random_problem(seed, 8, policy="feedback", curtail=seed % 2, whole=seed % 3 == 0)
        problem = with_limits(problem, 1.5, 0.5)
        verdicts.append(solve_plain(problem, Run()).infeasible)
        assert search(problem, Run()).infeasible == verdicts[-1]
        assert (safe_sizes(problem, Run()) is None) == verdicts[-1]
    assert 5 < sum(verdicts) < 35


def test_with_no_time_there_is_still_a_safe_plan_and_a_bound():
    problem = random_problem(3, 200, policy="feedback", demand=True)
    hurried, optimum = search(problem, Run(deadline=0)), search(problem, Run()).plan.cost
    assert hurried.stopped == TIMED_OUT
    assert check(problem, hurried.plan).robust
    assert hurried.lower_bound < optimum < hurried.plan.cost


@SOLVERS
@pytest.mark.parametrize("seed", [3, 6, 10, 14])
def test_the_answer_scales_with_the_site_and_the_currency(solve, seed):
    """Some 300 MW, in a currency whose kWh costs 10,000."""
    small = random_problem(seed, 20, policy="feedback", whole=True, demand=seed > 3)

    def times(box, factor):
        return Box(factor * box.nominal, factor * box.low, factor * box.high)

    factors = {"load_kw": 1e5, "buy_per_kwh": 1e4, "sell_per_kwh": 1e4}
    factors |= {name: 1e5 for name in small.ranges if name.endswith("limit_kw")}
    kwh, kw, _, pv, _ = (Prices(1e4 * prices.capital) for prices in small.prices)
    large = replace(
        small.with_asset(1, choice=choice((0, 4), True, 2e5), prices=pv),
        ranges=small.ranges | {n: times(small.ranges[n], f) for n, f in factors.items()},
        battery=replace(
            small.battery,
            capacity=choice((0, 8), True, 3e5),
            tied_kw=1.5e5,
            capacity_prices=kwh,
            power_prices=kw,
            wear_per_kwh=1e4 * small.battery.wear_per_kwh,
        ),
        tariff=small.billing.with_months_weighted(1e4),
    )
    plan = solve(large, Run()).plan
    assert plan.cost == pytest.approx(1e9 * solve(small, Run()).plan.cost, rel=1e-6)
    assert check(large, plan).robust
