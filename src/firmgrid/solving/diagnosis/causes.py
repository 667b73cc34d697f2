"""The first thing that fails: the limits, then the final state, then an outage, then the goal."""

from dataclasses import replace

import numpy as np

from firmgrid.model.assets import Connection
from firmgrid.model.equations.supply import Supply
from firmgrid.model.problem import DRAIN, FILL, Problem
from firmgrid.model.sizes import FIRST_ASSET, Sizes
from firmgrid.model.uncertainty import Box
from firmgrid.results import Diagnosis
from firmgrid.results.words.equipment import loss_words
from firmgrid.solving.diagnosis.trials import Trials, end_free, without_reserve
from firmgrid.text import number

_LACKS = {
    "power": "the critical load can need {} kW more than is left",
    "surplus power": "output that cannot be curtailed can be {} kW more than the site takes",
    "energy": "{} kWh is lacking",
    "room": "the battery lacks room for {} kWh that cannot be curtailed",
    "fuel": "the tank is {} kWh short",
}


def cause(trials: Trials, problem: Problem) -> Diagnosis:
    calm = replace(problem, outages=(), renewable_share=None)
    if (step := trials.first_failure(problem)) is not None:
        return _limit_cause(trials, calm, step)
    if (problem.outages or problem.renewable_share is not None) and trials.works(calm):
        if problem.outages and not trials.works(replace(problem, renewable_share=None)):
            return _outage_cause(trials, calm, problem)
        share = problem.renewable_share or 0.0
        return Diagnosis(f"No allowed system reaches a renewable share of {100 * share:g}%.")
    end, rule = problem.timeline.instant(problem.steps), problem.battery.soc_final
    goal = "its initial state" if rule == "initial" else ""
    if isinstance(rule, float):
        goal = f"a state of charge of {rule / problem.battery.health:.4g}"
    return Diagnosis(
        f"On the worst path the battery cannot reach {goal} by {end:%F %H:%M}, as "
        "battery.soc_final asks.",
        end.isoformat(),
    )


def _outage_cause(trials: Trials, calm: Problem, problem: Problem) -> Diagnosis:
    from firmgrid.feedback.corridor.failing_start import failing_start

    for outage in problem.outages:
        if trials.works(replace(calm, outages=(outage,))):
            continue
        loss = loss_words(outage)
        if (start := failing_start(calm, outage, _readiest(trials, calm))) is None:
            return Diagnosis(f"No allowed system can ride out {loss} from every start.")
        when = problem.timeline.instant(start.step)
        return Diagnosis(
            f"No allowed system can ride out {loss} that starts at {when:%F %H:%M}: even with the "
            f"largest, {_LACKS[start.lack].format(number(start.amount))}.",
            when.isoformat(),
        )
    return Diagnosis("Each outage can be covered alone, but no one reserve covers them all.")


def _readiest(trials: Trials, calm: Problem) -> Sizes:
    """The most of everything, but of sources that cannot be curtailed only what is safe."""
    from firmgrid.feedback.sizing.safety import safe_sizes

    forced = {FIRST_ASSET + at for at, o in Supply(calm, calm.nominal).offers if o.role == "forced"}
    catalogue = calm.catalogue
    choices = [c if k in forced else c.fixed_at(c.high) for k, c in enumerate(catalogue.choices)]
    return safe_sizes(calm.with_choices(choices), trials.run) or catalogue.sizes(catalogue.high)


def _limit_cause(trials: Trials, problem: Problem, step: int) -> Diagnosis:
    start, when = end_free(problem).window(0, step + 1), problem.timeline.instant(step)
    if problem.battery.reserved and trials.works(without_reserve(start)):
        return Diagnosis(
            f"On the worst path the battery cannot hold battery.soc_reserve in the step from "
            f"{when:%F %H:%M}.",
            when.isoformat(),
        )
    blocked = [
        _limit_words(problem, step, side)
        for side in (DRAIN, FILL)
        if not trials.works(_one_side(start, side))
    ]
    both = "serve the load and take the surplus"
    if problem.grid is not None:
        import_kw, export_kw = (number(_limit_kw(problem, step, side)) for side in (DRAIN, FILL))
        both = (
            f"keep both the import limit of {import_kw} kW and the export limit of {export_kw} kW"
        )
    task = " or ".join(blocked) or f"{both} for all values in the ranges"
    trials.run.seconds_left()
    return Diagnosis(f"At {when:%F %H:%M}, no allowed system can {task}.", when.isoformat())


def _one_side(problem: Problem, side: int) -> Problem:
    """The problem with a grid that has no limit on the other side. An island's has 0 on this."""
    if problem.grid is None:
        shut = Box.certain(np.zeros(problem.steps))
        grid = Connection(import_limit="stated", export_limit="stated")
        ranges = problem.ranges | {quantity.name: shut for quantity in grid.quantities()}
        problem = replace(problem, assets=(*problem.assets, grid), ranges=ranges)
    assert problem.grid is not None
    return problem.with_asset(
        problem.grid, **{"export_limit" if side == DRAIN else "import_limit": "none"}
    )


def _limit_kw(problem: Problem, step: int, side: int) -> float:
    limit = problem.import_limit_kw if side == DRAIN else problem.export_limit_kw
    return float(limit(problem.corner(side), problem.catalogue.sizes(problem.catalogue.high))[step])


def _limit_words(problem: Problem, step: int, side: int) -> str:
    supply, catalogue = Supply(problem, problem.corner(side)), problem.catalogue
    least, most = catalogue.sizes(catalogue.low), catalogue.sizes(catalogue.high)
    load_kw, limit_kw = np.asarray(supply.load_kw)[step], _limit_kw(problem, step, side)
    lack = "the battery cannot" if problem.battery.capacity.high else "there is no battery to"
    if side == FILL:
        surplus = f"the surplus can reach {number(-np.asarray(supply.net_load.at(least))[step])} kW"
        task = (
            "take the surplus"
            if problem.grid is None
            else f"keep the export limit of {number(limit_kw)} kW"
        )
        return f"{task}: {surplus}, and {lack} cover it"
    own_kw = load_kw + np.asarray(supply.room_without(*problem.of_kind(Connection)).at(most))[step]
    own = f", the site's own supply can be as little as {number(own_kw)} kW"
    if problem.grid is None:
        return f"serve the load: it can reach {number(load_kw)} kW{own}, and {lack} cover the rest"
    own *= any(at != problem.grid and not offer.renewable for at, offer in supply.flexible())
    return (
        f"keep the import limit of {number(limit_kw)} kW: the load can reach {number(load_kw)} "
        f"kW{own}, and {lack} cover it"
    )
