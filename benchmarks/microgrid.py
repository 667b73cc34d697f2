"""Sizing whole microgrids under feedback: islands, many sources, and outages."""

from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.common import CASES, SWISS, medians
from benchmarks.year import solve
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


def measure() -> dict[str, float]:
    ouessant = load_case(OUESSANT).problem
    problems = {
        "ouessant": ouessant,
        "twenty_sources": with_sources(ouessant, 20),
        "model_energy": load_case(MODEL_ENERGY).problem,
        "selling_pays": load_case(SWISS, {"tariff.sell": 0.3}).problem,
    }
    for name, outages in (("no", None), ("short", [{"hours": 8}]), ("long", [{"hours": 336}])):
        overrides = {"time.step_minutes": 15, "outages": outages}
        problems[f"{name}_outage"] = load_case(OUTAGES, overrides).problem
    return medians({name: partial(solve, problem) for name, problem in problems.items()})
