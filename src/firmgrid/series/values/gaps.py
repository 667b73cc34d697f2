"""Finding and filling the steps that a file leaves out."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from firmgrid.model.arrays import Flags, Floats, Ints
from firmgrid.series.time.align_dates import first_second
from firmgrid.series.time.zones import zone_of
from firmgrid.series.types import DAY, HOUR, Series
from firmgrid.text import counted

SHORT_GAP_HOURS = 2.0


@dataclass(frozen=True)
class Gap:
    hours: float
    place: str
    summary: str
    """Words on all the gaps, of which this is the longest."""


def when(series: Series, step: int, zone: str) -> str:
    instant = pd.Timestamp(first_second(series) + step * series.step_seconds, unit="s", tz="UTC")
    if series.start is None:
        return f"{instant:%d %B %H:%M}"
    return f"{instant.tz_convert(zone_of(zone)):%Y-%m-%d %H:%M}"


def longest_gap(series: Series, used: Flags, zone: str) -> Gap | None:
    """The longest of the gaps that touch the `used` steps."""
    firsts, stops = runs(np.isnan(series.values))
    used_before = np.concatenate([[0], np.cumsum(used)])
    touched = used_before[stops] > used_before[firsts]
    if not touched.any():
        return None
    firsts, steps = firsts[touched], (stops - firsts)[touched]
    worst = int(np.argmax(steps))
    begin, end = (when(series, int(firsts[worst] + at), zone) for at in (0, steps[worst]))
    place = f"from {begin} to {end}" + (f" ({zone})" if series.start else "")
    summary = (
        f"{counted(int(steps.sum()), 'missing step')} in {counted(len(steps), 'gap')}; the "
        f"longest runs {place}"
    )
    return Gap(float(steps[worst] * series.step_seconds / HOUR), place, summary)


def runs(flags: Flags) -> tuple[Ints, Ints]:
    """Where each run of true flags begins, and where it stops (exclusive)."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2]


def filled(values: Floats, step_seconds: int) -> Floats:
    """Bridge short gaps with a line; copy long ones from the same time of a nearby week or day."""
    missing = np.isnan(values)
    known = np.flatnonzero(~missing)
    result = values.copy()
    result[missing] = np.interp(np.flatnonzero(missing), known, values[known])
    if DAY % step_seconds:
        return result
    firsts, stops = runs(missing)
    long = (stops - firsts) * step_seconds > SHORT_GAP_HOURS * HOUR
    lengths = (stops - firsts)[long]
    wanted = np.repeat(stops[long] - np.cumsum(lengths), lengths) + np.arange(lengths.sum())
    weeks = int(lengths.max(initial=0)) * step_seconds // (7 * DAY) + 2
    for days in (*range(7, 7 * weeks + 1, 7), *range(1, 7)):
        for sign in (-1, 1):
            source = wanted + sign * days * (DAY // step_seconds)
            found = (source >= 0) & (source < len(values))
            found[found] = ~missing[source[found]]
            result[wanted[found]] = values[source[found]]
            wanted = wanted[~found]
    return result
