"""The corridor for given sizes, with its slopes in them. docs/model.md has the recursion."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from firmgrid.feedback.corridor.recursions import Curved, Straight, onward
from firmgrid.feedback.corridor.sides import Side, drain, flood
from firmgrid.feedback.corridor.tank import Fuel, Tank, fuel_steps, tank_needs, tank_of
from firmgrid.feedback.space import Region, Space
from firmgrid.model.arrays import Floats
from firmgrid.model.plan import Corridor
from firmgrid.model.problem import DRAIN, Outage, Problem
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
    """Builds walls for the sizes in a region. They are never too tight.

    They are exact at a point, unless the battery is curved.
    """

    def __init__(self, space: Space, region: Region) -> None:
        self.space, problem = space, space.problem
        self.drains = [drain(space, outage) for outage in (None, *problem.outages)]
        self.floods = [flood(space, region, outage) for outage in (None, *problem.outages)]
        if all(side.spare.ends(region)[0].min() >= 0 for side in self.floods):
            self.floods = []  # Nothing can force energy into the battery.
        self.tanks = [tank for side in self.drains[1:] if (tank := tank_of(space, side))]

    @property
    def exact(self) -> bool:
        return not self.floods and not self.space.problem.battery.curved

    def walls(self, units: Floats) -> "Walls":
        return Walls(self, units, self.space.problem)

    def true_walls(self, units: Floats) -> "Walls":
        return Walls(self, units, self.space.problem, self.space.problem.battery.curved)

    def true_shortfalls(self, units: Floats) -> list[Shortfall]:
        """Those on the battery's curves, with slopes by differences.

        Such a cut leads to safe sizes. It may pass over some, and so proves no bound.
        """
        found = self.true_walls(units).shortfalls()
        forms = np.array([item.form for item in found])
        for axis, stride in enumerate(1e-5 * (np.abs(units) + 1e-2) if found else ()):
            moved = self.true_walls(units + stride * (np.arange(len(units)) == axis)).margins()
            for form, item in zip(forms, found, strict=True):
                amounts = [other.amount for other in moved if other.what == item.what]
                own = max(other.amount for other in found if other.what == item.what)
                form[1 + axis] = (max(amounts, default=own) - own) / stride
        return [item._replace(form=form) for item, form in zip(found, forms, strict=True)]


class Walls:
    """The corridor of one set of sizes, whether or not they are safe.

    `floor` and `ceiling` are tables of forms. `calm_floor` and `calm_ceiling` are the same with
    no outage to come and no reserve, which is what an outage must leave. `floor_needs` is what the
    outages ask of each start, and `roof_needs` its mirror image.

    Walls that are `curved` follow the battery's true curves, and have no slopes. `problem` is the
    survey's, or the same in the battery's worst year.
    """

    def __init__(
        self, survey: Survey, units: Floats, problem: Problem, curved: bool = False
    ) -> None:
        self.survey, self.units, self.curved, space = survey, units, curved, survey.space
        self.problem, self.sizes, rules = problem, space.sizes(units), problem.battery
        self.capacity, self._power = space.form(CAPACITY, units), space.form(POWER, units)
        self._laps: list[Shortfall] = []
        self._fuel: list[Shortfall] = []
        self.floor_needs: Floats | None = None
        self.roof_needs: Floats | None = None
        final = rules.soc_initial if rules.soc_final == "initial" else rules.soc_final
        final_soc = rules.soc_min if final == "free" else max(final, rules.soc_min)
        top = np.broadcast_to(rules.soc_max * self.capacity, (problem.steps + 1, len(units) + 1))
        self.calm_ceiling = self.ceiling = top
        # Straight lines overstate what a curved battery stores, so they cannot bound its ceiling.
        if survey.floods and curved == rules.curved:
            calm_roof, roof = self._levels(survey.floods, -rules.soc_max, -rules.soc_max)
            self.calm_ceiling, self.ceiling = -calm_roof, -roof
        self.calm_floor, self.floor = self._levels(survey.drains, rules.soc_min, final_soc)

    def recursion(self, side: Side) -> Straight | Curved:
        given = self.survey.space, side, self.units
        return Curved(self.problem, *given) if self.curved else Straight(*given)

    def _levels(
        self, sides: list[Side], bound_soc: float, final_soc: float
    ) -> tuple[Floats, Floats]:
        """One side's level with no outage, and the level that also covers every outage."""
        rules, own, is_floor = (
            self.problem.battery,
            self.recursion(sides[0]),
            sides[0].corner == DRAIN,
        )
        calm = level = own.levels(bound_soc * self.capacity[None], final_soc * self.capacity)
        needs = [
            self.recursion(s).outage_needs(calm, self.outage_steps(s.outage)) for s in sides[1:]
        ]
        needs += [self._tank_needs(tank, calm) for tank in self.tanks if is_floor]
        if needs:
            level = _highest(needs)
            setattr(self, "floor_needs" if is_floor else "roof_needs", level)
        if is_floor and rules.reserved:
            reserve = rules.least_socs(self.problem.nominal)[:, None] * self.capacity
            level = _highest([level, reserve])
        if level is not calm:
            level = own.levels(level, level[-1])
        if rules.periodic:
            flow = "deficit" if is_floor else "surplus"
            self._laps.append(Shortfall(own.lap(calm, level), f"{flow} over the whole period"))
        return calm, level

    @cached_property
    def tanks(self) -> list[Tank]:
        """On the true curves, fuel is counted at the inverter's worst and a full store's leak."""
        rules = self.problem.battery
        if not self.curved:
            return self.survey.tanks
        share = rules.worst_efficiency / rules.best_efficiency
        drain_kw = rules.drain_kw + rules.leak_per_hour * rules.soc_max * self.sizes.battery_kwh
        return [
            tank._replace(
                efficiency=share * tank.efficiency, draw=tank.draw / share, drain_kw=drain_kw
            )
            for tank in self.survey.tanks
        ]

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
        return onward(self.problem, table, length)

    @cached_property
    def corridor(self) -> Corridor:
        return Corridor(self.floor[:, 0].copy(), self.ceiling[:, 0].copy())

    @cached_property
    def worn(self) -> "Walls | None":
        worn = self.problem.worn
        return Walls(self.survey, self.units, worn, self.curved) if worn else None

    @property
    def tolerance(self) -> float:
        """Above the noise of HiGHS, and well inside what the checker allows."""
        return 2e-7 + 2e-9 * min(self.sizes.battery_kwh, self.sizes.battery_kw)

    def margins(self) -> list[Shortfall]:
        """The adversary's worst case for each way in which sizes can be unsafe."""
        found = [*self._energy_margins(), *self._power_margins()]
        for item in self.worn._energy_margins() if self.worn else ():
            found.append(item._replace(what=f"{item.what} in the battery's worst year"))
        return found

    def shortfalls(self) -> list[Shortfall]:
        found = self.margins()
        return [item for item in found if item.amount > self.tolerance + _noise(item, self.units)]

    @property
    def safe(self) -> bool:
        return not self.shortfalls()

    def _energy_margins(self) -> Iterator[Shortfall]:
        step = int(np.argmax(self.corridor.floor_kwh - self.corridor.ceiling_kwh))
        yield Shortfall(self.floor[step] - self.ceiling[step], "too little storage", step)
        yield from (*self._laps, *self._fuel)
        if (soc := self.problem.battery.soc_initial) != "free":
            yield Shortfall(self.floor[0] - soc * self.capacity, "too empty at the start")
            yield Shortfall(soc * self.capacity - self.ceiling[0], "too full at the start")

    def _power_margins(self) -> Iterator[Shortfall]:
        for side in (*self.survey.drains, *self.survey.floods):
            for spare, uptime, what in side.demands:
                spare_kw = spare.at(self.units) + uptime * self._power[0]
                step = int(spare_kw.argmin())
                slopes = spare.slopes[:, step] + uptime[step] * self._power[1:]
                what += " in an outage" * bool(side.outage)
                yield Shortfall(-np.append(spare_kw[step], slopes), what, step)


def _highest(tables: list[Floats]) -> Floats:
    highest = tables[0]
    for other in tables[1:]:
        highest = np.where(other[:, :1] > highest[:, :1], other, highest)
    return highest


def _moved(forms: Floats, shift: Floats) -> Floats:
    moved = np.array(forms)
    moved[..., 0] += np.einsum("...k,k->...", forms[..., 1:], shift)
    return moved


def _noise(shortfall: Shortfall, units: Floats) -> float:
    """What rounding leaves in a sum of such large terms."""
    return 1e-13 * float(np.abs(shortfall.form[1:]) @ np.abs(units))


def walls_at(space: Space, units: Floats) -> Walls:
    return Survey(space, Region(units, units)).true_walls(units)


def exact_walls(problem: Problem, sizes: Sizes) -> Walls:
    return walls_at(Space(problem.installed(sizes)), np.empty(0))
