"""The next plan for an installed system, checked like any other."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from firmgrid.case import Case, CaseFile
from firmgrid.case.build import case_tariff, site_signals
from firmgrid.case.notes import listing
from firmgrid.case.values.signals import Signal
from firmgrid.case.values.window import step_minutes
from firmgrid.checker import check
from firmgrid.model.battery import RESERVE
from firmgrid.model.equations import physics
from firmgrid.model.equations.storage import ending_cost
from firmgrid.model.equations.supply import Supply
from firmgrid.model.plan import Plan
from firmgrid.model.problem import Problem
from firmgrid.model.sizes import Sizes
from firmgrid.model.timeline import Timeline
from firmgrid.operation.control.cap_watch import NO_WATCH
from firmgrid.operation.control.fixed_powers import fixed_powers, rule_of
from firmgrid.operation.control.planner import Advice, Planner
from firmgrid.operation.control.response import flows_under, offers_under
from firmgrid.operation.control.step_rule import run_rule
from firmgrid.operation.forecast.forecaster import FEW_DAYS, HISTORY_DAYS
from firmgrid.operation.schedule.result import Schedule
from firmgrid.operation.schedule.stored_rule import Control
from firmgrid.operation.signal_history import FLOW_KINDS
from firmgrid.operation.signal_records import stated_record, with_past_notes
from firmgrid.operation.site import Site
from firmgrid.operation.site_from_case import (
    defaults_used,
    goal_notes,
    installed,
    name_of,
    step_holding,
    unsized_site,
    widened,
)
from firmgrid.results import Result
from firmgrid.results.words.notes import draft_notes
from firmgrid.text import counted, number

MAX_STEPS = 3000


def schedule_case(
    file: CaseFile,
    sizes: Sizes,
    *,
    soc: float,
    start: pd.Timestamp,
    hours: float,
    coverage: float,
    peaks_kw: Sequence[float],
) -> Schedule:
    """`start` is in UTC. The plan runs to the end of the step in which `hours` have passed."""
    began = time.monotonic()
    site, now, steps = _prepare(file, sizes, start, hours)
    timeline, energy_kwh = site.problem.timeline, soc * site.sizes.battery_kwh
    final_kwh = _final_soc(file, soc) * site.sizes.battery_kwh
    if peaks_kw and len(peaks_kw) != (charges := len(site.problem.demand)):
        raise file.error(
            "--peak-kw",
            f"tariff.demand has {counted(charges, 'charge')}. Give one peak for each, in order.",
        )
    planner = Planner(site, coverage, int(timeline.month.searchsorted(timeline.month[now])))
    advice = planner.advise(
        now,
        steps,
        energy_kwh,
        peaks_kw or [0.0] * len(site.problem.demand),
        final_kwh=min(final_kwh, site.plant.max_kwh),
        late_minutes=(start - timeline.instant(now)).total_seconds() / 60,
    )
    problem, plan, share = _decide(site, now, advice, energy_kwh)
    rule = advice.rule if problem.policy == "feedback" else rule_of(problem, plan)
    verdict = check(problem, plan)
    notes = [
        *draft_notes(file.placeholders),
        *_state_notes(site, problem, verdict.bands.energy_low_kwh[-1], final_kwh),
        *_timing_notes(problem, bool(peaks_kw)),
        *_tariff_notes(file, problem),
        *goal_notes(file, physics.renewable_share(Supply(problem, problem.nominal), plan.flows)),
        *_source_notes(site, now, steps, coverage),
        *planner.seer.notes(),
        *site.notes,
        *_reserve_notes(site, now, problem),
    ]
    if share is not None and share < 1:
        notes.insert(0, f"The ranges are cut to the {100 * share:g}% that can be covered.")
    unused = ("time.start", "time.end", "battery.soc_")
    inputs, defaults = listing.inputs(file.tables), defaults_used(file, problem, unused)
    case = Case(name_of(file), file.spec.currency, problem, inputs, defaults, ())
    result = Result(case, "schedule", time.monotonic() - began, plan, verdict, notes=tuple(notes))
    ahead = advice.ahead if share == 1 else advice.ahead.narrowed(share or 0.0)
    later = ahead.window(steps, ahead.steps).ranges
    watch = advice.watch if rule is advice.rule else NO_WATCH
    return Schedule(result, Control(rule, site.plant, share, later, site.problem.outages, watch))


def _prepare(
    file: CaseFile, sizes: Sizes, start: pd.Timestamp, hours: float
) -> tuple[Site, int, int]:
    """The site, the plan's first step in it, and the number of steps."""
    signals = site_signals(file)
    listed = list(signals.values())
    coarse = step_minutes(file, listed, start, hours, most_steps=0)[0]
    on_grid = step_holding(file, signals, start, coarse)
    minutes = step_minutes(file, listed, on_grid, hours, MAX_STEPS - 1)[0]
    opens = step_holding(file, signals, start, minutes)
    steps = max(math.ceil(((start - opens).total_seconds() / 60 + 60 * hours) / minutes - 1e-9), 1)
    if steps > MAX_STEPS:
        raise file.error(
            "--hours",
            f"a plan takes at most {MAX_STEPS:,} steps, and this has {steps:,}. "
            "Plan fewer hours, or raise time.step_minutes.",
        )
    for signal in signals.values():
        _require_begun(file, signal, opens)
    timeline, now = widened(file, Timeline(opens, minutes, steps, file.spec.time.timezone))
    records = signals.map(lambda signal: stated_record(file, signal, timeline, now, now + steps))
    return installed(unsized_site(file, signals, timeline, records), sizes), now, steps


def _require_begun(file: CaseFile, signal: Signal, opens: pd.Timestamp) -> None:
    for term in signal.terms:
        if term.align is None and term.series.start and term.series.start > opens:
            first = term.series.start.tz_convert(file.spec.time.timezone)
            raise file.error(
                signal.key,
                f"its data begins at {first:%F %H:%M}, after the plan does. Give a later --start.",
            )


def _final_soc(file: CaseFile, soc: float) -> float:
    """Only a rule that the user wrote counts."""
    rule = file.spec.battery.soc_final if file.spec.battery else None
    return soc if rule == "initial" else rule if isinstance(rule, float) else 0.0


def _decide(
    site: Site, now: int, advice: Advice, energy_kwh: float
) -> tuple[Problem, Plan, float | None]:
    """The plan, the problem that it is made to keep, and that problem's share of the ranges."""
    feedback = site.problem.policy == "feedback"
    if not feedback and (fixed := fixed_powers(site, now, advice, energy_kwh)):
        return fixed
    share = advice.cover.share if feedback else None
    problem = replace(site.posed(now, advice.planned, energy_kwh), outages=advice.cover.outages)
    if share != 1:
        problem = problem.narrowed(share or 0.0)
    rule, nominal = advice.rule, (problem, site.sizes, problem.nominal, advice.rule.terms)
    battery_kw = run_rule(rule, site.plant, energy_kwh, offers_under(*nominal), advice.watch)[0]
    powers = np.maximum(battery_kw, 0) + 0.0, np.maximum(-battery_kw, 0) + 0.0
    flows = flows_under(*nominal, battery_kw)
    caps_kw = np.maximum(advice.caps_kw, physics.grid_kw(problem, flows))
    cost = physics.bill(Supply(problem, problem.nominal), site.sizes, flows, powers[1]).total
    corridor = advice.cover.corridor if feedback else None
    plan = Plan(site.sizes, energy_kwh, *powers, caps_kw, flows, cost, corridor)
    return problem, replace(plan, cost=cost + ending_cost(problem, plan)), share


def _state_notes(site: Site, problem: Problem, last_kwh: float, final_kwh: float) -> list[str]:
    notes, own = [], site.problem.battery
    soc = float(problem.battery.soc_initial)
    if site.sizes.battery_kwh and not own.soc_min <= soc <= own.soc_max:
        notes.append(
            f"The state of charge, {soc:.1%}, is outside {own.soc_min:.0%} to {own.soc_max:.0%}. "
            "The plan goes no further out, and returns as fast as the limits allow."
        )
    if last_kwh < final_kwh - 1e-6 * site.sizes.battery_kwh:
        notes.append(
            f"battery.soc_final asks for {site.soc(final_kwh):.1%}, but only "
            f"{site.soc(last_kwh):.1%} is sure by the end. The plan keeps that."
        )
    return notes


def _reserve_notes(site: Site, now: int, problem: Problem) -> list[str]:
    if not problem.battery.reserved:
        return []
    asked = site.problem.nominal[RESERVE.name][now : now + problem.steps]
    asked = np.minimum(asked, problem.battery.soc_max - problem.battery.soc_error)
    if not len(short := np.flatnonzero(problem.nominal[RESERVE.name] < asked - 1e-6)):
        return []
    until = problem.timeline.instant(int(short[-1]) + 1)
    return [f"{RESERVE.key} is not sure to be met before {until:%F %H:%M}. The plan keeps what is."]


def _timing_notes(problem: Problem, peaks_given: bool) -> list[str]:
    notes, timeline = [], problem.timeline
    if timeline.late_minutes:
        notes.append(
            f"The plan begins with the step from {timeline.instant(0):%H:%M}. Its powers "
            f"and its cost count for the {number(60 * timeline.lengths_hours[0])} minutes that "
            "are left of it."
        )
    ends = (timeline.instant(step).utcoffset() for step in (0, timeline.steps))
    if len(set(ends)) > 1:
        notes.append("The clock changes during the plan. --hours counts hours as they pass.")
    if problem.peaks and not peaks_given:
        notes.append("The month's peak so far is taken as 0. Give the meter's with --peak-kw.")
    return notes


def _tariff_notes(file: CaseFile, problem: Problem) -> list[str]:
    """Those on a record and on holidays hold for any dates. The others are for a whole bill."""
    whole = ("tariff.demand: The ratchet", "tariff.net_metering: The case")
    notes = [n for n in case_tariff(file, problem.timeline)[1] if not n.startswith(whole)]
    if problem.billing.bends.keys() - {"demand"}:
        notes.append(
            "Each kWh is priced at the month's margin, which is estimated from the load and "
            "output so far. The cost shown bills these hours alone, pro rata."
        )
    if any(charge.ratchet for charge in problem.demand):
        notes.append("Where a ratchet bills more than the month's peak, give that with --peak-kw.")
    return notes


def _source_notes(site: Site, now: int, steps: int, coverage: float) -> list[str]:
    """Where each signal comes from, then what reading it assumed."""
    notes: list[str] = []
    for name, record in site.records.items():
        key, stated = site.problem.quantities[name].key, record.stated_steps(now, steps)
        rows, planned = record.box.nominal[: now + stated], record.box.window(now, now + steps)
        since = f" from {site.problem.timeline.instant(now + stated):%F %H:%M}" * bool(stated)
        days = min(np.count_nonzero(~np.isnan(rows)) / site.steps_in(24), HISTORY_DAYS)
        if site.problem.quantities[name].kind not in FLOW_KINDS:
            notes += [f"{key}: unknown{since}, so its last day is repeated."] * (stated < steps)
        elif stated < steps:
            basis = counted(round(days), "day") if days >= 1 else f"{number(24 * days)} hours"
            width = f"calibrated to hold {100 * coverage:g}% of steps"
            notes.append(
                f"{key}: forecast{since} from {basis} of history, with a range "
                f"{width if days > FEW_DAYS else 'that is partly assumed'}."
            )
        elif record.from_file and planned.is_certain and planned.nominal.any():
            notes.append(f"{key}: its rows are taken as an exact forecast. Add error for a range.")
    notes += dict.fromkeys(note for record in site.records.values() for note in record.notes)
    return with_past_notes(notes, site.records)
