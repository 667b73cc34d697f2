"""What the study found, as the paper's Table 2 beside the published one."""

import math
from dataclasses import dataclass
from html import escape
from typing import Any

import pandas as pd

from firmgrid.results.disk.files import FORMAT_VERSION
from firmgrid.studies.sweep_result import failure_lines, records
from firmgrid.text import printable

LIMIT, SOC = "grid.limit_fraction", "battery.soc_initial"

APPROACHES: dict[str, tuple[str, int | None]] = {
    "milp": ("milp", None),
    "nlp": ("nlp", None),
    "K=10": ("scenario", 10),
    "K=100": ("scenario", 100),
    "K=1000": ("scenario", 1000),
}
"""Each column's method, and the samples that it plans on."""

_KINDS = {"soc": "SoC", "logic": "logic", "grid": "grid", "cost": "cost"}

# Scaccia, Kerrigan and Sadowska, Table 2: the MILP, then the NLP.
_PUBLISHED = {
    "Mean time (s)": (38.34, 1410.15),
    "Longest time (s)": (282.244, 2438.5),
    "Samples that pass (%)": (90.91, 90.65),
    "Constraints violated (%)": (0.56, 0.099),
    "Violations: SoC (%)": (0.0, 12.45),
    "Violations: logic (%)": (0.0, 0.0),
    "Violations: grid (%)": (8.96, 62.54),
    "Violations: cost (%)": (72.86, 0.0),
    "Mean worst violation": (336.83, 1.54),
    "Mean cost bound (millions)": (2.09, 2.64),
}

_NOTES = """\
K is the number of samples that the scenario approach plans on. Times and means are over the
cells that have a robust plan. A sample passes only if it keeps the cost bound too, which the
paper does not ask. The worst violation is the exact check's.
The paper's prices are unpublished, and its times are from another machine."""


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """`cells` has one row for each cell and approach. Each plan met `samples` random paths."""

    currency: str
    samples: int
    cells: pd.DataFrame

    @property
    def table(self) -> pd.DataFrame:
        """A row for each figure, and a column for each approach and for the paper's two."""
        keys = [self.cells[LIMIT], self.cells[SOC]]
        possible = (self.cells["status"] == "robust").groupby(keys).transform("any")
        columns = {}
        for index, name in enumerate(APPROACHES):
            if index < 2:
                columns[f"paper {name.upper()}"] = {k: v[index] for k, v in _PUBLISHED.items()}
            own = self.cells["approach"] == name
            columns[name] = _means(self.cells[own & possible]) | _counts(self.cells[own])
        return pd.DataFrame(columns, index=list(columns["milp"]), dtype=float)

    def to_dict(self) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            "currency": self.currency,
            "samples": self.samples,
            "table": records(self.table.reset_index(names="figure")),
            "cells": records(self.cells),
        }

    def __repr__(self) -> str:
        parts = [self._title, self.table.map(_figure).to_string(), _NOTES]
        parts += [f"Packs/arrays by {name}\n{self._sizes(name)}" for name in ("milp", "nlp")]
        return printable("\n\n".join(parts + failure_lines(self.cells)))

    def _repr_html_(self) -> str:
        table = self.table.map(_figure).to_html()
        return f"<p><b>{self._title}</b></p>{table}<p>{escape(_NOTES)}</p>"

    @property
    def _title(self) -> str:
        count = len(self.cells) // len(APPROACHES)
        return f"The paper's study. Cells: {count}. Samples for each plan: {self.samples:,}."

    def _sizes(self, approach: str) -> str:
        own = self.cells[self.cells["approach"] == approach]
        packs, arrays = (
            own[n].astype("string").fillna("-") for n in ("battery_packs", "pv_arrays")
        )
        sizes = packs + "/" + arrays
        shown = own.assign(shown=sizes.where(own["status"] == "robust", own["status"]))
        grid = shown.pivot(index=LIMIT, columns=SOC, values="shown")
        return grid.rename_axis(index="limit", columns="initial SoC").to_string()


def _means(cells: pd.DataFrame) -> dict[str, float]:
    counted = [f"{kind}_violations" for kind in _KINDS]
    names = ["solve_seconds", "feasible_share", "worst_violation", "cost", *counted]
    found = cells.reindex(columns=names).astype(float).dropna()
    # As in the paper, each kind is a share of a cell's violations.
    shares = found[counted].div(found[counted].sum(axis=1).clip(lower=1), axis=0).mean()
    passing = found["feasible_share"].mean()
    figures = [
        found["solve_seconds"].mean(),
        found["solve_seconds"].max(),
        100 * passing,
        # Monte Carlo counts samples, so the share of constraints is known only when it is 0.
        0.0 if passing == 1 else math.nan,
        *(100 * shares),
        found["worst_violation"].mean(),
        found["cost"].mean() / 1e6,
    ]
    return dict(zip(_PUBLISHED, figures, strict=True))


def _counts(cells: pd.DataFrame) -> dict[str, float]:
    return {
        "Cells with a plan": cells["cost"].notna().sum(),
        "Plans that pass the exact check": (cells["status"] == "robust").sum(),
        "Cells proved infeasible": (cells["status"] == "infeasible").sum(),
    }


def _figure(value: float) -> str:
    if math.isnan(value):
        return "-"
    return f"{value:.0f}" if value == round(value) else f"{value:.{3 if value < 0.1 else 2}f}"
