"""What goes into the reader and what comes out."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from firmgrid.errors import InputError
from firmgrid.model.arrays import Floats
from firmgrid.text import printable

Quantity = Literal["power", "price", "fraction", "emissions"]
Role = Literal["load", "pv", "buy", "sell"]
Align = Literal["weekdays", "calendar"]
Side = Literal["start", "end"]
DateOrder = Literal["day_first", "month_first"]
DecimalMark = Literal["point", "comma"]
Cells = NDArray[np.object_]
"""Texts, as the file has them."""

HOUR = 3600
DAY = 86400


class Unsettled(InputError):
    """The file leaves `option` open, and `usual` is its commonest value."""

    def __init__(self, message: str, option: str = "", usual: str = "") -> None:
        super().__init__(message)
        self.option, self.usual = option, usual


@dataclass(frozen=True)
class ReadOptions:
    """What the user says about a file. The names are the case file's keys."""

    column: str | None = None
    unit: str | None = None
    timezone: str | None = None
    stamps: Side | None = None
    date_order: DateOrder | None = None
    sheet: str | None = None
    fill_gaps_hours: float | None = None
    decimal: DecimalMark | None = None
    cumulative: bool | None = None


@dataclass(frozen=True)
class Place:
    """In degrees north and east."""

    latitude: float
    longitude: float
    name: str = ""

    def __str__(self) -> str:
        north = f"{abs(self.latitude):.2f}° {'NS'[self.latitude < 0]}"
        degrees = f"{north}, {abs(self.longitude):.2f}° {'EW'[self.longitude < 0]}"
        return f"{printable(self.name[:80])} ({degrees})" if self.name else degrees


@dataclass(frozen=True)
class Series:
    """Equal steps of mean kW, or of price per kWh in the major currency unit; NaN if missing."""

    values: Floats
    start: pd.Timestamp | None
    """In UTC; None for a typical year or day."""
    step_minutes: float
    currency: str | None = None
    """A code such as EUR; empty for unnamed money; None if the numbers had no unit."""
    notes: tuple[str, ...] = ()
    file: str = ""
    column: str = ""
    columns: tuple[str, ...] = ()
    """Every column or register that the file offers."""
    quantity: Quantity = "power"
    unit: str | None = None
    stamps: Side = "start"
    cumulative: bool = False
    timezone: str | None = None
    """The clock that the file keeps, if known."""
    guessed: frozenset[str] = frozenset()
    """The options that the file left open and the reader chose."""
    fill_gaps_hours: float | None = None
    typical_start: pd.Timestamp | None = None
    """Where an undated series begins in a stand-in year, whose clock is written as UTC."""
    first_weekday: int | None = None
    """Of a typical year whose weekly pattern shows it; 0 is Monday."""
    rated_kw: float | None = None
    longitude: float | None = None
    place: Place | None = None
    """Where the file says that it is from."""
    rows: int = 0
    longest_wait_hours: float = 0.0
    """For a counter: the longest time between two readings."""

    @property
    def step_seconds(self) -> int:
        return round(self.step_minutes * 60)

    @property
    def seconds(self) -> int:
        return len(self.values) * self.step_seconds

    @property
    def end(self) -> pd.Timestamp | None:
        return None if self.start is None else self.start + pd.Timedelta(seconds=self.seconds)
