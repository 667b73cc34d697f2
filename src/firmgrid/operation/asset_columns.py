"""What each source and user may give or ask for, in kW, as the columns of a table."""

import numpy as np

from firmgrid.model.arrays import Floats
from firmgrid.model.assets import Source, User
from firmgrid.model.equations.supply import offered_kw
from firmgrid.model.problem import Problem
from firmgrid.model.quantities import Scenario
from firmgrid.model.sizes import Sizes


def available_kw(problem: Problem, sizes: Sizes, values: Scenario) -> dict[str, Floats]:
    """By name: each user's load, then each source's output before curtailment."""
    assets = problem.of_kind(User) | problem.of_kind(Source)
    return {
        asset.name: np.asarray(offered_kw(at, asset.offers(values)[0], sizes))
        for at, asset in assets.items()
    }


def with_used(problem: Problem, columns: dict[str, Floats]) -> dict[str, Floats]:
    """A result's flow columns, with each source's renamed to leave room for what it could give."""
    sources = {f"{source.name}_kw" for source in problem.of_kind(Source).values()}
    return {
        f"{name.removesuffix('_kw')}_used_kw" if name in sources else name: kw
        for name, kw in columns.items()
    }
