"""What each asset did in a backtest."""

from itertools import cycle

from firmgrid.operation.backtest.result import Backtest, Outcome
from firmgrid.reporting.parts import plots
from firmgrid.reporting.parts.clock import Clock
from firmgrid.reporting.parts.page import Block, Chart, Table
from firmgrid.text import money, number

_COLOURS = (plots.ORANGE, plots.SKY, plots.PURPLE, plots.GREEN, plots.BLUE, plots.GREY)


def is_microgrid(test: Backtest) -> bool:
    """Whether there is more to show than one load and one PV array on the grid."""
    others = test.assets.keys() - {"load", "pv"}
    return bool(others or not test.connected or test.controller.shed_kwh)


def asset_blocks(test: Backtest, outcomes: dict[str, Outcome]) -> list[Block]:
    if not is_microgrid(test):
        return []
    head = ["Asset", "Kind", "Size (kW)", "Given or shed (kWh)", "Curtailed (kWh)"]
    head += ["Running hours", "Cost"]
    rows = [
        [
            name,
            item["kind"],
            "" if item["kind"] == "user" else number(item["kw"]),
            number(item["kwh"]),
            number(item["curtailed_kwh"]) if item["kind"] == "source" else "",
            number(item["running_hours"]) if item["kind"] == "generator" else "",
            money(item["cost"], test.currency),
        ]
        for name, item in test.assets.items()
    ]
    compared = ["Strategy", "Fuel and running", "Generated (kWh)", "Running hours", "Shed (kWh)"]
    compared.append("Renewable share")
    ways = [
        [
            label,
            money(item.fuel_bill, test.currency),
            *map(number, (item.generated_kwh, item.running_hours, item.shed_kwh)),
            "" if item.renewable_share is None else f"{item.renewable_share:.1%}",
        ]
        for label, item in outcomes.items()
    ]
    return [
        Table("Under the controller", head, rows, range(2, len(head))),
        Table("Fuel and shedding", compared, ways, range(1, len(compared))),
    ]


def supply_charts(test: Backtest, clock: Clock, name: str) -> list[Chart]:
    """The largest suppliers each have a line, and the rest share one."""
    if not is_microgrid(test):
        return []
    suffixes = {"source": "_used_kw", "generator": "_kw"}
    flows = {
        asset: test.steps[asset + suffixes[item["kind"]]].to_numpy(float)
        for asset, item in sorted(test.assets.items(), key=lambda pair: -pair[1]["kwh"])
        if item["kind"] in suffixes
    }
    lines = list(flows.items())
    if len(lines) > len(_COLOURS):
        rest = [kw for _, kw in lines[len(_COLOURS) - 1 :]]
        lines[len(_COLOURS) - 1 :] = [(f"{len(rest)} others", sum(rest[1:], rest[0]))]
    traces = [clock.line(*line, colour, "kW") for line, colour in zip(lines, cycle(_COLOURS))]
    if test.controller.shed_kwh:
        traces.append(clock.line("Shed", test.steps["shed_kw"].to_numpy(float), plots.RED, "kW"))
    caption = "What each source and generator gave, after curtailment."
    return [clock.chart(name, "Supply", caption, traces, "Power (kW)")] if traces else []
