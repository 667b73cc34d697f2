"""The whole feedback problem as one LP or MILP: exact, slow, and the fast path's oracle."""

import numpy as np

from firmgrid.feedback.corridor import exact_walls
from firmgrid.feedback.nominal import nominal_plan
from firmgrid.model.arrays import Floats, Ints
from firmgrid.model.physics import energy_change_kwh, energy_kwh
from firmgrid.model.plan import Plan, Solution
from firmgrid.model.problem import Problem
from firmgrid.model.run import TIMED_OUT, Run
from firmgrid.programs.exclusive import solve_exclusive
from firmgrid.programs.frame import Frame, sizing_frame
from firmgrid.programs.money_units import bill_unit, in_top_prices
from firmgrid.programs.step_cost import add_step_costs


def solve_plain(problem: Problem, run: Run) -> Solution:
    frame = _build(problem)
    known = Solution(None, stopped=TIMED_OUT)

    def keep(values: Floats, bound: float) -> None:
        nonlocal known
        known = Solution(_safe_plan(frame, values) or known.plan, bound, stopped=TIMED_OUT)

    try:
        best = solve_exclusive(frame, run, lambda v: _safe_plan(frame, v) is not None, keep)
    except TimeoutError:
        return known
    if best is None:
        return Solution(None, infeasible=True)
    if best.timed_out:
        keep(best.values, best.bound)
        return known
    return Solution(_plan(frame, best.values), best.bound)


def _plan(frame: Frame, values: Floats) -> Plan:
    raw = frame.plan(values, 0.0)
    walls = exact_walls(frame.problem, raw.sizes)
    return nominal_plan(frame.problem, walls, raw.initial_kwh, raw.battery_kw, values[frame.peaks])


def _safe_plan(frame: Frame, values: Floats) -> Plan | None:
    """Netting c against d raises the energy, perhaps through the ceiling."""
    problem, plan = frame.problem, _plan(frame, values)
    assert plan.corridor is not None
    change = energy_change_kwh(
        problem.nominal, plan.charge_kw, plan.discharge_kw, problem.step_hours
    )
    fits = energy_kwh(plan.initial_kwh, change) <= plan.corridor.ceiling_kwh + 5e-7
    return plan if fits.all() else None


def _build(problem: Problem) -> Frame:
    frame, nominal = sizing_frame(problem, bill_unit(problem)), problem.nominal
    frame.keep_import_cap(nominal.load_kw, nominal.pv_per_kw)
    frame.keep_export_limit(nominal.load_kw, nominal.pv_per_kw)
    energy = frame.add_energy(nominal)
    frame.keep_final_rule((1, energy[-1]))
    floor, ceiling = _add_floor(frame, energy), _add_ceiling(frame, energy)
    frame.keep_above_min(floor)
    frame.keep_below_max(ceiling)
    ranges = in_top_prices(problem, problem.narrowed(0).ranges)
    add_step_costs(frame, ranges, np.arange(problem.steps), bill_unit(problem))
    return frame


def _add_floor(frame: Frame, energy: Ints) -> Ints:
    problem, program, ranges = frame.problem, frame.program, frame.problem.ranges
    load, pv, gain, draw = (
        ranges.load_kw,
        ranges.pv_per_kw,
        ranges.charge_efficiency,
        ranges.discharge_draw,
    )
    if all(signal.is_certain for signal in (load, pv, gain, draw)):
        return energy
    floor, dt = program.variables(len(energy)), problem.step_hours
    program.rows((1, energy), (-1, floor), low=0)
    rise = [(1, floor[1:]), (-1, floor[:-1])]
    program.rows(*rise, frame.rating_kw(-dt * gain.low), high=0)
    if np.isfinite(problem.import_limit_kw):
        room_kw = problem.import_limit_kw - load.high
        program.rows(frame.rating_kw(1), frame.pv_kw(pv.low), low=-room_kw)
        for factor in (dt * gain.low, dt * draw.high):
            program.rows(*rise, frame.pv_kw(-factor * pv.low), high=factor * room_kw)
    if problem.battery.periodic:
        program.row((1, floor[-1]), (-1, floor[0]), low=0)
    else:
        frame.keep_final_rule((1, floor[-1]))
    return floor


def _add_ceiling(frame: Frame, energy: Ints) -> Ints:
    problem, program, ranges = frame.problem, frame.program, frame.problem.ranges
    forced = ranges.pv_per_kw.high * (not problem.curtail)
    room_kw = problem.export_limit_kw + ranges.load_kw.low
    least_kw, most_kw = (
        problem.catalogue.sizes(units).pv_kw * forced - room_kw
        for units in (problem.catalogue.low, problem.catalogue.high)
    )
    if most_kw.max() <= 0:
        return energy
    ceiling, dt, steps = program.variables(len(energy)), problem.step_hours, problem.steps
    program.rows((1, energy), (-1, ceiling), high=0)
    # The flush path's own c and d: a binary is needed where the PV size decides between them.
    top_kw = np.maximum(most_kw, 0), np.maximum(-least_kw, 0)
    taken, shed = (program.variables(steps, 0, limit_kw) for limit_kw in top_kw)
    program.rows((1, taken), (1, shed), frame.rating_kw(-1), high=0)
    program.rows((1, taken), (-1, shed), frame.pv_kw(-forced), low=-room_kw)
    either = np.flatnonzero((least_kw < 0) & (most_kw > 0))
    taking = program.variables(len(either), 0, 1, whole=True)
    program.rows((1, taken[either]), (-most_kw[either], taking), high=0)
    program.rows((1, shed[either]), (-least_kw[either], taking), high=-least_kw[either])
    gain, draw = dt * ranges.charge_efficiency.high, dt * ranges.discharge_draw.low
    program.rows((1, ceiling[1:]), (-1, ceiling[:-1]), (-gain, taken), (draw, shed), low=0)
    if problem.battery.periodic:
        program.row((1, ceiling[-1]), (-1, ceiling[0]), high=0)
    return ceiling
