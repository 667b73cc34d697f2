"""Move what the violated row leaves free to its adverse end, so that one scenario does more."""

import numpy as np

from firmgrid.model.arrays import Flags, Floats
from firmgrid.model.quantities import CHARGE, DRAW, Scenario
from firmgrid.model.uncertainty import Box
from firmgrid.open_loop.paper.attack import Attack

_IDLE_KW = 1e-9
_SHORT, _FLUSH = -1, 1
_SIDES = {"soc_min": _SHORT, "import_limit": _SHORT, "soc_max": _FLUSH, "export_limit": _FLUSH}
_ONE_STEP = ("import_limit", "export_limit", "wrong_sign")


def pushed(attack: Attack, path: Scenario, family: str, index: int) -> Scenario:
    """`path`, with the row `index` of `family` as violated as before."""
    g, ceilings = attack.g, attack.ceilings
    ranges, steps = g.problem.ranges, np.arange(g.problem.steps)
    nearer = _SHORT if ceilings.soc_min.max() >= ceilings.soc_max.max() else _FLUSH
    side = _SIDES.get(family, nearer)
    in_store = (steps <= index) & family.startswith("soc")
    in_flow = ((steps == index) & ~in_store) | (family == "cost")
    # The steps that are nearest to failing come first, where a budget cannot move them all.
    if family == "wrong_sign":
        urge = np.where(attack.known[0], -1, 1) * _ranks(ceilings.wrong_sign, in_flow)
    else:
        limit = ceilings.import_limit if side == _SHORT else ceilings.export_limit
        urge = -side * _ranks(limit, in_flow)
    # Idle steps move too, as the next plan may use them.
    charge, discharge = (side * (kw + _IDLE_KW) for kw in (g.plan.charge_kw, g.plan.discharge_kw))
    signs = {name: 1 if g.problem.quantities[name].rises_in_shortage else -1 for name in g.names}
    aims = {name: (in_flow, _per_span(ranges[name], sign * urge)) for name, sign in signs.items()}
    aims |= {
        CHARGE.name: (in_store & (g.plan.charge_kw > _IDLE_KW), charge),
        DRAW.name: (in_store & (g.plan.discharge_kw > _IDLE_KW), -discharge),
    }
    moved = {}
    for name, (used, weights) in aims.items():
        signal = ranges[name]
        if not signal.allowances():
            moved[name] = np.where(used, path[name], signal.worst(weights))
        elif family in _ONE_STEP or not used.any():  # Any other row has spent the budget.
            moved[name] = signal.worst(weights)
    return path | moved


def _ranks(values: Floats, first: Flags) -> Floats:
    return (1 + np.where(first, np.inf, values).argsort().argsort()).astype(float)


def _per_span(signal: Box, gains: Floats) -> Floats:
    """Weights under which a full move of each step gains as much as `gains` says."""
    span = np.abs(signal.moved(np.sign(gains)) - signal.nominal)
    return gains / np.where(span > 0, span, 1)
