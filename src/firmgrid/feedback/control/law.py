"""The controller's law for one step, compiled."""

from typing import NamedTuple

from firmgrid.compiled import compiled, inlined
from firmgrid.feedback import curves as true
from firmgrid.feedback.curves import IDEAL, Curves, Step


class Plant(NamedTuple):
    """The battery's own bounds as its gauge reads them, its curves, and the gauge's error."""

    min_kwh: float
    max_kwh: float
    curves: Curves = IDEAL
    error_kwh: float = 0.0


class Reading(NamedTuple):
    """The stored energy, the step's own values, and the `hours` that are left of the step.

    The assets' offers and the battery's rules allow any c − d from `least_kw` to `most_kw`.
    """

    energy_kwh: float
    least_kw: float
    most_kw: float
    power_kw: float
    charge_efficiency: float
    discharge_draw: float
    hours: float


@inlined
def _step(plant: Plant, now: Reading) -> Step:
    return true.step_of(plant.curves, now.charge_efficiency, now.discharge_draw, now.hours)


@inlined
def after_kwh(kw: float, plant: Plant, now: Reading) -> float:
    """The energy with which holding `kw` ends the step."""
    return true.after_kwh(plant.curves, _step(plant, now), now.energy_kwh, kw)


@inlined
def power_to_kw(level_kwh: float, plant: Plant, now: Reading) -> float:
    """The c − d that ends the step at `level_kwh`."""
    return true.power_to_kw(plant.curves, _step(plant, now), now.energy_kwh, level_kwh)


@inlined
def safe_kw(
    wanted_kw: float,
    floor_kwh: float,
    ceiling_kwh: float,
    plant: Plant,
    worst: Reading,
    best: Reading,
) -> float:
    """The c − d nearest to `wanted_kw` that ends the step inside the corridor.

    `worst` and `best` differ only in their efficiencies: the ends of what the controller knows
    of them. Inside the ranges nothing conflicts. Outside them, each rule overrides those before
    it: the corridor, the offers of this step, then what the battery can do.
    """
    kw = min(wanted_kw, power_to_kw(ceiling_kwh, plant, best))
    kw = max(kw, power_to_kw(floor_kwh, plant, worst))
    kw = min(max(kw, worst.least_kw), worst.most_kw)
    # A state outside its bounds may rest or recover, but never move further out. A reading may be
    # outside them by twice the gauge's error while the true state is at a bound of its own.
    doubt_kwh = 2 * plant.error_kwh
    kw = min(kw, worst.power_kw, max(power_to_kw(plant.max_kwh + doubt_kwh, plant, best), 0.0))
    tapered_kw = true.tapered_kw(plant.curves, _step(plant, best), best.energy_kwh, kw)
    if doubt_kwh and tapered_kw < min(kw, worst.least_kw):
        lowest_kwh = best.energy_kwh - doubt_kwh
        tapered_kw = true.tapered_kw(
            plant.curves, _step(plant, best), lowest_kwh, min(kw, worst.least_kw)
        )
    least_kw = min(power_to_kw(plant.min_kwh - doubt_kwh, plant, worst), 0.0)
    return max(tapered_kw, -worst.power_kw, least_kw)


@compiled
def keep_safe(
    wanted_kw: float,
    floor_kwh: float,
    ceiling_kwh: float,
    plant: Plant,
    worst: Reading,
    best: Reading,
) -> float:
    """`safe_kw`, for callers that are not compiled."""
    return safe_kw(wanted_kw, floor_kwh, ceiling_kwh, plant, worst, best)


@inlined
def follow_target(
    target_kwh: float, easy_kw: float, sparing_kwh: float, plant: Plant, now: Reading
) -> float:
    """The c − d that heads for the target, up to `easy_kw`, which passes no cap and burns no
    counted fuel. Below `sparing_kwh` it rests the battery rather than keep to that."""
    kw = min(power_to_kw(target_kwh, plant, now), easy_kw)
    return max(kw, min(power_to_kw(sparing_kwh, plant, now), 0.0))
