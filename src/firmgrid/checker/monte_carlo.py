"""Monte Carlo: run a plan along sampled paths, and count the limits that it breaks."""

from collections.abc import Callable
from itertools import chain

import numpy as np

from firmgrid.checker.entries import finite_plan
from firmgrid.checker.findings import cost_tolerance, limit_tolerance
from firmgrid.checker.limits import logic_findings
from firmgrid.checker.money import Ledger
from firmgrid.checker.paths import adverse_paths, uniform_paths
from firmgrid.checker.site import Site, hourly_cost
from firmgrid.checker.verdict import Sampled
from firmgrid.errors import InputError
from firmgrid.model.arrays import Flags, Floats
from firmgrid.model.plan import Plan
from firmgrid.model.problem import Problem
from firmgrid.model.quantities import Scenario

Controller = Callable[[Scenario], Floats]

KINDS = ("soc", "logic", "grid", "cost")
PAPER_SAMPLES = 100_000
MAX_SAMPLES = 10_000_000
_WEEK_HOURS = 169  # with the hour that a clock change adds
_DEFAULT_VALUES = 35_000_000
_CHUNK_VALUES = 16_000  # a chunk's arrays stay in the processor's cache
_BINS = 40


def default_samples(problem: Problem) -> int:
    """The paper's 100,000 for up to a week in open loop; otherwise a few seconds' worth."""
    timeline = problem.timeline
    if problem.policy == "open_loop" and timeline.hours <= _WEEK_HOURS:
        return PAPER_SAMPLES
    return min(max(round(_DEFAULT_VALUES // timeline.steps, -2), 100), PAPER_SAMPLES)


def sample(
    problem: Problem,
    plan: Plan,
    samples: int,
    seed: int,
    controller: Controller | None = None,
    on_progress: Callable[[int], None] | None = None,
) -> Sampled:
    """Run `plan` along `samples` paths, uniform in each range.

    Under feedback, `controller` turns paths into c − d, with a row for each path, and
    adverse paths are run too. `on_progress` is given the number of samples done so far.
    """
    if not 1 <= samples <= MAX_SAMPLES:
        raise InputError(f"samples is {samples}. Use a number from 1 to {MAX_SAMPLES:,}.")
    if seed < 0:
        raise InputError(f"seed is {seed}. Use 0 or a larger whole number.")
    trial = _Trial(problem, plan, controller)
    rng = np.random.default_rng(seed)
    rows = max(_CHUNK_VALUES // problem.timeline.steps, 1)
    corridor = trial.site.plan.corridor
    chunks = chain(
        uniform_paths(problem, rng, samples, rows),
        () if corridor is None else adverse_paths(problem, corridor, rng),
    )
    costs, counts = np.empty(samples), np.zeros(len(KINDS), dtype=int)
    done = failed = 0
    for count, paths in chunks:
        broken, cost = trial.run(paths, count)
        counts += broken.sum(axis=1)
        failed += int(broken.any(axis=0).sum())
        if done < samples:
            costs[done : done + count] = cost
            if on_progress:
                on_progress(done + count)
        done += count
    histogram, edges = _histogram(costs)
    return Sampled(
        samples=int(samples),
        seed=int(seed),
        feasible_share=1 - failed / done,
        violations=dict(zip(KINDS, counts.tolist(), strict=True)),
        adverse_paths=int(done - samples),
        cost_min=float(costs.min()),
        cost_mean=float(np.clip(costs.mean(), costs.min(), costs.max())),
        cost_max=float(costs.max()),
        cost_edges=edges,
        cost_counts=histogram,
    )


class _Trial:
    """One plan, ready to be run along chunks of paths."""

    def __init__(self, problem: Problem, plan: Plan, controller: Controller | None) -> None:
        plan, not_finite = finite_plan(problem, plan)
        self.site = site = Site(problem, plan)
        self._ledger = Ledger(problem, plan.sizes)
        self._illogical = bool(not_finite)
        self._controller = None
        self._final_kwh = site.final_kwh
        self._most_cost = np.inf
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
        site, problem = self.site, self.site.problem
        charge_kw, discharge_kw, illogical = self._powers(paths)
        least_kw, most_kw = site.flow_ends_kw(paths, charge_kw - discharge_kw)
        prices = paths.buy_per_kwh, paths.sell_per_kwh
        grid_kw = site.cheapest_kw(least_kw, most_kw, *prices)
        energy_cost = self._ledger.over_time(hourly_cost(grid_kw, *prices))
        cost = self._ledger.total(energy_cost, grid_kw, discharge_kw)
        slack_kw = limit_tolerance(site.grid.scale)
        broken = np.empty((len(KINDS), count), dtype=bool)
        broken[0] = self._breaks_soc(site.stored_kwh(paths, charge_kw, discharge_kw))
        broken[1] = illogical
        broken[2] = _leaves(
            grid_kw, -problem.export_limit_kw - slack_kw, problem.import_limit_kw + slack_kw
        )
        broken[3] = cost > self._most_cost
        return broken, cost

    def _powers(self, paths: Scenario) -> tuple[Floats, Floats, Flags | bool]:
        """Charge, discharge, and whether each path's powers are ones that no battery can give."""
        site = self.site
        if self._controller is None:
            return site.plan.charge_kw, site.plan.discharge_kw, self._illogical
        battery_kw = self._controller(paths)
        most_kw = site.power_kw + limit_tolerance(site.power_kw)
        illogical = _leaves(battery_kw, -most_kw, most_kw) | self._illogical
        if illogical.any():
            battery_kw = np.nan_to_num(battery_kw, posinf=0.0, neginf=0.0)
        charge_kw = np.maximum(battery_kw, 0.0)
        return charge_kw, charge_kw - battery_kw, illogical

    def _breaks_soc(self, stored_kwh: Floats) -> Flags:
        site = self.site
        initial_kwh, slack_kwh = site.plan.initial_kwh, limit_tolerance(site.capacity_kwh)
        low_kwh, high_kwh = site.min_kwh - slack_kwh, site.max_kwh + slack_kwh
        gained_kwh = stored_kwh.cumsum(axis=-1)
        broken: Flags = (
            _leaves(gained_kwh, low_kwh - initial_kwh, high_kwh - initial_kwh)
            | (initial_kwh + gained_kwh[..., -1] < self._final_kwh - slack_kwh)
            | (not low_kwh <= initial_kwh <= high_kwh)
        )
        return broken


def _leaves(values: Floats, low: float, high: float) -> Flags:
    """Whether each row has a value outside `low` to `high`, or one that is no number."""
    # One pass over the whole chunk is quicker than one a row, and nearly always enough.
    if low <= values.min() and values.max() <= high:
        return np.zeros(values.shape[:-1], dtype=bool)
    return np.asarray(~((low <= values.min(axis=-1)) & (values.max(axis=-1) <= high)))


def _histogram(costs: Floats) -> tuple[list[int], list[float]]:
    low, high = float(costs.min()), float(costs.max())
    if high - low <= cost_tolerance(high):
        return [len(costs)], [low, high]
    counts, edges = np.histogram(costs, bins=_BINS, range=(low, high))
    return counts.tolist(), edges.tolist()
