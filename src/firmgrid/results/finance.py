"""What a plan costs and saves at nominal values, beside the site as it stands."""

import math
from dataclasses import dataclass

import numpy as np

from firmgrid.model import physics
from firmgrid.model.arrays import Floats
from firmgrid.model.economics import HOURS_PER_YEAR
from firmgrid.model.plan import Plan
from firmgrid.model.problem import Problem
from firmgrid.results.baseline import baseline_plan

_LONGEST_YEARS = 250


@dataclass(frozen=True)
class Month:
    """Bills are energy and demand charges. Peaks are the highest import."""

    month: str
    bill: float
    bill_without: float
    demand_charges: float
    peak_kw: float
    peak_without_kw: float
    bill_before: float
    peak_before_kw: float


@dataclass(frozen=True)
class Finance:
    """Bills and energies are for the horizon. The last five are None unless over a lifetime.

    "Without" is the site with no PV and no battery, billed as if it could draw what it needs;
    `steps_over_limit_without` counts the steps in which it could not. "Before" is the site as
    it stands, against which savings are counted.
    """

    capital: float
    bill: float
    bill_without: float
    bill_before: float
    wear: float
    import_kwh: float
    export_kwh: float
    curtailed_kwh: float
    self_sufficiency: float | None
    steps_over_limit_without: int
    months: tuple[Month, ...]
    upkeep_per_year: float | None = None
    replacements_less_salvage: float | None = None
    saving_per_year: float | None = None
    net_present_value: float | None = None
    payback_years: float | None = None


def appraise(problem: Problem, plan: Plan) -> Finance:
    values = problem.nominal
    net_kw = physics.net_kw(problem, values, plan.sizes.pv_kw, plan.battery_kw, plan.import_cap_kw)
    all_used_kw = values.load_kw - plan.sizes.pv_kw * values.pv_per_kw + plan.battery_kw
    before = baseline_plan(problem, plan)
    before_kw = physics.net_kw(
        problem, values, before.sizes.pv_kw, before.battery_kw, before.import_cap_kw
    )
    months = _months(problem, net_kw, before_kw)
    saving = (
        physics.bill(problem, values, before_kw, before.discharge_kw).total
        - physics.bill(problem, values, net_kw, plan.discharge_kw).total
    )
    bill, bill_without = sum(m.bill for m in months), sum(m.bill_without for m in months)
    wear = physics.bill(problem, values, net_kw, plan.discharge_kw).wear
    import_kwh, load_kwh = (
        physics.over_time(problem, np.maximum(kw, 0)) for kw in (net_kw, values.load_kw)
    )
    return Finance(
        capital=float(problem.economics.capital() @ plan.sizes),
        bill=bill,
        bill_without=bill_without,
        bill_before=sum(m.bill_before for m in months),
        wear=wear,
        import_kwh=import_kwh,
        export_kwh=physics.over_time(problem, np.maximum(-net_kw, 0)),
        curtailed_kwh=physics.over_time(problem, net_kw - all_used_kw),
        self_sufficiency=max(1 - import_kwh / load_kwh, 0.0) if load_kwh else None,
        steps_over_limit_without=int((values.load_kw > problem.import_limit_kw).sum()),
        months=months,
        **_lifetime(problem, plan, before, saving),
    )


def _months(problem: Problem, net_kw: Floats, before_kw: Floats) -> tuple[Month, ...]:
    timeline = problem.timeline
    firsts = [month.start for month in timeline.months()]

    def by_month(flow_kw: Floats) -> tuple[list[float], ...]:
        charges = np.zeros(problem.steps)
        for peak, peak_kw in zip(problem.peaks, physics.peaks_kw(problem, flow_kw), strict=True):
            charges[peak.steps[0]] += peak.cost_per_kw / problem.month_weight * peak_kw
        energy = problem.lengths_hours * physics.cost_per_hour(problem.nominal, flow_kw)
        bills, demand = (np.add.reduceat(item, firsts) for item in (energy + charges, charges))
        peaks_kw = np.maximum.reduceat(np.maximum(flow_kw, 0), firsts)
        return bills.tolist(), demand.tolist(), peaks_kw.tolist()

    bills, demand, peaks_kw = by_month(net_kw)
    bare_bills, _, bare_peaks_kw = by_month(problem.nominal.load_kw)
    bills_before, _, peaks_before_kw = by_month(before_kw)
    names = [f"{timeline.instant(first):%Y-%m}" for first in firsts]
    return tuple(
        map(
            Month,
            names,
            bills,
            bare_bills,
            demand,
            peaks_kw,
            bare_peaks_kw,
            bills_before,
            peaks_before_kw,
        )
    )


def _lifetime(problem: Problem, plan: Plan, before: Plan, saving: float) -> dict[str, float | None]:
    economics = problem.economics
    if economics.basis != "lifetime":
        return {}
    added = np.subtract(plan.sizes, before.sizes)
    prices, renewals = economics.capital() * added, float(economics.renewals() @ added)
    per_year = saving * HOURS_PER_YEAR / problem.timeline.hours
    per_year -= float(economics.upkeep_per_year() @ added)
    lives = [asset.life_years for asset in (economics.battery, economics.battery, economics.pv)]
    return {
        "upkeep_per_year": float(economics.upkeep_per_year() @ plan.sizes),
        "replacements_less_salvage": renewals,
        "saving_per_year": per_year,
        "net_present_value": economics.annuity * per_year - float(prices.sum()) - renewals,
        "payback_years": payback_years(per_year, prices.tolist(), lives, economics.years or 0),
    }


def payback_years(
    per_year: float, prices: list[float], lives: list[float | None], years: int
) -> float | None:
    """When the savings have paid for every purchase, for good as far as the project's end.

    Each price falls due again at the end of each life.
    """
    paid, found = sum(prices), None
    if per_year <= 0 or paid <= 0:
        return None
    due = sorted(
        (life * count, price)
        for price, life in zip(prices, lives, strict=True)
        if price and life
        for count in range(1, math.ceil(_LONGEST_YEARS / life))
    )
    for year, price in [*due, (math.inf, 0.0)]:
        if found is None and paid <= per_year * year:
            found = paid / per_year
        if found is not None and year >= years - 1e-9:
            break
        paid += price
        found = found if paid <= per_year * year else None
    return None if due and (found or 0) > _LONGEST_YEARS else found
