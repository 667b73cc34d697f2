"""From a case file to a site that can be operated."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from firmgrid.case import CaseFile
from firmgrid.case.build import assemble
from firmgrid.case.notes import listing
from firmgrid.case.values.signals import Signal
from firmgrid.model.assets import GRID, Asset
from firmgrid.model.battery import BATTERY, Battery
from firmgrid.model.money.economics import Economics, Prices
from firmgrid.model.problem import Problem
from firmgrid.model.quantities import Quantities
from firmgrid.model.sizes import Catalogue, Choice, Sizes
from firmgrid.model.timeline import Timeline
from firmgrid.open_loop.refusals import refuse_bent_bills
from firmgrid.operation.forecast.forecaster import HISTORY_DAYS
from firmgrid.operation.real_battery import as_operated
from firmgrid.operation.signal_records import Record
from firmgrid.operation.site import Site
from firmgrid.results import Result
from firmgrid.results.figures.named_sizes import NamedSizes
from firmgrid.solving.battery_refusals import refuse_battery

MAX_OUTAGE_STEPS = 3000
_DAYS_AFTER = 5
"""Room for the last plan and its look-ahead, even with steps of a day."""


def name_of(file: CaseFile) -> str:
    return file.spec.name or Path(file.label).stem


def installed_sizes(file: CaseFile, saved: Result | str | Path | None) -> Sizes:
    """The sizes of a saved result, or else the case's own, which must leave nothing to choose."""
    spec, assets = file.spec, [part.asset for part in file.spec.parts]
    if saved is None:
        for name, table in spec.tables():
            for key, size in table:
                if getattr(size, "chosen", False):
                    raise file.error(
                        f"{name}.{key}",
                        "is still to be chosen. Give the installed size as one number, or take "
                        "the sizes from a result of `firmgrid solve` with --sizes DIR.",
                    )
        battery = spec.battery.battery(False) if spec.battery else Battery()
        choices = (battery.capacity, battery.power, *(asset.choice for asset in assets))
        catalogue = Catalogue(choices, battery.tied_kw)
        return catalogue.sizes(catalogue.low)
    result = saved if isinstance(saved, Result) else Result.load(saved)
    if result.plan is None or result.sizes is None:
        raise file.error("--sizes", f"that result is {result.status}, with no sizes. Give another.")
    known = [asset.name for asset in assets if asset.sized] + [BATTERY] * bool(spec.battery)
    for name, size in result.sizes.items():
        if size.get("kwh", size["kw"]) and name not in known and name != GRID:
            raise file.error(name, "is missing, but the saved result has one. Add the table.")
    own = tuple(_saved_kw(file, asset, result.sizes) for asset in assets)
    return result.plan.sizes._replace(assets_kw=own)


def _saved_kw(file: CaseFile, asset: Asset, saved: NamedSizes) -> float:
    """An asset that the result never knew keeps the case's size. A result with no PV has 0."""
    if asset.sized and asset.name in saved:
        return saved[asset.name]["kw"]
    if asset.key == "pv":
        return 0.0
    if asset.choice.low < asset.choice.high:
        raise file.error(
            asset.key,
            f"the saved result has no size for {asset.name}. Give its installed size as one "
            "number, or solve this case again.",
        )
    return asset.choice.low * asset.choice.unit


def widened(file: CaseFile, window: Timeline) -> tuple[Timeline, int]:
    """`window` with history before it and room after it, and the step at which it begins."""
    if window.step_minutes < 1:
        raise file.error("time.step_minutes", "must be at least 1 for operation. Raise it.")
    for index, outage in enumerate(file.spec.outages):
        if outage.hours / window.step_hours > MAX_OUTAGE_STEPS:
            raise file.error(
                f"outages.{index}.hours",
                f"is more than the {MAX_OUTAGE_STEPS:,} steps that operation looks ahead. "
                "Shorten it, or raise time.step_minutes.",
            )
    outage_days = max((outage.hours / 24 for outage in file.spec.outages), default=0)
    before, after = (
        math.ceil(24 * days / window.step_hours)
        for days in (HISTORY_DAYS + 1, _DAYS_AFTER + outage_days)
    )
    return window.window(-before, window.steps + after), before


def unsized_site(
    file: CaseFile, signals: Quantities[Signal], timeline: Timeline, records: Quantities[Record]
) -> Site:
    """With no policy in the case it is feedback, unless a budget asks for open loop."""
    budgets = {
        n: s.spec.budget_hours for n, s in signals.items() if s.spec.budget_hours is not None
    }
    policy = file.spec.policy or ("open_loop" if budgets and not file.spec.outages else "feedback")
    stated = replace(file, spec=file.spec.model_copy(update={"policy": policy}))
    problem = assemble(stated, timeline, records.map(lambda record: record.box))
    if policy == "open_loop":
        refuse_battery(problem, "auto")
        refuse_bent_bills(problem)
    return Site(problem, problem.existing, records, budgets)


def installed(site: Site, sizes: Sizes, health: float | None = None) -> Site:
    """The battery has `health` of its capacity, or else that of its worst year."""
    problem, sizes, notes = as_operated(site.problem, sizes, health)
    return replace(site, problem=_standing(problem, sizes), sizes=sizes, notes=tuple(notes))


def _standing(problem: Problem, sizes: Sizes) -> Problem:
    """The equipment is there and paid for, and a goal for the whole horizon has done its work."""
    kwh, kw, assets_kw = sizes
    battery = replace(
        problem.battery,
        capacity=Choice(kwh, kwh),
        power=Choice(kw, kw),
        tied_kw=0.0,
        capacity_prices=Prices(existing=kwh),
        power_prices=Prices(existing=kw),
    )
    assets = tuple(
        replace(
            asset,
            choice=asset.choice.fixed_at(size_kw / asset.choice.unit)
            if asset.switches
            else Choice(size_kw, size_kw),
            prices=Prices(existing=size_kw),
        )
        for asset, size_kw in zip(problem.assets, assets_kw, strict=True)
    )
    return replace(
        problem, battery=battery, assets=assets, economics=Economics(), renewable_share=None
    )


def goal_notes(file: CaseFile, reached: float | None) -> list[str]:
    if (asked := file.spec.goals.renewable_share) is None:
        return []
    share = "" if reached is None else f" These steps reach {reached:.1%}."
    return [
        f"goals.renewable_share ({100 * asked:g}%) is for sizing, and is not enforced here: the "
        f"site is run at least cost.{share}"
    ]


def defaults_used(file: CaseFile, problem: Problem, unused: tuple[str, ...]) -> dict[str, Any]:
    """The case's defaults, less those on costs and those that begin with any of `unused`."""
    found = listing.defaults(file.spec, problem)
    return {
        key: value
        for key, value in found.items()
        if not key.startswith(("economics.", *unused)) and ".cost_per" not in key
    }


def step_holding(
    file: CaseFile, signals: Quantities[Signal], instant: pd.Timestamp, minutes: float
) -> pd.Timestamp:
    """The start of the step that holds `instant`, on the grid of the data or else of the clock."""
    time = file.spec.time
    starts = [
        (term.series.step_minutes, term.series.start)
        for signal in signals.values()
        for term in signal.terms
        if term.series.start and not term.align and term.series.step_minutes >= minutes
    ]
    clock = instant.tz_convert(time.timezone).tz_localize(None)
    anchor = (
        min(starts, key=lambda item: item[0])[1]
        if starts
        else instant - (clock - clock.normalize())
    )
    return instant - (instant - anchor) % np.timedelta64(round(minutes * 60), "s")
