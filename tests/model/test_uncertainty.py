import numpy as np
import pytest

from tests.open_loop import brute
from tests.problems import random_problem


@pytest.mark.parametrize("hours", [None, 0, 0.5, 1, 1.5, 24])
def test_the_worst_path_and_the_extremes_match_a_listing(hours):
    for seed in range(5):
        problem = random_problem(seed, 4)
        if hours is not None:
            problem = brute.with_budgets(problem, load_kw=hours)
        load, listed = problem.ranges["load_kw"], brute.paths(problem, "load_kw")
        weights = np.random.default_rng(seed).normal(size=4)
        assert weights @ load.worst(weights) == pytest.approx((listed @ weights).max())
        assert load.least == pytest.approx(listed.min(axis=0))
        assert load.most == pytest.approx(listed.max(axis=0))
