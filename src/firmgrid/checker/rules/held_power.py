"""What more a schedule must show, as its controller holds a power and cannot see efficiencies.

That controller also never charges past the battery's own maximum, nor discharges past its own
minimum. Each condition is linear in the energy and the time left, so one that holds at a step's
start holds at every later moment of it, whenever the power is chosen again.
"""

import numpy as np

from firmgrid.checker.findings import Finding
from firmgrid.checker.physics.site import Site
from firmgrid.checker.verdict import Bands
from firmgrid.model.arrays import Floats
from firmgrid.model.plan import Corridor


def held_in_corridor(
    site: Site, corridor: Corridor, most_kwh: Floats, least_kwh: Floats
) -> list[Finding]:
    """From any energy in the corridor, one power ends inside it for every efficiency.

    The grid lets a step store at most `most_kwh` in a shortage, and makes it store at least
    `least_kwh` in a surplus. A move that is needed breaks a limit by no more than its own size.
    """
    if site.problem.held is None:
        return []
    (short, surplus), (floor_kwh, ceiling_kwh) = (site.short, site.surplus), corridor
    own_min_kwh, own_max_kwh = _own_kwh(site)
    bottom_kwh = np.maximum(floor_kwh[1:], own_min_kwh)
    top_kwh = np.minimum(ceiling_kwh[1:], own_max_kwh)
    # A power that is sure to climb with the floor may climb this far, and so for the ceiling.
    standby_kwh = site.cells.hours * site.cells.standby_kw
    low_loss_kwh, high_loss_kwh = (standby_kwh + site.cells.leaked_kwh(e[:-1]) for e in corridor)
    rise_kwh, fall_kwh = np.diff(floor_kwh) + low_loss_kwh, -np.diff(ceiling_kwh) - high_loss_kwh
    highest_kwh = floor_kwh[1:] + rise_kwh * (
        surplus.charge_efficiency / short.charge_efficiency - 1
    )
    lowest_kwh = ceiling_kwh[1:] - fall_kwh * (short.discharge_draw / surplus.discharge_draw - 1)
    over_kwh = np.maximum(
        np.minimum(rise_kwh, highest_kwh - top_kwh),
        np.minimum(least_kwh + high_loss_kwh, ceiling_kwh[:-1] + least_kwh - top_kwh),
    )
    under_kwh = np.maximum(
        np.minimum(fall_kwh, bottom_kwh - lowest_kwh),
        np.minimum(-most_kwh - low_loss_kwh, bottom_kwh - floor_kwh[:-1] - most_kwh),
    )
    return _findings(site, over_kwh, under_kwh)


def held_as_fixed(site: Site, bands: Bands) -> list[Finding]:
    """The battery's own bounds never cut a fixed power short."""
    if site.problem.held is None:
        return []
    (own_min_kwh, own_max_kwh), hours = _own_kwh(site), site.problem.timeline.lengths_hours
    over_kwh = np.minimum(hours * site.plan.charge_kw, bands.energy_high_kwh[1:] - own_max_kwh)
    under_kwh = np.minimum(hours * site.plan.discharge_kw, own_min_kwh - bands.energy_low_kwh[1:])
    return _findings(site, over_kwh, under_kwh)


def _own_kwh(site: Site) -> tuple[float, float]:
    held = site.problem.held
    assert held is not None
    return held.soc_min * site.capacity_kwh, held.soc_max * site.capacity_kwh


def _findings(site: Site, over_kwh: Floats, under_kwh: Floats) -> list[Finding]:
    return [
        site.soc.over("room to charge at any efficiency", over_kwh, 1),
        site.soc.over("room to discharge at any efficiency", under_kwh, 1),
    ]
