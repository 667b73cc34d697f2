"""Plans written by hand."""

import numpy as np

from firmgrid.model.plan import Corridor, Plan
from firmgrid.model.problem import BatteryRules
from tests.problems import make_problem


def make_plan(problem, battery_kw, initial_kwh=0.0, cost=1e9, corridor=None):
    """A plan with the largest sizes on offer."""
    battery_kw = np.full(problem.steps, battery_kw, dtype=float)
    return Plan(
        problem.catalogue.sizes(problem.catalogue.high),
        initial_kwh,
        np.maximum(battery_kw, 0),
        np.maximum(-battery_kw, 0),
        np.full(problem.steps, problem.import_limit_kw),
        cost,
        corridor and Corridor(*np.array(corridor, dtype=float)),
    )


def evening(**changes):
    """Three hours whose last needs 2 kW from the battery at worst, and so 2.5 kWh."""
    fields = {
        "load": ([1, 1, 6], [0.5, 0.5, 5], [2, 2, 7]),
        "charge": (0.9, 0.8, 1.0),
        "draw": (1.1, 1.0, 1.25),
        "kwh": 10,
        "kw": 4,
        "import_limit_kw": 5,
        "export_limit_kw": 1,
        "battery": BatteryRules(soc_min=0.1, soc_initial=0.2, soc_final="free"),
    }
    return make_problem(3, **(fields | changes))


def breaches(verdict):
    return {m.limit: (m.step, round(m.violation, 6)) for m in verdict.margins if m.violation > 1e-5}
