"""What `bill` returns."""

from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from firmgrid.case import Case
from firmgrid.model.arrays import Floats
from firmgrid.model.billing.carry_over import billed_kw
from firmgrid.model.billing.peaks import metered_kw
from firmgrid.model.billing.usage import measure
from firmgrid.model.equations import physics
from firmgrid.text import aligned, labelled, number, printable

_PARTS = ("energy", "demand", "fixed", "minimum", "total")
_AMOUNTS = {"import_kwh": "Import kWh", "export_kwh": "Export kWh", "peak_kw": "Peak kW"}


@dataclass(frozen=True, eq=False, repr=False)
class Bill:
    """What the supplier charges. `minimum` is what tops up the other three parts.

    `months` is indexed by `month` ("2025-01"). It has the parts, `total`, `import_kwh`,
    `export_kwh`, `peak_kw` as metered, and `billed_kw`, the highest that any charge is paid on.
    """

    name: str
    currency: str
    total: float
    energy: float
    demand: float
    fixed: float
    minimum: float
    months: pd.DataFrame
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """The document that `bill --json` prints."""
        months = self.months.reset_index().to_dict("records")
        return vars(self) | {"months": months, "notes": list(self.notes)}

    def __repr__(self) -> str:
        title = f"{' '.join(self.name.splitlines())}: a bill of {self.total:,.2f} {self.currency}"
        sums = self.months.sum().mask(self.months.columns == "peak_kw", self.months.max())
        rows = [["Month", *_AMOUNTS.values(), *map(str.capitalize, _PARTS)]]
        for name, own in [*self.months.iterrows(), ("All", sums)]:
            amounts = (number(own[key]) for key in _AMOUNTS)
            rows.append([str(name), *amounts, *(f"{round(own[p], 2) + 0.0:,.2f}" for p in _PARTS)])
        notes = labelled(("Note", note) for note in self.notes)
        return printable("\n".join(filter(None, (title.rstrip(), aligned(rows), notes))))

    def _repr_html_(self) -> str:
        return f"<pre>{escape(repr(self))}</pre>"


def bill_of(case: Case, net_kw: Floats, notes: tuple[str, ...]) -> Bill:
    problem, tariff = case.problem, case.problem.billing
    found = physics.grid_bill(problem, problem.nominal, net_kw)
    usage, peaks_kw = measure(net_kw, 0.0, 0.0, tariff), np.zeros(len(tariff.months))
    firsts = tariff.intervals.first_step if tariff.intervals else slice(None)
    np.maximum.at(peaks_kw, problem.timeline.month[firsts], metered_kw(tariff, net_kw))
    paid_kw = billed_kw(usage, tariff) * (tariff.demand_weights > 0)
    columns = found._asdict() | {
        "total": found.by_month,
        "import_kwh": usage.import_kwh.sum(axis=1),
        "export_kwh": usage.export_kwh.sum(axis=1),
        "peak_kw": peaks_kw,
        "billed_kw": paid_kw.max(axis=1, initial=0.0),
    }
    months = pd.DataFrame(columns, index=pd.Index(tariff.months.names, name="month"))
    sums = {part: float(months[part].sum()) for part in _PARTS}
    return Bill(case.name, case.currency, **sums, months=months, notes=notes)
