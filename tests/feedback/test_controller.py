import math

import pytest

from firmgrid.feedback.controller import Plant, Reading, keep_safe

PLANT = Plant(1, 10, 4, import_limit_kw=5, export_limit_kw=1, curtail=False)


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
    now = Reading(energy_kwh, load_kw, pv_kw, charge_efficiency=0.8, discharge_draw=1.25, hours=0.5)
    assert keep_safe(wanted_kw, 3, 8, PLANT, now, now) == pytest.approx(expected_kw)


def test_curtailable_pv_forces_nothing_in():
    plant = PLANT._replace(curtail=True, import_limit_kw=math.inf)
    now = Reading(5.0, 0, 30, 0.8, 1.25, 0.5)
    assert keep_safe(0.0, 3, 8, plant, now, now) == 0


@pytest.mark.parametrize(
    ("wanted_kw", "energy_kwh", "expected_kw"),
    [(4.0, 7.5, 1.0), (0.0, 2.6, 1.0), (-4.0, 3.5, -0.8), (0.0, 8.25, -0.5)],
)
def test_the_floor_is_kept_at_the_worst_efficiency_and_the_ceiling_at_the_best(
    wanted_kw, energy_kwh, expected_kw
):
    worst, best = (Reading(energy_kwh, 1, 0, *ends, 0.5) for ends in ((0.8, 1.25), (1, 1)))
    assert keep_safe(wanted_kw, 3, 8, PLANT, worst, best) == pytest.approx(expected_kw)
