"""From what was measured, by name, to the values of one step."""

import math
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import NamedTuple

import numpy as np

from firmgrid.errors import InputError, did_you_mean
from firmgrid.model.assets import Source, User
from firmgrid.model.problem import DRAIN, Problem
from firmgrid.model.quantities import Quantities, Quantity, Scenario
from firmgrid.model.sizes import Sizes
from firmgrid.operation.control.fixed_powers import prices_to_answer


class Measured(NamedTuple):
    """One step. A source has a size of 1, so that its output is in kW whatever the plan's size."""

    problem: Problem
    sizes: Sizes
    values: Scenario


def by_name(
    load_kw: float | None, pv_kw: float, measured_kw: Mapping[str, float] | None
) -> dict[str, float]:
    if not isinstance(measured_kw, Mapping | None):
        raise InputError('measured_kw: must map names to kW, such as {"wind": 12.5}.')
    given = dict(measured_kw or {})
    for name, kw in (("load", load_kw), ("pv", pv_kw or None)):
        if kw is not None and name in given:
            raise InputError(f"{name}_kw: is also given in measured_kw. Remove one of the two.")
        given |= {} if kw is None else {name: kw}
    for name, kw in given.items():
        if not isinstance(kw, Real | np.ndarray) or not math.isfinite(kw):
            label = f"measured_kw[{name!r}]" if name in (measured_kw or ()) else f"{name}_kw"
            raise InputError(f"{label} must be finite, not {kw!r}.")
    return {name: float(kw) for name, kw in given.items()}


def measured_step(
    whole: Problem, sizes: Sizes, step: int, given: dict[str, float], lost: str | None
) -> Measured:
    """What is not `given` must be certain. A limit is then at its lowest, and PV is 0."""
    problem = replace(whole, tariff=None).window(step, step + 1)
    worst, sizes_kw = problem.corner(DRAIN), list(sizes.assets_kw)
    values = dict(problem.nominal) | (
        prices_to_answer(problem) if whole.policy != "feedback" else {}
    )
    if "pv" in given and problem.place("pv") is None:
        problem = replace(problem, assets=(*problem.assets, Source(name="pv", key="pv")))
        sizes_kw.append(0.0)
    limits = {n.removesuffix("_kw"): n for n, q in whole.quantities.items() if q.kind == "limit"}
    sources, users = problem.of_kind(Source), problem.of_kind(User)
    known = [asset.name for asset in (*users.values(), *sources.values())] + list(limits)
    for name in (name for name in given if name not in known):
        raise InputError(
            f"measured_kw: the site has no user, source or limit named {name!r}. "
            f"{did_you_mean(str(name), known)}"
        )

    def reading(name: str, quantity: Quantity, scale: float) -> float:
        if name in given or name == "pv" or name == lost or not scale:
            return given.get(name, 0.0)
        if not problem.ranges[quantity.name].is_certain:
            fix = "load_kw" if name == "load" else f"it in measured_kw={{{name!r}: ...}}"
            raise InputError(f"{name}: has a range, and so must be measured. Give {fix}.")
        return scale * float(values[quantity.name][0])

    for at, source in sources.items():
        kw = reading(source.name, source.output, sizes_kw[at] * _works(source, worst))
        values[source.output.name], sizes_kw[at] = np.array([max(kw, 0.0)]), 1.0
    for user in users.values():
        values[user.load.name] = np.array([reading(user.name, user.load, _works(user, worst))])
        values[user.uptime.name] = np.ones(1)  # A load that is measured is there.
    for name, key in limits.items():
        values[key] = np.array([max(given[name], 0.0)]) if name in given else worst[key]
    return Measured(problem, sizes._replace(assets_kw=tuple(sizes_kw)), Quantities(values))


def _works(asset: Source | User, values: Scenario) -> float:
    return float(values[asset.uptime.name][0]) if asset.maintained else 1.0
