"""The set-point while an asset is lost."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from firmgrid.errors import InputError, did_you_mean
from firmgrid.model.assets import User
from firmgrid.model.battery import BATTERY
from firmgrid.model.equations.power_limits import allowed_kw
from firmgrid.model.equations.supply import Supply
from firmgrid.model.problem import Outage, Problem
from firmgrid.operation.control.battery import Terms, readings
from firmgrid.operation.control.outages import loss_of, outage_kw, outage_levels, spared_places
from firmgrid.operation.control.walls import loose_bounds
from firmgrid.operation.schedule.measured import Measured
from firmgrid.operation.schedule.result import Schedule

_LONG_HOURS = 8784.0


def outage_of(problem: Problem, lost: str) -> Outage:
    """The longest loss of that asset which the plan covers, or else one with no end in sight."""
    names = [asset.name for asset in problem.assets if not isinstance(asset, User)] + [BATTERY]
    if lost not in names:
        raise InputError(f"lost: no supply is named {lost!r}. {did_you_mean(str(lost), names)}")
    covered = (outage for outage in problem.outages if outage.lose == lost)
    return max(covered, key=lambda outage: outage.hours, default=Outage(_LONG_HOURS, lost))


def act_in_outage(
    plan: Schedule,
    step: int,
    terms: Terms,
    energy_kwh: float,
    now: Measured,
    outage: Outage,
    since: pd.Timestamp | None,
) -> tuple[float, Supply]:
    """The battery's power, and the offers with fuel from a tank priced as the last resort.

    Until a covered outage must have ended, the law also keeps what the steps after it need.
    """
    ahead, plant, sizes = plan._ahead, plan._control.plant, plan._plan.sizes
    timeline = ahead.timeline
    stop = step + outage.steps(timeline)
    if since is not None:
        began = (since - timeline.start) / timeline.step
        stop = math.ceil(began - 1e-9) + outage.steps(timeline)
    if covered := outage in ahead.outages and step < stop:
        after, stop = plan._calm_walls, min(stop, ahead.steps)
    else:
        outage = replace(outage, hours=_LONG_HOURS)
        after, stop = loose_bounds(plant, ahead.steps), ahead.steps
    proven = covered and since is not None and since >= timeline.start
    levels = outage_levels(loss_of(ahead, sizes, outage), plant, after, step, stop, not proven)

    supply, spared = Supply(now.problem, now.values, outage), spared_places(ahead, outage)
    powers = *allowed_kw(supply, now.sizes), supply.room_without(*spared).at(now.sizes)
    least_kw, most_kw, resting_kw = (float(np.sum(kw)) for kw in powers)
    terms = terms._replace(power_kw=terms.power_kw * (outage.lose != BATTERY))
    _, worst, best = readings(energy_kwh, least_kw, most_kw, terms)
    last = {
        quantity.name: now.values[quantity.name] + terms.breach * (1 + (at in spared))
        for at, asset in enumerate(now.problem.assets)
        if asset.outage_kwh is not None
        for quantity in asset.own_quantities()
        if quantity.kind == "price"
    }
    kw = outage_kw(levels, 1, resting_kw, plant, worst, best)
    return kw, Supply(now.problem, now.values | last, outage)
