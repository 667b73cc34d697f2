"""The ranges that a guarantee covers, in plain words."""

from collections import defaultdict

import numpy as np

from firmgrid.model.problem import Problem
from firmgrid.model.quantities import Quantity
from firmgrid.model.uncertainty import Box, Budget
from firmgrid.model.wear.degradation import as_new, fading

_MOST_ALIKE = 3
_SHARED = {
    "sources": "the output of {} sources",
    "users": "the load of {} users",
    "generators": "the fuel price of {} generators",
}


def range_words(problem: Problem, keys: bool = True) -> str:
    """With `keys`, a quantity goes by its key in the case, unless that counts along a list."""
    alike: dict[tuple[str, str], list[Quantity]] = defaultdict(list)
    for name, signal in as_new(problem).ranges.items():
        if not signal.is_certain:
            quantity = problem.quantities[name]
            table = quantity.key.partition(".")[0]
            alike[table if table in _SHARED else name, _one_range(name, signal)].append(quantity)
    parts = []
    for (table, words), quantities in alike.items():
        names = [q.key if keys and table not in _SHARED else q.label for q in quantities]
        if len(names) > _MOST_ALIKE:
            names = [_SHARED[table].format(len(names))]
        parts += [f"{name} {words}" for name in names]
    for last, outputs in _fading_alike(problem, keys).items():
        parts.append(f"{outputs} fading to {last} by year {problem.economics.years}")
    return ", ".join(parts) or "none stated, so only the data exactly as given"


def _fading_alike(problem: Problem, keys: bool) -> dict[str, str]:
    """The outputs that fade, by the share that is left of them."""
    alike: dict[str, list[str]] = defaultdict(list)
    for name, shares in fading(problem).items():
        quantity = problem.quantities[name]
        named = quantity.key if keys and quantity.key.startswith("pv.") else quantity.label
        alike[f"{shares.last:.1%}"].append(named)
    return {
        last: " and ".join(names)
        if len(names) <= _MOST_ALIKE
        else _SHARED["sources"].format(len(names))
        for last, names in alike.items()
    }


def _one_range(name: str, signal: Box) -> str:
    budget = f" for {signal.hours:g} hours a day" if isinstance(signal, Budget) else ""
    if name == "discharge_draw":
        return f"{1 / signal.high.max():.4g} to {1 / signal.low.min():.4g}{budget}"
    if name == "charge_efficiency":
        return f"{signal.low.min():.4g} to {signal.high.max():.4g}{budget}"
    size = np.abs(signal.nominal)
    sides = np.stack([signal.nominal - signal.low, signal.high - signal.nominal])
    if not size.any():
        return f"{signal.low.min():.4g} to {signal.high.max():.4g}{budget}"
    below, above = sides.sum(axis=1) / size.sum()
    if np.allclose(sides, above * size):
        return f"±{100 * above:.3g}%{budget}"
    return f"−{100 * below:.3g}% to +{100 * above:.3g}% on average{budget}"
