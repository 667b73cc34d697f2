from dataclasses import replace

import numpy as np
import pytest

from firmgrid.feedback.corridor import corridor, exact_walls
from firmgrid.feedback.simulate import plant_of
from firmgrid.model.problem import BatteryRules
from firmgrid.model.sizes import Sizes
from firmgrid.operation.control.corridor import cover
from tests.problems import make_problem, random_problem


@pytest.mark.parametrize("curtail", [True, False])
def test_the_share_is_the_largest_that_sizing_calls_safe(curtail):
    sizes, shares = Sizes(3.0, 0.8, 3.0), []
    for seed in range(60):
        problem = random_problem(seed, 10, policy="feedback", curtail=curtail)
        problem = replace(problem, battery=BatteryRules(0.1, 0.9, 0.5, "free"))
        share, found = cover(problem.ranges, plant_of(problem, sizes), sizes.pv_kw, 1.5, 0.0)
        shares.append(share)
        assert exact_walls(problem.narrowed(share or 0), sizes).safe == (share is not None)
        if share is not None:
            np.testing.assert_allclose(found, corridor(problem.narrowed(share), sizes), atol=1e-9)
        if share is not None and share < 1:
            assert not exact_walls(problem.narrowed(share + 0.001), sizes).safe
    assert {None, 1.0} < set(shares)


def test_a_state_below_the_minimum_climbs_back_at_the_sure_rate():
    problem = make_problem(
        4, load=(1, 0, 2), import_limit_kw=2.5, battery=BatteryRules(soc_min=0.2)
    )
    share, found = cover(problem.ranges, plant_of(problem, Sizes(10, 5, 0)), 0.0, 0.8, 0.0)
    assert share == 1
    np.testing.assert_allclose(found.floor_kwh, [0.8, 1.3, 1.8, 2.0, 2.0])


def test_the_last_state_gives_way_to_the_ranges():
    problem = make_problem(2, load=(1, 0, 2), import_limit_kw=3.0)
    share, found = cover(problem.ranges, plant_of(problem, Sizes(10, 5, 0)), 0.0, 4.0, 9.0)
    assert share == 1
    np.testing.assert_allclose(found.floor_kwh, [4, 5, 6])
