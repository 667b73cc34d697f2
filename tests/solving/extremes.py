"""Random problems in which one kind of number is multiplied by a vast or a tiny factor."""

from dataclasses import replace

import numpy as np

from tests.problems import random_problem


def _signals(problem, factor, *names):
    def times(signal):
        ends = signal.low * factor, signal.high * factor
        return replace(
            signal, nominal=signal.nominal * factor, low=np.minimum(*ends), high=np.maximum(*ends)
        )

    changed = {name: times(getattr(problem.ranges, name)) for name in names}
    return replace(problem, ranges=replace(problem.ranges, **changed))


def _some(problem, factor):
    return np.where(np.arange(problem.steps) % 3 == 1, factor, 1.0)


def _asset(problem, factor, name):
    asset = getattr(problem.economics, name)
    asset = replace(
        asset, cost_per_kwh=asset.cost_per_kwh * factor, cost_per_kw=asset.cost_per_kw * factor
    )
    return replace(problem, economics=replace(problem.economics, **{name: asset}))


def _offer(problem, factor):
    """The most that can be bought."""
    catalogue, factor = problem.catalogue, max(factor, 1 / factor)
    choices = {name: getattr(catalogue, name) for name in ("battery", "power", "pv")}
    wider = {name: replace(c, high=min(c.high * factor, 1e12)) for name, c in choices.items()}
    return replace(problem, catalogue=replace(catalogue, **wider))


def _site(problem, factor):
    """Every power and energy."""
    catalogue = problem.catalogue
    per_unit = ("kwh_per_unit", "kw_per_unit", "pv_kw_per_unit")
    catalogue = replace(
        catalogue,
        power=replace(catalogue.power, high=catalogue.power.high * factor),
        **{name: getattr(catalogue, name) * factor for name in per_unit},
    )
    return replace(
        _signals(problem, factor, "load_kw"),
        catalogue=catalogue,
        import_limit_kw=problem.import_limit_kw * factor,
        export_limit_kw=problem.export_limit_kw * factor,
    )


def _demand(problem, factor):
    charges = (replace(c, per_kw_month=c.per_kw_month * factor / 100) for c in problem.demand)
    return replace(problem, demand=tuple(charges))


KINDS = {
    "buy": lambda p, f: _signals(p, f, "buy_per_kwh"),
    "some buy": lambda p, f: _signals(p, _some(p, f), "buy_per_kwh"),
    "some sell": lambda p, f: _signals(p, _some(p, f), "sell_per_kwh"),
    "export fine": lambda p, f: _signals(p, -_some(p, f), "sell_per_kwh"),
    "tariff": lambda p, f: _signals(p, f, "buy_per_kwh", "sell_per_kwh"),
    "battery cost": lambda p, f: _asset(p, f, "battery"),
    "pv cost": lambda p, f: _asset(p, f, "pv"),
    "wear": lambda p, f: replace(p, battery=replace(p.battery, wear_per_kwh=0.03 * f)),
    "demand": _demand,
    "offer": _offer,
    "site": _site,
    "some load": lambda p, f: replace(_signals(p, _some(p, f), "load_kw"), import_limit_kw=np.inf),
    "some pv": lambda p, f: _signals(p, _some(p, f), "pv_per_kw"),
    "pack": lambda p, f: replace(p, catalogue=replace(p.catalogue, kwh_per_unit=3 * f)),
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
