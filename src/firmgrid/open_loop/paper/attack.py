"""Step 3: maximise σ over the scenarios, such that some row of g is at least σ."""

import numpy as np

from firmgrid.model.arrays import Flags, Floats, Ints
from firmgrid.model.quantities import BUY, CHARGE, DRAW, SELL, Scenario
from firmgrid.model.uncertainty import Box
from firmgrid.open_loop.paper.constraints import Constraints, Form, Mode, Rows, least_known
from firmgrid.open_loop.paper.logic import Clause, Logic
from firmgrid.open_loop.paper.paths import PriceMoves, add_path, first_scenario
from firmgrid.programs.linear import Term

_SLIVER = 1e-8
"""A positive part this small beside its range is rounding, and too flat a chord for HiGHS."""

_Family = tuple[list[Term], Floats, Floats]
"""Rows of g as terms and constants, and the most that each can be."""


class Attack:
    """The program of step 3, where each step may answer with any of its `known` modes.

    `selector` holds the weights y of the rows of g, and `ceilings` a bound on each row.
    """

    def __init__(self, g: Constraints, known: Flags, program: Logic) -> None:
        self.g, self.known, self.program = g, known, program
        ranges = g.problem.ranges
        self._base = first_scenario(g.problem)
        names = (*g.names, CHARGE.name, DRAW.name)
        self.columns = {name: add_path(program, ranges[name]) for name in names}
        self._prices = {
            name: PriceMoves(program, ranges[name], sign)
            for name, sign in ((BUY.name, 1), (SELL.name, -1))
            if ranges[name].allowances()
        }
        limits = [(self._terms(form), form[-1], g.most(form)) for form in g.limits]
        families = [*self._soc_rows(), *limits, self._sign_rows(), self._cost_row()]
        self.ceilings = Rows(*(most for _, _, most in families))
        ceilings = np.concatenate(self.ceilings)
        self.sigma = program.variables(1, -np.inf, ceilings.max(), cost=-1)
        self.selector = program.any_row(
            *(
                Clause([(1, self.sigma), *((-np.asarray(a), at) for a, at in terms)], constant)
                for terms, constant, _ in families
            )
        )

    def read(self, values: Floats) -> Scenario:
        """The scenario in a solution, with values that nearly reach an end put on it."""
        found = {name: moves.read(values) for name, moves in self._prices.items()}
        for name, columns in self.columns.items():
            signal = self.g.problem.ranges[name]
            path, near = values[columns], 1e-6 * (signal.high - signal.low)
            path = np.where(path >= signal.most - near, signal.most, path)
            found[name] = np.where(path <= signal.least + near, signal.least, path)
        return self._base | found

    def _terms(self, form: Form, steps: Ints | slice = slice(None)) -> list[Term]:
        return [(form[k, steps], self.columns[name][steps]) for k, name in enumerate(self.g.names)]

    def _soc_rows(self) -> list[_Family]:
        g, plan, dt = self.g, self.g.plan, self.g.problem.step_hours
        least_kwh, most_kwh = self._energy_reach(-1), self._energy_reach(1)
        start = self.program.variables(1, plan.initial_kwh, plan.initial_kwh)
        # The bounds only size the big-Ms. They stand clear of the reach, so that none binds.
        energy = self.program.variables(g.problem.steps, least_kwh - 1, most_kwh + 1)
        self.program.rows(
            (1, energy),
            (-1, np.concatenate([start, energy[:-1]])),
            (-dt * plan.charge_kw, self.columns[CHARGE.name]),
            (dt * plan.discharge_kw, self.columns[DRAW.name]),
            low=0,
            high=0,
        )
        return [
            ([(-1, energy)], g.floor_kwh, g.floor_kwh - least_kwh),
            ([(1, energy)], -g.ceiling_kwh, most_kwh - g.ceiling_kwh),
        ]

    def _energy_reach(self, side: int) -> Floats:
        plan, problem = self.g.plan, self.g.problem
        stored = _most_so_far(problem.ranges.charge_efficiency, side * plan.charge_kw)
        drawn = _most_so_far(problem.ranges.discharge_draw, -side * plan.discharge_kw)
        return plan.initial_kwh + side * problem.step_hours * (stored + drawn)

    def _sign_rows(self) -> _Family:
        """A step's flow has the wrong sign only if it has it in every known mode."""
        g = self.g
        forms = [-mode.sign * mode.flow for mode in g.modes]
        most = least_known(np.array([g.most(form) for form in forms]), self.known)
        least = least_known(np.array([-g.most(-form) for form in forms]), self.known)
        wrong = self.program.variables(g.problem.steps, least - 1, most)
        for form, steps in zip(forms, map(np.flatnonzero, self.known), strict=True):
            self.program.rows((1, wrong[steps]), *self._terms(-form, steps), high=form[-1, steps])
        both_signs = self.known[:2].all(axis=0)
        return [(1, wrong)], np.zeros(len(most)), np.where(both_signs, np.minimum(most, 0), most)

    def _cost_row(self) -> _Family:
        """Each step costs at most what each of its known modes costs."""
        g, ranges = self.g, self.g.problem.ranges
        prices = {BUY.name: ranges.buy_per_kwh.most, SELL.name: ranges.sell_per_kwh.least}
        corners = [g.step_costs(self._base | prices | corner) for corner in g.corners()]
        most = least_known(np.max(corners, axis=0), self.known)
        least = -np.max([g.most(sign * mode.flow) for mode in g.modes for sign in (1, -1)], axis=0)
        costs = self.program.variables(g.problem.steps, least - 1, most)
        for mode, steps in zip(g.modes, map(np.flatnonzero, self.known), strict=True):
            if len(steps):
                self._cap_costs(costs[steps], mode, steps)
        total = self.program.variables(1, (least - 1).sum(), most.sum())
        self.program.row((1, total), (-1, costs), high=0)
        return [(1, total)], np.array([-g.bill_bound]), most.sum(keepdims=True) - g.bill_bound

    def _cap_costs(self, costs: Ints, mode: Mode, steps: Ints) -> None:
        g = self.g
        paid = g.price(mode, self._base) * mode.flow
        terms = [(1, costs), *self._terms(-paid, steps)]
        for form, rate in g.strays(mode, self._base):
            terms.append((-rate[steps], self._positive_part(form, steps, rate[steps] > 0)))
        for moves in self._prices.values():
            flow = moves.sign * mode.flow
            traded = self._positive_part(flow, steps, np.ones(len(steps), dtype=bool))
            gains, columns = moves.gain(traded, np.maximum(g.most(flow)[steps], 0), steps)
            terms.append((-gains / g.top_price, columns))
        self.program.rows(*terms, high=paid[-1, steps])

    def _positive_part(self, form: Form, steps: Ints, needed: Flags) -> Ints:
        """Columns that are at most max(0, form): a disjunction, where `form` changes sign."""
        most = np.maximum(self.g.most(form)[steps], 0) * needed
        least = np.minimum(-self.g.most(-form)[steps], 0)
        most[most < _SLIVER * -least] = 0
        # Room below zero gives the disjunction an interior, which Ipopt needs.
        part = self.program.variables(len(steps), np.where(most > 0, least - most, 0), most)

        def below(line: Form, chosen: Flags) -> Clause:
            terms = [(1, part[chosen]), *self._terms(-line, steps[chosen])]
            return Clause(terms, line[-1, steps[chosen]])

        # The chord lies above max(0, form), and is equal to it if the sign cannot change.
        chord = form.copy()
        chord[-1, steps] -= least
        chord[:, steps] *= most / np.where(most > 0, most - least, 1)
        outline, changes = below(chord, most > 0), (most > 0) & (least < 0)
        self.program.rows(*outline.terms, high=outline.high)
        self.program.either(Clause.off(part[changes]), below(form, changes))
        return part


def _most_so_far(signal: Box, weights: Floats) -> Floats:
    """The most that weights · path can be, up to the end of each step."""
    if not signal.allowances():
        return np.cumsum(weights * signal.worst(weights))
    return np.array([part @ signal.worst(part) for part in weights * np.tri(len(weights))])
