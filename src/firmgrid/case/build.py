"""Turn a case file into a problem."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from firmgrid.case.battery import with_battery
from firmgrid.case.notes import listing
from firmgrid.case.notes.cautions import cautions
from firmgrid.case.rates import build_tariff
from firmgrid.case.reading.document import CaseFile, CaseLike, Overrides, read_case_file
from firmgrid.case.schema.signal import SignalSpec
from firmgrid.case.values.billed_load import billed
from firmgrid.case.values.emissions import grid_emissions
from firmgrid.case.values.load_growth import grown_ranges
from firmgrid.case.values.load_risk import load_changes
from firmgrid.case.values.ranges import build_ranges, signal_range
from firmgrid.case.values.signals import Signal, read_signals
from firmgrid.case.values.window import MAX_OPEN_LOOP_STEPS, MAX_STEPS, case_timeline, policy_of
from firmgrid.model.assets import Generator
from firmgrid.model.battery import Battery
from firmgrid.model.billing import Tariff
from firmgrid.model.problem import Outage, Problem
from firmgrid.model.quantities import Quantities, Ranges
from firmgrid.model.timeline import Timeline
from firmgrid.model.wear.degradation import degraded

MAX_ASSET_STEPS = 20_000_000
_NO_BATTERY = Battery(soc_initial=0.0, soc_final="free")


@dataclass(frozen=True, eq=False)
class Case:
    """A problem, with what a reader of its result needs to know about where it came from."""

    name: str
    currency: str
    problem: Problem
    inputs: dict[str, Any]
    defaults: dict[str, Any]
    notes: tuple[str, ...]
    load_changes: tuple[float, ...] = ()
    """From each year to the next, where the load's files hold enough of them."""
    placeholders: tuple[str, ...] = ()


def load_case(case: CaseLike, overrides: Overrides | None = None) -> Case:
    return build_case(read_case_file(case, overrides))


def build_case(
    file: CaseFile, signals: Quantities[Signal] | None = None, *, today: bool = False
) -> Case:
    """With `today`, no load has grown and no source has degraded."""
    signals = signals or site_signals(file)
    timeline, time_notes = case_timeline(file, list(signals.values()))
    modelled = {key: value for signal in signals.values() for key, value in signal.defaults.items()}
    if (count := len(file.spec.parts) * timeline.steps) > MAX_ASSET_STEPS:
        raise file.error(
            "time",
            f"the steps times the assets come to {count:,}, past the limit of {MAX_ASSET_STEPS:,}. "
            "Raise time.step_minutes or shorten the window.",
        )
    ranges, notes = (build_ranges if today else grown_ranges)(file, signals, timeline)
    tariff, tariff_notes = case_tariff(file, timeline)
    co2, co2_notes = grid_emissions(file, timeline)
    problem = replace(assemble(file, timeline, ranges, tariff), grid_co2_kg_per_kwh=co2)
    problem = problem if today else degraded(problem)
    if problem.policy == "open_loop" and problem.steps > MAX_OPEN_LOOP_STEPS:
        raise file.error(
            "policy",
            f"open loop takes at most {MAX_OPEN_LOOP_STEPS:,} steps, and this case has "
            f'{problem.steps:,}. Set policy = "feedback", or shorten it with time.end.',
        )
    return Case(
        name=file.spec.name or Path(file.label).stem,
        currency=file.spec.currency,
        problem=problem,
        inputs=listing.inputs(file.tables),
        defaults=listing.defaults(file.spec, problem) | modelled,
        notes=(*notes, *co2_notes, *time_notes, *tariff_notes, *cautions(file.spec, problem)),
        load_changes=load_changes(
            [signal for signal in signals.values() if signal.quantity.kind == "load"], timeline
        ),
        placeholders=file.placeholders,
    )


def site_signals(file: CaseFile) -> Quantities[Signal]:
    """The case's signals, with any limits that are a share of the peak in its own window."""
    signals, grid = billed(file, read_signals(file)), file.spec.grid
    if grid.limit_fraction is None or not grid.connected:
        return signals
    timeline, _ = case_timeline(file, list(signals.values()))
    loads = (signal for signal in signals.values() if signal.quantity.kind == "load")
    peak_kw = np.max(sum(signal_range(file, signal, timeline)[0].high for signal in loads))
    limit = SignalSpec.model_construct(value=grid.limit_fraction * max(float(peak_kw), 0.0))
    limits = {name: signal for name, signal in signals.items() if signal.quantity.kind == "limit"}
    return signals | {name: replace(signal, spec=limit) for name, signal in limits.items()}


def case_tariff(file: CaseFile, timeline: Timeline) -> tuple[Tariff | None, tuple[str, ...]]:
    """The tariff on any timeline, with its notes. An island has none."""
    if file.spec.tariff is None or not file.spec.grid.connected:
        return None, ()
    return build_tariff(file.spec.tariff, file.record, timeline)


def assemble(
    file: CaseFile, timeline: Timeline, ranges: Ranges, tariff: Tariff | None = None
) -> Problem:
    """The case's equipment, grid and tariff on any timeline."""
    spec = file.spec
    tariff = tariff or case_tariff(file, timeline)[0]
    policy = policy_of(file, timeline.hours, bent_bill=bool(tariff and tariff.bends))
    for key in listing.inputs(file.tables) if policy == "feedback" else ():
        if key.endswith(".budget_hours"):
            raise file.error(
                key, 'the feedback corridor is exact for boxes only. Remove it, or use "open_loop".'
            )
    economics = spec.economics.economics()
    problem = Problem(
        timeline=timeline,
        ranges=ranges,
        battery=_NO_BATTERY,
        assets=tuple(part.asset for part in spec.parts),
        economics=economics,
        policy=policy,
        tariff=tariff,
        outages=tuple(Outage(outage.hours, outage.lose) for outage in spec.outages),
        renewable_share=spec.goals.renewable_share,
    )
    _require_solvable_outages(file, problem)
    return with_battery(file, problem)


def _require_solvable_outages(file: CaseFile, problem: Problem) -> None:
    for index, outage in enumerate(problem.outages):
        if outage.steps(problem.timeline) > MAX_STEPS:
            raise file.error(
                f"outages.{index}.hours",
                f"is more than {MAX_STEPS:,} steps. Raise time.step_minutes.",
            )
        if len(tanks := problem.binding_tanks(outage)) > 1:
            first, second = (problem.assets[at] for at in tanks[:2])
            raise file.error(
                f"{second.key}.tank_kwh",
                f"{first.name} and {second.name} could both run dry in outages.{index}, and only "
                "one tank can be counted. Make them units of one generator that share a tank.",
            )
        for asset in (problem.assets[at] for at in tanks):
            if isinstance(asset, Generator) and asset.min_load:
                raise file.error(
                    f"{asset.key}.min_load",
                    f"cannot be proven beside a tank that may run dry, as it may in "
                    f"outages.{index}: it burns fuel that serves no load. Remove it or tank_kwh.",
                )
