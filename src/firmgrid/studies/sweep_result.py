"""What a sweep found, and its form in sweep.json."""

from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd

from firmgrid.errors import InputError
from firmgrid.results.disk.files import FORMAT_VERSION, read_json
from firmgrid.results.words.notes import draft_notes
from firmgrid.risk.words import key_words
from firmgrid.studies.money_columns import foresight_words, money_columns
from firmgrid.studies.size_columns import size_columns
from firmgrid.text import counted, money, number, printable

_SHOWN_ROWS = 100
_SHOWN_SIZES = 6
_CAVEAT = "A robust plan is guaranteed inside the ranges of its cell, and nowhere else."
SWEEP_JSON, SWEEP_CSV = "sweep.json", "sweep.csv"


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """A grid of cases.

    `table` has one row a cell, with the last key varying fastest: the varied keys, then the
    result's fields, then NAME_kw for each further asset, and NAME_units if it comes in whole
    ones. A cell that raised an error has the status "failed", and a `reason`.
    """

    name: str
    currency: str
    method: str
    varied: dict[str, list[Any]]
    table: pd.DataFrame
    inputs: dict[str, Any]
    defaults: dict[str, Any]
    placeholders: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """The contents of sweep.json."""
        return {
            "format_version": FORMAT_VERSION,
            "name": self.name,
            "currency": self.currency,
            "method": self.method,
            "varied": self.varied,
            "cells": records(self.table),
            "inputs": self.inputs,
            "defaults": self.defaults,
            "draft": bool(self.placeholders),
            "placeholders": list(self.placeholders),
        }

    @classmethod
    def load(cls, folder: str | Path) -> "Sweep":
        """Read the folder that `sweep` wrote."""
        path = Path(folder) / SWEEP_JSON
        saved = read_json(path)
        try:
            names = ("name", "currency", "method", "varied", "inputs", "defaults")
            table, made_up = cell_table(saved["cells"]), tuple(saved.get("placeholders", ()))
            return cls(table=table, placeholders=made_up, **{n: saved[n] for n in names})
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{path}: is damaged. Run the sweep again.") from None

    def __repr__(self) -> str:
        table = self._brief.to_string(index=False, max_rows=_SHOWN_ROWS)
        return printable("\n\n".join([self._title, table, *failure_lines(self.table), self._end]))

    def _repr_html_(self) -> str:
        table = self._brief.to_html(index=False, max_rows=_SHOWN_ROWS)
        return f"<p><b>{escape(self._title)}</b></p>{table}<p>{escape(self._end)}</p>"

    @property
    def _title(self) -> str:
        statuses = self.table["status"].value_counts().items()
        return (
            f"{' '.join(self.name.splitlines())}: {counted(len(self.table), 'cell')} by method "
            f"{self.method}; {', '.join(f'{count:,} {status}' for status, count in statuses)}."
        )

    @property
    def _sizes(self) -> list[str]:
        battery, *others = (size.column for size in size_columns(self.table, self.varied))
        return [battery, "battery_kw", *others]

    @property
    def _end(self) -> str:
        hidden = len(self._sizes[_SHOWN_SIZES:])
        more = f"`table` and sweep.csv have {counted(hidden, 'more size')}. " * bool(hidden)
        more += f"Money is in {self.currency}, and payback in years. " * bool(self.currency)
        words = more + _CAVEAT + key_words(self.inputs | self.varied)
        draft = draft_notes(self.placeholders)
        return "\n".join(filter(None, (words, foresight_words(self.table), *draft)))

    @property
    def _brief(self) -> pd.DataFrame:
        rows = records(self.table)
        shown = {
            key: ["none" if r[key] is None else str(r[key]) for r in rows] for key in self.varied
        }
        shown["status"] = [row["status"] for row in rows]
        for name in self._sizes[:_SHOWN_SIZES]:
            shown[name] = ["-" if row[name] is None else number(row[name]) for row in rows]
        shown["cost"] = [
            "-" if r["cost"] is None else money(r["cost"], self.currency) for r in rows
        ]
        for item in money_columns(self.table):
            short = item.column.replace("net_present_value", "npv").removesuffix("_years")
            shown[short] = [item.text(row[item.column]) or "-" for row in rows]
        return pd.DataFrame(shown)


def cell_table(cells: list[dict[str, Any]]) -> pd.DataFrame:
    """Rows as a table in which counts stay whole beside the gaps of cells with no plan."""
    table = pd.DataFrame(cells)
    units = (name for name in table if str(name).endswith("_units"))
    counts = ("battery_packs", "pv_arrays", "scenarios", "operated_breach_steps", *units)
    return table.astype({name: "Int64" for name in counts if name in table})


def records(table: pd.DataFrame) -> list[dict[Any, Any]]:
    """Rows for JSON, with None in the gaps."""
    return table.astype(object).where(table.notna(), None).to_dict("records")


def failure_lines(table: pd.DataFrame) -> list[str]:
    """The commonest reasons why cells failed."""
    reasons = table.loc[table["status"] == "failed", "reason"].value_counts().head(5)
    return [f"{counted(count, 'cell')} failed: {reason}" for reason, count in reasons.items()]
