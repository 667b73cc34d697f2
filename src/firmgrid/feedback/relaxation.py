"""A convex bill that is never above the true one, for the sizes in one region.

It is exact unless a price is negative, selling pays more than buying, or PV forces a surplus.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from firmgrid.feedback import recursion
from firmgrid.feedback.corridor import Walls
from firmgrid.feedback.dual import Spans, dual_terms
from firmgrid.feedback.master import Cuts, Point, Region
from firmgrid.feedback.stage import NO_LIMIT_KW, Ends, Rig, Steps
from firmgrid.model.arrays import Floats, Ints
from firmgrid.model.problem import Problem


class Setting(NamedTuple):
    """The arguments of one pass of the recursion."""

    steps: Steps
    rig: Rig
    walls: tuple[Floats, Floats]
    ends: Ends


class Relaxation:
    def __init__(self, problem: Problem, region: Region) -> None:
        self.problem = problem
        nominal, rules, dt = problem.nominal, problem.battery, problem.step_hours
        self._least, self._most = (problem.catalogue.sizes(units) for units in region)
        swing_kwh = self._most.battery_kwh * (rules.soc_max - rules.soc_min)
        # No step can use more power than fills the largest battery.
        self._useful_kw = swing_kwh / (dt * float(nominal.charge_efficiency.min()))
        self._series = [np.array(values, dtype=float) for _, values in nominal.items()]

    @cached_property
    def _penalty_per_kwh(self) -> Floats:
        """Passing a cap in one step costs as much as raising every peak that covers it."""
        penalty = np.zeros(self.problem.steps)
        for peak in self.problem.peaks:
            penalty[peak.steps] += peak.cost_per_kw / self.problem.step_hours
        return penalty

    @cached_property
    def _dearest_per_kwh(self) -> float:
        """Above any price that a stored kWh can have."""
        nominal = self.problem.nominal
        dearest = np.maximum(abs(nominal.buy_per_kwh), abs(nominal.sell_per_kwh))
        dearest += self._penalty_per_kwh + self.problem.battery.wear_per_kwh
        return 2 * float((dearest / nominal.charge_efficiency).max()) or 1.0

    def setting(self, point: Point, walls: Walls) -> Setting:
        problem, sizes = self.problem, walls.sizes
        caps_kw = np.minimum(problem.import_caps_kw(point.peaks_kw), NO_LIMIT_KW)
        rig = Rig(
            power_kw=float(min(sizes.battery_kw, self._useful_kw)),
            pv_kw=float(sizes.pv_kw),
            import_limit_kw=float(min(problem.import_limit_kw, NO_LIMIT_KW)),
            export_limit_kw=float(min(problem.export_limit_kw, NO_LIMIT_KW)),
            curtail=bool(problem.curtail),
            wear_per_kwh=float(problem.battery.wear_per_kwh),
            step_hours=float(problem.step_hours),
        )
        start_kwh = float(min(max(point.start_kwh, walls.floor_kwh[0]), walls.ceiling_kwh[0]))
        goal_kwh = start_kwh if problem.battery.periodic else -np.inf
        return Setting(
            Steps._make([*self._series, caps_kw, self._penalty_per_kwh]),
            rig,
            (walls.floor_kwh, walls.ceiling_kwh),
            Ends(start_kwh, goal_kwh, self._dearest_per_kwh),
        )

    def cuts(self, point: Point, walls: Walls, edges: Ints) -> Cuts:
        """A bound on the bill of each block of steps, valid in the region and tight at `point`."""
        dt, setting = self.problem.step_hours, self.setting(point, walls)
        prices, _ = recursion.run(*setting, np.empty(0))
        ends, rig = (self._least, self._most), setting.rig
        spans = [min(end.battery_kw, self._useful_kw) - rig.power_kw for end in ends]
        spans += [end.pv_kw - rig.pv_kw for end in ends]
        terms = dual_terms(setting.steps, rig, Spans(*spans), prices)
        values, per_kw, per_pv = dt * np.add.reduceat(terms[:3], edges[:-1], axis=1)
        per_kw *= walls.sizes.battery_kw <= self._useful_kw
        table = np.column_stack([values, np.zeros_like(values), per_kw, per_pv])
        table += _wall_terms(prices, walls, edges)
        per_peak = dt * self._by_peak(terms[3], point.peaks_kw, setting.steps.cap_kw)
        return Cuts(table[:, 0], table[:, 1:], per_peak, prices[edges], setting.ends.start_kwh)

    def _by_peak(self, per_cap: Floats, peaks_kw: Floats, caps_kw: Floats) -> Floats:
        """Give each step's slope to one peak that sets its cap."""
        slopes = np.zeros(len(peaks_kw))
        for index, peak in enumerate(self.problem.peaks):
            capped = peak.steps[caps_kw[peak.steps] == peaks_kw[index]]
            slopes[index] = per_cap[capped].sum()
            per_cap[capped] = 0
        return slopes


def _wall_terms(prices: Floats, walls: Walls, edges: Ints) -> Floats:
    """The price of energy falls only at the floor, and rises only at the ceiling."""
    fall = prices[:-1] - prices[1:]
    table = np.zeros((len(edges) - 1, 4))
    for steps, level_kwh, slopes in (
        (np.flatnonzero(fall > 0), walls.floor_kwh, walls.floor_slopes),
        (np.flatnonzero(fall < 0), walls.ceiling_kwh, walls.ceiling_slopes),
    ):
        blocks = np.searchsorted(edges, steps, side="right") - 1
        for column, values in enumerate([level_kwh[steps + 1], *slopes(steps + 1).T]):
            table[:, column] += np.bincount(blocks, fall[steps] * values, len(table))
    return table
