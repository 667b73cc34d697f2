"""What a plan costs and saves at nominal values, beside the site with no PV and no battery."""

from dataclasses import dataclass

import numpy as np

from firmgrid.model import physics
from firmgrid.model.arrays import Floats
from firmgrid.model.economics import HOURS_PER_YEAR
from firmgrid.model.plan import Plan
from firmgrid.model.problem import Problem


@dataclass(frozen=True)
class Month:
    """Bills are energy and demand charges. Peaks are the highest import."""

    month: str
    bill: float
    bill_without: float
    demand_charges: float
    peak_kw: float
    peak_without_kw: float


@dataclass(frozen=True)
class Finance:
    """Bills and energies are for the horizon. The last five are None unless over a lifetime.

    The site without the system is billed as if it could draw what it needs;
    `steps_over_limit_without` counts the steps in which it could not.
    """

    capital: float
    bill: float
    bill_without: float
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
    values, dt = problem.nominal, problem.step_hours
    net_kw = physics.net_kw(problem, values, plan.sizes.pv_kw, plan.battery_kw, plan.import_cap_kw)
    all_used_kw = values.load_kw - plan.sizes.pv_kw * values.pv_per_kw + plan.battery_kw
    months = _months(problem, net_kw)
    bill, bill_without = sum(m.bill for m in months), sum(m.bill_without for m in months)
    wear = physics.bill(problem, values, net_kw, plan.discharge_kw).wear
    import_kwh, load_kwh = (dt * float(np.maximum(kw, 0).sum()) for kw in (net_kw, values.load_kw))
    return Finance(
        capital=float(problem.economics.capital() @ plan.sizes),
        bill=bill,
        bill_without=bill_without,
        wear=wear,
        import_kwh=import_kwh,
        export_kwh=dt * float(np.maximum(-net_kw, 0).sum()),
        curtailed_kwh=dt * float((net_kw - all_used_kw).sum()),
        self_sufficiency=max(1 - import_kwh / load_kwh, 0.0) if load_kwh else None,
        steps_over_limit_without=int((values.load_kw > problem.import_limit_kw).sum()),
        months=months,
        **_lifetime(problem, plan, bill_without - bill - wear),
    )


def _months(problem: Problem, net_kw: Floats) -> tuple[Month, ...]:
    timeline = problem.timeline
    firsts = [month.start for month in timeline.months()]

    def by_month(flow_kw: Floats) -> tuple[list[float], ...]:
        charges = np.zeros(problem.steps)
        for peak, peak_kw in zip(problem.peaks, physics.peaks_kw(problem, flow_kw), strict=True):
            charges[peak.steps[0]] += peak.cost_per_kw * peak_kw
        energy = problem.step_hours * physics.cost_per_hour(problem.nominal, flow_kw)
        bills, demand = (np.add.reduceat(item, firsts) for item in (energy + charges, charges))
        peaks_kw = np.maximum.reduceat(np.maximum(flow_kw, 0), firsts)
        return bills.tolist(), demand.tolist(), peaks_kw.tolist()

    bills, demand, peaks_kw = by_month(net_kw)
    bare_bills, _, bare_peaks_kw = by_month(problem.nominal.load_kw)
    names = [f"{timeline.instant(first):%Y-%m}" for first in firsts]
    return tuple(map(Month, names, bills, bare_bills, demand, peaks_kw, bare_peaks_kw))


def _lifetime(problem: Problem, plan: Plan, saving: float) -> dict[str, float | None]:
    """Payback is simple: capital over the first year's saving, which is net of upkeep."""
    economics = problem.economics
    if economics.basis != "lifetime":
        return {}
    capital, upkeep, renewals = (
        float(per_size @ plan.sizes)
        for per_size in (economics.capital(), economics.upkeep_per_year(), economics.renewals())
    )
    per_year = saving * HOURS_PER_YEAR / problem.timeline.hours - upkeep
    return {
        "upkeep_per_year": upkeep,
        "replacements_less_salvage": renewals,
        "saving_per_year": per_year,
        "net_present_value": economics.annuity * per_year - capital - renewals,
        "payback_years": capital / per_year if per_year > 0 and capital > 0 else None,
    }
