"""How far the next steps will stray from the usual day, given the last hour and the last day.

It is a ridge regression over earlier days at the same time of day. Its leave-one-out errors give
the futures and the ranges, and say how far to trust it. All values are shares of the usual size,
and NaN is unknown.
"""

import numpy as np

from firmgrid.compiled import compiled, inlined
from firmgrid.model.arrays import Floats, Ints

_RIDGE_DAYS = 10.0
_TRUST_DAYS = 28
_KEPT_A_DAY = 0.5 ** (1 / 14)


@compiled
def corrected(
    strayed: Floats, now: int, lags: Ints, hour_steps: int, usual: Floats, size: Floats
) -> tuple[Floats, Floats]:
    """The forecast from `now` for the steps of `usual`, and each earlier day's error in it.

    `lags` are the steps back to today and to each of those days. `strayed` is NaN from `now` on,
    and reaches a day back from the oldest.
    """
    days, steps = len(lags) - 1, len(usual)
    signs, known_days = _signs(strayed, now, lags, hour_steps), 0
    hh = hd = dd = reach_h = reach_d = 0.0
    for k in range(1, days + 1):
        hour, day = signs[k, 0], signs[k, 1]
        hh, hd, dd = hh + hour * hour, hd + hour * day, dd + day * day
        reach_h, reach_d = max(reach_h, 2 * abs(hour)), max(reach_d, 2 * abs(day))
        known_days += not np.isnan(strayed[now - lags[k]])
    ridge = 1 + _RIDGE_DAYS / max(known_days, 1)
    hh, dd = ridge * hh + 1e-4, ridge * dd + 1e-4
    determinant = hh * dd - hd * hd
    by_hour, by_day, leverage = np.zeros(steps), np.zeros(steps), np.empty(days + 1)
    for k in range(1, days + 1):
        hour = (dd * signs[k, 0] - hd * signs[k, 1]) / determinant
        day = (hh * signs[k, 1] - hd * signs[k, 0]) / determinant
        leverage[k], after = hour * signs[k, 0] + day * signs[k, 1], strayed[now - lags[k] :]
        for n in range(steps):
            value = after[n] if after[n] == after[n] else 0.0
            by_hour[n] += hour * value
            by_day[n] += day * value
    errors, nominal = np.empty((days, steps)), np.empty(steps)
    for k in range(1, days + 1):
        hour, day, left_out = signs[k, 0], signs[k, 1], 1 / (1 - leverage[k])
        after, row = strayed[now - lags[k] :], errors[k - 1]
        for n in range(steps):
            row[n] = (after[n] - hour * by_hour[n] - day * by_day[n]) * left_out * size[n]
    hour, day = min(max(signs[0, 0], -reach_h), reach_h), min(max(signs[0, 1], -reach_d), reach_d)
    trust = _trust(strayed, now, lags, errors, size)
    for n in range(steps):
        nominal[n] = usual[n] + trust * size[n] * (hour * by_hour[n] + day * by_day[n])
    return nominal, errors


@compiled
def _trust(strayed: Floats, now: int, lags: Ints, errors: Floats, size: Floats) -> float:
    """The share of the correction that would have done best on recent days, from 0 to 1."""
    steps, weight = errors.shape[1], 1.0
    gained, spent = np.zeros(steps), np.zeros(steps)
    for k in range(min(_TRUST_DAYS, len(errors))):
        after, row = strayed[now - lags[k + 1] :], errors[k]
        for n in range(steps):
            plain = after[n] * size[n]
            correction = plain - row[n]
            gained[n] += weight * correction * plain if plain == plain else 0.0
            spent[n] += weight * correction * correction if plain == plain else 0.0
        weight *= _KEPT_A_DAY
    all_gained = all_spent = 0.0
    for n in range(steps):
        all_gained, all_spent = all_gained + gained[n], all_spent + spent[n]
    return min(max(all_gained / all_spent, 0.0), 1.0) if all_spent > 0 else 1.0


@compiled
def _signs(strayed: Floats, now: int, lags: Ints, hour_steps: int) -> Floats:
    """For today and each earlier day, the mean of its last hour and that of its last day.

    What is not measured today must not help on earlier days either.
    """
    signs, day_steps = np.zeros((len(lags), 2)), max(lags[1], 1)
    for k in range(len(lags)):
        if not np.isnan(strayed[now - 1]):
            signs[k, 0] = _mean(strayed[now - lags[k] - hour_steps : now - lags[k]])
        if not np.isnan(strayed[now - day_steps + day_steps // 2]):
            signs[k, 1] = _mean(strayed[now - lags[k] - day_steps : now - lags[k]])
    return signs


@inlined
def _mean(values: Floats) -> float:
    total = 0.0
    for n in range(len(values)):
        total += values[n] if values[n] == values[n] else 0.0
    return total / len(values)
