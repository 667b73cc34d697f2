"""The cases and the stopwatch that the benchmarks share."""

import os
import statistics
import subprocess
import time
from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
DAY = ROOT / "examples" / "day.toml"
CASES = ROOT.parent / "shared" / "cases"
SWISS = CASES / "swiss-year.toml"


def measure_module(name: str) -> dict[str, float]:
    os.dup2(2, 1)  # What a solver prints must not land in the table.
    return import_module(f"benchmarks.{name}").measure()


def medians(jobs: Mapping[str, Callable[[], object]], repeats: int = 5) -> dict[str, float]:
    """Median seconds on the wall clock. The jobs take turns, so a busy spell hits them all."""
    rounds = [{name: seconds(job) for name, job in jobs.items()} for _ in range(repeats)]
    return {name: statistics.median(times[name] for times in rounds) for name in jobs}


def seconds(job: Callable[[], object]) -> float:
    began = time.perf_counter()
    job()
    return time.perf_counter() - began


def peak_megabytes(command: Sequence[object], env: Mapping[str, str] | None = None) -> float:
    """Run a command, and return the most memory that it held."""
    child = subprocess.Popen([str(part) for part in command], stdout=subprocess.DEVNULL, env=env)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise RuntimeError(f"{command} failed")
    return megabytes(usage.ru_maxrss)


def megabytes(maxrss: int) -> float:
    return maxrss / (1e6 if os.uname().sysname == "Darwin" else 1e6 / 1024)


def feasible_cells() -> list[dict[str, float]]:
    """The overrides of the 20 feasible cells of the paper's study."""
    return [
        {"grid.limit_fraction": limit, "battery.soc_initial": soc}
        for limit in (0.2, 0.4, 0.6, 0.8, 1.0)
        for soc in (0.2, 0.4, 0.6, 0.8, 1.0)
        if not ((soc == 0.2 and limit < 1) or (soc, limit) == (0.4, 0.2))
    ]


def require_same(name: str, ours: float | None, theirs: float, tolerance: float = 1e-6) -> None:
    if ours is None or abs(ours - theirs) > tolerance * abs(theirs):
        raise RuntimeError(f"{name} reaches {theirs}, and firmgrid {ours}")
