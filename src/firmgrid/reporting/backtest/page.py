"""The report of a backtest."""

import math

import numpy as np

from firmgrid.model.arrays import Floats
from firmgrid.model.timeline import Timeline
from firmgrid.operation.backtest.result import BASELINES, Backtest, Outcome
from firmgrid.reporting.backtest.assets import asset_blocks, is_microgrid, supply_charts
from firmgrid.reporting.parts import common, plots
from firmgrid.reporting.parts.clock import Clock
from firmgrid.reporting.parts.page import Answer, Block, Chart, Page, Section, Table, Tile
from firmgrid.text import counted, money, number

_LABELS = {"controller": "Controller", **BASELINES}
_COLOURS = {"no_battery": plots.GREY, "controller": plots.BLUE, "hindsight": plots.ORANGE}


def backtest_page(test: Backtest) -> Page:
    timeline = Timeline(
        test.start.tz_convert("UTC"), test.step_minutes, len(test.steps), test.timezone
    )
    replay: list[Block] = [*_replay(test, Clock(timeline))]
    week: list[Block] = []
    if timeline.hours > common.LONG_HOURS:
        if test.connected:
            replay.append(common.heat_map(timeline, _column(test, "grid_kw")))
        week = _hardest_week(test, timeline)
    sections = [
        Section("Against the baselines", _comparison(test)),
        Section("Assets", asset_blocks(test, _outcomes(test))),
        Section("Month by month", _months(test) if timeline.hours > common.MONTHLY_HOURS else []),
        Section("The replay", replay),
        Section("The hardest week", week),
        common.inputs_section(test.inputs, test.defaults),
    ]
    return Page(test.name, common.period_words(timeline), _answer(test), sections)


def _column(test: Backtest, name: str) -> Floats:
    return test.steps[name].to_numpy(float)


def _net_kw(test: Backtest) -> Floats:
    """Loads less sources. Format 1 had one of each."""
    if "net_kw" in test.steps:
        return _column(test, "net_kw")
    return _column(test, "load_kw") - _column(test, "pv_kw")


def _outcomes(test: Backtest) -> dict[str, Outcome]:
    outcomes = {"controller": test.controller, **test.baselines}
    return {_LABELS.get(key, key): outcome for key, outcome in outcomes.items()}


def _answer(test: Backtest) -> Answer:
    bare, best, currency = test.baselines["no_battery"], test.baselines["hindsight"], test.currency
    span = f"{number(test.days)} {'measured ' * (not test.modelled)}day{'s' * (test.days != 1)}"
    saving = bare.bill - test.bill
    headline = f"On {span}, the controller kept every grid limit."
    if not test.connected:
        steps = counted(test.breach_steps, "step") if test.breach_steps else "no step"
        headline = f"On {span}, the island was out of balance in {steps}."
    elif test.breach_steps:
        headline = f"On {span}, a grid limit was broken in {counted(test.breach_steps, 'step')}."
    elif math.isinf(min(test.import_limit_kw, test.export_limit_kw)):
        verb = "saved" if saving >= 0 else "lost"
        headline = f"On {span}, the battery {verb} {money(abs(saving), currency)}."
    lead = (
        f"Knowing only the past, the controller got a bill of {money(test.bill, currency)}, "
        f"against {money(bare.bill, currency)} with no battery and {money(best.bill, currency)} "
        "with perfect hindsight."
    )
    if test.bill < best.bill and (test.final_soc or 0.0) < (best.final_soc or 0.0):
        lead += " It ends with less charge than hindsight does, which the bill does not count."
    burns = test.controller.fuel_bill + test.controller.shed_bill > 0
    parts = f"energy, demand charges{', fuel, shedding' * burns} and wear"
    tiles = [
        Tile("Bill", money(test.bill, currency), parts),
        Tile(
            "Saving" if saving >= 0 else "Extra cost",
            money(abs(saving), currency),
            "against no battery",
        ),
        Tile(
            "Past a limit",
            counted(test.breach_steps, "step"),
            f"{bare.breach_steps:,} with no battery",
        ),
        Tile(
            "Inside the forecast range",
            f"{test.range_coverage:.1%}",
            f"of steps; {test.coverage:.0%} was the aim",
        ),
    ]
    facts = [
        *(row for row in test._describe()[1] if row[0] in ("System", "Bill", "Return", "Use")),
        (
            "What this shows",
            "A replay is evidence, not a guarantee. Nothing is guaranteed outside the forecast "
            "ranges that each plan covered.",
        ),
        *(("Note", note) for note in test.notes),
    ]
    return Answer(
        "doubt" if test.breach_steps else "plain", "Backtest", headline, lead, tiles, facts
    )


def _comparison(test: Backtest) -> list[Block]:
    outcomes, currency = _outcomes(test), test.currency
    bills = {label: (item.bill, money(item.bill, "")) for label, item in outcomes.items()}
    breaches = {
        label: (
            item.breach_kwh,
            f"{number(item.breach_kwh)} kWh, {counted(item.breach_steps, 'step')}",
        )
        for label, item in outcomes.items()
    }
    caption = (
        "Greedy stores any surplus and spends it at once. Keep full holds the battery for the "
        "limit. Hindsight knows the future, which no real controller does."
    )
    if "load_following" in test.baselines:
        caption += " Load following is greedy, but a generator that must run serves all it can."
    blocks: list[Block] = [
        _ranking("bills", "Bills", caption, bills, common.in_unit("Bill", currency))
    ]
    if any(item.breach_steps for item in outcomes.values()):
        caption = "A low bill is worth little if it comes from breaking a limit."
        blocks.append(
            _ranking("breaches", "Breaches", caption, breaches, "Energy past a limit (kWh)")
        )
    head = ["Strategy", "Bill", "Of which demand", "Of which wear", "Steps past a limit"]
    head += ["Past a limit (kWh)", "Peak import (kW)", "Final charge"]
    rows = [
        [
            label,
            *(money(part, currency) for part in (item.bill, item.demand_bill, item.wear_bill)),
            *(number(value) for value in (item.breach_steps, item.breach_kwh, item.peak_import_kw)),
            "" if item.final_soc is None else f"{item.final_soc:.0%}",
        ]
        for label, item in outcomes.items()
    ]
    return [*blocks, Table("Side by side", head, rows, range(1, len(head)))]


def _ranking(
    name: str, title: str, caption: str, values: dict[str, tuple[float, str]], x_title: str
) -> Chart:
    labels = plots.categories(list(values))
    trace = {
        "type": "bar",
        "orientation": "h",
        "x": [value for value, _ in values.values()],
        "y": labels,
        "text": [text for _, text in values.values()],
        "textangle": 0,
        "textposition": ["auto" if value else "outside" for value, _ in values.values()],
        "marker": {"color": [plots.BLUE] + ["#b9c3cc"] * (len(values) - 1)},
        "hoverinfo": "skip",
    }
    y_axis = plots.category_axis("", labels, range=[len(values) - 0.5, -0.5])
    margin = {"l": 64, "r": 16, "t": 8, "b": 44}
    figure = plots.figure(
        [trace], plots.axis(x_title), y_axis, 230, showlegend=False, margin=margin
    )
    return Chart(name, title, caption, figure)


def _months(test: Backtest) -> list[Block]:
    def series(field: str) -> list[tuple[str, Floats, str]]:
        return [
            (_LABELS[key], test.months[f"{key}_{field}"].to_numpy(float), colour)
            for key, colour in _COLOURS.items()
        ]

    months = [str(month) for month in test.months.index]
    bills = common.monthly_bars(months, series("bill"), "Bill", test.currency)
    peaks = common.monthly_bars(
        months, series("peak_kw"), "Peak import", "kW", test.import_limit_kw
    )
    charts: list[Block] = [
        Chart("monthly_bills", "Monthly bills", "A part month has only its own days.", bills),
        Chart("monthly_peaks", "Monthly peaks", "The highest import in each month.", peaks),
    ]
    return charts if test.connected else charts[:1]


def _replay(test: Backtest, clock: Clock, prefix: str = "") -> list[Chart]:
    net_kw, title = _net_kw(test), f"Load less {'sources' if is_microgrid(test) else 'PV'}"
    within = _column(test, "net_low_kw"), _column(test, "net_high_kw")
    traces = [
        *clock.band("Forecast range", *within, plots.ORANGE, "kW", 0.3),
        *clock.series("As replayed", net_kw, plots.BLUE, "kW"),
    ]
    caption = "Each range was forecast from earlier data only."
    charts = [
        *([_grid(test, clock, f"{prefix}grid")] if test.connected else []),
        *supply_charts(test, clock, f"{prefix}supply"),
        clock.chart(f"{prefix}forecast", title, caption, traces, f"{title} (kW)"),
    ]
    if test.sizes.battery_kwh:
        soc, floor = (100 * _column(test, name) for name in ("soc", "soc_floor"))
        traces = [
            *clock.series("State of charge", np.r_[100 * test.initial_soc, soc], plots.GREEN, "%"),
            common.reserve(clock, np.r_[floor[0], floor]),
            *common.soc_limits(clock, test.soc_min, test.soc_max),
        ]
        caption = "The reserve is what the controller held back for the worst of its forecast."
        battery_kw = _column(test, "charge_kw") - _column(test, "discharge_kw")
        charts += [
            clock.chart(
                f"{prefix}soc",
                "State of charge",
                caption,
                traces,
                common.SOC_AXIS,
            ),
            common.battery_power(clock, f"{prefix}schedule", battery_kw, "What the battery did."),
        ]
    return charts


def _grid(test: Backtest, clock: Clock, name: str) -> Chart:
    grid_kw = _column(test, "grid_kw")
    traces = [
        *clock.series("Grid flow", grid_kw, plots.BLUE, "kW"),
        *common.grid_limits(
            clock, test.import_limit_kw, test.export_limit_kw, np.abs(grid_kw).max()
        ),
    ]
    breach_kw = np.abs(_column(test, "breach_kw"))[clock.first : clock.stop]
    groups = zip(clock.starts, np.split(breach_kw, clock.starts[1:]), strict=True)
    worst = [clock.first + start + part.argmax() for start, part in groups if part.max() > 1e-6]
    if worst:
        x, y = clock.at(worst), plots.listed(grid_kw[worst])
        traces.append(plots.marks("Breach", x, y, "x-thin", plots.RED, 7))
    return clock.chart(name, "Grid flow", "What crossed the meter.", traces, common.GRID_AXIS)


def _hardest_week(test: Backtest, timeline: Timeline) -> list[Block]:
    weights, why = np.abs(_column(test, "breach_kw")), "has the most energy past a limit"
    if not test.breach_steps:
        weights = _net_kw(test)
        sources = "the sources leave" if is_microgrid(test) else "PV leaves"
        why = f"has the most load that {sources} unmet"
    clock = common.heaviest_week(timeline, weights)
    return [f"The week from {common.week_words(clock)} {why}.", *_replay(test, clock, "week_")]
