"""The result as Python users meet it."""

from dataclasses import fields
from pathlib import Path
from typing import Any, Self

import pandas as pd

from firmgrid.results import tables
from firmgrid.results.document import document
from firmgrid.results.folder.store import read_result
from firmgrid.results.record import Record
from firmgrid.results.words import summary
from firmgrid.text import Described, Rows


class Result(Record, Described):
    """The sizes, the plan and its proof. The manual's api.md lists the stable attributes."""

    @classmethod
    def load(cls, folder: str | Path) -> Self:
        """Open a result folder. Its status comes from checking schedule.csv again."""
        record = read_result(Path(folder))
        return cls(**{field.name: getattr(record, field.name) for field in fields(Record)})

    @property
    def reason(self) -> str | None:
        return summary.reason(self)

    @property
    def schedule(self) -> pd.DataFrame:
        return tables.schedule_table(self)

    @property
    def months(self) -> pd.DataFrame:
        return tables.months_table(self)

    @property
    def cash_flow(self) -> pd.DataFrame:
        return tables.cash_flow_table(self)

    @property
    def rounds(self) -> pd.DataFrame:
        return tables.rounds_table(self)

    def to_dict(self) -> dict[str, Any]:
        return document(self)

    def _describe(self) -> tuple[str, Rows]:
        draft = ", draft" * bool(self.case.placeholders)
        return f"{self.case.name}: {self.status}{draft}", summary.summary_rows(self)
