"""Plans written by hand."""

import numpy as np

from firmgrid.model.battery import Battery
from firmgrid.model.plan import Corridor
from tests import problems
from tests.problems import make_problem


def make_plan(problem, battery_kw, initial_kwh=0.0, cost=1e9, corridor=None):
    """A plan with the largest sizes on offer."""
    sizes = problem.catalogue.sizes(problem.catalogue.high)
    corridor = corridor and Corridor(*np.array(corridor, dtype=float))
    return problems.make_plan(problem, sizes, initial_kwh, battery_kw, cost, corridor=corridor)


def bounded(soc_min, soc_max, initial, final):
    return Battery(soc_min=soc_min, soc_max=soc_max, soc_initial=initial, soc_final=final)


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
        "battery": Battery(soc_min=0.1, soc_initial=0.2, soc_final="free"),
    }
    return make_problem(3, **(fields | changes))


def breaches(verdict):
    return {m.limit: (m.step, round(m.violation, 6)) for m in verdict.margins if m.violation > 1e-5}
