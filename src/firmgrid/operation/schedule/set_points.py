"""From a measurement to the powers that a schedule asks for."""

import datetime as dt
import math
from typing import NamedTuple

import pandas as pd

from firmgrid.case.fields import parse_moment
from firmgrid.case.window import local_instant
from firmgrid.errors import InputError
from firmgrid.feedback.control.law import Plant, Reading, keep_safe
from firmgrid.model.timeline import Timeline
from firmgrid.operation.control.step_rule import Rule, act, expected, grid_kw, terms_at, wanted_kw
from firmgrid.operation.schedule.result import Schedule

Moment = str | dt.datetime | dt.date


class SetPoint(NamedTuple):
    """`battery_kw` is positive to charge, and `grid_kw` to import."""

    battery_kw: float
    curtailed_kw: float
    grid_kw: float


def instant_of(moment: Moment, timezone: str, name: str) -> pd.Timestamp:
    """A time in UTC. With no offset it is on the site's clock."""
    if moment == "now":
        return pd.Timestamp.now("UTC")
    try:
        parsed = parse_moment(moment)
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None
    if not 1900 <= parsed.year <= 2200:
        raise InputError(f"{name}: the year must be from 1900 to 2200, not {parsed.year}.")
    return local_instant(parsed, timezone)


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
    plant, terms = plan._plant, terms_at(rule.terms, step)
    energy_kwh, pv_kw = soc * (plan._result.battery_kwh or 0.0), max(float(pv_kw), 0.0)
    now = expected(float(energy_kwh), float(load_kw), pv_kw, terms)._replace(hours=hours_left)
    kw = (act if problem.held else _act_as_first_released)(rule, step, plant, now)
    net_kw = grid_kw(kw, plant, now, terms)
    return SetPoint(kw + 0.0, max(net_kw - (now.load_kw - pv_kw + kw), 0.0), net_kw)


def _act_as_first_released(rule: Rule, n: int, plant: Plant, now: Reading) -> float:
    """An early folder's corridor has no room for a spread, and the worst efficiency wins in it."""
    terms, kw = terms_at(rule.terms, n), wanted_kw(rule, n, plant, now)
    best = now._replace(charge_efficiency=terms.best_efficiency, discharge_draw=terms.best_draw)
    worst = now._replace(charge_efficiency=terms.worst_efficiency, discharge_draw=terms.worst_draw)
    for seen in (now, best, worst):
        kw = float(keep_safe(kw, rule.floor_kwh[n], rule.ceiling_kwh[n], plant, seen, seen))
    return kw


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
