"""Replay a case's window, and score the controller beside the baselines."""

from dataclasses import replace

import numpy as np
import pandas as pd

from firmgrid.case import CaseFile, listing
from firmgrid.case.ranges import build_ranges
from firmgrid.case.signals import Signal, read_signals
from firmgrid.case.window import case_timeline
from firmgrid.model import physics
from firmgrid.model.arrays import Floats
from firmgrid.model.problem import Problem
from firmgrid.model.quantities import Quantities
from firmgrid.model.sizes import Sizes
from firmgrid.model.timeline import Timeline
from firmgrid.model.uncertainty import Box
from firmgrid.operation.backtest.baselines import Dispatch, baselines
from firmgrid.operation.backtest.replay import Replay, replay
from firmgrid.operation.backtest.result import Backtest, Outcome
from firmgrid.operation.breach import breach_kw
from firmgrid.operation.control.planner import Planner
from firmgrid.operation.forecast.forecaster import FEW_DAYS
from firmgrid.operation.signal_records import (
    Record,
    as_measured,
    measured_record,
    stated_record,
    with_past_notes,
)
from firmgrid.operation.site import Site
from firmgrid.operation.site_from_case import defaults_used, name_of, site_of, widened
from firmgrid.options import REPLAN_HOURS
from firmgrid.results.tables import soc
from firmgrid.text import counted, number

MAX_STEPS = 400_000
PRICE_NOTICE_HOURS = 24
_FLOWS = ("load_kw", "pv_per_kw")


def backtest_case(
    file: CaseFile, sizes: Sizes, coverage: float, replan_hours: float | None
) -> Backtest:
    site, first, problem, notes = _prepare(file, sizes)
    replan_hours = replan_hours or REPLAN_HOURS[site.problem.policy]
    initial_soc = float(problem.battery.soc_initial)
    energy_kwh = initial_soc * sizes.battery_kwh
    planner = Planner(site, coverage)
    done = replay(planner, first, problem.nominal, energy_kwh, replan_hours)
    others, hindsight_notes = baselines(site, problem, energy_kwh)
    own = Dispatch(done.battery_kw, done.grid_kw, float(done.energy_kwh[-1]))
    defaults = defaults_used(file, replace(problem, policy=site.problem.policy), ())
    if site.problem.battery.soc_initial == "free":
        defaults["battery.soc_initial"] = initial_soc
    return Backtest(
        name=name_of(file),
        currency=file.spec.currency,
        policy=site.problem.policy,
        sizes=sizes,
        import_limit_kw=problem.import_limit_kw,
        export_limit_kw=problem.export_limit_kw,
        soc_min=problem.battery.soc_min,
        soc_max=problem.battery.soc_max,
        initial_soc=initial_soc,
        timezone=problem.timeline.timezone,
        step_minutes=problem.timeline.step_minutes,
        coverage=coverage,
        range_coverage=_covered(problem, done),
        controller=_outcome(site, problem, own),
        baselines={key: _outcome(site, problem, item) for key, item in others.items()},
        inputs=listing.inputs(file.tables),
        defaults=defaults | {"replan_hours": replan_hours},
        notes=(*_cautions(site, first, done), *hindsight_notes, *notes, *planner.seer.notes()),
        steps=_steps(site, problem, done),
        months=_months(problem, {"controller": own, **others}),
    )


def _prepare(file: CaseFile, sizes: Sizes) -> tuple[Site, int, Problem, list[str]]:
    """The site, the window's first step in it, the window as measured, and notes on the data."""
    signals = read_signals(file)
    window, time_notes = case_timeline(file, [signal for _, signal in signals.items()], MAX_STEPS)
    if window.steps > MAX_STEPS:
        raise file.error(
            "time",
            f"a backtest takes at most {MAX_STEPS:,} steps, and this has {window.steps:,}. "
            "Raise time.step_minutes, or shorten it with time.end.",
        )
    timeline, first = widened(file, window)
    stop = first + window.steps
    notes = build_ranges(file, signals, window)[1] + time_notes
    records = Quantities(*(_record(file, n, s, timeline, first, stop) for n, s in signals.items()))
    site, notes = site_of(file, signals, timeline, records, sizes), with_past_notes(notes, records)
    problem = site.problem.window(first, stop)
    flows = {name: as_measured(file, getattr(signals, name), window) for name in _FLOWS}
    rules = problem.battery
    if rules.soc_initial == "free":
        rules = replace(rules, soc_initial=rules.soc_max)
    measured = replace(problem.nominal, **flows).map(Box.certain)
    return site, first, replace(problem, ranges=measured, battery=rules, policy="feedback"), notes


def _record(
    file: CaseFile, name: str, signal: Signal, timeline: Timeline, first: int, stop: int
) -> Record:
    """What a rule gives is known at any time, and what a file gives only when its time comes."""
    if signal.terms and name in _FLOWS:
        return measured_record(file, signal, timeline, first, stop)
    record = stated_record(file, signal, timeline, first, stop)
    notice = np.ceil(PRICE_NOTICE_HOURS / timeline.step_hours)
    return replace(record, notice=notice) if signal.terms else record


def _covered(problem: Problem, done: Replay) -> float:
    measured = np.stack([problem.nominal.load_kw, problem.nominal.pv_per_kw])
    slack = 1e-9 * np.abs(measured).max(axis=1, keepdims=True)
    inside = (done.ranges[::2] - slack <= measured) & (measured <= done.ranges[1::2] + slack)
    return float(inside.all(axis=0).mean())


def _bill(problem: Problem, battery_kw: Floats, grid_kw: Floats) -> physics.Bill:
    return physics.bill(problem, problem.nominal, grid_kw, np.maximum(-battery_kw, 0))


def _outcome(site: Site, problem: Problem, run: Dispatch) -> Outcome:
    bill, breach = _bill(problem, run.battery_kw, run.grid_kw), breach_kw(problem, run.grid_kw)
    return Outcome(
        bill.total,
        *bill,
        breach_steps=int(np.count_nonzero(breach)),
        breach_kwh=problem.step_hours * float(np.abs(breach).sum()),
        peak_import_kw=max(float(run.grid_kw.max()), 0.0),
        final_soc=None if run.final_kwh is None else round(site.soc(run.final_kwh), 12) + 0.0,
    )


def _steps(site: Site, problem: Problem, done: Replay) -> pd.DataFrame:
    values, (capacity_kwh, _, pv_kw) = problem.nominal, site.sizes
    columns = {
        "load_kw": values.load_kw,
        "pv_kw": pv_kw * values.pv_per_kw,
        "net_low_kw": done.ranges[0] - pv_kw * done.ranges[3],
        "net_high_kw": done.ranges[1] - pv_kw * done.ranges[2],
        "buy_per_kwh": values.buy_per_kwh,
        "sell_per_kwh": values.sell_per_kwh,
        "charge_kw": np.maximum(done.battery_kw, 0),
        "discharge_kw": np.maximum(-done.battery_kw, 0),
        "grid_kw": done.grid_kw,
        "breach_kw": np.abs(breach_kw(problem, done.grid_kw)),
        "soc": soc(done.energy_kwh, capacity_kwh),
        "soc_floor": soc(done.floor_kwh, capacity_kwh),
    }
    return pd.DataFrame(columns, index=problem.timeline.local).round(9) + 0.0


def _months(problem: Problem, runs: dict[str, Dispatch]) -> pd.DataFrame:
    rows: dict[str, dict[str, float]] = {}
    for steps in problem.timeline.months():
        month = problem.window(steps.start, steps.stop)
        row = rows[f"{month.timeline.instant(0):%Y-%m}"] = {}
        for key, run in runs.items():
            row[f"{key}_bill"] = _bill(month, run.battery_kw[steps], run.grid_kw[steps]).total
            row[f"{key}_peak_kw"] = max(float(run.grid_kw[steps].max()), 0.0)
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("month")


def _cautions(site: Site, first: int, done: Replay) -> list[str]:
    notes = []
    days = np.count_nonzero(~np.isnan(site.records.load_kw.box.nominal[:first])) / site.steps_in(24)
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
    return notes
