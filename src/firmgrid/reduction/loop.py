"""Solve on a few scenarios, find one that the answer fails, add it, and repeat."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, Literal, TypeVar

X = TypeVar("X")
W = TypeVar("W")

Stop = Literal["converged", "infeasible", "round_limit", "time_limit"]


@dataclass(frozen=True)
class Round:
    """One pass of the loop. `added` is the index of the scenario that it added, if any."""

    lower_bound: float
    upper_bound: float | None
    violation: float
    added: int | None
    label: str
    seconds: float
    inner_rounds: int = 0


@dataclass(frozen=True)
class Candidate(Generic[X]):
    """The master's answer, and the bound that it proves on the objective."""

    decision: X
    bound: float


@dataclass(frozen=True)
class Finding(Generic[W]):
    """The adversary's answer. `upper_bound` is the decision's true objective, if it is safe."""

    scenario: W
    violation: float
    label: str = ""
    upper_bound: float | None = None
    inner_rounds: int = 0


@dataclass(frozen=True)
class Outcome(Generic[X, W]):
    """`last` is the latest candidate; it is known to be safe only if `stop` is "converged"."""

    stop: Stop
    last: Candidate[X] | None
    scenarios: tuple[W, ...]
    rounds: tuple[Round, ...]


def reduce(
    master: Callable[[Sequence[W]], Candidate[X] | None],
    adversary: Callable[[X], Finding[W]],
    scenarios: Sequence[W],
    *,
    max_rounds: int = 10,
    tolerance: float = 1e-6,
    on_round: Callable[[Round], None] | None = None,
) -> Outcome[X, W]:
    """Run local reduction from the given first scenarios.

    `master` returns None if no decision fits its scenarios. Either function may raise
    `TimeoutError`, which ends the loop with what it has.
    """
    known = list(scenarios)
    rounds: list[Round] = []
    last: Candidate[X] | None = None
    stop: Stop = "round_limit"
    while len(rounds) < max_rounds and stop == "round_limit":
        began = time.perf_counter()
        try:
            last = master(known)
            if last is None:
                stop = "infeasible"
                break
            found = adversary(last.decision)
        except TimeoutError:
            stop = "time_limit"
            break
        if found.violation > tolerance:
            known.append(found.scenario)
        else:
            stop = "converged"
        rounds.append(
            Round(
                lower_bound=last.bound,
                upper_bound=found.upper_bound,
                violation=found.violation,
                added=None if stop == "converged" else len(known) - 1,
                label=found.label,
                seconds=time.perf_counter() - began,
                inner_rounds=found.inner_rounds,
            )
        )
        if on_round:
            on_round(rounds[-1])
    return Outcome(stop, last, tuple(known), tuple(rounds))
