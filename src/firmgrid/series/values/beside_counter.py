"""What a counter in the next column shows about a column of amounts."""

from dataclasses import replace

import numpy as np

from firmgrid.model.arrays import Floats
from firmgrid.series.time.spacing import usual_step
from firmgrid.series.time.to_utc import Values
from firmgrid.series.types import DAY, Side
from firmgrid.series.wording import quote
from firmgrid.text import counted


def with_counter(values: Values, readings: Floats, name: str) -> tuple[Values, list[str]] | None:
    """The amounts with their blanks filled and their side settled; None if the two differ."""
    if values.times.wall[0] > values.times.wall[-1]:
        values, readings = values.take(slice(None, None, -1)), readings[::-1]
    times, amounts = values.times, values.numbers
    step = usual_step(times)
    spans = np.diff(times.wall - (0 if times.offset is None else times.offset))
    moves = np.where((spans == step) & (np.diff(readings) >= 0), np.diff(readings), np.nan)
    rises: dict[Side, Floats] = {"end": np.append(np.nan, moves), "start": np.append(moves, np.nan)}
    scales = {side: scale for side in rises if (scale := _scale(amounts, rises[side]))}
    if not scales:
        return None
    side = next(iter(scales))
    blank = np.isnan(amounts) & ~np.isnan(rises[side])
    values = replace(values, numbers=np.where(blank, rises[side] * scales[side], amounts))
    notes = [f"Took {counted(int(blank.sum()), 'blank value')} from the counter {quote(name)}."]
    notes *= bool(blank.any())
    # The reading that opens or closes the file has no amount of its own.
    bare = np.isnan(amounts[0 if side == "end" else -1])
    if bare:
        values = values.take(slice(1, None) if side == "end" else slice(None, -1))
    # Whole days of starts may still carry the reading at the end of each step.
    whole_days = not bare and times.wall[0] % DAY == 0 == (times.wall[-1] + step) % DAY
    if len(scales) == 1 and times.side is None and times.length is None and not whole_days:
        values = replace(values, times=replace(values.times, side=side))
        notes.append(f"The counter {quote(name)} shows that stamps mark the {side} of each step.")
    return values, notes


def _scale(amounts: Floats, rises: Floats) -> float | None:
    """The amount for a rise of 1, which their units decide, if one factor fits nearly all rows."""
    both = (rises > 0) & (amounts > 0)
    if both.sum() < 4:
        return None
    scale = float(np.median(amounts[both] / rises[both]))
    misfit = np.abs(amounts[both] - scale * rises[both])
    # Readings may be rounded, but the misfit must be far less than the amounts change by.
    allowed = 0.2 * np.abs(np.diff(amounts[both])).mean() + 1e-6 * amounts[both].mean()
    return float(f"{scale:.3g}") if np.quantile(misfit, 0.8) <= allowed else None
