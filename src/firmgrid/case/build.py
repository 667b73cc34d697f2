"""Turn a case file into a problem."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from firmgrid.case import equipment, listing
from firmgrid.case.document import CaseFile, CaseLike, Overrides, read_case_file
from firmgrid.case.ranges import build_ranges
from firmgrid.case.schema import GridSpec
from firmgrid.case.signals import read_signals
from firmgrid.case.tariff import demand_charge
from firmgrid.case.window import MAX_OPEN_LOOP_STEPS, case_timeline, default_policy
from firmgrid.model.economics import HOURS_PER_YEAR
from firmgrid.model.problem import Problem
from firmgrid.model.quantities import Ranges
from firmgrid.model.timeline import Timeline


@dataclass(frozen=True, eq=False)
class Case:
    """A problem, with what a reader of its result needs to know about where it came from."""

    name: str
    currency: str
    problem: Problem
    inputs: dict[str, Any]
    defaults: dict[str, Any]
    notes: tuple[str, ...]


def load_case(case: CaseLike, overrides: Overrides | None = None) -> Case:
    return build_case(read_case_file(case, overrides))


def build_case(file: CaseFile) -> Case:
    signals = read_signals(file)
    timeline, time_notes = case_timeline(file, [signal for _, signal in signals.items()])
    ranges, notes = build_ranges(file, signals, timeline)
    problem = assemble(file, timeline, ranges)
    if problem.policy == "open_loop" and problem.steps > MAX_OPEN_LOOP_STEPS:
        raise file.error(
            "policy",
            f"open loop takes at most {MAX_OPEN_LOOP_STEPS:,} steps, and this case has "
            f'{problem.steps:,}. Set policy = "feedback", or shorten it with time.end.',
        )
    return Case(
        name=file.spec.name or Path(file.label).stem,
        currency=file.spec.currency,
        problem=problem,
        inputs=listing.inputs(file.tables),
        defaults=listing.defaults(file.spec, problem),
        notes=(*notes, *time_notes, *_cautions(problem)),
    )


def assemble(file: CaseFile, timeline: Timeline, ranges: Ranges) -> Problem:
    """The case's equipment, grid and tariff on any timeline."""
    spec = file.spec
    policy = spec.policy or default_policy(timeline.hours)
    for key in listing.inputs(file.tables) if policy == "feedback" else ():
        if key.endswith(".budget_hours"):
            raise file.error(
                key, 'the feedback corridor is exact for boxes only. Remove it, or use "open_loop".'
            )
    import_limit_kw, export_limit_kw = _limits_kw(spec.grid, ranges)
    return Problem(
        timeline=timeline,
        ranges=ranges,
        catalogue=equipment.catalogue(spec),
        battery=equipment.battery_rules(spec),
        economics=equipment.economics(spec),
        policy=policy,
        import_limit_kw=import_limit_kw,
        export_limit_kw=export_limit_kw,
        curtail=spec.pv.curtail if spec.pv else True,
        demand=tuple(demand_charge(charge, timeline) for charge in spec.tariff.demand or []),
    )


def _limits_kw(grid: GridSpec, ranges: Ranges) -> tuple[float, float]:
    if grid.limit_fraction is not None:
        limit_kw = grid.limit_fraction * max(float(ranges.load_kw.high.max()), 0.0)
        return limit_kw, limit_kw
    return (
        math.inf if grid.import_limit_kw is None else grid.import_limit_kw,
        math.inf if grid.export_limit_kw is None else grid.export_limit_kw,
    )


def _cautions(problem: Problem) -> list[str]:
    hours, money = problem.timeline.hours, problem.economics
    if money.basis == "lifetime" and hours < 0.9 * HOURS_PER_YEAR:
        return [f"The bill of {hours / 24:.3g} days is scaled to a year, so seasons are missed."]
    if money.basis == "horizon" and money.upkeep_per_year().any():
        return ['Upkeep is left out; it counts only with economics.basis = "lifetime".']
    return []
