"""A result's series against time: what was given, what is planned, and where it fails."""

import numpy as np
import pandas as pd

from firmgrid.checker import Check
from firmgrid.model.arrays import Floats
from firmgrid.model.plan import Plan
from firmgrid.model.uncertainty import Box
from firmgrid.reporting import common, plots
from firmgrid.reporting.clock import Clock
from firmgrid.reporting.page import Chart
from firmgrid.reporting.plots import Trace
from firmgrid.results import Record


def plan_charts(record: Record, clock: Clock, prefix: str = "") -> list[Chart]:
    plan, check = record.plan, record.check
    if plan is None or check is None:
        return []
    charts = [_grid(record, check, clock, f"{prefix}grid")]
    if plan.sizes.battery_kwh:
        caption = "These powers are fixed ahead, and do not depend on what happens."
        if plan.corridor:
            caption = "The dispatch at nominal values. The controller departs from it as needed."
        charts += [
            _soc(record, plan, check, clock, f"{prefix}soc"),
            common.battery_power(clock, f"{prefix}schedule", plan.battery_kw, caption),
        ]
    return charts


def _grid(record: Record, check: Check, clock: Clock, name: str) -> Chart:
    problem, bands = record.problem, check.bands
    low_kw, high_kw = bands.grid_low_kw, bands.grid_high_kw
    caption = "The band holds every flow that the ranges can cause."
    if problem.policy == "feedback":
        caption = (
            "The band is the planned flow across the ranges, held to the limits by the controller."
        )
        if not check.robust:
            # That band assumes a controller that works, which is just what is in doubt.
            low_kw = high_kw = bands.grid_kw
    if np.allclose(low_kw, high_kw):
        caption = "The flow at nominal values."
    scale_kw = max(high_kw.max(), -low_kw.min())
    traces = [
        *clock.series("Nominal", bands.grid_kw, plots.BLUE, "kW", (low_kw, high_kw), "Range"),
        *common.grid_limits(clock, problem.import_limit_kw, problem.export_limit_kw, scale_kw),
        *_tightest(check, clock, low_kw if "export" in check.tightest.limit else high_kw, "grid"),
    ]
    return clock.chart(name, "Grid flow", caption, traces, common.GRID_AXIS)


def _soc(record: Record, plan: Plan, check: Check, clock: Clock, name: str) -> Chart:
    rules, bands, limit = record.problem.battery, check.bands, check.tightest.limit
    low, nominal, high = (
        100 * kwh / plan.sizes.battery_kwh
        for kwh in (bands.energy_low_kwh, bands.energy_kwh, bands.energy_high_kwh)
    )
    within = None if plan.corridor else (low, high)
    traces = clock.series("Nominal", nominal, plots.GREEN, "%", within, "Range")
    caption = "The band holds every state that the ranges can cause."
    if plan.corridor:
        caption = (
            "The reserve is the floor of the corridor: the least charge from which the worst "
            "future in the ranges can still be served."
        )
        traces.append(common.reserve(clock, low))
        if high.min() < 100 * rules.soc_max - 1e-6:
            label = f"Ceiling, lowest of each {clock.group}" if clock.group else "Ceiling"
            traces.append(clock.line(label, high, plots.INK, "%", np.minimum, dash="dot"))
            caption += " The ceiling leaves room for a surplus that cannot be exported."
    elif np.allclose(low, high):
        caption = "No range affects the stored energy, so it follows this one path."
    traces += common.soc_limits(clock, rules.soc_min, rules.soc_max)
    traces += _tightest(
        check, clock, high if "maximum" in limit or "ceiling" in limit else low, "soc"
    )
    return clock.chart(name, "State of charge", caption, traces, common.SOC_AXIS)


def _tightest(check: Check, clock: Clock, edge: Floats, kind: str) -> list[Trace]:
    """The tightest moment: on the `edge` of the band of its own kind, and not on the other."""
    step = check.tightest.step
    if step is None or not clock.shows(step) or (check.tightest.kind == "soc") != (kind == "soc"):
        return []
    when = f"{clock.timeline.instant(step):%F %H:%M}"
    y = plots.listed([edge[min(step, len(edge) - 1)]])
    if check.robust:
        return [plots.marks(f"Tightest, {when}", clock.at([step]), y, "circle-open")]
    return [plots.marks(f"Broken, {when}", clock.at([step]), y, "x-thin", plots.RED)]


def _signal(
    clock: Clock, name: str, signal: Box, colour: str, unit: str, scale: float = 1.0
) -> list[Trace]:
    within = scale * signal.least, scale * signal.most
    return clock.series(name, scale * signal.nominal, colour, unit, within)


def load_chart(record: Record, clock: Clock, name: str) -> Chart:
    """Load, with the PV beside it where both fit in one picture."""
    ranges = record.problem.ranges
    traces = _signal(clock, "Load", ranges.load_kw, plots.BLUE, "kW")
    title, caption = "Load", "What the site uses."
    if record.pv_kw and not clock.group:
        traces += _signal(clock, "PV", ranges.pv_per_kw, plots.ORANGE, "kW", record.pv_kw)
        title, caption = "Load and PV", "PV is at the size in this plan, before any curtailment."
    return clock.chart(name, title, caption, traces, "Power (kW)")


def input_charts(record: Record, clock: Clock) -> list[Chart]:
    ranges, unit = record.problem.ranges, f"{record.case.currency} per kWh".strip()
    charts = [load_chart(record, clock, "load")]
    if ranges.pv_per_kw.high.any() and (clock.group or not record.pv_kw):
        size, pv_unit = (record.pv_kw, "kW") if record.pv_kw else (1.0, "kW per kW installed")
        traces = _signal(clock, "PV", ranges.pv_per_kw, plots.ORANGE, pv_unit, size)
        caption = "What the PV can give, before any curtailment."
        charts.append(clock.chart("pv", "PV", caption, traces, f"Output ({pv_unit})"))
    traces = [
        *_signal(clock, "Buy", ranges.buy_per_kwh, plots.BLUE, unit),
        *_signal(clock, "Sell", ranges.sell_per_kwh, plots.ORANGE, unit),
    ]
    caption = "What a kWh costs to import, and earns when exported."
    y_title = f"Price ({unit})"
    return [*charts, clock.chart("prices", "Prices", caption, traces, y_title)]


def failure_chart(record: Record) -> Chart:
    """What the battery would have to cover, with the PV size that suits each limit best."""
    problem, timeline = record.problem, record.problem.timeline
    load, pv, catalogue = problem.ranges.load_kw, problem.ranges.pv_per_kw, problem.catalogue
    fails_at = record.diagnosis.fails_at if record.diagnosis else None
    step = None if fails_at is None else (pd.Timestamp(fails_at) - timeline.start) // timeline.step
    clock = Clock(timeline) if step is None else Clock.week(timeline, step)
    most_pv_kw = catalogue.sizes(catalogue.high).pv_kw
    least_pv_kw = 0.0 if problem.curtail else catalogue.sizes(catalogue.low).pv_kw
    draw_kw = np.maximum(load.most - most_pv_kw * pv.least, 0.0)
    feed_kw = np.minimum(load.least - least_pv_kw * pv.most, 0.0)
    traces = [clock.line("Highest draw", draw_kw, plots.BLUE, "kW", np.maximum)]
    caption = (
        "The draw is the highest load in the range, less the lowest output of the most PV allowed."
        if most_pv_kw
        else "The draw is the highest load in the range."
    )
    if feed_kw.any():
        traces.append(clock.line("Highest surplus", feed_kw, plots.ORANGE, "kW", np.minimum))
        caption += " The surplus is the opposite case, with the least PV allowed."
    for trace, colour in zip(traces, (plots.BLUE, plots.ORANGE), strict=False):
        trace |= {"fill": "tozeroy", "fillcolor": plots.tint(colour, 0.15)}
    shown = slice(clock.first, clock.stop)
    ends = [float(feed_kw[shown].min()), float(draw_kw[shown].max())]
    export_kw = problem.export_limit_kw if feed_kw.any() else np.inf
    traces += common.grid_limits(clock, problem.import_limit_kw, export_kw, max(np.abs(ends)))
    if step is not None:
        name, line = f"Fails, {timeline.instant(step):%F %H:%M}", {"color": plots.INK, "width": 2}
        x, y = clock.at([step, step]), [1.1 * end for end in ends]
        traces.append(plots.scatter(name, x, y, line=line, hoverinfo="skip"))
        traces.append(plots.marks(name, x[1:], y[1:], "triangle-down") | {"showlegend": False})
    caption += " The battery must cover whatever lies beyond a limit."
    return clock.chart("failure", "Flow before the battery", caption, traces, common.GRID_AXIS)
