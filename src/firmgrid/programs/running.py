"""The kW of an asset that are switched on, in whole units."""

from firmgrid.model.arrays import Floats, Ints
from firmgrid.model.sizes import FIRST_ASSET
from firmgrid.programs.frame import Frame


def add_running(frame: Frame, place: int, count: int, cost: Floats | float = 0.0) -> Ints:
    """`count` columns. An asset that does not come in units is one unit of its whole size."""
    program, choice = frame.program, frame.problem.assets[place].choice
    most_kw = choice.high * choice.unit
    running = program.variables(count, 0, most_kw, cost)
    size = frame.size(FIRST_ASSET + place, -1.0)
    program.rows((1, running), size, high=0)
    units = program.variables(count, 0, choice.high if choice.whole else 1, whole=True)
    if choice.whole:
        program.rows((1, running), (-choice.unit, units), low=0, high=0)
    else:
        program.rows((1, running), (-most_kw, units), high=0)
        program.rows((1, running), size, (-most_kw, units), low=-most_kw)
    return running
