"""The ranges that measured buildings needed a year later. `calibration.fit` writes the file."""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal

import numpy as np

from firmgrid.model.arrays import Floats

PATH = Path(__file__).with_name("buildings.json")

Binding = Literal["energy", "power"]
"""What a design runs out of first. A battery whose power comes with its capacity has kW to spare,
so a short new peak does it no harm. Any other design is met by the highest step."""


@dataclass(frozen=True)
class Table:
    """`errors` has a row for each of `days` of data, and a column for each of `chances`.

    They are for a mean load of `usual_kw`, whose busiest hours move by `usual_change` a year.
    """

    credit: str
    buildings: int
    pairs: int
    least_kw: float
    usual_kw: float
    most_kw: float
    size_exponent: float
    usual_change: float
    days: list[int]
    chances: list[float]
    errors: dict[Binding, list[list[float]]]

    def size_factor(self, mean_kw: float) -> float:
        """Small loads move more. The trend is not followed past the sizes that were measured."""
        kw = min(max(mean_kw, self.least_kw), self.most_kw)
        return float((kw / self.usual_kw) ** -self.size_exponent)

    def row(self, binding: Binding, days: float) -> Floats:
        columns = np.transpose(self.errors[binding])
        return np.array([np.interp(np.log(days), np.log(self.days), own) for own in columns])


@cache
def shipped() -> Table:
    return Table(**json.loads(PATH.read_text(encoding="utf-8")))
