"""What a sweep found, and its form in sweep.json."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from firmgrid.errors import InputError

FORMAT_VERSION = 1
SWEEP_JSON, SWEEP_CSV = "sweep.json", "sweep.csv"


@dataclass(frozen=True, eq=False)
class Sweep:
    """A grid of cases.

    `table` has one row a cell, with the last key varying fastest: the varied keys, then the
    result's fields. A cell that raised an error has the status "failed", and a `reason`.
    """

    name: str
    currency: str
    method: str
    varied: dict[str, list[Any]]
    table: pd.DataFrame
    inputs: dict[str, Any]
    defaults: dict[str, Any]

    def to_dict(self) -> dict[str, Any]:
        """The contents of sweep.json."""
        cells = self.table.astype(object).where(self.table.notna(), None)
        return {
            "format_version": FORMAT_VERSION,
            "name": self.name,
            "currency": self.currency,
            "method": self.method,
            "varied": self.varied,
            "cells": cells.to_dict("records"),
            "inputs": self.inputs,
            "defaults": self.defaults,
        }

    @classmethod
    def load(cls, folder: str | Path) -> "Sweep":
        """Read the folder that `sweep` wrote."""
        path = Path(folder) / SWEEP_JSON
        try:
            saved = json.loads(path.read_text(encoding="utf-8"))
            version = saved["format_version"]
            if version == FORMAT_VERSION:
                names = ("name", "currency", "method", "varied", "inputs", "defaults")
                return cls(table=cell_table(saved["cells"]), **{n: saved[n] for n in names})
        except OSError as error:
            raise InputError(
                f"{path}: cannot be read ({error.strerror}). Give the folder of a finished sweep."
            ) from None
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{path}: is damaged. Run the sweep again.") from None
        raise InputError(f"{path}: has format version {version!r}. Upgrade firmgrid to read it.")


def cell_table(cells: list[dict[str, Any]]) -> pd.DataFrame:
    """Rows as a table in which counts stay whole beside the gaps of cells with no plan."""
    table = pd.DataFrame(cells)
    counts = ("battery_packs", "pv_arrays", "scenarios")
    return table.astype({name: "Int64" for name in counts if name in table})
