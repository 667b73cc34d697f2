"""The controller's law for one step, in plain Python that Numba can also compile."""

from typing import NamedTuple


class Plant(NamedTuple):
    """What is installed. An absent limit is infinite."""

    min_kwh: float
    max_kwh: float
    power_kw: float
    import_limit_kw: float
    export_limit_kw: float
    curtail: bool


class Reading(NamedTuple):
    """The stored energy, the step's own values, and the `hours` that are left of the step."""

    energy_kwh: float
    load_kw: float
    pv_kw: float
    charge_efficiency: float
    discharge_draw: float
    hours: float


def power_to_kw(level_kwh: float, now: Reading) -> float:
    """The c − d that ends the step at `level_kwh`."""
    change_kwh = level_kwh - now.energy_kwh
    factor = now.charge_efficiency if change_kwh > 0 else now.discharge_draw
    return change_kwh / (now.hours * factor)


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
    it: the corridor, the grid limits of this step, then what the battery can do.
    """
    kw = min(wanted_kw, power_to_kw(ceiling_kwh, best))
    kw = max(kw, power_to_kw(floor_kwh, worst))
    forced_pv_kw = 0.0 if plant.curtail else worst.pv_kw
    kw = max(kw, forced_pv_kw - worst.load_kw - plant.export_limit_kw)
    kw = min(kw, plant.import_limit_kw - worst.load_kw + worst.pv_kw)
    # A state outside its bounds may rest or recover, but never move further out.
    kw = min(kw, plant.power_kw, max(power_to_kw(plant.max_kwh, best), 0.0))
    return max(kw, -plant.power_kw, min(power_to_kw(plant.min_kwh, worst), 0.0))


def follow_target(target_kwh: float, cap_kw: float, now: Reading) -> float:
    """The c − d that heads for the target without importing more than `cap_kw`."""
    return min(power_to_kw(target_kwh, now), cap_kw - now.load_kw + now.pv_kw)
