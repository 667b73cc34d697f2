"""What one month passes to later ones: peaks through a ratchet, and kWh through net metering."""

import numpy as np

from firmgrid.model.arrays import Floats, Ints
from firmgrid.model.billing.calendar import Months
from firmgrid.model.billing.tariff import Ratchet, Tariff
from firmgrid.model.billing.usage import Usage


def billed_kw(usage: Usage, tariff: Tariff) -> Floats:
    """By month and demand charge, the peak or its ratchet, whichever is higher."""
    billed = usage.peak_kw.copy()
    for column, charge in enumerate(tariff.demand):
        if charge.ratchet is not None:
            peaks = usage.peak_kw[..., column]
            highest = peaks[..., ratchet_sources(charge.ratchet, tariff.months)].max(axis=-1)
            billed[..., column] = np.maximum(peaks, charge.ratchet.share * highest)
    return billed


def ratchet_sources(ratchet: Ratchet, months: Months) -> Ints:
    """Row m lists the months whose peaks bind month m, padded with m itself.

    With twelve months or more, those of the first year stand in for the ones before the start.
    """
    own = np.arange(len(months))[:, None]
    sources = own - np.arange(1, ratchet.lookback_months + 1)
    sources = np.where(sources >= 0, sources, sources % 12 if len(months) >= 12 else own)
    if len(months) > 12 and months.share[0] < 1:
        # So does the thirteenth month, for the part of the first that is missing.
        sees_first = (sources == 0).any(axis=1, keepdims=True) & (own > 0)
        sources = np.hstack([sources, np.where(sees_first, 12, own)])
    counts = months.among(ratchet.months)
    return np.where(counts[sources], sources, own)


def billed_kwh(usage: Usage, tariff: Tariff) -> Floats:
    """By month and period, the imports, less exports and credits under net metering."""
    if not tariff.net_metering:
        return usage.import_kwh
    net_kwh = usage.import_kwh - usage.export_kwh
    for month, following, heirs in credit_moves(tariff):
        credit_kwh = np.minimum(net_kwh[..., month, :], 0.0)
        net_kwh[..., following, :] += credit_kwh @ np.eye(len(heirs))[heirs]
    return np.maximum(net_kwh, 0.0)


def credit_moves(tariff: Tariff) -> list[tuple[int, int, Ints]]:
    """In order: a month, the month that takes its credits, and each period's heir there.

    Credits lapse after December. Over whole years, the last month passes its own to the first.
    """
    months = tariff.months
    numbers, count = months.number.tolist(), len(months)
    start = numbers.index(12) + 1 if months.whole_years else 0
    own = np.arange(len(tariff.periods))
    heirs = np.array([p.heirs or (index,) * 12 for index, p in enumerate(tariff.periods)])
    moves = []
    for place in range(start, start + count - 1):
        month, following = place % count, (place + 1) % count
        # A year that starts inside a month holds that month twice.
        same = numbers[following] == numbers[month]
        if same or numbers[month] != 12:
            moves.append((month, following, own if same else heirs[:, numbers[month] - 1]))
    return moves
