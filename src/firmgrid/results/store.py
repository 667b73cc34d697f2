"""Write a result folder, and read it back. Reading checks the plan afresh."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict, TypeAdapter, ValidationError

from firmgrid.case import Case
from firmgrid.checker import Sampled, check
from firmgrid.errors import InputError
from firmgrid.model.plan import Corridor, Plan
from firmgrid.model.problem import Problem
from firmgrid.model.quantities import CASE_KEYS, Quantities, Scenario
from firmgrid.model.sizes import Sizes
from firmgrid.reduction import Round
from firmgrid.results.document import document
from firmgrid.results.files import read_json, write_csv, write_json
from firmgrid.results.record import Diagnosis, GuaranteePrice, Record
from firmgrid.results.stored_problem import StoredProblem, restore_problem, store_problem
from firmgrid.results.stored_table import StoredTable
from firmgrid.results.tables import schedule_table, soc

MARKER = "result.json"
MAX_SCENARIO_ROWS = 50_000


@dataclass(frozen=True)
class _Start:
    """States of charge before the first step; schedule.csv has those after each step."""

    soc: float
    soc_floor: float = 0.0
    soc_ceiling: float = 0.0


class _Saved(BaseModel):
    """The fields of result.json that are not worked out again."""

    model_config = ConfigDict(allow_inf_nan=False)

    name: str
    currency: str
    status: str
    method: str
    battery_kwh: float | None
    battery_kw: float | None
    pv_kw: float | None
    cost: float | None
    lower_bound: float | None
    fractional_cost: float | None
    scenarios: int
    solve_seconds: float
    stopped: str | None
    diagnosis: Diagnosis | None
    guarantee_price: GuaranteePrice | None
    monte_carlo: Sampled | None
    rounds: tuple[Round, ...]
    inputs: dict[str, Any]
    defaults: dict[str, Any]
    notes: tuple[str, ...]
    start: _Start | None
    problem: StoredProblem


def write_result(record: Record, folder: Path) -> None:
    """Fill an empty folder."""
    stored, inputs = store_problem(record.problem)
    write_csv(folder / "inputs.csv", inputs)
    start = None
    if plan := record.plan:
        write_csv(folder / "schedule.csv", schedule_table(record))
        energies = [plan.initial_kwh, *(bound[0] for bound in plan.corridor or ())]
        shares = soc(np.array(energies), plan.sizes.battery_kwh).tolist()
        start = dict(zip(("soc", "soc_floor", "soc_ceiling"), shares, strict=False))
    if paths := record.paths[: MAX_SCENARIO_ROWS // record.problem.steps]:
        times = record.problem.timeline.local
        tables = [
            pd.DataFrame({"scenario": k, **dict(p.items())}, times) for k, p in enumerate(paths)
        ]
        write_csv(folder / "scenarios.csv", pd.concat(tables))
    problem = TypeAdapter(StoredProblem).dump_python(stored, mode="json")
    write_json(folder / MARKER, document(record) | {"start": start, "problem": problem})


def read_result(folder: Path) -> Record:
    folder = folder.parent if folder.name == MARKER else folder
    for kind in ("sweep", "backtest"):
        if (folder / f"{kind}.json").is_file() and not (folder / MARKER).exists():
            raise InputError(
                f"{folder}: holds a {kind}, which has no plan. Give a folder that solve or "
                "schedule wrote."
            )
    try:
        saved = _Saved.model_validate(read_json(folder / MARKER))
    except ValidationError as invalid:
        first = invalid.errors()[0]
        raise InputError(
            f"{folder / MARKER}: {'.'.join(map(str, first['loc']))}: {first['msg']}. "
            "Undo the edit, or solve the case again."
        ) from None
    problem = restore_problem(saved.problem, folder / "inputs.csv")
    plan = _read_plan(saved, problem, folder)
    checked = check(problem, plan) if plan else None
    # Samples drawn before an edit say nothing of the plan after it.
    edited = checked is not None and checked.robust != (saved.status == "robust")
    return Record(
        case=Case(saved.name, saved.currency, problem, saved.inputs, saved.defaults, ()),
        method=saved.method,
        solve_seconds=saved.solve_seconds,
        plan=plan,
        check=checked,
        lower_bound=saved.lower_bound,
        fractional_cost=saved.fractional_cost,
        stopped=saved.stopped,
        diagnosis=saved.diagnosis,
        guarantee_price=saved.guarantee_price,
        monte_carlo=None if edited else saved.monte_carlo,
        history=saved.rounds,
        paths=_read_paths(folder / "scenarios.csv", problem.steps),
        scenarios=saved.scenarios,
        notes=saved.notes,
    )


def _read_plan(saved: _Saved, problem: Problem, folder: Path) -> Plan | None:
    start, kwh, kw, pv_kw = saved.start, saved.battery_kwh, saved.battery_kw, saved.pv_kw
    if start is None:
        return None
    if kwh is None or kw is None or pv_kw is None or saved.cost is None:
        raise InputError(f"{folder / MARKER}: a size or the cost is null. Solve the case again.")
    table = StoredTable(folder / "schedule.csv")
    table.require_steps(problem.timeline)
    corridor = None
    if problem.policy == "feedback":
        names = ("soc_floor", "soc_ceiling")
        corridor = Corridor(*(kwh * np.r_[getattr(start, n), table.numbers(n)] for n in names))
    caps_kw = np.full(problem.steps, problem.import_limit_kw, dtype=float)
    return Plan(
        sizes=Sizes(kwh, kw, pv_kw),
        initial_kwh=start.soc * kwh,
        charge_kw=table.numbers("charge_kw"),
        discharge_kw=table.numbers("discharge_kw"),
        import_cap_kw=table.numbers("import_cap_kw", np.inf) if problem.demand else caps_kw,
        cost=saved.cost,
        corridor=corridor,
    )


def _read_paths(path: Path, steps: int) -> tuple[Scenario, ...]:
    if not path.exists():
        return ()
    table = StoredTable(path)
    columns = [table.numbers(name) for name, _ in CASE_KEYS.items()]
    firsts = range(0, len(columns[0]) - steps + 1, steps)
    return tuple(Quantities(*(c[first : first + steps] for c in columns)) for first in firsts)
