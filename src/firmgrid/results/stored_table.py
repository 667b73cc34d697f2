"""Read back a CSV file of a result folder, which its owner may have edited."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from firmgrid.errors import InputError
from firmgrid.model.arrays import Floats
from firmgrid.model.timeline import Timeline
from firmgrid.results.files import iso_stamps

_FIX = "Undo the edit, or solve the case again."


class StoredTable:
    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            self._table = pd.read_csv(
                path,
                index_col=False,
                encoding_errors="replace",
                skipinitialspace=True,
                low_memory=False,
            ).dropna(how="all")
        except OSError as error:
            raise InputError(f"{path}: cannot be read ({error.strerror}). {_FIX}") from None
        except ValueError as error:
            raise InputError(f"{path}: not a CSV table ({str(error).strip()}). {_FIX}") from None

    def __contains__(self, name: str) -> bool:
        return name in self._table

    def require_steps(self, timeline: Timeline) -> None:
        """Refuse rows that are missing, added or out of order."""
        stamps = self._column("timestamp")
        if len(stamps) != timeline.steps:
            raise InputError(
                f"{self.path}: has {len(stamps):,} rows for {timeline.steps:,} steps. {_FIX}"
            )
        expected = iso_stamps(timeline.local)
        if stamps.tolist() != expected:
            times = pd.to_datetime(stamps, format="ISO8601", utc=True, errors="coerce")
            wrong = np.asarray(pd.DatetimeIndex(times) != timeline.local)
            if wrong.any():
                raise self._error("timestamp", wrong.argmax(), expected[wrong.argmax()])

    def numbers(self, name: str, blank: float = np.nan) -> Floats:
        """A column of finite numbers; an empty cell stands for `blank`, if that is given."""
        cells = self._column(name)
        values = pd.to_numeric(cells, errors="coerce").to_numpy(float)
        empty = cells.isna().to_numpy() & ~np.isnan(blank)
        if (wrong := ~np.isfinite(values) & ~empty).any():
            raise self._error(name, wrong.argmax(), "a finite number")
        return np.where(empty, blank, values)

    def _column(self, name: str) -> "pd.Series[Any]":
        if name not in self:
            raise InputError(
                f"{self.path}: has no column {name}. Save it as UTF-8 with commas between the "
                "columns and its header as written, or solve the case again."
            )
        return self._table[name]

    def _error(self, name: str, position: np.intp, expected: str) -> InputError:
        row, cell = self._table.index[int(position)] + 2, self._table[name].iloc[position]
        return InputError(f"{self.path}: row {row}: {name} must be {expected}, not {cell}. {_FIX}")
