"""Finding and filling the steps that a file leaves out."""

import numpy as np

from firmgrid.model.arrays import Flags, Floats, Ints
from firmgrid.series.types import DAY, HOUR

SHORT_GAP_HOURS = 2.0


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
