"""The plan from one step on, as both `schedule` and `backtest` make it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from firmgrid.model.arrays import Floats
from firmgrid.model.plan import Corridor
from firmgrid.model.quantities import Ranges
from firmgrid.model.uncertainty import Box
from firmgrid.operation.control.corridor import (
    Cover,
    ceiling_kwh,
    cover,
    floor_kwh,
    stored_kwh,
    swings,
)
from firmgrid.operation.control.energy_value import worth_rule
from firmgrid.operation.control.import_caps import Capper
from firmgrid.operation.control.step_rule import Rule
from firmgrid.operation.forecast.outlook import Outlook, Seer, cut
from firmgrid.operation.site import Site

STRESS = 1.5
"""A reserve is kept for each past day's error, made this many times larger."""
GREEN_STRESS = 4.0
"""With less than a day of rows, it is kept for this many times their mean."""
PEAK_HOURS = 4.0
"""A future that passes its import cap is taken to do so for this long."""


class Advice(NamedTuple):
    """`ranges` are whole, and `cover` says how much of them the corridor holds for.

    The plan should end with `last_kwh`, and import at most `caps_kw`.
    """

    ranges: Ranges
    cover: Cover
    rule: Rule
    last_kwh: float
    caps_kw: Floats
    green: bool


class Planner:
    def __init__(self, site: Site, coverage: float) -> None:
        self.site = site
        self._seer, self._capper = Seer(site, coverage), Capper(site)

    def advise(
        self,
        now: int,
        steps: int,
        energy_kwh: float,
        peaks_kw: Sequence[float],
        *,
        final_kwh: float = 0.0,
        acted: int | None = None,
        first_shares: tuple[float, float] = (1.0, 1.0),
    ) -> Advice:
        """Plan `steps` under feedback, with a rule for the first `acted` of them.

        `peaks_kw` holds each demand charge's peak so far this month. `first_shares` are the
        least and the most of the first step that the plan may run for.
        """
        site, plant, acted = self.site, self.site.plant, acted or steps
        outlook = self._seer.outlook(now, steps)
        swing = swings(outlook.ranges, plant, site.sizes.pv_kw)
        wanted = Corridor(floor_kwh(swing.most_kwh, plant), ceiling_kwh(swing.least_kwh, plant))
        ranges = outlook.ranges.map(lambda signal: cut(signal, slice(steps)))
        if first_shares[0] < 1:
            ranges = _begun_late(ranges, *first_shares)
        last_kwh = max(final_kwh, float(wanted.floor_kwh[steps]))
        covered = cover(ranges, plant, site.sizes.pv_kw, energy_kwh, last_kwh)

        caps_kw, rates = self._capper.caps(now, outlook, energy_kwh, peaks_kw)
        values = outlook.ranges.map(lambda signal: signal.nominal)
        table = site.terms(values, caps_kw, rates / max(PEAK_HOURS, plant.step_hours))
        bounds = self._bounds_kwh(outlook, wanted, covered.corridor)
        pv_kw = site.sizes.pv_kw * outlook.pv_per_kw
        rule = worth_rule(table, bounds, plant, outlook.load_kw, pv_kw, acted)
        floor, ceiling = (side[1 : acted + 1] for side in covered.corridor)
        rule = rule._replace(floor_kwh=floor, ceiling_kwh=ceiling)
        return Advice(ranges, covered, rule, last_kwh, caps_kw[:steps], outlook.green)

    def _bounds_kwh(self, outlook: Outlook, wanted: Corridor, sure: Corridor) -> Floats:
        """The energies to stay between: the whole ranges' corridor, and the reserve inside it."""
        plant, ranges = self.site.plant, outlook.ranges
        load_kw, pv_kw = (
            np.maximum(paths[0] + STRESS * (paths - paths[0]), min(paths.min(), 0))
            for paths in (outlook.load_kw, self.site.sizes.pv_kw * outlook.pv_per_kw)
        )
        if outlook.green:
            load_kw[0] = GREEN_STRESS * load_kw[0].mean() or np.finfo(float).max
        low, high = wanted
        gain, draw = ranges.charge_efficiency, ranges.discharge_draw
        if (most_kw := plant.import_limit_kw - load_kw + pv_kw).min() < 0:
            reserve = floor_kwh(stored_kwh(most_kw, gain.low, draw.high, plant), plant)
            low = np.maximum(low, reserve)
        if (least_kw := pv_kw * (not plant.curtail) - load_kw - plant.export_limit_kw).max() > 0:
            room = ceiling_kwh(stored_kwh(least_kw, gain.high, draw.low, plant), plant)
            high = np.minimum(high, room)
        # Where the two cross, split the difference. The proven corridor comes before either.
        middle = (low + high) / 2
        bounds = np.stack([np.minimum(low, middle), np.maximum(high, middle)])
        planned = bounds[:, : len(sure.floor_kwh)]
        np.clip(planned, *sure, out=planned)
        return bounds


class _Late(Box):
    """An efficiency whose first step may move less energy, since part of that step has passed."""

    def narrowed(self, share: float) -> Self:
        kept = super().narrowed(share)
        kept.low[0] = self.low[0]
        return kept


def _begun_late(ranges: Ranges, least: float, most: float) -> Ranges:
    """The ranges that make a plan safe with from `least` to `most` of its first step left."""

    def shortened(box: Box) -> Box:
        sides = zip((most, least, most), (box.nominal, box.low, box.high), strict=True)
        kind = _Late if least < most else Box
        return kind(*(np.r_[share * side[0], side[1:]] for share, side in sides))

    gain, draw = shortened(ranges.charge_efficiency), shortened(ranges.discharge_draw)
    return replace(ranges, charge_efficiency=gain, discharge_draw=draw)
