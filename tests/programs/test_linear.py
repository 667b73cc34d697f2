import signal

import numpy as np
import pytest

from firmgrid.programs.linear import Program


def test_a_program_can_grow_between_solves():
    program = Program()
    x = program.variables(2, cost=[-3, -2])
    program.row((1, x), high=4)
    assert program.solve().values == pytest.approx([4, 0])
    program.rows((2, x), high=np.array([5, 9]))
    assert program.solve().values == pytest.approx([2.5, 1.5])
    program.set_whole(x, True)
    best = program.solve()
    assert (*best.values, best.objective, best.bound) == pytest.approx((2, 2, -10, -10))
    program.row((1, x), low=5)
    assert program.solve() is None


def test_the_second_axis_of_a_term_is_summed():
    program = Program()
    table = program.variables(4, cost=[1, 2, 4, 3]).reshape(2, 2)
    program.rows((1, table), low=np.array([5, 7]))
    assert program.solve().values == pytest.approx([5, 0, 0, 7])


def test_ctrl_c_stops_a_long_solve():
    program = Program(presolve="off")
    x = program.variables(30_000, cost=1)
    program.rows((1, x[1:]), (2, x[:-1]), low=1)
    signals = [signal.SIGINT]
    program._highs._highs.cbSimplexInterrupt.subscribe(
        lambda _: signals and signal.raise_signal(signals.pop())
    )
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            program.solve()
    finally:
        signal.signal(signal.SIGINT, earlier)


@pytest.mark.parametrize("whole", [False, True])
@pytest.mark.parametrize("unit", [1e-14, 1e-10, 1e10, 1e16])
def test_the_unit_of_a_row_or_of_the_costs_does_not_matter(unit, whole):
    for row_unit, cost_unit in ((unit, 1), (1, unit)):
        program = Program()
        x = program.variables(2, 0, 10, cost=np.array([3, 2]) * cost_unit, whole=whole)
        program.row((np.array([2, 1]) * row_unit, x), low=5 * row_unit)
        best = program.solve()
        assert best.values == pytest.approx([2, 1] if whole else [2.5, 0])
        assert best.bound / cost_unit == pytest.approx(8 if whole else 7.5)
        program.row((row_unit, x), high=2 * row_unit)
        assert program.solve() is None
