"""A plan for an installed system, and the set-points that follow from it."""

import datetime as dt
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from firmgrid.case.fields import parse_moment
from firmgrid.case.window import local_instant
from firmgrid.errors import InputError
from firmgrid.feedback.controller import Plant, Reading, keep_safe
from firmgrid.model.timeline import Timeline
from firmgrid.operation.control.step_rule import Rule, act, grid_kw, terms_at
from firmgrid.operation.schedule import views
from firmgrid.results import Result
from firmgrid.results.files import FORMAT_VERSION, iso_stamps, read_json, write_csv, write_json
from firmgrid.results.store import write_result
from firmgrid.text import Described, Rows

MARKER, RULE_FILE = "schedule.json", "rule.json"

Moment = str | dt.datetime | dt.date


class SetPoint(NamedTuple):
    """`battery_kw` is positive to charge, and `grid_kw` to import."""

    battery_kw: float
    curtailed_kw: float
    grid_kw: float


@dataclass(frozen=True, eq=False, repr=False)
class Schedule(Described):
    """The next plan. `steps` is its table, and `firmgrid.set_point` acts on it."""

    _result: Result
    _rule: Rule
    _plant: Plant
    _share: float | None

    @property
    def status(self) -> Literal["robust", "partial", "breach", "unproven"]:
        """`partial` covers a share of the ranges; `breach` cannot serve even the forecast."""
        if self._share is None:
            return "breach"
        if self._result.status != "robust":
            return "unproven"
        return "robust" if self._share == 1 else "partial"

    @property
    def covered_share(self) -> float:
        """The share of every range for which the checker proved the limits."""
        return (self._share or 0.0) if self._result.status == "robust" else 0.0

    @property
    def cost(self) -> float:
        """The plan's bill: the worst case in open loop, and at the forecast under feedback."""
        assert self._result.plan is not None
        return self._result.plan.cost

    @property
    def steps(self) -> pd.DataFrame:
        return views.steps_table(self._result, self._rule)

    @property
    def breach_kwh(self) -> float:
        """Flow past a grid limit at the forecast."""
        return self._plant.step_hours * float(self.steps["breach_kw"].sum())

    @property
    def notes(self) -> tuple[str, ...]:
        return self._result.notes

    def to_dict(self) -> dict[str, Any]:
        result, steps = self._result, self.steps
        assert result.plan is not None
        timeline = result.problem.timeline
        rows = steps.astype(object).where(steps.notna(), None).to_dict("records")
        return {
            "format_version": FORMAT_VERSION,
            "name": result.case.name,
            "currency": result.case.currency,
            "policy": result.problem.policy,
            "status": self.status,
            "reason": views.reason(result, steps, self._share),
            "covered_share": self.covered_share,
            "ranges": views.range_words(result.problem),
            "cost": self.cost,
            "breach_steps": int((steps["breach_kw"] > 0).sum()),
            "breach_kwh": self.breach_kwh,
            "start": timeline.instant(0).isoformat(),
            "end": timeline.instant(timeline.steps).isoformat(),
            "step_minutes": timeline.step_minutes,
            "initial_soc": result.problem.battery.soc_initial,
            **result.plan.sizes._asdict(),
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
        path = Path(folder) / RULE_FILE
        saved, result = read_json(path), Result.load(folder)
        try:
            rule = Rule(*(np.array(saved["rule"][name], dtype=float) for name in Rule._fields))
            *numbers, curtail, hours = np.array(saved["plant"], dtype=float).tolist()
            plant, share = Plant._make([*numbers, bool(curtail), hours]), saved["share"]
            steps = result.problem.steps
            shapes = [(steps, len(rule.prices)), (steps,), (steps,), (steps, 8), (steps,)]
            if [item.shape for item in rule[1:]] != shapes or result.plan is None:
                raise ValueError("its tables do not fit the plan")
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"{path}: is damaged ({error}). Make the schedule again.") from None
        return cls(result, _as_planned(rule, result), plant, share)

    def _describe(self) -> tuple[str, Rows]:
        rows = views.summary_rows(self._result, self.steps, self._share)
        return f"{self._result.case.name}: {self.status}", rows

    def __repr__(self) -> str:
        return f"{super().__repr__()}\n\n{views.plan_text(self.steps)}"


def _as_planned(rule: Rule, result: Result) -> Rule:
    """What the checker read from schedule.csv is what the controller keeps to."""
    plan = result.plan
    assert plan is not None
    if plan.corridor is None:
        return rule._replace(fixed_kw=plan.battery_kw)
    return rule._replace(floor_kwh=plan.corridor[0][1:], ceiling_kwh=plan.corridor[1][1:])


def write_schedule(plan: Schedule, folder: Path) -> None:
    """Fill an empty folder with a result that `verify` opens, and the controller's rule."""
    write_result(plan._result, folder)
    write_csv(folder / "schedule.csv", plan.steps)
    write_json(folder / MARKER, plan.to_dict())
    rule = {name: _plain(item) for name, item in plan._rule._asdict().items()}
    saved = {"share": plan._share, "plant": _plain(np.array(plan._plant)), "rule": rule}
    write_json(folder / RULE_FILE, {"format_version": FORMAT_VERSION, **saved})


def _plain(values: Any) -> Any:
    """JSON has no infinity, so such numbers are written as text."""
    return np.where(np.isfinite(values), values.astype(object), values.astype(str)).tolist()


def instant_of(moment: Moment, timezone: str, name: str) -> pd.Timestamp:
    """A time in UTC. With no offset it is on the site's clock."""
    if moment == "now":
        return pd.Timestamp.now("UTC").floor("s")
    try:
        parsed = parse_moment(moment)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None
    if not 1900 <= parsed.year <= 2200:
        raise InputError(f"{name}: the year must be from 1900 to 2200, not {parsed.year}.")
    return local_instant(parsed, timezone).floor("s")


def require_soc(soc: float, name: str) -> None:
    """A gauge may read a little past empty or full. 50 is a percentage."""
    if not -0.1 <= soc <= 1.1:
        raise InputError(f"{name}: must be a share from 0 to 1, not {soc:g}. Write 55% as 0.55.")


def set_point(
    plan: Schedule, *, time: Moment, soc: float, load_kw: float, pv_kw: float = 0.0
) -> SetPoint:
    """Turn a measurement into the powers to hold until the end of the plan's current step.

    `pv_kw` is what the array can give before curtailment. Call it again whenever you measure.
    """
    require_soc(soc, "soc")
    if not math.isfinite(load_kw + pv_kw):
        raise InputError(f"load_kw and pv_kw must be finite, not {load_kw:g} and {pv_kw:g}.")
    problem, rule = plan._result.problem, plan._rule
    step, hours_left = _place(problem.timeline, instant_of(time, problem.timeline.timezone, "time"))
    plant, terms = plan._plant._replace(step_hours=hours_left), terms_at(rule.terms, step)
    energy_kwh, pv_kw = soc * (plan._result.battery_kwh or 0.0), max(float(pv_kw), 0.0)
    now = Reading(energy_kwh, float(load_kw), pv_kw, terms.charge_efficiency, terms.discharge_draw)
    kw = act(rule, step, plant, now)[0]
    # Efficiencies are not measured, so keep the ceiling at their best and the floor at their worst.
    gain, draw = problem.ranges.charge_efficiency, problem.ranges.discharge_draw
    # The ranges of a late start may be scaled by the time left, which `plant` counts already.
    scale = terms.charge_efficiency / gain.nominal[step]
    for ends in ((gain.high[step], draw.low[step]), (gain.low[step], draw.high[step])):
        worst = Reading(*now[:3], *(scale * end for end in ends))
        kw = float(keep_safe(kw, rule.floor_kwh[step], rule.ceiling_kwh[step], plant, worst))
    net_kw = grid_kw(kw, plant, now, terms)
    return SetPoint(kw + 0.0, max(net_kw - (now.load_kw - pv_kw + kw), 0.0), net_kw)


def _place(timeline: Timeline, instant: pd.Timestamp) -> tuple[int, float]:
    """The step that holds `instant`, and the hours left in it."""
    step = (instant - timeline.start) // timeline.step
    if not 0 <= step < timeline.steps:
        raise InputError(
            f"time: {instant.tz_convert(timeline.timezone):%F %H:%M} is outside the plan, which "
            f"runs from {timeline.instant(0):%F %H:%M} to "
            f"{timeline.instant(timeline.steps):%F %H:%M}. Make a new schedule."
        )
    return step, (timeline.instant(step + 1) - instant).total_seconds() / 3600
