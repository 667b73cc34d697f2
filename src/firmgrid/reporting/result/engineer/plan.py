"""The plan against time and against its limits."""

import numpy as np

from firmgrid.checker import Check
from firmgrid.model.arrays import Floats
from firmgrid.model.assets import Generator
from firmgrid.model.plan import Plan
from firmgrid.model.problem import DRAIN
from firmgrid.reporting.parts import common, plots
from firmgrid.reporting.parts.clock import Clock
from firmgrid.reporting.parts.page import Chart
from firmgrid.reporting.parts.plots import Trace
from firmgrid.reporting.result.engineer.balance import flow_kw
from firmgrid.results import Record

_WHITE_TO_BROWN = ["#f8f8f6", "#c9ab8a", "#4f3319"]


def plan_blocks(record: Record, clock: Clock) -> list[Chart]:
    problem, plan, check = record.problem, record.plan, record.check
    charts = plan_charts(record, clock)
    if plan is None or check is None or problem.timeline.hours <= common.LONG_HOURS:
        return charts
    if problem.grid is not None:
        charts.append(common.heat_map(problem.timeline, check.bands.grid_kw))
    # A few hours of running would leave the map blank.
    if np.mean((made_kw := flow_kw(problem, plan, Generator)) > 1e-6) > 0.005:
        figure = common.by_day_and_hour(problem.timeline, made_kw, "Output (kW)", _WHITE_TO_BROWN)
        figure["data"][0] |= {"zmin": 0, "zmax": float(made_kw.max())}
        caption = "All of them together, at the most in each hour."
        charts.append(Chart("generator_map", "Generators by day and hour", caption, figure))
    return charts


def plan_charts(record: Record, clock: Clock, prefix: str = "") -> list[Chart]:
    plan, check = record.plan, record.check
    if plan is None or check is None:
        return []
    charts = []
    if record.problem.grid is not None:
        charts.append(_grid(record, plan, check, clock, f"{prefix}grid"))
    if plan.sizes.battery_kwh:
        caption = "These powers are fixed ahead, and do not depend on what happens."
        if plan.corridor:
            caption = "The dispatch at nominal values. The controller departs from it as needed."
        charts += [
            _soc(record, plan, check, clock, f"{prefix}soc"),
            common.battery_power(clock, f"{prefix}schedule", plan.battery_kw, caption),
        ]
    return charts


def _grid(record: Record, plan: Plan, check: Check, clock: Clock, name: str) -> Chart:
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
    import_kw, export_kw, least_kw = (
        problem.import_limit_kw(problem.nominal, plan.sizes),
        problem.export_limit_kw(problem.nominal, plan.sizes),
        problem.import_limit_kw(problem.corner(DRAIN), plan.sizes),
    )
    traces = [
        *clock.series("Nominal", bands.grid_kw, plots.BLUE, "kW", (low_kw, high_kw), "Range"),
        *common.grid_limits(clock, import_kw, export_kw, scale_kw),
    ]
    if not np.array_equal(least_kw, import_kw):
        traces += common.limit_lines(clock, "Least import limit", least_kw, scale_kw, 1, "dashdot")
    if clock.group and any(kw.min() < kw.max() for kw in (import_kw, export_kw)):
        caption += f" A limit that varies is drawn at its lowest and highest of each {clock.group}."
    for limit, edge in (("import limit", high_kw), ("export limit", low_kw)):
        if check.tightest.limit.startswith(limit):
            traces += _tightest(check, clock, edge)
    return clock.chart(name, "Grid flow", caption, traces, common.GRID_AXIS)


def _soc(record: Record, plan: Plan, check: Check, clock: Clock, name: str) -> Chart:
    rules, bands, limit = record.problem.battery, check.bands, check.tightest.limit
    low, nominal, high = (
        100 * kwh / (rules.health * plan.sizes.battery_kwh)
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
        caption += " It covers the stated outages too." * bool(record.problem.outages)
        traces.append(common.reserve(clock, low))
        if high.min() < 100 * rules.soc_max / rules.health - 1e-6:
            label = f"Ceiling, lowest of each {clock.group}" if clock.group else "Ceiling"
            traces.append(clock.line(label, high, plots.INK, "%", np.minimum, dash="dot"))
            caption += " The ceiling leaves room for a surplus that cannot be exported."
    elif np.allclose(low, high):
        caption = "No range affects the stored energy, so it follows this one path."
    traces += common.soc_limits(clock, rules.soc_min / rules.health, rules.soc_max / rules.health)
    if check.tightest.kind == "soc":
        above = limit.startswith(("maximum", "ceiling", "room for"))
        traces += _tightest(check, clock, high if above else low)
    return clock.chart(name, "State of charge", caption, traces, common.SOC_AXIS)


def _tightest(check: Check, clock: Clock, edge: Floats) -> list[Trace]:
    """The tightest moment, on the `edge` of its band."""
    step = check.tightest.step
    if step is None or not clock.shows(step):
        return []
    when = f"{clock.timeline.instant(step):%F %H:%M}"
    y = plots.listed([edge[min(step, len(edge) - 1)]])
    if check.robust:
        return [plots.marks(f"Tightest, {when}", clock.at([step]), y, "circle-open")]
    return [plots.marks(f"Broken, {when}", clock.at([step]), y, "x-thin", plots.RED)]
