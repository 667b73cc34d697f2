"""What a way of running the site cost and did: in all, by step, by month and by asset."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from firmgrid.model.arrays import Floats
from firmgrid.model.assets import Generator, User
from firmgrid.model.equations import physics
from firmgrid.model.equations.supply import Supply
from firmgrid.model.plan import Flows, Plan
from firmgrid.model.problem import Problem
from firmgrid.model.sizes import Sizes
from firmgrid.operation.asset_columns import available_kw, with_used
from firmgrid.operation.backtest.baselines import Dispatch
from firmgrid.operation.backtest.replay import Replay
from firmgrid.operation.backtest.result import Outcome
from firmgrid.operation.breach import breach_kw
from firmgrid.operation.control.offers import spare_kw
from firmgrid.operation.site import Site
from firmgrid.results.disk.flow_columns import flow_columns
from firmgrid.results.figures.finance import asset_use
from firmgrid.results.tables import soc


def run_bill(problem: Problem, sizes: Sizes, run: Dispatch | Plan) -> physics.Bill:
    """Monthly amounts have the weight that they have in the problem's cost."""
    supply = Supply(problem, problem.nominal)
    return physics.bill(supply, sizes, run.flows, np.maximum(-run.battery_kw, 0))


def _peak_kw(problem: Problem, flows: Flows) -> float:
    return max(float(physics.grid_kw(problem, flows).max()), 0.0)


def asset_uses(problem: Problem, sizes: Sizes, run: Dispatch) -> dict[str, dict[str, Any]]:
    rates = physics.costs_per_hour(Supply(problem, problem.nominal), sizes, run.flows)
    idle = np.zeros(problem.steps)
    plan = Plan(sizes, 0.0, idle, idle, idle, run.flows, 0.0)
    uses = asset_use(problem, plan, problem.lengths_hours * rates)
    return {
        asset.name: {"kind": asset.noun, "kw": size_kw, **asdict(uses[asset.name])}
        for asset, size_kw in zip(problem.assets, sizes.assets_kw, strict=True)
        if asset.name in uses
    }


def outcome(site: Site, problem: Problem, run: Dispatch) -> Outcome:
    sizes, supply = site.sizes, Supply(problem, problem.nominal)
    bill, uses = run_bill(problem, sizes, run), asset_uses(problem, sizes, run)
    breach = breach_kw(supply, sizes, run.battery_kw)

    def summed(noun: str, figure: str) -> float:
        return float(sum(use[figure] for use in uses.values() if use["kind"] == noun))

    return Outcome(
        bill=bill.total,
        energy_bill=bill.energy,
        demand_bill=bill.demand,
        wear_bill=bill.wear,
        breach_steps=int(np.count_nonzero(breach)),
        breach_kwh=problem.step_hours * float(np.abs(breach).sum()),
        peak_import_kw=_peak_kw(problem, run.flows),
        final_soc=None if run.final_kwh is None else round(site.soc(run.final_kwh), 12) + 0.0,
        fuel_bill=bill.fuel,
        shed_bill=bill.shedding,
        fixed_bill=bill.fixed,
        minimum_bill=bill.minimum,
        generated_kwh=summed(Generator.noun, "kwh"),
        running_hours=summed(Generator.noun, "running_hours"),
        shed_kwh=summed(User.noun, "kwh"),
        renewable_share=physics.renewable_share(supply, run.flows),
    )


def steps_table(site: Site, problem: Problem, done: Replay) -> pd.DataFrame:
    values, sizes, supply = problem.nominal, site.sizes, Supply(problem, problem.nominal)

    def net_kw(high: bool) -> Floats:
        ends = {f.name: done.ranges[f.name][int(high == f.rises_in_shortage)] for f in site.flows}
        return -spare_kw(Supply(problem, values | ends), sizes)

    columns = {f"{name}_kw": kw for name, kw in available_kw(problem, sizes, values).items()}
    columns.setdefault("pv_kw", np.zeros(problem.steps))
    columns |= {
        "net_low_kw": net_kw(False),
        "net_high_kw": net_kw(True),
        "buy_per_kwh": values.buy_per_kwh,
        "sell_per_kwh": values.sell_per_kwh,
        "charge_kw": np.maximum(done.battery_kw, 0),
        "discharge_kw": np.maximum(-done.battery_kw, 0),
        "grid_kw": physics.grid_kw(problem, done.flows),
        "breach_kw": np.abs(breach_kw(supply, sizes, done.battery_kw)),
        "soc": soc(done.energy_kwh, sizes.battery_kwh),
        "soc_floor": soc(done.floor_kwh, sizes.battery_kwh),
        "net_kw": -spare_kw(supply, sizes),
        **with_used(problem, flow_columns(problem, sizes, done.flows, done.battery_kw)),
    }
    for name, limit in (("import", problem.import_limit_kw), ("export", problem.export_limit_kw)):
        if (limit_kw := limit(values, sizes)).min() < limit_kw.max():
            columns[f"{name}_limit_kw"] = limit_kw
    return pd.DataFrame(columns, index=problem.timeline.local).round(9) + 0.0


def months_table(problem: Problem, sizes: Sizes, runs: dict[str, Dispatch]) -> pd.DataFrame:
    supply, months, columns = Supply(problem, problem.nominal), problem.billing.months, {}
    for key, run in runs.items():
        grid_kw = physics.grid_kw(problem, run.flows)
        rates = physics.costs_per_hour(supply, sizes, run.flows)
        own = np.delete(rates, [] if problem.grid is None else [problem.grid], axis=0).sum(axis=0)
        own += problem.battery.wear_per_kwh * np.maximum(-run.battery_kw, 0)
        bills = physics.grid_bill(problem, problem.nominal, grid_kw).by_month
        columns[f"{key}_bill"] = bills + np.add.reduceat(
            problem.lengths_hours * own, months.first_step
        )
        columns[f"{key}_peak_kw"] = np.maximum.reduceat(np.maximum(grid_kw, 0.0), months.first_step)
    return pd.DataFrame(columns, index=pd.Index(months.names, name="month"))
