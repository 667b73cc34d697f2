from dataclasses import replace

import pytest

import firmgrid
from firmgrid.case import Case
from firmgrid.open_loop import auto
from firmgrid.solving import solve_case
from tests.problems import make_problem
from tests.shared import DAY, YEAR


def test_a_solver_that_lies_is_caught(monkeypatch):
    honest = auto.solve_auto
    monkeypatch.setattr(auto, "solve_auto", lambda problem, run: honest(problem.narrowed(0), run))
    result = firmgrid.solve(DAY)
    assert (result.status, result.gap) == ("unproven", None)
    assert "fails the exact check" in result.reason
    assert result.to_dict()["guarantee"] is None


def test_no_time_and_no_plan_is_unproven():
    result = firmgrid.solve(DAY, time_limit=1e-9)
    assert (result.status, result.cost) == ("unproven", None)
    assert "time limit" in result.reason


def test_a_time_out_returns_the_best_safe_plan_with_its_gap():
    result = firmgrid.solve(YEAR, time_limit=1e-9)
    assert result.status == "robust"
    assert result.gap > 0
    assert "time limit" in result.stopped


def test_the_price_of_the_guarantee_by_hand():
    # Nominally 2 kWh cover the peak; the high load needs 4, and so breaks the limit by 2 kW.
    problem = make_problem(
        2, load=([0, 10], [0, 10], [0, 12]), kwh=(0, 9), kw=9, costs=(3, 0, 0), import_limit_kw=8
    )
    result = solve_case(Case("", "", replace(problem, policy="feedback"), {}, {}, ()))
    bare = result.guarantee_price
    assert (result.battery_kwh, bare.battery_kwh, bare.price) == pytest.approx((4, 2, 6))
    assert (bare.breach_kw, bare.breach_kwh, bare.breach_steps) == pytest.approx((2, 2, 1))


def test_the_notebook_view_keeps_text_as_text():
    page = firmgrid.solve(DAY, overrides={"name": "<script>x</script>"})._repr_html_()
    assert "&lt;script&gt;" in page
    assert "<script>" not in page
