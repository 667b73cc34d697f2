"""The decisions that every program shares, and the physics as rows."""

import numpy as np

from firmgrid.model.arrays import Floats, Ints
from firmgrid.model.physics import power_kw
from firmgrid.model.plan import Plan
from firmgrid.model.problem import Problem
from firmgrid.model.quantities import Scenario
from firmgrid.programs.branching import SizingProgram
from firmgrid.programs.linear import Program, Term

OVERLAP_KW = 1e-7


def power_range_kw(problem: Problem) -> tuple[Floats, Floats]:
    """The least and the most c − d that any plan can use. Every big-M comes from these."""
    kwh, kw, _ = problem.catalogue.sizes(problem.catalogue.high)
    swing_kwh = np.full(problem.steps, kwh * (problem.battery.soc_max - problem.battery.soc_min))
    nominal, dt = problem.nominal, problem.lengths_hours
    load, pv = nominal.load_kw, nominal.pv_per_kw
    pv_least_kw, pv_most_kw = (
        problem.catalogue.sizes(units).pv_kw * pv
        for units in (problem.catalogue.low, problem.catalogue.high)
    )
    export_room_kw = problem.export_limit_kw + load - (0 if problem.curtail else pv_least_kw)
    import_room_kw = problem.import_limit_kw - load + pv_most_kw
    least = np.maximum(power_kw(nominal, -swing_kwh, dt), -np.minimum(kw, export_room_kw))
    most = np.minimum(power_kw(nominal, swing_kwh, dt), np.minimum(kw, import_room_kw))
    return least, most


class Frame:
    """Columns for the sizes, c, d, the first energy and the import caps, with their costs.

    The energy bill is left to the caller.
    """

    def __init__(self, problem: Problem, program: Program) -> None:
        self.problem, self.program = problem, program
        catalogue, steps = problem.catalogue, problem.steps
        self.units = program.variables(
            3, catalogue.low, catalogue.high, problem.unit_costs, catalogue.whole
        )
        self.least_kw, self.most_kw = power_range_kw(problem)
        self._limits_kw = np.maximum(self.most_kw, 0), np.maximum(-self.least_kw, 0)
        wear = problem.bill_weight * problem.lengths_hours * problem.battery.wear_per_kwh
        self.charge = program.variables(steps, 0, self._limits_kw[0])
        self.discharge = program.variables(steps, 0, self._limits_kw[1], wear)
        # Only one of the two runs at a time, so their sum keeps to the rating too.
        program.rows((1, self.charge), (1, self.discharge), self.rating_kw(-1), high=0)
        self.initial = program.variables(1)
        self._add_initial_rule()
        self.top_import_kw = min(
            problem.import_limit_kw,
            max(float((problem.ranges.load_kw.most + self.most_kw).max()), 0),
        )
        self.peaks, self.caps = self._add_caps()
        self._exclusive = np.zeros(steps, dtype=bool)

    def capacity_kwh(self, factor: Floats | float) -> Term:
        return np.multiply(factor, self.problem.catalogue.kwh_per_unit), self.units[0]

    def rating_kw(self, factor: Floats | float) -> Term:
        per_unit = self.problem.catalogue.matrix[1, :2]
        return np.reshape(factor, (-1, 1)) * per_unit, self.units[None, :2]

    def pv_kw(self, factor: Floats | float) -> Term:
        return np.multiply(factor, self.problem.catalogue.pv_kw_per_unit), self.units[2]

    def battery_kw(self, factor: Floats | float = 1.0, steps: Ints | None = None) -> list[Term]:
        """factor × (c − d)."""
        chosen = slice(None) if steps is None else steps
        return [(factor, self.charge[chosen]), (-factor, self.discharge[chosen])]

    def add_energy(self, values: Scenario) -> Ints:
        """Columns for the N + 1 energies under the efficiencies in `values`."""
        energy = np.concatenate([self.initial, self.program.variables(self.problem.steps)])
        dt = self.problem.lengths_hours
        self.program.rows(
            (1, energy[1:]),
            (-1, energy[:-1]),
            (-dt * values.charge_efficiency, self.charge),
            (dt * values.discharge_draw, self.discharge),
            low=0,
            high=0,
        )
        return energy

    def keep_above_min(self, energy: Ints) -> None:
        if (soc_min := self.problem.battery.soc_min) > 0:
            self.program.rows((1, energy), self.capacity_kwh(-soc_min), low=0)

    def keep_below_max(self, energy: Ints) -> None:
        self.program.rows((1, energy), self.capacity_kwh(-self.problem.battery.soc_max), high=0)

    def keep_final_rule(self, *final_energy: Term) -> None:
        rule = self.problem.battery.soc_final
        if rule == "initial":
            self.program.row(*final_energy, (-1, self.initial), low=0)
        elif rule != "free":
            self.program.row(*final_energy, self.capacity_kwh(-rule), low=0)

    def keep_import_cap(self, load_kw: Floats, pv_per_kw: Floats) -> None:
        """load − s·pv + c − d ≤ the import limit, and the planned peak where there is one."""
        if self.problem.peaks or np.isfinite(self.problem.import_limit_kw):
            terms = [*self.battery_kw(), self.pv_kw(-pv_per_kw), (-1, self.caps)]
            self.program.rows(*terms, high=-load_kw)

    def keep_export_limit(self, load_kw: Floats, pv_per_kw: Floats) -> None:
        """load − s·pv + c − d ≥ −export_limit, where curtailment can take away all of s·pv."""
        if np.isfinite(limit_kw := self.problem.export_limit_kw):
            forced = self.pv_kw(0.0 if self.problem.curtail else -pv_per_kw)
            self.program.rows(*self.battery_kw(), forced, low=-limit_kw - load_kw)

    def overlaps(self, values: Floats) -> Ints:
        """The steps that charge and discharge at once and have no binary yet."""
        both = np.minimum(values[self.charge], values[self.discharge]) > OVERLAP_KW
        return np.flatnonzero(both & ~self._exclusive)

    def make_exclusive(self, steps: Ints) -> None:
        """Give each step a binary that allows charging or discharging, never both."""
        steps = steps[~self._exclusive[steps]]
        self._exclusive[steps] = True
        charging = self.program.variables(len(steps), 0, 1, whole=True)
        charge_kw, discharge_kw = (limit[steps] for limit in self._limits_kw)
        self.program.rows((1, self.charge[steps]), (-charge_kw, charging), high=0)
        self.program.rows((1, self.discharge[steps]), (discharge_kw, charging), high=discharge_kw)

    def hold_directions(self, battery_kw: Floats | None) -> None:
        """Allow each step only the direction of `battery_kw`; None allows both again."""
        charge_kw, discharge_kw = self._limits_kw
        if battery_kw is not None:
            charge_kw, discharge_kw = charge_kw * (battery_kw > 0), discharge_kw * (battery_kw <= 0)
        self.program.set_bounds(self.charge, 0, charge_kw)
        self.program.set_bounds(self.discharge, 0, discharge_kw)

    def plan(self, values: Floats, cost: float) -> Plan:
        """Read a solution, with any charging and discharging in one step netted off."""
        problem = self.problem
        sizes = problem.catalogue.sizes(problem.catalogue.snap(values[self.units]))
        net = values[self.charge] - values[self.discharge]
        net = np.clip(np.where(np.abs(net) < 1e-11, 0, net), -sizes.battery_kw, sizes.battery_kw)
        soc = problem.battery.soc_initial
        return Plan(
            sizes=sizes,
            initial_kwh=float(
                values[self.initial[0]] if soc == "free" else soc * sizes.battery_kwh
            ),
            charge_kw=np.maximum(net, 0) + 0.0,
            discharge_kw=np.maximum(-net, 0) + 0.0,
            import_cap_kw=problem.import_caps_kw(values[self.peaks]),
            cost=cost,
        )

    def _add_initial_rule(self) -> None:
        soc = self.problem.battery.soc_initial
        if soc == "free":
            self.keep_above_min(self.initial)
            self.keep_below_max(self.initial)
        else:
            self.program.row((1, self.initial), self.capacity_kwh(-soc), low=0, high=0)

    def _add_caps(self) -> tuple[Ints, Ints]:
        problem, program, top_kw = self.problem, self.program, self.top_import_kw
        rates = [problem.bill_weight * peak.cost_per_kw for peak in problem.peaks]
        peaks = program.variables(len(rates), 0, top_kw, rates)
        if not rates:
            return peaks, np.repeat(program.variables(1, top_kw, top_kw), problem.steps)
        caps = program.variables(problem.steps, 0, top_kw)
        for column, peak in zip(peaks, problem.peaks, strict=True):
            program.rows((1, caps[peak.steps]), (-1, column), high=0)
        return peaks, caps


def sizing_frame(problem: Problem, cost_unit: float) -> Frame:
    """A frame whose program branches on the whole sizes itself, and scales its costs."""
    program = SizingProgram(cost_unit or 1.0)
    frame = Frame(problem, program)
    catalogue = problem.catalogue
    program.branch_on(frame.units, catalogue.whole, catalogue.low, catalogue.high)
    return frame
