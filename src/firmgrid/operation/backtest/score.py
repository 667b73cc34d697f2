"""Replay a case's window, and score the controller beside the baselines."""

from dataclasses import replace

import numpy as np

from firmgrid.case import CaseFile, listing
from firmgrid.case.build import case_tariff, site_signals
from firmgrid.case.ranges import build_ranges
from firmgrid.case.signals import Signal
from firmgrid.case.window import case_timeline
from firmgrid.model.problem import Problem
from firmgrid.model.sizes import Sizes
from firmgrid.model.timeline import Timeline
from firmgrid.model.uncertainty import Box
from firmgrid.operation.backtest.baselines import Dispatch, baselines
from firmgrid.operation.backtest.replay import Replay, replay
from firmgrid.operation.backtest.result import Backtest, MainSizes
from firmgrid.operation.backtest.tables import asset_uses, months_table, outcome, steps_table
from firmgrid.operation.control.planner import Planner
from firmgrid.operation.forecast.forecaster import FEW_DAYS
from firmgrid.operation.signal_history import FLOW_KINDS
from firmgrid.operation.signal_records import (
    Record,
    as_measured,
    measured_record,
    stated_record,
    with_past_notes,
)
from firmgrid.operation.site import Site
from firmgrid.operation.site_from_case import defaults_used, goal_notes, name_of, site_of, widened
from firmgrid.options import REPLAN_HOURS
from firmgrid.results.named_sizes import pv_kw
from firmgrid.text import counted, number

MAX_STEPS = 400_000
PRICE_NOTICE_HOURS = 24


def backtest_case(
    file: CaseFile, sizes: Sizes, coverage: float, replan_hours: float | None
) -> Backtest:
    site, first, problem, notes = _prepare(file, sizes)
    sizes, notes = site.sizes, [*notes, *site.notes]
    replan_hours = replan_hours or REPLAN_HOURS[site.problem.policy]
    initial_soc = float(problem.battery.soc_initial)
    energy_kwh = initial_soc * sizes.battery_kwh
    planner = Planner(site, coverage, first)
    done = replay(planner, first, problem, energy_kwh, replan_hours)
    others, hindsight_notes = baselines(site, problem, energy_kwh)
    own = Dispatch(done.battery_kw, done.flows, float(done.energy_kwh[-1]))
    defaults = defaults_used(file, replace(problem, policy=site.problem.policy), ())
    if site.problem.battery.soc_initial == "free":
        defaults["battery.soc_initial"] = initial_soc
    scored = outcome(site, problem, own)
    notes = [*goal_notes(file, scored.renewable_share), *hindsight_notes, *notes]
    return Backtest(
        name=name_of(file),
        currency=file.spec.currency,
        policy=site.problem.policy,
        sizes=MainSizes(sizes.battery_kwh, sizes.battery_kw, pv_kw(problem, sizes)),
        import_limit_kw=float(problem.import_limit_kw(problem.nominal, sizes).max()),
        export_limit_kw=float(problem.export_limit_kw(problem.nominal, sizes).max()),
        soc_min=problem.battery.soc_min,
        soc_max=problem.battery.soc_max,
        initial_soc=initial_soc,
        timezone=problem.timeline.timezone,
        step_minutes=problem.timeline.step_minutes,
        coverage=coverage,
        range_coverage=_covered(problem, done),
        controller=scored,
        baselines={key: outcome(site, problem, item) for key, item in others.items()},
        inputs=listing.inputs(file.tables),
        defaults=defaults | {"replan_hours": replan_hours},
        notes=(*_cautions(site, first, done), *notes, *planner.seer.notes()),
        steps=steps_table(site, problem, done),
        months=months_table(problem, sizes, {"controller": own, **others}),
        connected=problem.grid is not None,
        assets=asset_uses(problem, sizes, own),
    )


def _prepare(file: CaseFile, sizes: Sizes) -> tuple[Site, int, Problem, list[str]]:
    """The site, the window's first step in it, the window as measured, and notes on the data."""
    signals = site_signals(file)
    window, time_notes = case_timeline(file, list(signals.values()), MAX_STEPS)
    if window.steps > MAX_STEPS:
        raise file.error(
            "time",
            f"a backtest takes at most {MAX_STEPS:,} steps, and this has {window.steps:,}. "
            "Raise time.step_minutes, or shorten it with time.end.",
        )
    timeline, first = widened(file, window)
    stop = first + window.steps
    notes = build_ranges(file, signals.map(_without_risk), window)[1] + time_notes
    notes += case_tariff(file, window)[1]
    records = signals.map(lambda signal: _record(file, signal, timeline, first, stop))
    site, notes = site_of(file, signals, timeline, records, sizes), with_past_notes(notes, records)
    problem = site.problem.window(first, stop)
    flows = {flow.name: as_measured(file, signals[flow.name], window) for flow in site.flows}
    rules = problem.battery
    if rules.soc_initial == "free":
        rules = replace(rules, soc_initial=rules.soc_max)
    measured = (problem.nominal | flows).map(Box.certain)
    return site, first, replace(problem, ranges=measured, battery=rules, policy="feedback"), notes


def _without_risk(signal: Signal) -> Signal:
    """A load in a file is forecast, so no note may speak of the range that its risk gives."""
    unused = {"risk": None} if signal.terms else {}
    return replace(signal, spec=signal.spec.model_copy(update=unused))


def _record(file: CaseFile, signal: Signal, timeline: Timeline, first: int, stop: int) -> Record:
    """What a rule gives is known at any time, and what a file gives only when its time comes."""
    if signal.terms and signal.quantity.kind in FLOW_KINDS:
        return measured_record(file, signal, timeline, first, stop)
    record = stated_record(file, signal, timeline, first, stop)
    notice = np.ceil(PRICE_NOTICE_HOURS / timeline.step_hours)
    return replace(record, notice=notice) if signal.terms else record


def _covered(problem: Problem, done: Replay) -> float:
    inside = np.ones(problem.steps, dtype=bool)
    for name, (low, high) in done.ranges.items():
        measured = problem.nominal[name]
        slack = 1e-9 * np.abs(measured).max()
        inside &= (low - slack <= measured) & (measured <= high + slack)
    return float(inside.mean())


def _cautions(site: Site, first: int, done: Replay) -> list[str]:
    notes = []
    loads = (site.records[flow.name] for flow in site.flows if flow.kind == "load")
    rows = min(np.count_nonzero(~np.isnan(record.box.nominal[:first])) for record in loads)
    days = rows / site.steps_in(24)
    if days < FEW_DAYS:
        notes.append(
            f"The load has {number(days)} days of history before the window, so the first days "
            "are planned with caution. A later time.start gives a fairer test."
        )
    if done.short_plans:
        notes.append(
            f"{done.short_plans:,} of {counted(done.plans, 'plan')} could cover only a share "
            "of the forecast's ranges."
        )
    if site.problem.outages:
        notes.append(
            "No outage is played. The controller and hindsight keep the reserve for one, and the "
            f"other baselines do not. {done.short_reserves:,} of {counted(done.plans, 'plan')} "
            "covered less than the whole length."
        )
    return notes
