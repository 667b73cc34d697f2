"""The small program over the sizes, the billed peaks and the energy between blocks of steps."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from firmgrid.feedback.corridor.walls import Shortfall, Walls
from firmgrid.feedback.dispatch.runner import Point
from firmgrid.feedback.sizing.layout import Cuts, Layout
from firmgrid.feedback.space import Region
from firmgrid.model.arrays import Floats, Ints
from firmgrid.model.equations import physics
from firmgrid.model.sizes import CAPACITY
from firmgrid.programs.branching import SizingProgram
from firmgrid.programs.piecewise import Regime


class Rows(NamedTuple):
    """coefficients · columns ≥ low. Every master of one problem has the same columns."""

    coefficients: Floats
    columns: Ints
    low: Floats
    bounds_bills: bool = False


class Master:
    """`units`, `peaks`, `bills`, `fossil` and the bill's `terms` are columns of `program`."""

    def __init__(
        self, layout: Layout, region: Region, inherited: Sequence[Rows] = (), **options: Any
    ) -> None:
        self.layout, self.region, problem = layout, region, layout.problem
        self.rows: list[Rows] = []
        self.has_bills = False
        self.on_curves = problem.battery.curved and not len(region.low)
        """Whether its points must be safe on the battery's curves. With a size to choose, it
        then bounds nothing."""
        weight, blocks = problem.bill_weight, len(layout.edges) - 1
        self.program = program = SizingProgram(
            weight * layout.money, small_matrix_value=1e-12, **options
        )
        self.units = program.variables(len(region.low), *region, layout.unit_costs)
        program.branch_on(self.units, layout.space.whole, *region)
        self._tops_kw = np.zeros(0)
        if problem.peaks:
            self._tops_kw = physics.peaks_kw(problem, layout.highest_import_kw(region))
        self.peaks = program.variables(len(layout.rates), 0, self._tops_kw, weight * layout.rates)
        self._energies = program.variables(blocks + 1)
        self.bills = program.variables(blocks, 0, 0, weight * layout.money)
        self.fossil = program.variables(blocks * layout.has_goal)
        if layout.has_goal:
            program.row((1, self.fossil), high=layout.budget_kwh / layout.energy_kwh)
        self.terms = self._totals = np.zeros(0, dtype=np.int64)
        if terms := layout.terms:
            self.terms = terms.add_to(program, weight, self.peaks)
            self._totals = self.terms[terms.total_places]
        self.regime: Regime = ()
        self._values = np.zeros(0)
        self._add_energy_rules()
        for rows in inherited:
            self._add(rows)

    def solve(self) -> tuple[Point, float] | None:
        """The best point under the rows so far, and its cost, which bounds the region's."""
        if (best := self.program.solve()) is None:
            return None
        self._values = best.values
        return self.point_of(best.values), self.bound_of(best.bound)

    def point_of(self, values: Floats) -> Point:
        units = self.layout.space.snap(values[self.units], self.region)
        peaks_kw = np.clip(values[self.peaks], 0, self._tops_kw)
        return Point(units, peaks_kw, values[self._energies[0]], self.regime)

    def bound_of(self, objective: float) -> float:
        problem = self.layout.problem
        fixed = self.layout.fixed_cost + problem.bill_weight * problem.fixed_charges
        return objective + fixed if self.has_bills else -np.inf

    def hold(self, regime: Regime) -> None:
        """From now on, points and bounds are those of one regime of the bill."""
        assert self.layout.terms
        self.regime = regime
        self.layout.terms.function.hold(self.program, self.terms, regime)

    def exclude(self, point: Point, shortfall: Shortfall) -> None:
        slopes = shortfall.form[1:]
        low = np.array([shortfall.amount - slopes @ point.units])
        self._add(Rows(-slopes[None], self.units[None], low))

    def keep_start_inside(self, point: Point, walls: Walls) -> bool:
        """Add the row that puts a free start in the corridor, if it is outside."""
        columns = np.append(self.units, self._energies[0])[None]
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
            for item in (cuts.per_peak, point.peaks_kw, self.peaks)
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
            np.tile(self.units, (blocks, 1)),
            peaks,
            self._energies[1:],
            self._energies[:-1],
        ]
        columns += [self.bills, self.fossil][: len(own)]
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
        self.program.rows((rows.coefficients, rows.columns), low=rows.low)
        if rows.bounds_bills and not self.has_bills:
            self.has_bills = True
            self.program.set_bounds(self.bills, -np.inf, np.inf)

    def _add_energy_rules(self) -> None:
        space, program, energies = self.layout.space, self.program, self._energies
        rules, fixed_kwh = space.problem.battery, space.fixed[CAPACITY]

        def keep(columns: Ints, soc: float, *sides: str) -> None:
            capacity = (-soc * space.per_unit[None, CAPACITY], self.units[None])
            program.rows((1, columns), capacity, **dict.fromkeys(sides, soc * fixed_kwh))

        keep(energies, rules.soc_min, "low")
        keep(energies, rules.soc_max, "high")
        if rules.soc_initial != "free":
            keep(energies[:1], rules.soc_initial, "low", "high")
        if rules.periodic:
            program.row((1, energies[-1]), (-1, energies[0]), low=0)
