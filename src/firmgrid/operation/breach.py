"""Power that no offer can serve or take: past a grid limit, or an island's imbalance."""

import numpy as np

from firmgrid.model.arrays import Floats
from firmgrid.model.equations.power_limits import power_limits
from firmgrid.model.equations.supply import Supply
from firmgrid.model.sizes import Sizes


def breach_kw(supply: Supply, sizes: Sizes, battery_kw: Floats) -> Floats:
    """A shortage is positive, and a surplus negative. Rounding is neither."""
    beyond = battery_kw - np.clip(battery_kw, supply.surplus.at(sizes), supply.room.at(sizes))
    if through := power_limits(supply).through_inverter:
        lacking_kw = through.at(sizes) - sizes.battery_kw
        beyond = np.where(lacking_kw > np.maximum(beyond, 0), lacking_kw, beyond)
    scale_kw = np.abs(supply.load_kw) + np.abs(battery_kw)
    return np.where(np.abs(beyond) > 1e-6 + 1e-8 * scale_kw, beyond, 0.0)
