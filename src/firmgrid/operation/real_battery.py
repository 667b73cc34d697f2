"""A battery that ages, or whose gauge errs, as it is operated."""

from dataclasses import replace

import numpy as np

from firmgrid.model.battery import Battery
from firmgrid.model.equations.storage import held_error_factor
from firmgrid.model.problem import Problem
from firmgrid.model.sizes import Sizes
from firmgrid.model.wear.ageing import fade, lfp_first_year_loss
from firmgrid.text import number

_HARD_DAY_HOURS = np.array([2.0, 2.0, 20.0])


def least_capacity(battery: Battery) -> float:
    """Its age is not known. Nor is its duty, so the LFP law gets a day at full with one cycle."""
    if (ageing := battery.ageing) is None:
        return 1.0
    socs = np.array([battery.soc_max, battery.soc_min, *[battery.soc_max] * 2]) / battery.health
    return fade(ageing, lfp_first_year_loss(socs, _HARD_DAY_HOURS, ageing.temperature_c)).least


def as_operated(
    problem: Problem, sizes: Sizes, health: float | None = None
) -> tuple[Problem, Sizes, list[str]]:
    """States of charge become shares of what is left: by default the least, safe at any age."""
    share, notes = health or least_capacity(problem.battery), []
    battery = replace(problem.battery.at_health(1.0), ageing=None)
    if share < 1 and sizes.battery_kwh:
        notes.append(
            f"battery.ageing: the battery is run as in its worst year, with "
            f"{number(share * sizes.battery_kwh)} of its {number(sizes.battery_kwh)} kWh. If you "
            "know today's capacity, give that, and remove battery.ageing."
        )
    if battery.soc_error:
        more = battery.soc_error * (held_error_factor(problem) - 1)
        more = min(more, (battery.soc_max - battery.soc_min) / 2)
        low, high = battery.soc_min + more, battery.soc_max - more
        start = battery.soc_initial
        battery = replace(
            battery,
            soc_min=low,
            soc_max=high,
            soc_initial=start if start == "free" else min(max(start, low), high),
            soc_error=battery.soc_error + more,
        )
    aged = sizes._replace(battery_kwh=share * sizes.battery_kwh)
    return replace(problem, battery=battery), aged, notes
