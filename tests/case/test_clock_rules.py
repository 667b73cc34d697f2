import numpy as np
import pytest

from tests.case.cases import problem_of


def prices(folder, *periods, **time):
    overrides = {f"time.{key}": value for key, value in time.items()}
    overrides["tariff.buy"] = {"value": 0, "periods": list(periods)}
    return problem_of(folder, overrides).nominal.buy_per_kwh


@pytest.mark.parametrize(
    ("window", "steps"),
    [
        ({"from": "08:00", "to": "10:00"}, [8, 9, 32, 33]),
        ({"from": "23:00", "to": "01:00"}, [0, 23, 24, 47]),
        ({"from": "22:00", "to": "24:00", "days": ["sat"]}, [46, 47]),
        ({"to": "01:00", "months": [3]}, [0, 24]),
        ({"months": [2, 4]}, []),
    ],
)
def test_windows_are_in_local_time_and_exclude_their_end(tmp_path, window, steps):
    assert np.flatnonzero(prices(tmp_path, window | {"value": 1})).tolist() == steps
    charged = problem_of(tmp_path, {"tariff.demand": [window | {"per_kw_month": 1}]})
    assert np.flatnonzero(charged.demand[0].applies).tolist() == steps


def test_later_rules_win(tmp_path):
    rules = {"to": "03:00", "value": 1}, {"from": "01:00", "to": "02:00", "value": 2}
    assert prices(tmp_path, *rules)[:4].tolist() == [1, 2, 1, 0]


def test_a_step_that_spans_a_change_takes_the_mean(tmp_path):
    assert prices(tmp_path, {"from": "00:45", "to": "02:30", "value": 4})[:3].tolist() == [1, 4, 2]


@pytest.mark.parametrize(
    ("start", "end", "steps"),
    [("2024-03-31", "2024-04-01", [2]), ("2024-10-27", "2024-10-28", [2, 3, 4])],
)
def test_windows_follow_a_clock_change(tmp_path, start, end, steps):
    rule = {"from": "02:00", "to": "04:00", "value": 1}
    assert np.flatnonzero(prices(tmp_path, rule, start=start, end=end)).tolist() == steps
