"""The resolved inputs of a result folder: `problem` in result.json, and inputs.csv."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, cast

import numpy as np
import pandas as pd
from pydantic import Discriminator

from firmgrid.case.schema.fields import Amount, Positive, Share, Zone
from firmgrid.case.schema.money import MOST_YEARS
from firmgrid.errors import InputError
from firmgrid.model.arrays import Floats, Ints
from firmgrid.model.assets import AnyAsset
from firmgrid.model.battery import Battery
from firmgrid.model.billing import DemandCharge, Tariff
from firmgrid.model.billing.stored import PERIOD_COLUMN, from_stored, to_stored
from firmgrid.model.money.economics import Economics
from firmgrid.model.problem import HeldPower, Outage, Policy, Problem, quantities_of
from firmgrid.model.quantities import Quantities
from firmgrid.model.timeline import Timeline
from firmgrid.model.uncertainty import Box, Budget
from firmgrid.results.disk.stored_table import StoredTable

_GRID_CO2 = "grid_co2_kg_per_kwh"


@dataclass(frozen=True)
class StoredProblem:
    """A series that never changes is in `constants`, and one that does is a column.

    The bounds of a quantity in `certain` are in neither. `tariff` is None unless there is more to
    it than the flat charges in `demand_per_kw_month`.
    """

    start: dt.datetime
    step_minutes: Positive
    steps: int
    timezone: Zone
    policy: Policy
    battery: Battery
    assets: tuple[Annotated[AnyAsset, Discriminator("kind")], ...]
    economics: Economics
    demand_per_kw_month: list[Amount]
    budget_hours: dict[str, Amount]
    certain: list[str]
    constants: dict[str, float]
    outages: tuple[Outage, ...] = ()
    renewable_share: Share | None = None
    late_minutes: Amount = 0.0
    held: HeldPower | None = None
    tariff: dict[str, Any] | None = None
    grid_co2: bool = False


def store_problem(problem: Problem) -> tuple[StoredProblem, pd.DataFrame]:
    series: dict[str, Floats] = {}
    for name, signal in problem.ranges.items():
        series[name] = signal.nominal
        if not signal.is_certain:
            series |= {f"{name}_low": signal.low, f"{name}_high": signal.high}
    rates, rules, labels = _stored_tariff(problem.billing)
    series |= {name: column.astype(float) for name, column in labels.items()}
    if problem.grid_co2_kg_per_kwh is not None:
        series[_GRID_CO2] = problem.grid_co2_kg_per_kwh
    constants = {name: float(values[0]) for name, values in series.items() if not np.ptp(values)}
    timeline = problem.timeline
    stored = StoredProblem(
        start=timeline.start.to_pydatetime(),
        step_minutes=timeline.step_minutes,
        steps=timeline.steps,
        timezone=timeline.timezone,
        policy=problem.policy,
        battery=problem.battery,
        assets=cast(tuple[AnyAsset, ...], problem.assets),
        economics=problem.economics,
        demand_per_kw_month=rates,
        budget_hours={n: s.hours for n, s in problem.ranges.items() if isinstance(s, Budget)},
        certain=[name for name, signal in problem.ranges.items() if signal.is_certain],
        constants=constants,
        outages=problem.outages,
        renewable_share=problem.renewable_share,
        late_minutes=timeline.late_minutes,
        held=problem.held,
        tariff=rules,
        grid_co2=_GRID_CO2 in series,
    )
    columns = {name: values for name, values in series.items() if name not in constants}
    return stored, pd.DataFrame(columns, index=timeline.local)


def _stored_tariff(tariff: Tariff) -> tuple[list[float], dict[str, Any] | None, dict[str, Ints]]:
    rules, labels = to_stored(tariff)
    rates = [max(charge.blocks[0].per_kw, 0.0) for charge in tariff.demand if charge.blocks]
    flat = tuple(
        DemandCharge.flat(r, c.applies) for r, c in zip(rates, tariff.demand, strict=False)
    )
    if rules != to_stored(Tariff.plain(tariff.timeline, flat))[0]:
        return [], rules, labels
    return rates, None, {name: labels[name] for name in labels if name != PERIOD_COLUMN}


def _restored_tariff(
    stored: StoredProblem, timeline: Timeline, series: Callable[[str], Floats], folder: Path
) -> Tariff | None:
    if stored.tariff is None:
        rates = enumerate(stored.demand_per_kw_month)
        flat = tuple(DemandCharge.flat(rate, series(f"demand_{k}") > 0) for k, rate in rates)
        return Tariff.plain(timeline, flat) if flat else None
    charges = stored.tariff.get("demand")
    names = [f"demand_{k}" for k in range(len(charges) if isinstance(charges, list) else 0)]
    columns = {name: series(name) for name in (PERIOD_COLUMN, *names)}
    try:
        return from_stored(timeline, stored.tariff, columns)
    except InputError as error:
        raise InputError(f"{folder}: {error}") from None


def restore_problem(stored: StoredProblem, path: Path) -> Problem:
    start = pd.Timestamp(stored.start.astimezone(dt.UTC)).tz_convert("UTC")
    timeline = Timeline(
        start, stored.step_minutes, stored.steps, stored.timezone, stored.late_minutes
    )
    if fault := _fault(stored):
        raise InputError(f"{path.parent}: problem.{fault}. Undo the edit.")
    table = StoredTable(path)
    table.require_steps(timeline)

    def series(name: str) -> Floats:
        if name in stored.constants:
            return np.full(stored.steps, stored.constants[name])
        return table.numbers(name)

    def signal(name: str) -> Box:
        if name in stored.certain:
            return Box.certain(series(name))
        nominal, low, high = (series(name + side) for side in ("", "_low", "_high"))
        if (wrong := (low > nominal) | (nominal > high)).any():
            raise InputError(
                f"{path}: row {wrong.argmax() + 2}: {name} is outside its own range. "
                "Undo the edit, or solve the case again."
            )
        if name in stored.budget_hours:
            return Budget(nominal, low, high, stored.budget_hours[name], timeline)
        return Box(nominal, low, high)

    return Problem(
        timeline=timeline,
        ranges=Quantities({n: signal(n) for n in quantities_of(stored.battery, stored.assets)}),
        battery=stored.battery,
        assets=stored.assets,
        economics=stored.economics,
        policy=stored.policy,
        tariff=_restored_tariff(stored, timeline, series, path.parent),
        outages=stored.outages,
        renewable_share=stored.renewable_share,
        held=stored.held,
        grid_co2_kg_per_kwh=series(_GRID_CO2) if stored.grid_co2 else None,
    )


def _fault(stored: StoredProblem) -> str | None:
    battery, names = stored.battery, [asset.name for asset in stored.assets]
    choices = (battery.capacity, battery.power, *(asset.choice for asset in stored.assets))
    faults = {
        "late_minutes leaves nothing of the first step": stored.late_minutes >= stored.step_minutes,
        "assets is empty, or has a name twice": not names or len(set(names)) < len(names),
        "assets or battery has a unit that is not above 0": any(c.unit <= 0 for c in choices),
        "battery has a share that is out of range": not (
            0 < battery.health <= 1
            and 0 <= battery.self_discharge_per_month < 1
            and all(0 < efficiency <= 1 for _, efficiency in battery.loss_curve)
        ),
        "battery.ageing is out of range": battery.ageing is not None
        and not (
            0 < battery.ageing.least <= 1
            and battery.ageing.life_years >= 0.1
            and 0.1 <= battery.ageing.years <= 1000
            and abs(battery.ageing.temperature_c) <= 100
        ),
        "economics has years, a rate or a life that no case may have": not _sound(stored),
        "outages has a length that is not from 0 to a year": any(
            not 0 < outage.hours <= 8784 for outage in stored.outages
        ),
    }
    return next((fault for fault, found in faults.items() if found), None)


def _sound(stored: StoredProblem) -> bool:
    money, battery = stored.economics, stored.battery
    prices = (battery.capacity_prices, battery.power_prices, *(a.prices for a in stored.assets))
    spans = [span for item in prices for span in (item.life_years, item.replacement_year)]
    return (
        money.by_year <= money.last_year <= MOST_YEARS
        and 0 <= money.discount_rate <= 1
        and 0 <= money.tax_rate < 1
        and all(-1 < rise <= 1 for rise in (money.escalation, money.upkeep_rise))
        and all(span is None or span >= 0.1 for span in spans)
    )
