"""The week that leans most on fuel, on shedding and on import near the limit."""

import numpy as np

from firmgrid.model.arrays import Floats
from firmgrid.model.assets import Generator, User
from firmgrid.model.equations import physics
from firmgrid.model.plan import Plan
from firmgrid.model.problem import Problem
from firmgrid.reporting.parts import common
from firmgrid.reporting.parts.clock import Clock
from firmgrid.reporting.parts.page import Block
from firmgrid.reporting.result.engineer.balance import flow_kw, load_kw
from firmgrid.reporting.result.engineer.inputs import load_chart
from firmgrid.reporting.result.engineer.plan import plan_charts
from firmgrid.reporting.result.engineer.supply import supply_chart
from firmgrid.results import Record
from firmgrid.text import joined


def week_blocks(record: Record) -> list[Block]:
    """For a plan that fails its check, the week of the worst breach."""
    problem, plan, check = record.problem, record.plan, record.check
    if plan is None or check is None or problem.timeline.hours <= common.LONG_HOURS:
        return []
    if not check.robust and check.tightest.step is not None:
        clock, why = Clock.week(problem.timeline, check.tightest.step), "holds the worst breach"
    elif strains := _strains_kw(problem, plan):
        clock = common.heaviest_week(problem.timeline, np.sum(list(strains.values()), axis=0))
        shown = [name for name, kw in strains.items() if kw[clock.first : clock.stop].max() > 1e-6]
        why = f"leans most on {joined(shown)}"
    else:
        clock, why = common.heaviest_week(problem.timeline, load_kw(problem)), "has the most load"
    return [
        f"The week from {common.week_words(clock)} {why}.",
        supply_chart(problem, plan, clock, "week_supply"),
        load_chart(record, clock, "week_load"),
        *plan_charts(record, clock, "week_"),
    ]


def _strains_kw(problem: Problem, plan: Plan) -> dict[str, Floats]:
    """Import counts by how near it is to its limit, or to its own peak if that is lower."""
    import_kw = np.maximum(physics.grid_kw(problem, plan.flows), 0)
    limit_kw = problem.import_limit_kw(problem.nominal, plan.sizes)
    nearness = import_kw / np.maximum(np.minimum(limit_kw, import_kw.max()), import_kw + 1e-9)
    limited = (limit_kw <= 2 * import_kw.max()).any()
    strains = {
        "fuel": flow_kw(problem, plan, Generator),
        "shedding": flow_kw(problem, plan, User),
        "import near the limit" if limited else "import": import_kw * nearness,
    }
    return {name: kw for name, kw in strains.items() if kw.max() > 1e-6}
