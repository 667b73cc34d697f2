"""The method `scenario`: the cheapest plan that suits K random samples, and promises no more.

It is the baseline that the paper argues against. Few samples bind, so their rows are added as
they are found to fail; the optimum is that of the program with all K.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from firmgrid.errors import InputError
from firmgrid.model.arrays import Floats, Ints
from firmgrid.model.equations import physics
from firmgrid.model.equations.supply import Supply
from firmgrid.model.plan import Plan, Solution
from firmgrid.model.problem import Problem
from firmgrid.model.quantities import BUY, CHARGE, DRAW, SELL, Quantities, Scenario
from firmgrid.model.run import TIMED_OUT, Run
from firmgrid.model.uncertainty import Box
from firmgrid.open_loop.dearest import cost_per_hour, response
from firmgrid.open_loop.energy_floor import energy_floor_kwh
from firmgrid.open_loop.refusals import (
    refuse_all_but_sources_and_users,
    refuse_budgets,
    refuse_negative_peaks,
)
from firmgrid.programs.cost_lines import CostLines
from firmgrid.programs.exclusive import solve_exclusive
from firmgrid.programs.frame import sizing_frame
from firmgrid.programs.money_units import bill_unit, top_price
from firmgrid.programs.step_cost import add_step_costs
from firmgrid.reduction import Candidate, Finding, reduce
from firmgrid.text import counted

MAX_VALUES = 2_000_000
"""Samples × steps, with up to six signals that vary."""

MAX_ROUNDS = 1000
TOLERANCE = 1e-6
_SAMPLES_A_ROUND = 3
_FIRST_STREAMS = ("load_kw", "pv_per_kw", BUY.name, SELL.name, CHARGE.name, DRAW.name)
"""A seed gives these the same samples, whatever else the site has."""


@dataclass(frozen=True, eq=False)
class _Failures:
    """Samples that a plan fails. `highest` and `lowest` name one for each step's grid flow."""

    worst: int
    stores: Sequence[int]
    bills: Sequence[int]
    highest: Ints | None
    lowest: Ints | None


def solve_scenario(problem: Problem, run: Run, samples: int, seed: int) -> Solution:
    refuse_all_but_sources_and_users(problem, "scenario")
    refuse_budgets(problem, "scenario")
    refuse_negative_peaks(problem, "scenario")
    varying = sum(not signal.is_certain for signal in problem.ranges.values())
    most = MAX_VALUES * len(_FIRST_STREAMS) // (problem.steps * max(varying, len(_FIRST_STREAMS)))
    if not 1 <= samples <= most:
        raise InputError(
            f"--samples: the method scenario takes 1 to {most:,} for a case of "
            f"{counted(problem.steps, 'step')}, not {samples:,}."
        )
    drawn = draw(problem, samples, seed)
    search = _Search(problem, run, drawn)
    first = np.zeros(problem.steps, dtype=np.int64)
    outcome = reduce(
        search.master,
        search.adversary,
        [_Failures(0, [0], [0], first, first)],
        max_rounds=MAX_ROUNDS,
        tolerance=TOLERANCE,
        on_round=run.on_round,
    )
    stopped = {"time_limit": TIMED_OUT, "round_limit": f"{MAX_ROUNDS} rounds were not enough"}
    return Solution(
        plan=outcome.last.decision[0] if outcome.last else None,
        # A robust plan suits the samples too, so what bounds or rules out these does so for it.
        lower_bound=outcome.last.bound if outcome.last else None,
        infeasible=outcome.stop == "infeasible",
        stopped=TIMED_OUT if search.timed_out else stopped.get(outcome.stop),
        rounds=outcome.rounds,
        scenarios=tuple(_take(drawn, failures.worst) for failures in outcome.scenarios),
        notes=(
            f"The plan was made for {counted(samples, 'random sample')} (seed {seed}), "
            "not for the whole ranges.",
        ),
    )


def draw(problem: Problem, samples: int, seed: int) -> Scenario:
    """Uniform paths, a row each. More samples from one seed extend the fewer."""
    # A stream apart from Monte Carlo's, which must not test a plan on its own samples.
    names = list(dict.fromkeys([*_FIRST_STREAMS, *problem.ranges]))
    streams = dict(zip(names, np.random.default_rng(seed).spawn(len(names)), strict=True))
    shape, paths = (samples, problem.steps), {}
    for name, signal in problem.ranges.items():
        if signal.is_certain:
            paths[name] = np.broadcast_to(signal.low, shape)
        elif name == DRAW.name:  # It is the efficiency that is uniform.
            paths[name] = 1 / streams[name].uniform(1 / signal.high, 1 / signal.low, shape)
        else:
            paths[name] = streams[name].uniform(signal.low, signal.high, shape)
    return Quantities(paths)


def _take(drawn: Scenario, rows: int | Ints) -> Scenario:
    """One sample, or each step from its own sample."""
    return drawn.map(lambda paths: paths[rows, np.arange(paths.shape[1])])


class _Search:
    """A decision is a plan, and its bound on the cost of energy in units of `bill_unit`."""

    def __init__(self, problem: Problem, run: Run, drawn: Scenario) -> None:
        self.problem, self.run = problem, run
        self.drawn, self._scale = drawn, 1 / top_price(problem)
        self.timed_out = False
        # The frame limits the powers by the nominal path, which is not among the samples.
        first = _take(drawn, 0)
        ranges = Quantities({n: replace(s, nominal=first[n]) for n, s in problem.ranges.items()})
        self._frame = sizing_frame(replace(problem, ranges=ranges), bill_unit(problem))
        self._bill = self._frame.program.variables(1, -np.inf, cost=bill_unit(problem))

    def master(self, found: Sequence[_Failures]) -> Candidate[tuple[Plan, float]] | None:
        self._add_rows(found[-1])
        best = solve_exclusive(self._frame, self.run, self._netting_is_safe, lambda *_: None)
        if best is None:
            return None
        if np.isinf(best.bound):  # Time ran out before the first LP was solved.
            raise TimeoutError
        self.timed_out, sunk = best.timed_out, self.problem.sunk_cost
        plan = self._plan(best.values, best.objective - sunk)
        return Candidate((plan, float(best.values[self._bill[0]])), best.bound - sunk)

    def adversary(self, decision: tuple[Plan, float]) -> Finding[_Failures]:
        (plan, bill), problem, drawn = decision, self.problem, self.drawn
        supply, sizes, battery_kw = Supply(problem, drawn), plan.sizes, plan.battery_kw
        assert problem.grid is not None
        capped_kw = supply.room_without(problem.grid).at(sizes) + plan.import_cap_kw
        over_kw = battery_kw - np.minimum(supply.room.at(sizes), capped_kw)
        under_kw = supply.surplus.at(sizes) - battery_kw
        costs = self._scale * cost_per_hour(problem, drawn, plan).sum(axis=1)
        low, high = self._store_breaches_kwh(plan)
        breaches = {
            "state of charge below its minimum": low,
            "state of charge above its maximum": high,
            "import above its limit": over_kw.max(axis=1),
            "export above its limit": under_kw.max(axis=1),
            "cost above its bound": (dearer := costs - bill - 1e-9 * abs(bill)),
        }
        label = max(breaches, key=lambda name: breaches[name].max())
        worst = int(breaches[label].argmax())
        highest, lowest = (
            kw.argmax(axis=0) if kw.max() > TOLERANCE else None for kw in (over_kw, under_kw)
        )
        stores = sorted({*_failing(low), *_failing(high)})
        failures = _Failures(worst, stores, _failing(dearer), highest, lowest)
        violation = float(breaches[label][worst])
        if violation <= TOLERANCE:
            return Finding(failures, violation, "no sample breaks the plan")
        return Finding(failures, violation, f"{label} in sample {worst + 1}")

    def _add_rows(self, failures: _Failures) -> None:
        frame, steps = self._frame, np.arange(self.problem.steps)
        for index in failures.stores:
            energy = frame.add_energy(_take(self.drawn, index))
            frame.keep_above_min(energy[1:])
            frame.keep_below_max(energy[1:])
            frame.keep_final_rule((1, energy[-1]))
        for index in failures.bills:
            sample = replace(self.problem, ranges=_take(self.drawn, index).map(Box.certain))
            costs = add_step_costs(frame, CostLines(sample), steps, 0.0, self._scale)
            frame.program.row((1, self._bill), (-1, costs), low=0)
        limits = (
            (failures.highest, frame.keep_within_room),
            (failures.lowest, frame.keep_above_surplus),
        )
        for rows, keep in limits:
            if rows is not None:
                keep(Supply(self.problem, _take(self.drawn, rows)))

    def _plan(self, values: Floats, cost: float) -> Plan:
        """With flows for the true nominal values, which the frame does not have."""
        plan = self._frame.plan(values, cost)
        return replace(plan, flows=response(Supply(self.problem, self.problem.nominal), plan))

    def _store_breaches_kwh(self, plan: Plan) -> tuple[Floats, Floats]:
        """By how much each sample passes the lower and the upper limit of the energy."""
        problem, powers = self.problem, (plan.charge_kw, plan.discharge_kw)
        change_kwh = physics.energy_change_kwh(self.drawn, *powers, problem.step_hours)
        energy_kwh = plan.initial_kwh + change_kwh.cumsum(axis=1)
        top_kwh = problem.battery.soc_max * plan.sizes.battery_kwh
        floor_kwh = energy_floor_kwh(problem, plan)
        return (floor_kwh - energy_kwh).max(axis=1), energy_kwh.max(axis=1) - top_kwh

    def _netting_is_safe(self, values: Floats) -> bool:
        """Netting c against d leaves the grid flow as it is, and can only raise the energy."""
        return bool(self._store_breaches_kwh(self._frame.plan(values, 0.0))[1].max() <= TOLERANCE)


def _failing(breaches: Floats) -> list[int]:
    worst = np.argsort(-breaches)[:_SAMPLES_A_ROUND]
    return [int(index) for index in worst if breaches[index] > TOLERANCE]
