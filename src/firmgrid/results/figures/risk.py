"""How much growth a design bears, and how likely next year is to bring more."""

import math
from dataclasses import dataclass

import numpy as np

from firmgrid.model.assets import Source, User
from firmgrid.model.problem import Problem
from firmgrid.model.sizes import Sizes
from firmgrid.risk import LEAST_RISK, evidence_of
from firmgrid.risk.table import shipped
from firmgrid.risk.words import doubts, source_words
from firmgrid.text import Rows


@dataclass(frozen=True)
class Risk:
    """`load_error` and `headroom` are shares of the nominal load, and `next_year` is a chance.

    With no limit to meet, `headroom` is None and `next_year` is 0. With no design, both are None.
    """

    load_error: float
    next_year: float | None
    headroom: float | None
    evidence: str
    caveats: tuple[str, ...] = ()
    own_changes: tuple[float, ...] = ()


def assess(problem: Problem, sizes: Sizes | None, changes: tuple[float, ...]) -> Risk:
    from firmgrid.feedback.corridor.headroom import headroom

    loads = [problem.ranges[user.load.name] for user in problem.of_kind(User).values()]
    size_kw = sum(float(np.abs(load.nominal).sum()) for load in loads)
    above_kw = sum(float((load.high - load.nominal).sum()) for load in loads)
    error = round(above_kw / size_kw, 4) if size_kw else 0.0
    total_kw = sum((load.nominal for load in loads), np.zeros(problem.steps))
    evidence = evidence_of(total_kw, problem.timeline.hours, problem.battery, changes)
    source = source_words(evidence)
    if sizes is None or (growth := headroom(problem, sizes)) is None:
        return Risk(error, None, None, source, (), changes)
    if math.isinf(growth):
        return Risk(error, 0.0, None, source, (), changes)
    # Rounded down, but for the noise in a design that just meets its range.
    growth = math.floor(1e4 * growth + 0.01) / 1e4
    caveats = (*doubts(evidence), *_design_doubts(problem, sizes))
    return Risk(error, round(evidence.chance(growth), 3), growth, source, caveats, changes)


def _design_doubts(problem: Problem, sizes: Sizes) -> list[str]:
    """Where this design is unlike a battery behind an import limit."""
    found = []
    if problem.grid is None or problem.outages:
        other = "an island" if problem.grid is None else "outages"
        found.append(f"It was measured for import limits, and is only a guide for {other}.")
    if any(sizes.assets_kw[at] for at in problem.of_kind(Source)):
        found.append("It counts changes in the load alone, and none in the weather.")
    if problem.policy == "open_loop" and sizes.battery_kwh:
        found.append("It is for these sizes under feedback; the fixed powers may bear less.")
    return found


def chance_words(risk: Risk) -> str:
    assert risk.next_year is not None
    if risk.next_year <= LEAST_RISK:
        return f"{LEAST_RISK:.0%} or less"
    if risk.next_year >= (most := max(shipped().chances)):
        return f"{most:.0%} or more"
    return f"about {risk.next_year:.0%}"


def risk_rows(risk: Risk | None) -> Rows:
    if risk is None or risk.next_year is None:
        return []
    if risk.headroom is None:
        return [("Next year", "More load can break no limit of this case; it only costs more.")]
    growth = (
        f"The load can grow by {100 * risk.headroom:.4g}% over nominal before a limit must break, "
        "with all else at its worst and any battery run only to keep the limits."
    )
    if risk.headroom <= 0:
        growth = "None: any growth in the load may break a limit."
    chance = f"The chance of a breach is {chance_words(risk)}, going by {risk.evidence}."
    return [("Headroom", growth), ("Next year", " ".join((chance, *risk.caveats)))]


def risk_columns(risk: Risk | None) -> dict[str, float | str | None]:
    """For a row of a table, in which the chance still has its evidence beside it."""
    shown = {name: getattr(risk, name, None) for name in ("load_error", "headroom", "next_year")}
    basis = " ".join((f"{risk.evidence}.", *risk.caveats)) if risk else None
    return shown | {"next_year_evidence": basis}
