"""Margins with their tolerances, and the choice of the tightest."""

from typing import NamedTuple

import numpy as np

from firmgrid.checker.verdict import Kind, Margin
from firmgrid.model.arrays import Floats


def limit_tolerance(scale: float) -> float:
    return 1e-6 + 1e-7 * abs(scale)


def cost_tolerance(cost: float) -> float:
    return 1e-6 + 1e-8 * abs(cost)


class Finding(NamedTuple):
    """A margin is `telling` unless it is tight by definition, like a given initial state."""

    margin: Margin
    scale: float
    telling: bool = False

    @property
    def broken(self) -> bool:
        tolerance = cost_tolerance if self.margin.kind == "cost" else limit_tolerance
        return not self.margin.violation <= tolerance(self.scale)

    @property
    def share(self) -> float:
        """The violation as a share of the scale, with rounding noise taken as none."""
        violation = self.margin.violation
        if not self.broken and abs(violation) <= limit_tolerance(self.scale):
            return 0.0
        return violation / max(abs(self.scale), 1e-9)


class Gauge(NamedTuple):
    """Makes findings of one kind, unit and scale."""

    kind: Kind
    unit: str
    scale: float

    def over(self, limit: str, excess: Floats, first: int = 0, telling: bool = False) -> Finding:
        """The largest of `excess`, whose entries are the instants from `first` on."""
        index = int(np.argmax(excess))
        return self.at(limit, excess[index], first + index, telling)

    def at(
        self, limit: str, excess: float, step: int | None = None, telling: bool = False
    ) -> Finding:
        violation = np.inf if np.isnan(excess) else float(excess) + 0.0
        margin = Margin(self.kind, limit, step, violation, self.unit)
        return Finding(margin, self.scale, telling and self.scale > 0)


def tightest(findings: list[Finding]) -> Finding:
    """The worst breach, or the telling limit with the least room, or failing that the cost."""
    candidates = (
        [found for found in findings if found.broken]
        or [found for found in findings if found.telling]
        or [found for found in findings if found.margin.kind == "cost"]
    )
    return max(candidates, key=lambda found: found.share)
