"""The master problem of the method `auto`.

A box needs only its two corners for the limits, and the closed form for the cost. A budget
has too many vertices for that, so it enters by its dual, in the rows that the adversary names.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from firmgrid.model.arrays import Floats, Ints
from firmgrid.model.equations.supply import Supply
from firmgrid.model.plan import Plan
from firmgrid.model.problem import DRAIN, FILL, Problem
from firmgrid.model.quantities import CHARGE, DRAW, Scenario
from firmgrid.model.run import Run
from firmgrid.open_loop.budgets import budgeted, pinned, vertex_moves
from firmgrid.open_loop.goal import GoalFlows, with_cheapest_flows
from firmgrid.open_loop.limits import extreme_energy_kwh
from firmgrid.programs.cost_lines import CostLines
from firmgrid.programs.exclusive import solve_exclusive
from firmgrid.programs.frame import sizing_frame
from firmgrid.programs.linear import Optimum, Term
from firmgrid.programs.money_units import top_price
from firmgrid.programs.step_cost import add_step_costs


class _Cut(NamedTuple):
    """One day's cost over the whole budget of `name`, with the other budgets' paths `held`."""

    name: str
    day: int
    held: bytes


class Master:
    """If `relaxed`, the cost lets any part of a unit run. Its plans are safe all the same."""

    def __init__(self, problem: Problem, relaxed: bool = False) -> None:
        price = top_price(problem)
        weight = problem.bill_weight * problem.step_hours * price
        self._scale = problem.lengths_hours / problem.step_hours / price
        self.frame = frame = sizing_frame(problem, weight)
        self.problem, self.program, self._relaxed = problem, frame.program, relaxed
        short, flush = (Supply(problem, problem.corner(side)) for side in (DRAIN, FILL))
        frame.keep_within_room(short)
        frame.keep_above_surplus(flush)
        frame.keep_power_limits(short, flush)
        self._goal = None if problem.renewable_share is None else GoalFlows(frame)
        self._energy = self._add_energies()
        self._protected: set[tuple[int, int]] = set()
        self._swings: dict[tuple[str, int, int, int], list[Term]] = {}
        self._step_costs: dict[tuple[float, ...], int] = {}
        self._cuts: set[_Cut] = set()
        if problem.battery.terminal_cost:  # A budget on an efficiency decides the last energy.
            self.protect(DRAIN, problem.steps)
        if budgeted(problem):
            self._day_costs = self.program.variables(
                len(problem.timeline.days()), -np.inf, cost=weight
            )
            self.cover_cost(problem.nominal)
        else:
            self._add_step_costs(problem, np.arange(problem.steps), weight)
            self.program.start_from_definitions()

    def solve(self, run: Run, on_fallback: Callable[[Floats, float], None]) -> Optimum | None:
        sunk = self.problem.sunk_cost
        best = solve_exclusive(
            self.frame, run, self._netting_is_safe, lambda at, bound: on_fallback(at, bound - sunk)
        )
        return best and replace(best, objective=best.objective - sunk, bound=best.bound - sunk)

    def plan(self, values: Floats, cost: float) -> Plan:
        """The plan in a solution, with nominal flows that meet any goal."""
        plan = self.frame.plan(values, cost)
        if self._goal is None:
            return plan
        flows = self._goal.read(values, plan.sizes)
        return with_cheapest_flows(self.problem, replace(plan, flows=flows))

    def solve_quickly(self, run: Run) -> Floats | None:
        """A safe point with no binaries: any step that overlaps c and d is held to one of them."""
        best = self.program.solve(run.seconds_left())
        if best and len(self.frame.overlaps(best.values)):
            netted = best.values if self._netting_is_safe(best.values) else None
            self.frame.hold_directions(self.frame.read(best.values)[2])
            held = self.program.solve(run.seconds_left())
            return held.values if held else netted
        return best.values if best else None

    def protect(self, side: int, index: int) -> None:
        """Keep energy `index` within its limit on `side` for the whole set, by LP duality."""
        if (side, index) in self._protected:
            return
        self._protected.add((side, index))
        swing = [
            (side * np.asarray(coefficient), columns)
            for name in (CHARGE.name, DRAW.name)
            for steps, moves in self.problem.ranges[name].allowances()
            if steps.start < index
            for coefficient, columns in self._swing(
                name, side, steps.start, min(steps.stop, index), moves
            )
        ]
        energy: list[Term] = [(1, self._energy[side][index]), *swing]
        rules = self.problem.battery
        if side == FILL:
            self.program.row(*energy, self.frame.capacity_kwh(-rules.soc_max), high=0)
            return
        least_soc = rules.least_socs(self.problem.nominal)[index]
        self.program.row(*energy, self.frame.capacity_kwh(-least_soc), low=0)
        if index == self.problem.steps:
            self.frame.keep_final_rule(*energy)
            self.frame.charge_for_ending(*energy)

    def cover_cost(self, path: Scenario) -> None:
        """Make each day's cost cover every path that differs from `path` in one quantity.

        So a single budget is covered in full by the first call.
        """
        days = self.problem.timeline.days()
        for cut in self.missing_cuts(path):
            self._cuts.add(cut)
            steps = np.arange(days[cut.day].start, days[cut.day].stop)
            dearest = self._dearest_day(path, cut.name, steps)
            self.program.row((-1, self._day_costs[cut.day]), *dearest, high=0)

    def missing_cuts(self, path: Scenario) -> list[_Cut]:
        """What `cover_cost` would add for `path`."""
        names = budgeted(self.problem)
        cuts = (
            _Cut(name, day, b"".join(path[n][steps].tobytes() for n in names if n != name))
            for name, (day, steps) in product(names, enumerate(self.problem.timeline.days()))
        )
        return [cut for cut in cuts if cut not in self._cuts]

    def _dearest_day(self, path: Scenario, name: str, steps: Ints) -> list[Term]:
        """The most that `steps` can cost as one budget is spent, as dual terms.

        Giving out the moves is a transport problem, so its dual is exact: each kind of move
        has a toll, and each step costs the most that it can after paying the toll.
        """
        signal = self.problem.ranges[name]

        def costs(fraction: float) -> Ints:
            return self._costs_on(path | {name: signal.moved(fraction)}, steps)

        most = self.program.variables(len(steps), -np.inf)
        self.program.rows((1, most), (-1, costs(0.0)), low=0)
        terms: list[Term] = [(1, most)]
        for fractions, quota in vertex_moves(self.problem, name):
            toll = self.program.variables(1)
            terms.append((quota, toll))
            for fraction in fractions:
                self.program.rows((1, most), (1, toll), (-1, costs(fraction)), low=0)
        return terms

    def _costs_on(self, path: Scenario, steps: Ints) -> Ints:
        """Columns for the cost of `steps` on `path`. Values seen before share their rows."""
        held = np.column_stack([path[name][steps] for name in budgeted(self.problem)])
        keys = [(step, *values) for step, values in zip(steps.tolist(), held.tolist(), strict=True)]
        new = np.flatnonzero([key not in self._step_costs for key in keys])
        columns = self._add_step_costs(pinned(self.problem, path), steps[new], 0.0)
        self._step_costs |= {keys[index]: int(c) for index, c in zip(new, columns, strict=True)}
        return np.array([self._step_costs[key] for key in keys])

    def _add_step_costs(self, box: Problem, steps: Ints, weight: float) -> Ints:
        costs = add_step_costs(
            self.frame, CostLines(box, self._relaxed), steps, weight, self._scale
        )
        if self._goal:
            self._goal.keep_within(costs, steps, self._scale)
        return costs

    def _add_energies(self) -> dict[int, Ints]:
        """The energies at each corner, with budgeted efficiencies left at nominal."""
        problem, ranges = self.problem, self.problem.ranges
        certain = ranges.charge_efficiency.is_certain and ranges.discharge_draw.is_certain
        low = self.frame.add_energy(sure_corner(problem, DRAIN))
        high = low if certain else self.frame.add_energy(sure_corner(problem, FILL))
        self.frame.keep_above_min(low[1:])
        self.frame.keep_reserve(low)
        self.frame.keep_final_rule((1, low[-1]))
        self.frame.charge_for_ending((1, low[-1]))
        self.frame.keep_below_max(high[1:])
        return {DRAIN: low, FILL: high}

    def _swing(self, name: str, side: int, first: int, stop: int, moves: float) -> list[Term]:
        """The most kWh that one budget can shift in steps `first` to `stop`, as dual terms."""
        key = (name, side, first, stop)
        if key not in self._swings:
            signal = self.problem.ranges[name]
            charging = name == CHARGE.name
            span = np.abs(signal.moved(side if charging else -side) - signal.nominal)[first:stop]
            power = (self.frame.charge if charging else self.frame.discharge)[first:stop]
            price, excess = self.program.variables(1), self.program.variables(stop - first)
            kwh_per_kw = self.problem.lengths_hours[first:stop] * span
            self.program.rows((1, excess), (1, price), (-kwh_per_kw, power), low=0)
            self._swings[key] = [(moves, price), (1, excess)]
        return self._swings[key]

    def _netting_is_safe(self, values: Floats) -> bool:
        """Netting c against d leaves the grid flow as it is, and can only raise the energy."""
        sizes, initial_kwh, battery_kw = self.frame.read(values)
        raw = (values[self.frame.charge], values[self.frame.discharge])
        before, after = (
            extreme_energy_kwh(self.problem, initial_kwh, charge_kw, discharge_kw, FILL)
            for charge_kw, discharge_kw in (
                raw,
                (np.maximum(battery_kw, 0), np.maximum(-battery_kw, 0)),
            )
        )
        allowed = np.maximum(before, self.problem.battery.soc_max * sizes.battery_kwh)
        return bool((after <= allowed + 1e-7).all())


def sure_corner(problem: Problem, side: int) -> Scenario:
    """The corner, made a member of the set: what has a budget stays at nominal."""
    held = {name: signal.nominal for name, signal in problem.ranges.items() if signal.allowances()}
    return problem.corner(side) | held
