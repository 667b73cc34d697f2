"""The small program over the sizes, the billed peaks and the energy between blocks of steps."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from firmgrid.feedback.corridor import Shortfall, Walls
from firmgrid.model import physics
from firmgrid.model.arrays import Floats, Ints
from firmgrid.model.problem import Problem
from firmgrid.programs.branching import SizingProgram

_BLOCKS = 12


class Region(NamedTuple):
    """A box of the catalogue's three choices."""

    low: Floats
    high: Floats


class Point(NamedTuple):
    units: Floats
    peaks_kw: Floats
    start_kwh: float


class Cuts(NamedTuple):
    """Each block's bill is at least its value, moved by the slopes, plus the worth of the
    energy that it gains. `prices` are per kWh at the edges of the blocks."""

    values: Floats
    per_size: Floats
    per_peak: Floats
    prices: Floats
    start_kwh: float


class Rows(NamedTuple):
    """coefficients · columns ≥ low. Every master of one problem has the same columns."""

    coefficients: Floats
    columns: Ints
    low: Floats


def block_edges(problem: Problem) -> Ints:
    """A cut for each block tells the master far more than one for their sum."""
    if problem.peaks:
        return np.array([0, *(month.stop for month in problem.timeline.months())])
    return np.unique(np.linspace(0, problem.steps, _BLOCKS + 1).astype(np.int64))


class Master:
    def __init__(self, problem: Problem, region: Region, inherited: Sequence[Rows] = ()) -> None:
        self.problem, self.region, self.edges = problem, region, block_edges(problem)
        self.rows: list[Rows] = []
        self.has_bills = False
        self._money = _money_unit(problem, len(self.edges) - 1)
        weight = problem.bill_weight
        self._program = program = SizingProgram(weight * self._money, small_matrix_value=1e-12)
        self._units = program.variables(3, *region, problem.unit_costs)
        program.branch_on(self._units, problem.catalogue.whole, *region)
        self._rates = np.array([peak.cost_per_kw for peak in problem.peaks])
        tops_kw = _highest_peaks_kw(problem, region)
        self._peaks = program.variables(len(tops_kw), 0, tops_kw, weight * self._rates)
        self._energies = program.variables(len(self.edges))
        self._bills = program.variables(len(self.edges) - 1, 0, 0, weight * self._money)
        self._values = np.zeros(0)
        self._peaks_of_block = _peaks_of_blocks(problem, self.edges)
        self._add_energy_rules()
        for rows in inherited:
            self._add(rows)

    def solve(self) -> tuple[Point, float] | None:
        """The best point under the rows so far, and its cost, which bounds the region's."""
        if (best := self._program.solve()) is None:
            return None
        self._values = values = best.values
        units = np.clip(self.problem.catalogue.snap(values[self._units]), *self.region)
        peaks_kw = np.clip(values[self._peaks], 0, self.problem.import_limit_kw)
        bound = best.bound if self.has_bills else -np.inf
        return Point(units, peaks_kw, values[self._energies[0]]), bound

    def exclude(self, point: Point, shortfall: Shortfall) -> None:
        per_unit = shortfall.slopes @ self.problem.catalogue.matrix
        low = np.array([shortfall.amount - per_unit @ point.units])
        self._add(Rows(-per_unit[None], self._units[None], low))

    def keep_start_inside(self, point: Point, walls: Walls) -> bool:
        """Add the rows that put a free start in the corridor, if it is outside."""
        first = np.zeros(1, dtype=np.int64)
        columns = np.append(self._units, self._energies[0])[None]
        for sign, level_kwh, slopes in (
            (1, walls.floor_kwh[0], walls.floor_slopes),
            (-1, walls.ceiling_kwh[0], walls.ceiling_slopes),
        ):
            if sign * (level_kwh - point.start_kwh) > walls.tolerance:
                per_unit = slopes(first) @ self.problem.catalogue.matrix
                low = level_kwh - per_unit @ point.units
                self._add(Rows(sign * np.append(-per_unit, 1)[None], columns, sign * low))
                return True
        return False

    def cost(self, point: Point, cuts: Cuts) -> float:
        """The relaxed cost of the point at which `cuts` were made."""
        ends = (cuts.prices[-1] - cuts.prices[0]) * cuts.start_kwh
        bill = cuts.values.sum() + ends + self._rates @ point.peaks_kw
        return float(self.problem.unit_costs @ point.units + self.problem.bill_weight * bill)

    def cover(self, point: Point, cuts: Cuts) -> bool:
        """Add the cuts that the last solution breaks, and say whether there were any."""
        per_unit = cuts.per_size @ self.problem.catalogue.matrix
        # Blocks with fewer peaks than others are padded with index -1, whose slope is 0.
        per_peak, peaks_kw, peaks = (
            np.append(item, 0)[self._peaks_of_block]
            for item in (cuts.per_peak, point.peaks_kw, self._peaks)
        )
        slopes = np.column_stack([per_unit, per_peak, cuts.prices[1:], -cuts.prices[:-1]])
        units = np.tile(self._units, (len(slopes), 1))
        rows = Rows(
            np.column_stack([-slopes / self._money, np.ones(len(slopes))]),
            np.column_stack([units, peaks, self._energies[1:], self._energies[:-1], self._bills]),
            (cuts.values - per_unit @ point.units - (per_peak * peaks_kw).sum(1)) / self._money,
        )
        broken = (rows.coefficients * self._values[rows.columns]).sum(1) < rows.low - 2e-8
        broken |= not self.has_bills
        self._add(Rows(*(part[broken] for part in rows)))
        return bool(broken.any())

    def _add(self, rows: Rows) -> None:
        if not len(rows.low):
            return
        self.rows.append(rows)
        self._program.rows((rows.coefficients, rows.columns), low=rows.low)
        if not self.has_bills and rows.columns[0, -1] == self._bills[0]:
            self.has_bills = True
            self._program.set_bounds(self._bills, -np.inf, np.inf)

    def _add_energy_rules(self) -> None:
        rules, program, energies = self.problem.battery, self._program, self._energies
        kwh, battery = self.problem.catalogue.kwh_per_unit, self._units[0]
        program.rows((1, energies), (-rules.soc_min * kwh, battery), low=0)
        program.rows((1, energies), (-rules.soc_max * kwh, battery), high=0)
        if rules.soc_initial != "free":
            program.row((1, energies[0]), (-rules.soc_initial * kwh, battery), low=0, high=0)
        if rules.periodic:
            program.row((1, energies[-1]), (-1, energies[0]), low=0)


def _money_unit(problem: Problem, blocks: int) -> float:
    """A unit that keeps a block's bill near 10,000, at any site and in any currency."""
    nominal = problem.nominal
    per_kw = problem.step_hours * (abs(nominal.buy_per_kwh) + abs(nominal.sell_per_kwh)).sum()
    per_kw += sum(peak.cost_per_kw for peak in problem.peaks)
    typical_kw = float(abs(nominal.load_kw).mean()) or 1.0
    return float(per_kw) * typical_kw / (10_000 * blocks) or 1.0


def _highest_peaks_kw(problem: Problem, region: Region) -> Floats:
    battery_kw = problem.catalogue.sizes(region.high).battery_kw
    loads_kw = physics.peaks_kw(problem, problem.nominal.load_kw)
    return np.minimum(loads_kw + battery_kw, problem.import_limit_kw)


def _peaks_of_blocks(problem: Problem, edges: Ints) -> Ints:
    table = np.full((len(edges) - 1, len(problem.demand)), -1)
    for index, peak in enumerate(problem.peaks):
        row = table[np.searchsorted(edges, peak.steps[0], side="right") - 1]
        row[row.argmin()] = index
    return table
