"""rule.json: what the controller needs beyond the plan that the checker reads."""

from pathlib import Path
from typing import Any

import numpy as np

from firmgrid.errors import InputError
from firmgrid.feedback.control.law import Plant
from firmgrid.feedback.control.simulate import plant_of
from firmgrid.operation.control.fixed_powers import rule_of
from firmgrid.operation.control.step_rule import Rule, Terms
from firmgrid.operation.control.step_table import physical_columns
from firmgrid.results import Result
from firmgrid.results.files import FORMAT_VERSION

RULE_FILE = "rule.json"

_EXPECTED = Terms._fields.index("charge_efficiency")
_STORED = Terms._fields.index("worst_efficiency")
"""The later columns of the table come from the result, as the checker read it."""


def store_rule(rule: Rule, plant: Plant, share: float | None, step_hours: float) -> dict[str, Any]:
    tables = rule._replace(terms=rule.terms[:, :_STORED])._asdict()
    return {
        "format_version": FORMAT_VERSION,
        "share": share,
        "plant": _plain(np.array([*plant, step_hours])),
        "rule": {name: _plain(item) for name, item in tables.items()},
    }


def _plain(values: Any) -> Any:
    """JSON has no infinity, so such numbers are written as text."""
    return np.where(np.isfinite(values), values.astype(object), values.astype(str)).tolist()


def restore_rule(
    saved: dict[str, Any], result: Result, path: Path
) -> tuple[Rule, Plant, float | None]:
    """The rule, the plant and the share. What the checker read is what the controller keeps to."""
    problem, plan, steps = result.problem, result.plan, result.problem.steps
    try:
        rule = Rule(*(np.array(saved["rule"][name], dtype=float) for name in Rule._fields))
        *numbers, curtail, _ = np.array(saved["plant"], dtype=float).tolist()
        plant, share = Plant._make([*numbers, bool(curtail)]), saved["share"]
        shapes = [(steps, len(rule.prices)), (steps,), (steps,), (steps, _STORED), (steps,)]
        if [item.shape for item in rule[1:]] != shapes or plan is None:
            raise ValueError("its tables do not fit the plan")
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path}: is damaged ({error}). Make the schedule again.") from None
    if problem.held:
        plant = plant_of(problem, plan.sizes)
        if plan.corridor is None:
            return rule_of(problem, plan), plant, share
        physical = physical_columns(problem.ranges, problem.lengths_hours)
        rule = rule._replace(terms=np.hstack([rule.terms[:, :_EXPECTED], physical]))
    else:
        # An early folder stood for a late start by scaling the ranges, but not the rule.
        gain, draw = problem.ranges.charge_efficiency, problem.ranges.discharge_draw
        ends = np.stack([gain.low, draw.high, gain.high, draw.low])
        ends *= rule.terms[:, _EXPECTED] / gain.nominal
        rule = rule._replace(terms=np.column_stack([rule.terms, *ends, problem.lengths_hours]))
    if plan.corridor is None:
        return rule._replace(fixed_kw=plan.battery_kw), plant, share
    floor, ceiling = (side[1:] for side in plan.corridor)
    return rule._replace(floor_kwh=floor, ceiling_kwh=ceiling), plant, share
