"""The budgets that move the bill, and which of them allow an exact check."""

import math

import numpy as np

from firmgrid.checker.physics.sets import daily_moves, part_way, reach
from firmgrid.checker.physics.site import Site
from firmgrid.errors import InputError
from firmgrid.model.quantities import BUY, SELL, Quantities, Scenario

MOST_OPTIONS = 256
"""Of the ways in which the budgets together can move one step."""


def vertex_fractions(moves: float) -> list[float]:
    """How far a step can have moved at a vertex of the set, the least first."""
    return sorted({0.0, moves % 1, min(moves, 1.0)})


def budgets_in_bill(site: Site) -> dict[str, float]:
    """The daily moves of each. Raises `InputError` unless the cost is convex in all of them."""
    problem = site.problem
    unused = (BUY.name, SELL.name) if problem.grid is None else ()
    moves = {
        name: count
        for name, signal in problem.ranges.items()
        if problem.quantities[name].kind not in ("charge", "draw") and name not in unused
        if math.isfinite(count := daily_moves(problem, signal))
    }
    options = 1
    for name, count in moves.items():
        options *= len(vertex_fractions(count))
        clash = "so many other budgets" if options > MOST_OPTIONS else _clash(site, name, moves)
        if count and clash:
            key = f"{problem.quantities[name].key}.budget_hours"
            raise InputError(
                f"{key} cannot be checked exactly together with {clash}. Remove {key}."
            )
    return moves


def _clash(site: Site, name: str, moves: dict[str, float]) -> str | None:
    problem, signal = site.problem, site.problem.ranges[name]
    mild, harsh = _dear_values(site, moves), _dear_values(site, {})
    selling_pays = (mild.sell_per_kwh > mild.buy_per_kwh) & (signal.low < signal.high)
    if problem.grid is not None and selling_pays.any():
        return "steps where selling pays more than buying"
    if any(able.switches and np.any(able.most_kw) for able in site.abilities(harsh)):
        return "units that have a minimum load or a running cost"
    if problem.quantities[name].kind in ("price", "sell"):
        passes = _price_passes_another(site, name, mild, harsh)
        return "a range of that price that crosses zero or another price" if passes else None
    if problem.peaks:
        return "demand charges"
    low, high = reach(problem, signal)
    if _widths_bend(site, name, harsh) and ((low < 0) & (high > 0)).any():
        return "shedding and a load whose range crosses zero"
    return None


def _dear_values(site: Site, held: dict[str, float]) -> Scenario:
    """Prices at their dear ends, or at nominal if `held`. All else is at its highest."""
    values = {}
    for name, signal in site.problem.ranges.items():
        kind = site.problem.quantities[name].kind
        is_held = name in held and kind in ("price", "sell")
        low, high = part_way(signal, 0.0) if is_held else reach(site.problem, signal)
        values[name] = low if kind == "sell" else high
    return Quantities(values)


def _price_passes_another(site: Site, name: str, mild: Scenario, harsh: Scenario) -> bool:
    """The cost is linear in a price only while the order of the offers stays the same."""
    low, high = np.minimum(mild[name], harsh[name]), np.maximum(mild[name], harsh[name])
    # With its own price at infinity, an offer is no rival to itself.
    ends = (site.abilities(values | {name: np.full(len(low), np.inf)}) for values in (mild, harsh))
    rivals = [(a.price, b.price, b.width_kw > 0) for a, b in zip(*ends, strict=True)]
    if site.problem.grid is not None and name != SELL.name:
        rivals.append((harsh.sell_per_kwh, mild.sell_per_kwh, np.True_))
    return any(
        ((low < most) & (least < high) & (low < high) & offered).any()
        for least, most, offered in rivals
    )


def _widths_bend(site: Site, name: str, values: Scenario) -> bool:
    """Whether some asset's room to move has a kink where the quantity is zero."""
    ones = np.ones(site.problem.timeline.steps)
    below, zero, above = (site.abilities(values | {name: sign * ones}) for sign in (-1, 0, 1))
    return any(
        not np.allclose(a.width_kw + c.width_kw, 2 * b.width_kw)
        for a, b, c in zip(below, zero, above, strict=True)
    )
