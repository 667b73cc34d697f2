"""Small problems, by hand or at random."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from firmgrid.model.assets import Connection, Generator, Source, User
from firmgrid.model.battery import Ageing, Battery, TerminalCost
from firmgrid.model.billing import DemandCharge, Tariff
from firmgrid.model.equations.merit_order import Tolls, serve
from firmgrid.model.equations.supply import Supply
from firmgrid.model.money.economics import Prices
from firmgrid.model.plan import Plan
from firmgrid.model.problem import Outage, Problem
from firmgrid.model.quantities import Quantities
from firmgrid.model.sizes import Choice, Sizes
from firmgrid.model.timeline import Timeline
from firmgrid.model.uncertainty import Box

LOAD, PV = 0, 1
"""The places of the load and the PV in a made problem. Any others follow, then the grid."""


def box(item, steps):
    """A Box from itself, from (nominal, low, high), or from certain values."""
    if isinstance(item, Box):
        return item
    parts = item if isinstance(item, tuple) else (item,) * 3
    return Box(*(np.full(steps, part, dtype=float) for part in parts))


def choice(size, whole=False, unit=1.0):
    """A Choice from itself, from a number or from (low, high)."""
    if isinstance(size, Choice):
        return size
    return Choice(*(size if isinstance(size, tuple) else (size, size)), whole, unit)


def generator(kw, fuel, name="diesel", cost=0.0, **fields):
    """An asset with its signals, for `more`."""
    asset = Generator(name=name, key=name, choice=choice(kw), prices=Prices(cost), **fields)
    return asset, {asset.fuel.name: fuel}


def source(kw, output, name="wind", cost=0.0, **fields):
    asset = Source(name=name, key=name, choice=choice(kw), prices=Prices(cost), **fields)
    return asset, {asset.output.name: output}


def user(load, name="pump", **fields):
    asset = User(name=name, key=name, **fields)
    return asset, {asset.load.name: load}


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
    tied_kw=0.0,
    pv_kw=0.0,
    costs=(0.0, 0.0, 0.0),
    battery=Battery(),
    import_limit_kw=math.inf,
    export_limit_kw=math.inf,
    curtail=True,
    critical=1.0,
    more=(),
    island=False,
    step_minutes=60,
    start="2024-01-01",
    demand=(),
    **fields,
):
    """`draw` is 1/η. `costs` are per kWh, per kW and per kW of PV. `fields` go to Problem.

    `battery` gives the rules. `more` holds further assets, each with its signals.
    """
    limits = {"import_limit": import_limit_kw, "export_limit": export_limit_kw}
    limits = {key: kw for key, kw in limits.items() if not isinstance(kw, float) or kw < math.inf}
    grid = Connection(**dict.fromkeys(limits, "stated")), {f"{k}_kw": v for k, v in limits.items()}
    parts = [
        (User(name="load", key="load", critical=critical), {"load_kw": load}),
        source(pv_kw, pv, "pv", costs[2], curtail=curtail),
        *more,
        *[grid] * (not island),
    ]
    signals = {name: item for _, own in parts for name, item in own.items()}
    signals |= {"buy_per_kwh": buy, "sell_per_kwh": sell}
    signals |= {"charge_efficiency": charge, "discharge_draw": draw}
    prices = {"capacity_prices": Prices(costs[0]), "power_prices": Prices(costs[1])}
    timeline = Timeline(pd.Timestamp(start, tz="UTC"), step_minutes, steps, "UTC")
    fields.setdefault("tariff", Tariff.plain(timeline, tuple(demand)) if demand else None)
    return Problem(
        timeline,
        Quantities({name: box(item, steps) for name, item in signals.items()}),
        replace(battery, capacity=choice(kwh), power=choice(kw), tied_kw=tied_kw, **prices),
        tuple(asset for asset, _ in parts),
        **fields,
    )


def with_limits(problem, import_kw, export_kw):
    limits = {"import_limit_kw": import_kw, "export_limit_kw": export_kw}
    limited = problem.with_asset(problem.grid, import_limit="stated", export_limit="stated")
    return replace(
        limited, ranges=problem.ranges | {k: box(v, problem.steps) for k, v in limits.items()}
    )


def sizes_of(problem, kwh, kw, pv_kw=0.0, *others_kw):
    own = (0.0, pv_kw, *others_kw)
    return Sizes(kwh, kw, own + (0.0,) * (len(problem.assets) - len(own)))


def make_plan(problem, sizes, initial_kwh, battery_kw, cost=0.0, cap_kw=math.inf, corridor=None):
    """`sizes` may be (kWh, kW, kW of PV, ...). The assets serve `battery_kw` most cheaply."""
    sizes = sizes if isinstance(sizes, Sizes) else sizes_of(problem, *sizes)
    battery_kw, caps_kw = (
        np.full(problem.steps, item, dtype=float) for item in (battery_kw, cap_kw)
    )
    flows = serve(Supply(problem, problem.nominal), sizes, battery_kw, Tolls(caps_kw))
    powers = np.maximum(battery_kw, 0), np.maximum(-battery_kw, 0)
    return Plan(sizes, initial_kwh, *powers, caps_kw, flows, cost, corridor)


class _Dice:
    def __init__(self, seed, steps):
        self.rng, self.steps = np.random.default_rng(seed), steps

    def ranged(self, low, high, error):
        nominal = self.rng.uniform(low, high, self.steps)
        below, above = self.rng.uniform(0, error, (2, self.steps)) * np.abs(nominal)
        return nominal, nominal - below, nominal + above

    def pick(self, *options):
        return options[self.rng.integers(len(options))]


def random_problem(
    seed,
    steps,
    *,
    policy="open_loop",
    curtail=True,
    whole=False,
    awkward=False,
    demand=False,
    **fields,
):
    """Nearly all are feasible. `awkward` prices go negative and sell above buy."""
    dice = _Dice(seed, steps)
    rng, ranged, pick = dice.rng, dice.ranged, dice.pick
    sizes = {"kwh": (0, 30), "kw": (0, 10), "pv_kw": (0, 8)}
    if whole:
        sizes = {
            "kwh": choice((0, 8), True, 3.0),
            "tied_kw": 1.5,
            "pv_kw": choice((0, 4), True, 2.0),
        }
    charges = [DemandCharge.flat(rng.uniform(50, 600), rng.random(steps) < p) for p in (1, 0.5)]
    drawn = {
        "load": ranged(0.5, 5, 0.3),
        "pv": tuple(part * (np.arange(steps) % 4 < 2) for part in ranged(0, 1, 0.3)),
        "buy": ranged(-1, 1, 0.3) if awkward else ranged(0.3, 1.5, 0.2),
        "sell": ranged(-0.5, 1, 0.3) if awkward else ranged(0, 0.2, 0.2),
        "charge": ranged(0.8, 0.95, 0.05),
        "draw": ranged(1.06, 1.25, 0.05),
        "costs": tuple(rng.uniform(0.2, 1, 3) * steps * np.array([0.02, 0.02, 0.15])),
        "step_minutes": pick(30, 60),
        "start": "2024-01-31 22:00",
        "battery": Battery(
            soc_min=pick(0.0, 0.1),
            soc_max=pick(0.9, 1.0),
            soc_initial=pick("free", 0.5, 0.8),
            soc_final=pick("free", "initial", 0.4),
            wear_per_kwh=pick(0.0, 0.03),
        ),
        "import_limit_kw": pick(math.inf, 4.0, 5.0),
        "export_limit_kw": pick(math.inf, 0.0, 1.5),
    }
    given = {"policy": policy, "curtail": curtail, "demand": tuple(charges) if demand else ()}
    return make_problem(steps, **(sizes | drawn | given | fields))


def random_microgrid(
    seed, steps, *, policy="feedback", switching=False, outages=False, goal=False, awkward=False
):
    """A site with every kind of asset: on the grid or an island, with maintenance and old parts."""
    dice = _Dice([seed, 1], steps)
    rng, ranged, pick = dice.rng, dice.ranged, dice.pick
    island, price = pick(False, False, True), steps * rng.uniform(0.2, 1)
    engine = (
        {"min_load": pick(0.0, 0.4), "running_per_kw_hour": pick(0.05, 0.2)} if switching else {}
    )
    engine["tank_kwh"] = pick(None, 1.0, 4.0) if outages else None
    more = [
        source((0, 6), ranged(0, 1, 0.3), cost=0.2 * price, curtail=pick(True, True, False)),
        generator(
            pick((0, 9), choice((0, 4), True, 2.5)),
            ranged(0.6, 1.8, 0.2),
            cost=0.1 * price,
            **engine,
        ),
        generator(pick(0.0, 1.5), 1.1, "gas", **(engine | {"tank_kwh": None})),
        user(ranged(0, 2, 0.3), shed_per_kwh=pick(1.0, 3.0), critical=pick(0.0, 0.5)),
        user(ranged(0, 1, 0.3), "school", critical=pick(0.0, 1.0)),
    ]
    at = rng.integers(len(more))
    asset, signals = more[at]
    uptime = 1.0 * (rng.random(steps) > 0.2)
    more[at] = replace(asset, maintained=True), signals | {asset.uptime.name: uptime}
    lost = ["diesel", "wind", "battery"] + ["grid"] * 5 * (not island)
    fields = {
        "outages": tuple(
            Outage(pick(0.5, 2, 3, 7), pick(*lost)) for _ in range(outages * pick(1, 1, 2))
        ),
        "renewable_share": pick(0.4, 0.7) if goal else None,
        "critical": pick(0.5, 1.0),
    }
    if outages:  # A tank is counted at the worst efficiencies of the whole horizon.
        fields |= {"charge": (0.9, 0.85, 0.95), "draw": (1.1, 1.05, 1.2)}
    if pick(False, True):
        fields["import_limit_kw"] = ranged(2, 6, 0.2)
    demand = not island and pick(False, True)
    problem = random_problem(
        seed,
        steps,
        policy=policy,
        awkward=awkward,
        demand=demand,
        more=more,
        island=island,
        **fields,
    )
    if not island and pick(False, False, True):
        sized = {"choice": choice((1, 8)), "prices": Prices(0.05 * price, existing=1.0)}
        problem = problem.with_asset(problem.grid, import_limit="size", **sized)
    if pick(False, False, True):
        uptime = {"battery_available": box(1.0 * (rng.random(steps) > 0.15), steps)}
        battery = replace(problem.battery, maintained=True)
        problem = replace(problem, battery=battery, ranges=problem.ranges | uptime)
    return problem


LINEAR_TRAITS = ("standby", "charger", "own", "load", "shared", "reserve", "gauge", "end", "aged")
CURVED_TRAITS = ("losses", "taper", "leak")
HOME_INVERTER = ((0.05, 0.831), (0.1, 0.893), (0.5, 0.953), (1.0, 0.943))
"""Efficiencies that HTW Berlin measured."""


def with_real_battery(problem, seed, traits):
    """Each of `traits` at even odds, and at least one, with values large enough to matter."""
    rng, rules, ranges = np.random.default_rng([seed, 15]), problem.battery, problem.ranges
    chosen = {name for name in traits if rng.random() < 0.5} | {traits[seed % len(traits)]}
    if any(problem.binding_tanks(outage) for outage in problem.outages):
        chosen -= {"taper", "gauge", "shared", "own"}
    if not problem.assets[PV].curtail:
        chosen.discard("shared")
    options = {
        "standby": {"standby_kw": rng.uniform(0.01, 0.3)},
        "charger": {"charge_kw": rng.uniform(1, 6)},
        "own": {"charge_from_grid": False},
        "load": {"export_to_grid": False},
        "shared": {"shares_with": problem.assets[PV].name},
        "reserve": {"reserved": True},
        "gauge": {"soc_error": 0.03},
        "end": {"terminal_cost": TerminalCost(rng.uniform(0.3, 0.8), rng.uniform(0, 4))},
        "aged": {"ageing": Ageing(10, 10, 0.7)},
        "losses": {"loss_curve": HOME_INVERTER},
        "taper": {"charge_taper": ((rng.uniform(0.4, 0.8), 1.0), (1.0, rng.uniform(0, 0.3)))},
        "leak": {"self_discharge_per_month": 0.9},
    }
    rules = replace(rules, **{key: v for name in chosen for key, v in options[name].items()})
    if rules.ageing:
        rules = rules.aged(0.85 if problem.policy == "feedback" else 0.7, 0.7)
    if rules.reserved:
        socs = rng.uniform(0, 0.5, problem.steps) * (rng.random(problem.steps) < 0.4)
        ranges = ranges | {"soc_reserve": Box.certain(socs)}
    return replace(problem, battery=rules, ranges=ranges)
