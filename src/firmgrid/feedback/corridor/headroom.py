"""How much the load can grow before no controller can serve it with given sizes.

Growth enters as the size of one more asset, so the walls give each shortfall with its slope.
Shortfalls are convex in it, and Newton's steps from above end at the exact answer.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from firmgrid.feedback.corridor.walls import Survey
from firmgrid.feedback.space import Region, Space
from firmgrid.model.assets import Asset, Offer, User
from firmgrid.model.problem import Problem
from firmgrid.model.quantities import Quantity, Scenario
from firmgrid.model.sizes import Choice, Sizes
from firmgrid.model.uncertainty import Box

MOST_GROWTH = 1000.0
"""A design that bears this much has no limit to meet."""
_MOST_STEPS = 100


@dataclass(frozen=True, kw_only=True)
class _Growth(Asset):
    """Each unit of its size is all the users' nominal consumption once more."""

    noun = "growth"

    users: tuple[User, ...]

    def own_quantities(self) -> list[Quantity]:
        return [user.load._replace(name=_added(user)) for user in self.users]

    def own_offers(self, values: Scenario, outage: bool) -> list[Offer]:
        return [
            offer._replace(per_kw_of_size=True)
            for user in self.users
            for offer in user.offers(values | {user.load.name: values[_added(user)]}, outage)
        ]


def _added(user: User) -> str:
    return f"{user.load.name} added"


def _growing(problem: Problem) -> Problem:
    """Growth takes the place of the top of each load's range. Every other end stays."""
    users, ranges = tuple(problem.of_kind(User).values()), {}
    for user in users:
        load = problem.ranges[user.load.name]
        used_kw = np.maximum(load.nominal, 0)
        top_kw = np.where(load.nominal < 0, load.most, load.nominal)
        ranges[user.load.name] = Box(load.nominal, load.least, top_kw)
        ranges[_added(user)] = Box(used_kw, np.zeros(problem.steps), used_kw)
    growth = _Growth(name="", key="", choice=Choice(0.0, MOST_GROWTH), users=users)
    return replace(problem, assets=(*problem.assets, growth), ranges=problem.ranges | ranges)


def headroom(problem: Problem, sizes: Sizes) -> float | None:
    """As a share of the nominal load: infinite if nothing limits it, and None if none is safe."""
    space, growth = Space(_growing(problem.installed(sizes))), np.array([MOST_GROWTH])
    survey = Survey(space, Region(growth, growth))
    for _ in range(_MOST_STEPS):
        forms = [shortfall.form for shortfall in survey.walls(growth).shortfalls()]
        if not forms:
            return math.inf if growth[0] == MOST_GROWTH else float(growth[0])
        steps = [amount / slope for amount, slope in forms if slope > 0]
        growth = growth - max(steps, default=math.inf)
        if growth[0] < -1:
            break
    return None
