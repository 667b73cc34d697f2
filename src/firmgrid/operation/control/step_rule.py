"""One step: what each battery power costs, and which is best given the worth of stored energy."""

from typing import NamedTuple

import numpy as np

from firmgrid.compiled import compiled
from firmgrid.feedback.control.law import Plant, Reading, keep_safe, power_to_kw
from firmgrid.model.arrays import Floats

KINKS = 10
TIE = 1e-10
"""Prices closer than this share of the price of a breach count as equal."""


class Terms(NamedTuple):
    """One row of a table: what a step costs per kWh, its efficiencies, and its length.

    The cheapest power is found at the efficiencies to expect, and made safe for their ends.
    """

    buy: float
    sell: float
    wear: float
    cap_kw: float
    over_cap: float
    breach: float
    charge_efficiency: float
    discharge_draw: float
    worst_efficiency: float
    worst_draw: float
    best_efficiency: float
    best_draw: float
    hours: float


@compiled
def terms_at(table: Floats, n: int) -> Terms:
    r = table[n]
    return Terms(r[0], r[1], r[2], r[3], r[4], r[5], r[6], r[7], r[8], r[9], r[10], r[11], r[12])


@compiled
def expected(energy_kwh: float, load_kw: float, pv_kw: float, terms: Terms) -> Reading:
    """A measurement at the start of the step, with the efficiencies to expect."""
    gain, draw = terms.charge_efficiency, terms.discharge_draw
    return Reading(energy_kwh, load_kw, pv_kw, gain, draw, terms.hours)


@compiled
def grid_kw(kw: float, plant: Plant, now: Reading, terms: Terms) -> float:
    """The net import at battery power `kw`: `physics.net_kw` for one step."""
    all_used = now.load_kw - now.pv_kw + kw
    if not plant.curtail:
        return all_used
    none_used = now.load_kw + kw
    best = lowest = min(max(all_used, -plant.export_limit_kw), none_used)
    highest = max(min(none_used, terms.cap_kw), lowest)
    for other in (min(max(0.0, lowest), highest), highest):
        if _energy_cost(other, terms) < _energy_cost(best, terms):
            best = other
    return best


@compiled
def _energy_cost(net_kw: float, terms: Terms) -> float:
    return net_kw * (terms.buy if net_kw > 0 else terms.sell)


@compiled
def cost_per_hour(kw: float, plant: Plant, now: Reading, terms: Terms) -> float:
    """Energy and wear, with penalties for import above the cap and for a breach."""
    net_kw = grid_kw(kw, plant, now, terms)
    breach_kw = max(net_kw - plant.import_limit_kw, -plant.export_limit_kw - net_kw, 0.0)
    penalty = terms.breach * breach_kw + terms.over_cap * max(net_kw - terms.cap_kw, 0.0)
    return _energy_cost(net_kw, terms) + terms.wear * max(-kw, 0.0) + penalty


@compiled
def stored_kw(kw: float, now: Reading) -> float:
    return kw * (now.charge_efficiency if kw > 0 else now.discharge_draw)


@compiled
def find_kinks(kinks: Floats, plant: Plant, now: Reading, terms: Terms) -> int:
    """Fill `kinks` with the powers between which cost is linear, and count them.

    The first two are the least and the most power that add nothing to a breach or to the peak.
    """
    net_kw = now.load_kw - now.pv_kw
    curtailed_kw = now.load_kw if plant.curtail else net_kw
    kinks[0] = max(min(-plant.export_limit_kw - curtailed_kw, 0.0), -plant.power_kw)
    kinks[1] = min(max(terms.cap_kw - net_kw, 0.0), plant.power_kw)
    count = 2
    for kw in (
        0.0,
        -net_kw,
        terms.cap_kw - net_kw,
        plant.import_limit_kw - net_kw,
        -plant.export_limit_kw - net_kw,
        -curtailed_kw if min(terms.buy, terms.sell) < 0 else np.nan,
        terms.cap_kw - curtailed_kw if terms.buy < 0 else np.nan,
        -plant.export_limit_kw - curtailed_kw,
    ):
        if kinks[0] < kw < kinks[1]:
            kinks[count] = kw
            count += 1
    return count


@compiled
def best_kw(prices: Floats, levels_kwh: Floats, plant: Plant, now: Reading, terms: Terms) -> float:
    """The c − d with the least cost less the worth of what it stores. Ties keep more energy.

    One more kWh is worth at least `prices[m]` up to `levels_kwh[m]`.
    """
    tried = np.empty(KINKS + len(prices))
    count = find_kinks(tried, plant, now, terms)
    least_kw, most_kw = tried[0], tried[1]
    for m in range(len(prices)):
        kw = power_to_kw(levels_kwh[m], now)
        if least_kw < kw < most_kw and kw != tried[count - 1]:
            tried[count] = kw
            count += 1
    lowest_kw = min(power_to_kw(levels_kwh[-1], now), most_kw)
    highest_kw = max(power_to_kw(levels_kwh[0], now), least_kw)
    best, best_cost = 0.0, np.inf
    for index in range(count):
        kw = min(max(tried[index], lowest_kw), highest_kw)
        change_kwh = now.hours * stored_kw(kw, now)
        cost = now.hours * cost_per_hour(kw, plant, now, terms)
        cost -= _worth(prices, levels_kwh, now.energy_kwh, change_kwh)
        cost -= TIE * terms.breach * change_kwh
        if cost < best_cost:
            best, best_cost = kw, cost
    return best


@compiled
def _worth(prices: Floats, levels_kwh: Floats, energy_kwh: float, change_kwh: float) -> float:
    """What `change_kwh` more than `energy_kwh` is worth."""
    low, high = min(change_kwh, 0.0), max(change_kwh, 0.0)
    total, below = 0.0, low
    for m in range(len(prices) - 1, -1, -1):
        above = high if m == 0 else min(max(levels_kwh[m] - energy_kwh, low), high)
        total += prices[m] * (above - below)
        below = above
    return total if change_kwh > 0 else -total


class Rule(NamedTuple):
    """All that the controller needs for some steps. Energies hold at the end of each step.

    `fixed_kw` is NaN at the steps that are decided from the worth of stored energy.
    """

    prices: Floats
    levels_kwh: Floats
    floor_kwh: Floats
    ceiling_kwh: Floats
    terms: Floats
    fixed_kw: Floats


def fixed_rule(battery_kw: Floats, plant: Plant, terms: Floats) -> Rule:
    """Keep to `battery_kw`, as far as the grid limits and the battery allow."""
    floor, ceiling = (np.full(len(terms), kwh) for kwh in (plant.min_kwh, plant.max_kwh))
    return Rule(np.empty(0), np.empty((len(terms), 0)), floor, ceiling, terms, battery_kw + 0.0)


@compiled
def wanted_kw(rule: Rule, n: int, plant: Plant, now: Reading) -> float:
    """The battery power of step `n`, before it is made safe."""
    if np.isnan(rule.fixed_kw[n]):
        return best_kw(rule.prices, rule.levels_kwh[n], plant, now, terms_at(rule.terms, n))
    return float(rule.fixed_kw[n])


@compiled
def act(rule: Rule, n: int, plant: Plant, now: Reading) -> float:
    """The battery power to hold until step `n` ends."""
    terms, (energy_kwh, load_kw, pv_kw, _, _, hours) = terms_at(rule.terms, n), now
    worst = Reading(energy_kwh, load_kw, pv_kw, terms.worst_efficiency, terms.worst_draw, hours)
    best = Reading(energy_kwh, load_kw, pv_kw, terms.best_efficiency, terms.best_draw, hours)
    kw = wanted_kw(rule, n, plant, now)
    return keep_safe(kw, rule.floor_kwh[n], rule.ceiling_kwh[n], plant, worst, best)


@compiled
def run_rule(rule: Rule, plant: Plant, energy_kwh: float, load_kw: Floats, pv_kw: Floats) -> Floats:
    """Rows of battery power, grid flow, energy after the step, and the step's cost.

    The battery turns out to have the efficiencies that were expected.
    """
    rows = np.empty((4, len(load_kw)))
    for n in range(len(load_kw)):
        terms = terms_at(rule.terms, n)
        now = expected(energy_kwh, load_kw[n], pv_kw[n], terms)
        kw = act(rule, n, plant, now)
        energy_kwh += now.hours * stored_kw(kw, now)
        rows[0, n], rows[1, n], rows[2, n] = kw, grid_kw(kw, plant, now, terms), energy_kwh
        rows[3, n] = now.hours * cost_per_hour(kw, plant, now, terms)
    return rows
