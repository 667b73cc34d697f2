"""Headroom by hand, and against the checker on either side of it."""

import math
from dataclasses import replace

import numpy as np
import pytest

from firmgrid.checker import check
from firmgrid.feedback.corridor.headroom import headroom
from firmgrid.model.assets import User
from firmgrid.model.problem import Outage
from firmgrid.model.run import Run
from firmgrid.model.uncertainty import Box
from firmgrid.solving.methods import run_method
from tests.problems import generator, make_problem, random_microgrid, sizes_of, user

EVENING = np.array([2.0, 2.0, 10.0, 10.0, 2.0, 2.0])


def evening(**changes):
    return make_problem(6, **{"load": EVENING, "import_limit_kw": 8.0} | changes, policy="feedback")


@pytest.mark.parametrize(
    ("kwh", "kw", "expected"),
    [
        (100, 3, 0.1),  # The peak may reach 8 + 3 kW.
        (8, 100, 0.2),  # Two hours of 12 − 8 kW.
        (1000, 100, 48 / 28 - 1),  # The connection's energy over the period.
        (0, 0, -0.2),
    ],
)
def test_by_hand(kwh, kw, expected):
    problem = evening(kwh=kwh, kw=kw)
    assert headroom(problem, sizes_of(problem, kwh, kw)) == pytest.approx(expected)


def test_an_outage_asks_only_for_the_critical_share():
    problem = evening(kwh=15, kw=50, import_limit_kw=math.inf, critical=0.5, outages=(Outage(2),))
    assert headroom(problem, sizes_of(problem, 15, 50)) == pytest.approx(0.5)


def test_an_island_does_not_count_what_can_be_shed():
    more = [generator(13.0, 1.0), user(50.0, shed_per_kwh=2.0)]
    problem = evening(island=True, more=more)
    assert headroom(problem, sizes_of(problem, 0, 0, 0, 13)) == pytest.approx(0.3)


def test_no_limit_gives_no_end_and_a_surplus_that_nothing_takes_gives_none():
    problem = evening(import_limit_kw=math.inf)
    assert headroom(problem, sizes_of(problem, 0, 0)) == math.inf
    problem = evening(pv=1.0, pv_kw=50, curtail=False, export_limit_kw=1.0)
    assert headroom(problem, sizes_of(problem, 0, 0, 50)) is None


def passes_check(problem, sizes, growth):
    ranges = {}
    for asset in problem.of_kind(User).values():
        load = problem.ranges[asset.load.name]
        high = np.where(load.nominal < 0, load.high, load.nominal * (1 + growth))
        ranges[asset.load.name] = Box(load.nominal, load.low, high)
    grown = replace(problem, ranges=problem.ranges | ranges).installed(sizes)
    plan = run_method(grown, "auto", Run()).plan
    return plan is not None and check(grown, plan).robust


def test_the_checker_passes_a_plan_up_to_the_headroom_and_none_beyond():
    tried = 0
    for seed in range(60):
        problem = random_microgrid(seed, 12, outages=seed % 3 > 0)
        if (plan := run_method(problem, "auto", Run()).plan) is None:
            continue
        growth = headroom(problem, plan.sizes)
        assert growth >= -1e-6, seed
        assert passes_check(problem, plan.sizes, min(max(growth - 1e-5, 0), 100)), seed
        if math.isfinite(growth):
            assert not passes_check(problem, plan.sizes, growth + 1e-3), seed
            tried += 1
    assert tried >= 20
