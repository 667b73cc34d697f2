"""The energies that a battery needs where its step depends on how full it is.

Every start is worked back from its own end, with no use made of its neighbours.
"""

import numpy as np

from firmgrid.checker.physics.site import Site
from firmgrid.model.arrays import Floats, Ints


class Backwards:
    """For the floor with `sign` 1, and for the ceiling, as the floor of −E, with −1."""

    def __init__(self, site: Site, sign: int, lost: str | None = None) -> None:
        self._cells, self._sign, self._periodic = site.cells, sign, site.periodic
        values, kw = (site.short, site.surplus)[sign < 0], site.forced_kw(lost)[sign < 0]
        self._kw, self._added_kwh = kw, site.cells.moved_kwh(values, kw)
        self._per_kw = site.cells.hours * values.charge_efficiency
        self._fullest_kwh = site.cells.fullest_kwh(kw)

    def earlier(self, steps: Ints | int, level_kwh: Floats) -> Floats:
        """The level before each of `steps` that makes sure of `level_kwh` after it."""
        cells, added_kwh = self._cells, self._added_kwh[steps]
        if self._sign < 0:
            level_kwh = np.maximum(level_kwh, -self._fullest_kwh[steps])
        elif cells.tapers and np.any(level_kwh > self._fullest_kwh[steps]):
            most_kwh = self._per_kw[steps] * cells.dc_kw(cells.taper_kw(level_kwh))
            added_kwh = np.minimum(added_kwh, most_kwh - cells.hours[steps] * cells.standby_kw)
        return np.asarray((level_kwh - self._sign * added_kwh) / cells.kept[steps])

    def for_good(self, bound_kwh: float, final_kwh: float) -> Floats:
        """The least level that stays above the bound. A period is followed by another."""
        steps = len(self._kw)
        levels = np.append(np.full(steps, bound_kwh), final_kwh)
        # A step that follows one at the bound is done at once with all others like it.
        alone = np.maximum(self.earlier(np.arange(steps), levels[1:]), bound_kwh)
        alone[-1] = np.nan
        for _ in range(1 + self._periodic):
            for n in range(steps - 1, -1, -1):
                plain = n < steps - 1 and levels[n + 1] == bound_kwh
                levels[n] = alone[n] if plain else max(self.earlier(n, levels[n + 1]), bound_kwh)
            levels[-1] = levels[0] if self._periodic else levels[-1]
        return levels

    def deepest(self, after_kwh: Floats, length: int) -> Floats:
        """For each start, the most that the next `length` + 1 instants ask of its level."""
        steps, starts = len(self._kw), np.arange(len(self._kw))
        level_kwh = np.full(steps, -np.inf)
        for offset in range(length, -1, -1):
            at = (starts + offset) % steps if self._periodic else np.minimum(starts + offset, steps)
            if offset < length:
                before_kwh = self.earlier(np.minimum(at, steps - 1), level_kwh)
                level_kwh = np.where(at < steps, before_kwh, -np.inf)
            level_kwh = np.maximum(level_kwh, after_kwh[at])
        return level_kwh
