"""Small problems, by hand or at random."""

import math

import numpy as np
import pandas as pd

from firmgrid.model.economics import Asset, Economics
from firmgrid.model.problem import BatteryRules, DemandCharge, Problem
from firmgrid.model.quantities import Quantities
from firmgrid.model.sizes import Catalogue, Choice
from firmgrid.model.timeline import Timeline
from firmgrid.model.uncertainty import Box


def box(item, steps):
    """A Box from itself, from (nominal, low, high), or from certain values."""
    if isinstance(item, Box):
        return item
    parts = item if isinstance(item, tuple) else (item,) * 3
    return Box(*(np.full(steps, part, dtype=float) for part in parts))


def choice(size, whole=False):
    """A Choice from a number or from (low, high)."""
    return Choice(*(size if isinstance(size, tuple) else (size, size)), whole)


def make_problem(
    steps,
    *,
    load=1.0,
    pv=0.0,
    buy=1.0,
    sell=0.0,
    charge=1.0,
    draw=1.0,
    kwh=0.0,
    kw=0.0,
    pv_kw=0.0,
    costs=(0.0, 0.0, 0.0),
    step_minutes=60,
    start="2024-01-01",
    **fields,
):
    """`draw` is 1/η. `costs` are per kWh, per kW and per kW of PV. `fields` go to Problem."""
    signals = (box(item, steps) for item in (load, pv, buy, sell, charge, draw))
    defaults = {
        "catalogue": Catalogue(choice(kwh), choice(kw), choice(pv_kw)),
        "economics": Economics(Asset(*costs[:2]), Asset(cost_per_kw=costs[2])),
    }
    timeline = Timeline(pd.Timestamp(start, tz="UTC"), step_minutes, steps, "UTC")
    return Problem(timeline, Quantities(*signals), **(defaults | fields))


def random_problem(
    seed, steps, *, policy="open_loop", curtail=True, whole=False, awkward=False, demand=False
):
    """Nearly all are feasible. `awkward` prices go negative and sell above buy."""
    rng = np.random.default_rng(seed)

    def ranged(low, high, error):
        nominal = rng.uniform(low, high, steps)
        below, above = rng.uniform(0, error, (2, steps)) * np.abs(nominal)
        return nominal, nominal - below, nominal + above

    def pick(*options):
        return options[rng.integers(len(options))]

    catalogue = Catalogue(choice((0, 30)), choice((0, 10)), choice((0, 8)))
    if whole:
        catalogue = Catalogue(choice((0, 8), True), Choice(), choice((0, 4), True), 3.0, 1.5, 2.0)
    charges = [DemandCharge(rng.uniform(50, 600), rng.random(steps) < p) for p in (1, 0.5)]
    return make_problem(
        steps,
        load=ranged(0.5, 5, 0.3),
        pv=tuple(part * (np.arange(steps) % 4 < 2) for part in ranged(0, 1, 0.3)),
        buy=ranged(-1, 1, 0.3) if awkward else ranged(0.3, 1.5, 0.2),
        sell=ranged(-0.5, 1, 0.3) if awkward else ranged(0, 0.2, 0.2),
        charge=ranged(0.8, 0.95, 0.05),
        draw=ranged(1.06, 1.25, 0.05),
        costs=tuple(rng.uniform(0.2, 1, 3) * steps * np.array([0.02, 0.02, 0.15])),
        step_minutes=pick(30, 60),
        start="2024-01-31 22:00",
        catalogue=catalogue,
        battery=BatteryRules(
            soc_min=pick(0.0, 0.1),
            soc_max=pick(0.9, 1.0),
            soc_initial=pick("free", 0.5, 0.8),
            soc_final=pick("free", "initial", 0.4),
            wear_per_kwh=pick(0.0, 0.03),
        ),
        policy=policy,
        import_limit_kw=pick(math.inf, 4.0, 5.0),
        export_limit_kw=pick(math.inf, 0.0, 1.5),
        curtail=curtail,
        demand=tuple(charges) if demand else (),
    )
