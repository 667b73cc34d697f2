"""A dispatch that can be executed, for given sizes, and its true cost."""

import numpy as np

from firmgrid.feedback import recursion
from firmgrid.feedback.corridor import Walls
from firmgrid.feedback.master import Point, Region
from firmgrid.feedback.nominal import nominal_plan
from firmgrid.feedback.relaxation import RELAXED, Relaxation, Setting
from firmgrid.model import physics
from firmgrid.model.arrays import Floats
from firmgrid.model.plan import Plan
from firmgrid.model.problem import Problem

_MOST_PASSES = 8


def dispatch(problem: Problem, point: Point, walls: Walls) -> Plan:
    """Start from the relaxed dispatch, and hold each concave kink to the side that it is on.

    That overstates the cost on the other side only, so each pass is safe and no dearer.
    """
    setting = Relaxation(problem, Region(point.units, point.units)).setting(point, walls)
    nominal = problem.nominal
    if min(nominal.sell_per_kwh.min(), (nominal.buy_per_kwh - nominal.sell_per_kwh).min()) >= 0:
        return _execute(problem, point, walls, setting, np.ones(problem.steps))
    _, energies = recursion.run(*setting, RELAXED, True)
    battery_kw = physics.power_kw(nominal, np.diff(energies), problem.step_hours)
    best: Plan | None = None
    for attempt in range(_MOST_PASSES):
        # A step that rests on a kink tries each side in turn.
        nudged_kw = battery_kw + (-1) ** attempt * 1e-7
        held = _one_price(problem, setting, nudged_kw)
        plan = _execute(problem, point, walls, held, nudged_kw)
        if best and attempt > 1 and plan.cost > best.cost - 1e-7 * abs(best.cost):
            break
        best = plan if best is None or plan.cost < best.cost else best
        battery_kw = best.battery_kw
    assert best is not None
    return best


def _one_price(problem: Problem, setting: Setting, battery_kw: Floats) -> Setting:
    """Where selling pays more than buying, price the whole step as its flow is priced now."""
    nominal, steps = problem.nominal, setting.steps
    buy, sell = nominal.buy_per_kwh, nominal.sell_per_kwh
    net_kw = physics.net_kw(problem, nominal, setting.rig.pv_kw, battery_kw, steps.cap_kw)
    price = np.where(net_kw > 0, buy, sell)
    buy, sell = np.where(sell > buy, price, buy), np.where(sell > buy, price, sell)
    return setting._replace(steps=steps._replace(buy_per_kwh=buy, sell_per_kwh=sell))


def _execute(problem: Problem, point: Point, walls: Walls, setting: Setting, leans: Floats) -> Plan:
    _, energies = recursion.run(*setting, leans, True)
    if energies[-1] < setting.ends.goal_kwh:
        # A period that cannot get back to its start can always get back to its end.
        ends = setting.ends._replace(start_kwh=energies[-1], goal_kwh=energies[-1])
        setting = setting._replace(ends=ends)
        _, energies = recursion.run(*setting, leans, True)
    energies = np.clip(energies, walls.floor_kwh, walls.ceiling_kwh)
    battery_kw = physics.power_kw(problem.nominal, np.diff(energies), problem.step_hours)
    return nominal_plan(problem, walls, setting.ends.start_kwh, battery_kw, point.peaks_kw)
