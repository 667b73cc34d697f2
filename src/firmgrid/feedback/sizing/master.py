"""The small program over the sizes, the billed peaks and the energy between blocks of steps."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from firmgrid.errors import SolverError
from firmgrid.feedback.corridor.walls import Shortfall, Walls
from firmgrid.feedback.dispatch.renewable_goal import fossil_budget_kwh
from firmgrid.feedback.dispatch.runner import Point
from firmgrid.feedback.space import Region, Space
from firmgrid.model import physics
from firmgrid.model.arrays import Floats, Ints
from firmgrid.model.problem import Problem
from firmgrid.model.sizes import CAPACITY
from firmgrid.model.supply import Supply, total
from firmgrid.programs.bill_terms import BillTerms
from firmgrid.programs.branching import SizingProgram
from firmgrid.programs.decomposition import SHARED, Decomposition
from firmgrid.programs.form import Columns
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


class Rows(NamedTuple):
    """coefficients · columns ≥ low. Every master of one problem has the same columns."""

    coefficients: Floats
    columns: Ints
    low: Floats
    bounds_bills: bool = False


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
        blocks, totals = len(self.edges) - 1, self.terms.totals.month if self.terms else []
        self.peaks_of_block = _by_block([peak.month for peak in problem.peaks], blocks)
        self.totals_of_block = _by_block(list(totals), blocks)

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


class Master:
    def __init__(
        self, layout: Layout, region: Region, inherited: Sequence[Rows] = ()
    ) -> None:
        self.layout, self.region, problem = layout, region, layout.problem
        self.rows: list[Rows] = []
        self.has_bills = False
        weight, blocks = problem.bill_weight, len(layout.edges) - 1
        self._program = program = SizingProgram(
            weight * layout.money, small_matrix_value=1e-12
        )
        self._units = program.variables(len(region.low), *region, layout.unit_costs)
        program.branch_on(self._units, layout.space.whole, *region)
        self._tops_kw = np.zeros(0)
        if problem.peaks:
            self._tops_kw = physics.peaks_kw(problem, layout.highest_import_kw(region))
        self._peaks = program.variables(len(layout.rates), 0, self._tops_kw, weight * layout.rates)
        self._energies = program.variables(blocks + 1)
        self._bills = program.variables(blocks, 0, 0, weight * layout.money)
        self._fossil = program.variables(blocks * layout.has_goal)
        if layout.has_goal:
            program.row((1, self._fossil), high=layout.budget_kwh / layout.energy_kwh)
        self._terms = self._totals = np.zeros(0, dtype=np.int64)
        if terms := layout.terms:
            self._terms = terms.add_to(program, weight, self._peaks)
            self._totals = self._terms[terms.total_places]
        self.regime: Regime = ()
        self._values = np.zeros(0)
        self._add_energy_rules()
        for rows in inherited:
            self._add(rows)

    def solve(self) -> tuple[Point, float] | None:
        """The best point under the rows so far, and its cost, which bounds the region's."""
        if (best := self._program.solve()) is None:
            return None
        self._values = best.values
        return self._point(best.values), self._bound(best.bound)

    def _point(self, values: Floats) -> Point:
        units = self.layout.space.snap(values[self._units], self.region)
        peaks_kw = np.clip(values[self._peaks], 0, self._tops_kw)
        return Point(units, peaks_kw, values[self._energies[0]], self.regime)

    def _bound(self, objective: float) -> float:
        problem = self.layout.problem
        fixed = self.layout.fixed_cost + problem.bill_weight * problem.fixed_charges
        return objective + fixed if self.has_bills else -np.inf

    def hold(self, regime: Regime) -> None:
        """From now on, points and bounds are those of one regime of the bill."""
        assert self.layout.terms
        self.regime = regime
        self.layout.terms.function.hold(self._program, self._terms, regime)

    def rivals(self, slack: float, units: Floats | None = None) -> tuple[float, list[Point]]:
        """A bound for every regime, and the points at which single months save most on this one.

        Savings that come to less than `slack` in all are passed over. The points share one regime,
        made of each month's own. Given `units`, the months must keep to those.
        """
        layout, program = self.layout, self._program
        assert layout.terms
        function, picks = layout.terms.function, self._terms[layout.terms.function.picks]
        columns = Columns(*(item.copy() for item in program.all_columns()))
        columns.low[picks], columns.high[picks] = 0.0, 1.0
        if units is not None:
            columns.low[self._units] = columns.high[self._units] = units
        owners, whole = np.full(len(columns.cost), SHARED), np.zeros(len(columns.cost), dtype=bool)
        owners[self._terms], whole[picks] = function.owners, True
        owners[self._peaks] = [peak.month for peak in layout.problem.peaks]
        for own in (self._bills, self._fossil):
            owners[own] = np.arange(len(own))
        program.set_whole(self._units, False)
        try:
            if (held := program.search()) is None:
                return -np.inf, []
            months = Decomposition(columns, program.all_rows(), owners, whole)
            duals = program.duals()
            if units is None:
                months.narrow(self._units, held.objective)
            bound, parts = months.solve(held.values, duals)
        except SolverError:
            return -np.inf, []
        unit, values, points = layout.problem.bill_weight * layout.money, held.values.copy(), {}
        keen = [m for m, part in enumerate(parts) if unit * part.saving > slack / len(parts) + 1e-9]
        for month in keen:
            values[owners == month] = parts[month].values[owners == month]
        regime = function.picked(values[self._terms])
        for month in sorted(keen, key=lambda month: -parts[month].saving):
            values[self._units] = parts[month].values[self._units]
            point = self._point(values)._replace(regime=regime)
            points[point.units.round(6).tobytes()] = point
        return self._bound(unit * bound), list(points.values())

    def exclude(self, point: Point, shortfall: Shortfall) -> None:
        slopes = shortfall.form[1:]
        low = np.array([shortfall.amount - slopes @ point.units])
        self._add(Rows(-slopes[None], self._units[None], low))

    def keep_start_inside(self, point: Point, walls: Walls) -> bool:
        """Add the row that puts a free start in the corridor, if it is outside."""
        columns = np.append(self._units, self._energies[0])[None]
        for sign, form in ((1, walls.floor[0]), (-1, walls.ceiling[0])):
            if sign * (form[0] - point.start_kwh) > walls.tolerance:
                low = np.array([form[0] - form[1:] @ point.units])
                self._add(Rows(sign * np.append(-form[1:], 1)[None], columns, sign * low))
                return True
        return False

    def cover(self, point: Point, cuts: Cuts, every: bool = False) -> bool:
        """Add `every` cut, or those that the last solution breaks. Say whether there were any."""
        layout, per_unit, blocks = self.layout, cuts.forms[:, 1:], len(cuts.forms)
        # Blocks with fewer peaks than others are padded with index −1, whose slope is 0.
        per_peak, peaks_kw, peaks = (
            np.append(item, 0)[layout.peaks_of_block]
            for item in (cuts.per_peak, point.peaks_kw, self._peaks)
        )
        own = [cuts.weight * layout.money, cuts.toll * layout.energy_kwh][: 1 + layout.has_goal]
        slopes = [
            -per_unit,
            -per_peak,
            -cuts.prices[1:],
            cuts.prices[:-1],
            np.tile(own, (blocks, 1)),
        ]
        columns = [
            np.tile(self._units, (blocks, 1)),
            peaks,
            self._energies[1:],
            self._energies[:-1],
        ]
        columns += [self._bills, self._fossil][: len(own)]
        if layout.terms:
            on_totals = cuts.on_totals * layout.terms.total_units
            slopes.append(np.append(on_totals, 0)[layout.totals_of_block])
            columns.append(np.append(self._totals, 0)[layout.totals_of_block])
        low = cuts.forms[:, 0] - per_unit @ point.units - (per_peak * peaks_kw).sum(1)
        table, places, low = (
            np.column_stack(slopes) / max(own),
            np.column_stack(columns),
            low / max(own),
        )
        broken = (table * self._values[places]).sum(1) < low - 2e-8
        broken |= every or bool(cuts.weight and not self.has_bills)
        self._add(Rows(table[broken], places[broken], low[broken], bool(cuts.weight)))
        return bool(broken.any())

    def _add(self, rows: Rows) -> None:
        if not len(rows.low):
            return
        self.rows.append(rows)
        self._program.rows((rows.coefficients, rows.columns), low=rows.low)
        if rows.bounds_bills and not self.has_bills:
            self.has_bills = True
            self._program.set_bounds(self._bills, -np.inf, np.inf)

    def _add_energy_rules(self) -> None:
        space, program, energies = self.layout.space, self._program, self._energies
        rules, fixed_kwh = space.problem.battery, space.fixed[CAPACITY]

        def keep(columns: Ints, soc: float, *sides: str) -> None:
            capacity = (-soc * space.per_unit[None, CAPACITY], self._units[None])
            program.rows((1, columns), capacity, **dict.fromkeys(sides, soc * fixed_kwh))

        keep(energies, rules.soc_min, "low")
        keep(energies, rules.soc_max, "high")
        if rules.soc_initial != "free":
            keep(energies[:1], rules.soc_initial, "low", "high")
        if rules.periodic:
            program.row((1, energies[-1]), (-1, energies[0]), low=0)
