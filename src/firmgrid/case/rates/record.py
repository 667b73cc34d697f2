"""A published tariff, on the calendar but not yet on any dates."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from firmgrid.model.arrays import Floats, Ints
from firmgrid.model.billing import DemandBlock, EnergyBlock, Ratchet

Part = Literal["prices", "blocks", "sell", "demand", "fixed", "minimum", "interval", "record"]


class Note(NamedTuple):
    """A caution, which lapses if the case replaces its `part`."""

    part: Part
    text: str


@dataclass(frozen=True, eq=False)
class EnergyRates:
    """`schedule` gives the period by weekday or not (0 or 1), month and hour.

    The prices are by period, and those of its first block.
    """

    schedule: Ints
    buy_per_kwh: Floats
    sell_per_kwh: Floats
    blocks: tuple[tuple[EnergyBlock, ...], ...]
    monthly_extra_per_kwh: Floats


@dataclass(frozen=True, eq=False)
class DemandRate:
    """`hours` is 1 where the peak is measured, and is laid out as a schedule."""

    blocks: tuple[DemandBlock, ...]
    hours: Ints
    months: tuple[int, ...]
    daily: bool


@dataclass(frozen=True, eq=False)
class Record:
    """`ratchet` holds for every demand charge, and for blocks that are per kW.

    `fixed` and `minimum` have the names of `Tariff`'s fields. `metering` is as it was written.
    """

    name: str
    energy: EnergyRates
    demand: tuple[DemandRate, ...]
    ratchet: Ratchet | None
    demand_minutes: float | None
    fixed: dict[str, float]
    minimum: dict[str, float]
    metering: str
    notes: tuple[Note, ...]
