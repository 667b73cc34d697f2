"""A schedule as a table and in words."""

from dataclasses import replace

import numpy as np
import pandas as pd

from firmgrid.model.arrays import Floats
from firmgrid.model.problem import Problem
from firmgrid.operation.breach import breach_kw
from firmgrid.operation.control.step_rule import TIE, Rule, Terms
from firmgrid.operation.text_table import aligned
from firmgrid.results import Result, summary
from firmgrid.results.tables import soc
from firmgrid.text import Rows, counted, money, number

_MOST_LINES = 50


def steps_table(result: Result, rule: Rule) -> pd.DataFrame:
    """The columns of any result's schedule, then the forecast that the plan was made for."""
    table, ranges = result.schedule, result.problem.ranges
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
    for name, box, kw in (("load", ranges.load_kw, 1.0), ("pv", ranges.pv_per_kw, result.pv_kw)):
        sides: dict[str, Floats] = {"": box.nominal, "_low": box.low, "_high": box.high}
        columns |= {f"{name}{side}_kw": (kw or 0.0) * values for side, values in sides.items()}
    assert result.check is not None
    columns |= {
        "buy_per_kwh": ranges.buy_per_kwh.nominal,
        "sell_per_kwh": ranges.sell_per_kwh.nominal,
        "breach_kw": np.abs(breach_kw(result.problem, result.check.bands.grid_kw)),
    }
    return table.assign(**{name: values.round(6) + 0.0 for name, values in columns.items()})


def breach_kwh(problem: Problem, steps: pd.DataFrame) -> float:
    return float(problem.lengths_hours @ steps["breach_kw"].to_numpy(float))


def reason(result: Result, steps: pd.DataFrame, share: float | None) -> str | None:
    """Why the status is not `robust`."""
    breach = steps["breach_kw"][steps["breach_kw"] > 0]
    if share is None and len(breach):
        return (
            "A breach cannot be avoided, even at the forecast. The plan keeps it to "
            f"{number(breach_kwh(result.problem, steps))} kWh in "
            f"{counted(len(breach), 'step')}, from {breach.index[0]:%F %H:%M}, and at most "
            f"{number(breach.max())} kW past the limit. Shed load or PV then if you can."
        )
    if share is not None and share < 1 and result.status == "robust":
        return (
            f"The full ranges cannot be covered from this state. The plan covers "
            f"{100 * share:g}% of each, which is the most that any plan can."
        )
    return result.reason


def range_words(problem: Problem) -> str:
    """An early folder with a late start has its first step's efficiencies scaled, so skip them."""
    if problem.held:
        return summary.range_words(problem)
    later = problem.window(min(1, problem.steps - 1), problem.steps).ranges
    losses = {name: getattr(later, name) for name in ("charge_efficiency", "discharge_draw")}
    return summary.range_words(replace(problem, ranges=replace(problem.ranges, **losses)))


def summary_rows(result: Result, steps: pd.DataFrame, share: float | None) -> Rows:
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
    if why := reason(result, steps, share):
        rows.append(("Warning", why))
    if result.status == "robust":
        rows.append(("Ranges", range_words(problem)))
        promise = "Every limit holds for all values in the ranges."
        promise = summary.corridor_words(problem) if feedback else promise
        rows.append(("Guarantee", f"{promise} {summary.CAVEAT}"))
    rows += summary.default_rows(result.case.defaults)
    return rows + [("Note", note) for note in result.notes]


def plan_text(steps: pd.DataFrame) -> str:
    """Mean powers, and states at the end, over as many steps a line as keeps it short."""
    each = -(-len(steps) // _MOST_LINES)
    groups = steps.groupby(np.arange(len(steps)) // each)
    mean, last = groups.mean(), groups.last()
    times = pd.DatetimeIndex(steps.index[::each])
    changes = len({time.utcoffset() for time in times}) > 1
    powers = {
        "load kW": mean["load_kw"],
        "PV kW": mean["pv_kw"],
        "charge kW": mean["charge_kw"],
        "discharge kW": mean["discharge_kw"],
        "grid kW": mean["grid_kw"],
    }
    largest = max(values.abs().max() for values in powers.values())
    decimals = 0 if largest >= 200 else 1 if largest >= 20 else 2
    low, high = ("floor", "ceiling") if "soc_floor" in steps else ("low", "high")
    states = {"SoC": "soc", low: f"soc_{low}", high: f"soc_{high}"}
    columns = {
        "from": list(times.strftime("%a %H:%M" + " %z" * changes)),
        "buy": [f"{value:.4g}" for value in mean["buy_per_kwh"]],
        **{n: [f"{round(v, decimals) + 0:,.{decimals}f}" for v in kw] for n, kw in powers.items()},
        **{name: [f"{value:.0%}" for value in last[key]] for name, key in states.items()},
    }
    table = aligned([list(columns), *map(list, zip(*columns.values(), strict=True))])
    means = f" Powers are means of {each} steps; --json and --out give each." * (each > 1)
    return f"{table}\n\n  States of charge are at the end of each line.{means}"
