"""The check of a plan whose controller holds one power and cannot see the efficiencies."""

import pytest

from firmgrid.checker import check
from firmgrid.model.battery import Battery
from firmgrid.model.problem import HeldPower
from tests.checker.plans import breaches, make_plan
from tests.problems import make_problem

CHARGE, DISCHARGE = (f"room to {verb} at any efficiency" for verb in ("charge", "discharge"))


def one_hour(held, load=0.0, policy="feedback"):
    return make_problem(
        1,
        load=load,
        charge=(0.9, 0.8, 1.0),
        draw=(1.1, 1.0, 1.25),
        kwh=10,
        kw=10,
        import_limit_kw=10,
        export_limit_kw=10,
        battery=Battery(soc_final="free"),
        policy=policy,
        held=held,
    )


@pytest.mark.parametrize(
    ("floor", "ceiling", "battery_kw", "load", "own", "expected"),
    [
        ([4, 8], [9, 9], 4, 0, (0, 1), {}),  # 5 kW is sure of 4 kWh, and may store 5.
        ([4, 8], [8.5, 8.5], 3.5, 0, (0, 1), {CHARGE: (1, 0.5)}),
        ([4, 8], [9, 9], 4, 0, (0, 0.87), {CHARGE: (1, 0.3)}),
        ([1, 1], [6, 2], -3, 0, (0, 1), {}),  # 4 kW is sure to take 4 kWh, and may take 5.
        ([1.4, 1.4], [6, 2], -3, 0, (0, 1), {DISCHARGE: (1, 0.4)}),
        ([1, 1], [6, 2], -3, 0, (0.12, 1), {DISCHARGE: (1, 0.2)}),
        ([3.5, 1], [9, 9], -2, 12, (0.15, 1), {DISCHARGE: (1, 0.5)}),  # The load takes 2.5 kWh.
        ([1, 1], [7, 9], 2, -12, (0, 0.8), {CHARGE: (1, 1)}),
        ([1, 1], [9, 9], 0, 0, (0.4, 0.6), {}),  # Outside its own bounds it may rest.
    ],
)
def test_a_corridor_needs_room_for_the_spread(floor, ceiling, battery_kw, load, own, expected):
    for held, found in ((None, {}), (HeldPower(*own), expected)):
        problem = one_hour(held, load)
        plan = make_plan(problem, battery_kw, 5.0, corridor=(floor, ceiling))
        assert breaches(check(problem, plan)) == found


@pytest.mark.parametrize(
    ("battery_kw", "own", "expected"),
    [
        (2, (0, 0.65), {CHARGE: (1, 0.5)}),
        (-2, (0.3, 1), {DISCHARGE: (1, 0.5)}),
        (1, (0.8, 1), {}),
    ],
)
def test_fixed_powers_must_not_move_further_out_of_the_own_bounds(battery_kw, own, expected):
    problem = one_hour(HeldPower(*own), policy="open_loop")
    assert breaches(check(problem, make_plan(problem, battery_kw, 5.0))) == expected
