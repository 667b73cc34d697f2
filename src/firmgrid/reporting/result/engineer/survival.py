"""The chance of surviving an outage against its length: overall, by month and by hour of day."""

import calendar

import numpy as np

from firmgrid.model.arrays import Floats, Ints
from firmgrid.model.problem import Problem
from firmgrid.reporting.parts import plots
from firmgrid.reporting.parts.page import Chart
from firmgrid.results.figures.survival import Survival
from firmgrid.results.words.equipment import asset_words, hours_words

_LENGTHS_HOURS = (0.25, 0.5, 1, 2, 4, 8, 12, 24, 48, 96, 168, 336)
_MAX_POINTS = 400
_MAX_ROWS = 8
_SLACK_HOURS = 1e-9
_RED_TO_BLUE = ["#e8915a", "#fbe9d6", "#d6eaf6", "#62a9d4"]  # Dark text reads on all of them.
_Y_TITLE = "Starts survived (%)"


def survival_charts(problem: Problem, survival: Survival, proven: bool) -> list[Chart]:
    """A breakdown needs at least two months, or two days."""
    timeline, hours = problem.timeline, survival.hours[: survival.starts]
    stated = max((o.hours for o in problem.outages if o.lose == survival.lose), default=None)
    charts = [_curve(problem, survival, hours, stated if proven else None)]
    clock, lengths = timeline.wall_clock[: len(hours)], _lengths(problem, survival, stated)
    if not survival.max_hours:
        return charts
    if len(np.unique(months := clock.month.to_numpy())) > 1 and timeline.hours > 14 * 24:
        labels = list(calendar.month_abbr)
        charts.append(_map("month", "Month of the start", labels, months, hours, lengths))
    if timeline.step_hours < 24 < timeline.hours:
        labels = [f"{hour:02}" for hour in range(24)]
        title = f"Hour of the start ({timeline.timezone})"
        charts.append(_map("hour", title, labels, clock.hour.to_numpy(), hours, lengths))
    return charts


def _percent(hours: Floats, lengths: Floats) -> Floats:
    """The share of `hours` that are at least each of `lengths`."""
    return 100 * (1 - np.searchsorted(np.sort(hours), lengths - _SLACK_HOURS) / len(hours))


def _curve(problem: Problem, survival: Survival, hours: Floats, stated: float | None) -> Chart:
    step = problem.step_hours
    end = min(max(survival.max_hours + step, 1.25 * (stated or 0), 4 * step), survival.limit_hours)
    # Short outages are the common ones, so they keep every step when the rest is thinned.
    counts = np.unique(np.geomspace(1, max(round(end / step), 1), _MAX_POINTS).round())
    lengths = step * np.r_[0, counts]
    percent = _percent(hours, np.maximum(lengths, step))
    traces = [
        plots.scatter(
            "At nominal values",
            plots.listed(lengths),
            plots.listed(percent, 5),
            line={"color": plots.BLUE, "shape": "vh"},
            fill="tozeroy",
            fillcolor=plots.tint(plots.BLUE, 0.15),
            hovertemplate="%{y:.1f}% of starts last %{x:,} hours<extra></extra>",
        )
    ]
    if stated:
        traces.append(plots.rule(f"Guaranteed, {hours_words(stated)}", [stated] * 2, [0, 100]))
    ticks = next((n for n in (1, 2, 6, 12, 24, 48, 168) if end / n <= 8), None)
    x_axis = plots.axis("Length of the outage (hours)", range=[0, lengths[-1]], dtick=ticks)
    caption = (
        "The share of all starts from which the critical load is served for at least so long. Each "
        "begins with the charge that the plan has then."
    )
    figure = plots.figure(traces, x_axis, plots.axis(_Y_TITLE, range=[0, 104]), hovermode="x")
    title = f"Chance of surviving a loss of {asset_words(survival.lose)}"
    return Chart("survival", title, caption, figure)


def _lengths(problem: Problem, survival: Survival, stated: float | None) -> Floats:
    """Round lengths, from the last that all starts survive to the last that any does."""
    usual = np.unique([problem.step_hours, *_LENGTHS_HOURS, survival.limit_hours])
    usual = usual[(usual >= problem.step_hours) & (usual <= survival.max_hours + _SLACK_HOURS)]
    sure = np.count_nonzero(usual <= survival.min_hours + _SLACK_HOURS)
    usual = usual[max(sure - 1, 0) :]
    if len(usual) > _MAX_ROWS:
        usual = usual[usual >= 1]
    return np.unique([*usual, *([stated] if stated else [])])


def _map(
    by: str, x_title: str, labels: list[str], groups: Ints, hours: Floats, lengths: Floats
) -> Chart:
    present = np.unique(groups)
    percent = np.array([_percent(hours[groups == group], lengths) for group in present]).T
    columns = plots.categories([labels[group] for group in present])
    rows = plots.categories([hours_words(length) for length in lengths.tolist()])
    cells = plots.heat_map(
        percent,
        "Survived (%)",
        _RED_TO_BLUE,
        digits=4,
        x=columns,
        y=rows,
        zmin=0,
        zmax=100,
        xgap=1,
        ygap=1,
        # Rounded down, so that 100 means every start.
        text=np.floor(percent + 1e-9).astype(int).astype(str).tolist(),
        texttemplate="%{text}",
        textfont={"color": plots.INK, "size": 11},
        hovertemplate="%{x}: %{z:.1f}% of starts last %{y}<extra></extra>",
    )
    figure = plots.figure(
        [cells],
        plots.category_axis(x_title, columns),
        plots.category_axis("Length", rows),
        max(80 + 24 * len(rows), 170),
        showlegend=False,
    )
    caption = f"The percentage of the starts in each {by} that last at least so long."
    return Chart(f"survival_by_{by}", f"Chance of surviving, by {by}", caption, figure)
