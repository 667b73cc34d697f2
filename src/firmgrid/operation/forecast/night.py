"""The times of day at which PV gives nothing, as its own recent days show."""

import numpy as np

from firmgrid.model.arrays import Flags, Floats, Ints
from firmgrid.operation.forecast.usual_day import Calendar

_DAYS = 7
_SURE_DAYS = 3
"""From this many days on, output on only one of them does not make a time of day light."""
_SHORTEST_NIGHT_HOURS = 3.0
_STRAY = 0.1
"""Output in the depth of the night is worth naming above this share of the recent peak."""


def night_slots(past: Floats, days: Calendar) -> tuple[Flags, Ints]:
    """Which of a day's slots are dark, and the steps of `past` that claim output in them.

    A time of day with no rows is dark too: many inverters write none while they sleep.
    """
    lit = np.flatnonzero(past > 0)
    lit_days = days.day[lit]
    mornings = np.flatnonzero(np.diff(lit_days, prepend=-1))[-_DAYS:]
    if not len(mornings):
        return np.ones(days.slots, dtype=bool), lit
    lit = lit[mornings[0] :]
    counts = np.bincount(days.slot[lit], minlength=days.slots)
    light = np.flatnonzero(counts > (len(mornings) >= _SURE_DAYS and counts.max() > 1))
    slots = np.arange(days.slots)
    edges = np.r_[light[-1] - days.slots, light, light[0] + days.slots]
    dusk, dawn = edges[edges.searchsorted(slots, "right") - 1], edges[edges.searchsorted(slots)]
    slot_hours = 24 / days.slots
    dark = (dawn - dusk - 1) * slot_hours > _SHORTEST_NIGHT_HOURS
    deep = dark & (np.minimum(slots - dusk, dawn - slots) * slot_hours > 1)
    return dark, lit[deep[days.slot[lit]] & (past[lit] > _STRAY * past[lit].max())]
