"""The corridor for given sizes, with its slopes in the sizes. docs/model.md has the recursion.

The ceiling is the floor of the energy's negative, so one class serves both.
"""

from typing import NamedTuple

import numpy as np

from firmgrid.model.arrays import Floats, Ints
from firmgrid.model.plan import Corridor
from firmgrid.model.problem import Problem
from firmgrid.model.sizes import Sizes


class Shortfall(NamedTuple):
    """amount + slopes · (change in the sizes) must be at most 0 for any safe sizes."""

    amount: float
    slopes: Floats
    label: str


class _Adverse(NamedTuple):
    """One side's adverse path.

    Each step moves the energy away from that side by at most the least of P × `per_kw` and
    each line's intercept + slope × kW of PV. The grid leaves the `need` line to the battery.
    """

    per_kw: Floats
    lines: list[tuple[Floats, Floats]]
    need: tuple[Floats, Floats]
    bound_soc: float
    final_soc: float


def _drain(problem: Problem) -> _Adverse:
    ranges, rules, dt = problem.ranges, problem.battery, problem.step_hours
    need = ranges.load_kw.high - problem.import_limit_kw, -ranges.pv_per_kw.low
    factors = [ranges.charge_efficiency.low, ranges.discharge_draw.high]
    limited = np.isfinite(problem.import_limit_kw)
    lines = [(-dt * k * need[0], -dt * k * need[1]) for k in factors] if limited else []
    final = rules.soc_initial if rules.soc_final == "initial" else rules.soc_final
    final_soc = rules.soc_min if final == "free" else max(final, rules.soc_min)
    return _Adverse(dt * factors[0], lines, need, rules.soc_min, final_soc)


def _flood(problem: Problem, least_pv_kw: float, most_pv_kw: float) -> _Adverse | None:
    """None if nothing can force energy into the battery.

    What a step can shed is convex in the PV size, so it is replaced by its chord.
    """
    ranges, dt = problem.ranges, problem.step_hours
    forced = ranges.pv_per_kw.high * (not problem.curtail)
    need = -ranges.load_kw.low - problem.export_limit_kw, forced
    if (need[0] + most_pv_kw * forced).max() <= 0:
        return None
    gain, draw = ranges.charge_efficiency.high, ranges.discharge_draw.low
    first, last = (
        -dt * np.minimum(gain * surplus_kw, draw * surplus_kw)
        for surplus_kw in (need[0] + least_pv_kw * forced, need[0] + most_pv_kw * forced)
    )
    slope = (last - first) / max(most_pv_kw - least_pv_kw, 1e-9)
    top = -problem.battery.soc_max
    return _Adverse(dt * draw, [(first - slope * least_pv_kw, slope)], need, top, top)


class _Reserve:
    """level[n] = max(bound, level[n + 1] − gain[n]), unrolled into running sums."""

    def __init__(self, side: _Adverse, sizes: Sizes, periodic: bool) -> None:
        self.side, self.sizes = side, sizes
        gain, per_pv = side.per_kw * sizes.battery_kw, np.zeros_like(side.per_kw)
        rated = np.ones(len(gain), dtype=bool)
        for intercept, slope in side.lines:
            line = intercept + slope * sizes.pv_kw
            lower = line < gain
            gain, per_pv = np.minimum(line, gain), np.where(lower, slope, per_pv)
            rated &= ~lower
        self._sums = [
            np.cumulative_sum(item, include_initial=True)
            for item in (gain, side.per_kw * rated, per_pv)
        ]
        self._final = np.array([side.final_soc, 0.0, 0.0])
        self._settle(side.final_soc * sizes.battery_kwh)
        if periodic:
            self._final = self.slopes(np.zeros(1, dtype=np.int64))[0]
            self._settle(self.level_kwh[0])

    def _settle(self, final_kwh: float) -> None:
        total = self._sums[0]
        bound_kwh = self.side.bound_soc * self.sizes.battery_kwh
        depth = -total
        depth[-1] += final_kwh - bound_kwh
        deepest = np.maximum.accumulate(depth[::-1])[::-1]
        self._anchors = np.flatnonzero(depth == deepest)
        self.level_kwh: Floats = bound_kwh + (deepest + total)
        self.level_kwh[-1] = final_kwh

    def window_ends(self, indices: Ints) -> Ints:
        """Where the run of steps that sets each level ends."""
        return self._anchors[np.searchsorted(self._anchors, indices)]

    def slopes(self, indices: Ints) -> Floats:
        """A row for each index: the level's change per kWh, per kW and per kW of PV."""
        ends = self.window_ends(indices)
        is_final = (ends == len(self.level_kwh) - 1)[:, None]
        slopes = np.where(is_final, self._final, np.array([self.side.bound_soc, 0.0, 0.0]))
        for column in (1, 2):
            slopes[:, column] += self._sums[column][indices] - self._sums[column][ends]
        return slopes

    def power_shortfall(self) -> tuple[float, Floats, int]:
        need_kw = self.side.need[0] + self.side.need[1] * self.sizes.pv_kw
        step = int(need_kw.argmax())
        slopes = np.array([0.0, -1.0, self.side.need[1][step]])
        return need_kw[step] - self.sizes.battery_kw, slopes, step

    def lap_shortfall(self) -> tuple[float, Floats]:
        total, per_kw, per_pv = (sums[-1] for sums in self._sums)
        return -total, np.array([0.0, -per_kw, -per_pv])


class Walls:
    """The corridor of one set of sizes, whether or not they are safe."""

    def __init__(
        self, problem: Problem, sizes: Sizes, drain: _Adverse, flood: _Adverse | None
    ) -> None:
        self.problem, self.sizes = problem, sizes
        self._floor = _Reserve(drain, sizes, problem.battery.periodic)
        self._roof = flood and _Reserve(flood, sizes, problem.battery.periodic)
        top_kwh = np.full(problem.steps + 1, problem.battery.soc_max * sizes.battery_kwh)
        self.floor_kwh = self._floor.level_kwh
        self.ceiling_kwh = -self._roof.level_kwh if self._roof else top_kwh

    @property
    def corridor(self) -> Corridor:
        return Corridor(self.floor_kwh, self.ceiling_kwh)

    def floor_slopes(self, indices: Ints) -> Floats:
        return self._floor.slopes(indices)

    def ceiling_slopes(self, indices: Ints) -> Floats:
        if self._roof:
            return -self._roof.slopes(indices)
        return np.tile([self.problem.battery.soc_max, 0.0, 0.0], (len(indices), 1))

    def shortfalls(self) -> list[Shortfall]:
        """The adversary's worst case for each way in which the sizes can be unsafe."""
        found = [self._pinch()]
        for reserve, flow in ((self._floor, "deficit"), (self._roof, "surplus")):
            if reserve is None:
                continue
            amount, slopes, step = reserve.power_shortfall()
            found.append(
                Shortfall(amount, slopes, f"{flow} beyond the rating at {self._when(step)}")
            )
            if self.problem.battery.periodic:
                found.append(Shortfall(*reserve.lap_shortfall(), f"{flow} over the whole period"))
        return found + self._start_shortfalls()

    @property
    def tolerance(self) -> float:
        """Above the noise of HiGHS, and well inside what the checker allows."""
        return 2e-7 + 2e-9 * min(self.sizes.battery_kwh, self.sizes.battery_kw)

    @property
    def safe(self) -> bool:
        return all(shortfall.amount <= self.tolerance for shortfall in self.shortfalls())

    def _pinch(self) -> Shortfall:
        overlap_kwh = self.floor_kwh - self.ceiling_kwh
        index = np.array([overlap_kwh.argmax()])
        ends = [side.window_ends(index)[0] for side in (self._floor, self._roof) if side]
        slopes = self.floor_slopes(index) - self.ceiling_slopes(index)
        label = f"too little storage from {self._when(index[0])} to {self._when(max(ends))}"
        return Shortfall(overlap_kwh[index[0]], slopes[0], label)

    def _start_shortfalls(self) -> list[Shortfall]:
        soc = self.problem.battery.soc_initial
        if soc == "free":
            return []
        first = np.zeros(1, dtype=np.int64)
        start_kwh, start = soc * self.sizes.battery_kwh, np.array([soc, 0.0, 0.0])
        low = self.floor_kwh[0] - start_kwh, self.floor_slopes(first)[0] - start
        high = start_kwh - self.ceiling_kwh[0], start - self.ceiling_slopes(first)[0]
        return [
            Shortfall(*low, "too empty at the start"),
            Shortfall(*high, "too full at the start"),
        ]

    def _when(self, index: int) -> str:
        return f"{self.problem.timeline.instant(index):%F %H:%M}"


class Surveyor:
    """Builds walls for PV sizes in a span. They are exact at its ends, and never too tight."""

    def __init__(self, problem: Problem, least_pv_kw: float, most_pv_kw: float) -> None:
        self.problem = problem
        self._sides = _drain(problem), _flood(problem, least_pv_kw, most_pv_kw)

    def walls(self, sizes: Sizes) -> Walls:
        return Walls(self.problem, sizes, *self._sides)


def exact_walls(problem: Problem, sizes: Sizes) -> Walls:
    return Surveyor(problem, sizes.pv_kw, sizes.pv_kw).walls(sizes)


def corridor(problem: Problem, sizes: Sizes) -> Corridor:
    """The least and the most energy from which every path in the ranges can be served."""
    return exact_walls(problem, sizes).corridor
