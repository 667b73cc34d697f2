"""What the case gave, against time: the load, the sources' output and the prices."""

from collections.abc import Mapping

import numpy as np

from firmgrid.model.arrays import Floats
from firmgrid.model.assets import Generator, Source, User
from firmgrid.model.problem import Problem
from firmgrid.model.uncertainty import Box
from firmgrid.reporting.parts import plots
from firmgrid.reporting.parts.clock import Clock
from firmgrid.reporting.parts.page import Chart
from firmgrid.reporting.parts.plots import Trace
from firmgrid.results import Record
from firmgrid.results.words.equipment import label_of

_MOST_APART = 3
_FUEL_COLOURS = (plots.INK, plots.PURPLE, plots.GREEN, plots.SKY)


def _signal(clock: Clock, name: str, signal: Box, colour: str, unit: str) -> list[Trace]:
    label = plots.shortened(name)
    return clock.series(label, signal.nominal, colour, unit, (signal.least, signal.most))


def _total(problem: Problem, weights: Mapping[int, float]) -> Box:
    """The weighted sum of users' loads or of sources' outputs, which maintenance stops."""
    sums: Floats = np.zeros((3, problem.steps))
    for at, weight in weights.items():
        asset = problem.assets[at]
        signal = problem.ranges[asset.own_quantities()[0].name]
        uptime = problem.nominal[asset.uptime.name] if asset.maintained else 1.0
        sums += weight * uptime * np.array([signal.nominal, signal.least, signal.most])
    return Box(*sums)


def _built_kw(record: Record) -> dict[int, float]:
    """The size of each source that the plan has."""
    sizes, sources = record.plan and record.plan.sizes, record.problem.of_kind(Source)
    return {at: sizes.assets_kw[at] for at in sources if sizes.assets_kw[at]} if sizes else {}


def load_chart(record: Record, clock: Clock, name: str) -> Chart:
    """Load, with the sources' output beside it where both fit in one picture."""
    problem, built_kw = record.problem, _built_kw(record)
    users = dict.fromkeys(problem.of_kind(User), 1.0)
    traces = _signal(clock, "Load", _total(problem, users), plots.BLUE, "kW")
    title = "Load"
    caption = "What the site uses." if len(users) == 1 else "What all the users need together."
    if built_kw and not clock.group:
        only = label_of(problem.assets[min(built_kw)].name) if len(built_kw) == 1 else None
        traces += _signal(clock, only or "Sources", _total(problem, built_kw), plots.ORANGE, "kW")
        title = f"Load and {only or 'sources'}"
        caption = "Output is at the sizes in this plan, before any curtailment."
    return clock.chart(name, title, caption, traces, "Power (kW)")


def input_charts(record: Record, clock: Clock) -> list[Chart]:
    return [
        load_chart(record, clock, "load"),
        *_output_charts(record, clock),
        *_price_charts(record, clock),
    ]


def _output_charts(record: Record, clock: Clock) -> list[Chart]:
    """The PV, and each other source, or all those together if they are many."""
    problem, built_kw = record.problem, _built_kw(record)
    sources = problem.of_kind(Source)
    live = [at for at, source in sources.items() if problem.ranges[source.output.name].high.any()]
    if len(built_kw) == 1 and not clock.group:  # The load's chart has it.
        live = [at for at in live if at not in built_kw]
    others = [at for at in live if sources[at].name != "pv"]
    groups = {"pv": [at for at in live if at not in others]}
    if len(others) > _MOST_APART:
        groups["sources"] = others
    else:
        groups |= {f"source_{sources[at].name}": [at] for at in others}
    return [_output(record, clock, name, places) for name, places in groups.items() if places]


def _output(record: Record, clock: Clock, name: str, places: list[int]) -> Chart:
    problem, built_kw = record.problem, _built_kw(record)
    weights, unit = {at: built_kw[at] for at in places if at in built_kw}, "kW"
    if not weights:
        weights, unit = dict.fromkeys(places, 1 / len(places)), "kW per kW installed"
    title = label_of(problem.assets[places[0]].name)
    if len(places) > 1:
        title = f"{len(places)} sources {'together' if unit == 'kW' else 'on average'}"
    traces = _signal(clock, title, _total(problem, weights), plots.ORANGE, unit)
    caption = f"What {'they' if len(places) > 1 else 'it'} can give, before any curtailment."
    return clock.chart(name, title, caption, traces, f"Output ({unit})")


def _price_charts(record: Record, clock: Clock) -> list[Chart]:
    problem, ranges = record.problem, record.problem.ranges
    unit = f"{record.case.currency} per kWh".strip()
    charts, y_title = [], f"Price ({unit})"
    if problem.grid is not None:
        traces = [
            *_signal(clock, "Buy", ranges.buy_per_kwh, plots.BLUE, unit),
            *_signal(clock, "Sell", ranges.sell_per_kwh, plots.ORANGE, unit),
        ]
        caption = "What a kWh costs to import, and earns when exported."
        charts.append(clock.chart("prices", "Prices", caption, traces, y_title))
    fuels = {item.name: ranges[item.fuel.name] for item in problem.of_kind(Generator).values()}
    if varying := [name for name, signal in fuels.items() if np.ptp(signal.nominal)]:
        pairs = zip(varying, _FUEL_COLOURS, strict=False)
        traces = [
            t for name, colour in pairs for t in _signal(clock, name, fuels[name], colour, unit)
        ]
        caption = "The fuel for each kWh generated, where its price varies."
        if len(varying) > len(_FUEL_COLOURS):
            caption += f" The first {len(_FUEL_COLOURS)} of {len(varying)} generators are shown."
        charts.append(clock.chart("fuel_prices", "Fuel prices", caption, traces, y_title))
    return charts
