"""Where an infeasible case fails, and what would mend it."""

import numpy as np
import pandas as pd

from firmgrid.model.arrays import Floats
from firmgrid.model.assets import GRID, User
from firmgrid.model.equations.supply import Supply
from firmgrid.model.problem import DRAIN, FILL, Outage, Problem
from firmgrid.reporting.parts import common, plots
from firmgrid.reporting.parts.clock import Clock
from firmgrid.reporting.parts.page import Block, Chart, Table
from firmgrid.reporting.parts.plots import Trace
from firmgrid.results import Diagnosis, Record
from firmgrid.results.words import summary
from firmgrid.results.words.equipment import asset_words, loss_words


def failure_blocks(record: Record) -> list[Block]:
    if record.status != "infeasible" or record.diagnosis is None:
        return []
    blocks: list[Block] = [_chart(record.problem, record.diagnosis)]
    told = summary.verdict_rows(record)
    fixes = [text.partition(": --set") for label, text in told if label == "Would work"]
    rows = [(common.sentence(change), f"--set{rest}" if rest else "") for change, _, rest in fixes]
    caption = "Each was found by solving the changed case, and is enough on its own."
    if rows:
        blocks.append(Table("What would mend it", ("Change", "To try it"), rows, caption=caption))
    return blocks


def _chart(problem: Problem, diagnosis: Diagnosis) -> Chart:
    """What the battery would have to cover, with the sizes that suit each side best."""
    timeline, catalogue, fails_at = problem.timeline, problem.catalogue, diagnosis.fails_at
    step = None if fails_at is None else (pd.Timestamp(fails_at) - timeline.start) // timeline.step
    clock = Clock(timeline) if step is None else Clock.week(timeline, step)
    outage = next((o for o in problem.outages if loss_words(o) in diagnosis.cause), None)
    draw_kw, feed_kw = _needs_kw(problem, outage)
    traces = [_area(clock, "Highest draw", draw_kw, plots.BLUE, np.maximum)]
    caption = _draw_words(problem, outage)
    if feed_kw.any():
        traces.append(_area(clock, "Highest surplus", feed_kw, plots.ORANGE, np.minimum))
        caption += " The surplus is the opposite case, with the smallest sources allowed."
    shown = slice(clock.first, clock.stop)
    ends = [float(feed_kw[shown].min()), float(draw_kw[shown].max())]
    y_title, beyond = "Surplus (−), draw (+), kW" if feed_kw.any() else "Draw (kW)", "all of it"
    if problem.grid is not None and not (outage and outage.lose == GRID):
        worst = problem.corner(DRAIN), catalogue.sizes(catalogue.high)
        export_kw = problem.export_limit_kw(*worst) if feed_kw.any() else np.inf
        scale_kw = max(np.abs(ends))
        traces += common.grid_limits(clock, problem.import_limit_kw(*worst), export_kw, scale_kw)
        y_title, beyond = common.GRID_AXIS, "whatever lies beyond a limit"
    if step is not None:
        traces += _moment(clock, step, outage, [1.1 * end for end in ends])
    caption += f" The battery must cover {beyond}{' while the outage lasts' * bool(outage)}."
    return clock.chart("failure", "Flow before the battery", caption, traces, y_title)


def _needs_kw(problem: Problem, outage: Outage | None) -> tuple[Floats, Floats]:
    catalogue, none = problem.catalogue, np.zeros(problem.steps)
    short, flush = (Supply(problem, problem.corner(side), outage) for side in (DRAIN, FILL))
    grid = [] if problem.grid is None else [problem.grid]
    return (
        np.maximum(-short.room_without(*grid).at(catalogue.sizes(catalogue.high)), none),
        np.minimum(flush.net_load.at(catalogue.sizes(catalogue.low)), none),
    )


def _draw_words(problem: Problem, outage: Outage | None) -> str:
    words = f"The draw is the highest {'critical ' * bool(outage)}load in the range"
    if any(asset.choice.high for asset in problem.assets if asset.name != GRID):
        words += ", less the least that the site's own supply can give at its largest sizes"
    if any(user.shed_per_kwh is not None for user in problem.of_kind(User).values()):
        words += ", with all shed that may be"
    return words + (f", without {asset_words(outage.lose)}." if outage else ".")


def _area(clock: Clock, name: str, kw: Floats, colour: str, keep: np.ufunc) -> Trace:
    filled = {"fill": "tozeroy", "fillcolor": plots.tint(colour, 0.15)}
    return clock.line(name, kw, colour, "kW", keep) | filled


def _moment(clock: Clock, step: int, outage: Outage | None, y: list[float]) -> list[Trace]:
    """A line at the step that fails, and shading for as long as its outage lasts."""
    name, x = f"Fails, {clock.timeline.instant(step):%F %H:%M}", clock.at([step, step])
    traces = [
        plots.scatter(name, x, y, line={"color": plots.INK, "width": 2}, hoverinfo="skip"),
        plots.marks(name, x[1:], y[1:], "triangle-down") | {"showlegend": False},
    ]
    if outage:
        stop = min(step + outage.steps(clock.timeline), clock.stop)
        x, y = clock.at([step, step, stop, stop]), [*y, *y[::-1]]
        filled = {"fill": "toself", "fillcolor": plots.tint(plots.RED, 0.18), "line": {"width": 0}}
        traces.append(plots.scatter("The outage", x, y, hoverinfo="skip") | filled)
    return traces
