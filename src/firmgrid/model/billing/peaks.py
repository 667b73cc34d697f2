"""The peaks on which a bill depends, and the caps on import that keep to them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from firmgrid.model.arrays import Floats, Ints
from firmgrid.model.billing.blocks import energy_limits
from firmgrid.model.billing.carry_over import ratchet_sources
from firmgrid.model.billing.tariff import Tariff


class Peak(NamedTuple):
    """One demand charge in one month.

    `spans` are the averaging intervals that count, or the steps if there are none.
    `cost_per_kw` is the most that one more kW can add to the bill. For a flat charge it is exact.
    """

    steps: Ints
    cost_per_kw: float
    month: int
    charge: int
    spans: Ints


def peaks_of(tariff: Tariff) -> tuple[Peak, ...]:
    if not tariff.demand:
        return ()
    rates, intervals, found = _top_rates(tariff), tariff.intervals, []
    for month, charge in np.argwhere(rates > 0).tolist():
        steps = spans = tariff.demand_groups.members(month, charge)
        if intervals is not None:
            steps = np.unique(intervals.step[np.isin(intervals.owner, spans)])
        if len(spans):
            found.append(Peak(steps, float(rates[month, charge]), month, charge, spans))
    return tuple(found)


def _top_rates(tariff: Tariff) -> Floats:
    """By month and charge: a peak's own price, and what it does to blocks and to later months."""
    dearest = [max((abs(b.per_kw) for b in item.blocks), default=0.0) for item in tariff.demand]
    own: Floats = tariff.demand_weights * dearest
    if tariff.block_demand is not None:
        moved = [np.zeros(len(own))]
        for blocks in (period.blocks for period in tariff.periods if period.blocks):
            per_kw = np.nan_to_num(energy_limits(blocks, tariff.months)[1], posinf=0.0)
            jumps = np.abs(np.diff([block.extra_per_kwh for block in blocks]))
            moved.append(np.maximum.accumulate(per_kw, axis=1)[:, :-1] @ jumps)
        own[:, tariff.block_demand] += np.max(moved, axis=0)
    rates = own.copy()
    for column, charge in enumerate(tariff.demand):
        if charge.ratchet:
            for month, sources in enumerate(ratchet_sources(charge.ratchet, tariff.months)):
                rates[sources[sources != month], column] += (
                    charge.ratchet.share * own[month, column]
                )
    return rates


def metered_kw(tariff: Tariff, net_kw: Floats) -> Floats:
    """The import of each span."""
    import_kw = np.maximum(net_kw, 0.0)
    return tariff.intervals.means(import_kw) if tariff.intervals else import_kw


def onto_steps(tariff: Tariff, per_kw: Floats) -> Floats:
    """From a price on each span's mean to the price that this puts on each step's kW."""
    if (intervals := tariff.intervals) is None:
        return per_kw
    by_piece = intervals.weight * per_kw[intervals.owner]
    return np.bincount(intervals.step, by_piece, tariff.timeline.steps).astype(float)


def span_caps_kw(tariff: Tariff, peaks: Sequence[Peak], peaks_kw: Floats) -> Floats:
    """The most that each span may import if every peak is to hold."""
    caps_kw = np.full(tariff.spans, np.inf)
    for peak, peak_kw in zip(peaks, peaks_kw, strict=True):
        caps_kw[peak.spans] = np.minimum(caps_kw[peak.spans], peak_kw)
    return caps_kw


def step_caps_kw(
    tariff: Tariff, caps_kw: Floats, shape_kw: Floats | None, top_kw: Floats | None
) -> Floats:
    """Share each span's cap among its steps, which then differ as those of `shape_kw` do.

    They differ less where that would waste some of it above `top_kw`.
    """
    if (intervals := tariff.intervals) is None:
        return caps_kw
    owner, capped = intervals.owner, np.isfinite(caps_kw)
    mean_kw = np.where(capped, caps_kw, 0.0)
    kw = mean_kw[owner]
    if shape_kw is not None:
        above_kw = shape_kw[intervals.step] - intervals.means(shape_kw)[owner]
        if top_kw is not None:
            room_kw = np.maximum(top_kw[intervals.step] - kw, 0.0)
            fits = np.divide(room_kw, above_kw, out=np.ones(len(kw)), where=above_kw > room_kw)
            above_kw *= np.minimum.reduceat(fits, intervals.first_piece)[owner]
        kw = np.maximum(kw + above_kw, 0.0)
        # No step imports less than nothing, so what was cut off there comes from the others.
        reached_kw = np.add.reduceat(kw * intervals.weight, intervals.first_piece)
        kw *= np.divide(mean_kw, reached_kw, out=np.ones(len(mean_kw)), where=reached_kw > 0)[owner]
    by_step = np.full(tariff.timeline.steps, np.inf)
    np.minimum.at(by_step, intervals.step, np.where(capped[owner], kw, np.inf))
    return by_step
