"""A convex bill that is never above the true one, for the sizes in one region.

It is exact unless a price is negative, selling pays more than buying, a source forces a surplus,
an asset switches, or the battery is curved.
"""

import math
from functools import cached_property

import numpy as np

from firmgrid.feedback.corridor.walls import Survey, Walls
from firmgrid.feedback.dispatch.dual import PER_CAP, PER_KW, dual_terms
from firmgrid.feedback.dispatch.market import Bands, Market
from firmgrid.feedback.dispatch.monthly_tolls import Mixer, MonthlyTolls
from firmgrid.feedback.dispatch.recursion import Ends, energy_prices
from firmgrid.feedback.dispatch.renewable_goal import bracket
from firmgrid.feedback.dispatch.runner import Point, Runner
from firmgrid.feedback.sizing.layout import Cuts, Layout
from firmgrid.feedback.space import Region
from firmgrid.model.arrays import Floats, Ints
from firmgrid.model.billing.peaks import onto_steps, span_caps_kw
from firmgrid.model.problem import Problem
from firmgrid.model.sizes import POWER


class Relaxation:
    def __init__(
        self, layout: Layout, bands: Bands, region: Region, tolls: MonthlyTolls | None = None
    ) -> None:
        self.layout, self.bands, self.region = layout, bands, region
        problem, self.space = layout.problem, layout.space
        self.survey = Survey(self.space, region)
        self._least, self._most = (self.space.sizes(units) for units in region)
        swing_kwh = self._most.battery_kwh * (problem.battery.soc_max - problem.battery.soc_min)
        # No step can use more power than fills the largest battery.
        filling = np.min(problem.lengths_hours * problem.nominal.charge_efficiency)
        swing_kwh += problem.step_hours * problem.battery.drain_kw
        self._useful_kw = swing_kwh / float(filling)
        if problem.battery.curved or problem.shared_source is not None:
            self._useful_kw = np.inf
        self.tolls = tolls or MonthlyTolls(
            np.zeros(len(layout.terms.totals) if layout.terms else 0)
        )
        """Those of the last point, from which the next one starts."""

    @cached_property
    def _top_cap_kw(self) -> float:
        capped = self.layout.problem.peaks
        return float(self.layout.highest_import_kw(self.region).max()) if capped else 0.0

    def bill_cuts(
        self, point: Point, walls: Walls, within_goal: bool = True, bound: float = math.inf
    ) -> Cuts:
        """A bound on the bill of each block, valid in the region and tight at `point`.

        Where the master has the point at a cost of `bound`, it need only go halfway from there.
        """
        layout, runner = self.layout, Runner(self.bands, point, walls, rough=True)
        if layout.terms is None:
            toll = bracket(runner).toll if layout.has_goal and within_goal else 0.0
            return self._cuts(runner, 1.0, toll, -toll * layout.budget_kwh)
        mixer = Mixer(runner, layout.terms, layout.money, within_goal)
        start = self.tolls if within_goal else self.tolls._replace(fossil=0.0)
        mix = mixer.settle(start, layout.dispatch_cost(point, bound))
        self.tolls = mix.tolls
        cuts = self._cuts(mixer.tolled(mix.tolls), 1.0, mix.tolls.fossil, mix.rest)
        return cuts._replace(on_totals=mix.tolls.on_totals, fits=mix.fits)

    def fossil_cuts(self, point: Point, walls: Walls) -> Cuts:
        """The same for the kWh that are not renewable, whatever the dispatch costs."""
        return self._cuts(Runner(self.bands, point, walls), 0.0, 1.0)

    def _cuts(self, runner: Runner, weight: float, toll: float, rest: float = 0.0) -> Cuts:
        point, edges, tariff = runner.point, self.layout.edges, runner.problem.costing
        market, ends = runner.setting(toll, weight)
        forms, per_cap, prices = self._dual(runner, market, ends)
        cuts = Cuts(forms, np.zeros(0), prices[edges], ends.start_kwh, weight, toll, rest=rest)
        if tariff.intervals is None or not runner.problem.peaks:
            return cuts._replace(per_peak=self._by_peak(per_cap, point.peaks_kw))
        # Caps on steps are stricter than the meter. A price on each interval's mean is not.
        per_mean = _by_interval(runner.problem, per_cap)
        kw, price = market.kw.copy(), market.price.copy()
        price[market.bought] -= onto_steps(tariff, per_mean) / market.hours
        kw[market.bought], kw[market.over_cap] = kw[market.bought] + kw[market.over_cap], 0.0
        price[market.over_cap] = price[market.bought]
        forms, _, prices = self._dual(runner, market._replace(kw=kw, price=price), ends)
        per_peak = self._by_peak(per_mean, point.peaks_kw)
        forms[:, 0] += np.append(per_peak * point.peaks_kw, 0)[self.layout.peaks_of_block].sum(1)
        metered = cuts._replace(forms=forms, per_peak=per_peak, prices=prices[edges])
        return metered._replace(rest=rest + cuts.total - metered.total)

    def _dual(self, runner: Runner, market: Market, ends: Ends) -> tuple[Floats, Floats, Floats]:
        """Each block's form, the slope in each step's cap, and the prices of stored energy."""
        point, walls, edges = runner.point, runner.walls, self.layout.edges
        power_kw, uptime = min(walls.sizes.battery_kw, self._useful_kw), self.bands.uptime
        market = market._replace(power_kw=power_kw * uptime)
        prices = energy_prices(market, walls.corridor, ends)
        if walls.problem.battery.curved:  # It stores less than the market says, which may pay.
            prices = np.maximum(prices, 0.0)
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
        wish = walls.problem.battery.terminal_cost
        if wish and ends.wish_kwh >= max(ends.goal_kwh, 0.0):
            # The terminal cost is at least this price on all that is missing.
            price = min(max(prices[-1], 0.0), ends.wish_per_kwh)
            forms[-1] += price * wish.soc * walls.capacity
            prices[-1] -= price
        return forms, per_cap, prices

    def _by_peak(self, per_cap: Floats, peaks_kw: Floats) -> Floats:
        """Give each span's slope to one peak that sets its cap."""
        problem, slopes = self.layout.problem, np.zeros(len(peaks_kw))
        if not problem.peaks:
            return slopes
        caps_kw = span_caps_kw(problem.costing, problem.peaks, peaks_kw)
        for index, peak in enumerate(problem.peaks):
            capped = peak.spans[caps_kw[peak.spans] == peaks_kw[index]]
            slopes[index] = per_cap[capped].sum()
            per_cap[capped] = 0
        return slopes


def _by_interval(problem: Problem, per_cap: Floats) -> Floats:
    """The steps' slopes, gathered in the intervals that have a peak and lie in one month."""
    intervals, month = problem.costing.intervals, problem.timeline.month
    assert intervals is not None
    step, counts = intervals.step, np.zeros(problem.costing.spans, dtype=bool)
    for peak in problem.peaks:
        counts[peak.spans] = True
    counts[intervals.owner[month[step] != month[intervals.first_step][intervals.owner]]] = False
    shares = intervals.weight / np.bincount(step, intervals.weight)[step]
    return np.asarray(np.add.reduceat(shares * per_cap[step], intervals.first_piece) * counts)


def _wall_terms(prices: Floats, walls: Walls, edges: Ints) -> Floats:
    """The price of energy falls only at the floor, and rises only at the ceiling."""
    steps = np.flatnonzero(prices[:-1] != prices[1:])
    fall = (prices[steps] - prices[steps + 1])[:, None]
    terms = fall * np.where(fall > 0, walls.floor[steps + 1], walls.ceiling[steps + 1])
    sums = np.cumulative_sum(terms, axis=0, include_initial=True)
    return np.diff(sums[steps.searchsorted(edges)], axis=0)
