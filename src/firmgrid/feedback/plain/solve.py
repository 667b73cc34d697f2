"""Build the one program, solve it, and read its plan."""

import numpy as np

from firmgrid.errors import InputError
from firmgrid.feedback.corridor.walls import exact_walls
from firmgrid.feedback.dispatch.nominal_plan import nominal_plan
from firmgrid.feedback.plain.corridor_rows import add_corridor, add_worst_year
from firmgrid.model.arrays import Floats
from firmgrid.model.equations.storage import planned_kwh
from firmgrid.model.equations.supply import Supply
from firmgrid.model.plan import Plan, Solution
from firmgrid.model.problem import Problem
from firmgrid.model.run import TIMED_OUT, Run
from firmgrid.programs.exclusive import solve_exclusive
from firmgrid.programs.frame import sizing_frame
from firmgrid.programs.money_units import bill_unit
from firmgrid.programs.offer_flows import OfferFlows

MAX_OUTAGE_STEPS = 500_000
"""Every step of every outage from every start has its own rows."""


def fits_one_program(problem: Problem) -> bool:
    return not problem.battery.curved and _outage_steps(problem) <= MAX_OUTAGE_STEPS // 25


def _outage_steps(problem: Problem) -> int:
    return problem.steps * sum(outage.steps(problem.timeline) for outage in problem.outages)


def solve_plain(problem: Problem, run: Run) -> Solution:
    if (count := _outage_steps(problem)) > MAX_OUTAGE_STEPS:
        raise InputError(
            f"outages: the method milp takes at most {MAX_OUTAGE_STEPS:,} steps of outage over all "
            f"starts, and this case has {count:,}. Use the method auto."
        )
    whole = _Whole(problem)
    known = Solution(None, stopped=TIMED_OUT)

    def keep(values: Floats, bound: float) -> None:
        nonlocal known
        plan = whole.safe_plan(values) or known.plan
        known = Solution(plan, bound - problem.sunk_cost, stopped=TIMED_OUT)

    try:
        best = solve_exclusive(whole.frame, run, lambda v: whole.safe_plan(v) is not None, keep)
    except TimeoutError:
        return known
    if best is None:
        return Solution(None, infeasible=True)
    if best.timed_out:
        keep(best.values, best.bound)
        return known
    return Solution(whole.plan(best.values), best.bound - problem.sunk_cost)


class _Whole:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.supply = problem, Supply(problem, problem.nominal)
        self.frame = frame = sizing_frame(problem, bill_unit(problem))
        self.flows = OfferFlows(frame, self.supply, priced=True)
        self.flows.keep_renewable_share()
        energy = frame.add_energy(problem.nominal)
        frame.keep_final_rule((1, energy[-1]))
        frame.charge_for_ending((1, energy[-1]))
        frame.keep_power_limits(self.supply, self.supply)
        add_corridor(frame, energy)
        if problem.worn:
            add_worst_year(frame, problem.worn)

    def plan(self, values: Floats) -> Plan:
        sizes, initial_kwh, battery_kw = self.frame.read(values)
        walls, flows = exact_walls(self.problem, sizes), self.flows.read(values, sizes)
        return nominal_plan(self.supply, walls, initial_kwh, battery_kw, flows)

    def safe_plan(self, values: Floats) -> Plan | None:
        """Netting c against d raises the energy, perhaps through the ceiling."""
        problem, plan = self.problem, self.plan(values)
        assert plan.corridor is not None
        fits = planned_kwh(problem, plan) <= plan.corridor.ceiling_kwh + 5e-7
        return plan if np.all(fits) else None
