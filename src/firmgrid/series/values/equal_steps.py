"""Placed values onto equal steps, with their energy kept."""

from dataclasses import dataclass

import numpy as np

from firmgrid.errors import InputError
from firmgrid.model.arrays import Floats, Ints
from firmgrid.series.limits import MAX_STEPS
from firmgrid.series.time.to_utc import Placed
from firmgrid.series.types import DAY, HOUR
from firmgrid.series.values.gaps import SHORT_GAP_HOURS
from firmgrid.series.wording import clock_text


@dataclass(frozen=True)
class Steps:
    first: int
    step: int
    values: Floats
    notes: tuple[str, ...] = ()


def count_steps(first: int, last: int, step: int) -> int:
    steps = max(-(-(last - first) // step), 1)
    if steps > MAX_STEPS:
        raise InputError(
            f"from {clock_text(first)} to {clock_text(last)} there are {steps:,} steps of "
            f"{step / 60:g} minutes, past the limit of {MAX_STEPS:,}. Check those two dates, or "
            "export a shorter period or a longer step."
        )
    return steps


def on_steps(placed: Placed, energy: bool) -> Steps:
    """Mean values for each step. With `energy`, each number is an amount over its interval."""
    start, length = _intervals(placed)
    blank = np.isnan(placed.numbers)
    unknown = start[blank], length[blank]
    known = ~blank if blank.any() else slice(None)
    start, length, part = start[known], length[known], placed.part[known]
    rates = placed.numbers[known] * (HOUR / length if energy else 1)
    step = int(np.gcd(np.gcd.reduce(length), np.gcd.reduce(start - start[0])))
    step = int(np.gcd(step, HOUR)) if np.ptp(length) or step > DAY else step
    notes = []
    exact = placed.regular and (step >= min(placed.step, 300) or step == length.min() >= 60)
    if exact:
        first = int(start[0])
        if step != placed.step or np.ptp(length):
            notes = [f"The rows differ in length; all are split into {step / 60:g} minute steps."]
    else:
        step = min(placed.step, HOUR)
        first = int(start[0]) // step * step
        notes = [
            "The stamps are irregular. Each value holds until the next, and they are averaged "
            f"over {step / 60:g} minute steps."
        ]
    steps = count_steps(first, int((start + length).max()), step)
    total = np.full(steps, np.nan)
    for number in range(int(part.max()) + 1):
        own = part == number
        if own.any():
            rows = start[own] - first, length[own], rates[own], step, steps
            values = _repeated(*rows) if exact else _averaged(*rows, energy)
            total = np.where(np.isnan(total), values, total + np.nan_to_num(values))
    if part.any():
        # The sum of registers is unknown wherever one of them is.
        for begin, seconds in zip(unknown[0] - first, unknown[1], strict=True):
            total[max(begin // step, 0) : max(-(-(begin + seconds) // step), 0)] = np.nan
    return Steps(first, step, total, tuple(notes))


def _intervals(placed: Placed) -> tuple[Ints, Ints]:
    """No interval runs into the next, as one across a clock change would."""
    start = placed.start
    later = np.append(start, start[-1] + 10**9)
    later = later[np.searchsorted(start, start, side="right")] if placed.part.any() else later[1:]
    if placed.regular:
        # Registers that run side by side may differ in step.
        for part in np.unique(placed.part) if placed.part.any() and np.ptp(placed.length) else ():
            own = placed.part == part
            later[own] = np.append(start[own][1:], start[-1] + 10**9)
        return start, np.minimum(placed.length, later - start)
    longest = max(SHORT_GAP_HOURS * HOUR, placed.step)
    if placed.side == "end":
        earlier = np.append(start[0] - 10**9, start)[np.searchsorted(start, start)]
        length = np.where(start - earlier <= longest, start - earlier, placed.step)
        return start - length, length
    return start, np.where(later - start <= longest, later - start, placed.step)


def _repeated(begin: Ints, length: Ints, rates: Floats, step: int, steps: int) -> Floats:
    values = np.full(steps, np.nan)
    counts = length // step
    within = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    values[np.repeat(begin // step, counts) + within] = np.repeat(rates, counts)
    return values


def _averaged(
    begin: Ints, length: Ints, rates: Floats, step: int, steps: int, energy: bool
) -> Floats:
    knots = np.column_stack([begin, begin + length]).ravel()

    def in_each_step(amounts: Floats) -> Floats:
        after = np.cumsum(amounts)
        running = np.column_stack([np.append(0, after[:-1]), after]).ravel()
        return np.asarray(np.diff(np.interp(np.arange(steps + 1) * step, knots, running)))

    covered = in_each_step(length.astype(np.float64))
    seconds = np.where(covered > 0, step if energy else covered, np.nan)
    means: Floats = in_each_step(rates * length) / seconds
    return means
