"""Rows without a value at either end of a file, and the nights that inverters leave out."""

from dataclasses import replace

import numpy as np

from firmgrid.series.time.row_times import Times
from firmgrid.series.types import DAY, HOUR
from firmgrid.series.values.equal_steps import Steps
from firmgrid.series.values.gaps import SHORT_GAP_HOURS, runs

_NIGHT_HOURS = (4, 20)


def with_edges(steps: Steps, every_row: Times, valued: Times, may_sleep: bool) -> Steps:
    """Short blank ends stay, as gaps; long ones, such as days yet to come, are cut off."""
    nightly = may_sleep and _sleeps_at_night(steps)
    longest = (_NIGHT_HOURS[1] if nightly else SHORT_GAP_HOURS) * HOUR
    before = int(valued.wall.min() - every_row.wall.min())
    after = int(every_row.wall.max() - valued.wall.max())
    if every_row.midnight is not None and after:
        # Spare columns for a day of 25 hours are not blank time.
        after = min(after, int(every_row.midnight.max() + DAY - valued.wall.max()) - 1)
    notes = [
        f"Left out {seconds / HOUR:.0f} hours without values at the {end} of the file."
        for seconds, end in ((before, "start"), (after, "end"))
        if seconds > longest
    ]
    lead, trail = (s // steps.step if 0 < s <= longest else 0 for s in (before, after))
    values = np.pad(steps.values, (lead, trail), constant_values=np.nan)
    if nightly:
        firsts, stops = runs(np.isnan(values))
        for first, stop in zip(firsts, stops, strict=True):
            edge = first == 0 or stop == len(values)
            if edge or _NIGHT_HOURS[0] * HOUR <= (stop - first) * steps.step <= longest:
                values[first:stop] = 0
        notes.append("The file has no values at night, like an inverter's log; they count as 0.")
    first = steps.first - lead * steps.step
    return replace(steps, first=first, values=values, notes=(*steps.notes, *notes))


def _sleeps_at_night(steps: Steps) -> bool:
    """Whether most days have one long gap, with next to no output on either side of it."""
    values = steps.values
    firsts, stops = runs(np.isnan(values))
    hours = (stops - firsts) * steps.step / HOUR
    nights = (hours >= _NIGHT_HOURS[0]) & (hours <= _NIGHT_HOURS[1]) & (firsts > 0)
    nights &= stops < len(values)
    if nights.sum() < max(len(values) * steps.step // DAY / 2, 1):
        return False
    beside = np.abs(np.append(values[firsts[nights] - 1], values[stops[nights]]))
    return bool(np.median(beside) < 0.5 * np.nanmean(np.abs(values)))
