"""Blocks that more than one kind of report shows."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from firmgrid.model.arrays import Floats
from firmgrid.model.timeline import Timeline
from firmgrid.reporting.parts import plots
from firmgrid.reporting.parts.clock import Clock
from firmgrid.reporting.parts.page import Chart, Figure, Listing, Section
from firmgrid.reporting.parts.plots import Trace
from firmgrid.text import number

LONG_HOURS = 8 * 24
"""A longer run also gets a heat map and its hardest week."""
MONTHLY_HOURS = 45 * 24
GRID_AXIS = "Export (−), import (+), kW"
SOC_AXIS = "State of charge (%)"
_BATTERY_AXIS = "Discharge (−), charge (+), kW"
_MAX_COLUMNS = 3_700
_ORANGE_TO_BLUE = ["#b36b00", "#f0bf55", "#f8f8f6", "#62a9d4", "#08487a"]
_PURPLE_TO_GREEN = ["#6a2c7d", "#c2a5cf", "#f8f8f6", "#7fc9ad", "#005f45"]


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def in_unit(label: str, unit: str) -> str:
    return f"{label} ({unit or 'money'})"


def spelt(value: object) -> str:
    """A value as a case file would have it, without quotes round a text."""
    if value is None:
        return "none"
    if isinstance(value, float):
        return f"{value:.12g}"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)


def period_words(timeline: Timeline) -> str:
    start, end = timeline.instant(0), timeline.instant(timeline.steps)
    return (
        f"{start.day} {start:%b %Y, %H:%M} to {end.day} {end:%b %Y, %H:%M} · {timeline.timezone} · "
        f"{number(timeline.step_minutes)}-minute steps"
    )


def inputs_section(inputs: Mapping[str, Any], defaults: Mapping[str, Any]) -> Section:
    groups = (("Given in the case", inputs), ("Left at their defaults", defaults))
    listings = [
        Listing(title, [(key, spelt(value)) for key, value in values.items()])
        for title, values in groups
        if values
    ]
    return Section("Inputs and defaults", listings)


def grid_limits(
    clock: Clock, import_kw: Floats | float, export_kw: Floats | float, scale_kw: float
) -> list[Trace]:
    """The limits, but not one so far beyond flows of `scale_kw` that it would flatten them."""
    return [
        *limit_lines(clock, "Import limit", import_kw, scale_kw),
        *limit_lines(clock, "Export limit", export_kw, scale_kw, -1, "dot"),
    ]


def limit_lines(
    clock: Clock,
    name: str,
    limit_kw: Floats | float,
    scale_kw: float,
    sign: int = 1,
    dash: str = "dash",
) -> list[Trace]:
    """A limit that varies within the clock's groups is drawn at its loosest and its tightest."""
    every_kw = np.broadcast_to(limit_kw, clock.timeline.steps)
    shown_kw = every_kw[clock.first : clock.stop]
    low_kw, high_kw = float(shown_kw.min()), float(shown_kw.max())
    if low_kw > 10 * scale_kw:
        return []
    if low_kw == high_kw:
        return [clock.level(f"{name}, {number(low_kw)} kW", sign * low_kw, dash)]
    span = f"{number(low_kw)} to {number(high_kw)} kW"
    label = f"{name}, {span if high_kw < math.inf else 'where there is one'}"
    near_kw = sign * np.where(every_kw <= 10 * scale_kw, every_kw, np.inf)
    first, second = (
        clock.line(name, near_kw, plots.RED, "kW", keep, dash=dash, width=1.5)
        | {"name": label, "legendgroup": label}
        for keep in (np.minimum, np.maximum)
    )
    return [first] if first["y"] == second["y"] else [first, second | {"showlegend": False}]


def soc_limits(clock: Clock, soc_min: float, soc_max: float) -> list[Trace]:
    name = f"Limits, {number(100 * soc_min)}% and {number(100 * soc_max)}%"
    low, high = (clock.level(name, 100 * soc) | {"legendgroup": name} for soc in (soc_min, soc_max))
    return [low, high | {"showlegend": False}]


def reserve(clock: Clock, floor_percent: Floats) -> Trace:
    name = f"Reserve, highest of each {clock.group}" if clock.group else "Reserve to keep"
    return clock.line(name, floor_percent, plots.INK, "%", np.maximum, width=1.2)


def battery_power(clock: Clock, name: str, battery_kw: Floats, caption: str) -> Chart:
    """The schedule as a line, or as a heat map once a line would be a blur."""
    if clock.by_days:
        caption += " Green is charging and purple is discharging, at the most in each hour."
        figure = by_day_and_hour(clock.timeline, battery_kw, _BATTERY_AXIS, _PURPLE_TO_GREEN)
        return Chart(name, "Battery schedule", caption, figure)
    traces = clock.series("Battery power", battery_kw, plots.GREEN, "kW")
    if not clock.group:
        traces[-1] |= {"fill": "tozeroy", "fillcolor": plots.tint(plots.GREEN, 0.2)}
    return clock.chart(name, "Battery schedule", caption, traces, _BATTERY_AXIS)


def monthly_bars(
    months: Sequence[str],
    series: Sequence[tuple[str, ArrayLike, str]],
    label: str,
    unit: str,
    limit_kw: float = math.inf,
) -> Figure:
    """A group of bars for each month, from the name, values and colour of each series."""
    x = [f"{month}-01" for month in months]
    traces = [
        plots.bars(name, x, values, colour, hovertemplate=plots.hover(name, unit))
        for name, values, colour in series
    ]
    half = np.timedelta64(16, "D")
    ends = [str(np.datetime64(x[0]) - half), str(np.datetime64(x[-1]) + half)]
    if limit_kw <= 10 * max((float(np.max(values)) for _, values, _ in series), default=0.0):
        traces.append(plots.rule(f"Import limit, {number(limit_kw)} kW", ends, [limit_kw] * 2))
    ticks = {"dtick": "M1", "tickformat": "%b"} if len(x) <= 13 else {}
    title = f"Month, {months[0]} to {months[-1]}"
    x_axis = plots.axis(
        title, type="date", range=ends, showgrid=False, hoverformat="%B %Y", **ticks
    )
    y_axis = plots.axis(in_unit(label, unit))
    return plots.figure(traces, x_axis, y_axis, hovermode="x unified", bargap=0.25)


def heat_map(timeline: Timeline, grid_kw: Floats) -> Chart:
    caption = "Blue is import and orange is export, at the most in each hour."
    figure = by_day_and_hour(timeline, grid_kw, GRID_AXIS, _ORANGE_TO_BLUE)
    return Chart("heat_map", "Grid flow by day and hour", caption, figure)


def by_day_and_hour(timeline: Timeline, flow_kw: Floats, title: str, colours: list[str]) -> Figure:
    """Each cell keeps its flow that is furthest from zero. The middle colour is for zero."""
    if timeline.step_minutes > 60:
        hours = math.ceil(timeline.hours)
        flow_kw = flow_kw[(np.arange(hours) / timeline.step_hours).astype(int)]
        timeline = replace(timeline, step_minutes=60, steps=hours)
    days = math.ceil((timeline.day[-1] + 1) / _MAX_COLUMNS)
    columns = timeline.day[-1] // days + 1
    cells = timeline.wall_clock.hour.to_numpy() * columns + timeline.day // days
    lowest, highest = np.full((2, 24 * columns), np.nan)
    np.fmin.at(lowest, cells, flow_kw)
    np.fmax.at(highest, cells, flow_kw)
    dates = np.datetime64(timeline.instant(0).date()) + days * np.arange(columns + 1)
    trace = plots.heat_map(
        np.where(highest >= -lowest, highest, lowest).reshape(24, -1),
        title,
        colours,
        digits=5,
        x=dates.astype(str).tolist(),
        y=list(range(25)),
        zmid=0,
        hovertemplate="%{x|%a %-d %b %Y}: %{z:,.4~r} kW<extra></extra>",
    )
    hours_shown = list(range(0, 25, 6))
    y_axis = plots.axis(
        f"Local time ({timeline.timezone})",
        tickvals=hours_shown,
        ticktext=[f"{hour:02}:00" for hour in hours_shown],
        range=[24, 0],
        zeroline=False,
    )
    x_axis = plots.date_axis("Day")
    return plots.figure([trace], x_axis, y_axis, showlegend=False)


def heaviest_week(timeline: Timeline, load_kw: Floats) -> Clock:
    """The seven days in a row with the most energy."""
    weekly = np.convolve(np.bincount(timeline.day, load_kw), np.ones(7), "valid")
    return Clock.week(timeline, int(np.searchsorted(timeline.day, np.argmax(weekly) + 3)))


def week_words(clock: Clock) -> str:
    first, last = (clock.timeline.instant(step) for step in (clock.first, clock.stop - 1))
    return f"{first.day} {first:%B} to {last.day} {last:%B %Y}"
