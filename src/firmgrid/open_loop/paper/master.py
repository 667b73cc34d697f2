"""Step 1: the cheapest sizes and powers that suit a finite set of scenarios."""

from dataclasses import dataclass, replace

import numpy as np

from firmgrid.model.arrays import Flags, Floats, Ints
from firmgrid.model.equations import physics
from firmgrid.model.equations.supply import Supply, total
from firmgrid.model.plan import Plan
from firmgrid.model.problem import Problem
from firmgrid.model.quantities import Scenario
from firmgrid.open_loop.budgets import in_bill
from firmgrid.open_loop.paper.logic import Clause, Logic
from firmgrid.programs.frame import Frame, size_ends
from firmgrid.programs.money_units import bill_unit, top_price


@dataclass(frozen=True, eq=False)
class Decision:
    """θ and γ, with the grid logic that step 1 used.

    `bill_bound` is the part of γ that pays for energy, in units of `bill_unit`.
    `directions` says whether each step imports (row 0) or exports (row 1) in some scenario.
    """

    plan: Plan
    bill_bound: float
    directions: Flags


class Master:
    """Each scenario has its own energies and grid flows, and each flow its own logic.

    A box is a product over steps, so any splice of its scenarios is in it too. Each step
    therefore bounds its own cost. Under a budget the same holds for each day.
    """

    def __init__(self, problem: Problem, program: Logic) -> None:
        self.problem, self.program = problem, program
        self.frame = Frame(problem, program)
        program.either(Clause.off(self.frame.charge), Clause.off(self.frame.discharge))
        self._by_day = any(problem.ranges[name].allowances() for name in in_bill(problem))
        count = len(problem.timeline.days()) if self._by_day else problem.steps
        self._bills = program.variables(count, -np.inf, cost=bill_unit(problem))
        self._efficiencies: set[bytes] = set()
        self._flows: dict[tuple[float, ...], Ints] = {}

    def add(self, scenario: Scenario) -> None:
        """Cover one more scenario. What it shares with earlier ones is not stated twice."""
        self._add_energies(scenario)
        steps = np.arange(self.problem.steps)
        table = np.column_stack([steps, *(scenario[name] for name in in_bill(self.problem))])
        keys = [tuple(row) for row in table.tolist()]
        new = np.flatnonzero([key not in self._flows for key in keys])
        if len(new):
            added = self._add_flows(scenario, new)
            self._flows |= {keys[step]: pair for step, pair in zip(new, added, strict=True)}
        flows = np.array([self._flows[key] for key in keys])
        prices = np.column_stack([scenario.buy_per_kwh, -scenario.sell_per_kwh])
        prices /= top_price(self.problem)
        if self._by_day:
            for bill, day in zip(self._bills, self.problem.timeline.days(), strict=True):
                self.program.row((prices[day], flows[day]), (-1, bill), high=0)
        elif len(new):
            self.program.rows((prices[new], flows[new]), (-1, self._bills[new]), high=0)

    def read(self, values: Floats) -> Decision:
        problem, dt = self.problem, self.problem.step_hours
        plan = self.frame.plan(values, 0.0)
        bound = float(values[self._bills].sum())
        rates = np.array([peak.cost_per_kw for peak in problem.peaks])
        bill = physics.Bill(
            energy=dt * top_price(problem) * bound,
            demand=float(rates @ values[self.frame.peaks]),
            wear=dt * problem.battery.wear_per_kwh * float(plan.discharge_kw.sum()),
            fixed=problem.fixed_charges,
        )
        directions = np.zeros((2, problem.steps), dtype=bool)
        steps = [int(key[0]) for key in self._flows]
        directions[values[np.array(list(self._flows.values()))].argmax(axis=1), steps] = True
        cost = physics.total_cost(problem, plan.sizes, bill.total)
        return Decision(replace(plan, cost=cost), bound, directions)

    def _add_energies(self, scenario: Scenario) -> None:
        key = scenario.charge_efficiency.tobytes() + scenario.discharge_draw.tobytes()
        if key not in self._efficiencies:
            self._efficiencies.add(key)
            energy = self.frame.add_energy(scenario)
            self.frame.keep_above_min(energy[1:])
            self.frame.keep_below_max(energy[1:])
            self.frame.keep_final_rule((1, energy[-1]))

    def _add_flows(self, scenario: Scenario, steps: Ints) -> Ints:
        """Import and export at `steps`, tied to the balance, and never both at once."""
        problem, frame, program = self.problem, self.frame, self.program
        supply = Supply(problem, scenario)
        bought, sold = (
            program.variables(len(steps), 0, kw[steps]) for kw in frame.grid_reach_kw(supply)
        )
        program.either(Clause.off(bought), Clause.off(sold))
        terms = [(1, bought), (-1, sold), *frame.battery_kw(-1, steps)]
        if own := [(at, offer, 1) for at, offer in supply.flexible() if at != problem.grid]:
            spare = total(own)
            used = program.variables(
                len(steps), 0, frame.each(spare.ends(*size_ends(problem))[1])[steps]
            )
            high = frame.each(spare.base_kw)[steps]
            program.rows((1, used), *frame.sized(spare, -1.0, steps), high=high)
            terms.append((1, used))
        need_kw = frame.each(supply.net_load.base_kw)[steps]
        program.rows(*terms, *frame.sized(supply.net_load, -1.0, steps), low=need_kw, high=need_kw)
        if problem.peaks:
            program.rows((1, bought), (-1, frame.caps[steps]), high=0)
        return np.column_stack([bought, sold])
