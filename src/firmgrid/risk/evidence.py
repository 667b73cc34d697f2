"""From an accepted chance to a range, and from the growth that a design bears to a chance."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from firmgrid.model.arrays import Floats
from firmgrid.model.battery import Battery
from firmgrid.risk.table import Binding, Table, shipped

LEAST_RISK = 0.01
"""A few hundred pairs of years say nothing of rarer events."""
YEAR_DAYS = 330
"""Data this long has seen every season."""
LEAST_OWN_CHANGES = 2
TABLE_WEIGHT = 4
"""The table counts for as much as this many of a site's own changes."""
LARGEST_CHANGE = 0.4
"""A refit or a closure counts as no more than this."""
BUSY_HOURS = 24


@dataclass(frozen=True)
class Evidence:
    """What is known of one load. `changes` are its own, from each year to the next."""

    binding: Binding
    days: float
    mean_kw: float
    changes: tuple[float, ...] = ()
    table: Table = field(default_factory=shipped, repr=False)

    @property
    def own_weight(self) -> float:
        return len(self.changes) / (len(self.changes) + TABLE_WEIGHT)

    def error(self, risk: float) -> float:
        """The range that next year passes with a chance of `risk`."""
        chances = -np.log(self.table.chances)
        return max(float(np.interp(-np.log(risk), chances, self._errors())), 0.0)

    def chance(self, headroom: float) -> float:
        """That next year needs more than `headroom`. It stops at the table's ends."""
        return float(np.exp(np.interp(headroom, self._errors(), np.log(self.table.chances))))

    def _errors(self) -> Floats:
        """The table's row, stretched to how much this load moves, and shifted if it always grew."""
        scale, drift = self.table.size_factor(self.mean_kw), 0.0
        if self.changes:
            own = typical_change(self.changes) / self.table.usual_change
            scale += self.own_weight * (own - scale)
            drift = self.own_weight * float(np.clip(min(self.changes), 0, LARGEST_CHANGE))
        return drift + scale * self.table.row(self.binding, self.days)


def evidence_of(
    load_kw: Floats, hours: float, battery: Battery, changes: tuple[float, ...] = ()
) -> Evidence:
    sized_by_kwh = battery.capacity.low < battery.capacity.high
    spare_kw = battery.tied_kw or (sized_by_kwh and battery.power.low == battery.power.high)
    binding: Binding = "energy" if spare_kw and battery.capacity.high else "power"
    return Evidence(binding, hours / 24, float(np.abs(load_kw).mean()), changes)


def typical_change(changes: Sequence[float]) -> float:
    return float(np.minimum(np.abs(changes), LARGEST_CHANGE).mean())


def own_changes(years_kw: Sequence[Floats | None]) -> tuple[float, ...]:
    """The change from each year of hourly loads to the next, or none if there are too few."""
    changes = [yearly_change(*pair) for pair in pairwise(years_kw)]
    known = tuple(change for change in changes if change is not None)
    return known if len(known) >= LEAST_OWN_CHANGES else ()


def yearly_change(before_kw: Floats | None, after_kw: Floats | None) -> float | None:
    """How much the busiest hours grew, if both years are known and drew power."""
    if before_kw is None or after_kw is None:
        return None
    before, after = (
        float(np.partition(kw, -BUSY_HOURS)[-BUSY_HOURS:].mean()) for kw in (before_kw, after_kw)
    )
    return round(after / before - 1, 4) if min(before, after) > 0 else None
