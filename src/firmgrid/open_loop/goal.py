"""The renewable share in open loop. It is counted on the plan's own flows for the nominal values.

Those may be dearer than the cheapest response, so each step's cost covers them too.
"""

from dataclasses import replace

import numpy as np

from firmgrid.model.arrays import Floats, Ints
from firmgrid.model.equations import physics
from firmgrid.model.equations.supply import Supply
from firmgrid.model.plan import Flows, Plan
from firmgrid.model.problem import Problem
from firmgrid.open_loop.dearest import response
from firmgrid.programs.frame import Frame
from firmgrid.programs.linear import Term
from firmgrid.programs.offer_flows import OfferFlows


class GoalFlows(OfferFlows):
    """Nominal flows that meet the goal."""

    def __init__(self, frame: Frame) -> None:
        super().__init__(frame, Supply(frame.problem, frame.problem.nominal), priced=False)
        self.keep_renewable_share()

    def keep_within(self, costs: Ints, steps: Ints, scale: Floats) -> None:
        """costs ≥ `scale` × what the flows of `steps` cost an hour."""
        terms: list[Term] = [(-1, costs)]
        for _, offer, kw in self.used:
            price = -offer.price if offer.role == "take" else offer.price
            terms.append(((scale * price)[steps], kw[steps]))
        for at, kw in self.running.items():
            standing = sum(o.standing * o.kw for place, o in self.supply.offers if place == at)
            terms.append(((scale * standing)[steps], kw[steps]))
        self.frame.program.rows(*terms, high=0)


def meets_goal(problem: Problem, flows: Flows) -> bool:
    if problem.renewable_share is None:
        return True
    supply = Supply(problem, problem.nominal)
    allowed_kwh = (1 - problem.renewable_share + 1e-9) * physics.load_kwh(supply)
    return physics.fossil_kwh(supply, flows) <= allowed_kwh


def with_cheapest_flows(problem: Problem, plan: Plan) -> Plan:
    """The cheapest response to the nominal values, but where a goal needs the plan's flows."""
    supply = Supply(problem, problem.nominal)
    cheapest = response(supply, plan)
    if meets_goal(problem, cheapest):
        return replace(plan, flows=cheapest)
    places = list({at for at, o in supply.flexible() if o.role == "supply" and not o.renewable})
    own_kw, cheapest_kw = (np.maximum(f.kw[places], 0).sum(axis=0) for f in (plan.flows, cheapest))
    pairs = zip(cheapest, plan.flows, strict=True)
    return replace(plan, flows=Flows(*(np.where(cheapest_kw <= own_kw, *pair) for pair in pairs)))
