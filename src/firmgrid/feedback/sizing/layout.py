"""What every master of one problem shares, and the cuts that it is given."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from firmgrid.feedback.dispatch.renewable_goal import fossil_budget_kwh
from firmgrid.feedback.dispatch.runner import Point
from firmgrid.feedback.space import Region, Space
from firmgrid.model.arrays import Floats, Ints
from firmgrid.model.equations.supply import Supply, offered_kw, total
from firmgrid.model.problem import Problem
from firmgrid.programs.bill_terms import BillTerms
from firmgrid.programs.piecewise import Regime

_BLOCKS = 12


class Cuts(NamedTuple):
    """For each block, `weight` × its bill + `toll` × its kWh that are not renewable is at least
    its form, moved by `per_peak`, plus the worth of the energy that it gains.

    `prices` are per kWh at the edges of the blocks. Where the bill bends, `on_totals` adds a toll
    on each monthly total to the left side, `rest` is what the point costs beyond the right side,
    and `fits` is the regime that it is in.
    """

    forms: Floats
    per_peak: Floats
    prices: Floats
    start_kwh: float
    weight: float = 1.0
    toll: float = 0.0
    on_totals: Floats | float = 0.0
    rest: float = 0.0
    fits: Regime = ()

    @property
    def total(self) -> float:
        """The bound on the whole horizon, at the point where the cuts were made."""
        return float(self.forms[:, 0].sum() + (self.prices[-1] - self.prices[0]) * self.start_kwh)


class Layout:
    """What every master of one problem shares."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.space = problem, Space(problem)
        self.supply = Supply(problem, problem.nominal, relaxed=True)
        # A cut for each block tells the master far more than one for their sum.
        self.edges = np.unique(np.linspace(0, problem.steps, _BLOCKS + 1).astype(np.int64))
        self.terms = self._bill_terms() if problem.costing.bends else None
        if problem.peaks or self.terms:
            self.edges = np.array([0, *(month.stop for month in problem.timeline.months())])
        self.rates = np.array([peak.cost_per_kw for peak in problem.peaks])
        self.unit_costs = problem.size_costs @ self.space.per_unit
        self.fixed_cost = float(problem.size_costs @ self.space.fixed) - problem.sunk_cost
        self.has_goal = problem.renewable_share is not None
        self.budget_kwh, self.slack_kwh = (
            fossil_budget_kwh(self.supply) if self.has_goal else (0.0, 0.0)
        )
        self.money, self.energy_kwh = self._units()
        blocks, totals = len(self.edges) - 1, self.terms.totals.month.tolist() if self.terms else []
        self.peaks_of_block = _by_block([peak.month for peak in problem.peaks], blocks)
        self.totals_of_block = _by_block(totals, blocks)

    def _bill_terms(self) -> BillTerms:
        space, supply, region = self.space, self.supply, self.space.everything
        grid = self.problem.grid
        assert grid is not None
        takes = ((at, o, 1) for at, o in supply.flexible() if at == grid and o.role == "take")
        spare_kw = space.line(supply.room_without(grid)).ends(region)[1]
        spare_kw += space.sizes(region.high).battery_kw
        export_kw = np.clip(spare_kw, 0, space.line(total(takes)).ends(region)[1])
        return BillTerms(self.problem, self.highest_import_kw(region), export_kw)

    def _units(self) -> tuple[float, float]:
        """Units that keep a block's bill and its energy near 10,000, at any site."""
        problem, share = self.problem, 1 / (10_000 * (len(self.edges) - 1))
        typical_kw = float(np.mean(np.abs(self.supply.load_kw))) or 1.0
        prices = [float(np.mean(np.abs(offer.price))) for _, offer in self.supply.flexible()]
        usual = float(np.median([price for price in prices if price] or [0.0]))
        per_kw = usual * problem.timeline.hours + self.rates.sum()
        return share * typical_kw * per_kw or 1.0, share * typical_kw * problem.timeline.hours

    def cost(self, point: Point, cuts: Cuts) -> float:
        """The relaxed cost of the point at which `cuts` were made."""
        bill = cuts.total + cuts.rest + self.rates @ point.peaks_kw + self.problem.fixed_charges
        return float(
            self.fixed_cost + self.unit_costs @ point.units + self.problem.bill_weight * bill
        )

    def dispatch_cost(self, point: Point, cost: float) -> float:
        """The part of `cost` that the point's dispatch decides, for the horizon."""
        running = cost - self.fixed_cost - self.unit_costs @ point.units
        settled = self.rates @ point.peaks_kw + self.problem.fixed_charges
        weight = self.problem.bill_weight
        return float(running / weight - settled) if weight else -np.inf

    def crude_bound(self) -> float:
        """The least capital, less the most that any flow could earn in each step."""
        problem, space, supply = self.problem, self.space, self.supply
        most = space.sizes(space.everything.high)
        own = [(at, o) for at, o in supply.offers if at != problem.grid]
        reach_kw = most.battery_kw + sum(np.abs(offered_kw(at, offer, most)) for at, offer in own)
        earned = sum(
            np.maximum(offer.price if offer.role == "take" else -offer.price, 0)
            * np.minimum(offered_kw(at, offer, most), reach_kw)
            for at, offer in supply.flexible()
        )
        cheapest = np.where(self.unit_costs < 0, space.everything.high, space.everything.low)
        bill = problem.fixed_charges + (self.terms.function.least if self.terms else 0.0)
        bill -= float(np.sum(problem.lengths_hours * earned))
        return float(self.fixed_cost + self.unit_costs @ cheapest + problem.bill_weight * bill)

    def highest_import_kw(self, region: Region) -> Floats:
        """What each step can import at most, which the limit or the site's appetite sets."""
        space, supply = self.space, self.supply
        grid = [(at, offer, 1) for at, offer in supply.flexible() if at == self.problem.grid]
        limit = space.line(total(item for item in grid if item[1].role == "supply"))
        takes = (item for item in supply.flexible() if item[0] != self.problem.grid)
        others = space.line(total((at, o, 1) for at, o in takes if o.role == "take"))
        wanted_kw = space.line(supply.net_load).ends(region)[1] + others.ends(region)[1]
        return np.clip(wanted_kw + space.sizes(region.high).battery_kw, 0, limit.ends(region)[1])


def _by_block(owners: Sequence[int], blocks: int) -> Ints:
    """A row for each block with the places that it owns, padded with −1."""
    table = np.full((blocks, np.bincount([*owners, 0]).max() * bool(owners)), -1)
    for place, owner in enumerate(owners):
        table[owner, table[owner].argmin()] = place
    return table
