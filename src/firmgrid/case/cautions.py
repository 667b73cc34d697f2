"""Notes on what a case states that has no effect, or that may not be meant."""

from collections.abc import Iterator

from firmgrid.case.schema.site import CaseSpec
from firmgrid.model.assets import Generator
from firmgrid.model.economics import HOURS_PER_YEAR
from firmgrid.model.problem import Problem


def cautions(spec: CaseSpec, problem: Problem) -> list[str]:
    return [*_money(problem), *_assets(spec, problem), *_outages(problem)]


def _money(problem: Problem) -> Iterator[str]:
    hours, basis = problem.timeline.hours, problem.economics.basis
    if basis == "lifetime" and hours < 0.9 * HOURS_PER_YEAR:
        yield f"The bill of {hours / 24:.3g} days is scaled to a year, so seasons are missed."
    if basis == "horizon" and any(prices.upkeep_per_year for prices in problem.prices):
        yield 'Upkeep is left out; it counts only with economics.basis = "lifetime".'


def _assets(spec: CaseSpec, problem: Problem) -> Iterator[str]:
    if not spec.grid.connected and (spec.tariff or len(spec.grid.model_fields_set) > 1):
        yield (
            "grid.connected is false, so the tariff and the rest of the grid's table play no part."
        )
    for generator in problem.of_kind(Generator).values():
        if not problem.ranges[generator.fuel.name].high.any():
            yield f"{generator.fuel.key} is 0, so {generator.name} runs on free fuel."
    for name, quantity in problem.quantities.items():
        if quantity.kind == "uptime" and problem.nominal[name].all():
            yield f"{quantity.key}: no window falls inside the case's dates."


def _outages(problem: Problem) -> Iterator[str]:
    for index, outage in enumerate(problem.outages):
        hours = outage.steps(problem.timeline) * problem.step_hours
        if hours > outage.hours + 1e-9:
            yield (
                f"outages.{index}.hours: {outage.hours:g} is rounded up to whole steps, {hours:g} "
                "hours."
            )
    if problem.outages and not problem.battery.periodic and problem.battery.capacity.high:
        yield (
            "An outage is covered up to the end of the case's dates, and no further. Leave out "
            "battery.soc_initial and soc_final to cover those that run on into the next period."
        )
