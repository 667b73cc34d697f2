"""Random problems in which one kind of number is multiplied by a vast or a tiny factor."""

from dataclasses import replace

import numpy as np

from tests.problems import PV, random_problem


def _signals(problem, factor, *names):
    def times(signal):
        ends = signal.low * factor, signal.high * factor
        return replace(
            signal, nominal=signal.nominal * factor, low=np.minimum(*ends), high=np.maximum(*ends)
        )

    changed = {name: times(problem.ranges[name]) for name in names if name in problem.ranges}
    return replace(problem, ranges=problem.ranges | changed)


def _some(problem, factor):
    return np.where(np.arange(problem.steps) % 3 == 1, factor, 1.0)


def _dearer(prices, factor):
    return replace(prices, capital=prices.capital * factor)


def _battery_cost(problem, factor):
    names = ("capacity_prices", "power_prices")
    prices = {name: _dearer(getattr(problem.battery, name), factor) for name in names}
    return replace(problem, battery=replace(problem.battery, **prices))


def _offer(problem, factor):
    """The most that can be bought."""
    choices, factor = problem.catalogue.choices, max(factor, 1 / factor)
    return problem.with_choices([replace(c, high=min(c.high * factor, 1e12)) for c in choices])


def _site(problem, factor):
    """Every power and energy."""
    choices = [replace(choice, unit=choice.unit * factor) for choice in problem.catalogue.choices]
    choices[1] = replace(problem.battery.power, high=problem.battery.power.high * factor)
    problem = problem.with_choices(choices)
    battery = replace(problem.battery, tied_kw=problem.battery.tied_kw * factor)
    names = ("load_kw", "import_limit_kw", "export_limit_kw")
    return replace(_signals(problem, factor, *names), battery=battery)


def _demand(problem, factor):
    return replace(problem, tariff=problem.billing.with_months_weighted(factor / 100))


KINDS = {
    "buy": lambda p, f: _signals(p, f, "buy_per_kwh"),
    "some buy": lambda p, f: _signals(p, _some(p, f), "buy_per_kwh"),
    "some sell": lambda p, f: _signals(p, _some(p, f), "sell_per_kwh"),
    "export fine": lambda p, f: _signals(p, -_some(p, f), "sell_per_kwh"),
    "tariff": lambda p, f: _signals(p, f, "buy_per_kwh", "sell_per_kwh"),
    "battery cost": lambda p, f: _battery_cost(p, f),
    "pv cost": lambda p, f: p.with_asset(PV, prices=_dearer(p.assets[PV].prices, f)),
    "wear": lambda p, f: replace(p, battery=replace(p.battery, wear_per_kwh=0.03 * f)),
    "demand": _demand,
    "offer": _offer,
    "site": _site,
    "some load": lambda p, f: _signals(p, _some(p, f), "load_kw").with_asset(
        p.grid, import_limit="none"
    ),
    "some pv": lambda p, f: _signals(p, _some(p, f), "pv_per_kw"),
    "pack": lambda p, f: p.with_choices(
        [replace(p.battery.capacity, unit=3 * f), *p.catalogue.choices[1:]]
    ),
}


def ordinary_problem(seed, kind, policy):
    draws = np.random.default_rng([seed, 2]).random(4)
    curtail, whole, awkward, demand = draws < (0.6, 0.5, 0.2, 0.2)
    demand |= kind == "demand"
    return random_problem(
        seed,
        6,
        policy=policy,
        curtail=curtail,
        whole=whole,
        awkward=awkward and not demand,
        demand=demand,
    )
