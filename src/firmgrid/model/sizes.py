"""What can be bought, and what was chosen."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from firmgrid.model.arrays import Flags, Floats, Ints

CAPACITY, POWER, FIRST_ASSET = 0, 1, 2
"""Places in a vector of sizes or of choices: the battery's two, then one for each asset."""


class Sizes(NamedTuple):
    """`assets_kw` follows the problem's assets. One that has no size has 0."""

    battery_kwh: float
    battery_kw: float
    assets_kw: tuple[float, ...] = ()

    @classmethod
    def of(cls, vector: Floats) -> "Sizes":
        battery_kwh, battery_kw, *assets_kw = vector.tolist()
        return cls(battery_kwh, battery_kw, tuple(assets_kw))

    @property
    def vector(self) -> Floats:
        return np.array([self.battery_kwh, self.battery_kw, *self.assets_kw], dtype=float)


@dataclass(frozen=True)
class Choice:
    """A number of units from `low` to `high`, each of `unit` kW, or kWh for a capacity."""

    low: float = 0.0
    high: float = 0.0
    whole: bool = False
    unit: float = 1.0

    def fixed_at(self, units: float) -> "Choice":
        whole = self.whole and abs(units - round(units)) <= 1e-9
        units = float(round(units)) if whole else units
        return Choice(units, units, whole, self.unit)


@dataclass(frozen=True)
class Catalogue:
    """Every choice of a problem. Each unit of capacity also brings `tied_kw` of power."""

    choices: tuple[Choice, ...]
    tied_kw: float = 0.0

    @cached_property
    def low(self) -> Floats:
        return np.array([choice.low for choice in self.choices], dtype=float)

    @cached_property
    def high(self) -> Floats:
        return np.array([choice.high for choice in self.choices], dtype=float)

    @cached_property
    def whole(self) -> Flags:
        return np.array([choice.whole for choice in self.choices])

    @cached_property
    def free(self) -> Ints:
        """The places of the choices that are still open."""
        return np.flatnonzero(self.low < self.high)

    @cached_property
    def matrix(self) -> Floats:
        """Rows that turn the choices into the sizes."""
        matrix = np.diag([float(choice.unit) for choice in self.choices])
        matrix[POWER, CAPACITY] = self.tied_kw
        return matrix

    def sizes(self, units: Floats) -> Sizes:
        return Sizes.of(self.matrix @ units)

    def units(self, sizes: Sizes) -> Floats:
        units: Floats = sizes.vector / np.diag(self.matrix)
        units[POWER] -= units[CAPACITY] * self.tied_kw
        return units

    def snap(self, units: Floats) -> Floats:
        """Remove a solver's rounding noise from the choices."""
        rounded = np.where(self.whole, np.round(units), units)
        snapped: Floats = np.clip(rounded, self.low, self.high) + 0.0
        return snapped
