"""The paper's Algorithm 1, as MILP and as NLP. docs/methods.md lists the departures.

Steps 1, 3 and 4 are each written once, as linear rows and disjunctions. The two formulations
differ in how they state a disjunction: `big_m` on HiGHS, or `smooth` on Ipopt.
"""

from firmgrid.open_loop.paper.milp import solve_milp
from firmgrid.open_loop.paper.nlp import solve_nlp

__all__ = ["solve_milp", "solve_nlp"]
