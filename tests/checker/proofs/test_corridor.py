"""The check of feedback plans."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from firmgrid.checker import check
from firmgrid.errors import InputError
from firmgrid.model.battery import Battery
from tests.checker.plans import bounded, breaches, evening, make_plan
from tests.open_loop.brute import limit_kw
from tests.problems import PV, make_problem, random_problem

# The last hour may draw 2.5 kWh, and each before it can store 2.4 kWh at worst.
FLOOR, FULL = [1, 1.1, 3.5, 1], [10] * 4
DISPATCH_KW = [0, 2, -1]


def verdict_of(floor=FLOOR, ceiling=FULL, battery_kw=DISPATCH_KW, initial=2, cost=9, **changes):
    problem = evening(policy="feedback", **changes)
    return check(problem, make_plan(problem, battery_kw, initial, cost, (floor, ceiling)))


def test_the_least_floor_passes_with_the_nominal_cost():
    verdict = verdict_of()
    assert (verdict.robust, verdict.cost) == (True, 1 + 3 + 5)
    assert (verdict.tightest.limit, verdict.tightest.violation) == ("import limit", -2)
    assert verdict.bands.energy_low_kwh == pytest.approx(FLOOR)
    assert verdict.bands.energy_kwh == pytest.approx([2, 2, 3.8, 2.7])
    assert verdict.bands.grid_high_kw == pytest.approx([2, 4, 5])


@pytest.mark.parametrize(
    ("changes", "limit", "step", "violation"),
    [
        ({"floor": [1, 1.1, 3.4, 1]}, "floor of the corridor", 3, 0.1),
        ({"floor": [1, 1, 3.5, 1]}, "floor of the corridor", 2, 0.1),
        ({"floor": [0.5, 1.1, 3.5, 1]}, "minimum state of charge", 0, 0.5),
        ({"floor": [2.5, 1.1, 3.5, 1]}, "corridor around the nominal dispatch", 0, 0.5),
        ({"ceiling": [10, 10, 10, 11]}, "maximum state of charge", 3, 1),
        ({"ceiling": [10, 8, 10, 10]}, "ceiling of the corridor", 1, 0.5),
        ({"battery_kw": [0, 2, 0], "cost": 99}, "import limit in the nominal dispatch", 2, 1),
        ({"battery": bounded(0.1, 1, 0.2, "initial")}, "final state of charge", 3, 1),
        ({"battery": bounded(0.1, 1, "free", 0.15)}, "final state of charge", 3, 0.5),
        ({"cost": 8}, "stated cost", None, 1),
    ],
)
def test_each_rule_can_break_alone(changes, limit, step, violation):
    verdict = verdict_of(**changes)
    assert not verdict.robust
    assert breaches(verdict) == {limit: (step, violation)}


def test_too_little_power_breaks_the_import_limit():
    assert breaches(verdict_of(kw=1.5, battery_kw=[1, 1, -1]))["import limit"] == (2, 0.5)


@pytest.mark.parametrize(("kwh", "robust"), [(2.5, True), (2.475, False)])
def test_a_battery_one_percent_too_small_fails(kwh, robust):
    rules = Battery(soc_initial=1.0, soc_final="free")
    verdict = verdict_of([0, 0.1, kwh, 0], [kwh] * 4, [0, 0, -1], kwh, kwh=kwh, battery=rules)
    assert verdict.robust == robust


def test_a_periodic_corridor_must_return_to_its_start():
    periodic = {"battery": Battery(soc_min=0.1), "cost": 99}
    assert verdict_of(**periodic).robust
    short = verdict_of([1.5, 1.1, 3.5, 1], **periodic)
    assert breaches(short) == {"return of the corridor to its start": (3, 0.5)}
    spent = verdict_of(battery_kw=[0, 0, -1], initial=4, **periodic)
    assert breaches(spent) == {"final state of charge": (3, 1.1)}


def test_a_negative_load_needs_room_even_with_curtailment():
    fields = {"kwh": 5, "kw": 4, "battery": Battery(soc_final="free"), "policy": "feedback"}
    problem = make_problem(1, load=(0, -3, 0), export_limit_kw=1, **fields)
    assert check(problem, make_plan(problem, 0, corridor=([0, 0], [3, 5]))).robust
    full = check(problem, make_plan(problem, 0, corridor=([0, 0], [5, 5])))
    assert breaches(full) == {"ceiling of the corridor": (1, 2)}


def test_tolerances_do_not_add_up_over_many_steps():
    rules = Battery(soc_final="free")
    problem = make_problem(
        5000,
        load=(1, 1, 1 + 5e-7),
        kwh=1,
        kw=1,
        import_limit_kw=1,
        battery=rules,
        policy="feedback",
    )
    verdict = check(problem, make_plan(problem, 0, corridor=np.outer([0, 1], [1] * 5001).tolist()))
    assert breaches(verdict) == {"floor of the corridor": (5000, 0.0025)}


def test_a_corridor_must_be_there_and_finite():
    assert verdict_of([1, math.nan, 3.5, 1]).worst_violation == 1e30
    with pytest.raises(InputError, match="needs a corridor"):
        check(evening(policy="feedback"), make_plan(evening(), 0))


def can_always_stay(problem, plan):
    """Search a grid of powers from each end of the first interval, at every corner."""
    r, (floor, ceiling) = problem.ranges, plan.corridor
    kw = np.linspace(-1, 1, 20001) * plan.sizes.battery_kw
    signals = (r["load_kw"], r["pv_per_kw"], r.charge_efficiency, r.discharge_draw)
    ends = [(floor[0], ceiling[0]), *((s.low[0], s.high[0]) for s in signals)]
    for energy, load, pv, gain, draw in product(*ends):
        flow = load + kw - plan.sizes.assets_kw[PV] * pv
        after = energy + problem.step_hours * kw * np.where(kw > 0, gain, draw)
        fits = (
            (flow <= limit_kw(problem, "import")[0]) & (floor[1] <= after) & (after <= ceiling[1])
        )
        if not (
            fits
            & (
                (load + kw if problem.assets[PV].curtail else flow)
                >= -limit_kw(problem, "export")[0]
            )
        ).any():
            return False
    return True


def test_invariance_agrees_with_a_search_over_powers():
    of_invariance = {"import limit", "export limit"}
    of_invariance |= {"floor of the corridor", "ceiling of the corridor"}
    outcomes = []
    for seed in range(100):
        rng = np.random.default_rng(seed)
        problem = random_problem(seed, 1, policy="feedback", curtail=seed % 2 == 0)
        corridor = rng.uniform(5, 9, 2), rng.uniform(10, 14, 2)
        plan = make_plan(problem, 0, corridor=corridor)
        plan = replace(plan, sizes=plan.sizes._replace(battery_kw=rng.uniform(0, 6)))
        outcomes.append(can_always_stay(problem, plan))
        assert outcomes[-1] == of_invariance.isdisjoint(breaches(check(problem, plan))), seed
    assert 20 < sum(outcomes) < 80
