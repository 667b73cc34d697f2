"""What a plan costs and saves at nominal values, beside the site as it stands."""

from dataclasses import dataclass

import numpy as np

from firmgrid.model.arrays import Floats
from firmgrid.model.assets import User
from firmgrid.model.equations import physics
from firmgrid.model.equations.supply import Supply
from firmgrid.model.plan import Plan
from firmgrid.model.problem import Problem
from firmgrid.results.disk.flow_columns import curtailed_kw
from firmgrid.results.figures.investment import Running, Year, investment


@dataclass(frozen=True)
class Month:
    """Bills are all that the grid's supplier charges. Peaks are the highest import."""

    month: str
    bill: float
    bill_without: float
    demand_charges: float
    peak_kw: float
    peak_without_kw: float
    bill_before: float
    peak_before_kw: float
    fuel: float


@dataclass(frozen=True)
class AssetUse:
    """`kwh` is what a source or generator gives, or what a user sheds."""

    kwh: float
    cost: float
    running_hours: float
    curtailed_kwh: float


@dataclass(frozen=True)
class Finance:
    """Bills and energies are for the horizon. docs/money.md has the figures for a lifetime.

    "Without" is the load alone on the grid, billed as if it could draw what it needs;
    `steps_over_limit_without` counts the steps in which it could not. "Before" is the site as
    it stands, against which savings are counted. An island that cannot yet serve its load has
    no such figures. `running_cost` is the bill with fuel, shedding and wear.
    """

    capital: float
    bill: float
    bill_without: float
    bill_before: float
    fuel: float
    shedding: float
    wear: float
    running_cost: float
    running_cost_before: float | None
    import_kwh: float
    export_kwh: float
    curtailed_kwh: float
    dumped_kwh: float
    shed_kwh: float
    self_sufficiency: float | None
    steps_over_limit_without: int
    assets: dict[str, AssetUse]
    months: tuple[Month, ...]
    upkeep_per_year: float | None = None
    replacements_less_salvage: float | None = None
    saving_per_year: float | None = None
    net_present_value: float | None = None
    payback_years: float | None = None
    incentives: float = 0.0
    tax_relief: float = 0.0
    internal_rate_of_return: float | None = None
    discounted_payback_years: float | None = None
    levelised_cost_per_kwh: float | None = None
    levelised_cost_before_per_kwh: float | None = None
    cash_flow: tuple[Year, ...] = ()


def appraise(problem: Problem, plan: Plan, before: Plan | None) -> Finance:
    """`before` is the `baseline_plan`."""
    supply = Supply(problem, problem.nominal)
    own = physics.bill(supply, plan.sizes, plan.flows, plan.discharge_kw)
    earlier = (
        physics.bill(supply, before.sizes, before.flows, before.discharge_kw) if before else None
    )
    net_kw, load_kw = physics.grid_kw(problem, plan.flows), supply.load_kw + np.zeros(problem.steps)
    costs = problem.lengths_hours * physics.costs_per_hour(supply, plan.sizes, plan.flows)
    months, assets = (
        _months(problem, plan, before or plan, load_kw, costs),
        asset_use(problem, plan, costs),
    )
    import_kwh, load_kwh = _kwh(problem, net_kw), physics.load_kwh(supply)
    over_limit = load_kw > problem.import_limit_kw(problem.nominal, plan.sizes)
    running = Running(own.total, load_kwh - _shed_kwh(problem, plan))
    ran = (
        Running(earlier.total, load_kwh - _shed_kwh(problem, before))
        if before and earlier
        else None
    )

    def invoiced(own: Plan) -> float:
        return physics.bill(supply, own.sizes, own.flows, own.discharge_kw, as_invoiced=True).total

    return Finance(
        bill=sum(month.bill for month in months),
        bill_without=sum(month.bill_without for month in months),
        bill_before=sum(month.bill_before for month in months),
        fuel=own.fuel,
        shedding=own.shedding,
        wear=own.wear,
        running_cost=invoiced(plan),
        running_cost_before=invoiced(before) if before else None,
        import_kwh=import_kwh,
        export_kwh=_kwh(problem, -net_kw),
        curtailed_kwh=sum(use.curtailed_kwh for use in assets.values()) + 0.0,
        dumped_kwh=_kwh(problem, physics.spare_kw(supply, plan.flows, plan.battery_kw))
        * bool(supply.switching),
        shed_kwh=_shed_kwh(problem, plan),
        self_sufficiency=max(1 - import_kwh / load_kwh, 0.0) if load_kwh else None,
        steps_over_limit_without=0 if problem.grid is None else int(over_limit.sum()),
        assets=assets,
        months=months,
        **investment(problem, plan.sizes, running, ran),
    )


def _kwh(problem: Problem, kw: Floats) -> float:
    """The energy of the steps in which `kw` is positive."""
    return float((problem.lengths_hours * np.maximum(kw, 0)).sum())


def _shed_kwh(problem: Problem, plan: Plan) -> float:
    return _kwh(problem, plan.flows.kw[list(problem.of_kind(User))].sum(axis=0))


def asset_use(problem: Problem, plan: Plan, costs: Floats) -> dict[str, AssetUse]:
    curtailed, (kw, running_kw) = curtailed_kw(problem, plan.sizes, plan.flows), plan.flows
    return {
        asset.name: AssetUse(
            kwh=_kwh(problem, kw[at]),
            cost=float(costs[at].sum()),
            running_hours=float(
                problem.lengths_hours[np.maximum(kw[at], running_kw[at]) > 1e-6].sum()
            ),
            curtailed_kwh=_kwh(problem, curtailed[at]) if at in curtailed else 0.0,
        )
        for at, asset in enumerate(problem.assets)
        if at != problem.grid
    }


def _months(
    problem: Problem, plan: Plan, before: Plan, load_kw: Floats, costs: Floats
) -> tuple[Month, ...]:
    timeline, values = problem.timeline, problem.nominal
    firsts = [month.start for month in timeline.months()]

    def by_month(flow_kw: Floats) -> tuple[list[float], ...]:
        bill = physics.grid_bill(problem, values, flow_kw)
        peaks_kw = np.maximum.reduceat(np.maximum(flow_kw, 0), firsts)
        return bill.by_month.tolist(), bill.demand.tolist(), peaks_kw.tolist()

    bills, demand, peaks_kw = by_month(physics.grid_kw(problem, plan.flows))
    bare_bills, _, bare_peaks_kw = by_month(load_kw * (problem.grid is not None))
    bills_before, _, peaks_before_kw = by_month(physics.grid_kw(problem, before.flows))
    burning = [
        at for at in range(len(costs)) if at != problem.grid and at not in problem.of_kind(User)
    ]
    fuel = np.add.reduceat(costs[burning].sum(axis=0), firsts).tolist()
    names = [f"{timeline.instant(first):%Y-%m}" for first in firsts]
    columns = (
        bills,
        bare_bills,
        demand,
        peaks_kw,
        bare_peaks_kw,
        bills_before,
        peaks_before_kw,
        fuel,
    )
    return tuple(Month(*row) for row in zip(names, *columns, strict=True))
