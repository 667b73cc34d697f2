"""A plan's flows as layers that add up to the load, few enough to tell apart."""

from typing import NamedTuple

import numpy as np

from firmgrid.model.arrays import Floats
from firmgrid.model.assets import Asset, Generator, Source, User
from firmgrid.model.equations import physics
from firmgrid.model.equations.supply import Supply
from firmgrid.model.plan import Plan
from firmgrid.model.problem import Problem
from firmgrid.reporting.parts import plots
from firmgrid.results.words.equipment import label_of

_SOURCE_COLOURS = [plots.ORANGE, plots.SKY, plots.PURPLE, plots.YELLOW, "#d9c9a3"]
_GENERATOR_COLOURS = ["#a08063", "#7d858e", "#c3c8ce"]  # The load's dark line shows on each.
_NOISE_KW = 1e-6


class Layer(NamedTuple):
    """`kw` is negative for what is made or bought and does not go to the load."""

    label: str
    kw: Floats
    colour: str
    stack: str = "supply"


def load_kw(problem: Problem) -> Floats:
    return Supply(problem, problem.nominal).load_kw + np.zeros(problem.steps)


def flow_kw(problem: Problem, plan: Plan, kind: type[Asset]) -> Floats:
    """The flows of all the assets of one kind together."""
    return np.asarray(plan.flows.kw[list(problem.of_kind(kind))].sum(axis=0))


def layers(problem: Problem, plan: Plan) -> list[Layer]:
    """At nominal values. Those that are never used are left out."""
    grid_kw = physics.grid_kw(problem, plan.flows)
    spare_kw = physics.spare_kw(Supply(problem, problem.nominal), plan.flows, plan.battery_kw)
    found = [
        *_of_kind(problem, plan, Source, _SOURCE_COLOURS),
        Layer("Battery", plan.discharge_kw, plots.GREEN),
        Layer("Grid import", np.maximum(grid_kw, 0), plots.BLUE),
        *_of_kind(problem, plan, Generator, _GENERATOR_COLOURS),
        Layer("Shed", flow_kw(problem, plan, User), plots.RED),
        Layer("Unserved", np.maximum(-spare_kw, 0), "#7a1f00"),
        Layer("Battery charging", -plan.charge_kw, "#9ad9c6", "surplus"),
        Layer("Grid export", np.minimum(grid_kw, 0), "#a9c4de", "surplus"),
        Layer("Dumped", np.minimum(-spare_kw, 0), "#c9b6d9", "surplus"),
    ]
    noise_kw = _NOISE_KW * (1 + 0.1 * max(np.abs(layer.kw).max() for layer in found))
    return [layer for layer in found if np.abs(layer.kw).max() > noise_kw]


def _of_kind(problem: Problem, plan: Plan, kind: type[Asset], colours: list[str]) -> list[Layer]:
    """A layer for each colour, in the case's order. The last takes all the smaller assets."""
    kw = plan.flows.kw
    used = [at for at in problem.of_kind(kind) if np.abs(kw[at]).max() > _NOISE_KW]
    named = len(colours) - (len(used) > len(colours))
    ranked = sorted(used, key=lambda at: -kw[at].sum())
    parts = [(label_of(problem.assets[at].name), kw[at]) for at in sorted(ranked[:named])]
    if rest := ranked[named:]:
        parts.append((f"{len(rest)} other {kind.noun}s", kw[rest].sum(axis=0)))
    return [Layer(*part, colour) for part, colour in zip(parts, colours, strict=False)]
