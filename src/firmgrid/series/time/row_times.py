"""The time of each row, as the file writes it."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from firmgrid.model.arrays import Ints
from firmgrid.series.types import Side


@dataclass(frozen=True, eq=False)
class Times:
    """A stamp for each row, in seconds from 1970 on the file's own clock."""

    wall: Ints
    lines: Ints
    offset: Ints | None = None
    length: Ints | None = None
    """Given where the file states both ends of each interval; `wall` is then the start."""
    midnight: Ints | None = None
    """Given where a row may count its time from midnight, through a clock change."""
    side: Side | None = None
    zone: str | None = None
    typical: bool = False
    """The year is only a stand-in."""
    sampled: bool = False
    """Each stamp is an instant inside the clock hour that it stands for."""
    on_change: bool = False
    """The file has a row only where the value changes."""

    def take(self, rows: NDArray[np.intp] | slice) -> "Times":
        arrays = {k: v[rows] for k, v in vars(self).items() if isinstance(v, np.ndarray)}
        return replace(self, **arrays)  # type: ignore[arg-type]
