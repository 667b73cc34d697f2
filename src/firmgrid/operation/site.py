"""An installed system with its records."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

from firmgrid.feedback.control.law import Plant
from firmgrid.feedback.control.simulate import plant_of
from firmgrid.model.problem import HeldPower, Problem
from firmgrid.model.quantities import Quantities, Quantity
from firmgrid.model.sizes import Sizes
from firmgrid.model.uncertainty import Box, Budget
from firmgrid.operation.signal_history import FLOW_KINDS
from firmgrid.operation.signal_records import Record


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

    @cached_property
    def flows(self) -> list[Quantity]:
        """What is forecast: each user's load and each source's output."""
        return [item for item in self.problem.quantities.values() if item.kind in FLOW_KINDS]

    @cached_property
    def outage_steps(self) -> int:
        """The length of the longest outage."""
        return max((o.steps(self.problem.timeline) for o in self.problem.outages), default=0)

    def steps_in(self, hours: float) -> int:
        return max(math.ceil(hours / self.problem.step_hours - 1e-9), 1)

    def soc(self, energy_kwh: float) -> float:
        return energy_kwh / self.sizes.battery_kwh if self.sizes.battery_kwh else 0.0

    def posed(self, now: int, planned: Problem, energy_kwh: float) -> Problem:
        """The `planned` steps, from `now`, as a problem of their own, with a free end.

        A state outside its bounds widens them, so that the checker can judge the way back.
        """
        timeline, ranges = planned.timeline, planned.ranges
        steps, soc = timeline.steps, self.soc(energy_kwh)
        problem = self.problem.window(now, now + steps)
        for name, hours in self.budget_hours.items():
            box = ranges[name]
            if type(box) is Box and self.records[name].stated_steps(now, steps) == steps:
                budget = Budget(box.nominal, box.low, box.high, hours, timeline)
                ranges = ranges | {name: budget}
        rules = problem.battery
        held = HeldPower(rules.soc_min, rules.soc_max)
        low, high = min(rules.soc_min, soc), max(rules.soc_max, soc)
        rules = replace(rules, soc_min=low, soc_max=high, soc_initial=soc, soc_final="free")
        return replace(problem, timeline=timeline, ranges=ranges, battery=rules, held=held)
