"""The decisions that every program shares, and the physics as rows."""

from functools import cached_property

import numpy as np

from firmgrid.model.arrays import Floats, Ints
from firmgrid.model.assets import NO_LIMIT_KW
from firmgrid.model.equations.merit_order import Tolls, serve
from firmgrid.model.equations.physics import power_kw
from firmgrid.model.equations.power_limits import power_limits
from firmgrid.model.equations.supply import Linear, Supply, ample_kw, total
from firmgrid.model.plan import Plan
from firmgrid.model.problem import DRAIN, FILL, Problem
from firmgrid.model.quantities import Scenario
from firmgrid.model.sizes import CAPACITY, FIRST_ASSET, POWER, Sizes
from firmgrid.programs.branching import SizingProgram
from firmgrid.programs.linear import Program, Term

OVERLAP_KW = 1e-7


def size_ends(problem: Problem) -> tuple[Sizes, Sizes]:
    catalogue = problem.catalogue
    return catalogue.sizes(catalogue.low), catalogue.sizes(catalogue.high)


def power_range_kw(problem: Problem) -> tuple[Floats, Floats]:
    """The least and the most c − d that any plan can use. Every big-M comes from these."""
    nominal, rules, dt, ends = (
        problem.nominal,
        problem.battery,
        problem.lengths_hours,
        size_ends(problem),
    )
    swing_kwh = np.full(problem.steps, ends[1].battery_kwh * (rules.soc_max - rules.soc_min))
    supply, kw = Supply(problem, nominal), ends[1].battery_kw * rules.uptime(nominal)
    least = np.maximum(
        power_kw(nominal, -swing_kwh, dt), np.maximum(-kw, supply.surplus.ends(*ends)[0])
    )
    most = np.minimum(
        power_kw(nominal, swing_kwh + dt * rules.drain_kw, dt),
        np.minimum(kw, supply.room.ends(*ends)[1]),
    )
    return least, most


class Frame:
    """Columns for the sizes, c, d, the first energy and the import caps, with their costs.

    The cost of each step's flows is left to the caller, and so is `problem.sunk_cost`.
    """

    def __init__(self, problem: Problem, program: Program) -> None:
        self.problem, self.program = problem, program
        catalogue, steps = problem.catalogue, problem.steps
        self.units = program.variables(
            len(catalogue.low), catalogue.low, catalogue.high, problem.unit_costs, catalogue.whole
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
        self.top_import_kw = self._top_cap_kw() if problem.peaks else 0.0
        self.peaks, self.caps = self._add_caps()
        if problem.fixed_charges:
            program.variables(1, 1, 1, problem.bill_weight * problem.fixed_charges)
        self._exclusive = np.zeros(steps, dtype=bool)

    def each(self, values: Floats | float) -> Floats:
        """One value for each step."""
        return np.broadcast_to(values, self.problem.steps)

    @cached_property
    def ample_kw(self) -> float:
        """More than any flow can be, to stand for a limit that is absent."""
        return ample_kw(self.problem)

    def grid_reach_kw(self, supply: Supply) -> tuple[Floats, Floats]:
        """The most that each step can import, and the most that it can export."""
        ends, grid = size_ends(self.problem), self.problem.grid

        def most(is_grid: bool, **signs: int) -> Floats:
            offers = ((at, o) for at, o in supply.offers if (at == grid) == is_grid)
            return total((at, o, signs[o.role]) for at, o in offers if o.role in signs).ends(*ends)[
                1
            ]

        wanted_kw = most(False, load=1, forced=-1, take=1) + self.most_kw
        spare_kw = most(False, load=-1, forced=1, supply=1) - self.least_kw
        return np.clip(wanted_kw, 0, most(True, supply=1)), np.clip(spare_kw, 0, most(True, take=1))

    def size(self, place: int, factor: Floats | float) -> Term:
        """factor × one size, by its place in a vector of sizes."""
        per_unit = self.problem.catalogue.matrix[place]
        used = np.flatnonzero(per_unit)
        return np.reshape(factor, (-1, 1)) * per_unit[used], self.units[None, used]

    def capacity_kwh(self, factor: Floats | float) -> Term:
        return self.size(CAPACITY, factor)

    def rating_kw(self, factor: Floats | float) -> Term:
        return self.size(POWER, factor)

    def sized(
        self, linear: Linear, factor: Floats | float, steps: Ints | None = None
    ) -> list[Term]:
        """factor × the part of `linear` that depends on the sizes."""
        chosen = slice(None) if steps is None else steps
        return [
            self.size(FIRST_ASSET + at, factor * self.each(kw)[chosen])
            for at, kw in linear.per_kw.items()
        ]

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
            low=-dt * self.problem.battery.drain_kw,
            high=-dt * self.problem.battery.drain_kw,
        )
        self.program.define(energy[1:])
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

    def keep_reserve(self, energy: Ints) -> None:
        """`energy` has all N + 1 instants."""
        if (rules := self.problem.battery).reserved:
            socs = rules.least_socs(self.problem.nominal)
            self.program.rows((1, energy), self.capacity_kwh(-socs), low=0)

    def charge_for_ending(self, *final_energy: Term) -> None:
        """Make the terminal cost cover this last energy."""
        if (wish := self.problem.battery.terminal_cost) is not None:
            self.program.row(*final_energy, (1, self._missing), self.capacity_kwh(-wish.soc), low=0)

    @cached_property
    def _missing(self) -> Ints:
        wish = self.problem.battery.terminal_cost
        return self.program.variables(
            1, cost=self.problem.bill_weight * (wish.per_kwh if wish else 0)
        )

    def keep_power_limits(self, short: Supply, flush: Supply) -> None:
        """The battery's own limits, with the least output and the least load that c and d meet."""
        for limit in power_limits(short).charging:
            self.program.rows((1, self.charge), *self.sized(limit, -1.0), high=limit.base_kw)
        for limit in power_limits(flush).discharging:
            self.program.rows((1, self.discharge), high=limit.base_kw)

    def keep_within_room(self, supply: Supply) -> None:
        """c − d ≤ the firm supply less the load, with import held to any planned peak."""
        self._keep_below(supply.room, [])
        if self.problem.peaks and self.problem.grid is not None:
            self._keep_below(supply.room_without(self.problem.grid), [(-1, self.caps)])

    def _keep_below(self, room: Linear, more: list[Term]) -> None:
        if np.min(room.base_kw) < NO_LIMIT_KW / 2:
            high = np.minimum(self.each(room.base_kw), self.ample_kw)
            self.program.rows(*self.battery_kw(), *self.sized(room, -1.0), *more, high=high)

    def keep_above_surplus(self, supply: Supply) -> None:
        """c − d ≥ what is forced on the site and cannot be passed on."""
        surplus = supply.surplus
        if np.max(surplus.base_kw) > -NO_LIMIT_KW / 2:
            low = np.maximum(self.each(surplus.base_kw), -self.ample_kw)
            self.program.rows(*self.battery_kw(), *self.sized(surplus, -1.0), low=low)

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

    def read(self, values: Floats) -> tuple[Sizes, float, Floats]:
        """The sizes, the first energy and c − d of a solution."""
        catalogue, soc = self.problem.catalogue, self.problem.battery.soc_initial
        sizes = catalogue.sizes(catalogue.snap(values[self.units]))
        net = values[self.charge] - values[self.discharge]
        net = np.clip(np.where(np.abs(net) < 1e-11, 0, net), -sizes.battery_kw, sizes.battery_kw)
        return (
            sizes,
            float(values[self.initial[0]] if soc == "free" else soc * sizes.battery_kwh),
            net,
        )

    def plan(self, values: Floats, cost: float) -> Plan:
        """Read a solution, with any charging and discharging in one step netted off."""
        problem, (sizes, initial_kwh, net) = self.problem, self.read(values)
        caps_kw = problem.import_caps_kw(values[self.peaks], values[self.caps])
        flows = serve(Supply(problem, problem.nominal), sizes, net, Tolls(caps_kw))
        powers = np.maximum(net, 0) + 0.0, np.maximum(-net, 0) + 0.0
        return Plan(sizes, initial_kwh, *powers, caps_kw, flows, cost)

    def _add_initial_rule(self) -> None:
        soc = self.problem.battery.soc_initial
        if soc == "free":
            self.keep_above_min(self.initial)
            self.keep_below_max(self.initial)
        else:
            self.program.row((1, self.initial), self.capacity_kwh(-soc), low=0, high=0)

    def _top_cap_kw(self) -> float:
        """No cap need be higher. Without a demand charge, no row reads the caps."""
        problem = self.problem
        paths = problem.corner(DRAIN), problem.corner(FILL), problem.nominal
        return max(float(self.grid_reach_kw(Supply(problem, path))[0].max()) for path in paths)

    def _add_caps(self) -> tuple[Ints, Ints]:
        problem, program, top_kw = self.problem, self.program, self.top_import_kw
        rates = [problem.bill_weight * peak.cost_per_kw for peak in problem.peaks]
        peaks = program.variables(len(rates), 0, top_kw, rates)
        if not rates:
            return peaks, np.repeat(program.variables(1, top_kw, top_kw), problem.steps)
        caps = program.variables(problem.steps, 0, top_kw)
        weights, steps = np.ones((problem.steps, 1)), np.arange(problem.steps)[:, None]
        if intervals := problem.costing.intervals:
            weights, steps = intervals.table()
        for column, peak in zip(peaks, problem.peaks, strict=True):
            program.rows((weights[peak.spans], caps[steps[peak.spans]]), (-1, column), high=0)
        return peaks, caps


def sizing_frame(problem: Problem, cost_unit: float) -> Frame:
    """A frame whose program branches on the whole sizes itself, and scales its costs."""
    program = SizingProgram(cost_unit or 1.0)
    frame = Frame(problem, program)
    catalogue = problem.catalogue
    program.branch_on(frame.units, catalogue.whole, catalogue.low, catalogue.high)
    return frame
