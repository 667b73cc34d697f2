"""A source that loses output each year: costed at a level share, guaranteed for every year."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from firmgrid.model.assets import Source
from firmgrid.model.money.economics import Economics
from firmgrid.model.problem import Problem
from firmgrid.model.uncertainty import Box


class Shares(NamedTuple):
    """Of a new source's output. `level` is the steady share that is worth as much as it all."""

    level: float
    last: float


def output_shares(per_year: float, economics: Economics) -> Shares:
    shares = (1.0 - per_year) ** np.arange(economics.last_year)
    weights = (economics.growth(economics.escalation) * economics.discounts)[1:]
    level = np.clip(np.average(shares, weights=weights), shares[-1], 1.0)
    return Shares(float(level), float(shares[-1]))


def fading(problem: Problem) -> dict[str, Shares]:
    """By the names of the outputs that fade. Under the horizon basis none does."""
    return {
        source.output.name: output_shares(source.degradation_per_year, problem.economics)
        for source in problem.of_kind(Source).values()
        if source.degradation_per_year and problem.economics.by_year
    }


def degraded(problem: Problem) -> Problem:
    """Each range runs from the last year's least to the first year's most, which export needs."""
    changed = {}
    for name, shares in fading(problem).items():
        new = problem.ranges[name]
        changed[name] = Box(shares.level * new.nominal, shares.last * new.low, new.high)
    return replace(problem, ranges=problem.ranges | changed) if changed else problem


def as_new(problem: Problem) -> Problem:
    """Undo `degraded`, to give the ranges that the case states."""
    changed = {}
    for name, shares in fading(problem).items():
        old = problem.ranges[name]
        nominal, low = old.nominal / shares.level, old.low / shares.last
        # A certain signal must come back as one, to the last digit.
        nominal = np.where(np.isclose(nominal, old.high, 1e-12, 0), old.high, nominal)
        changed[name] = Box(
            nominal, np.where(np.isclose(low, nominal, 1e-12, 0), nominal, low), old.high
        )
    return replace(problem, ranges=problem.ranges | changed) if changed else problem
