"""The rows of g for one decision, as functions of the scenario w and the logic z.

z picks a mode for each step, and the grid flow follows from it. Without curtailment there are
two: import and export. With it, the cheapest flow uses all of the output or none of it, or
rests at zero or at a limit, so seven modes cover every case.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from firmgrid.model.arrays import Flags, Floats
from firmgrid.model.equations import physics
from firmgrid.model.equations.supply import Supply, offered_kw
from firmgrid.model.problem import DRAIN, FILL, Problem
from firmgrid.model.quantities import Scenario
from firmgrid.open_loop.budgets import in_bill
from firmgrid.open_loop.energy_floor import energy_floor_kwh
from firmgrid.open_loop.paper.master import Decision
from firmgrid.programs.money_units import top_price

Form = Floats
"""A linear function of each step's loads and outputs, in kW: a row for each, and a constant."""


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


class Constraints:
    def __init__(self, problem: Problem, decision: Decision) -> None:
        self.problem, self.plan, self.bill_bound = problem, decision.plan, decision.bill_bound
        self.names, self.top_price = in_bill(problem, ("load", "output")), top_price(problem)
        ranges = [problem.ranges[name] for name in self.names]
        self._least, self._most = np.array([(r.least, r.most) for r in ranges]).swapaxes(0, 1)
        self._least_used, self._all_used = self._flow_forms()
        import_kw, export_kw = self._grid_limits_kw()
        # A limit that is absent stands just out of reach, so that every row is finite.
        self._top, self._bottom = np.zeros((2, *self._all_used.shape))
        self._top[-1] = np.minimum(import_kw, np.maximum(self.most(self._least_used), 0) + 1)
        self._bottom[-1] = -np.minimum(export_kw, np.maximum(self.most(-self._all_used), 0) + 1)
        self.limits = self._all_used - self._top, self._bottom - self._least_used
        self.modes = [Mode(self._all_used, 1), Mode(self._all_used, -1)]
        self._curtails = bool((self._least_used != self._all_used).any())
        if self._curtails:
            self.modes += [Mode(self._least_used, 1), Mode(self._least_used, -1)]
            self.modes += [Mode(self._top, 1), Mode(0 * self._top, 1), Mode(self._bottom, -1)]
        plan = decision.plan
        self.floor_kwh = energy_floor_kwh(problem, plan)
        self.ceiling_kwh = np.full(problem.steps, problem.battery.soc_max * plan.sizes.battery_kwh)

    def _flow_forms(self) -> tuple[Form, Form]:
        """The grid flow with all curtailed that can be, and with all output used."""
        problem, sizes = self.problem, self.plan.sizes
        assert problem.grid is not None
        # Offers are linear, so a path that is 1 in one quantity alone gives that one's row.
        ones = np.eye(len(self.names))[:, :, None] * np.ones(problem.steps)
        supply = Supply(problem, problem.nominal | dict(zip(self.names, ones, strict=True)))
        least_used, all_used = (
            supply.net_load.at(sizes),
            -supply.room_without(problem.grid).at(sizes),
        )
        battery_kw = self.plan.battery_kw
        return np.vstack([least_used, battery_kw]), np.vstack([all_used, battery_kw])

    def _grid_limits_kw(self) -> tuple[Floats, Floats | float]:
        problem, plan = self.problem, self.plan
        offers = Supply(problem, problem.corner(DRAIN)).offers
        kw = {o.role: offered_kw(at, o, plan.sizes) for at, o in offers if at == problem.grid}
        return np.minimum(kw["supply"], plan.import_cap_kw), kw["take"]

    def at(self, form: Form, path: Scenario) -> Floats:
        return np.asarray(sum((form[k] * path[n] for k, n in enumerate(self.names)), form[-1]))

    def most(self, form: Form) -> Floats:
        """The greatest value of `form` in each step."""
        ends = np.where(form[:-1] > 0, self._most, self._least)
        return np.asarray((form[:-1] * ends).sum(axis=0) + form[-1])

    def corners(self) -> list[dict[str, Floats]]:
        """Each end of the need with each end of what can be curtailed, which is all that counts."""
        ends, spare = [self.problem.corner(side) for side in (DRAIN, FILL)], self._least_used == 0
        return [
            {n: np.where(spare[k], output[n], need[n]) for k, n in enumerate(self.names)}
            for need, output in product(ends, ends)
        ]

    def energy_kwh(self, path: Scenario) -> Floats:
        """The energy at the end of each step."""
        powers = self.plan.charge_kw, self.plan.discharge_kw
        change_kwh = physics.energy_change_kwh(path, *powers, self.problem.step_hours)
        return physics.energy_kwh(self.plan.initial_kwh, change_kwh)[1:]

    def price(self, mode: Mode, path: Scenario) -> Floats:
        return (path.buy_per_kwh if mode.sign > 0 else path.sell_per_kwh) / self.top_price

    def strays(self, mode: Mode, path: Scenario) -> list[tuple[Form, Floats]]:
        """By how much the mode's flow may be impossible, each with the cost of mending 1 kW.

        The first is a flow of the wrong sign. As the cost row pays for these, no mode ever
        looks cheaper than the flow that would really run.
        """
        top = self.top_price
        spread = np.maximum(path.buy_per_kwh - path.sell_per_kwh, 0) / top
        found = [(-mode.sign * mode.flow, spread)]
        if self._curtails:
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
                self.price(mode, path) * self.at(mode.flow, path)
                + sum(
                    (rate + surcharge) * np.maximum(self.at(form, path), 0)
                    for form, rate in self.strays(mode, path)
                )
                for mode in self.modes
            ]
        )

    def rows(self, path: Scenario, known: Flags) -> Rows:
        """g at `path`, where each step may use the best of its `known` modes."""
        energy_kwh = self.energy_kwh(path)
        wrong_kw = np.array([-mode.sign * self.at(mode.flow, path) for mode in self.modes])
        return Rows(
            soc_min=self.floor_kwh - energy_kwh,
            soc_max=energy_kwh - self.ceiling_kwh,
            import_limit=self.at(self.limits[0], path),
            export_limit=self.at(self.limits[1], path),
            wrong_sign=least_known(wrong_kw, known),
            cost=least_known(self.step_costs(path), known).sum(keepdims=True) - self.bill_bound,
        )


def least_known(by_mode: Floats, known: Flags) -> Floats:
    least: Floats = by_mode.min(axis=0, where=known, initial=np.inf)
    return least
