"""What the site would do anyway: the equipment that it has, run as well as it can be."""

from dataclasses import replace

import numpy as np

from firmgrid.model.equations import physics
from firmgrid.model.equations.merit_order import serve
from firmgrid.model.equations.supply import Supply
from firmgrid.model.plan import Plan
from firmgrid.model.problem import Problem
from firmgrid.model.run import Run


def baseline_plan(problem: Problem, plan: Plan | None = None) -> Plan | None:
    """A site that cannot keep its limits is billed as if it could draw what it needs.

    None for an island that cannot serve its load as it stands.
    """
    sizes = problem.existing
    if plan and np.allclose(sizes.vector, plan.sizes.vector, rtol=1e-12, atol=0):
        return plan
    if not sizes.battery_kw:  # A source that stands already has an inverter of its own.
        problem = replace(problem, battery=replace(problem.battery, shares_with=None))
    supply, rest = Supply(problem, problem.nominal), np.zeros(problem.steps)
    flows = serve(supply, sizes, rest)
    shaves = any(
        at != problem.grid
        and not offer.renewable
        and (sizes.assets_kw[at] or not offer.per_kw_of_size)
        for at, offer in supply.flexible()
    )
    if (sizes.battery_kwh and sizes.battery_kw) or (
        (problem.peaks or problem.costing.bends) and shaves
    ):
        from firmgrid.feedback.sizing.search import search

        for eased in _eased(replace(problem.installed(sizes), outages=(), renewable_share=None)):
            if found := search(eased, Run()).plan:
                return found
    if physics.spare_kw(supply, flows, rest).min() < -1e-6:
        return None
    return Plan(sizes, 0.0, rest, rest, np.full(problem.steps, np.inf), flows, 0.0)


def _eased(problem: Problem) -> list[Problem]:
    """With its ranges where a controller would keep a reserve for them, and then with less."""
    certain = replace(problem.narrowed(0), policy="feedback")
    found = [problem] * (problem.policy == "feedback") + [certain]
    if problem.grid is not None:
        found.append(certain.with_asset(problem.grid, import_limit="none", maintained=False))
        found.append(found[-1].with_asset(problem.grid, export_limit="none"))
    return found
