"""Which solver serves each method and policy. Each is imported only when it is used."""

from functools import partial

from firmgrid.errors import InputError
from firmgrid.model.plan import Solution
from firmgrid.model.problem import Problem
from firmgrid.model.run import TIMED_OUT, Run
from firmgrid.options import SCENARIO_SAMPLES
from firmgrid.programs.linear import SolverError
from firmgrid.solving.battery_refusals import refuse_battery
from firmgrid.solving.fixed_costs import refuse_open_purchases, solve_with_fixed_costs
from firmgrid.solving.standby import solve_with_standby


def prepare(problem: Problem, method: str) -> None:
    """Do what a method needs once, before its clock starts."""
    if problem.policy == "feedback" and method == "auto":
        from firmgrid.feedback.solve import warm_up

        warm_up(problem)


def run_method(
    problem: Problem, method: str, run: Run, samples: int | None = None, seed: int = 0
) -> Solution:
    refuse_battery(problem, method)
    if problem.policy == "open_loop" and method != "auto":
        refuse_open_purchases(problem, method)
    solver = partial(_solve, method=method, samples=samples, seed=seed)
    return solve_with_fixed_costs(problem, partial(solve_with_standby, solver=solver), run)


def _solve(problem: Problem, run: Run, method: str, samples: int | None, seed: int) -> Solution:
    try:
        if problem.policy == "feedback":
            return _feedback(problem, method, run)
        return _open_loop(problem, method, run, samples, seed)
    except TimeoutError:
        return Solution(None, stopped=TIMED_OUT)
    except SolverError as error:
        return Solution(None, stopped=str(error))


def _feedback(problem: Problem, method: str, run: Run) -> Solution:
    if method == "auto":
        from firmgrid.feedback.solve import solve_feedback

        return solve_feedback(problem, run)
    if method == "milp":
        from firmgrid.feedback.plain.solve import solve_plain

        return solve_plain(problem, run)
    raise InputError(
        f'--method {method} plans in open loop, and the policy is "feedback". '
        "Use auto or milp, or add --set policy=open_loop."
    )


def _open_loop(problem: Problem, method: str, run: Run, samples: int | None, seed: int) -> Solution:
    from firmgrid.open_loop.refusals import refuse_bent_bills

    refuse_bent_bills(problem)
    if problem.outages:
        raise InputError(
            "outages: open loop fixes its powers ahead, so it cannot answer an outage. "
            'Set policy = "feedback".'
        )
    if method == "milp":
        from firmgrid.open_loop.paper import solve_milp

        return solve_milp(problem, run)
    if method == "nlp":
        from firmgrid.open_loop.paper import solve_nlp

        return solve_nlp(problem, run, seed=seed)
    if method == "scenario":
        from firmgrid.open_loop.scenario import solve_scenario

        return solve_scenario(problem, run, SCENARIO_SAMPLES if samples is None else samples, seed)
    from firmgrid.open_loop.auto import solve_auto

    return solve_auto(problem, run)
