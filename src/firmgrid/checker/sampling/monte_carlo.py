"""Monte Carlo: run a plan along sampled paths, and count the limits that it breaks."""

from collections.abc import Callable
from itertools import chain

import numpy as np

from firmgrid.checker.findings import cost_tolerance
from firmgrid.checker.sampling.paths import adverse_paths, uniform_paths
from firmgrid.checker.sampling.trial import KINDS, Controller, Trial
from firmgrid.checker.verdict import Sampled
from firmgrid.errors import InputError
from firmgrid.model.arrays import Floats
from firmgrid.model.plan import Plan
from firmgrid.model.problem import Problem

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
    adverse paths are run too, and each path again with an outage if the case has any.
    `on_progress` is given the number of samples done so far.
    """
    if not 1 <= samples <= MAX_SAMPLES:
        raise InputError(f"samples is {samples}. Use a number from 1 to {MAX_SAMPLES:,}.")
    if seed < 0:
        raise InputError(f"seed is {seed}. Use 0 or a larger whole number.")
    trial = Trial(problem, plan, controller)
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
        if problem.outages:
            broken |= trial.run_with_outages(paths, count, rng, adverse=done >= samples)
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
        outages=int(done) * bool(problem.outages),
    )


def _histogram(costs: Floats) -> tuple[list[int], list[float]]:
    low, high = float(costs.min()), float(costs.max())
    if high - low <= cost_tolerance(high):
        return [len(costs)], [low, high]
    counts, edges = np.histogram(costs, bins=_BINS, range=(low, high))
    return counts.tolist(), edges.tolist()
