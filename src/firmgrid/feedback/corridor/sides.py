"""Each adverse side of the ranges, with or without an outage, as lines in the open choices.

The ceiling is the floor of the energy's negative, so one description serves both. The lines give
a battery with a loss curve its best efficiency at every power, and no leak or taper.
"""

from typing import NamedTuple

import numpy as np

from firmgrid.feedback.corridor.reserve import gains_kwh
from firmgrid.feedback.space import Line, Region, Space
from firmgrid.model.arrays import Floats
from firmgrid.model.equations.power_limits import power_limits
from firmgrid.model.equations.supply import Supply
from firmgrid.model.problem import DRAIN, FILL, Outage


class Demand(NamedTuple):
    """In every step, `spare` + `uptime` × P must be at least 0."""

    spare: Line
    uptime: Floats
    what: str


class Side(NamedTuple):
    """A step moves the energy away from this side by at most P × `per_kw`, by at most each of
    `caps_kwh`, and by at most `room` times `rising` or, where that is negative, `falling`.
    It moves by `drift_kwh` besides.

    The battery must give or take what `spare` is short of.
    """

    supply: Supply
    corner: int
    room: Line
    rising: Floats
    falling: Floats
    per_kw: Floats
    caps_kwh: list[Line]
    drift_kwh: Floats
    demands: list[Demand]

    @property
    def spare(self) -> Line:
        return self.demands[0].spare

    @property
    def uptime(self) -> Floats:
        return self.demands[0].uptime

    @property
    def outage(self) -> Outage | None:
        return self.supply.outage

    def gains_kwh(self, units: Floats, power: Floats) -> Floats:
        room = self.room
        gains = gains_kwh(
            room.at(units), room.slopes, self.rising, self.falling, self.per_kw, power
        )
        for cap in self.caps_kwh:
            forms = cap.forms(units)
            gains = np.where(forms[:, :1] < gains[:, :1], forms, gains)
        if self.drift_kwh[0]:
            gains[:, 0] += self.drift_kwh
        return gains


def drain(space: Space, outage: Outage | None = None) -> Side:
    problem, rules = space.problem, space.problem.battery
    supply = Supply(problem, problem.corner(DRAIN), outage)
    room, uptime, dt = space.line(supply.room), supply.battery_uptime, problem.lengths_hours
    rising = dt * rules.best_efficiency * supply.values.charge_efficiency
    falling = dt / rules.best_efficiency * supply.values.discharge_draw
    limits, demands = power_limits(supply), [Demand(room, uptime, "deficit beyond the rating")]
    if limits.through_inverter:
        spare = space.line(limits.through_inverter).times(-1.0)
        demands.append(Demand(spare, np.ones(problem.steps), "load beyond the shared inverter"))
    caps = [space.line(limit).times(rising) for limit in limits.charging]
    drift = -dt * rules.drain_kw
    return Side(supply, DRAIN, room, rising, falling, rising * uptime, caps, drift, demands)


def flood(space: Space, region: Region, outage: Outage | None = None) -> Side:
    """What a step can shed is convex in its surplus, so it becomes its chord over `region`."""
    problem, rules = space.problem, space.problem.battery
    supply = Supply(problem, problem.corner(FILL), outage)
    surplus, uptime, dt = space.line(supply.surplus), supply.battery_uptime, problem.lengths_hours
    least_kw, most_kw = surplus.ends(region)
    gain, draw = dt * supply.values.charge_efficiency, dt * supply.values.discharge_draw
    taken = np.maximum(most_kw, 0) / np.maximum(
        np.maximum(most_kw, 0) - np.minimum(least_kw, 0), 1e-300
    )
    slope = -(taken * gain + (1 - taken) * draw)
    offset = np.where((least_kw < 0) & (most_kw > 0), -(slope + draw) * least_kw, 0.0)
    room = Line(offset + slope * surplus.base, slope * surplus.slopes)
    ones, spare = np.ones(problem.steps), surplus.times(-1.0)
    demands = [Demand(spare, uptime, "surplus beyond the rating")]
    if rules.charge_kw is not None:
        left = spare._replace(base=spare.base + rules.charge_kw)
        demands.append(Demand(left, 0 * ones, "surplus beyond the charger"))
    caps = [space.line(limit).times(draw) for limit in power_limits(supply).discharging]
    return Side(supply, FILL, room, ones, ones, draw * uptime, caps, dt * rules.drain_kw, demands)
