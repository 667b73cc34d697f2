"""Write a result folder, and read it back. Reading checks the plan afresh."""

from dataclasses import asdict, dataclass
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
from firmgrid.model.quantities import Quantities, Scenario
from firmgrid.model.sizes import Sizes
from firmgrid.reduction import Round
from firmgrid.results.disk.files import read_json, write_csv, write_json
from firmgrid.results.disk.flow_columns import read_flows
from firmgrid.results.disk.stored_table import StoredTable
from firmgrid.results.document import document
from firmgrid.results.figures.alternative import Alternative
from firmgrid.results.figures.named_sizes import NamedSizes, pv_kw, sizes_from
from firmgrid.results.figures.operated import Operated
from firmgrid.results.folder.format_1 import migrated
from firmgrid.results.folder.stored_problem import StoredProblem, restore_problem, store_problem
from firmgrid.results.folder.workbook import write_workbook
from firmgrid.results.record import Diagnosis, GuaranteePrice, OutagePrice, Record
from firmgrid.results.tables import cash_flow_table, schedule_table, soc

MARKER = "result.json"
MAX_SCENARIO_ROWS = 50_000


@dataclass(frozen=True)
class _Start:
    """States of charge before the first step; schedule.csv has those after each step.

    `solved` holds the three sizes that result.json gives twice, to tell which was edited.
    """

    soc: float
    soc_floor: float = 0.0
    soc_ceiling: float = 0.0
    aged_floor: float = 0.0
    aged_ceiling: float = 0.0
    solved: tuple[float, float, float] | None = None


@dataclass(frozen=True)
class _OwnYears:
    """The part of `risk` that comes from outside the case's dates."""

    own_changes: tuple[float, ...] = ()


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
    sizes: NamedSizes | None
    cost: float | None
    lower_bound: float | None
    fractional_cost: float | None
    scenarios: int
    solve_seconds: float
    stopped: str | None
    diagnosis: Diagnosis | None
    guarantee_price: GuaranteePrice | None
    outage_price: OutagePrice | None = None
    operated: Operated | None = None
    alternatives: tuple[Alternative, ...] = ()
    placeholders: tuple[str, ...] = ()
    risk: _OwnYears | None = None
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
    start: dict[str, Any] | None = None
    if plan := record.plan:
        write_csv(folder / "schedule.csv", schedule_table(record))
        energies = [plan.initial_kwh, *(bound[0] for bound in plan.corridor or ())]
        shares = soc(
            np.array(energies), record.problem.battery.health * plan.sizes.battery_kwh
        ).tolist()
        start = dict(zip(("soc", "soc_floor", "soc_ceiling"), shares, strict=False))
        if plan.worn and (worn := record.problem.worn):
            least_kwh = worn.battery.health * plan.sizes.battery_kwh
            start["aged_floor"], start["aged_ceiling"] = (
                float(soc(e[0], least_kwh)) for e in plan.worn
            )
        start["solved"] = [record.battery_kwh, record.battery_kw, record.pv_kw]
    if len(years := cash_flow_table(record)):
        write_csv(folder / "cash_flow.csv", years.reset_index())
    if paths := record.paths[: MAX_SCENARIO_ROWS // record.problem.steps]:
        times = record.problem.timeline.local
        tables = [
            pd.DataFrame({"scenario": k, **dict(p.items())}, times) for k, p in enumerate(paths)
        ]
        write_csv(folder / "scenarios.csv", pd.concat(tables))
    problem = TypeAdapter(StoredProblem).dump_python(stored, mode="json")
    if record.method != "schedule":
        write_workbook(record, folder)
    others = [asdict(other) for other in record.alternatives]
    more = {"alternatives": others, "start": start, "problem": problem}
    write_json(folder / MARKER, document(record) | more)


def read_result(folder: Path) -> Record:
    folder = folder.parent if folder.name == MARKER else folder
    for kind in ("sweep", "backtest"):
        if (folder / f"{kind}.json").is_file() and not (folder / MARKER).exists():
            raise InputError(
                f"{folder}: holds a {kind}, which has no plan. Give a folder that solve or "
                "schedule wrote."
            )
    saved = _read_saved(folder / MARKER)
    problem = restore_problem(saved.problem, folder / "inputs.csv")
    plan = _read_plan(saved, problem, folder)
    checked = check(problem, plan) if plan else None
    # Samples drawn before an edit say nothing of the plan after it.
    edited = checked is not None and checked.robust != (saved.status == "robust")
    changes = saved.risk.own_changes if saved.risk else ()
    listed = saved.inputs, saved.defaults
    return Record(
        case=Case(saved.name, saved.currency, problem, *listed, (), changes, saved.placeholders),
        method=saved.method,
        solve_seconds=saved.solve_seconds,
        plan=plan,
        check=checked,
        lower_bound=saved.lower_bound,
        fractional_cost=saved.fractional_cost,
        stopped=saved.stopped,
        diagnosis=saved.diagnosis,
        guarantee_price=saved.guarantee_price,
        outage_price=saved.outage_price,
        monte_carlo=None if edited else saved.monte_carlo,
        operated=saved.operated if plan and _as_solved(saved, plan, problem) else None,
        alternatives=saved.alternatives,
        history=saved.rounds,
        paths=_read_paths(folder / "scenarios.csv", problem),
        scenarios=saved.scenarios,
        notes=saved.notes,
    )


def _as_solved(saved: _Saved, plan: Plan, problem: Problem) -> bool:
    """A replay says nothing of sizes that were edited after it."""
    solved = saved.start and saved.start.solved
    return solved == (plan.sizes.battery_kwh, plan.sizes.battery_kw, pv_kw(problem, plan.sizes))


def _read_saved(path: Path) -> _Saved:
    written, fix = read_json(path), "Undo the edit, or solve the case again."
    try:
        written = migrated(written) if written["format_version"] == 1 else written
    except (LookupError, TypeError, ZeroDivisionError) as error:
        raise InputError(f"{path}: problem is damaged ({error!r}). {fix}") from None
    try:
        return _Saved.model_validate(written)
    except ValidationError as invalid:
        first = invalid.errors()[0]
        raise InputError(
            f"{path}: {'.'.join(map(str, first['loc']))}: {first['msg']}. {fix}"
        ) from None


def _read_sizes(saved: _Saved, start: _Start, problem: Problem) -> Sizes:
    """Raises `KeyError` for a size that is missing."""
    named = {name: dict(size) for name, size in (saved.sizes or {}).items()}
    twice = {
        ("battery", "kwh"): saved.battery_kwh,
        ("battery", "kw"): saved.battery_kw,
        ("pv", "kw"): saved.pv_kw,
    }
    for ((name, unit), size), solved in zip(twice.items(), start.solved or [None] * 3, strict=True):
        if size is None:
            raise KeyError(f"{name}_{unit}")
        if size != solved:
            named.setdefault(name, {})[unit] = size
    return sizes_from(problem, named)


def _read_plan(saved: _Saved, problem: Problem, folder: Path) -> Plan | None:
    if (start := saved.start) is None:
        return None
    try:
        sizes = _read_sizes(saved, start, problem)
    except KeyError as name:
        raise InputError(
            f"{folder / MARKER}: the size {name} is null or missing. Solve the case again."
        ) from None
    if saved.cost is None:
        raise InputError(f"{folder / MARKER}: the cost is null. Solve the case again.")
    table, kwh = StoredTable(folder / "schedule.csv"), problem.battery.health * sizes.battery_kwh
    table.require_steps(problem.timeline)
    corridor = worn = None
    if problem.policy == "feedback":
        corridor = _read_corridor(start, table, "soc", kwh)
    if problem.worn:
        worn = _read_corridor(start, table, "aged", problem.worn.battery.health * sizes.battery_kwh)
    caps_kw = (
        table.numbers("import_cap_kw", np.inf) if problem.demand else np.full(problem.steps, np.inf)
    )
    charge_kw, discharge_kw = table.numbers("charge_kw"), table.numbers("discharge_kw")
    flows = read_flows(problem, sizes, charge_kw - discharge_kw, np.maximum(caps_kw, 0), table)
    return Plan(
        sizes, start.soc * kwh, charge_kw, discharge_kw, caps_kw, flows, saved.cost, corridor, worn
    )


def _read_corridor(start: _Start, table: StoredTable, prefix: str, kwh: float) -> Corridor:
    names = f"{prefix}_floor", f"{prefix}_ceiling"
    return Corridor(*(kwh * np.r_[getattr(start, name), table.numbers(name)] for name in names))


def _read_paths(path: Path, problem: Problem) -> tuple[Scenario, ...]:
    """A quantity that is certain needs no column."""
    if not path.exists():
        return ()
    table, steps = StoredTable(path), problem.steps
    names = [n for n, signal in problem.ranges.items() if n in table or not signal.is_certain]
    columns = Quantities({name: table.numbers(name) for name in names})
    firsts = range(0, len(table.numbers("scenario")) - steps + 1, steps)
    return tuple(
        problem.nominal | {n: c[first : first + steps] for n, c in columns.items()}
        for first in firsts
    )
