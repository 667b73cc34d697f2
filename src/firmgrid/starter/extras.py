"""The blocks of a first case file that are commented out. Each solves once it is uncommented."""

import math

from firmgrid.case.reading.placeholders import round_up
from firmgrid.starter.lines import placeholder, toml

_USUAL_GOAL = 0.5


def _commented(heading: list[str], *lines: str) -> list[str]:
    """The heading has two marks, so it stays a comment when each line loses one."""
    return [*(f"# # {line}" for line in heading), *(f"# {line}" for line in lines)]


def _most(kw: float, meaning: str = "") -> str:
    return placeholder("capacity_kw", f"{{ min = 0, max = {toml(round_up(kw))} }}", meaning)


def _source(name: str, peak_kw: float, money: float) -> list[str]:
    return [
        "[[sources]]",
        f'name = "{name}"',
        placeholder("output", "{ value = 0.4, error = 0.2 }", 'or file = "..." in place of value'),
        "rated_kw = 1  # Of the plant that gave the output.",
        _most(3 * peak_kw),
        placeholder("cost_per_kw", 4000 * money),
    ]


def _generator(name: str, peak_kw: float, money: float) -> list[str]:
    return [
        "[[generators]]",
        f'name = "{name}"',
        _most(2 * peak_kw, "or unit_kw with units"),
        placeholder("cost_per_kw", 600 * money),
        placeholder("fuel_per_kwh", 0.45 * money, "for each kWh that it makes"),
    ]


def island(peak_kw: float, money: float) -> list[str]:
    """Its first key belongs to [grid], which it must follow."""
    heading = ["An island has no grid, so it needs a supply of its own."]
    return _commented(heading, "connected = false", *_generator("engine", peak_kw, money))


def further_blocks(peak_kw: float, pv_share: float, money: float) -> list[list[str]]:
    """`pv_share` is the part of the load that the largest PV can serve as it comes."""
    goal = min(math.floor(10 * pv_share) / 10, _USUAL_GOAL)
    why = "A least share of the load to come from renewables"
    return [
        ["# To use a block below, take the first # from each of its lines."],
        _commented(["A further source, such as wind."], *_source("wind", peak_kw, money)),
        _commented(
            ["A generator. It may also have min_load, running_per_kw_hour and tank_kwh."],
            *_generator("diesel", peak_kw, money),
        ),
        _commented(
            ["A further user. With shed_per_kwh, it may be dropped at that price."],
            "[[users]]",
            'name = "pump"',
            placeholder(
                "load", f"{{ value = {toml(round_up(0.1 * peak_kw))}, error = 0.1 }}", "kW"
            ),
            placeholder("shed_per_kwh", 1.5 * money),
        ),
        _commented(
            [
                "An outage to ride out from any start. It needs the policy feedback. For only a",
                "part of the load, add critical = 0.5 to [load].",
            ],
            "[[outages]]",
            placeholder("hours", 4),
            'lose = "grid"  # Or the name of an asset, as on an island.',
        ),
        _commented(
            [f"{why}." if goal else f"{why}, and a source that can give it."],
            "[goals]",
            placeholder("renewable_share", goal or _USUAL_GOAL),
            *([] if goal else _source("hydro", peak_kw, money)),
        ),
    ]
