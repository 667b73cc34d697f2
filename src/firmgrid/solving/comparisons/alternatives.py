"""Doing nothing, and each kind of equipment alone, solved to set beside the design."""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from firmgrid.checker import check
from firmgrid.errors import InputError, SolverError
from firmgrid.model.assets import Generator, Source
from firmgrid.model.equations import physics
from firmgrid.model.equations.supply import Supply
from firmgrid.model.plan import Plan, Solution
from firmgrid.model.problem import Problem
from firmgrid.model.run import TIMED_OUT, Run
from firmgrid.model.sizes import CAPACITY, FIRST_ASSET, POWER, Sizes
from firmgrid.results import Result
from firmgrid.results.figures.alternative import NOTHING, Alternative, priced
from firmgrid.results.figures.finance import appraise
from firmgrid.results.figures.named_sizes import named_sizes
from firmgrid.results.words.equipment import loss_words
from firmgrid.solving.comparisons.breaches import breach_words, resting_plan
from firmgrid.solving.diagnosis.trials import Trials, without_costs
from firmgrid.solving.methods import run_method

_AMPLE_SECONDS = 10.0
_UNCHECKED = "its plan fails the exact check"
_NO_STEP_FAILS = {
    "open_loop": "has no fixed schedule that keeps every limit",
    "feedback": "cannot both keep the limits and hold the charge that the case asks for",
}


def with_alternatives(result: Result) -> Result:
    """They share what the solve left of its time limit, up to its own time or a few seconds."""
    problem = result.problem
    if result.status != "robust" or not (kinds := _on_sale(problem)):
        return result
    deadline = min(result.deadline, time.monotonic() + max(result.solve_seconds, _AMPLE_SECONDS))
    found = [_nothing(result)]
    # A site that has no connection yet needs one, whatever else it buys.
    grid = kinds.get("Connection", [])
    needed = [] if problem.existing.vector[grid].any() else grid
    for done, (name, places) in enumerate(kinds.items() if len(kinds) > 1 else ()):
        now = time.monotonic()
        run = Run(now + (deadline - now) / (len(kinds) - done))
        found.append(_alone(f"{name} alone", result, _only(problem, [*places, *needed]), run))
    return replace(result, alternatives=tuple(found))


def _on_sale(problem: Problem) -> dict[str, list[int]]:
    """The places in a vector of sizes of each kind that can be bought."""
    catalogue = problem.catalogue
    more = catalogue.sizes(catalogue.high).vector > problem.existing.vector * (1 + 1e-9)
    sources = [at for at in problem.of_kind(Source) if more[FIRST_ASSET + at]]
    only_pv = all(problem.assets[at].name == "pv" for at in sources)
    kinds = {
        "PV" if only_pv else "Renewables": [FIRST_ASSET + at for at in sources],
        "Battery": [CAPACITY, POWER],
        "Generators": [FIRST_ASSET + at for at in problem.of_kind(Generator)],
        "Connection": [] if problem.grid is None else [FIRST_ASSET + problem.grid],
    }
    return {name: places for name, places in kinds.items() if more[places].any()}


def _only(problem: Problem, places: list[int]) -> Problem:
    """Every other size stays as it stands."""
    own, standing = problem.catalogue.choices, problem.installed(problem.existing).catalogue.choices
    problem = problem.with_choices([own[k] if k in places else c for k, c in enumerate(standing)])
    if problem.battery.capacity.high:
        return problem
    return replace(problem, battery=replace(problem.battery, shares_with=None))


def _nothing(result: Result) -> Alternative:
    """Its money is that of the baseline, against which every saving is counted."""
    problem, before = _only(result.problem, []), result.baseline
    breaks: tuple[str, ...] = ()
    if not _works(problem):
        breaks = _breaks(problem, before or resting_plan(problem, problem.existing), bool(before))
    finance = result.finance
    return Alternative(
        NOTHING,
        named_sizes(problem, problem.existing),
        breaks,
        running_cost=finance.running_cost_before if finance else None,
    )


def _alone(name: str, result: Result, problem: Problem, run: Run) -> Alternative:
    design = result.plan
    assert design is not None
    if result.gap == 0 and _allows(problem, design.sizes):
        return _priced(name, result, design)
    try:
        solution = _solved(problem, run)
        if solution.plan and not check(problem, solution.plan).robust:
            return Alternative(name, stopped=solution.stopped or _UNCHECKED)
        if solution.plan:
            return replace(_priced(name, result, solution.plan), stopped=solution.stopped)
        if solution.infeasible:
            return _short(name, result, problem, run)
        return Alternative(name, stopped=solution.stopped)
    except (InputError, SolverError) as error:
        return Alternative(name, stopped=str(error))


def _short(name: str, result: Result, problem: Problem, run: Run) -> Alternative:
    """No size keeps every limit, so this is the cheapest that keeps those that it can."""
    for eased in _eased(problem):
        solution = _solved(eased, run)
        if plan := solution.plan:
            breaks = _breaks(problem, plan, True)
            return replace(_priced(name, result, plan), breaks=breaks, stopped=solution.stopped)
        if not solution.infeasible:
            return Alternative(name, None, ("no size keeps every limit",), solution.stopped)
    largest = problem.catalogue.sizes(problem.catalogue.high)
    breaks = _breaks(problem, resting_plan(problem, largest), False)
    return Alternative(name, named_sizes(problem, largest), breaks)


def _eased(problem: Problem) -> Iterator[Problem]:
    if problem.renewable_share is not None:
        yield (problem := replace(problem, renewable_share=None))
    if problem.outages:
        yield (problem := replace(problem, outages=()))
    if problem.grid is None:
        yield problem.narrowed(0)
    else:
        yield _unlimited(problem, "import_limit")
        yield _unlimited(problem, "import_limit", "export_limit")


def _unlimited(problem: Problem, *limits: str) -> Problem:
    if problem.grid is None:
        return problem
    return problem.with_asset(problem.grid, **dict.fromkeys(limits, "none"), maintained=False)


def _solved(problem: Problem, run: Run) -> Solution:
    return Solution(None, stopped=TIMED_OUT) if run.expired else run_method(problem, "auto", run)


def _works(problem: Problem) -> bool:
    """For fixed sizes, which take no time to judge."""
    return Trials(Run()).works(without_costs(problem))


def _allows(problem: Problem, sizes: Sizes) -> bool:
    catalogue = problem.catalogue
    units = catalogue.units(sizes)
    return bool(np.allclose(units, np.clip(units, catalogue.low, catalogue.high)))


def _breaks(problem: Problem, plan: Plan, dispatched: bool) -> tuple[str, ...]:
    """`dispatched` says that the plan's flows are real."""
    calm = replace(problem.installed(plan.sizes), outages=(), renewable_share=None)
    found = []
    if not _works(calm):
        found = list(breach_words(calm, plan)) or [_NO_STEP_FAILS[calm.policy]]
        calm = _unlimited(calm, "import_limit", "export_limit")
    found += [
        f"cannot ride out {loss_words(outage)}"
        for outage in problem.outages
        if not _works(replace(calm, outages=(outage,)))
    ]
    if dispatched and (goal := problem.renewable_share) is not None:
        share = physics.renewable_share(Supply(problem, problem.nominal), plan.flows)
        if share is not None and share < goal - 1e-6:
            found.append(f"is {max(share, 0):.0%} renewable, short of the goal of {100 * goal:g}%")
    return tuple(found)


def _priced(name: str, result: Result, plan: Plan) -> Alternative:
    finance = appraise(result.problem, plan, result.baseline)
    return priced(name, named_sizes(result.problem, plan.sizes), finance)
