"""Notes on what a case states that has no effect, or that may not be meant."""

from collections.abc import Iterator

from firmgrid.case.notes.money_cautions import money_cautions
from firmgrid.case.schema.site import CaseSpec
from firmgrid.model.assets import Generator
from firmgrid.model.problem import Problem


def cautions(spec: CaseSpec, problem: Problem) -> list[str]:
    return [
        *money_cautions(spec, problem),
        *_assets(spec, problem),
        *_emissions(problem),
        *_outages(problem),
    ]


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


def _emissions(problem: Problem) -> Iterator[str]:
    stated = {
        item.key: item.co2_kg_per_kwh is not None for item in problem.of_kind(Generator).values()
    }
    if problem.grid is not None:
        stated["grid"] = problem.grid_co2_kg_per_kwh is not None
    for key in stated if any(stated.values()) else ():
        if not stated[key]:
            yield f"{key}.co2_kg_per_kwh is missing, so its emissions are not counted."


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
