"""The battery on its true curves, from its bare fields. Steps lie along the last axis."""

import numpy as np

from firmgrid.checker.physics.assets import Kw
from firmgrid.errors import InputError
from firmgrid.model.arrays import Floats
from firmgrid.model.problem import Problem
from firmgrid.model.quantities import Scenario

_MONTH_HOURS = 730.0


class Cells:
    """A step keeps the share `kept` of its first energy, and stores at its rate for `hours`."""

    def __init__(self, problem: Problem, capacity_kwh: float, power_kw: float) -> None:
        rules, lengths = problem.battery, problem.timeline.lengths_hours
        self._losses = np.reshape(rules.loss_curve, (-1, 2)).T * [[power_kw], [1.0]]
        self._taper = np.reshape(rules.charge_taper, (-1, 2)).T * [[capacity_kwh], [power_kw]]
        self.tapers, self.leaks = bool(rules.charge_taper), rules.self_discharge_per_month > 0
        self.standby_kw = rules.standby_kw if capacity_kwh > 0 else 0.0
        self.kept = np.ones(len(lengths))
        self.hours = lengths
        if self.leaks:
            rate = np.log1p(-rules.self_discharge_per_month) / _MONTH_HOURS
            self.kept, self.hours = np.exp(rate * lengths), np.expm1(rate * lengths) / rate
        if rules.loss_curve or rules.charge_taper:
            self._require_monotone(power_kw)

    def _require_monotone(self, power_kw: float) -> None:
        """The proof rests on more power storing more, and on a taper that only falls."""
        kw = np.linspace(-power_kw, power_kw, 2001)
        places = (np.diff(curve[0]) for curve in (self._losses, self._taper))
        rising = np.concatenate([np.diff(self.dc_kw(kw)), -np.diff(self._taper[1]), *places])
        if not (rising >= -1e-12 * power_kw).all():
            raise InputError("battery.loss_curve or charge_taper is out of order. Undo the edit.")

    def dc_kw(self, kw: Kw) -> Kw:
        """The signed power behind the inverter."""
        if not self._losses.size:
            return kw
        efficiency = np.interp(np.abs(kw), *self._losses)
        return np.asarray(np.where(np.asarray(kw) > 0, kw * efficiency, kw / efficiency))

    def taper_kw(self, energy_kwh: Kw) -> Kw:
        """The most charge in a step that ends at `energy_kwh`."""
        return np.asarray(np.interp(energy_kwh, *self._taper)) if self.tapers else np.inf

    def fullest_kwh(self, kw: Floats) -> Floats:
        """The most that a step may end with if it charges at `kw`."""
        fullest_kwh = np.full(kw.shape, np.inf)
        for (low, high), (fast, slow) in zip(*map(_pairs, self._taper[:, ::-1]), strict=True):
            share = (kw - fast) / (slow - fast) if slow > fast else np.inf
            fullest_kwh = np.where(
                kw > fast, low + np.minimum(share, 1) * (high - low), fullest_kwh
            )
        return fullest_kwh

    def added_kwh(self, values: Scenario, charge_kw: Kw, discharge_kw: Kw) -> Floats:
        """What each step adds to what it keeps."""
        gained = values.charge_efficiency * (self.hours * self.dc_kw(charge_kw))
        drawn = values.discharge_draw * (self.hours * self.dc_kw(-discharge_kw))
        return gained + drawn - self.hours * self.standby_kw if self.standby_kw else gained + drawn

    def moved_kwh(self, values: Scenario, battery_kw: Kw) -> Floats:
        """The same for a signed power."""
        return self.added_kwh(values, np.maximum(battery_kw, 0.0), np.maximum(-battery_kw, 0.0))

    def leaked_kwh(self, energy_kwh: Floats) -> Floats:
        """What each step loses of its first energy."""
        return (1 - self.kept) * energy_kwh

    def energies_kwh(self, initial_kwh: float, added_kwh: Floats) -> Floats:
        """The energy after each step."""
        if not self.leaks:
            return np.asarray(initial_kwh + added_kwh.cumsum(axis=-1))
        left = self.kept.cumprod()
        return np.asarray(left * (initial_kwh + (added_kwh / left).cumsum(axis=-1)))


def _pairs(values: Floats) -> list[tuple[float, float]]:
    return list(zip(values[:-1].tolist(), values[1:].tolist(), strict=True))
