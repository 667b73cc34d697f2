"""What can be bought, and what was chosen."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from firmgrid.model.arrays import Flags, Floats


class Sizes(NamedTuple):
    battery_kwh: float
    battery_kw: float
    pv_kw: float


@dataclass(frozen=True)
class Choice:
    """A number of units from `low` to `high`; the two are equal for what is installed."""

    low: float = 0.0
    high: float = 0.0
    whole: bool = False


@dataclass(frozen=True)
class Catalogue:
    """Three choices, in this order, that make up the sizes.

    `battery` counts packs or kWh, `power` counts kW rated apart from the capacity,
    and `pv` counts arrays or kW.
    """

    battery: Choice = Choice()
    power: Choice = Choice()
    pv: Choice = Choice()
    kwh_per_unit: float = 1.0
    kw_per_unit: float = 0.0
    pv_kw_per_unit: float = 1.0

    @property
    def low(self) -> Floats:
        return np.array([self.battery.low, self.power.low, self.pv.low], dtype=float)

    @property
    def high(self) -> Floats:
        return np.array([self.battery.high, self.power.high, self.pv.high], dtype=float)

    @property
    def whole(self) -> Flags:
        return np.array([self.battery.whole, self.power.whole, self.pv.whole])

    @property
    def matrix(self) -> Floats:
        """Rows that turn the three choices into kWh, kW and kW of PV."""
        return np.array(
            [[self.kwh_per_unit, 0, 0], [self.kw_per_unit, 1, 0], [0, 0, self.pv_kw_per_unit]],
            dtype=float,
        )

    def sizes(self, units: Floats) -> Sizes:
        return Sizes(*(self.matrix @ units).tolist())

    def units(self, sizes: Sizes) -> Floats:
        battery = sizes.battery_kwh / self.kwh_per_unit
        power = sizes.battery_kw - battery * self.kw_per_unit
        return np.array([battery, power, sizes.pv_kw / self.pv_kw_per_unit])

    def snap(self, units: Floats) -> Floats:
        """Remove a solver's rounding noise from the choices."""
        rounded = np.where(self.whole, np.round(units), units)
        snapped: Floats = np.clip(rounded, self.low, self.high) + 0.0
        return snapped

    def installed(self, sizes: Sizes) -> "Catalogue":
        """The same equipment with nothing left to choose."""
        units = self.units(sizes)
        whole = self.whole & np.isclose(units, np.round(units), rtol=0, atol=1e-9)
        units = np.where(whole, np.round(units), units)
        battery, power, pv = map(Choice, units.tolist(), units.tolist(), whole.tolist())
        return replace(self, battery=battery, power=power, pv=pv)
