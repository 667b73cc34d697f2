"""The resolved inputs of a result folder: `problem` in result.json, and inputs.csv."""

import datetime as dt
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from firmgrid.case.fields import Amount, Positive, Zone
from firmgrid.errors import InputError
from firmgrid.model.arrays import Floats
from firmgrid.model.economics import Economics
from firmgrid.model.problem import BatteryRules, DemandCharge, HeldPower, Policy, Problem
from firmgrid.model.quantities import CASE_KEYS, Quantities
from firmgrid.model.sizes import Catalogue
from firmgrid.model.timeline import Timeline
from firmgrid.model.uncertainty import Box, Budget
from firmgrid.results.stored_table import StoredTable


@dataclass(frozen=True)
class StoredProblem:
    """A series that never changes is in `constants`, and one that does is a column.

    The bounds of a quantity in `certain` are in neither.
    """

    start: dt.datetime
    step_minutes: Positive
    steps: int
    timezone: Zone
    policy: Policy
    catalogue: Catalogue
    battery: BatteryRules
    economics: Economics
    import_limit_kw: Amount | None
    export_limit_kw: Amount | None
    curtail: bool
    demand_per_kw_month: list[Amount]
    budget_hours: dict[str, Amount]
    certain: list[str]
    constants: dict[str, float]
    late_minutes: Amount = 0.0
    held: HeldPower | None = None


def store_problem(problem: Problem) -> tuple[StoredProblem, pd.DataFrame]:
    series: dict[str, Floats] = {}
    for name, signal in problem.ranges.items():
        series[name] = signal.nominal
        if not signal.is_certain:
            series |= {f"{name}_low": signal.low, f"{name}_high": signal.high}
    series |= {f"demand_{k}": c.applies.astype(float) for k, c in enumerate(problem.demand)}
    constants = {name: float(values[0]) for name, values in series.items() if not np.ptp(values)}
    timeline = problem.timeline
    stored = StoredProblem(
        start=timeline.start.to_pydatetime(),
        step_minutes=timeline.step_minutes,
        steps=timeline.steps,
        timezone=timeline.timezone,
        policy=problem.policy,
        catalogue=problem.catalogue,
        battery=problem.battery,
        economics=problem.economics,
        import_limit_kw=None if math.isinf(problem.import_limit_kw) else problem.import_limit_kw,
        export_limit_kw=None if math.isinf(problem.export_limit_kw) else problem.export_limit_kw,
        curtail=problem.curtail,
        demand_per_kw_month=[charge.per_kw_month for charge in problem.demand],
        budget_hours={n: s.hours for n, s in problem.ranges.items() if isinstance(s, Budget)},
        certain=[name for name, signal in problem.ranges.items() if signal.is_certain],
        constants=constants,
        late_minutes=timeline.late_minutes,
        held=problem.held,
    )
    columns = {name: values for name, values in series.items() if name not in constants}
    return stored, pd.DataFrame(columns, index=timeline.local)


def restore_problem(stored: StoredProblem, path: Path) -> Problem:
    start = pd.Timestamp(stored.start.astimezone(dt.UTC)).tz_convert("UTC")
    timeline = Timeline(
        start, stored.step_minutes, stored.steps, stored.timezone, stored.late_minutes
    )
    if stored.late_minutes >= stored.step_minutes:
        raise InputError(
            f"{path.parent}: problem.late_minutes leaves nothing of the first step. Undo the edit."
        )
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

    rates = enumerate(stored.demand_per_kw_month)
    return Problem(
        timeline=timeline,
        ranges=Quantities(*(signal(name) for name, _ in CASE_KEYS.items())),
        catalogue=stored.catalogue,
        battery=stored.battery,
        economics=stored.economics,
        policy=stored.policy,
        import_limit_kw=math.inf if stored.import_limit_kw is None else stored.import_limit_kw,
        export_limit_kw=math.inf if stored.export_limit_kw is None else stored.export_limit_kw,
        curtail=stored.curtail,
        demand=tuple(DemandCharge(rate, series(f"demand_{k}") > 0) for k, rate in rates),
        held=stored.held,
    )
