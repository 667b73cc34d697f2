"""One step's terms, and all that operation knows of the battery's physics."""

from typing import NamedTuple

import numpy as np

from firmgrid.compiled import compiled
from firmgrid.feedback.control.law import Reading
from firmgrid.model.arrays import Floats
from firmgrid.model.quantities import Scenario


class Terms(NamedTuple):
    """One row of a table: what a step costs per kWh, what the battery can do, and for how long.

    The cheapest power is found at the efficiencies to expect, and made safe for their ends.
    On an island, `buy` is the price of the cheapest supply that is not free.
    """

    buy: float
    sell: float
    wear: float
    cap_kw: float
    over_cap: float
    breach: float
    charge_efficiency: float
    discharge_draw: float
    worst_efficiency: float
    worst_draw: float
    best_efficiency: float
    best_draw: float
    power_kw: float
    hours: float


@compiled
def terms_at(table: Floats, n: int) -> Terms:
    r = table[n]
    return Terms(
        r[0], r[1], r[2], r[3], r[4], r[5], r[6], r[7], r[8], r[9], r[10], r[11], r[12], r[13]
    )


@compiled
def readings(
    energy_kwh: float, least_kw: float, most_kw: float, terms: Terms
) -> tuple[Reading, Reading, Reading]:
    """One measurement at the expected, the worst and the best efficiencies."""
    e, kw, hours = energy_kwh, terms.power_kw, terms.hours
    return (
        Reading(e, least_kw, most_kw, kw, terms.charge_efficiency, terms.discharge_draw, hours),
        Reading(e, least_kw, most_kw, kw, terms.worst_efficiency, terms.worst_draw, hours),
        Reading(e, least_kw, most_kw, kw, terms.best_efficiency, terms.best_draw, hours),
    )


@compiled
def change_kwh(kw: float, efficiency: float, draw: float, hours: float) -> float:
    """What c − d of `kw` adds to the store. `law.power_to_kw` is its inverse."""
    return hours * (kw * (efficiency if kw > 0 else draw))


def changes_kwh(kw: Floats, power_kw: Floats, values: Scenario, hours: Floats) -> Floats:
    """The same for many steps, with `kw` cut to the rating."""
    kw = np.minimum(np.maximum(kw, -power_kw), power_kw)
    return hours * kw * np.where(kw > 0, values.charge_efficiency, values.discharge_draw)
