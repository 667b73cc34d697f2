"""Read back a CSV file of a result folder, which its owner may have edited."""

import warnings
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from firmgrid.errors import InputError
from firmgrid.model.arrays import Floats
from firmgrid.model.timeline import Timeline
from firmgrid.results.disk.files import iso_stamps, read_csv
from firmgrid.series.formats.open_file import decode

_FIX = "Undo the edit, or solve the case again."


def _key(name: str) -> str:
    """A column's name, whatever saving it as text in a spreadsheet has done to it."""
    return name.strip().lstrip("'").lower().replace(",", ".")


def _parsed(text: str) -> pd.DataFrame:
    """A spreadsheet may save with semicolons or tabs, and then a comma is the decimal mark."""
    # The first mark settles it, as an asset's name further on may hold any of them.
    separator = next((mark for mark in text[:1000].lstrip() if mark in ",;\t"), ",")
    plain = BytesIO((text if separator == "," else text.replace(",", ".")).encode())
    with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
        table = read_csv(
            plain, sep=separator, index_col=False, skipinitialspace=True, low_memory=False
        )
    table = table.rename(columns=_key).dropna(how="all")
    return table.loc[:, ~table.columns.duplicated()]


class StoredTable:
    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            self._table = _parsed(decode(path.read_bytes()))
        except OSError as error:
            raise InputError(f"{path}: cannot be read ({error.strerror}). {_FIX}") from None
        except InputError:
            raise InputError(f"{path}: not a text file. {_FIX}") from None
        except pd.errors.ParserWarning:
            raise InputError(f"{path}: row 2 has more cells than the header. {_FIX}") from None
        except ValueError as error:
            raise InputError(f"{path}: not a CSV table ({str(error).strip()}). {_FIX}") from None

    def __contains__(self, name: str) -> bool:
        return _key(name) in self._table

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
                f"{self.path}: has no column {name}. Keep the header as it was written, in the "
                "first row, or solve the case again."
            )
        return self._table[_key(name)]

    def _error(self, name: str, position: np.intp, expected: str) -> InputError:
        row, cell = self._table.index[int(position)] + 2, self._column(name).iloc[position]
        return InputError(f"{self.path}: row {row}: {name} must be {expected}, not {cell}. {_FIX}")
