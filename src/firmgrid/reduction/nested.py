"""Nested local reduction, for problems with an existence constraint.

    minimise f(x)  such that  for every w  there is a z  with  max_j g_j(x, w, z) ≤ 0

The outer loop collects scenarios w. Its adversary, max_w min_z max_j g_j, is semi-infinite
too, so the same loop runs inside it and collects witnesses z.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Generic, Protocol, TypeVar

from firmgrid.errors import InputError
from firmgrid.reduction.loop import Candidate, Finding, Outcome, Round, reduce

X = TypeVar("X")
W = TypeVar("W")
Z = TypeVar("Z")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The defaults are the paper's. `restarts` counts the random starts of a local step 3."""

    outer_rounds: int = 10
    inner_rounds: int = 10
    outer_tolerance: float = 1e-6
    inner_tolerance: float = 1e-6
    restarts: int = 5

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            least = 1 if name.endswith("rounds") else 0
            if not value >= least:
                raise InputError(f"Settings: {name} must be at least {least}, not {value}.")


@dataclass(frozen=True)
class Reply(Generic[Z]):
    """The best witness for one scenario, and the max_j g_j that it leaves."""

    witness: Z
    violation: float


class Steps(Protocol[X, W, Z]):
    """The four steps of the algorithm. Any of them may raise `TimeoutError`."""

    def decide(self, scenarios: Sequence[W], /) -> Candidate[X] | None:
        """Step 1: the best decision that has a witness for each of `scenarios`, if any has."""

    def guess(self, decision: X, /) -> Z:
        """Step 2: a first witness."""

    def attack(self, decision: X, witnesses: Sequence[Z], /) -> Finding[W]:
        """Step 3: the scenario for which the best of `witnesses` leaves most violation, σ."""

    def reply(self, decision: X, scenario: W, /) -> Reply[Z]:
        """Step 4: the best of all witnesses for `scenario`."""


def reduce_nested(
    steps: Steps[X, W, Z],
    scenarios: Sequence[W],
    *,
    settings: Settings = Settings(),
    on_round: Callable[[Round], None] | None = None,
) -> Outcome[X, W]:
    """Run both loops from the given first scenarios."""
    return reduce(
        steps.decide,
        lambda decision: _worst_case(steps, decision, settings),
        scenarios,
        max_rounds=settings.outer_rounds,
        tolerance=settings.outer_tolerance,
        on_round=on_round,
    )


def _worst_case(steps: Steps[X, W, Z], decision: X, settings: Settings) -> Finding[W]:
    """The inner loop. σ never understates the violation, even if its rounds run out."""

    def attack(witnesses: Sequence[Z]) -> Candidate[Finding[W]]:
        found = steps.attack(decision, witnesses)
        return Candidate(found, found.violation)

    def reply(found: Finding[W]) -> Finding[Z]:
        best = steps.reply(decision, found.scenario)
        return Finding(best.witness, found.violation - best.violation)

    inner = reduce(
        attack,
        reply,
        [steps.guess(decision)],
        max_rounds=settings.inner_rounds,
        tolerance=settings.inner_tolerance,
    )
    if inner.stop == "time_limit" or inner.last is None:
        raise TimeoutError
    return replace(inner.last.decision, inner_rounds=len(inner.rounds))
