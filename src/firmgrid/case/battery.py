"""What a case's battery needs from the rest of it, and what it cannot be combined with."""

from dataclasses import replace

import numpy as np

from firmgrid.case.reading.document import CaseFile
from firmgrid.case.schema.battery import BatterySpec
from firmgrid.errors import did_you_mean
from firmgrid.model.assets import GRID, Source
from firmgrid.model.battery import RESERVE, Ageing, Battery
from firmgrid.model.problem import Problem
from firmgrid.model.wear.ageing import fade, lfp_first_year_loss


def with_battery(file: CaseFile, problem: Problem) -> Problem:
    """Give a problem with no battery the case's own."""
    if (spec := file.spec.battery) is None:
        return problem
    battery = spec.battery(problem.economics.basis == "lifetime")
    battery = replace(battery, shares_with=_shared_source(file, spec, problem))
    problem = replace(problem, battery=_aged(file, spec, battery, problem))
    _require_reserve_within(file, spec, problem)
    _refuse_paid_charging(file, problem)
    _refuse_beside_a_tank(file, problem)
    return problem


def _shared_source(file: CaseFile, spec: BatterySpec, problem: Problem) -> str | None:
    if not spec.shared_inverter:
        return None
    key, sources = "battery.shared_inverter", {s.name: s for s in problem.of_kind(Source).values()}
    name = spec.shared_inverter
    if name is True:
        name = next(iter(sources)) if len(sources) == 1 else "pv"
    if not sources:
        raise file.error(key, "the case has no source to share it with. Add [pv], or remove it.")
    if name not in sources:
        raise file.error(key, f"must name one source. {did_you_mean(str(name), list(sources))}")
    if not sources[name].curtail:
        raise file.error(
            key, f"an inverter clips what it cannot pass. Set {sources[name].key}.curtail = true."
        )
    return name


def _aged(file: CaseFile, spec: BatterySpec, battery: Battery, problem: Problem) -> Battery:
    """Under the LFP law this is a first guess, as the fade depends on the dispatch."""
    if spec.ageing is None:
        return battery
    life_years = spec.service_years(problem.economics.years)
    if life_years is None and spec.ageing.law:
        raise file.error(
            "battery.ageing.law", "needs the years of service. Add battery.life_years."
        )
    life_years = life_years or 1.0
    ageing = Ageing(
        life_years,
        problem.economics.years or life_years,
        spec.ageing.end_capacity,
        spec.ageing.temperature_c,
    )
    resting = np.full(2, (spec.soc_min + spec.soc_max) / 2)
    faded = fade(ageing, lfp_first_year_loss(resting, np.ones(1), ageing.temperature_c))
    # Fixed powers are the same in every year, so they must suit the worst.
    costed = faded.mean if problem.policy == "feedback" else faded.least
    return replace(battery, ageing=ageing).aged(costed, faded.least)


def _require_reserve_within(file: CaseFile, spec: BatterySpec, problem: Problem) -> None:
    if not problem.battery.reserved:
        return
    socs = problem.nominal[RESERVE.name]
    if socs.min() < 0 or socs.max() > spec.soc_max:
        wrong = socs.min() if socs.min() < 0 else socs.max()
        raise file.error(
            RESERVE.key, f"must be from 0 to soc_max, {spec.soc_max:g}, and reaches {wrong:g}."
        )


def _refuse_paid_charging(file: CaseFile, problem: Problem) -> None:
    """Curtailing a source to be paid for import, while charging, would get round the rule."""
    if problem.battery.charge_from_grid or problem.grid is None:
        return
    negative = problem.ranges.buy_per_kwh.low < 0
    for source in problem.of_kind(Source).values():
        if source.curtail and (negative & (problem.ranges[source.output.name].high > 0)).any():
            raise file.error(
                "battery.charge_from_grid",
                f"cannot be false where the buying price may be negative while {source.name} can "
                f"be curtailed. Set {source.key}.curtail = false, or remove this key.",
            )


def _refuse_beside_a_tank(file: CaseFile, problem: Problem) -> None:
    battery = problem.battery
    for index, outage in enumerate(problem.outages):
        traits = {
            "charge_taper": battery.charge_taper,
            "soc_error": battery.soc_error,
            "shared_inverter": battery.shares_with,
            "charge_from_grid": not battery.charge_from_grid and outage.lose != GRID,
        }
        for place in problem.binding_tanks(outage):
            for key in filter(traits.get, traits):
                tank = f"{problem.assets[place].key}.tank_kwh"
                raise file.error(
                    f"battery.{key}",
                    f"cannot be proven beside a tank that may run dry, as {tank} may in "
                    f"outages.{index}. Remove one of the two.",
                )
