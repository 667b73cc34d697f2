"""The least battery that keeps an import limit, for hourly loads and with no solver.

It is what `solve` finds when energy has one price, in a small part of the time.
"""

import numba
import numpy as np

EFFICIENCY = 0.95
HOURS = 2.0
"""Of a battery whose power comes with its capacity."""


@numba.njit
def least_kwh(load_kw, scale, limit_kw, power_kw):
    """The deepest that the store must be drawn down, over a period that repeats."""
    drawn = deepest = gained = 0.0
    for lap in range(2):
        for kw in load_kw:
            room_kw = limit_kw - scale * kw
            gain = EFFICIENCY * min(room_kw, power_kw) if room_kw > 0 else room_kw / EFFICIENCY
            gained += gain
            drawn = max(drawn - gain, 0.0)
            deepest = max(deepest, drawn)
            if lap and drawn == 0:
                break
        if not lap and gained < 0:
            return np.inf
    return deepest


@numba.njit
def serves(load_kw, limit_kw, kwh, kw):
    slack = 1 + 1e-7
    return load_kw.max() <= slack * (limit_kw + kw) and (
        least_kwh(load_kw, 1.0, limit_kw, kw) <= slack * kwh + 1e-9
    )


@numba.njit
def design(load_kw, error, limit_kw, hours):
    """kWh and kW; the kWh are infinite if no battery will do. 0 `hours` sizes the two apart."""
    kw = max((1 + error) * load_kw.max() - limit_kw, 0.0)
    if not hours:
        return least_kwh(load_kw, 1 + error, limit_kw, kw), kw
    low = high = max(hours * kw, least_kwh(load_kw, 1 + error, limit_kw, np.inf))
    if not np.isfinite(high):
        return np.inf, np.inf
    # The rating may slow the charging too, which asks for more.
    while least_kwh(load_kw, 1 + error, limit_kw, high / hours) > high:
        low, high = high, 2 * high
    while high - low > 1e-7 * high:
        middle = (low + high) / 2
        if least_kwh(load_kw, 1 + error, limit_kw, middle / hours) > middle:
            low = middle
        else:
            high = middle
    return high, high / hours


@numba.njit
def needed_error(past_kw, next_kw, limit_kw, hours):
    """The least error at which the battery sized on `past_kw` serves `next_kw`."""
    if next_kw.max() <= limit_kw:
        return limit_kw / past_kw.max() - 1
    low, high = -0.5, 3.5
    while high - low > 5e-4:
        error = (low + high) / 2
        kwh, kw = design(past_kw, error, limit_kw, hours)
        if np.isinf(kwh) or serves(next_kw, limit_kw, kwh, kw):
            high = error
        else:
            low = error
    if np.isinf(least_kwh(next_kw, 1.0, limit_kw, np.inf)):
        # No battery will do, and what is wanted is a connection for the larger mean.
        return max(high, next_kw.mean() / past_kw.mean() - 1)
    return high
