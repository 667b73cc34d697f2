"""Series against the site's clock, thinned so that every peak is kept."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from firmgrid.model.arrays import Floats, Ints
from firmgrid.model.timeline import Timeline
from firmgrid.reporting.parts import plots
from firmgrid.reporting.parts.page import Chart
from firmgrid.reporting.parts.plots import Trace
from firmgrid.text import number

MAX_POINTS = 1_500
_MAX_DAYS_IN_DETAIL = 16
_MAX_DAYS_APART = 800


class Clock:
    """Steps `first` up to `stop` of a timeline, in groups if there are too many to tell apart.

    Series are given for the whole timeline: N flows, or the N + 1 states at the steps' ends.
    """

    def __init__(self, timeline: Timeline, first: int = 0, stop: int | None = None) -> None:
        self.timeline, self.first = timeline, first
        self.stop = timeline.steps if stop is None else stop
        days = timeline.day[self.stop - 1] - timeline.day[first] + 1
        self.by_days = bool(days > _MAX_DAYS_IN_DETAIL and timeline.step_minutes < 1440)
        self.starts, self.group = self._groups()

    @classmethod
    def week(cls, timeline: Timeline, step: int) -> "Clock":
        """The seven local days around `step`, or as many as there are."""
        day, last = timeline.day[min(step, timeline.steps - 1)], timeline.day[-1]
        first_day = max(min(day - 3, last - 6), 0)
        return cls(timeline, *np.searchsorted(timeline.day, [first_day, first_day + 7]).tolist())

    def _groups(self) -> tuple[Ints, str | None]:
        """Where each group starts in the window, and what to call one; None for single steps."""
        steps, step_minutes = self.stop - self.first, self.timeline.step_minutes
        day = self.timeline.day[self.first : self.stop] - self.timeline.day[self.first]
        if self.by_days:
            weeks = math.ceil(day[-1] / 7 / _MAX_DAYS_APART) * (day[-1] >= _MAX_DAYS_APART)
            starts = np.flatnonzero(np.diff(day // (7 * weeks or 1), prepend=-1))
            return starts, {0: "day", 1: "week"}.get(weeks, f"{weeks}-week span")
        size = math.ceil(steps / MAX_POINTS)
        group = f"{number(size * step_minutes)}-minute span" if size > 1 else None
        return np.arange(0, steps, size), group

    @cached_property
    def _wall_seconds(self) -> Ints:
        """The clock at each end of each step in the window."""
        ends = self.timeline.window(self.first, self.stop + 1).wall_clock
        return ends.to_numpy().astype("datetime64[s]").astype(np.int64)

    @cached_property
    def _places(self) -> Ints:
        """The clock, with an hour that comes twice squeezed so that time never runs back."""
        wall = self._wall_seconds
        before = np.r_[wall[0] - 1, np.maximum.accumulate(wall)[:-1]]
        sure = (wall > before) & (wall <= np.minimum.accumulate(wall[::-1])[::-1])
        sure[[0, -1]] = True
        index = np.arange(len(wall))
        places = np.interp(index, index[sure], np.maximum.accumulate(wall)[sure])
        return np.asarray(places.round(), dtype=np.int64)

    @cached_property
    def x(self) -> list[str]:
        """The start of each group, and the end of the last."""
        return _stamps(self._places[np.r_[self.starts, -1]])

    def shows(self, step: int) -> bool:
        return self.first <= step <= self.stop

    def at(self, steps: Sequence[int] | Ints) -> list[str]:
        return _stamps(self._places[np.asarray(steps) - self.first])

    def _y(self, values: Floats, keep: np.ufunc) -> list[Any]:
        """`keep` reduces a group to its minimum or maximum, or with `add` to its mean."""
        is_state = len(values) > self.timeline.steps
        part = values[self.first : self.stop + is_state]
        if is_state and not self.group:
            return plots.listed(part)
        kept = keep.reduceat(part, self.starts)
        if keep is np.add:
            kept = kept / np.diff(self.starts, append=len(part))
        return plots.listed(np.r_[kept, kept[-1]])

    def line(
        self,
        name: str,
        values: Floats,
        colour: str,
        unit: str,
        keep: np.ufunc = np.add,
        **style: Any,
    ) -> Trace:
        held = self.group or len(values) == self.timeline.steps
        line = {"color": colour, "width": 1.2 if self.group else 1.8, **style}
        return plots.scatter(
            name,
            self.x,
            self._y(values, keep),
            line=line | {"shape": "hv" if held else "linear"},
            hovertemplate=plots.hover(name, unit, digits=4),
        )

    def band(
        self, name: str, low: Floats, high: Floats, colour: str, unit: str, opacity: float = 0.2
    ) -> list[Trace]:
        lower = self.line(f"{name}, lowest", low, colour, unit, np.minimum, width=0)
        upper = self.line(f"{name}, highest", high, colour, unit, np.maximum, width=0)
        shared = {"legendgroup": plots.literal(name), "name": plots.literal(name)}
        filled = {"fill": "tonexty", "fillcolor": plots.tint(colour, opacity)}
        return [lower | shared | {"showlegend": False}, upper | shared | filled]

    def series(
        self,
        name: str,
        values: Floats,
        colour: str,
        unit: str,
        within: tuple[Floats, Floats] | None = None,
        range_name: str | None = None,
    ) -> list[Trace]:
        """A line inside its range. Once thinned, it is a mean inside its own extremes as well."""
        traces = []
        if within is not None and not np.allclose(*within, rtol=1e-9, atol=1e-9):
            traces += self.band(range_name or f"{name} range", *within, colour, unit)
        if not self.group:
            return [*traces, self.line(name, values, colour, unit)]
        extremes = self.band(name, values, values, colour, unit, 0.3)
        mean = self.line(f"{name}, mean", values, colour, unit)
        return [
            *traces,
            *extremes,
            mean | {"legendgroup": plots.literal(name), "showlegend": False},
        ]

    def level(self, name: str, value: float, dash: str = "dash") -> Trace:
        return plots.rule(name, [self.x[0], self.x[-1]], [value, value], dash)

    def layer(self, name: str, values: Floats, colour: str, unit: str, stack: str) -> Trace:
        """An area on top of the earlier ones of its `stack`."""
        filled = {"stackgroup": stack, "fillcolor": colour}
        return self.line(name, values, colour, unit, width=0) | filled

    def chart(
        self, name: str, title: str, caption: str, traces: Sequence[Trace], y_title: str
    ) -> Chart:
        y_axis = plots.axis(y_title, rangemode="tozero")
        figure = plots.figure(traces, self._axis(), y_axis, hovermode="x unified")
        return Chart(name, title, f"{caption} {self._note(traces)}".strip(), figure)

    def _axis(self) -> dict[str, Any]:
        return plots.date_axis(
            f"Local time ({self.timeline.timezone})",
            range=[self.x[0], self.x[-1]],
            hoverformat="%a %-d %b %Y" + ("" if self.by_days else ", %H:%M"),
        )

    def _note(self, traces: Sequence[Trace]) -> str:
        if self.group and any("stackgroup" in trace for trace in traces):
            return f"Each {self.group} is drawn as its mean."
        if self.group and any(trace.get("fill") == "tonexty" for trace in traces):
            return f"Each {self.group} is drawn as its mean, with shading out to its extremes."
        if self.group:
            return f"Each {self.group} is drawn at its extreme."
        jumps = np.diff(self._wall_seconds) - self.timeline.step.total_seconds()
        if jumps.min() < 0:
            return "The clock goes back here, so the repeated hour is drawn at half width."
        return "The clock goes forward here, so one step is drawn wider." if jumps.max() else ""


def _stamps(seconds: Ints) -> list[str]:
    # Plotly would shift numbers into the reader's own time zone; it leaves text as it is.
    return list(np.datetime_as_string(seconds.astype("datetime64[s]")).tolist())
