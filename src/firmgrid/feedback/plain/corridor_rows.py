"""The corridor as rows: one adverse path on each side, and one more for every outage and start."""

from collections.abc import Iterator
from copy import copy

import numpy as np

from firmgrid.model.arrays import Floats, Ints
from firmgrid.model.equations.power_limits import power_limits
from firmgrid.model.equations.supply import Supply, total
from firmgrid.model.problem import DRAIN, FILL, Outage, Problem
from firmgrid.programs.frame import Frame
from firmgrid.programs.linear import Term


def add_corridor(frame: Frame, energy: Ints) -> None:
    """Keep `energy` between a floor and a ceiling from which every future can be served."""
    problem = frame.problem
    names = [
        name for name, item in problem.quantities.items() if item.kind not in ("price", "sell")
    ]
    if not problem.outages and all(problem.ranges[name].is_certain for name in names):
        frame.keep_above_min(energy)
        frame.keep_below_max(energy)
        frame.keep_reserve(energy)
        return
    _add_walls(frame, energy)


def add_worst_year(frame: Frame, worn: Problem) -> None:
    """The same sizes must have a corridor at the battery's least capacity too."""
    aged, soc = copy(frame), worn.battery.soc_initial
    aged.problem, energy = worn, frame.program.variables(worn.steps + 1)
    aged.initial = energy[:1]
    if soc != "free":
        frame.program.row((1, aged.initial), frame.capacity_kwh(-soc), low=0, high=0)
    _add_walls(aged, energy)


def _add_walls(frame: Frame, energy: Ints) -> None:
    problem = frame.problem
    calm_ceiling, ceiling = _ceilings(frame, energy)
    calm = _floor(frame, energy)
    frame.keep_above_min(calm)
    frame.keep_below_max(calm_ceiling)
    floor = _floor(frame, energy) if problem.outages else calm
    frame.keep_reserve(floor)
    for outage in problem.outages:
        _cover_deficits(frame, outage, floor, calm, ceiling)


def _floor(frame: Frame, energy: Ints) -> Ints:
    program, floor = frame.program, frame.program.variables(len(energy))
    program.rows((1, energy), (-1, floor), low=0)
    _limit_rise(frame, None, np.arange(frame.problem.steps), floor[:-1], floor[1:], {})
    if frame.problem.battery.periodic:
        program.row((1, floor[-1]), (-1, floor[0]), low=0)
    else:
        frame.keep_final_rule((1, floor[-1]))
    return floor


def _limit_rise(
    frame: Frame,
    outage: Outage | None,
    steps: Ints,
    before: Ints,
    after: Ints,
    fuel: dict[int, Ints],
) -> None:
    """On the draining path, `after` is within reach of `before`. `fuel` holds the power of each
    asset whose tank is counted."""
    problem, program = frame.problem, frame.program
    supply = Supply(problem, problem.corner(DRAIN), outage)
    room = supply.room_without(*fuel)
    base_kw = np.minimum(frame.each(room.base_kw), frame.ample_kw)[steps]
    uptime, dt = supply.battery_uptime[steps], problem.lengths_hours
    gain, draw = (
        (dt * f)[steps] for f in (supply.values.charge_efficiency, supply.values.discharge_draw)
    )

    def given(factor: Floats | float) -> list[Term]:
        return [*frame.sized(room, factor, steps), *((factor, kw) for kw in fuel.values())]

    rise, drained_kwh = [(1, after), (-1, before)], dt[steps] * problem.battery.drain_kw
    program.rows(*rise, frame.rating_kw(-gain * uptime), high=-drained_kwh)
    limits = power_limits(supply)
    for limit in limits.charging:
        most_kwh = gain * frame.each(limit.base_kw)[steps] - drained_kwh
        program.rows(*rise, *frame.sized(limit, -gain, steps), high=most_kwh)
    if through := limits.through_inverter:
        least_kw = np.maximum(frame.each(through.base_kw), -frame.ample_kw)[steps]
        program.rows(frame.rating_kw(1.0), *frame.sized(through, -1.0, steps), low=least_kw)
    program.rows(frame.rating_kw(uptime), *given(1.0), low=-base_kw)
    for factor in (gain, draw):
        program.rows(*rise, *given(-factor), high=factor * base_kw - drained_kwh)
    for at, kw in fuel.items():
        own = total((at, offer, 1) for place, offer in supply.offers if place == at)
        program.rows((1, kw), *frame.sized(own, -1.0, steps), high=frame.each(own.base_kw)[steps])


def _windows(frame: Frame, outage: Outage) -> Iterator[tuple[Ints, Ints]]:
    """For each step into the outage: the starts that have such a step, and which step it is."""
    problem = frame.problem
    for offset in range(outage.steps(problem.timeline)):
        starts = np.arange(problem.steps if problem.battery.periodic else problem.steps - offset)
        if len(starts):
            yield starts, (starts + offset) % problem.steps


def _cover_deficits(frame: Frame, outage: Outage, floor: Ints, calm: Ints, ceiling: Ints) -> None:
    problem, program = frame.problem, frame.program
    tanks = {
        at: asset.outage_kwh
        for at, asset in enumerate(problem.assets)
        if asset.outage_kwh is not None and asset.name != outage.lose
    }
    burnt = {at: program.variables(problem.steps, 0, 0) for at in tanks}
    program.rows((1, floor), (-1, calm), low=0)
    before = floor
    for starts, steps in _windows(frame, outage):
        after, fuel = (
            program.variables(len(starts)),
            {at: program.variables(len(starts)) for at in tanks},
        )
        _limit_rise(frame, outage, steps, before[starts], after, fuel)
        program.rows((1, after), (-1, calm[steps + 1]), low=0)
        program.rows((1, after), (-1, ceiling[steps + 1]), high=0)
        for at, tank_kwh in tanks.items():
            so_far = program.variables(len(starts), 0, tank_kwh)
            hours = problem.lengths_hours[steps]
            program.rows((1, so_far), (-1, burnt[at][starts]), (-hours, fuel[at]), low=0)
            burnt[at] = so_far
        before = after


def _ceilings(frame: Frame, energy: Ints) -> tuple[Ints, Ints]:
    """The ceiling with no outage to come, and the one that covers them all."""
    problem, program = frame.problem, frame.program
    calm_rise, *rises = (_forced_rise(frame, outage) for outage in (None, *problem.outages))
    found = []
    for _ in range(1 + bool(problem.outages)):
        ceiling = program.variables(len(energy))
        program.rows((1, energy), (-1, ceiling), high=0)
        program.rows((1, ceiling[1:]), (-1, ceiling[:-1]), (-1, calm_rise), low=0)
        if problem.battery.periodic:
            program.row((1, ceiling[-1]), (-1, ceiling[0]), high=0)
        found.append(ceiling)
    calm, ceiling = found[0], found[-1]
    for outage, rise in zip(problem.outages, rises, strict=True):
        program.rows((1, ceiling), (-1, calm), high=0)
        before = ceiling
        for starts, steps in _windows(frame, outage):
            after = program.variables(len(starts))
            program.rows((1, after), (-1, before[starts]), (-1, rise[steps]), low=0)
            program.rows((1, after), (-1, calm[steps + 1]), high=0)
            before = after
    return calm, ceiling


def _forced_rise(frame: Frame, outage: Outage | None) -> Ints:
    """Columns for the least that each step of the flush path adds to the store."""
    problem, program, steps = frame.problem, frame.program, frame.problem.steps
    supply = Supply(problem, problem.corner(FILL), outage)
    surplus, catalogue = supply.surplus, problem.catalogue
    surplus = surplus._replace(base_kw=np.maximum(frame.each(surplus.base_kw), -frame.ample_kw))
    least_kw, most_kw = surplus.ends(
        catalogue.sizes(catalogue.low), catalogue.sizes(catalogue.high)
    )
    # The path's own c and d: a binary is needed where the sizes decide between them.
    taken, shed = (program.variables(steps, 0, np.maximum(kw, 0)) for kw in (most_kw, -least_kw))
    program.rows((1, taken), (1, shed), frame.rating_kw(-supply.battery_uptime), high=0)
    program.rows((1, taken), (-1, shed), *frame.sized(surplus, -1.0), low=surplus.base_kw)
    either = np.flatnonzero((least_kw < 0) & (most_kw > 0))
    taking = program.variables(len(either), 0, 1, whole=True)
    program.rows((1, taken[either]), (-most_kw[either], taking), high=0)
    program.rows((1, shed[either]), (-least_kw[either], taking), high=-least_kw[either])
    rise, values, dt = program.variables(steps, -np.inf), supply.values, problem.lengths_hours
    gain, draw = dt * values.charge_efficiency, dt * values.discharge_draw
    program.rows((1, rise), (-gain, taken), (draw, shed), low=-dt * problem.battery.drain_kw)
    limits = power_limits(supply)
    program.rows((1, taken), high=min(limits.charge_kw, frame.ample_kw))
    program.rows((1, shed), high=np.minimum(limits.discharge_kw, frame.ample_kw))
    return rise
