"""Sizes by the names of their assets."""

import math

from firmgrid.model.battery import BATTERY
from firmgrid.model.problem import Problem
from firmgrid.model.sizes import FIRST_ASSET, Sizes

NamedSizes = dict[str, dict[str, float]]
"""`kw` for each, `kwh` too for the battery, and `units` for what comes in whole ones."""


def named_sizes(problem: Problem, sizes: Sizes) -> NamedSizes:
    units, whole = problem.catalogue.units(sizes), problem.catalogue.whole
    named = {BATTERY: {"kwh": sizes.battery_kwh, "kw": sizes.battery_kw}}
    places = {BATTERY: 0}
    for at, asset in enumerate(problem.assets):
        if asset.sized:
            named[asset.name], places[asset.name] = {"kw": sizes.assets_kw[at]}, FIRST_ASSET + at
    for name, place in places.items():
        if whole[place]:
            named[name]["units"] = round(float(units[place]))
    return named


def same_sizes(one: NamedSizes, other: NamedSizes) -> bool:
    """To the digits that a reader is shown."""
    return all(
        math.isclose(value, other.get(name, {}).get(unit, 0.0), rel_tol=5e-5, abs_tol=5e-4)
        for name, size in one.items()
        for unit, value in size.items()
    )


def sizes_from(problem: Problem, named: NamedSizes) -> Sizes:
    """Raises `KeyError` for a size that is missing."""
    own = tuple(float(named[a.name]["kw"]) if a.sized else 0.0 for a in problem.assets)
    return Sizes(float(named[BATTERY]["kwh"]), float(named[BATTERY]["kw"]), own)


def pv_kw(problem: Problem, sizes: Sizes) -> float:
    """The size of the source named `pv`, or 0."""
    place = problem.place("pv")
    return 0.0 if place is None else sizes.assets_kw[place]
