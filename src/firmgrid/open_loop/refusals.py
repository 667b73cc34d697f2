"""What a method cannot solve exactly."""

import numpy as np

from firmgrid.errors import InputError
from firmgrid.model.equations.supply import Supply
from firmgrid.model.problem import Problem
from firmgrid.open_loop.budgets import FLOWS, in_bill


def refuse_bent_bills(problem: Problem) -> None:
    """The worst cost is found step by step, which needs a bill that is a sum over steps."""
    for key, name in problem.billing.bends.items():
        raise InputError(
            f"tariff.{key}: open loop cannot guarantee the cost of a tariff with {name}. Set "
            'policy = "feedback", which keeps every limit and minimises the nominal bill.'
        )


def refuse_negative_offers(problem: Problem) -> None:
    """The closed form of the worst cost rests on this."""
    for at, offer in Supply(problem, problem.ranges.map(lambda signal: signal.low)).flexible():
        if at != problem.grid and min(np.min(offer.price), np.min(offer.standing)) < 0:
            raise InputError(
                f"{problem.assets[at].key}: in open loop only the grid's prices may be negative. "
                'Raise the price to 0, or set policy = "feedback".'
            )


def refuse_all_but_sources_and_users(problem: Problem, method: str) -> None:
    """The paper's site is loads and free output, behind a connection of a given size."""
    offers, found = Supply(problem, problem.nominal).offers, []
    loads = {at for at, offer in offers if offer.role == "load"}
    for at, offer in offers:
        if at != problem.grid and offer.role in ("supply", "take") and not offer.renewable:
            key, noun = problem.assets[at].key, problem.assets[at].noun
            found.append((f"{key}.shed_per_kwh", "shedding") if at in loads else (key, f"a {noun}"))
    if problem.grid is None:
        found.append(("grid.connected", "an island"))
    elif (choice := problem.assets[problem.grid].choice).low < choice.high:
        found.append(("grid.import_limit_kw", "a connection whose size is chosen"))
    if problem.renewable_share is not None:
        found.append(("goals.renewable_share", "a goal"))
    for key, what in found:
        raise InputError(
            f"{key}: the method {method} covers sources and users on the grid, and not {what}. "
            "Use the method auto."
        )


def refuse_budgets(problem: Problem, method: str) -> None:
    for name, signal in problem.ranges.items():
        if signal.allowances():
            raise InputError(
                f"{problem.quantities[name].key}.budget_hours: the method {method} covers whole "
                "ranges only. Use the method auto or milp, or remove budget_hours."
            )


def refuse_limit_budgets(problem: Problem, method: str) -> None:
    for name in in_bill(problem, ("limit",)):
        if problem.ranges[name].allowances():
            raise InputError(
                f"{problem.quantities[name].key}.budget_hours: the method {method} covers the "
                "whole range of a limit only. Use the method auto, or remove budget_hours."
            )


def peaks_are_loose(problem: Problem) -> bool:
    """The cost adds the planned peak to the dearest energy. May one path fail to reach both?"""
    ranges = problem.ranges
    negative = np.minimum(ranges.buy_per_kwh.low, ranges.sell_per_kwh.low) < 0
    flows_vary = not all(ranges[name].is_certain for name in in_bill(problem, FLOWS))
    return flows_vary and any(negative[peak.steps].any() for peak in problem.peaks)


def refuse_negative_peaks(problem: Problem, method: str) -> None:
    if peaks_are_loose(problem):
        raise InputError(
            f"tariff.demand: the method {method} cannot solve a demand charge exactly where a "
            "price may be negative. Use the method auto."
        )


def refuse_more_steps(problem: Problem, method: str, limit: int) -> None:
    if problem.steps > limit:
        raise InputError(
            f"time: the method {method} takes at most {limit:,} steps, and this case has "
            f"{problem.steps:,}. Use the method auto, or shorten the case with time.end."
        )
