"""Sizing whole microgrids under feedback: islands, many sources, and outages."""

import tracemalloc
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.common import CASES, SWISS, medians
from benchmarks.year import gap, solve, ten_years
from firmgrid.case import load_case
from firmgrid.model.assets import Source
from firmgrid.model.problem import Problem
from firmgrid.model.uncertainty import Box

OUESSANT, MODEL_ENERGY = CASES / "ouessant.toml", CASES / "pypsa-model-energy.toml"
OUTAGES = CASES / "swiss-outages.toml"


def with_sources(problem: Problem, count: int) -> Problem:
    """The case's sources in turn, each copy with its own weather and a price within 5%."""
    rng, originals = np.random.default_rng(0), list(problem.of_kind(Source).values())
    assets, ranges = list(problem.assets), dict(problem.ranges)
    for index in range(len(originals), count):
        original = originals[index % len(originals)]
        prices = replace(original.prices, capital=original.prices.capital * rng.uniform(0.95, 1.05))
        assets.append(copy := replace(original, name=f"s{index}", key=f"s{index}", prices=prices))
        box, shift = ranges[original.output.name], 24 * rng.integers(1, 30) + rng.integers(-2, 3)
        ranges[copy.output.name] = Box(
            *(np.roll(v, shift) for v in (box.nominal, box.low, box.high))
        )
    return replace(problem, assets=tuple(assets), ranges=problem.ranges | ranges)


def island_years(many: bool) -> Problem:
    problem = load_case(OUESSANT, {"outages": [{"hours": 4, "lose": "diesel"}]}).problem
    return ten_years(problem) if many else problem


def peak_of_solving(problem: Problem) -> float:
    """What solving and checking add at most, in MB. Arrays of compiled code are counted too."""
    tracemalloc.start()
    solve(problem)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def measure() -> dict[str, float]:
    ouessant = load_case(OUESSANT).problem
    problems = {
        "ouessant": ouessant,
        "twenty_sources": with_sources(ouessant, 20),
        "model_energy": load_case(MODEL_ENERGY).problem,
        "selling_pays": load_case(SWISS, {"tariff.sell": 0.3}).problem,
        "island_year": island_years(False),
        "island_decade": island_years(True),
    }
    for name, outages in (("no", None), ("short", [{"hours": 8}]), ("long", [{"hours": 336}])):
        overrides = {"time.step_minutes": 15, "outages": outages}
        problems[f"{name}_outage"] = load_case(OUTAGES, overrides).problem
    if (widest := gap(problems["selling_pays"])) > 0.01:
        raise RuntimeError(f"a year in which selling pays more leaves a gap of {widest:.2%}")
    times = medians({name: partial(solve, problem) for name, problem in problems.items()})
    spans = ("island_year", "island_decade")
    return times | {f"{name}_megabytes": peak_of_solving(problems[name]) for name in spans}
