"""One step: what each battery power costs, and which is best given the worth of stored energy."""

from typing import NamedTuple

import numpy as np

import firmgrid.feedback.simulate  # noqa: F401  It lets Numba call the controller.
from firmgrid.compiled import compiled
from firmgrid.feedback.controller import Plant, Reading, keep_safe, power_to_kw
from firmgrid.model.arrays import Floats

KINKS = 10
TIE = 1e-10
"""Prices closer than this share of the price of a breach count as equal."""


class Terms(NamedTuple):
    """What one step costs per kWh, and the efficiencies to expect. One row of a table."""

    buy: float
    sell: float
    wear: float
    cap_kw: float
    over_cap: float
    breach: float
    charge_efficiency: float
    discharge_draw: float


@compiled
def terms_at(table: Floats, n: int) -> Terms:
    row = table[n]
    return Terms(row[0], row[1], row[2], row[3], row[4], row[5], row[6], row[7])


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
        kw = power_to_kw(levels_kwh[m], plant, now)
        if least_kw < kw < most_kw and kw != tried[count - 1]:
            tried[count] = kw
            count += 1
    lowest_kw = min(power_to_kw(levels_kwh[-1], plant, now), most_kw)
    highest_kw = max(power_to_kw(levels_kwh[0], plant, now), least_kw)
    best, best_cost = 0.0, np.inf
    for index in range(count):
        kw = min(max(tried[index], lowest_kw), highest_kw)
        change_kwh = plant.step_hours * stored_kw(kw, now)
        cost = plant.step_hours * cost_per_hour(kw, plant, now, terms)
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


def shortened(rule: Rule, share: float) -> Rule:
    """The rule whose first step moves only `share` of a whole step's energy and money."""
    terms = rule.terms.copy()
    terms[0] *= [1.0 if name == "cap_kw" else share for name in Terms._fields]
    return rule._replace(terms=terms)


@compiled
def act(rule: Rule, n: int, plant: Plant, now: Reading) -> tuple[float, float]:
    """The battery power and the grid flow of step `n`."""
    terms = terms_at(rule.terms, n)
    wanted_kw = rule.fixed_kw[n]
    if np.isnan(wanted_kw):
        wanted_kw = best_kw(rule.prices, rule.levels_kwh[n], plant, now, terms)
    kw = keep_safe(wanted_kw, rule.floor_kwh[n], rule.ceiling_kwh[n], plant, now)
    return kw, grid_kw(kw, plant, now, terms)


@compiled
def run_rule(rule: Rule, plant: Plant, energy_kwh: float, load_kw: Floats, pv_kw: Floats) -> Floats:
    """Rows of battery power, grid flow, energy after the step, and cost per hour."""
    rows = np.empty((4, len(load_kw)))
    for n in range(len(load_kw)):
        terms = terms_at(rule.terms, n)
        now = Reading(
            energy_kwh, load_kw[n], pv_kw[n], terms.charge_efficiency, terms.discharge_draw
        )
        kw, rows[1, n] = act(rule, n, plant, now)
        energy_kwh += plant.step_hours * stored_kw(kw, now)
        rows[0, n], rows[2, n], rows[3, n] = kw, energy_kwh, cost_per_hour(kw, plant, now, terms)
    return rows
