"""A weather file's rows as its format gives them, and the same on equal steps."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from firmgrid.model.arrays import Floats, Ints
from firmgrid.series.time.zones import fixed_zone
from firmgrid.series.types import HOUR, Place, Series


class Stamps(NamedTuple):
    """Each row's date, and its seconds from that date's midnight, which may reach the next day."""

    lines: Ints
    year: Ints
    month: Ints
    day: Ints
    seconds: Ints


@dataclass(frozen=True, eq=False)
class Sheet:
    """`columns` may have ghi, dni and dhi in W/m², air in °C and wind in m/s.

    A row is the mean of the step that its stamp begins, or with `ends` of the one that it ends.
    With `sample_seconds` it is the instant that long after its stamp, and NaN if that is unknown.
    """

    format: str
    place: Place
    elevation_m: float
    utc_offset_seconds: int
    stamps: Stamps
    columns: dict[str, Floats]
    ends: bool = False
    sample_seconds: float | None = None
    wind_height_m: float = 10.0


@dataclass(frozen=True, eq=False)
class Weather:
    """Equal steps from `first`, in seconds on the file's clock. Missing values are NaN.

    A `typical` file lies in a stand-in year. `sample_seconds` is how far into each step the light
    was sampled: None if it is the step's mean, and NaN if the file does not say.
    """

    file: str
    format: str
    place: Place
    elevation_m: float
    utc_offset_seconds: int
    first: int
    step_seconds: int
    typical: bool
    years: tuple[int, int]
    sample_seconds: float | None
    wind_height_m: float
    ghi: Floats
    dni: Floats
    dhi: Floats
    air_c: Floats
    wind_m_per_s: Floats

    @property
    def utc_seconds(self) -> Ints:
        """When each step begins."""
        begins = self.first + self.step_seconds * np.arange(len(self.ghi))
        return begins - self.utc_offset_seconds

    @property
    def origin(self) -> str:
        first, last = self.years
        years = str(first) if first == last else f"{first} to {last}"
        when = "a typical year" if self.typical and first != last else f"the weather of {years}"
        return f"{self.file} ({self.format}) is {when} at {self.place}."

    def series(self, values: Floats, column: str, notes: list[str]) -> Series:
        """kW for each kW. It keeps its instants at any site, as the sun does."""
        first = self.first - (0 if self.typical else self.utc_offset_seconds)
        start = pd.Timestamp(first, unit="s", tz="UTC")
        return Series(
            values,
            None if self.typical else start,
            self.step_seconds / 60,
            notes=(self.origin, *notes),
            file=self.file,
            column=column,
            columns=(column,),
            unit="kW",
            timezone=fixed_zone(self.utc_offset_seconds) if self.typical else "UTC",
            typical_start=start if self.typical else None,
            rated_kw=1.0,
            place=self.place,
            rows=len(values),
        )


def yield_words(per_kw: Floats, step_seconds: int) -> str:
    hours = len(per_kw) * step_seconds / HOUR
    mean, years = float(np.nanmean(per_kw)), round(hours / 8766)
    if years and abs(hours / years - 8766) < 48:
        return f"{mean * hours / years:,.0f} kWh for each kW in a year"
    return f"{mean * hours:,.1f} kWh for each kW in {hours / 24:.4g} days"
