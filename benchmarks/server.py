"""Set-points over HTTP while the same server solves years, and its memory meanwhile.

Run it alone for more figures: `python -m benchmarks.server`.
"""

import http.client
import json
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np

from benchmarks.common import ROOT

REQUESTS, WARM_UP, BETWEEN_CHECKS = 10_000, 500, 50
PLAN = {
    "case": "year.toml",
    "soc": 0.6,
    "start": "2026-01-01",
    "overrides": {"battery.capacity_kwh": 150, "pv.capacity_kw": 100},
}


def ask(connection: http.client.HTTPConnection, route: str, body: dict | None = None) -> dict:
    method, headers = "POST" if body else "GET", {"Content-Type": "application/json"}
    connection.request(method, route, body and json.dumps(body).encode(), headers)
    response = connection.getresponse()
    answer = json.loads(response.read())
    if response.status != 200:
        raise RuntimeError(answer)
    return answer


def resident_megabytes(pid: int) -> float:
    pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
    return pages * resource.getpagesize() / 1e6


def set_points(connection: http.client.HTTPConnection, count: int) -> list[float]:
    """Seconds for each. A second solve always waits, so that one always runs."""
    rng, seconds = np.random.default_rng(count), []
    for index in range(count):
        if index % BETWEEN_CHECKS == 0:
            for _ in range(2 - len(ask(connection, "/page/folder")["solves"])):
                ask(connection, "/page/solve", {"case": "year.toml"})
        measured = {
            "plan": "year-plan",
            "time": f"2026-01-01T{rng.integers(24):02}:{rng.integers(60):02}",
            "soc": rng.uniform(0.1, 1),
            "load_kw": rng.uniform(5, 45),
            "pv_kw": rng.uniform(0, 30),
        }
        began = time.perf_counter()
        ask(connection, "/api/set_point", measured)
        seconds.append(time.perf_counter() - began)
    return seconds


def measure() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        for name in ("year.toml", "year.csv"):
            shutil.copy(ROOT / "examples" / name, folder)
        command = [sys.executable, "-m", "firmgrid", "serve", folder, "--port", "0"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                address = urlsplit(server.stdout.readline().split()[-1]).netloc
                return _measure(http.client.HTTPConnection(address), server.pid)
            finally:
                server.terminate()


def _measure(connection: http.client.HTTPConnection, pid: int) -> dict[str, float]:
    ask(connection, "/api/schedule", PLAN)
    first = set_points(connection, WARM_UP)[0]
    before = resident_megabytes(pid)
    seconds = set_points(connection, REQUESTS)
    if not (solved := len(ask(connection, "/page/folder")["runs"])):
        raise RuntimeError("No year was solved meanwhile.")
    return {
        "set_point_p99": float(np.percentile(seconds, 99)),
        "set_point_allowed": 0.05,
        "set_point_median": float(np.median(seconds)),
        "set_point_longest": max(seconds),
        "set_point_first": first,
        "years_solved_meanwhile": solved,
        "server_before_megabytes": before,
        "server_after_megabytes": resident_megabytes(pid),
    }


if __name__ == "__main__":
    for name, figure in measure().items():
        print(f"{name}: {figure:.4g}")
