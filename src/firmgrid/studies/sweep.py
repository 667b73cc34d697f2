"""Solve a grid of cases in parallel."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from firmgrid.case import Case, CaseFile, CaseLike, Overrides, build_case, read_case_file
from firmgrid.errors import InputError
from firmgrid.studies import grid
from firmgrid.studies.cell import Solved, Task, built, failure, solve_cell
from firmgrid.studies.journal import Journal
from firmgrid.studies.pool import Pool
from firmgrid.studies.size_columns import size_fields
from firmgrid.studies.sweep_result import Sweep, cell_table

OnCell = Callable[[int, int], None]
"""Is told how many cells are done, and how many there are."""


@dataclass(frozen=True, eq=False)
class Layout:
    """Each cell's values and its case file, or what is wrong with it, and one built `sample`."""

    varied: dict[str, list[Any]]
    cells: list[dict[str, Any]]
    files: list[CaseFile | InputError]
    sample: Case


def lay_out(case: CaseLike, vary: grid.Vary, overrides: Overrides) -> Layout:
    """Check every cell. What is wrong with all of them, such as a mistyped key, is raised."""
    varied = grid.varied_values(vary, overrides)
    cells = grid.cells(varied)
    files: list[CaseFile | InputError] = []
    for values in cells:
        try:
            files.append(read_case_file(case, {**overrides, **values}))
        except InputError as error:
            files.append(error)
    errors = []
    for file in files:
        if not isinstance(sample := _built(file), InputError):
            return Layout(varied, cells, files, sample)
        errors.append(sample)
    raise errors[0]


def run_sweep(
    layout: Layout,
    pool: Pool,
    *,
    method: str,
    time_limit: float,
    replay: bool,
    remote: bool,
    folder: Path | None,
    on_cell: OnCell,
) -> Sweep:
    """Solve each cell that `folder` has no standing answer for. `remote` workers see no files."""
    journal = Journal(folder) if folder else None
    solved: dict[int, Solved] = {}

    def finish(index: int, outcome: Solved | Exception) -> None:
        solved[index] = failure(outcome, method) if isinstance(outcome, Exception) else outcome
        if journal:
            journal.add(layout.cells[index], solved[index])
        on_cell(len(solved), len(layout.cells))

    def tasks() -> Iterator[tuple[int, Task]]:
        for index, (values, file) in enumerate(zip(layout.cells, layout.files, strict=True)):
            if isinstance(file, InputError):
                finish(index, file)
                continue
            earlier = journal.earlier(values) if journal else None
            task = Task(file, method, time_limit, earlier, replay)
            try:
                task = built(task) if remote else task
            except InputError as error:
                finish(index, error)
            else:
                yield index, task

    on_cell(0, len(layout.cells))
    for index, outcome in pool.run(solve_cell, tasks()):
        finish(index, outcome)
    sample, varied = layout.sample, layout.varied
    rows = [
        values | solved[index].fields | size_fields(solved[index].sizes, varied)
        for index, values in enumerate(layout.cells)
    ]
    keys = [_counted(key, sample.inputs) for key in varied]
    inputs = {key: value for key, value in sample.inputs.items() if not _is_under(key, keys)}
    table = cell_table(rows)
    listed = inputs, sample.defaults, sample.placeholders
    return Sweep(sample.name, sample.currency, method, varied, table, *listed)


def _built(file: CaseFile | InputError) -> Case | InputError:
    try:
        return file if isinstance(file, InputError) else build_case(file)
    except InputError as error:
        return error


def _counted(key: str, inputs: dict[str, Any]) -> str:
    """The key as inputs are listed, with an item's place in its list for its name."""
    for listed, name in inputs.items():
        place = listed.removesuffix(".name")
        named = f"{place.partition('.')[0]}.{name}"
        if place != listed and _is_under(key, [named]):
            return place + key.removeprefix(named)
    return key


def _is_under(key: str, varied: list[str]) -> bool:
    return any(f"{key}.".startswith(f"{name}.") for name in varied)
