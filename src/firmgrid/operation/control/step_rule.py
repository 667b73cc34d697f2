"""One step: which battery power is best given the worth of stored energy, and safe."""

from typing import NamedTuple

import numpy as np

from firmgrid.compiled import compiled
from firmgrid.feedback.control.law import Plant, Reading, after_kwh, safe_kw
from firmgrid.feedback.curves import added_kwh, power_to_kw
from firmgrid.model.arrays import Floats
from firmgrid.operation.control.battery import Terms, readings, step_at, terms_at
from firmgrid.operation.control.cap_watch import NO_WATCH, Watch, raised_cap_kw
from firmgrid.operation.control.offers import CLIPPED, Offers
from firmgrid.operation.control.step_cost import (
    cheapest_way,
    grid_kw,
    list_kinks,
    most_kinks,
    reach_of,
    unserved_kw,
)
from firmgrid.operation.control.step_table import CAP

TIE = 1e-10
"""Prices closer than this share of the price of a breach count as equal."""


class Rule(NamedTuple):
    """All that the controller needs for some steps. Energies hold at the end of each step.

    One more kWh is worth at least `prices[m]` up to `levels_kwh[n, m]`. `fixed_kw` is NaN at the
    steps that are decided from that worth.
    """

    prices: Floats
    levels_kwh: Floats
    floor_kwh: Floats
    ceiling_kwh: Floats
    terms: Floats
    fixed_kw: Floats


def fixed_rule(battery_kw: Floats, plant: Plant, terms: Floats) -> Rule:
    """Keep to `battery_kw`, as far as the offers and the battery allow."""
    floor, ceiling = (np.full(len(terms), kwh) for kwh in (plant.min_kwh, plant.max_kwh))
    return Rule(np.empty(0), np.empty((len(terms), 0)), floor, ceiling, terms, battery_kw + 0.0)


@compiled
def _best_kw(
    prices: Floats, levels_kwh: Floats, offers: Offers, n: int, now: Reading, terms: Terms
) -> float:
    """The c − d with the least cost less the worth of what it stores. Ties keep more energy."""
    reach, kinks = reach_of(offers, 0, n, terms), np.empty((2, most_kinks(offers) + len(prices)))
    count, tried = list_kinks(kinks, offers, 0, n, terms, reach), kinks[0]
    curves, step, energy_kwh = offers.curves, step_at(offers.curves, terms), now.energy_kwh
    for m in range(len(prices)):
        kw = power_to_kw(curves, step, energy_kwh, levels_kwh[m])
        if reach.low_kw < kw < reach.high_kw and kw != tried[count - 1]:
            tried[count] = kw
            count += 1
    lowest_kw = min(power_to_kw(curves, step, energy_kwh, levels_kwh[-1]), reach.high_kw)
    highest_kw = max(power_to_kw(curves, step, energy_kwh, levels_kwh[0]), reach.low_kw)
    best, best_cost = 0.0, np.inf
    for index in range(count):
        kw = min(max(tried[index], lowest_kw), highest_kw)
        gain_kwh = added_kwh(curves, step, kw)
        cost = now.hours * cheapest_way(kw, offers, 0, n, terms, reach)[1]
        cost -= _worth(prices, levels_kwh, now.energy_kwh, gain_kwh)
        cost -= TIE * terms.breach * gain_kwh
        if cost < best_cost:
            best, best_cost = kw, cost
    if len(offers.limits_kw):  # What a shared inverter would clip is free to store.
        return max(best, min(offers.limits_kw[CLIPPED, 0, n], reach.high_kw))
    return best


@compiled
def _worth(prices: Floats, levels_kwh: Floats, energy_kwh: float, gain_kwh: float) -> float:
    """What `gain_kwh` more than `energy_kwh` is worth."""
    low, high = min(gain_kwh, 0.0), max(gain_kwh, 0.0)
    total, below = 0.0, low
    for m in range(len(prices) - 1, -1, -1):
        above = high if m == 0 else min(max(levels_kwh[m] - energy_kwh, low), high)
        total += prices[m] * (above - below)
        below = above
    return total if gain_kwh > 0 else -total


@compiled
def wanted_kw(rule: Rule, n: int, offers: Offers, now: Reading) -> float:
    """The battery power of step `n`, before it is made safe."""
    if np.isnan(rule.fixed_kw[n]):
        return _best_kw(rule.prices, rule.levels_kwh[n], offers, n, now, terms_at(rule.terms, n))
    return float(rule.fixed_kw[n])


def run_rule(
    rule: Rule, plant: Plant, energy_kwh: float, offers: Offers, watch: Watch = NO_WATCH
) -> Floats:
    """Rows of battery power, energy after the step, the step's cost and its grid flow.

    They are for the first future, at the efficiencies that were expected. A cap that `watch`
    raises is written into the rule's terms.
    """
    return _run(rule, plant, energy_kwh, offers, watch)


@compiled
def _run(rule: Rule, plant: Plant, energy_kwh: float, offers: Offers, watch: Watch) -> Floats:
    rows = np.empty((4, len(offers.price)))
    for n in range(len(offers.price)):
        if len(watch.steps):
            net_kw, hours = unserved_kw(offers, n), rule.terms[n, -1]
            rule.terms[n, CAP] = raised_cap_kw(watch, n, net_kw, hours, plant, energy_kwh)
        terms = terms_at(rule.terms, n)
        reach = reach_of(offers, 0, n, terms)
        now, worst, best = readings(energy_kwh, reach.least_kw, reach.most_kw, terms)
        kw = wanted_kw(rule, n, offers, now)
        kw = safe_kw(kw, rule.floor_kwh[n], rule.ceiling_kwh[n], plant, worst, best)
        energy_kwh = after_kwh(kw, plant, now)
        rows[0, n], rows[1, n] = kw, energy_kwh
        way, cost = cheapest_way(kw, offers, 0, n, terms, reach)
        rows[2, n], rows[3, n] = now.hours * cost, grid_kw(kw, way, offers, n, terms, reach)
    return rows
