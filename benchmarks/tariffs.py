"""Sizing PV and a battery for one hourly year, under each real record of a tariff."""

from functools import partial
from pathlib import Path

from benchmarks.common import CASES, medians
from benchmarks.year import gap, solve
from firmgrid.case import load_case
from tests.tariffs import shared_site

FOLDER = CASES.parent / "data" / "tariffs"


def measure() -> dict[str, float]:
    paths: list[Path] = sorted(FOLDER.glob("*.json"))
    problems = {path.stem: load_case(shared_site(path)).problem for path in paths}
    if (widest := max(map(gap, problems.values()))) > 0.01:
        raise RuntimeError(f"a tariff leaves a gap of {widest:.2%}")
    times = medians({name: partial(solve, problem) for name, problem in problems.items()})
    return {"slowest_tariff": max(times.values()), "widest_tariff_gap": widest}


if __name__ == "__main__":
    print(measure())
