import numpy as np
import pytest

from firmgrid.feedback.control.law import Plant, Reading, keep_safe
from firmgrid.feedback.control.simulate import Simulator
from firmgrid.model.plan import Corridor
from tests.problems import make_plan, make_problem

PLANT = Plant(1, 10)


def reading(energy_kwh, load_kw, pv_kw, gain=0.8, draw=1.25):
    """Half an hour of a 4 kW battery, behind limits of 5 kW in and 1 kW out."""
    return Reading(energy_kwh, pv_kw - load_kw - 1.0, pv_kw - load_kw + 5.0, 4.0, gain, draw, 0.5)


@pytest.mark.parametrize(
    ("wanted_kw", "energy_kwh", "load_kw", "pv_kw", "expected_kw"),
    [
        (1.0, 5.0, 2, 0, 1.0),  # Nothing binds.
        (4.0, 5.0, 3, 0, 2.0),  # Charging stops at the import limit.
        (-4.0, 3.5, 3, 0, -0.8),  # Discharge stops at the floor.
        (4.0, 7.6, 0, 0, 1.0),  # Charging stops at the ceiling.
        (0.0, 5.0, 0, 3, 2.0),  # Surplus past the export limit is stored.
        (0.0, 3.0, 7, 0, -2.0),  # Outside the ranges, this step's limit beats the floor.
        (0.0, 1.5, 9, 0, -0.8),  # It never goes below its minimum.
        (-1.0, 0.5, 9, 0, 0.0),  # Nor further below it.
        (0.0, 0.5, 0, 0, 4.0),  # It recovers as fast as it can.
    ],
)
def test_set_points_by_hand(wanted_kw, energy_kwh, load_kw, pv_kw, expected_kw):
    now = reading(energy_kwh, load_kw, pv_kw)
    assert keep_safe(wanted_kw, 3, 8, PLANT, now, now) == pytest.approx(expected_kw)


@pytest.mark.parametrize(("curtail", "expected_kw"), [(True, 0), (False, 2)])
def test_only_output_that_cannot_be_curtailed_is_forced_in(curtail, expected_kw):
    problem = make_problem(1, load=0, pv=1, export_limit_kw=1, curtail=curtail)
    corridor = Corridor(np.zeros(2), np.full(2, 10.0))
    plan = make_plan(problem, (10, 4, 3), 5.0, 0.0, corridor=corridor)
    assert Simulator(problem, plan)(problem.nominal) == expected_kw


@pytest.mark.parametrize(
    ("wanted_kw", "energy_kwh", "expected_kw"),
    [(4.0, 7.5, 1.0), (0.0, 2.6, 1.0), (-4.0, 3.5, -0.8), (0.0, 8.25, -0.5)],
)
def test_the_floor_is_kept_at_the_worst_efficiency_and_the_ceiling_at_the_best(
    wanted_kw, energy_kwh, expected_kw
):
    worst, best = (reading(energy_kwh, 1, 0, *ends) for ends in ((0.8, 1.25), (1.0, 1.0)))
    assert keep_safe(wanted_kw, 3, 8, PLANT, worst, best) == pytest.approx(expected_kw)
