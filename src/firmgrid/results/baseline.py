"""What the site would do anyway: the equipment that it has, run as well as it can be."""

import math
from dataclasses import replace

import numpy as np

from firmgrid.model import physics
from firmgrid.model.plan import Plan
from firmgrid.model.problem import Problem
from firmgrid.model.run import Run
from firmgrid.model.sizes import Sizes


def existing_sizes(problem: Problem) -> Sizes:
    """A fixed size with no cost stands already."""
    catalogue = problem.catalogue
    stands = (catalogue.low == catalogue.high) & (
        problem.economics.capital() @ catalogue.matrix == 0
    )
    return catalogue.sizes(catalogue.low * stands)


def baseline_plan(problem: Problem, plan: Plan) -> Plan:
    """Where that site cannot keep the limits, it is billed as if it could draw what it needs."""
    sizes = existing_sizes(problem)
    if np.allclose(sizes, plan.sizes, rtol=1e-12, atol=0):
        return plan
    if sizes.battery_kwh and sizes.battery_kw:
        from firmgrid.feedback.search import search

        boxes = problem.narrowed(0) if problem.policy == "open_loop" else problem
        own = replace(boxes, catalogue=problem.catalogue.installed(sizes), policy="feedback")
        free = replace(own.narrowed(0), import_limit_kw=math.inf, curtail=True)
        for eased in (own, own.narrowed(0), free):
            if found := search(eased, Run()).plan:
                return found
    rest = np.zeros(problem.steps)
    drawn_kw = problem.nominal.load_kw - sizes.pv_kw * problem.nominal.pv_per_kw
    return Plan(
        sizes, 0.0, rest, rest, problem.import_caps_kw(physics.peaks_kw(problem, drawn_kw)), 0.0
    )
