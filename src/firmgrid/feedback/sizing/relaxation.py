"""A convex bill that is never above the true one, for the sizes in one region.

It is exact unless a price is negative, selling pays more than buying, a source forces a surplus,
or an asset switches.
"""

from functools import cached_property

import numpy as np

from firmgrid.feedback.corridor.walls import Survey, Walls
from firmgrid.feedback.dispatch.dual import PER_CAP, PER_KW, dual_terms
from firmgrid.feedback.dispatch.market import Bands
from firmgrid.feedback.dispatch.recursion import energy_prices
from firmgrid.feedback.dispatch.renewable_goal import bracket
from firmgrid.feedback.dispatch.runner import Point, Runner
from firmgrid.feedback.sizing.master import Cuts, Layout
from firmgrid.feedback.space import Region
from firmgrid.model.arrays import Floats, Ints
from firmgrid.model.sizes import POWER


class Relaxation:
    def __init__(self, layout: Layout, bands: Bands, region: Region) -> None:
        self.layout, self.bands, self.region = layout, bands, region
        problem, self.space = layout.problem, layout.space
        self.survey = Survey(self.space, region)
        self._least, self._most = (self.space.sizes(units) for units in region)
        swing_kwh = self._most.battery_kwh * (problem.battery.soc_max - problem.battery.soc_min)
        # No step can use more power than fills the largest battery.
        filling = np.min(problem.lengths_hours * problem.nominal.charge_efficiency)
        self._useful_kw = swing_kwh / float(filling)

    @cached_property
    def _top_cap_kw(self) -> float:
        capped = self.layout.problem.peaks
        return float(self.layout.highest_import_kw(self.region).max()) if capped else 0.0

    def bill_cuts(self, point: Point, walls: Walls, within_goal: bool = True) -> Cuts:
        """A bound on the bill of each block, valid in the region and tight at `point`."""
        runner = Runner(self.bands, point, walls, rough=True)
        toll = bracket(runner).toll if self.layout.has_goal and within_goal else 0.0
        return self._cuts(runner, 1.0, toll)

    def fossil_cuts(self, point: Point, walls: Walls) -> Cuts:
        """The same for the kWh that are not renewable, whatever the dispatch costs."""
        return self._cuts(Runner(self.bands, point, walls), 0.0, 1.0)

    def _cuts(self, runner: Runner, weight: float, toll: float) -> Cuts:
        point, walls, edges, uptime = (
            runner.point,
            runner.walls,
            self.layout.edges,
            self.bands.uptime,
        )
        market, ends = runner.setting(toll, weight)
        power_kw = min(walls.sizes.battery_kw, self._useful_kw)
        market = market._replace(power_kw=power_kw * uptime)
        prices = energy_prices(market, walls.corridor, ends)
        powers_kw = [
            min(end.battery_kw, self._useful_kw) - power_kw for end in (self._least, self._most)
        ]
        spans = np.vstack(
            [np.column_stack(self.region) - point.units[:, None], powers_kw, [0, self._top_cap_kw]]
        )
        terms, per_cap = dual_terms(market, self.bands.slopes, uptime, spans, prices, edges)
        forms = terms[:, :PER_KW] + _wall_terms(prices, walls, edges)
        if walls.sizes.battery_kw <= self._useful_kw:
            forms[:, 1:] += terms[:, PER_KW:PER_CAP] * self.space.per_unit[POWER]
        per_peak = self._by_peak(per_cap, point.peaks_kw, np.asarray(runner.tolls.cap_kw))
        return Cuts(forms, per_peak, prices[edges], ends.start_kwh, weight, toll)

    def _by_peak(self, per_cap: Floats, peaks_kw: Floats, caps_kw: Floats) -> Floats:
        """Give each step's slope to one peak that sets its cap."""
        slopes = np.zeros(len(peaks_kw))
        for index, peak in enumerate(self.layout.problem.peaks):
            capped = peak.steps[caps_kw[peak.steps] == peaks_kw[index]]
            slopes[index] = per_cap[capped].sum()
            per_cap[capped] = 0
        return slopes


def _wall_terms(prices: Floats, walls: Walls, edges: Ints) -> Floats:
    """The price of energy falls only at the floor, and rises only at the ceiling."""
    steps = np.flatnonzero(prices[:-1] != prices[1:])
    fall = (prices[steps] - prices[steps + 1])[:, None]
    terms = fall * np.where(fall > 0, walls.floor[steps + 1], walls.ceiling[steps + 1])
    sums = np.cumulative_sum(terms, axis=0, include_initial=True)
    return np.diff(sums[steps.searchsorted(edges)], axis=0)
