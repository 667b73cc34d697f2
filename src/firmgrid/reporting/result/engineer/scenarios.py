"""The paths on which an open-loop search planned."""

import numpy as np

from firmgrid.model.arrays import Floats
from firmgrid.model.equations.supply import Supply, total
from firmgrid.model.quantities import Scenario
from firmgrid.reporting.parts import common, plots
from firmgrid.reporting.parts.clock import Clock
from firmgrid.reporting.parts.page import Block, Table
from firmgrid.results import Record
from firmgrid.text import counted, number

_SCENARIO_STYLES = [
    (plots.BLUE, "solid"),
    (plots.ORANGE, "solid"),
    (plots.GREEN, "dash"),
    (plots.PURPLE, "dash"),
    (plots.INK, "dot"),
    (plots.SKY, "dot"),
]


def scenario_blocks(record: Record) -> list[Block]:
    problem, clock = record.problem, Clock(record.problem.timeline)
    paths = record.paths[: len(_SCENARIO_STYLES)]
    traces = [
        clock.line(
            f"Scenario {index}",
            _net_load_kw(record, path),
            colour,
            "kW",
            np.maximum,
            dash=dash,
            width=1.4,
        )
        for index, (path, (colour, dash)) in enumerate(zip(paths, _SCENARIO_STYLES, strict=False))
    ]
    count = counted(max(record.scenarios, len(record.paths)), "scenario")
    caption = f"The search used {count}." + (
        f" The first {len(paths)} are shown." if record.scenarios > len(paths) else ""
    )
    built = any(use.kwh for use in record.finance.assets.values()) if record.finance else False
    y_title = "Load less sources (kW)" if built else "Load (kW)"
    blocks: list[Block] = [clock.chart("scenarios", "Scenarios", caption, traces, y_title)]
    if uncertain := [name for name, signal in problem.ranges.items() if not signal.is_certain]:
        head = ["Quantity", *(f"Scenario {index}" for index in range(len(paths)))]
        rows = [
            [
                common.sentence(problem.quantities[name].label),
                *(_shift(path, problem.nominal, name) for path in paths),
            ]
            for name in uncertain
        ]
        caption = "The mean departure of each quantity from its nominal values."
        blocks.append(Table("What each scenario changes", head, rows, range(1, len(head)), caption))
    return blocks


def _net_load_kw(record: Record, path: Scenario) -> Floats:
    supply = Supply(record.problem, path)
    net_kw = supply.load_kw + np.zeros(record.problem.steps)
    if record.plan is None:
        return net_kw
    output = total((at, offer, 1) for at, offer in supply.offers if offer.renewable)
    return net_kw - output.at(record.plan.sizes)


def _shift(path: Scenario, nominal: Scenario, name: str) -> str:
    values, base = path[name], nominal[name]
    if name == "discharge_draw":
        values, base = 1 / values, 1 / base
    change = float((values - base).mean())
    return (
        f"{round(100 * change / np.abs(base).mean(), 1) + 0:+.1f}%"
        if base.any()
        else number(change)
    )
