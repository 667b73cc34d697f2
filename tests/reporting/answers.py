"""One small answer of each kind that has a report."""

import math
from dataclasses import replace
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

import firmgrid
from firmgrid.case import Case
from firmgrid.checker import check
from firmgrid.model.problem import Outage
from firmgrid.operation.backtest.result import BASELINES, Backtest, MainSizes, Outcome
from firmgrid.solving import monte_carlo, solve_case
from firmgrid.studies.sweep_result import Sweep, cell_table
from tests.problems import generator, make_problem, source, user

EXAMPLES = Path(__file__).parents[2] / "examples"


def solved(problem, name="Site", currency="EUR", time_limit=120, **fields):
    case = Case(name, currency, problem, {"name": name}, {"pv.curtail": True}, ())
    return replace(solve_case(case, time_limit=time_limit), **fields)


def sampled(result):
    return replace(result, monte_carlo=monte_carlo(result.problem, result.plan, 50))


@cache
def day():
    return sampled(firmgrid.solve(EXAMPLES / "day.toml"))


@cache
def year():
    return sampled(firmgrid.solve(EXAMPLES / "year.toml"))


@cache
def infeasible():
    return firmgrid.solve(EXAMPLES / "day.toml", overrides={"battery.soc_initial": 0.2})


@cache
def unproven():
    """The day's plan with 300 kW more charge at 03:00, and its old Monte Carlo test."""
    result = day()
    charge_kw, discharge_kw = result.plan.charge_kw.copy(), result.plan.discharge_kw.copy()
    charge_kw[12], discharge_kw[12] = 300.0, 0.0
    plan = replace(result.plan, charge_kw=charge_kw, discharge_kw=discharge_kw)
    return replace(result, plan=plan, check=check(result.problem, plan))


@cache
def island(wind="wind", diesel="diesel", pump="pump"):
    """Two months at 4 kW. In the calm of 10 to 16 February, fuel gives 3 kW and 1 kW is shed."""
    output = np.ones(1440)
    output[24 * 40 : 24 * 47] = 0
    more = [source(5.0, output, wind), generator(3.0, 0.5, diesel), user(1.0, pump, shed_per_kwh=2)]
    return solved(make_problem(1440, load=3.0, more=more, island=True, policy="feedback"))


@cache
def outage(most_kwh=50):
    load = [1, 1, 1, 1, 1, 3, 4, 1, 1, 1, 1, 1]
    battery = {"kwh": (0, most_kwh), "kw": 9.0, "costs": (10, 0, 0)}
    return solved(make_problem(12, load=load, **battery, policy="feedback", outages=(Outage(2),)))


def sweep(varied=None, statuses=("infeasible", "robust", "unproven", "robust", "failed", "robust")):
    """Cell k costs 1,000 + 10 k, has 5 k kWh, and takes the next of `statuses` in turn."""
    varied = varied or {"grid.limit_fraction": [0.2, 0.4], "battery.soc_initial": [0.4, 0.6, 0.8]}
    cells = []
    for k, values in enumerate(product(*varied.values())):
        status = statuses[k % len(statuses)]
        found = {"cost": 1000.0 + 10 * k, "battery_kwh": 5.0 * k, "battery_kw": 2.0, "pv_kw": 3.0}
        cells.append(
            dict(zip(varied, values, strict=True))
            | (found if status in ("robust", "unproven") else dict.fromkeys(found))
            | {"status": status, "reason": None if status == "robust" else f"Reason {k}."}
        )
    return Sweep("Sweep", "EUR", "auto", varied, cell_table(cells), {"load.error": 0.1}, {})


def backtest(days=70, limit_kw=12.0, kwh=20.0):
    """A daily wave of load, with one spike to 17 kW at 05:00 on the middle day."""
    times = pd.date_range("2025-02-20", periods=24 * days, freq="h", tz="Europe/Berlin")
    wave = np.sin(np.arange(len(times)) * math.pi / 12)
    grid_kw = 6 + 2 * wave
    grid_kw[24 * (days // 2) + 5] = 17.0
    breach_kw = np.maximum(grid_kw - limit_kw, 0)
    columns = {
        "load_kw": grid_kw + wave,
        "pv_kw": 0.0,
        "net_low_kw": 4 + 3 * wave,
        "net_high_kw": 8 + 3 * wave,
        "charge_kw": np.maximum(-wave, 0),
        "discharge_kw": np.maximum(wave, 0),
        "grid_kw": grid_kw,
        "breach_kw": breach_kw,
        "soc": 0.5 + 0.3 * wave,
        "soc_floor": 0.15,
    }
    months = pd.Index(times.strftime("%Y-%m").unique(), name="month")
    by_month = {
        f"{key}_{field}": scale * (k + 1.0)
        for k, key in enumerate(["controller", *BASELINES])
        for field, scale in (("bill", 100), ("peak_kw", 5))
    }
    own = Outcome(900.0, 800, 90, 10, int((breach_kw > 0).sum()), breach_kw.sum(), 17.0, 0.5)
    bills = dict(zip(BASELINES, (1200.0, 950.0, 1100.0, 850.0, 940.0), strict=True))
    return Backtest(
        *(
            "Replay",
            "EUR",
            "feedback",
            MainSizes(kwh, kwh / 2, 0.0),
            limit_kw,
            math.inf,
            0.1,
            1.0,
            0.5,
        ),
        *("Europe/Berlin", 60.0, 0.95, 0.93, own),
        baselines={key: replace(own, bill=bill) for key, bill in bills.items()},
        inputs={"load.file": "load.csv"},
        defaults={},
        notes=(),
        steps=pd.DataFrame(columns, times.rename("timestamp")),
        months=pd.DataFrame(by_month, months),
    )


KINDS = {
    "day": day,
    "year": year,
    "infeasible": infeasible,
    "unproven": unproven,
    "island": island,
    "outage": outage,
    "sweep_map": sweep,
    "sweep_curve": lambda: sweep({"load.error": [0.3, 0.0, 0.1, 0.2, 0.4, 0.5]}),
    "backtest": backtest,
}
