"""The corridor for given sizes, with its slopes in them. docs/model.md has the recursion."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from firmgrid.feedback.corridor.reserve import levels_kwh, outage_needs_kwh
from firmgrid.feedback.corridor.sides import Side, drain, flood
from firmgrid.feedback.corridor.tank import Fuel, Tank, fuel_steps, tank_needs, tank_of
from firmgrid.feedback.space import Region, Space
from firmgrid.model.arrays import Floats
from firmgrid.model.plan import Corridor
from firmgrid.model.problem import Outage, Problem
from firmgrid.model.sizes import CAPACITY, POWER, Sizes


class Shortfall(NamedTuple):
    """A form that is at most 0 for any safe sizes. `step` says when it bites, if at one time."""

    form: Floats
    what: str
    step: int | None = None

    @property
    def amount(self) -> float:
        return float(self.form[0])

    def label(self, problem: Problem) -> str:
        if self.step is None:
            return self.what
        return f"{self.what} at {problem.timeline.instant(self.step):%F %H:%M}"


class Survey:
    """Builds walls for the sizes in a region. They are never too tight, and exact at a point."""

    def __init__(self, space: Space, region: Region) -> None:
        self.space, outages = space, space.problem.outages
        self.drains = [drain(space, outage) for outage in (None, *outages)]
        self.floods = [flood(space, region, outage) for outage in (None, *outages)]
        if all(side.spare.ends(region)[0].min() >= 0 for side in self.floods):
            self.floods = []  # Nothing can force energy into the battery.
        self.tanks = [tank for outage in outages if (tank := tank_of(space, outage))]

    @property
    def exact(self) -> bool:
        return not self.floods

    def walls(self, units: Floats) -> "Walls":
        return Walls(self, units)


class Walls:
    """The corridor of one set of sizes, whether or not they are safe.

    `floor` and `ceiling` are tables of forms. `calm_floor` and `calm_ceiling` are the same with
    no outage to come, which is what an outage must leave. `floor_needs` is what the outages
    ask of each start, and `roof_needs` its mirror image.
    """

    def __init__(self, survey: Survey, units: Floats) -> None:
        self.survey, self.units, space = survey, units, survey.space
        self.problem, self.sizes, rules = space.problem, space.sizes(units), space.problem.battery
        self._capacity, self._power = space.form(CAPACITY, units), space.form(POWER, units)
        self._laps: list[Shortfall] = []
        self._fuel: list[Shortfall] = []
        self.floor_needs: Floats | None = None
        self.roof_needs: Floats | None = None
        final = rules.soc_initial if rules.soc_final == "initial" else rules.soc_final
        final_soc = rules.soc_min if final == "free" else max(final, rules.soc_min)
        top = np.broadcast_to(
            rules.soc_max * self._capacity, (space.problem.steps + 1, len(units) + 1)
        )
        self.calm_ceiling = self.ceiling = top
        if survey.floods:
            calm_roof, roof = self._levels(survey.floods, -rules.soc_max, -rules.soc_max)
            self.calm_ceiling, self.ceiling = -calm_roof, -roof
        self.calm_floor, self.floor = self._levels(survey.drains, rules.soc_min, final_soc)

    def _levels(
        self, sides: list[Side], bound_soc: float, final_soc: float
    ) -> tuple[Floats, Floats]:
        """One side's level with no outage, and the level that also covers every outage."""
        periodic = self.problem.battery.periodic
        bound, is_floor = bound_soc * self._capacity, sides is self.survey.drains
        gains = sides[0].gains_kwh(self.units, self._power)
        if periodic:
            flow = "deficit" if is_floor else "surplus"
            self._laps.append(
                Shortfall(-np.einsum("nk->k", gains), f"{flow} over the whole period")
            )
        calm = levels_kwh(gains, bound[None], final_soc * self._capacity, periodic)
        needs = [self._outage_needs(side, calm) for side in sides[1:]]
        needs += [self._tank_needs(tank, calm) for tank in self.survey.tanks if is_floor]
        if not needs:
            return calm, calm
        least = needs[0]
        for other in needs[1:]:
            least = np.where(other[:, :1] > least[:, :1], other, least)
        setattr(self, "floor_needs" if is_floor else "roof_needs", least)
        return calm, levels_kwh(gains, least, least[-1], periodic)

    def _outage_needs(self, side: Side, calm: Floats) -> Floats:
        length = self.outage_steps(side.outage)
        gains = self.onward(side.gains_kwh(self.units, self._power), length)
        return outage_needs_kwh(gains, self.onward(calm, length), length)

    def _tank_needs(self, tank: Tank, calm: Floats) -> Floats:
        # A hair away from the point, no two pieces tie, so the slopes are those of one piece.
        nudge = 1e-9 * (1 + np.abs(self.units)) * np.sqrt(np.arange(2, 2 + len(self.units)))
        length, dt = self.outage_steps(tank.side.outage), self.problem.lengths_hours
        fuel = fuel_steps(tank, self.units + nudge, _moved(self._power, nudge), dt)
        fuel = Fuel._make(self.onward(table, length) for table in fuel)
        floor, ceiling = (self.onward(_moved(t, nudge), length) for t in (calm, self.ceiling))
        ceiling = np.where(ceiling[:, :1] < floor[:, :1], floor, ceiling)
        needs, lacking = (_moved(t, -nudge) for t in tank_needs(tank, fuel, floor, ceiling, length))
        if (calm[:, 0] <= self.ceiling[:, 0] + self.tolerance).all():
            start = int(lacking[:, 0].argmax())
            self._fuel.append(Shortfall(lacking[start], "too little fuel for the outage", start))
            return needs
        return calm

    def outage_steps(self, outage: Outage | None) -> int:
        assert outage is not None
        length = outage.steps(self.problem.timeline)
        return length if self.problem.battery.periodic else min(length, self.problem.steps)

    def onward(self, table: Floats, length: int) -> Floats:
        """A table of steps or of instants, continued for an outage that starts at the very end.

        A period repeats. After any other horizon nothing happens.
        """
        steps = self.problem.steps
        if self.problem.battery.periodic:
            return np.resize(table[:steps], (len(table) + length, table.shape[1]))
        return np.vstack([table, np.tile(table[-1] * (len(table) > steps), (length, 1))])

    @cached_property
    def corridor(self) -> Corridor:
        return Corridor(self.floor[:, 0].copy(), self.ceiling[:, 0].copy())

    @property
    def tolerance(self) -> float:
        """Above the noise of HiGHS, and well inside what the checker allows."""
        return 2e-7 + 2e-9 * min(self.sizes.battery_kwh, self.sizes.battery_kw)

    def shortfalls(self) -> list[Shortfall]:
        """The adversary's worst case for each way in which the sizes are unsafe."""
        step = int(np.argmax(self.corridor.floor_kwh - self.corridor.ceiling_kwh))
        pinch = Shortfall(self.floor[step] - self.ceiling[step], "too little storage", step)
        found = [pinch, *self._power_shortfalls(), *self._laps, *self._fuel]
        if (soc := self.problem.battery.soc_initial) != "free":
            start = soc * self._capacity
            found.append(Shortfall(self.floor[0] - start, "too empty at the start"))
            found.append(Shortfall(start - self.ceiling[0], "too full at the start"))
        return [item for item in found if item.amount > self.tolerance + _noise(item, self.units)]

    @property
    def safe(self) -> bool:
        return not self.shortfalls()

    def _power_shortfalls(self) -> Iterator[Shortfall]:
        for sides, flow in ((self.survey.drains, "deficit"), (self.survey.floods, "surplus")):
            for side in sides:
                spare_kw = side.spare.at(self.units) + side.uptime * self._power[0]
                step = int(spare_kw.argmin())
                slopes = side.spare.slopes[:, step] + side.uptime[step] * self._power[1:]
                what = f"{flow} beyond the rating{' in an outage' * bool(side.outage)}"
                yield Shortfall(-np.append(spare_kw[step], slopes), what, step)


def _moved(forms: Floats, shift: Floats) -> Floats:
    moved = np.array(forms)
    moved[..., 0] += np.einsum("...k,k->...", forms[..., 1:], shift)
    return moved


def _noise(shortfall: Shortfall, units: Floats) -> float:
    """What rounding leaves in a sum of such large terms."""
    return 1e-13 * float(np.abs(shortfall.form[1:]) @ np.abs(units))


def walls_at(space: Space, units: Floats) -> Walls:
    return Survey(space, Region(units, units)).walls(units)


def exact_walls(problem: Problem, sizes: Sizes) -> Walls:
    return walls_at(Space(problem.installed(sizes)), np.empty(0))
