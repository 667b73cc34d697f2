from dataclasses import replace

import numpy as np
import pytest

from firmgrid.checker.physics.money import monthly_charges
from firmgrid.model.billing import DemandCharge
from tests.problems import make_problem


@pytest.mark.parametrize("peaks_of", [lambda p: p.peaks, lambda p: monthly_charges(p)[0]])
@pytest.mark.parametrize(
    ("start", "zone", "month_hours"),
    [
        ("2024-01-31 21:00", "UTC", (744, 696)),
        ("2023-12-31 21:00", "UTC", (744, 744)),
        ("2024-03-31 19:00", "Europe/Zurich", (743, 720)),
    ],
)
def test_part_months_are_charged_pro_rata(peaks_of, start, zone, month_hours):
    demand = (DemandCharge.flat(10, np.ones(5, bool)), DemandCharge.flat(4, np.arange(5) == 1))
    problem = make_problem(5, start=start, demand=demand)
    peaks = peaks_of(replace(problem, timeline=replace(problem.timeline, timezone=zone)))
    first, second = 3 / month_hours[0], 2 / month_hours[1]
    assert [steps.tolist() for steps, *_ in peaks] == [[0, 1, 2], [1], [3, 4]]
    assert [rate for _, rate, *_ in peaks] == pytest.approx([10 * first, 4 * first, 10 * second])


def test_each_step_is_capped_by_its_lowest_peak():
    demand = (DemandCharge.flat(1, np.arange(3) < 2), DemandCharge.flat(1, np.arange(3) == 1))
    problem = make_problem(3, demand=demand)
    assert problem.import_caps_kw(np.array([5.0, 2.0])).tolist() == [5, 2, np.inf]


def test_narrowing_keeps_a_share_of_each_side():
    load = make_problem(1, load=(4, 2, 8)).narrowed(0.5).ranges["load_kw"]
    assert (load.low, load.nominal, load.high) == (3, 4, 6)
