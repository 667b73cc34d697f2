"""Everything that is known after a solve."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

from firmgrid.case import Case
from firmgrid.checker import Check, Sampled
from firmgrid.model.equations import physics
from firmgrid.model.equations.supply import Supply
from firmgrid.model.plan import Plan
from firmgrid.model.problem import Problem
from firmgrid.model.quantities import Scenario
from firmgrid.reduction import Round
from firmgrid.results.figures.ageing import Capacities, capacities
from firmgrid.results.figures.alternative import Alternative
from firmgrid.results.figures.baseline import baseline_plan
from firmgrid.results.figures.emissions import Emissions, emissions
from firmgrid.results.figures.finance import Finance, appraise
from firmgrid.results.figures.named_sizes import NamedSizes, named_sizes, pv_kw
from firmgrid.results.figures.operated import Operated, as_operated
from firmgrid.results.figures.risk import Risk, assess
from firmgrid.results.figures.survival import Survival, survival

Status = Literal["robust", "infeasible", "unproven"]


@dataclass(frozen=True)
class Remedy:
    """A change that makes the case feasible. `overrides` is empty if no key expresses it."""

    text: str
    overrides: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Diagnosis:
    """Why no plan exists. `fails_at` is the first step that cannot be served, in ISO 8601."""

    cause: str
    fails_at: str | None = None
    remedies: tuple[Remedy, ...] = ()


@dataclass(frozen=True)
class GuaranteePrice:
    """The same case sized with no ranges. `price` is what the ranges add to its cost.

    The breach is what that system cannot avoid on the worst path in the ranges.
    """

    battery_kwh: float
    battery_kw: float
    pv_kw: float
    cost: float
    price: float
    breach_kw: float
    breach_kwh: float
    breach_steps: int
    sizes: NamedSizes | None = None


@dataclass(frozen=True)
class OutagePrice:
    """The same case sized with no outages. `price` is what they add to its cost."""

    sizes: NamedSizes
    cost: float
    price: float


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """`stopped` says why the solver gave up early. `paths` are the scenarios that it used.

    `deadline` is when its time limit ends, by `time.monotonic`, for the work that follows it.
    """

    case: Case
    method: str
    solve_seconds: float
    plan: Plan | None = None
    check: Check | None = None
    lower_bound: float | None = None
    fractional_cost: float | None = None
    stopped: str | None = None
    diagnosis: Diagnosis | None = None
    guarantee_price: GuaranteePrice | None = None
    outage_price: OutagePrice | None = None
    monte_carlo: Sampled | None = None
    history: tuple[Round, ...] = ()
    paths: tuple[Scenario, ...] = ()
    scenarios: int = 0
    notes: tuple[str, ...] = ()
    operated: Operated | None = None
    alternatives: tuple[Alternative, ...] = ()
    deadline: float = math.inf

    @property
    def problem(self) -> Problem:
        return self.case.problem

    @property
    def status(self) -> Status:
        if self.check is not None and self.check.robust:
            return "robust"
        return "unproven" if self.diagnosis is None else "infeasible"

    @property
    def battery_kwh(self) -> float | None:
        return self.plan.sizes.battery_kwh if self.plan else None

    @property
    def battery_kw(self) -> float | None:
        return self.plan.sizes.battery_kw if self.plan else None

    @property
    def pv_kw(self) -> float | None:
        return pv_kw(self.problem, self.plan.sizes) if self.plan else None

    @property
    def sizes(self) -> NamedSizes | None:
        return named_sizes(self.problem, self.plan.sizes) if self.plan else None

    @property
    def battery_packs(self) -> int | None:
        return self._whole_units("battery")

    @property
    def pv_arrays(self) -> int | None:
        return self._whole_units("pv")

    @property
    def cost(self) -> float | None:
        return self.plan.cost if self.plan else None

    @property
    def gap(self) -> float | None:
        """(cost − lower_bound) over the larger of their sizes, for a robust plan."""
        cost, bound = self.cost, self.lower_bound
        if self.status != "robust" or cost is None or bound is None:
            return None
        return (cost - bound) / max(abs(cost), abs(bound)) if cost - bound > 1e-9 else 0.0

    @cached_property
    def finance(self) -> Finance | None:
        return appraise(self.problem, self.plan, self.baseline) if self.plan else None

    @cached_property
    def expected_finance(self) -> Finance | None:
        """What a buyer should count on: as operated, if the design was replayed."""
        finance, operated = self.finance, self.operated
        return as_operated(finance, operated) if finance and operated else finance

    @cached_property
    def emissions(self) -> Emissions | None:
        """For a system that is sized; a schedule's hours do not stand for a year."""
        if self.plan is None or self.method == "schedule":
            return None
        return emissions(self.problem, self.plan, self.baseline)

    @cached_property
    def baseline(self) -> Plan | None:
        """The site as it stands, against which savings are counted."""
        return baseline_plan(self.problem, self.plan) if self.plan else None

    @property
    def renewable_share(self) -> float | None:
        """1 − (generated + imported + shed) / load, at nominal values."""
        supply = Supply(self.problem, self.problem.nominal)
        return physics.renewable_share(supply, self.plan.flows) if self.plan else None

    @cached_property
    def survival(self) -> Survival | None:
        """For a system sized under feedback."""
        if (
            self.plan is None
            or self.check is None
            or self.plan.corridor is None
            or self.method == "schedule"
        ):
            return None
        return survival(self.problem, self.plan.sizes, self.check.bands.energy_kwh)

    @cached_property
    def ageing(self) -> Capacities | None:
        return capacities(self.problem, self.plan) if self.plan else None

    @cached_property
    def risk(self) -> Risk | None:
        """For any result but a schedule, which is no design."""
        if self.method == "schedule":
            return None
        return assess(self.problem, self.plan.sizes if self.plan else None, self.case.load_changes)

    def _whole_units(self, name: str) -> int | None:
        units = (self.sizes or {}).get(name, {}).get("units")
        return None if units is None else round(units)
