"""Seeded sites with every kind of asset, and plans for them that no solver chose."""

from dataclasses import replace

import numpy as np

from firmgrid.model.assets import User
from firmgrid.model.equations.supply import Supply
from firmgrid.model.money.economics import Prices
from firmgrid.model.problem import DRAIN, FILL
from firmgrid.model.uncertainty import Box
from tests.problems import make_plan, random_microgrid, random_problem, source, user


def site(seed, steps, **kinds):
    return random_microgrid(seed, steps, policy="open_loop", **kinds)


def treacherous(seed, steps, switching):
    """Prices of both signs, with wide loads that cross zero and may be shed in order to sell."""
    problem, rng = site(seed, steps, switching=switching, awkward=True), np.random.default_rng(seed)
    for at, asset in problem.of_kind(User).items():
        price = rng.choice([None, *rng.uniform(0, 0.7, 2)])
        nominal = problem.nominal[asset.load.name]
        wide = Box(nominal, nominal - rng.uniform(0, 2, steps), nominal + rng.uniform(0, 2, steps))
        problem = problem.with_asset(at, shed_per_kwh=price)
        problem = replace(problem, ranges=problem.ranges | {asset.load.name: wide})
    for at, asset in enumerate(problem.assets):
        if asset.name == "gas":
            cheap = Box.certain(np.full(steps, rng.uniform(0, 0.5)))
            problem = replace(problem, ranges=problem.ranges | {asset.fuel.name: cheap})
        elif at == problem.grid and rng.random() < 0.7:
            problem = problem.with_asset(at, export_limit="none")
    return problem


def any_plan(problem, seed):
    """Sizes, powers and caps that keep the balance on every path, or None. Energy is ignored."""
    rng, catalogue = np.random.default_rng(seed), problem.catalogue
    units = catalogue.snap(rng.uniform(catalogue.low, catalogue.high))
    sizes = catalogue.sizes(np.append(catalogue.high[:2], units[2:]))
    short, flush = (Supply(problem, problem.corner(side)) for side in (DRAIN, FILL))
    caps_kw = problem.import_caps_kw(rng.uniform(0, 4, len(problem.peaks)))
    most_kw = short.room.at(sizes)
    if problem.peaks:
        most_kw = np.minimum(most_kw, short.room_without(problem.grid).at(sizes) + caps_kw)
    rating_kw = 3 * problem.battery.uptime(problem.nominal)
    low, high = np.maximum(flush.surplus.at(sizes), -rating_kw), np.minimum(most_kw, rating_kw)
    if (low > high).any():
        return None
    return make_plan(problem, sizes, 0.0, rng.uniform(low, high), 1e9, caps_kw)


def sources_and_users(seed, steps, awkward=False):
    """The paper's kind of site: two sources and three users that cannot be shed, on the grid."""
    rng = np.random.default_rng([seed, 2])

    def ranged(low, high):
        nominal = rng.uniform(low, high, steps)
        return nominal, nominal * rng.uniform(0.7, 1), nominal * rng.uniform(1, 1.3)

    more = [source((1, 5), ranged(0, 1), curtail=seed % 2 == 0), user(ranged(0, 1), "school")]
    wind = replace(more[0][0], maintained=True, prices=Prices(0.2 * steps, existing=1.0))
    more[0] = wind, more[0][1] | {wind.uptime.name: 1.0 * (np.arange(steps) != seed % steps)}
    limits = {"import_limit_kw": ranged(4, 8), "export_limit_kw": ranged(1, 3)}
    kinds = {"curtail": seed % 4 < 2, "demand": seed % 3 == 2, "awkward": awkward}
    return random_problem(seed, steps, more=[*more, user(ranged(0, 2))], **limits, **kinds)
