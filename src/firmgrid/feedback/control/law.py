"""The controller's law for one step, compiled."""

from typing import NamedTuple

from firmgrid.compiled import compiled


class Plant(NamedTuple):
    """The battery's own bounds."""

    min_kwh: float
    max_kwh: float


class Reading(NamedTuple):
    """The stored energy, the step's own values, and the `hours` that are left of the step.

    The assets' offers allow any c − d from `least_kw` to `most_kw`.
    """

    energy_kwh: float
    least_kw: float
    most_kw: float
    power_kw: float
    charge_efficiency: float
    discharge_draw: float
    hours: float


@compiled
def power_to_kw(level_kwh: float, now: Reading) -> float:
    """The c − d that ends the step at `level_kwh`."""
    change_kwh = level_kwh - now.energy_kwh
    factor = now.charge_efficiency if change_kwh > 0 else now.discharge_draw
    return change_kwh / (now.hours * factor)


@compiled
def keep_safe(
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
    kw = min(wanted_kw, power_to_kw(ceiling_kwh, best))
    kw = max(kw, power_to_kw(floor_kwh, worst))
    kw = min(max(kw, worst.least_kw), worst.most_kw)
    # A state outside its bounds may rest or recover, but never move further out.
    kw = min(kw, worst.power_kw, max(power_to_kw(plant.max_kwh, best), 0.0))
    return max(kw, -worst.power_kw, min(power_to_kw(plant.min_kwh, worst), 0.0))


@compiled
def follow_target(target_kwh: float, easy_kw: float, sparing_kwh: float, now: Reading) -> float:
    """The c − d that heads for the target, up to `easy_kw`, which passes no cap and burns no
    counted fuel. Below `sparing_kwh` it rests the battery rather than keep to that."""
    kw = min(power_to_kw(target_kwh, now), easy_kw)
    return max(kw, min(power_to_kw(sparing_kwh, now), 0.0))
