import numpy as np
import pytest

from firmgrid.checker import check
from firmgrid.programs.cost_lines import CostLines
from firmgrid.programs.frame import Frame
from firmgrid.programs.linear import Program
from firmgrid.programs.step_cost import add_step_costs
from tests.problems import random_problem


@pytest.mark.parametrize("curtail", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_the_closed_form_is_the_worst_cost_of_any_fixed_plan(seed, curtail):
    limits = {"import_limit_kw": 8, "export_limit_kw": 1.5 if curtail else 20}
    problem = random_problem(seed, 12, curtail=curtail, awkward=True, **limits)
    program = Program()
    frame = Frame(problem, program)
    battery_kw, units = (
        np.random.default_rng(seed).uniform(-1.5, 1.5, 12),
        np.array([30, 10, 0, 5, 0]),
    )
    fixed = [frame.units, frame.charge, frame.discharge]
    for columns, values in zip(fixed, [units, battery_kw, -battery_kw], strict=True):
        program.set_bounds(columns, np.maximum(values, 0), np.maximum(values, 0))
    add_step_costs(frame, CostLines(problem), np.arange(12), problem.step_hours)
    best = program.solve()
    assert best.objective == pytest.approx(check(problem, frame.plan(best.values, 0)).cost)
