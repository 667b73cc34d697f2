"""The reserve for an outage in which a generator has only so much fuel.

Fuel goes furthest if the battery serves first, the generator then covers the deficit, and it
charges only when it must. Let u₀ be the stored energy that is lacking if the generator gives only
what the battery's rating cannot, and u₁ what is lacking if it covers every deficit. Then

    fuel = what the rating forces + (u₀ − u₁)/ρ + u₁/ηc

and each u is an overflow of the ceiling plus what the start lacks of a level.
"""

from typing import NamedTuple

import numpy as np

from firmgrid.compiled import compiled, inlined
from firmgrid.feedback.corridor.sides import Side, drain
from firmgrid.feedback.space import Line, Space
from firmgrid.model.arrays import Floats
from firmgrid.model.problem import DRAIN, Outage
from firmgrid.model.supply import Supply

_DEAD, _FULL, _LEVEL, _SPILT = range(4)
"""A run of steps, backwards. An input up to DEAD gives LEVEL, which rises with it up to FULL.
Beyond FULL it adds to the overflow, SPILT."""


class Tank(NamedTuple):
    """`side` has the generator, and `without` is the room that is left if it rests."""

    side: Side
    without: Line
    kwh: float
    efficiency: float
    draw: float


def tank_of(space: Space, outage: Outage) -> Tank | None:
    problem = space.problem
    if not (places := problem.binding_tanks(outage)):
        return None
    (place,) = places
    supply, side = Supply(problem, problem.corner(DRAIN), outage), drain(space, outage)
    losses = supply.values.charge_efficiency.min(), supply.values.discharge_draw.max()
    return Tank(
        side,
        space.line(supply.room_without(place)),
        problem.assets[place].outage_kwh or 0.0,
        *map(float, losses),
    )


class Fuel(NamedTuple):
    """Forms for each step: what the rating forces, and the two gains behind u₀ and u₁."""

    forced_kwh: Floats
    resting_kwh: Floats
    covering_kwh: Floats


def fuel_steps(tank: Tank, units: Floats, power: Floats, hours: Floats) -> Fuel:
    rest, full = tank.without.forms(units), tank.side.room.forms(units)
    step_hours = hours[:, None]
    rating = tank.side.uptime[:, None] * power

    def least(a: Floats, b: Floats) -> Floats:
        return np.where(a[:, :1] < b[:, :1], a, b)

    nothing = np.zeros_like(rest)
    stored = step_hours * tank.efficiency * least(rest, rating)
    spare, per_kw = rest[:, :1] > 0, step_hours * tank.draw
    return Fuel(
        -step_hours * least(rest + rating, nothing),
        np.where(spare, stored, -per_kw * least(-rest, rating)),
        np.where(spare, stored, per_kw * least(full, nothing)),
    )


def tank_needs(
    tank: Tank, fuel: Fuel, floor: Floats, ceiling: Floats, length: int
) -> tuple[Floats, Floats]:
    """For each start, the energy that makes the fuel last, and the fuel lacking from full.

    The tables run `length` steps past the last start.
    """
    sums = np.cumulative_sum(fuel.forced_kwh, axis=0, include_initial=True)
    resting, covering = (_windows(gains, floor, ceiling, length) for gains in fuel[1:])
    extra = 1 / tank.efficiency - 1 / tank.draw
    lacking = sums[length : len(floor)] - sums[: len(floor) - length]
    lacking += resting[:, 1] / tank.draw + extra * covering[:, 1]
    lacking[:, 0] -= tank.kwh
    early = resting[:, 0] + tank.draw * lacking
    late = tank.efficiency * (early / tank.draw + extra * covering[:, 0])
    return np.where(early[:, :1] >= late[:, :1], early, late), lacking


@compiled
def _windows(gains: Floats, floor: Floats, ceiling: Floats, length: int) -> Floats:
    """The level and the overflow of every window of `length` steps.

    Each is the end of one block of steps joined to the beginning of the next, so the time does
    not depend on `length`.
    """
    starts, width = len(floor) - length, floor.shape[1]
    found = np.empty((starts, 2, width))
    tails = np.empty((length, 4, width))
    one, head, later, joined = np.empty((4, 4, width))
    for first in range(0, starts, length):
        _one_step(gains, floor, ceiling, first + length - 1, tails[length - 1])
        for n in range(length - 2, -1, -1):
            _one_step(gains, floor, ceiling, first + n, one)
            _join(tails[n + 1], one, tails[n])
        for n in range(min(length, starts - first)):
            end = first + length + n
            if n == 1:
                _one_step(gains, floor, ceiling, end - 1, head)
            elif n:
                _one_step(gains, floor, ceiling, end - 1, one)
                _join(one, head, later)
                head, later = later, head
            for k in range(width):
                one[_DEAD, k] = one[_FULL, k] = one[_SPILT, k] = 0.0
                one[_LEVEL, k] = floor[end, k]
            if n:
                _join(one, head, later)
            _join(later if n else one, tails[n], joined)
            for k in range(width):
                found[first + n, 0, k], found[first + n, 1, k] = (
                    joined[_LEVEL, k],
                    joined[_SPILT, k],
                )
    return found


@inlined
def _one_step(gains: Floats, floor: Floats, ceiling: Floats, n: int, run: Floats) -> None:
    for k in range(floor.shape[1]):
        run[_DEAD, k], run[_FULL, k] = floor[n, k] + gains[n, k], ceiling[n, k] + gains[n, k]
        run[_LEVEL, k], run[_SPILT, k] = floor[n, k], 0.0


@inlined
def _join(late: Floats, early: Floats, run: Floats) -> None:
    """The run that goes back through `late`, and then through `early`."""
    least, span = late[_LEVEL, 0], late[_FULL, 0] - late[_DEAD, 0]
    for k in range(run.shape[1]):
        for end in (_DEAD, _FULL):
            rise = early[end, 0] - least
            inside = late[_DEAD, k] + early[end, k] - late[_LEVEL, k]
            run[end, k] = late[_DEAD, k] if rise < 0 else late[_FULL, k] if rise > span else inside
        run[_LEVEL, k], run[_SPILT, k] = early[_LEVEL, k], late[_SPILT, k] + early[_SPILT, k]
        if least > early[_FULL, 0]:
            run[_LEVEL, k] += early[_FULL, k] - early[_DEAD, k]
            run[_SPILT, k] += late[_LEVEL, k] - early[_FULL, k]
        elif least > early[_DEAD, 0]:
            run[_LEVEL, k] += late[_LEVEL, k] - early[_DEAD, k]
