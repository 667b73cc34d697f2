"""The capacity that a battery keeps: by its warranty, or by Naumann's law for LFP cells.

The law is from Naumann and others (2018, 2020), with the parameters that SimSES and BLAST-Lite use.
"""

import math
from typing import NamedTuple

import numpy as np

from firmgrid.model.arrays import Floats
from firmgrid.model.battery import Ageing
from firmgrid.model.money.economics import HOURS_PER_YEAR

LEAST_CAPACITY = 0.05
"""No law is followed below this."""

_SAMPLES = 2000
_STILL = 1e-9


class Fade(NamedTuple):
    """Shares of the first capacity: at the end of each year, and the mean and least in service."""

    by_year: list[float]
    mean: float
    least: float


def fade(ageing: Ageing, first_year_loss: float = 0.0) -> Fade:
    """`first_year_loss` is for the LFP law, under which the loss grows as the root of the age."""

    def capacity(age_years: Floats) -> Floats:
        if ageing.end_capacity is None:
            return np.maximum(1 - first_year_loss * np.sqrt(age_years), LEAST_CAPACITY)
        return 1 - (1 - ageing.end_capacity) * age_years / ageing.life_years

    def age_years(years: Floats) -> Floats:
        lives = np.ceil(years / ageing.life_years - 1e-9) - 1
        return np.asarray(years - ageing.life_years * lives)

    ends = np.minimum(np.arange(1.0, math.ceil(ageing.years - 1e-9) + 1), ageing.years)
    moments = (np.arange(_SAMPLES) + 0.5) * ageing.years / _SAMPLES
    least = capacity(np.array(min(ageing.life_years, ageing.years)))
    return Fade(
        capacity(age_years(ends)).tolist(), float(capacity(age_years(moments)).mean()), float(least)
    )


def lfp_first_year_loss(socs: Floats, hours: Floats, temperature_c: float) -> float:
    """The share lost in a year that repeats these N + 1 states of charge.

    Under changing stress the squares of the losses add, for the calendar and the cycles apart.
    """
    repeats, socs = HOURS_PER_YEAR / hours.sum(), np.clip(socs, 0, 1)
    warmth = math.exp(-17126 / 8.31446 * (1 / (temperature_c + 273.15) - 1 / 298.15))
    stress = 1.2571e-5 * warmth * (2.8575 * ((socs[:-1] + socs[1:]) / 2 - 0.5) ** 3 + 0.60225)
    calendar = float(np.sum(stress**2 * 3600 * hours))
    return math.sqrt(repeats * calendar) + math.sqrt(repeats * _cycling(socs, hours))


def _cycling(socs: Floats, hours: Floats) -> float:
    """The square of the loss to the cycles that rainflow counts."""
    import rainflow

    changes = np.diff(socs)
    moving = np.abs(changes) > _STILL
    if not moving.any():
        return 0.0
    changes, hours = changes[moving], hours[moving]
    # The duty repeats, so it is counted from its fullest moment round to the same again.
    first = int(np.cumulative_sum(changes, include_initial=True)[:-1].argmax())
    changes, hours = np.roll(changes, -first), np.roll(hours, -first)
    turns = np.flatnonzero(np.r_[True, changes[:-1] * changes[1:] < 0, True])
    levels, travel, clock = (
        np.cumulative_sum(part, include_initial=True)[turns]
        for part in (changes, np.abs(changes), hours)
    )
    cycles = list(rainflow.extract_cycles([*levels.tolist(), levels[-1]]))
    depth, _, count, begins, ends = np.array(cycles).T
    begins, ends = begins.astype(int), np.minimum(ends.astype(int), len(turns) - 1)
    c_rate = (travel[ends] - travel[begins]) / (clock[ends] - clock[begins])
    stress = (0.0630 * c_rate + 0.0971) * (4.0253 * (depth - 0.6) ** 3 + 1.0923) / 100
    return float(np.sum(stress**2 * count * depth))
