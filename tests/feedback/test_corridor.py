from dataclasses import replace

import numpy as np
import pytest

from firmgrid.feedback.corridor import corridor, exact_walls
from firmgrid.model.problem import BatteryRules
from firmgrid.model.sizes import Sizes
from tests.problems import make_problem, random_problem


def test_floor_by_hand():
    # Backwards: 2 kW short draws 2.5 kWh; 1 kW spare stores 0.8; 5 kW spare is cut to P = 3.
    problem = make_problem(
        4,
        load=[0, 7, 4, 7],
        charge=(0.9, 0.8, 1.0),
        draw=(1.1, 1.0, 1.25),
        import_limit_kw=5,
        battery=BatteryRules(soc_min=0.1, soc_initial=0.5, soc_final="free"),
    )
    floor_kwh, ceiling_kwh = corridor(problem, Sizes(10, 3, 0))
    assert floor_kwh == pytest.approx([2.8, 5.2, 2.7, 3.5, 1.0])
    assert ceiling_kwh == pytest.approx([10] * 5)


def test_ceiling_by_hand():
    # 4 kW of PV less 1 of load and 1 of export forces 2 kW in; a dark step can shed 2 kW.
    problem = make_problem(
        3,
        pv=[0, 1, 1],
        charge=0.9,
        draw=1.25,
        export_limit_kw=1,
        curtail=False,
        battery=BatteryRules(soc_initial=0.5, soc_final="free"),
    )
    assert corridor(problem, Sizes(10, 5, 4)).ceiling_kwh == pytest.approx([8.9, 6.4, 8.2, 10])


def test_a_periodic_floor_carries_the_morning_over_the_end():
    problem = make_problem(3, load=[8, 0, 4], import_limit_kw=5)
    assert corridor(problem, Sizes(10, 10, 0)).floor_kwh == pytest.approx([3, 0, 2, 3])


def test_a_period_that_loses_energy_is_unsafe_at_any_size():
    problem = make_problem(2, load=[8, 4], import_limit_kw=5)
    assert not exact_walls(problem, Sizes(1000, 1000, 0)).safe
    assert exact_walls(replace(problem, import_limit_kw=6), Sizes(2, 2, 0)).safe


@pytest.mark.parametrize("seed", range(12))
def test_slopes_match_finite_differences(seed):
    problem = random_problem(seed, 12, policy="feedback")
    sizes, indices = np.array([9.1, 1.7, 2.3]), np.arange(13)
    walls = exact_walls(problem, Sizes(*sizes))
    for axis, nudge in enumerate(1e-6 * np.eye(3)):
        moved = exact_walls(problem, Sizes(*(sizes + nudge)))
        slope = (moved.floor_kwh - walls.floor_kwh) / 1e-6
        assert walls.floor_slopes(indices)[:, axis] == pytest.approx(slope, abs=1e-5)
