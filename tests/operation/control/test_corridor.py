from dataclasses import replace

import numpy as np
import pytest

from firmgrid.feedback.corridor.walls import exact_walls
from firmgrid.model.battery import RESERVE, Battery
from firmgrid.model.sizes import Sizes
from firmgrid.model.uncertainty import Box
from firmgrid.operation.control.corridor import cover
from tests.operation.sites import ahead_of
from tests.problems import make_problem, random_problem

EFFICIENCIES = ("charge_efficiency", "discharge_draw")


def covered(problem, sizes, energy_kwh, last_kwh=0.0):
    return cover(ahead_of(problem, sizes), problem.steps, energy_kwh, last_kwh)[:2]


def corridor(problem, sizes):
    return exact_walls(problem, sizes).corridor


@pytest.mark.parametrize("curtail", [True, False])
def test_with_known_efficiencies_the_share_is_the_largest_that_sizing_calls_safe(curtail):
    sizes, shares = Sizes(3.0, 0.8, (0.0, 3.0, 0.0)), []
    for seed in range(60):
        problem = random_problem(seed, 10, policy="feedback", curtail=curtail)
        known = {n: getattr(problem.ranges, n).narrowed(0) for n in EFFICIENCIES}
        problem = replace(problem, ranges=problem.ranges | known)
        problem = replace(
            problem, battery=Battery(soc_min=0.1, soc_max=0.9, soc_initial=0.5, soc_final="free")
        )
        share, found = covered(problem, sizes, 1.5)
        shares.append(share)
        assert exact_walls(problem.narrowed(share or 0), sizes).safe == (share is not None)
        if share is not None:
            np.testing.assert_allclose(found, corridor(problem.narrowed(share), sizes), atol=1e-9)
        if share is not None and share < 1:
            assert not exact_walls(problem.narrowed(share + 0.001), sizes).safe
    assert {None, 1.0} < set(shares)


def test_a_state_below_the_minimum_climbs_back_at_the_sure_rate():
    problem = make_problem(4, load=(1, 0, 2), import_limit_kw=2.5, battery=Battery(soc_min=0.2))
    share, found = covered(problem, Sizes(10, 5, (0.0, 0, 0.0)), 0.8, 0.0)
    assert share == 1
    np.testing.assert_allclose(found.floor_kwh, [0.8, 1.3, 1.8, 2.0, 2.0])


def test_the_last_state_gives_way_to_the_ranges():
    problem = make_problem(2, load=(1, 0, 2), import_limit_kw=3.0)
    share, found = covered(problem, Sizes(10, 5, (0.0, 0, 0.0)), 4.0, 9.0)
    assert share == 1
    np.testing.assert_allclose(found.floor_kwh, [4, 5, 6])


def safe_by_search(problem, sizes, energy_kwh, step, ahead):
    """Whether, at both corners of the load, some power lands in `ahead` at both efficiencies."""
    ranges, hours = problem.ranges, problem.step_hours
    kw = np.linspace(-sizes.battery_kw, sizes.battery_kw, 4001)
    gain, draw = ranges.charge_efficiency, ranges.discharge_draw
    least = energy_kwh + hours * kw * np.where(kw > 0, gain.low[step], draw.high[step])
    most = energy_kwh + hours * kw * np.where(kw > 0, gain.high[step], draw.low[step])
    lands = (ahead[0] - 0.003 <= least) & (most <= ahead[1] + 0.003)
    return all(
        (lands & (load + kw <= 3.002) & (load + kw >= -0.002)).any()
        for load in (ranges["load_kw"].low[step], ranges["load_kw"].high[step])
    )


def test_the_corridor_is_exactly_where_one_power_suits_every_efficiency():
    sizes, narrowed_by_spread = Sizes(4.0, 4.0, (0.0, 0.0, 0.0)), 0
    for seed in range(150):
        rng = np.random.default_rng(seed)
        load = rng.choice([-2.7, -0.5, 1, 1.5, 5, 5.3], 5)
        problem = make_problem(
            5,
            load=(load, load - 0.1, load + 0.1),
            charge=(0.8, 0.5, 1.0),
            draw=(1.2, 1.0, 1.6),
            import_limit_kw=3,
            export_limit_kw=0,
            policy="feedback",
            battery=Battery(soc_initial=0.5, soc_final="free"),
        )
        share, (floor, ceiling) = covered(problem, sizes, 2.0)
        if share is None:
            continue
        problem = problem.narrowed(share)
        narrowed_by_spread += not np.allclose(corridor(problem, sizes), (floor, ceiling))
        for n in range(5):
            ahead = floor[n + 1], ceiling[n + 1]
            for energy in (floor[n], ceiling[n]):
                assert safe_by_search(problem, sizes, energy, n, ahead)
            for energy in (floor[n] - 0.2, ceiling[n] + 0.2):
                assert not (0 <= energy <= 4 and safe_by_search(problem, sizes, energy, n, ahead))
    assert narrowed_by_spread >= 10


def test_a_reserve_that_the_ceiling_leaves_no_room_for_is_kept_in_part():
    """A surplus of 3 kWh must fit in later, at efficiencies that are not known."""
    problem = make_problem(
        4,
        load=(np.array([0, 0, 0, -6.0]),) * 3,
        export_limit_kw=0,
        battery=Battery(reserved=True, soc_final="free"),
    )
    ranges = {
        RESERVE.name: Box.certain(np.full(4, 0.9)),
        "charge_efficiency": Box(*np.outer([0.9, 0.5, 1], np.ones(4))),
    }
    problem = replace(problem, ranges=problem.ranges | ranges)
    share, found = covered(problem, Sizes(10, 20, (0.0, 0, 0.0)), 1.0)
    assert share == 1
    assert 1 < found.floor_kwh[1:4].max() < 9
    assert (found.floor_kwh <= found.ceiling_kwh).all()
