"""From a case file to a site that can be operated."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from firmgrid.case import CaseFile, listing
from firmgrid.case.build import assemble
from firmgrid.case.ranges import signal_range
from firmgrid.case.signals import Signal
from firmgrid.case.window import case_timeline
from firmgrid.model.economics import Economics
from firmgrid.model.problem import Problem
from firmgrid.model.quantities import Quantities
from firmgrid.model.sizes import Catalogue, Sizes
from firmgrid.model.timeline import Timeline
from firmgrid.operation.forecast.forecaster import HISTORY_DAYS
from firmgrid.operation.signal_records import Record
from firmgrid.operation.site import Site
from firmgrid.results import Result

_DAYS_AFTER = 5
"""Room for the last plan and its look-ahead, even with steps of a day."""


def name_of(file: CaseFile) -> str:
    return file.spec.name or Path(file.label).stem


def installed_sizes(file: CaseFile, saved: Result | str | Path | None) -> Sizes:
    """The sizes of a saved result, or else the case's own, which must leave nothing to choose."""
    spec = file.spec
    if saved is None:
        for name in ("battery", "pv"):
            for key, size in getattr(spec, name) or ():
                if getattr(size, "chosen", False):
                    raise file.error(
                        f"{name}.{key}",
                        "is still to be chosen. Give the installed size as one number, or take "
                        "the sizes from a result of `firmgrid solve` with --sizes DIR.",
                    )
        offer = catalogue(spec)
        return offer.sizes(offer.low)
    result = saved if isinstance(saved, Result) else Result.load(saved)
    if result.plan is None:
        raise file.error("--sizes", f"that result is {result.status}, with no sizes. Give another.")
    sizes = result.plan.sizes
    for name, size in (("battery", sizes.battery_kwh), ("pv", sizes.pv_kw)):
        if size and getattr(spec, name) is None:
            raise file.error(name, "is missing, but the saved result has one. Add the table.")
    return sizes


def widened(file: CaseFile, window: Timeline) -> tuple[Timeline, int]:
    """`window` with history before it and room after it, and the step at which it begins."""
    if window.step_minutes < 1:
        raise file.error("time.step_minutes", "must be at least 1 for operation. Raise it.")
    before, after = (
        math.ceil(24 * days / window.step_hours) for days in (HISTORY_DAYS + 1, _DAYS_AFTER)
    )
    return window.window(-before, window.steps + after), before


def site_of(
    file: CaseFile,
    signals: Quantities[Signal],
    timeline: Timeline,
    records: Quantities[Record],
    sizes: Sizes,
) -> Site:
    """With no policy in the case it is feedback, unless a budget asks for open loop."""
    budgets = {
        n: s.spec.budget_hours for n, s in signals.items() if s.spec.budget_hours is not None
    }
    policy = file.spec.policy or ("open_loop" if budgets else "feedback")
    stated = replace(file, spec=file.spec.model_copy(update={"policy": policy}))
    problem = replace(
        assemble(stated, timeline, records.map(lambda record: record.box)),
        catalogue=Catalogue().installed(sizes),
        economics=Economics(),
    )
    if (fraction := file.spec.grid.limit_fraction) is not None:
        # The connection is a fact of the site, so it stays what the case's own window gives.
        own, _ = case_timeline(file, [signal for _, signal in signals.items()])
        limit_kw = fraction * max(signal_range(file, signals.load_kw, own)[0].high.max(), 0.0)
        problem = replace(problem, import_limit_kw=float(limit_kw), export_limit_kw=float(limit_kw))
    return Site(problem, sizes, records, budgets)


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
        for _, signal in signals.items()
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
