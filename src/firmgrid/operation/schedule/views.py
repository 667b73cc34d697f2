"""A schedule as a table and in words."""

from dataclasses import replace
from operator import attrgetter
from typing import Any

import numpy as np
import pandas as pd

from firmgrid.model.assets import Generator, Source, User
from firmgrid.model.equations.supply import Supply
from firmgrid.model.problem import Problem
from firmgrid.operation.asset_columns import available_kw, with_used
from firmgrid.operation.breach import breach_kw
from firmgrid.operation.control.battery import Terms
from firmgrid.operation.control.step_rule import TIE, Rule
from firmgrid.operation.schedule.stored_rule import Control
from firmgrid.results import Result
from firmgrid.results.tables import soc
from firmgrid.results.words import summary
from firmgrid.results.words.equipment import asset_words, hours_words, label_of
from firmgrid.text import Rows, aligned, counted, money, number

_MOST_LINES = 50


def steps_table(result: Result, rule: Rule) -> pd.DataFrame:
    """The columns of any result's schedule, then the forecast that the plan was made for."""
    problem, plan, ranges = result.problem, result.plan, result.problem.ranges
    assert plan is not None
    own = {str(name): column.to_numpy() for name, column in result.schedule.items()}
    columns = {}
    if len(rule.prices):
        terms = Terms(*rule.terms.T)
        for name, worth in (
            ("soc_charge_to", terms.buy / terms.charge_efficiency),
            ("soc_discharge_to", (terms.buy - terms.wear) / terms.discharge_draw),
        ):
            rung = rule.prices.searchsorted(np.asarray(worth - TIE * terms.breach))
            level_kwh = rule.levels_kwh[np.arange(len(rung)), rung]
            columns[name] = soc(level_kwh, result.battery_kwh or 0.0)
    sides = {
        side: available_kw(problem, plan.sizes, ranges.map(attrgetter(end)))
        for side, end in (("", "nominal"), ("_low", "low"), ("_high", "high"))
    }
    for name in dict.fromkeys([*sides[""], "pv"]):
        for side, by_name in sides.items():
            columns[f"{name}{side}_kw"] = by_name.get(name, np.zeros(problem.steps))
    columns |= {
        "buy_per_kwh": ranges.buy_per_kwh.nominal,
        "sell_per_kwh": ranges.sell_per_kwh.nominal,
        "breach_kw": np.abs(
            breach_kw(Supply(problem, problem.nominal), plan.sizes, plan.battery_kw)
        ),
    }
    shown = {name: values.round(6) + 0.0 for name, values in columns.items()}
    return pd.DataFrame(with_used(problem, own) | shown, problem.timeline.local)


def breach_kwh(problem: Problem, steps: pd.DataFrame) -> float:
    return float(problem.lengths_hours @ steps["breach_kw"].to_numpy(float))


def outage_cover(result: Result, control: Control) -> list[dict[str, Any]]:
    """Each of the case's outages, with the hours of it that are covered from every step."""
    kept = result.problem.outages if result.status == "robust" else ()
    return [
        {
            "lose": asked.lose,
            "hours": asked.hours,
            "covered_hours": min(
                max((own.hours for own in kept if own.lose == asked.lose), default=0.0), asked.hours
            ),
        }
        for asked in control.asked
    ]


def reason(result: Result, steps: pd.DataFrame, control: Control) -> str | None:
    """Why the status is not `robust`."""
    breach, share = steps["breach_kw"][steps["breach_kw"] > 0], control.share
    if share is None and len(breach):
        return (
            "A breach cannot be avoided, even at the forecast. The plan keeps it to "
            f"{number(breach_kwh(result.problem, steps))} kWh in "
            f"{counted(len(breach), 'step')}, from {breach.index[0]:%F %H:%M}, and at most "
            f"{number(breach.max())} kW past the limit. Shed load or PV then if you can."
        )
    if share is None or result.status != "robust":
        return result.reason
    parts = [
        f"The full ranges cannot be covered from this state. The plan covers "
        f"{100 * share:g}% of each, which is the most that any plan can."
    ] * (share < 1)
    parts += [
        f"From this state, a loss of {asset_words(item['lose'])} is covered at every step for "
        f"{number(item['covered_hours'])} of its {hours_words(item['hours'])}."
        for item in outage_cover(result, control)
        if item["covered_hours"] < item["hours"]
    ]
    return " ".join(parts) or None


def range_words(problem: Problem) -> str:
    """An early folder with a late start has its first step's efficiencies scaled, so skip them."""
    if problem.held:
        return summary.range_words(problem)
    later = problem.window(min(1, problem.steps - 1), problem.steps).ranges
    losses = {name: later[name] for name in ("charge_efficiency", "discharge_draw")}
    return summary.range_words(replace(problem, ranges=problem.ranges | losses))


def summary_rows(result: Result, steps: pd.DataFrame, control: Control) -> Rows:
    problem, timeline = result.problem, result.problem.timeline
    assert result.plan is not None
    assert result.check is not None
    feedback = problem.policy == "feedback"
    span = f"{timeline.instant(0):%F %H:%M} to {timeline.instant(timeline.steps):%F %H:%M}"
    kind = "a target inside a floor and a ceiling" if feedback else "fixed powers"
    bill = money(result.plan.cost, result.case.currency)
    bounded = result.status == "robust" and not feedback
    rows = [("Plan", f"{span} ({timeline.timezone}); {kind}"), *summary.size_rows(result)]
    rows.append(("Bill", f"at most {bill}" if bounded else f"{bill} at the forecast"))
    if why := reason(result, steps, control):
        rows.append(("Warning", why))
    if result.status == "robust":
        rows.append(("Ranges", range_words(problem)))
        promise = "Every limit holds for all values in the ranges."
        promise = summary.corridor_words(problem) if feedback else promise
        rows += [
            ("Reserve", f"for {hours_words(o.hours)} without {asset_words(o.lose)}, from any step")
            for o in problem.outages
        ]
        rows.append(("Guarantee", f"{promise} {summary.CAVEAT}"))
    rows += summary.default_rows(result.case.defaults)
    return rows + [("Note", note) for note in result.notes]


def _totals(problem: Problem) -> dict[str, list[str]]:
    """The columns that add up to each power in the terminal's table."""
    users = problem.of_kind(User).values()
    totals = {"load": [f"{user.name}_kw" for user in users]}
    for kind in (Source, Generator):
        if names := [asset.name for asset in problem.assets if isinstance(asset, kind)]:
            label = label_of(names[0]) if len(names) == 1 else f"{kind.noun}s"
            totals[label] = [f"{name}_kw" for name in names]
    shed = any(user.shed_per_kwh is not None for user in users)
    return totals | ({"shed": ["shed_kw"]} if shed else {})


def plan_text(problem: Problem, steps: pd.DataFrame) -> str:
    """Mean powers, and states at the end, over as many steps a line as keeps it short."""
    each = -(-len(steps) // _MOST_LINES)
    groups = steps.groupby(np.arange(len(steps)) // each)
    mean, last = groups.mean(), groups.last()
    times = pd.DatetimeIndex(steps.index[::each])
    changes = len({time.utcoffset() for time in times}) > 1
    powers = {
        **{f"{label} kW": mean[keys].sum(axis=1) for label, keys in _totals(problem).items()},
        "charge kW": mean["charge_kw"],
        "discharge kW": mean["discharge_kw"],
        "grid kW": mean["grid_kw"],
    }
    if problem.grid is None:
        del powers["grid kW"]
    largest = max(values.abs().max() for values in powers.values())
    decimals = 0 if largest >= 200 else 1 if largest >= 20 else 2
    low, high = ("floor", "ceiling") if "soc_floor" in steps else ("low", "high")
    states = {"SoC": "soc", low: f"soc_{low}", high: f"soc_{high}"}
    columns = {
        "from": list(times.strftime("%a %H:%M" + " %z" * changes)),
        **({} if problem.grid is None else {"buy": [f"{v:.4g}" for v in mean["buy_per_kwh"]]}),
        **{n: [f"{round(v, decimals) + 0:,.{decimals}f}" for v in kw] for n, kw in powers.items()},
        **{name: [f"{value:.0%}" for value in last[key]] for name, key in states.items()},
    }
    table = aligned([list(columns), *map(list, zip(*columns.values(), strict=True))])
    means = f" Powers are means of {each} steps; --json and --out give each." * (each > 1)
    return f"{table}\n\n  States of charge are at the end of each line.{means}"
