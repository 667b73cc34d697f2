import numpy as np
import pytest

from firmgrid.feedback.corridor.walls import exact_walls, walls_at
from firmgrid.feedback.space import Space
from firmgrid.model.battery import Battery
from tests.problems import make_problem, random_microgrid, sizes_of, with_limits


def walls(problem, *sizes):
    return exact_walls(problem, sizes_of(problem, *sizes))


def test_floor_by_hand():
    # Backwards: 2 kW short draws 2.5 kWh; 1 kW spare stores 0.8; 5 kW spare is cut to P = 3.
    problem = make_problem(
        4,
        load=[0, 7, 4, 7],
        charge=(0.9, 0.8, 1.0),
        draw=(1.1, 1.0, 1.25),
        import_limit_kw=5,
        battery=Battery(soc_min=0.1, soc_initial=0.5, soc_final="free"),
    )
    floor_kwh, ceiling_kwh = walls(problem, 10, 3).corridor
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
        battery=Battery(soc_initial=0.5, soc_final="free"),
    )
    assert walls(problem, 10, 5, 4).corridor.ceiling_kwh == pytest.approx([8.9, 6.4, 8.2, 10])


def test_a_periodic_floor_carries_the_morning_over_the_end():
    problem = make_problem(3, load=[8, 0, 4], import_limit_kw=5)
    assert walls(problem, 10, 10).corridor.floor_kwh == pytest.approx([3, 0, 2, 3])


def test_a_period_that_loses_energy_is_unsafe_at_any_size():
    problem = make_problem(2, load=[8, 4], import_limit_kw=5)
    assert not walls(problem, 1000, 1000).safe
    assert walls(with_limits(problem, 6, 0), 2, 2).safe


@pytest.mark.parametrize("seed", range(12))
def test_slopes_match_finite_differences(seed):
    space = Space(random_microgrid(seed, 12, outages=seed % 3 > 0))
    units = space.everything.high * np.random.default_rng(seed).uniform(0.3, 0.9, len(space.free))
    floor = walls_at(space, units).floor
    for axis, nudge in enumerate(1e-6 * np.eye(len(units))):
        slope = (walls_at(space, units + nudge).floor[:, 0] - floor[:, 0]) / 1e-6
        assert floor[:, 1 + axis] == pytest.approx(slope, abs=1e-5)
