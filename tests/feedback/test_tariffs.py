"""Sizing under real tariffs, against the exact bill, brute force and one MILP."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from firmgrid.checker import check
from firmgrid.feedback.plain.solve import solve_plain
from firmgrid.feedback.sizing.search import search
from firmgrid.feedback.solve import solve_feedback
from firmgrid.model import billing
from firmgrid.model.battery import Battery
from firmgrid.model.equations import physics
from firmgrid.model.money.economics import Economics
from firmgrid.model.run import Run
from firmgrid.programs.bill_terms import BillTerms
from firmgrid.programs.linear import Program
from tests.problems import make_problem, random_microgrid, random_problem
from tests.tariffs import KINDS, with_tariff

MIXES = [
    *((kind,) for kind in KINDS),
    ("falling", "netted"),
    ("rising", "netted", "minimum"),
    ("falling", "ratchet", "minimum"),
]


def stated_bill(problem, net_kw):
    """What a program that is held to `net_kw` makes of its bill."""
    reach_kw = np.full(problem.steps, 20.0)
    terms, program = BillTerms(problem, reach_kw, reach_kw), Program()
    peaks_kw, rates = physics.peaks_kw(problem, net_kw), [p.cost_per_kw for p in problem.peaks]
    columns = terms.add_to(program, 1.0, program.variables(len(rates), peaks_kw, peaks_kw, rates))
    totals = terms.totals.of(net_kw) / terms.total_units
    program.set_bounds(columns[terms.total_places], totals, totals)
    program.set_whole(columns[terms.function.picks], True)
    values = problem.nominal
    traded = np.where(net_kw > 0, values.buy_per_kwh, values.sell_per_kwh) * net_kw
    return program.solve().objective + problem.lengths_hours @ traded + problem.fixed_charges


@pytest.mark.parametrize("kinds", [*MIXES, ("mixed",)], ids="+".join)
@pytest.mark.parametrize("start", ["2025-01-01", "2025-05-17"])
def test_a_program_states_the_exact_bill_of_a_year(kinds, start):
    rng = np.random.default_rng(len(kinds))
    buy = np.repeat(rng.uniform(0.3, 1.5, 73), 5)
    bare = make_problem(365, buy=buy, sell=0.1, step_minutes=720 * 2, start=start)
    if "averaged" in kinds:
        bare = make_problem(365, buy=buy, sell=0.1, step_minutes=720, start=start)
    problem = with_tariff(bare, 0, *kinds)
    net_kw = rng.uniform(-2, 2, 13)[problem.timeline.month] + rng.uniform(-1, 3, 365)
    exact, stated = (
        float(physics.grid_bill(problem, problem.nominal, net_kw).total),
        stated_bill(problem, net_kw),
    )
    assert stated <= exact + 1e-6 * abs(exact)
    assert stated == pytest.approx(exact, rel=0.05 if "mixed" in kinds else 1e-6)


@pytest.mark.parametrize("kinds", MIXES, ids="+".join)
def test_no_dispatch_on_a_grid_of_powers_is_cheaper(kinds):
    rng, rules = np.random.default_rng(3), Battery(soc_initial=0.5, soc_final="free")
    load, buy = rng.integers(-2, 5, 4).astype(float), rng.uniform(0.3, 1.5, 4)
    site = {"load": load, "buy": buy, "sell": 0.1, "kwh": 4, "kw": 2, "battery": rules}
    bare = make_problem(4, start="2024-01-31 22:00", policy="feedback", **site)
    problem = with_tariff(bare, 1, *kinds)
    powers = np.array(list(product(np.linspace(-2, 2, 17), repeat=4)))
    powers = powers[(np.abs(powers.cumsum(axis=1)) <= 2).all(axis=1)]
    least = billing.bill(load + powers, buy, 0.1, problem.tariff).total.min()
    found = solve_feedback(problem, Run())
    assert check(problem, found.plan).robust
    assert found.lower_bound <= found.plan.cost <= least + 1e-6
    assert found.plan.cost == pytest.approx(least, abs=0.15)


def assert_agrees(problem, within):
    fast, plain = search(problem, Run()), solve_plain(problem, Run())
    assert fast.infeasible == plain.infeasible
    if plain.plan is None:
        return
    scale = abs(plain.plan.cost) + 1
    assert check(problem, fast.plan).robust
    assert check(problem, plain.plan).robust
    assert fast.lower_bound <= plain.plan.cost + 1e-6 * scale
    assert plain.lower_bound <= fast.plan.cost + 1e-6 * scale
    assert fast.plan.cost <= plain.plan.cost + within * scale
    assert all(item.lower_bound <= plain.plan.cost + 1e-6 * scale for item in fast.rounds)


@pytest.mark.parametrize("kinds", [*MIXES, ("mixed",)], ids="+".join)
@pytest.mark.parametrize("seed", range(2))
def test_the_fast_path_agrees_with_the_milp(kinds, seed):
    bare = random_problem(seed, 12, policy="feedback", whole=seed % 2, start="2024-01-31 20:00")
    if seed % 2:
        bare = replace(bare, economics=Economics("lifetime", annuity_factor=0.002))
    # The fast path holds the battery steady in an interval, though these prices change in it.
    assert_agrees(problem := with_tariff(bare, seed, *kinds), 0.1 if "averaged" in kinds else 0.01)
    if "averaged" in kinds:
        found = solve_feedback(problem, Run())
        assert found.plan.cost == pytest.approx(found.lower_bound)


@pytest.mark.parametrize("seed", range(len(MIXES)))
def test_generators_shedding_outages_and_a_goal_work_with_them(seed):
    bare = random_microgrid(seed, 8, outages=seed % 2 == 0, goal=seed % 3 != 1, switching=seed == 4)
    assert_agrees(with_tariff(bare, seed, *MIXES[seed]), 0.05 if seed in (4, 7) else 0.01)
