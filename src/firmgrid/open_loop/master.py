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
from firmgrid.model.problem import Problem
from firmgrid.model.quantities import Ranges, Scenario
from firmgrid.model.run import Run
from firmgrid.model.uncertainty import Box
from firmgrid.open_loop.dearest import budgeted, pinned, vertex_moves
from firmgrid.open_loop.limits import DRAIN, FILL, corner, extreme_energy_kwh
from firmgrid.programs.exclusive import solve_exclusive
from firmgrid.programs.frame import sizing_frame
from firmgrid.programs.linear import Optimum, Term
from firmgrid.programs.money_units import bill_unit, in_top_prices
from firmgrid.programs.step_cost import add_step_costs


class _Cut(NamedTuple):
    """One day's cost over the whole budget of `name`, with the other budgets' paths `held`."""

    name: str
    day: int
    held: bytes


class Master:
    def __init__(self, problem: Problem) -> None:
        weight = bill_unit(problem)
        self.frame = frame = sizing_frame(problem, weight)
        self.problem, self.program = problem, frame.program
        drain, fill = corner(problem, DRAIN), corner(problem, FILL)
        frame.keep_import_cap(drain.load_kw, drain.pv_per_kw)
        frame.keep_export_limit(fill.load_kw, fill.pv_per_kw)
        self._energy = self._add_energies()
        self._protected: set[tuple[int, int]] = set()
        self._swings: dict[tuple[str, int, int, int], list[Term]] = {}
        self._step_costs: dict[tuple[float, ...], int] = {}
        self._cuts: set[_Cut] = set()
        if budgeted(problem):
            self._day_costs = self.program.variables(
                len(problem.timeline.days()), -np.inf, cost=weight
            )
            self.cover_cost(problem.nominal)
        else:
            self._add_step_costs(problem.ranges, np.arange(problem.steps), weight)

    def solve(self, run: Run, on_fallback: Callable[[Floats, float], None]) -> Optimum | None:
        return solve_exclusive(self.frame, run, self._netting_is_safe, on_fallback)

    def solve_quickly(self, run: Run) -> Floats | None:
        """A safe point with no binaries: any step that overlaps c and d is held to one of them."""
        best = self.program.solve(run.seconds_left())
        if best and len(self.frame.overlaps(best.values)):
            netted = best.values if self._netting_is_safe(best.values) else None
            self.frame.hold_directions(self.frame.plan(best.values, 0.0).battery_kw)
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
            for name in ("charge_efficiency", "discharge_draw")
            for steps, moves in getattr(self.problem.ranges, name).allowances()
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
        self.program.row(*energy, self.frame.capacity_kwh(-rules.soc_min), low=0)
        if index == self.problem.steps:
            self.frame.keep_final_rule(*energy)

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
            _Cut(name, day, b"".join(getattr(path, n)[steps].tobytes() for n in names if n != name))
            for name, (day, steps) in product(names, enumerate(self.problem.timeline.days()))
        )
        return [cut for cut in cuts if cut not in self._cuts]

    def _dearest_day(self, path: Scenario, name: str, steps: Ints) -> list[Term]:
        """The most that `steps` can cost as one budget is spent, as dual terms.

        Giving out the moves is a transport problem, so its dual is exact: each kind of move
        has a toll, and each step costs the most that it can after paying the toll.
        """
        signal: Box = getattr(self.problem.ranges, name)

        def costs(fraction: float) -> Ints:
            return self._costs_on(replace(path, **{name: signal.moved(fraction)}), steps)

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
        held = np.column_stack([getattr(path, name)[steps] for name in budgeted(self.problem)])
        keys = [(step, *values) for step, values in zip(steps.tolist(), held.tolist(), strict=True)]
        new = np.flatnonzero([key not in self._step_costs for key in keys])
        columns = self._add_step_costs(pinned(self.problem, path), steps[new], 0.0)
        self._step_costs |= {keys[index]: int(c) for index, c in zip(new, columns, strict=True)}
        return np.array([self._step_costs[key] for key in keys])

    def _add_step_costs(self, ranges: Ranges, steps: Ints, weight: float) -> Ints:
        return add_step_costs(self.frame, in_top_prices(self.problem, ranges), steps, weight)

    def _add_energies(self) -> dict[int, Ints]:
        """The energies at each corner, with budgeted efficiencies left at nominal."""
        problem, ranges = self.problem, self.problem.ranges
        certain = ranges.charge_efficiency.is_certain and ranges.discharge_draw.is_certain
        low = self.frame.add_energy(sure_corner(problem, DRAIN))
        high = low if certain else self.frame.add_energy(sure_corner(problem, FILL))
        self.frame.keep_above_min(low[1:])
        self.frame.keep_final_rule((1, low[-1]))
        self.frame.keep_below_max(high[1:])
        return {DRAIN: low, FILL: high}

    def _swing(self, name: str, side: int, first: int, stop: int, moves: float) -> list[Term]:
        """The most kWh that one budget can shift in steps `first` to `stop`, as dual terms."""
        key = (name, side, first, stop)
        if key not in self._swings:
            signal: Box = getattr(self.problem.ranges, name)
            charging = name == "charge_efficiency"
            span = np.abs(signal.moved(side if charging else -side) - signal.nominal)[first:stop]
            power = (self.frame.charge if charging else self.frame.discharge)[first:stop]
            price, excess = self.program.variables(1), self.program.variables(stop - first)
            kwh_per_kw = self.problem.lengths_hours[first:stop] * span
            self.program.rows((1, excess), (1, price), (-kwh_per_kw, power), low=0)
            self._swings[key] = [(moves, price), (1, excess)]
        return self._swings[key]

    def _netting_is_safe(self, values: Floats) -> bool:
        """Netting c against d leaves the grid flow as it is, and can only raise the energy."""
        plan = self.frame.plan(values, 0.0)
        raw = (values[self.frame.charge], values[self.frame.discharge])
        before, after = (
            extreme_energy_kwh(self.problem, plan.initial_kwh, *powers, FILL)
            for powers in (raw, (plan.charge_kw, plan.discharge_kw))
        )
        allowed = np.maximum(before, self.problem.battery.soc_max * plan.sizes.battery_kwh)
        return bool((after <= allowed + 1e-7).all())


def sure_corner(problem: Problem, side: int) -> Scenario:
    """`corner`, made a member of the set: what has a budget stays at nominal."""
    extreme = corner(problem, side)
    return type(extreme)(
        *(s.nominal if s.allowances() else getattr(extreme, n) for n, s in problem.ranges.items())
    )
