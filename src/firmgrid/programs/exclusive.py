"""Solve with binaries only at the steps that would charge and discharge at once."""

from collections.abc import Callable

import numpy as np

from firmgrid.model.arrays import Floats
from firmgrid.model.run import Run
from firmgrid.programs.frame import Frame
from firmgrid.programs.linear import Optimum

# Waste that is shut out of some steps moves to others, so stop chasing it after a few tries.
_TRIES_BEFORE_ALL_STEPS = 3


def solve_exclusive(
    frame: Frame,
    run: Run,
    harmless: Callable[[Floats], bool],
    on_fallback: Callable[[Floats, float], None],
) -> Optimum | None:
    """Solve until every overlap of c and d is gone, or is `harmless` to net off.

    Binaries can take long, so `on_fallback` first gets a solution without overlaps, and a
    lower bound, for the caller to keep in case time runs out.
    """
    tries = 0
    while best := frame.program.solve(run.seconds_left()):
        overlaps = frame.overlaps(best.values)
        if not len(overlaps) or best.timed_out or harmless(best.values):
            break
        if tries == 0:
            frame.hold_directions(best.values[frame.charge] - best.values[frame.discharge])
            held = frame.program.solve(run.seconds_left())
            frame.hold_directions(None)
            on_fallback((held or best).values, best.bound)
            if held and held.objective <= best.objective + 1e-9 * abs(best.objective):
                return Optimum(held.values, held.objective, best.bound)
        tries += 1
        everywhere = tries > _TRIES_BEFORE_ALL_STEPS
        frame.make_exclusive(np.arange(frame.problem.steps) if everywhere else overlaps)
    return best
