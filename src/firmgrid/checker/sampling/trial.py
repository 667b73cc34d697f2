"""Run one plan along chunks of paths, and note the limits that each path breaks."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from firmgrid.checker.entries import finite_plan
from firmgrid.checker.findings import cost_tolerance, limit_tolerance
from firmgrid.checker.physics.money import Ledger
from firmgrid.checker.physics.site import Site
from firmgrid.checker.rules.battery import reserve_kwh
from firmgrid.checker.rules.limits import logic_findings
from firmgrid.checker.rules.outages import aftermath, counted_tank, outage_findings, outage_steps
from firmgrid.model.arrays import Flags, Floats
from firmgrid.model.plan import Plan
from firmgrid.model.problem import Problem, Strikes
from firmgrid.model.quantities import Scenario

Controller = Callable[[Scenario, Strikes | None], Floats]

KINDS = ("soc", "logic", "grid", "cost")


class Trial:
    def __init__(self, problem: Problem, plan: Plan, controller: Controller | None) -> None:
        plan, not_finite = finite_plan(problem, plan)
        self.site = site = Site(problem, plan)
        self._ledger = Ledger(problem, plan.sizes)
        self._illogical = bool(not_finite)
        self._controller = None
        self._final_kwh = site.final_kwh
        self._most_cost = np.inf
        self._slack_kw = limit_tolerance(site.grid.scale)
        # The bounds are the gauge's, and these paths are of the true state.
        error_kwh = problem.battery.soc_error * site.capacity_kwh * (plan.corridor is not None)
        self._slack_kwh = error_kwh + limit_tolerance(site.capacity_kwh)
        if plan.corridor is None:
            self._illogical |= any(found.broken for found in logic_findings(site))
            self._most_cost = plan.cost + cost_tolerance(plan.cost)
        elif controller is None:
            raise ValueError("Sampling a feedback plan needs its controller.")
        else:
            self._controller = controller
            if site.periodic:
                self._final_kwh = plan.corridor.floor_kwh[0]

    def run(self, paths: Scenario, count: int) -> tuple[Flags, Floats]:
        """Which paths break each of `KINDS`, a row a kind, and what each path costs."""
        responder = self.site.responder(paths)
        charge_kw, discharge_kw, illogical = self._powers(paths, None)
        grid_kw, rates, _ = responder.to(charge_kw - discharge_kw)
        cost = self._ledger.total(self._ledger.over_time(rates), grid_kw, discharge_kw, paths)
        broken = np.empty((len(KINDS), count), dtype=bool)
        energy_kwh = self._energies_kwh(paths, charge_kw, discharge_kw)
        cost = cost + self._ledger.ending(energy_kwh[..., -1])
        broken[0] = self._breaks_soc(energy_kwh, self._final_kwh) | self._breaks_reserve(energy_kwh)
        broken[1] = illogical | self._breaks_rules(paths, charge_kw - discharge_kw, energy_kwh)
        least_kw, most_kw = responder.grid.least_kw, responder.grid.most_kw
        broken[2] = _leaves(grid_kw, least_kw - self._slack_kw, most_kw + self._slack_kw)
        broken[3] = cost > self._most_cost
        return broken, cost

    def run_with_outages(
        self, paths: Scenario, count: int, rng: np.random.Generator, adverse: bool
    ) -> Flags:
        """The same for one outage on each path. An `adverse` one is whole, from a worst start."""
        site, steps = self.site, self.site.problem.timeline.steps
        outage = site.problem.outages[rng.integers(len(site.problem.outages))]
        length = outage_steps(site, outage)
        first = (
            rng.choice(self._worst_starts, count) if adverse else rng.integers(steps, size=count)
        )
        lengths = np.where(
            adverse | (rng.random(count) < 0.5), length, rng.integers(1, length + 1, count)
        )
        strikes = Strikes(outage, first, np.minimum(first + lengths, steps))
        down = (first[:, None] <= np.arange(steps)) & (np.arange(steps) < strikes.stop[:, None])
        charge_kw, discharge_kw, illogical = self._powers(paths, strikes)
        battery_kw = charge_kw - discharge_kw
        calm, struck = site.responder(paths), site.responder(paths, outage.lose)
        least_kw = np.where(down, struck.surplus_kw, calm.surplus_kw)
        most_kw = np.where(down, struck.room_kw, calm.room_kw)
        rating_kw = np.where(down, site.rating_kw(outage.lose), np.inf) + limit_tolerance(
            site.power_kw
        )
        broken = np.zeros((len(KINDS), count), dtype=bool)
        energy_kwh = self._energies_kwh(paths, charge_kw, discharge_kw)
        broken[0] = self._breaks_soc(energy_kwh, self._after_kwh)
        broken[1] = illogical | _leaves(battery_kw, -rating_kw, rating_kw)
        broken[1] |= self._breaks_rules(paths, battery_kw * down, energy_kwh, outage.lose)
        broken[2] = _leaves(battery_kw, least_kw - self._slack_kw, most_kw + self._slack_kw)
        broken[2] |= (down & (struck.past_inverter_kw > self._slack_kw)).any(axis=-1)
        if (place := counted_tank(site, outage)) is not None:
            able = site.abilities(paths, outage.lose)[place]
            burnt_kwh = self._ledger.over_time(
                np.maximum(battery_kw - most_kw + able.most_kw, 0) * down
            )
            broken[2] |= burnt_kwh > able.tank_kwh + limit_tolerance(site.grid.scale * outage.hours)
        return broken

    @cached_property
    def _worst_starts(self) -> list[int]:
        assert self.site.plan.corridor is not None
        return [
            found.margin.step or 0 for found in outage_findings(self.site, self.site.plan.corridor)
        ]

    @cached_property
    def _after_kwh(self) -> float:
        return float(aftermath(self.site).least_kwh[-1])

    def _powers(
        self, paths: Scenario, strikes: Strikes | None
    ) -> tuple[Floats, Floats, Flags | bool]:
        """Charge, discharge, and whether each path's powers are ones that no battery can give."""
        site = self.site
        if self._controller is None:
            return site.plan.charge_kw, site.plan.discharge_kw, self._illogical
        battery_kw = self._controller(paths, strikes)
        most_kw = site.rating_kw() + limit_tolerance(site.power_kw)
        illogical = _leaves(battery_kw, -most_kw, most_kw) | self._illogical
        if illogical.any():
            battery_kw = np.nan_to_num(battery_kw, posinf=0.0, neginf=0.0)
        charge_kw = np.maximum(battery_kw, 0.0)
        return charge_kw, charge_kw - battery_kw, illogical

    def _energies_kwh(self, paths: Scenario, charge_kw: Floats, discharge_kw: Floats) -> Floats:
        cells = self.site.cells
        added_kwh = cells.added_kwh(paths, charge_kw, discharge_kw)
        return cells.energies_kwh(self.site.plan.initial_kwh, added_kwh)

    def _breaks_soc(self, energy_kwh: Floats, final_kwh: float) -> Flags:
        site, slack_kwh = self.site, self._slack_kwh
        low_kwh, high_kwh = site.min_kwh - slack_kwh, site.max_kwh + slack_kwh
        broken: Flags = (
            _leaves(energy_kwh, low_kwh, high_kwh)
            | (energy_kwh[..., -1] < final_kwh - slack_kwh)
            | (not low_kwh <= site.plan.initial_kwh <= high_kwh)
        )
        return broken

    def _breaks_reserve(self, energy_kwh: Floats) -> Flags | bool:
        if not self.site.problem.battery.reserved:
            return False
        return _leaves(energy_kwh, reserve_kwh(self.site) - self._slack_kwh, np.inf)

    def _breaks_rules(
        self, paths: Scenario, battery_kw: Floats, energy_kwh: Floats, lost: str | None = None
    ) -> Flags | bool:
        """The limits on power beside the rating."""
        site, rules = self.site, self.site.problem.battery
        free = rules.charge_from_grid and rules.export_to_grid and rules.charge_kw is None
        if free and not site.cells.tapers:
            return False
        (charge_kw, discharge_kw), slack_kw = site.window_kw(paths, lost), self._slack_kw
        charge_kw = np.minimum(charge_kw, site.cells.taper_kw(energy_kwh - self._slack_kwh))
        outside = (battery_kw > charge_kw + slack_kw) | (battery_kw < -discharge_kw - slack_kw)
        return np.asarray(outside.any(-1))


def _leaves(values: Floats, low: Floats | float, high: Floats | float) -> Flags:
    """Whether each row has a value outside `low` to `high`, or one that is no number."""
    # One pass over the whole chunk is quicker than one a row, and nearly always enough.
    if np.max(low) <= values.min() and values.max() <= np.min(high):
        return np.zeros(values.shape[:-1], dtype=bool)
    return np.asarray(~((low <= values) & (values <= high)).all(axis=-1))
