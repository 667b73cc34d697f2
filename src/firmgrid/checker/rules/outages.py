"""The proof that an outage from any start can be ridden out, and leaves every later limit safe.

It runs forwards from the plan's own corridor, where the solver works backwards from the need.
"""

import math
from typing import NamedTuple

import numpy as np

from firmgrid.checker.findings import Finding
from firmgrid.checker.physics.site import Site
from firmgrid.checker.rules.curved_needs import Backwards
from firmgrid.errors import InputError
from firmgrid.model.arrays import Floats
from firmgrid.model.plan import Corridor
from firmgrid.model.problem import Outage


class Aftermath(NamedTuple):
    """The energies from which the limits can be kept once an outage has ended."""

    least_kwh: Floats
    most_kwh: Floats


def aftermath(site: Site) -> Aftermath:
    most_kwh, least_kwh = site.swings_kwh()
    final_kwh = site.min_kwh if site.periodic else max(site.final_kwh, site.min_kwh)
    if site.cells.tapers or site.cells.leaks:
        return Aftermath(
            Backwards(site, 1).for_good(site.min_kwh, final_kwh),
            -Backwards(site, -1).for_good(-site.max_kwh, -site.max_kwh),
        )
    return Aftermath(
        _needed_kwh(site, most_kwh, site.min_kwh, final_kwh),
        -_needed_kwh(site, -least_kwh, -site.max_kwh, -site.max_kwh),
    )


def _needed_kwh(site: Site, gains_kwh: Floats, bound_kwh: float, final_kwh: float) -> Floats:
    """The least energy that stays above the bound for good. A period is followed by another."""
    sums = np.cumulative_sum(np.tile(gains_kwh, 1 + site.periodic), include_initial=True)
    lack_kwh = bound_kwh - sums
    lack_kwh[-1] += final_kwh - bound_kwh
    needed_kwh = np.maximum.accumulate(lack_kwh[::-1])[::-1] + sums
    return np.asarray(needed_kwh[: len(gains_kwh) + 1])


def outage_steps(site: Site, outage: Outage) -> int:
    timeline = site.problem.timeline
    steps = max(math.ceil(60 * outage.hours / timeline.step_minutes - 1e-9), 1)
    return steps if site.periodic else min(steps, timeline.steps)


def outage_findings(site: Site, corridor: Corridor) -> list[Finding]:
    if not site.problem.outages:
        return []
    after = aftermath(site)
    return [item for o in site.problem.outages for item in _one_outage(site, o, corridor, after)]


def outage_name(outage: Outage) -> str:
    """How the limit of each of its margins ends."""
    article = "the " * (outage.lose in ("grid", "battery"))
    return f"the {outage.hours:g}-hour loss of {article}{outage.lose} starting"


def _one_outage(site: Site, outage: Outage, corridor: Corridor, after: Aftermath) -> list[Finding]:
    """Each finding's step is the outage's worst start."""
    lost, length, name = outage.lose, outage_steps(site, outage), outage_name(outage)
    (short_kw, over_kw), (most_kwh, least_kwh) = site.beyond_kw(lost), site.swings_kwh(lost)
    if site.cells.tapers or site.cells.leaks:
        needed_kwh = Backwards(site, 1, lost).deepest(after.least_kwh, length)
        fitting_kwh = -Backwards(site, -1, lost).deepest(-after.most_kwh, length)
        over_kw = np.maximum(over_kw, site.forced_kw(lost)[1] - site.cells.taper_kw(site.min_kwh))
    else:
        needed_kwh = _deepest_kwh(site, most_kwh, after.least_kwh, length)
        fitting_kwh = -_deepest_kwh(site, -least_kwh, -after.most_kwh, length)
    floor_kwh, ceiling_kwh = (side[:-1] for side in corridor)
    found = [
        site.soc.over(f"capacity for {name}", needed_kwh - ceiling_kwh, telling=True),
        site.soc.over(f"reserve for {name}", needed_kwh - floor_kwh),
        site.soc.over(f"room for the surplus in {name}", ceiling_kwh - fitting_kwh),
    ]
    for what, excess_kw in (("power for", short_kw), ("power for the surplus in", over_kw)):
        if excess_kw.max() > -np.inf:
            found.append(site.grid.over(f"{what} {name}", excess_kw, telling=what == "power for"))
    if (place := counted_tank(site, outage)) is not None:
        lack_kwh = (
            _fuel_kwh(site, outage, place, corridor, after)
            - site.abilities(site.short)[place].tank_kwh
        )
        found.append(
            site.soc._replace(scale=site.grid.scale * outage.hours).over(
                f"fuel for {name}", lack_kwh
            )
        )
    return found


def _later(site: Site, values: Floats, count: int, filler: float) -> Floats:
    """`count` values from the first on. A period repeats, and any other horizon is padded."""
    if site.periodic:
        return np.resize(values[: site.problem.timeline.steps], count)
    return np.append(values, np.full(count - len(values), filler))


def _deepest_kwh(site: Site, gains_kwh: Floats, after_kwh: Floats, length: int) -> Floats:
    """For each start, the most that any of the next `length` + 1 instants asks of its energy.

    Windows double in length, and two that overlap make up the rest.
    """
    steps = len(gains_kwh)
    sums = np.cumulative_sum(_later(site, gains_kwh, steps + length, 0.0), include_initial=True)
    lack_kwh, span = _later(site, after_kwh, steps + length + 1, -np.inf) - sums, 1
    while span <= length:
        stride = min(span, length + 1 - span)
        lack_kwh, span = np.maximum(lack_kwh[:-stride], lack_kwh[stride:]), span + stride
    return np.asarray(lack_kwh[:steps] + sums[:steps])


def counted_tank(site: Site, outage: Outage) -> int | None:
    """The place of the asset whose fuel can run out, if there is one."""
    hours = outage_steps(site, outage) * site.problem.timeline.step_hours
    abilities = enumerate(site.abilities(site.short, outage.lose))
    places = [at for at, able in abilities if able.tank_kwh < hours * np.max(able.most_kw)]
    if len(places) > 1:
        raise InputError("An outage can be checked with one tank_kwh that may run out, not more.")
    return places[0] if places else None


def _fuel_kwh(
    site: Site, outage: Outage, place: int, corridor: Corridor, after: Aftermath
) -> Floats:
    """The least fuel for each start from the floor, with every start run at once.

    Two batteries are run: beside one the generator gives only what the rating cannot, and beside
    the other it covers every deficit. Energy that only the first lacks costs a deficit's fuel,
    and energy that both lack must be charged. Every loss is taken at its worst.
    """
    timeline, length = site.problem.timeline, outage_steps(site, outage)
    steps, hours, rating_kw = timeline.steps, timeline.lengths_hours, site.rating_kw(outage.lose)
    rules, cells = site.problem.battery, site.cells
    if cells.tapers or rules.soc_error or rules.shares_with:
        raise InputError("A tank that may run out cannot be checked with this battery.")
    inverter = min((efficiency for _, efficiency in rules.loss_curve), default=1.0)
    gain = inverter * site.short.charge_efficiency.min()
    draw = site.short.discharge_draw.max() / inverter
    drain_kw = cells.standby_kw + (1 - cells.kept) / cells.hours * site.max_kwh
    charge_kw = site.window_kw(site.short, outage.lose)[0]
    full_kw = site.responder(site.short, outage.lose).room_kw
    rest_kw = full_kw - site.abilities(site.short, outage.lose)[place].most_kw
    deficits_kw = np.maximum(rest_kw, -rating_kw), np.minimum(full_kw, 0.0)
    gains = (
        np.where(rest_kw > 0, gain * np.minimum(rest_kw, charge_kw), draw * kw) - drain_kw
        for kw in deficits_kw
    )
    gains_kwh = np.array([_later(site, hours * kw, steps + length, 0.0) for kw in gains])
    forced_kwh = _later(site, hours * np.maximum(-rest_kw - rating_kw, 0.0), steps + length, 0.0)
    least_kwh = _later(site, after.least_kwh, steps + length + 1, -np.inf)
    top_kwh = _later(site, corridor.ceiling_kwh, steps + length + 1, np.inf)
    energy_kwh, lack_kwh = np.tile(corridor.floor_kwh[:-1], (2, 1)), np.zeros((2, steps))
    for k in range(length):
        energy_kwh += gains_kwh[:, k : k + steps]
        lack_kwh -= energy_kwh
        np.maximum(energy_kwh, least_kwh[k + 1 : k + 1 + steps], out=energy_kwh)
        lack_kwh += energy_kwh
        np.minimum(energy_kwh, top_kwh[k + 1 : k + 1 + steps], out=energy_kwh)
    sums = np.cumulative_sum(forced_kwh, include_initial=True)
    burnt_kwh = sums[length : length + steps] - sums[:steps]
    return np.asarray(burnt_kwh + (lack_kwh[0] - lack_kwh[1]) / draw + lack_kwh[1] / gain)
