"""From a measurement to the powers that a schedule asks for."""

import datetime as dt
from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
import pandas as pd

from firmgrid.case.schema.fields import parse_moment
from firmgrid.case.values.window import local_instant
from firmgrid.errors import InputError
from firmgrid.feedback.control.law import keep_safe
from firmgrid.model.assets import Source, User
from firmgrid.model.equations import physics
from firmgrid.model.equations.merit_order import serve
from firmgrid.model.equations.power_limits import allowed_kw
from firmgrid.model.equations.supply import Supply
from firmgrid.model.plan import Flows
from firmgrid.model.timeline import Timeline
from firmgrid.operation.breach import breach_kw
from firmgrid.operation.control.battery import Terms, readings
from firmgrid.operation.control.cap_watch import raised_cap_kw
from firmgrid.operation.control.offers import own_room_kw
from firmgrid.operation.control.response import flows_under, offers_under
from firmgrid.operation.control.step_rule import Rule, wanted_kw
from firmgrid.operation.control.step_table import CAP
from firmgrid.operation.schedule.in_outage import act_in_outage, outage_of
from firmgrid.operation.schedule.measured import Measured, by_name, measured_step
from firmgrid.operation.schedule.result import Schedule

Moment = str | dt.datetime | dt.date


class _Powers(NamedTuple):
    battery_kw: float
    curtailed_kw: float
    grid_kw: float


class SetPoint(_Powers):
    """`battery_kw` is positive to charge, and `grid_kw` to import. It unpacks as those three.

    By name, `assets_kw` has what each source and generator gives and each user gets, `shed_kw`
    what each user goes without, and `running_kw` the rating to switch on of each generator with
    a minimum load or a running cost. `dumped_kw` is output that such a unit cannot avoid.
    `breach_kw` is a shortage that nothing can serve, or if negative a surplus.
    """

    assets_kw: Mapping[str, float] = MappingProxyType({})
    running_kw: Mapping[str, float] = MappingProxyType({})
    shed_kw: Mapping[str, float] = MappingProxyType({})
    dumped_kw: float = 0.0
    breach_kw: float = 0.0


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
    plan: Schedule,
    *,
    time: Moment,
    soc: float,
    load_kw: float | None = None,
    pv_kw: float = 0.0,
    measured_kw: Mapping[str, float] | None = None,
    lost: str | None = None,
    lost_since: Moment | None = None,
) -> SetPoint:
    """Turn a measurement into the powers to hold until the end of the plan's current step.

    `measured_kw` gives, by name, what each user asks for and what each source can give before
    curtailment; `load_kw` and `pv_kw` do so for `[load]` and `[pv]`. `lost` names the supply that
    is out, such as "grid", and `lost_since` says from when. Call it again whenever you measure.
    """
    require_soc(soc, "soc")
    given, problem = by_name(load_kw, pv_kw, measured_kw), plan._result.problem
    instant = instant_of(time, problem.timeline.timezone, "time")
    step, hours_left = _place(problem.timeline, instant)
    outage = None if lost is None else outage_of(problem, lost)
    since = None
    if lost_since is not None:
        since = instant_of(lost_since, problem.timeline.timezone, "lost_since")
        if lost is None or since > instant + pd.Timedelta(seconds=1):
            raise InputError("lost_since: needs `lost`, and must not be later than `time`.")
    now = measured_step(problem, plan._plan.sizes, step, given, lost)
    prices, *tables = plan._control.rule
    rule = Rule(prices, *(table[step : step + 1].copy() for table in tables))
    rule.terms[0, -1] = hours_left
    terms, energy_kwh = Terms(*rule.terms[0]), float(soc * plan._plan.sizes.battery_kwh)
    if outage:
        kw, supply = act_in_outage(plan, step, terms, energy_kwh, now, outage, since)
        return _powers(now, supply, kw, serve(supply, now.sizes, np.array([kw])))
    supply = Supply(now.problem, now.values)
    if len((watch := plan._control.watch).steps):
        net_kw, plant = -float(np.sum(own_room_kw(supply, now.sizes))), plan._control.plant
        rule.terms[0, CAP] = raised_cap_kw(watch, step, net_kw, hours_left, plant, energy_kwh)
    kw = _act(plan, step, rule, energy_kwh, now, supply)
    return _powers(now, supply, kw, flows_under(*now, rule.terms, np.array([kw])))


def _act(
    plan: Schedule, step: int, rule: Rule, energy_kwh: float, now: Measured, supply: Supply
) -> float:
    """`rule` is that of `step` alone."""
    problem, plant = plan._result.problem, plan._control.plant
    ends_kw = (float(np.sum(kw)) for kw in allowed_kw(supply, now.sizes))
    expected, worst, best = readings(
        energy_kwh, next(ends_kw), next(ends_kw), Terms(*rule.terms[0])
    )
    kw = wanted_kw(rule, 0, offers_under(*now, rule.terms), expected)
    floor_kwh, ceiling_kwh = rule.floor_kwh[0], rule.ceiling_kwh[0]
    if not problem.held:
        # An early folder's corridor has no room for a spread, and the worst efficiency wins in it.
        for seen in (expected, best, worst):
            kw = keep_safe(kw, floor_kwh, ceiling_kwh, plant, seen, seen)
        return kw
    kw = keep_safe(kw, floor_kwh, ceiling_kwh, plant, worst, best)
    if problem.outages:
        # After an outage, the limits come before refilling the reserve.
        floor_kwh, ceiling_kwh = plan._calm_walls[:, step + 1]
        kw = keep_safe(kw, floor_kwh, ceiling_kwh, plant, worst, best)
    return kw


def _powers(now: Measured, supply: Supply, battery_kw: float, flows: Flows) -> SetPoint:
    problem, own = now.problem, np.array([battery_kw])
    beyond_kw = float(breach_kw(supply, now.sizes, own)[0])
    if not any(at == problem.grid for at, _ in supply.offers) and problem.grid is not None:
        flows.kw[problem.grid] = 0.0
    spare_kw = float(physics.spare_kw(supply, flows, own)[0])
    kw, users = flows.kw[:, 0] + 0.0, problem.of_kind(User)
    curtailed_kw = 0.0
    for at, offer in supply.offers:
        if at in users and offer.role == "load":
            kw[at] = np.sum(offer.kw) - kw[at]
        elif isinstance(problem.assets[at], Source):
            curtailed_kw += max(float(np.sum(offer.kw) - kw[at]), 0.0)
    grid_kw = float(physics.grid_kw(problem, flows)[0])
    point = SetPoint(battery_kw + 0.0, curtailed_kw, grid_kw + 0.0)
    names = [asset.name for asset in problem.assets]
    point.assets_kw = {name: float(kw[at]) for at, name in enumerate(names) if at != problem.grid}
    point.running_kw = {names[at]: float(flows.running_kw[at, 0]) for at in supply.switching}
    point.shed_kw = {u.name: float(now.values[u.load.name][0] - kw[at]) for at, u in users.items()}
    point.dumped_kw = spare_kw if spare_kw > 1e-9 and beyond_kw >= 0 else 0.0
    point.breach_kw = beyond_kw
    return point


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
