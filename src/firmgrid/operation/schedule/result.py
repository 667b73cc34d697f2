"""A plan for an installed system, and its folder."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from firmgrid.model.arrays import Floats
from firmgrid.model.plan import Plan
from firmgrid.model.problem import Problem
from firmgrid.operation.control.corridor import calm_walls
from firmgrid.operation.schedule import views
from firmgrid.operation.schedule.stored_rule import (
    RULE_FILE,
    Control,
    restore_control,
    store_control,
)
from firmgrid.results import Result
from firmgrid.results.disk.files import FORMAT_VERSION, iso_stamps, read_json, write_csv, write_json
from firmgrid.results.folder.store import write_result
from firmgrid.text import Described, Rows

MARKER = "schedule.json"


@dataclass(frozen=True, eq=False, repr=False)
class Schedule(Described):
    """The next plan. `steps` is its table, and `firmgrid.set_point` acts on it."""

    _result: Result
    _control: Control

    @property
    def _plan(self) -> Plan:
        assert self._result.plan is not None
        return self._result.plan

    @cached_property
    def _ahead(self) -> Problem:
        return self._control.ahead(self._result.problem)

    @cached_property
    def _calm_walls(self) -> Floats:
        steps, plan = self._result.problem.steps, self._plan
        return calm_walls(self._ahead, plan.sizes, steps, plan.initial_kwh)

    @property
    def status(self) -> Literal["robust", "partial", "breach", "unproven"]:
        """`partial` covers part of the ranges or of an outage; `breach` not even the forecast."""
        if self._control.share is None:
            return "breach"
        if self._result.status != "robust":
            return "unproven"
        whole = self._control.share == 1 and self._control.asked == self._result.problem.outages
        return "robust" if whole else "partial"

    @property
    def covered_share(self) -> float:
        """The share of every range for which the checker proved the limits."""
        return (self._control.share or 0.0) if self._result.status == "robust" else 0.0

    @property
    def cost(self) -> float:
        """The plan's bill: the worst case in open loop, and at the forecast under feedback."""
        return self._plan.cost

    @property
    def steps(self) -> pd.DataFrame:
        return views.steps_table(self._result, self._control.rule)

    @property
    def breach_kwh(self) -> float:
        """Flow past a grid limit, or an island's imbalance, at the forecast."""
        return views.breach_kwh(self._result.problem, self.steps)

    @property
    def notes(self) -> tuple[str, ...]:
        return self._result.notes

    def to_dict(self) -> dict[str, Any]:
        result, steps = self._result, self.steps
        timeline = result.problem.timeline
        rows = steps.astype(object).where(steps.notna(), None).to_dict("records")
        return {
            "format_version": FORMAT_VERSION,
            "name": result.case.name,
            "currency": result.case.currency,
            "policy": result.problem.policy,
            "status": self.status,
            "reason": views.reason(result, steps, self._control),
            "covered_share": self.covered_share,
            "ranges": views.range_words(result.problem),
            "cost": self.cost,
            "breach_steps": int((steps["breach_kw"] > 0).sum()),
            "breach_kwh": self.breach_kwh,
            "start": timeline.instant(0).isoformat(),
            "end": timeline.instant(timeline.steps).isoformat(),
            "step_minutes": timeline.step_minutes,
            "initial_soc": result.problem.battery.soc_initial,
            "battery_kwh": result.battery_kwh,
            "battery_kw": result.battery_kw,
            "pv_kw": result.pv_kw,
            "sizes": result.sizes,
            "outages": views.outage_cover(result, self._control),
            "defaults": result.case.defaults,
            "notes": list(self.notes),
            "steps": [
                {"timestamp": stamp, **row}
                for stamp, row in zip(iso_stamps(timeline.local), rows, strict=True)
            ],
        }

    @classmethod
    def load(cls, folder: str | Path) -> "Schedule":
        """Open a folder written by `firmgrid schedule --out`. The plan is checked again."""
        saved = read_json(Path(folder) / RULE_FILE)
        result = Result.load(folder)
        return cls(result, restore_control(saved, result, Path(folder) / RULE_FILE))

    def _describe(self) -> tuple[str, Rows]:
        rows = views.summary_rows(self._result, self.steps, self._control)
        return f"{self._result.case.name}: {self.status}", rows

    def __repr__(self) -> str:
        return f"{super().__repr__()}\n\n{views.plan_text(self._result.problem, self.steps)}"


def write_schedule(plan: Schedule, folder: Path) -> None:
    """Fill an empty folder with a result that `verify` opens, and the controller's rule."""
    write_result(plan._result, folder)
    write_csv(folder / "schedule.csv", plan.steps)
    write_json(folder / MARKER, plan.to_dict())
    write_json(folder / RULE_FILE, store_control(plan._control))
