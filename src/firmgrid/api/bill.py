"""`bill`."""

from collections.abc import Iterator

import numpy as np

from firmgrid.case import CaseLike, Overrides, read_case_file
from firmgrid.case.build import build_case
from firmgrid.model.arrays import Floats
from firmgrid.model.assets import Generator
from firmgrid.model.equations import physics
from firmgrid.model.problem import Problem
from firmgrid.results.figures.baseline import baseline_plan
from firmgrid.results.statement import Bill, bill_of
from firmgrid.results.words.notes import draft_notes
from firmgrid.text import counted


def bill(case: CaseLike, *, overrides: Overrides | None = None) -> Bill:
    """The bill of the site as it stands, by month and by part, at nominal values.

    Equipment that is still to be bought is left out, and what stands is run at least cost.
    Raises `InputError` for a bad case, and for an island.
    """
    file = read_case_file(case, overrides)
    if not file.spec.grid.connected:
        raise file.error("grid.connected", "is false, and an island has no bill. Use `solve`.")
    loaded = build_case(file, today=True)
    plan = baseline_plan(loaded.problem)
    assert plan is not None  # Only an island can fail to serve its load.
    net_kw = physics.grid_kw(loaded.problem, plan.flows)
    return bill_of(
        loaded,
        net_kw,
        (*draft_notes(file.placeholders), *_cautions(loaded.problem, net_kw), *loaded.notes),
    )


def _cautions(problem: Problem, net_kw: Floats) -> Iterator[str]:
    sizes, catalogue, months = problem.existing, problem.catalogue, problem.billing.months
    if (catalogue.sizes(catalogue.high).vector > sizes.vector + 1e-9).any():
        yield "Equipment that is still to be bought is left out. `existing_kw` says what stands."
    if sizes.battery_kwh or any(sizes.assets_kw[at] for at in problem.of_kind(Generator)):
        yield "The site is run at least cost with foresight, so invoices may be higher."
    for month in np.flatnonzero(months.share < 1 - 1e-9):
        yield (
            f"{months.names[month]}: the case covers {100 * months.share[month]:.3g}% of it, so "
            "its monthly charges and limits are pro rata."
        )
    limit_kw = problem.import_limit_kw(problem.nominal, sizes)
    if over := int(np.count_nonzero(net_kw > limit_kw + 1e-6)):
        yield f"Import passes its limit in {counted(over, 'step')}, and is billed all the same."
