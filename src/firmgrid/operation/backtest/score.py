"""Replay a case's window, and score the controller beside the baselines."""

from dataclasses import replace
from typing import Any

import numpy as np

from firmgrid.case import CaseFile
from firmgrid.case.notes import listing
from firmgrid.model.problem import Problem
from firmgrid.model.sizes import Sizes
from firmgrid.operation.backtest.baselines import Dispatch, baselines
from firmgrid.operation.backtest.replay import OnDay, Replay, replayed
from firmgrid.operation.backtest.result import Backtest, MainSizes
from firmgrid.operation.backtest.stage import Stage, read_stage
from firmgrid.operation.backtest.tables import asset_uses, months_table, outcome, steps_table
from firmgrid.operation.backtest.worth import cost_before, running_cost
from firmgrid.operation.forecast.forecaster import FEW_DAYS
from firmgrid.operation.site import Site
from firmgrid.operation.site_from_case import defaults_used, goal_notes, name_of
from firmgrid.options import REPLAN_HOURS
from firmgrid.results.figures.investment import outlay, returns_of
from firmgrid.results.figures.named_sizes import pv_kw
from firmgrid.results.words.notes import draft_notes
from firmgrid.text import counted, number

_YEAR_HOURS = 24 * 360


def backtest_case(
    file: CaseFile,
    bought: Sizes,
    coverage: float,
    replan_hours: float | None,
    on_day: OnDay | None = None,
) -> Backtest:
    stage = read_stage(file)
    (site, problem), first = stage.cast(bought), stage.first
    sizes, notes = site.sizes, [*stage.notes, *site.notes]
    replan_hours = replan_hours or REPLAN_HOURS[site.problem.policy]
    initial_soc = float(problem.battery.soc_initial)
    done = replayed(site, problem, first, coverage, replan_hours, on_day)
    (others, hindsight_notes), own = baselines(site, problem), done.dispatch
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
        notes=(
            *draft_notes(file.placeholders),
            *_modelled_notes(stage),
            *_cautions(site, first, done),
            *notes,
            *done.notes,
        ),
        steps=steps_table(site, problem, done),
        months=months_table(problem, sizes, {"controller": own, **others}),
        connected=problem.grid is not None,
        assets=asset_uses(problem, sizes, own),
        modelled=list(stage.modelled),
        **_returns(stage, bought, own),
    )


def _returns(stage: Stage, sizes: Sizes, run: Dispatch) -> dict[str, Any]:
    """Those of a year, under the lifetime basis, where something is bought."""
    problem = stage.window()
    yearly = problem.economics.basis == "lifetime" and problem.timeline.hours >= _YEAR_HOURS
    if not (yearly and outlay(problem, sizes)[0].sum() > 0):
        return {}
    if (before := cost_before(stage, problem)) is None:
        return {}
    found = returns_of(problem, sizes, before - running_cost(problem, sizes, run))
    return {key: found[key] for key in ("saving_per_year", "net_present_value", "payback_years")}


def _covered(problem: Problem, done: Replay) -> float:
    inside = np.ones(problem.steps, dtype=bool)
    for name, (low, high) in done.ranges.items():
        measured = problem.nominal[name]
        slack = 1e-9 * np.abs(measured).max()
        inside &= (low - slack <= measured) & (measured <= high + slack)
    return float(inside.mean())


def _modelled_notes(stage: Stage) -> list[str]:
    """A rule is plainly no measurement, but a file may pass for one."""
    filed = {flow.key for flow in stage.site.flows if stage.site.records[flow.name].notice == 0}
    return [
        f"{key}: this is a typical, modelled or moved series, not a measurement of these days."
        for key in stage.modelled
        if key in filed
    ]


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
