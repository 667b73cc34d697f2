"""The exact check, which alone makes a plan robust."""

from firmgrid.checker.entries import finite_plan
from firmgrid.checker.findings import Gauge, tightest
from firmgrid.checker.physics.site import Site
from firmgrid.checker.proofs.corridor import examine_corridor
from firmgrid.checker.proofs.fixed_powers import examine_fixed_powers
from firmgrid.checker.rules.limits import logic_findings, size_findings
from firmgrid.checker.verdict import Check
from firmgrid.model.plan import Plan
from firmgrid.model.problem import Problem


def check(problem: Problem, plan: Plan) -> Check:
    """Whether `plan` keeps every limit for all values in the ranges, at no more than its cost.

    Raises `InputError` for a budget whose worst case cannot be found exactly.
    """
    plan, found = finite_plan(problem, plan)
    site = Site(problem, plan)
    if plan.corridor is None:
        limits, cost, bands = examine_fixed_powers(site)
    else:
        limits, cost, bands = examine_corridor(site, plan.corridor)
    found += [
        *limits,
        *logic_findings(site),
        *size_findings(site),
        Gauge("cost", "", cost).at("stated cost", cost - plan.cost),
    ]
    worst = tightest(found)
    return Check(
        robust=not worst.broken,
        worst_violation=worst.margin.violation if worst.broken else 0.0,
        tightest=worst.margin,
        margins=tuple(finding.margin for finding in found),
        cost=cost,
        bands=bands,
    )
