"""What limits the battery's power beside its rating, for given values."""

from typing import NamedTuple

import numpy as np

from firmgrid.model.arrays import Floats
from firmgrid.model.assets import GRID, NO_LIMIT_KW
from firmgrid.model.equations.supply import Linear, Supply, total
from firmgrid.model.sizes import Sizes


class PowerLimits(NamedTuple):
    """The most c, by the charger and by the site's own output, and the most d.

    `through_inverter` must be at most the rating: it is the load that is left for the battery and
    the source that shares its inverter.
    """

    charge_kw: float
    own_output: Linear | None
    discharge_kw: Floats | float
    through_inverter: Linear | None

    @property
    def charging(self) -> list[Linear]:
        fixed = [Linear(self.charge_kw, {})] * (self.charge_kw < NO_LIMIT_KW)
        return [*fixed, *filter(None, [self.own_output])]

    @property
    def discharging(self) -> list[Linear]:
        return [Linear(self.discharge_kw, {})] * bool(np.min(self.discharge_kw) < NO_LIMIT_KW)


def power_limits(supply: Supply) -> PowerLimits:
    """The rules on the grid lapse where there is none."""
    problem, rules = supply.problem, supply.problem.battery
    on_grid = problem.grid is not None and (supply.outage is None or supply.outage.lose != GRID)
    own_output = through_inverter = None
    if on_grid and not rules.charge_from_grid:
        output = total((at, offer, 1) for at, offer in supply.offers if offer.renewable)
        own_output = output._replace(base_kw=output.base_kw + np.maximum(-supply.load_kw, 0))
    if (shared := problem.shared_source) is not None:
        others = supply.room_without(shared)
        through_inverter = Linear(-others.base_kw, {at: -kw for at, kw in others.per_kw.items()})
    return PowerLimits(
        NO_LIMIT_KW if rules.charge_kw is None else rules.charge_kw,
        own_output,
        np.maximum(supply.load_kw, 0) if on_grid and not rules.export_to_grid else NO_LIMIT_KW,
        through_inverter,
    )


def power_window_kw(supply: Supply, sizes: Sizes) -> tuple[Floats, Floats]:
    """The most charge and the most discharge of each step, before any taper."""
    limits = power_limits(supply)
    charge_kw = discharge_kw = sizes.battery_kw * supply.battery_uptime
    for limit in limits.charging:
        charge_kw = np.minimum(charge_kw, limit.at(sizes))
    for limit in limits.discharging:
        discharge_kw = np.minimum(discharge_kw, limit.at(sizes))
    return charge_kw, discharge_kw


def allowed_kw(supply: Supply, sizes: Sizes) -> tuple[Floats | float, Floats | float]:
    """The least and the most c − d by the offers and these limits, whatever the rating."""
    limits, least_kw, most_kw = (
        power_limits(supply),
        supply.surplus.at(sizes),
        supply.room.at(sizes),
    )
    for limit in limits.charging:
        most_kw = np.minimum(most_kw, limit.at(sizes))
    for limit in limits.discharging:
        least_kw = np.maximum(least_kw, -limit.at(sizes))
    return least_kw, most_kw
