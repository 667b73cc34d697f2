"""An installed system with its records."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from firmgrid.feedback.controller import Plant
from firmgrid.feedback.simulate import plant_of
from firmgrid.model.arrays import Floats
from firmgrid.model.problem import Problem
from firmgrid.model.quantities import Quantities, Ranges, Scenario
from firmgrid.model.sizes import Sizes
from firmgrid.model.uncertainty import Box, Budget
from firmgrid.operation.signal_records import Record

_BREACH_FACTOR = 1000.0


@dataclass(frozen=True, eq=False)
class Site:
    """`problem` spans history, the steps to plan and a little more. It is NaN where unknown."""

    problem: Problem
    sizes: Sizes
    records: Quantities[Record]
    budget_hours: dict[str, float] = field(default_factory=dict)

    @cached_property
    def plant(self) -> Plant:
        return plant_of(self.problem, self.sizes)

    def steps_in(self, hours: float) -> int:
        return max(math.ceil(hours / self.problem.step_hours - 1e-9), 1)

    def soc(self, energy_kwh: float) -> float:
        return energy_kwh / self.sizes.battery_kwh if self.sizes.battery_kwh else 0.0

    def posed(self, now: int, ranges: Ranges, energy_kwh: float) -> Problem:
        """The steps of `ranges` as a problem of their own, with a free end.

        A state outside its bounds widens them, so that the checker can judge the way back.
        """
        steps, soc = len(ranges.load_kw.nominal), self.soc(energy_kwh)
        problem = self.problem.window(now, now + steps)
        for name, hours in self.budget_hours.items():
            box = getattr(ranges, name)
            if type(box) is Box and getattr(self.records, name).stated_steps(now, steps) == steps:
                budget = Budget(box.nominal, box.low, box.high, hours, problem.timeline)
                ranges = replace(ranges, **{name: budget})
        rules = problem.battery
        low, high = min(rules.soc_min, soc), max(rules.soc_max, soc)
        rules = replace(rules, soc_min=low, soc_max=high, soc_initial=soc, soc_final="free")
        return replace(problem, ranges=ranges, battery=rules)

    def terms(self, values: Scenario, caps_kw: Floats, over_cap: Floats) -> Floats:
        """A row of `step_rule.Terms` for each step. A breach costs far more than anything else."""
        buy, sell, wear = values.buy_per_kwh, values.sell_per_kwh, self.problem.battery.wear_per_kwh
        dearest = max(np.abs(buy).max(), np.abs(sell).max(), wear) or 1.0
        breach = _BREACH_FACTOR * dearest + 100 * over_cap.max()
        wears, breaches = np.full(len(buy), wear), np.full(len(buy), breach)
        losses = values.charge_efficiency, values.discharge_draw
        return np.stack([buy, sell, wears, caps_kw, over_cap, breaches, *losses], axis=1)
