"""The rows of g for one decision, as functions of the scenario w and the logic z.

z picks a mode for each step, and the grid flow follows from it. Without curtailment there are
two: import and export. With it, the cheapest flow uses all of the PV or none of it, or rests
at zero or at a limit, so seven modes cover every case.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from firmgrid.model import physics
from firmgrid.model.arrays import Flags, Floats
from firmgrid.model.problem import Problem
from firmgrid.model.quantities import Scenario
from firmgrid.open_loop.energy_floor import energy_floor_kwh
from firmgrid.open_loop.paper.master import Decision
from firmgrid.programs.money_units import top_price

Form = Floats
"""Three rows a, b, c that stand for a·load + b·pv + c in each step, in kW."""


class Mode(NamedTuple):
    """`sign` is 1 for import and −1 for export."""

    flow: Form
    sign: int


class Rows(NamedTuple):
    """The families of rows. Each must be at most 0."""

    soc_min: Floats
    soc_max: Floats
    import_limit: Floats
    export_limit: Floats
    wrong_sign: Floats
    cost: Floats

    def worst(self) -> tuple[str, int, float]:
        """The family, the index and the value of the greatest row."""
        family, rows = max(zip(self._fields, self, strict=True), key=lambda item: item[1].max())
        return family, int(rows.argmax()), float(rows.max())


def at(form: Form, path: Scenario) -> Floats:
    value: Floats = form[0] * path.load_kw + form[1] * path.pv_per_kw + form[2]
    return value


class Constraints:
    def __init__(self, problem: Problem, decision: Decision) -> None:
        self.problem, self.plan, self.bill_bound = problem, decision.plan, decision.bill_bound
        plan, ones = decision.plan, np.ones(problem.steps)
        self._all_used = np.stack([ones, -plan.sizes.pv_kw * ones, plan.battery_kw])
        self._least_used = self._all_used * [[1], [0 if problem.curtail else 1], [1]]
        # A limit that is absent stands just out of reach, so that every row is finite.
        cap_kw = np.minimum(plan.import_cap_kw, np.maximum(self.most(self._least_used), 0) + 1)
        out_kw = np.minimum(problem.export_limit_kw, np.maximum(self.most(-self._all_used), 0) + 1)
        self._top, self._bottom = (np.stack([0 * ones, 0 * ones, kw]) for kw in (cap_kw, -out_kw))
        self.limits = self._all_used - self._top, self._bottom - self._least_used
        self.modes = [Mode(self._all_used, 1), Mode(self._all_used, -1)]
        if problem.curtail:
            self.modes += [Mode(self._least_used, 1), Mode(self._least_used, -1)]
            self.modes += [Mode(self._top, 1), Mode(0 * self._top, 1), Mode(self._bottom, -1)]
        self.floor_kwh = energy_floor_kwh(problem, plan)
        self.ceiling_kwh = problem.battery.soc_max * plan.sizes.battery_kwh * ones

    def most(self, form: Form) -> Floats:
        """The greatest value of `form` in each step."""
        load, pv = self.problem.ranges.load_kw, self.problem.ranges.pv_per_kw
        load_kw = np.where(form[0] > 0, load.most, load.least)
        pv_per_kw = np.where(form[1] > 0, pv.most, pv.least)
        return at(form, replace(self.problem.nominal, load_kw=load_kw, pv_per_kw=pv_per_kw))

    def energy_kwh(self, path: Scenario) -> Floats:
        """The energy at the end of each step."""
        powers = self.plan.charge_kw, self.plan.discharge_kw
        change_kwh = physics.energy_change_kwh(path, *powers, self.problem.step_hours)
        return physics.energy_kwh(self.plan.initial_kwh, change_kwh)[1:]

    def price(self, mode: Mode, path: Scenario) -> Floats:
        return (path.buy_per_kwh if mode.sign > 0 else path.sell_per_kwh) / top_price(self.problem)

    def strays(self, mode: Mode, path: Scenario) -> list[tuple[Form, Floats]]:
        """By how much the mode's flow may be impossible, each with the cost of mending 1 kW.

        The first is a flow of the wrong sign. As the cost row pays for these, no mode ever
        looks cheaper than the flow that would really run.
        """
        top = top_price(self.problem)
        spread = np.maximum(path.buy_per_kwh - path.sell_per_kwh, 0) / top
        found = [(-mode.sign * mode.flow, spread)]
        if self.problem.curtail:
            buy, sell = self.problem.ranges.buy_per_kwh, self.problem.ranges.sell_per_kwh
            prices = np.array([buy.low, buy.high, sell.low, sell.high]) / top
            raising, lowering = prices.max(axis=0, initial=0), -prices.min(axis=0, initial=0)
            found += [(least - mode.flow, raising) for least in (self._all_used, self._bottom)]
            found += [(mode.flow - most, lowering) for most in (self._least_used, self._top)]
        return found

    def step_costs(self, path: Scenario, surcharge: float = 0.0) -> Floats:
        """The cost of each mode (rows) in each step, with `surcharge` on each stray kW."""
        return np.array(
            [
                self.price(mode, path) * at(mode.flow, path)
                + sum(
                    (rate + surcharge) * np.maximum(at(form, path), 0)
                    for form, rate in self.strays(mode, path)
                )
                for mode in self.modes
            ]
        )

    def rows(self, path: Scenario, known: Flags) -> Rows:
        """g at `path`, where each step may use the best of its `known` modes."""
        energy_kwh = self.energy_kwh(path)
        wrong_kw = np.array([-mode.sign * at(mode.flow, path) for mode in self.modes])
        return Rows(
            soc_min=self.floor_kwh - energy_kwh,
            soc_max=energy_kwh - self.ceiling_kwh,
            import_limit=at(self.limits[0], path),
            export_limit=at(self.limits[1], path),
            wrong_sign=least_known(wrong_kw, known),
            cost=least_known(self.step_costs(path), known).sum(keepdims=True) - self.bill_bound,
        )


def least_known(by_mode: Floats, known: Flags) -> Floats:
    least: Floats = by_mode.min(axis=0, where=known, initial=np.inf)
    return least
