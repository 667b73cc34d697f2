"""The physics of the site for given values. Steps lie along the last axis."""

import math

import numpy as np

from firmgrid.checker.findings import Gauge
from firmgrid.model.arrays import Floats
from firmgrid.model.plan import Plan
from firmgrid.model.problem import Problem
from firmgrid.model.quantities import Scenario


def hourly_cost(grid_kw: Floats, buy: Floats, sell: Floats) -> Floats:
    import_kw = np.maximum(grid_kw, 0.0)
    return buy * import_kw + sell * (grid_kw - import_kw)


class Site:
    """A problem with the sizes and the import caps of one plan."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self.problem = problem
        self.plan = plan
        self.capacity_kwh, self.power_kw, self.pv_kw = plan.sizes
        self.min_kwh = problem.battery.soc_min * self.capacity_kwh
        self.max_kwh = problem.battery.soc_max * self.capacity_kwh
        self.cap_kw = np.full(problem.timeline.steps, problem.import_limit_kw, dtype=float)
        if problem.demand:
            self.cap_kw = np.minimum(self.cap_kw, np.maximum(plan.import_cap_kw, 0.0))
        ranges = problem.ranges
        self._paid_to_curtail = min(ranges.buy_per_kwh.low.min(), ranges.sell_per_kwh.low.min()) < 0
        largest_kw = max(
            np.abs([ranges.load_kw.low, ranges.load_kw.high]).max(),
            self.pv_kw * ranges.pv_per_kw.high.max(),
            self.power_kw,
        )
        self.soc = Gauge("soc", "kWh", self.capacity_kwh)
        self.logic = Gauge("logic", "kW", self.power_kw)
        self.grid = Gauge("grid", "kW", float(largest_kw))

    @property
    def final_kwh(self) -> float:
        """The least energy that the horizon may end with."""
        rule = self.problem.battery.soc_final
        if rule == "free":
            return -math.inf
        return self.plan.initial_kwh if rule == "initial" else rule * self.capacity_kwh

    @property
    def periodic(self) -> bool:
        rules = self.problem.battery
        return (rules.soc_initial, rules.soc_final) == ("free", "initial")

    def stored_kwh(self, values: Scenario, charge_kw: Floats, discharge_kw: Floats) -> Floats:
        """What each step adds to the store."""
        dt = self.problem.timeline.lengths_hours
        gained = values.charge_efficiency * (dt * charge_kw)
        return gained - values.discharge_draw * (dt * discharge_kw)

    def planned_kwh(self, values: Scenario) -> Floats:
        """The N + 1 energies under the plan's own powers."""
        stored = self.stored_kwh(values, self.plan.charge_kw, self.plan.discharge_kw)
        return self.plan.initial_kwh + np.cumulative_sum(stored, include_initial=True)

    def flow_ends_kw(self, values: Scenario, battery_kw: Floats | float) -> tuple[Floats, Floats]:
        """The grid flow with all PV used, and with as much curtailed as can be."""
        demand_kw = values.load_kw + battery_kw
        least_kw = demand_kw - self.pv_kw * values.pv_per_kw
        return least_kw, demand_kw if self.problem.curtail else least_kw

    def choices_kw(self, least_kw: Floats, most_kw: Floats) -> tuple[Floats, Floats]:
        """The ends of the flows that curtailment may choose among."""
        lowest_kw = self._within_export_kw(least_kw, most_kw)
        return lowest_kw, np.maximum(lowest_kw, np.minimum(most_kw, self.cap_kw))

    def cheapest_kw(self, least_kw: Floats, most_kw: Floats, buy: Floats, sell: Floats) -> Floats:
        """The flow after the cheapest curtailment; of equally cheap ones, the least."""
        if not self.problem.curtail:
            return least_kw
        if not self._paid_to_curtail:
            return self._within_export_kw(least_kw, most_kw)
        lowest_kw, highest_kw = self.choices_kw(least_kw, most_kw)
        no_export_kw = np.minimum(np.maximum(lowest_kw, 0.0), highest_kw)
        best_kw = np.where(sell < 0, no_export_kw, lowest_kw)
        cheaper = hourly_cost(highest_kw, buy, sell) < hourly_cost(best_kw, buy, sell)
        return np.where(cheaper, highest_kw, best_kw)

    def grid_kw(self, values: Scenario, battery_kw: Floats) -> Floats:
        ends_kw = self.flow_ends_kw(values, battery_kw)
        return self.cheapest_kw(*ends_kw, values.buy_per_kwh, values.sell_per_kwh)

    def _within_export_kw(self, least_kw: Floats, most_kw: Floats) -> Floats:
        return np.maximum(least_kw, np.minimum(most_kw, -self.problem.export_limit_kw))
