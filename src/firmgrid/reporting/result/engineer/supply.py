"""Who serves the load, and what each source, generator and user does."""

import numpy as np

from firmgrid.model.arrays import Floats
from firmgrid.model.assets import Generator, Source, User
from firmgrid.model.plan import Plan
from firmgrid.model.problem import Problem
from firmgrid.reporting.parts import common, plots
from firmgrid.reporting.parts.clock import Clock
from firmgrid.reporting.parts.page import Block, Chart, Facts, Table
from firmgrid.reporting.result.engineer.balance import layers, load_kw
from firmgrid.results import Record
from firmgrid.results.figures.finance import Finance
from firmgrid.results.words import summary
from firmgrid.results.words.equipment import label_of
from firmgrid.text import money, number

_MAX_OPEN_ROWS = 8
_READING = "Above zero is what each gives."
_SURPLUS = " Below zero is the part of it that does not go to the load."


def supply_blocks(record: Record, clock: Clock) -> list[Block]:
    problem, plan, finance = record.problem, record.plan, record.finance
    if plan is None or finance is None:
        return []
    long = problem.timeline.hours > common.MONTHLY_HOURS
    tables = [_sources(record, finance), _generators(record, finance), _users(record, finance)]
    return [
        *_share(record),
        _by_month(record, plan, finance) if long else supply_chart(problem, plan, clock, "supply"),
        *(table.trimmed() for table in tables if table.rows),
    ]


def _share(record: Record) -> list[Block]:
    share, goal = record.renewable_share, record.problem.renewable_share
    if share is None or not (record.problem.of_kind(Source) or goal):
        return []
    asked = "" if goal is None else f", against a goal of {100 * goal:g}%"
    meaning = "It is 100% less what is made from fuel, imported or shed, as a share of the load."
    return [Facts([("Renewable share", f"{share:.1%}{asked}. {meaning}")])]


def supply_chart(problem: Problem, plan: Plan, clock: Clock, name: str) -> Chart:
    window = slice(clock.first, clock.stop)
    shown = [layer for layer in layers(problem, plan) if np.abs(layer.kw[window]).max() > 1e-6]
    traces = [
        clock.layer(plots.shortened(label), kw, colour, "kW", stack)
        for label, kw, colour, stack in shown
    ]
    traces.append(clock.line("Load", load_kw(problem), plots.INK, "kW", width=1.4))
    caption = _READING + _SURPLUS * any(layer.stack == "surplus" for layer in shown)
    return clock.chart(name, "Supply and load, at nominal values", caption, traces, "Power (kW)")


def _by_month(record: Record, plan: Plan, finance: Finance) -> Chart:
    problem = record.problem
    firsts = [month.start for month in problem.timeline.months()]

    def kwh(kw: Floats) -> Floats:
        return np.add.reduceat(problem.lengths_hours * kw, firsts)

    shown, load_kwh = layers(problem, plan), kwh(load_kw(problem))
    power = sum(np.abs(load_kwh).max() >= size for size in (1e5, 1e8))
    scale, unit = 1000.0**power, ("kWh", "MWh", "GWh")[power]
    series = [(plots.shortened(item.label), kwh(item.kw) / scale, item.colour) for item in shown]
    figure = common.monthly_bars([month.month for month in finance.months], series, "Energy", unit)
    x = [f"{month.month}-01" for month in finance.months]
    load = plots.marks("Load", x, plots.listed(load_kwh / scale, 10), "diamond", size=7)
    load["marker"]["line"] = {"width": 1, "color": "#fff"}
    figure["data"].append(load | {"hoverinfo": "all", "hovertemplate": plots.hover("Load", unit)})
    figure["layout"] |= {"barmode": "relative", "height": 360}
    caption = _READING + _SURPLUS * any(layer.stack == "surplus" for layer in shown)
    return Chart("monthly_supply", "Supply and load by month, at nominal values", caption, figure)


def _table(record: Record, title: str, head: list[str], rows: list[list[str]], note: str) -> Table:
    caption = f"For {summary.span_words(record.problem)}. {note}".strip()
    return Table(title, head, rows, range(1, len(head)), caption, len(rows) > _MAX_OPEN_ROWS)


def _energy(kwh: float) -> str:
    return f"{number(kwh)} kWh"


def _sources(record: Record, finance: Finance) -> Table:
    rows, sizes = [], record.sizes or {}
    for source in record.problem.of_kind(Source).values():
        use, kw = finance.assets[source.name], sizes[source.name]["kw"]
        if (most_kwh := use.kwh + use.curtailed_kwh) > 0:
            rows.append(
                [
                    label_of(source.name),
                    f"{number(kw)} kW",
                    *map(_energy, (most_kwh, use.kwh)),
                    f"{_energy(use.curtailed_kwh)} ({use.curtailed_kwh / most_kwh:.0%})",
                ]
            )
    head = ["Source", "Size", "Could give", "Gives", "Curtailed"]
    return _table(record, "Each source", head, rows, "Output that has no use is curtailed.")


def _generators(record: Record, finance: Finance) -> Table:
    problem, plan, rows = record.problem, record.plan, []
    assert plan is not None
    for at, generator in problem.of_kind(Generator).items():
        use, kw, choice = finance.assets[generator.name], plan.sizes.assets_kw[at], generator.choice
        if not kw:
            continue
        several = generator.switches and choice.whole and kw > 1.5 * choice.unit
        unit_hours = float(problem.lengths_hours @ plan.flows.running_kw[at]) / choice.unit
        rows.append(
            [
                generator.name,
                f"{number(kw)} kW",
                _energy(use.kwh),
                number(use.running_hours),
                number(unit_hours) if several else "",
                money(use.cost, record.case.currency),
            ]
        )
    head = ["Generator", "Size", "Makes", "Running hours", "Summed over units", "Fuel and running"]
    note = "Running in an outage is not counted." * bool(problem.outages)
    if finance.dumped_kwh > 5e-4:
        note += f" Minimum loads make {_energy(finance.dumped_kwh)} that is dumped."
    return _table(record, "Each generator", head, rows, note.strip())


def _users(record: Record, finance: Finance) -> Table:
    problem, rows = record.problem, []
    users = problem.of_kind(User).values()
    for user in users:
        use, sheds = finance.assets[user.name], user.shed_per_kwh is not None
        kw = problem.nominal[user.load.name]
        if user.maintained:
            kw = kw * problem.nominal[user.uptime.name]
        shed = _energy(use.kwh), number(use.running_hours), money(use.cost, record.case.currency)
        needs = _energy(float(problem.lengths_hours @ kw)), f"{number(kw.max())} kW"
        if sheds or len(users) > 1:
            rows.append([user.name, *needs, *(text * sheds for text in shed)])
    head = ["User", "Load", "Peak", "Shed", "Hours with shedding", "Cost of shedding"]
    return _table(record, "Each user", head, rows, "")
