"""rule.json: what the controller needs beyond the plan that the checker reads."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from firmgrid.errors import InputError
from firmgrid.feedback.control.law import Plant
from firmgrid.feedback.control.simulate import plant_of
from firmgrid.model.arrays import Floats
from firmgrid.model.problem import Outage, Problem
from firmgrid.model.quantities import Quantities, Ranges
from firmgrid.model.uncertainty import Box
from firmgrid.operation.control.battery import Terms
from firmgrid.operation.control.cap_watch import NO_WATCH, Watch
from firmgrid.operation.control.fixed_powers import rule_of
from firmgrid.operation.control.step_rule import Rule
from firmgrid.operation.control.step_table import EXPECTED, physical_columns
from firmgrid.results import Result
from firmgrid.results.disk.files import FORMAT_VERSION

RULE_FILE = "rule.json"

_STORED = Terms._fields.index("worst_efficiency")
"""The later columns of the table come from the result, as the checker read it."""


class Control(NamedTuple):
    """`share` of the ranges is covered, and None means that even the forecast must breach.

    `later` holds the ranges after the plan, into which an outage can run. `asked` are the case's
    outages, which the plan's own may fall short of.
    """

    rule: Rule
    plant: Plant
    share: float | None
    later: Ranges
    asked: tuple[Outage, ...]
    watch: Watch = NO_WATCH

    def ahead(self, problem: Problem) -> Problem:
        """The plan's problem with the later steps joined on."""
        ranges = Quantities(
            {
                n: Box(*np.hstack([_rows(b), _rows(self.later[n])]))
                for n, b in problem.ranges.items()
            }
        )
        timeline = replace(problem.timeline, steps=len(ranges.buy_per_kwh.nominal))
        return replace(problem, timeline=timeline, ranges=ranges, tariff=None)


def _rows(box: Box) -> Floats:
    return np.stack([box.nominal, box.low, box.high])


def store_control(control: Control) -> dict[str, Any]:
    tables = control.rule._replace(terms=control.rule.terms[:, :_STORED])._asdict()
    return {
        "format_version": FORMAT_VERSION,
        "share": control.share,
        "plant": list(control.plant[:2]),
        "rule": {name: _plain(item) for name, item in tables.items()},
        "watch": {name: _plain(item) for name, item in control.watch._asdict().items()},
        "later": {name: _rows(box).tolist() for name, box in control.later.items()},
        "outages": [asdict(outage) for outage in control.asked],
    }


def _plain(values: Any) -> Any:
    """JSON has no infinity, so such numbers are written as text."""
    return np.where(np.isfinite(values), values.astype(object), values.astype(str)).tolist()


def restore_control(saved: dict[str, Any], result: Result, path: Path) -> Control:
    """What the checker read is what the controller keeps to."""
    problem, plan, steps = result.problem, result.plan, result.problem.steps
    try:
        rule = Rule(*(np.array(saved["rule"][name], dtype=float) for name in Rule._fields))
        least_kwh, most_kwh = map(float, saved["plant"][:2])
        plant, share = Plant(least_kwh, most_kwh), saved["share"]
        asked = tuple(Outage(float(o["hours"]), str(o["lose"])) for o in saved.get("outages", ()))
        stored = saved.get("later", dict.fromkeys(problem.ranges, ((),) * 3))
        rows = np.array([stored[name] for name in problem.ranges], dtype=float)
        later = Quantities({n: Box(*own) for n, own in zip(problem.ranges, rows, strict=True)})
        watch = _stored_watch(saved.get("watch"), steps)
        shapes = [(steps, len(rule.prices)), (steps,), (steps,), (steps, _STORED), (steps,)]
        fitting = rows.ndim == 3 and np.isfinite(rows).all()
        if [item.shape for item in rule[1:]] != shapes or not fitting or plan is None:
            raise ValueError("its tables do not fit the plan")
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path}: is damaged ({error}). Make the schedule again.") from None
    physical = physical_columns(problem, plan.sizes)
    if problem.held:
        plant = plant_of(problem, plan.sizes)
    else:
        # An early folder stood for a late start by scaling the ranges, but not the rule.
        gain, draw = problem.ranges.charge_efficiency, problem.ranges.discharge_draw
        ends = np.stack([gain.low, draw.high, gain.high, draw.low])
        ends *= rule.terms[:, EXPECTED] / gain.nominal
        physical[:, :6] = np.column_stack([rule.terms[:, EXPECTED:], *ends])
    rule = rule._replace(terms=np.hstack([rule.terms[:, :EXPECTED], physical]))
    if plan.corridor:
        floor, ceiling = (side[1:] for side in plan.corridor)
        rule = rule._replace(floor_kwh=floor, ceiling_kwh=ceiling)
    else:
        rule = rule_of(problem, plan) if problem.held else rule._replace(fixed_kw=plan.battery_kw)
    return Control(rule, plant, share, later, asked, watch)


def _stored_watch(saved: dict[str, Any] | None, steps: int) -> Watch:
    """Format 1 has none, and keeps to its caps."""
    if not (saved and saved["steps"]):
        return NO_WATCH
    net_kw, rows = (np.array(saved[name], dtype=float) for name in Watch._fields)
    shaped = net_kw.ndim == 2 and rows.shape == (net_kw.shape[1], NO_WATCH.steps.shape[1])
    if not (
        shaped and len(rows) >= steps and np.isfinite(net_kw).all() and (rows[:, -1] > 0).all()
    ):
        raise ValueError("its futures do not fit the plan")
    return Watch(net_kw, rows)
