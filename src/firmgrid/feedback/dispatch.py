"""A dispatch that can be executed, for given sizes, and its true cost."""

import numpy as np

from firmgrid.feedback import coarse, recursion
from firmgrid.feedback.corridor import Walls
from firmgrid.feedback.master import Point, Region
from firmgrid.feedback.nominal import nominal_plan
from firmgrid.feedback.relaxation import Relaxation, Setting
from firmgrid.model import physics
from firmgrid.model.arrays import Floats
from firmgrid.model.plan import Plan
from firmgrid.model.problem import Problem


def dispatch(problem: Problem, point: Point, walls: Walls) -> Plan:
    """The best dispatch where every step is convex, and a very good one elsewhere.

    There a coarse program picks a side of each concave kink. Overstating the cost of the other
    side makes the step convex, so the exact recursion can finish the job.
    """
    setting = Relaxation(problem, Region(point.units, point.units)).setting(point, walls)
    nominal = problem.nominal
    if min(nominal.sell_per_kwh.min(), (nominal.buy_per_kwh - nominal.sell_per_kwh).min()) >= 0:
        return _execute(problem, point, walls, setting, np.ones(problem.steps))
    battery_kw = physics.power_kw(nominal, np.diff(coarse.run(*setting)), problem.step_hours)
    plans = []
    # A step that rests on a kink tries each side in turn.
    for nudge_kw in (1e-7, -1e-7, 1e-7):
        held = _one_price(problem, setting, battery_kw + nudge_kw)
        plans.append(_execute(problem, point, walls, held, battery_kw + nudge_kw))
        battery_kw = plans[-1].battery_kw
    return min(plans, key=lambda plan: plan.cost)


def _one_price(problem: Problem, setting: Setting, battery_kw: Floats) -> Setting:
    """Where selling pays more than buying, price the whole step as its flow is priced now."""
    nominal = problem.nominal
    buy, sell = nominal.buy_per_kwh, nominal.sell_per_kwh
    net_kw = physics.net_kw(problem, nominal, setting.rig.pv_kw, battery_kw, setting.steps.cap_kw)
    price = np.where(net_kw > 0, buy, sell)
    buy, sell = np.where(sell > buy, price, buy), np.where(sell > buy, price, sell)
    return setting._replace(steps=setting.steps._replace(buy_per_kwh=buy, sell_per_kwh=sell))


def _execute(problem: Problem, point: Point, walls: Walls, setting: Setting, leans: Floats) -> Plan:
    _, energies = recursion.run(*setting, leans)
    if energies[-1] < setting.ends.goal_kwh:
        # A period that cannot get back to its start can always get back to its end.
        ends = setting.ends._replace(start_kwh=energies[-1], goal_kwh=energies[-1])
        setting = setting._replace(ends=ends)
        _, energies = recursion.run(*setting, leans)
    energies = np.clip(energies, walls.floor_kwh, walls.ceiling_kwh)
    battery_kw = physics.power_kw(problem.nominal, np.diff(energies), problem.step_hours)
    return nominal_plan(problem, walls, setting.ends.start_kwh, battery_kw, point.peaks_kw)
