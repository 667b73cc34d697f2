"""How far a signal can move, worked out from the bare fields of its set."""

import heapq
import math
from typing import NamedTuple

import numpy as np

from firmgrid.model.arrays import Floats
from firmgrid.model.problem import Problem
from firmgrid.model.quantities import Quantities, Scenario
from firmgrid.model.uncertainty import Box, Budget


class Span(NamedTuple):
    low: Floats
    high: Floats


def varies(signal: Box) -> bool:
    return bool((signal.low != signal.high).any())


def daily_moves(problem: Problem, signal: Box) -> float:
    """The steps a day that a signal may spend at a bound; infinite if nothing holds it back."""
    if not isinstance(signal, Budget) or not varies(signal):
        return math.inf
    moves = signal.hours / problem.timeline.step_hours
    longest = max(day.stop - day.start for day in problem.timeline.days())
    return moves if moves < longest else math.inf


def part_way(signal: Box, fraction: float) -> Span:
    """The values `fraction` of the way from nominal to each bound, and no further than it."""
    if fraction >= 1:
        return Span(signal.low, signal.high)
    nominal = signal.nominal
    return Span(*(nominal + fraction * (end - nominal) for end in (signal.low, signal.high)))


def reach(problem: Problem, signal: Box) -> Span:
    """The extremes that each step can reach on its own."""
    return part_way(signal, daily_moves(problem, signal))


def nominal_values(problem: Problem) -> Scenario:
    return problem.ranges.map(lambda signal: signal.nominal)


def corners(problem: Problem) -> tuple[Scenario, Scenario]:
    """Step by step, the values that leave the site most short, and most in surplus.

    Low grid prices go with the shortage, since they call for the most import.
    """
    short, surplus = {}, {}
    for name, signal in problem.ranges.items():
        low, high = reach(problem, signal)
        kind = problem.quantities[name].kind
        is_fuel = kind == "price" and name != "buy_per_kwh"
        short[name], surplus[name] = (
            (high, low) if kind in ("load", "draw") or is_fuel else (low, high)
        )
        if kind == "limit":
            surplus[name] = low
    return Quantities(short), Quantities(surplus)


def largest_sums(problem: Problem, signal: Box, weights: Floats) -> Floats:
    """For n = 0…N, the most that Σ weight × (value − nominal) over the first n steps can be."""
    gains = np.maximum(*(weights * (end - signal.nominal) for end in (signal.low, signal.high)))
    moves = daily_moves(problem, signal)
    if math.isinf(moves):
        return np.cumulative_sum(gains, include_initial=True)
    sums = np.zeros(len(gains) + 1)
    for day in problem.timeline.days():
        sums[day.start + 1 : day.stop + 1] = sums[day.start] + _best_so_far(gains[day], moves)
    return sums


def _best_so_far(gains: Floats, moves: float) -> Floats:
    """After each step, the sum of the `moves` largest gains, the last of them in part."""
    places = math.floor(moves) + 1
    kept, total = [0.0] * places, 0.0
    best = np.empty(len(gains))
    for step, gain in enumerate(gains.tolist()):
        total += gain - heapq.heappushpop(kept, gain)
        best[step] = total - (places - moves) * kept[0]
    return best
