"""How far each lever must be turned for the case to work."""

import math
from collections.abc import Iterator

from firmgrid.case import Case
from firmgrid.model.problem import Problem
from firmgrid.results import Remedy
from firmgrid.solving.diagnosis.levers import (
    Lever,
    demand_levers,
    final_levers,
    limit_levers,
    other_levers,
)
from firmgrid.solving.diagnosis.trials import Trials

_DIGITS = 4


def remedies(trials: Trials, case: Case, problem: Problem) -> Iterator[Remedy]:
    limits, final, demands = limit_levers(case), final_levers(problem), list(demand_levers(problem))
    mended = False
    for lever in (*demands, *limits, *final, *other_levers(case)):
        if (turn := _least_turn(trials, problem, lever)) is None:
            continue
        short, enough = turn
        words = lever.words(enough)
        step = trials.first_failure(lever.apply(problem, short)) if lever in limits else None
        if step is not None:
            when = problem.timeline.instant(step)
            words += f", the least that is enough (it binds at {when:%F %H:%M})"
        mended = mended or bool(lever.overrides(enough))
        yield Remedy(words, lever.overrides(enough))
    if not mended:
        yield from _together(trials, problem, [*final, *demands, *limits])


def _least_turn(trials: Trials, problem: Problem, lever: Lever) -> tuple[float, float] | None:
    """Neighbouring values that fail and work, or None if the lever cannot help."""
    short = lever.now
    ends = (end for end in lever.ends if end != short)
    enough = next((end for end in ends if trials.works(lever.apply(problem, end))), None)
    if enough is None:
        return None
    while (middle := _between(short, enough, lever.whole)) is not None:
        if trials.works(lever.apply(problem, middle)):
            enough = middle
        else:
            short = middle
    return short, enough


def _together(trials: Trials, problem: Problem, levers: list[Lever]) -> Iterator[Remedy]:
    """Turn every lever fully, then each back as far as it will go."""
    words: list[str] = []
    overrides: dict[str, object] = {}
    for index, lever in enumerate(levers):
        eased = problem
        for later in levers[index + 1 :]:
            eased = later.apply(eased, later.ends[0])
        if not trials.works(eased) and (turn := _least_turn(trials, eased, lever)):
            problem = lever.apply(problem, turn[1])
            words.append(lever.words(turn[1]))
            overrides |= lever.overrides(turn[1])
    if trials.works(problem):
        yield Remedy(" and ".join(words), overrides)


def _between(a: float, b: float, whole: bool) -> float | None:
    """A short number strictly between the two, or None if there is none."""
    low, high = sorted((a, b))
    # Across orders of magnitude, halve the ratio rather than the distance.
    middle = math.sqrt(low * high) if 0 < 4 * low < high else (low + high) / 2
    middle = round(middle) if whole else round(float(f"{middle:.{_DIGITS}g}"), 6)
    return middle if low < middle < high else None
