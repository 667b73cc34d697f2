"""What a caller may ask of any solver."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from firmgrid.reduction import Round

TIMED_OUT = "the time limit was reached"


@dataclass(frozen=True)
class Run:
    """`deadline` is on the clock of `time.monotonic`."""

    deadline: float = math.inf
    on_round: Callable[[Round], None] | None = None

    @property
    def expired(self) -> bool:
        return time.monotonic() >= self.deadline

    def seconds_left(self) -> float:
        """The time that remains; raises `TimeoutError` if there is none."""
        seconds = self.deadline - time.monotonic()
        if seconds <= 0:
            raise TimeoutError
        return seconds
