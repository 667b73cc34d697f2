"""Why a case is infeasible and what would mend it, found by solving changed cases."""

import math
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from firmgrid.case import Case
from firmgrid.feedback.safety import safe_point
from firmgrid.model.economics import Economics
from firmgrid.model.problem import Problem
from firmgrid.model.run import Run
from firmgrid.model.uncertainty import Box
from firmgrid.results import Diagnosis, Remedy
from firmgrid.solving.levers import Lever, end_free, final_levers, limit_levers, other_levers
from firmgrid.solving.methods import run_method
from firmgrid.text import number

MAX_SECONDS = 30.0
_DIGITS = 4
_UNEXPLAINED = "No plan keeps every limit. Raise --time-limit to learn why."


def diagnose(case: Case, run: Run) -> Diagnosis:
    """As much of the explanation as the time allows."""
    problem = _without_costs(case.problem)
    search = _Search(Run(min(run.deadline, time.monotonic() + MAX_SECONDS)))
    found = Diagnosis(_UNEXPLAINED)
    with suppress(TimeoutError):
        found = search.cause(problem)
        for remedy in search.remedies(case, problem):
            found = replace(found, remedies=(*found.remedies, remedy))
    return found


def _without_costs(problem: Problem) -> Problem:
    """Any feasible plan is then optimal, so each solve ends at the first."""
    free = Box.certain(np.zeros(problem.steps))
    return replace(
        problem,
        ranges=replace(problem.ranges, buy_per_kwh=free, sell_per_kwh=free),
        battery=replace(problem.battery, wear_per_kwh=0.0),
        economics=Economics(),
        demand=(),
    )


class _Search:
    def __init__(self, run: Run) -> None:
        self.run = run

    def works(self, problem: Problem) -> bool:
        self.run.seconds_left()
        if problem.policy == "feedback":
            return safe_point(problem, self.run) is not None
        return run_method(problem, "auto", self.run).plan is not None

    def first_failure(self, problem: Problem) -> int | None:
        """The first step that no plan reaches the end of; None if only the final rule fails."""
        problem, served, failed = end_free(problem), 0, problem.steps
        if self.works(problem):
            return None
        while failed - served > 1:
            middle = (served + failed) // 2
            if self.works(problem.window(0, middle)):
                served = middle
            else:
                failed = middle
        self.run.seconds_left()
        return served

    def cause(self, problem: Problem) -> Diagnosis:
        step = self.first_failure(problem)
        if step is None:
            end = problem.timeline.instant(problem.steps)
            rule = problem.battery.soc_final
            goal = "its initial state" if rule == "initial" else f"a state of charge of {rule}"
            return Diagnosis(
                f"On the worst path the battery cannot reach {goal} by {end:%F %H:%M}, as "
                "battery.soc_final asks.",
                end.isoformat(),
            )
        start = end_free(problem).window(0, step + 1)
        blocked = [
            _limit_words(problem, step, name)
            for name, other in (("import", "export_limit_kw"), ("export", "import_limit_kw"))
            if not self.works(_lifted(start, other))
        ]
        limits = " or ".join(blocked) or (
            f"both the import limit of {number(problem.import_limit_kw)} kW and the export "
            f"limit of {number(problem.export_limit_kw)} kW for all values in the ranges"
        )
        when = problem.timeline.instant(step)
        self.run.seconds_left()
        return Diagnosis(
            f"At {when:%F %H:%M}, no allowed system can keep {limits}.", when.isoformat()
        )

    def remedies(self, case: Case, problem: Problem) -> Iterator[Remedy]:
        limits, final = limit_levers(case), final_levers(problem)
        mended = False
        for lever in (*limits, *final, *other_levers(case)):
            if (turn := self.least_turn(problem, lever)) is None:
                continue
            short, enough = turn
            words = lever.words(enough)
            step = self.first_failure(lever.apply(problem, short)) if lever in limits else None
            if step is not None:
                when = problem.timeline.instant(step)
                words += f", the least that is enough (it binds at {when:%F %H:%M})"
            mended = mended or lever.key is not None
            yield Remedy(words, lever.overrides(enough))
        if not mended:
            yield from self.together(problem, [*final, *limits])

    def least_turn(self, problem: Problem, lever: Lever) -> tuple[float, float] | None:
        """Neighbouring values that fail and work, or None if the lever cannot help."""
        short = lever.now
        ends = (end for end in lever.ends if end != short)
        enough = next((end for end in ends if self.works(lever.apply(problem, end))), None)
        if enough is None:
            return None
        while (middle := _between(short, enough, lever.whole)) is not None:
            if self.works(lever.apply(problem, middle)):
                enough = middle
            else:
                short = middle
        return short, enough

    def together(self, problem: Problem, levers: list[Lever]) -> Iterator[Remedy]:
        """Turn every lever fully, then each back as far as it will go."""
        words: list[str] = []
        overrides: dict[str, object] = {}
        for index, lever in enumerate(levers):
            eased = problem
            for later in levers[index + 1 :]:
                eased = later.apply(eased, later.ends[0])
            if not self.works(eased) and (turn := self.least_turn(eased, lever)):
                problem = lever.apply(problem, turn[1])
                words.append(lever.words(turn[1]))
                overrides |= lever.overrides(turn[1])
        if self.works(problem):
            yield Remedy(" and ".join(words), overrides)


def _lifted(problem: Problem, limit: str) -> Problem:
    if limit == "import_limit_kw":
        return replace(problem, import_limit_kw=math.inf)
    return replace(problem, export_limit_kw=math.inf)


def _limit_words(problem: Problem, step: int, name: str) -> str:
    load, pv = problem.ranges.load_kw, problem.ranges.pv_per_kw
    if name == "import":
        limit_kw, flow = problem.import_limit_kw, f"the load can reach {number(load.most[step])} kW"
    else:
        pv_kw = 0 if problem.curtail else problem.catalogue.sizes(problem.catalogue.low).pv_kw
        surplus_kw = pv_kw * pv.most[step] - load.least[step]
        limit_kw, flow = problem.export_limit_kw, f"the surplus can reach {number(surplus_kw)} kW"
    lack = "the battery cannot" if problem.catalogue.battery.high else "there is no battery to"
    return f"the {name} limit of {number(limit_kw)} kW: {flow}, and {lack} cover it"


def _between(a: float, b: float, whole: bool) -> float | None:
    """A short number strictly between the two, or None if there is none."""
    low, high = sorted((a, b))
    # Across orders of magnitude, halve the ratio rather than the distance.
    middle = math.sqrt(low * high) if 0 < 4 * low < high else (low + high) / 2
    middle = round(middle) if whole else round(float(f"{middle:.{_DIGITS}g}"), 6)
    return middle if low < middle < high else None
